//! Answers demands. It is a task of its own, with its own place in the sender's queue, so that nothing
//! else that the worker does or sends can hold an answer up.

use std::sync::Arc;
use std::time::Duration;

use blindrank_protocol::{B256, Duty, Errand, Guard, SeatSet, SignedHeader};

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble};
use crate::presence::Standing;

/// A database that takes longer to find the header counts as not having it.
const DATABASE_PATIENCE: Duration = Duration::from_secs(5);

/// This worker's header for the step, if it has one that it may post.
///
/// A displaced copy's header may contradict the serving one's, and a header invites the next demand,
/// which a worker that is short of gas cannot afford. A halt is always safe, and the last word.
async fn header_to_post(shared: &Shared, run: &Run, step: u32) -> Option<SignedHeader> {
    let held = tokio::time::timeout(DATABASE_PATIENCE, shared.db.batches(run.id(), step)).await;
    let mut headers = held.ok()?.ok()?.into_iter().map(|held| held.manifest.signed);
    let own = headers.find(|signed| signed.header.seat == run.seat)?;
    let may_post =
        shared.presence().standing != Standing::Displaced && shared.check_reserve(0).await.is_ok();
    may_post.then_some(own)
}

/// Returns whether a transaction was sent.
async fn answer(
    shared: &Shared,
    run: &Run,
    step: u32,
    or_halt: Option<u8>,
) -> Result<bool, Trouble> {
    // When time runs short every process answers: the leader may have lost its node.
    if !shared.presence().leads && or_halt.is_none() {
        return Ok(false);
    }
    let sender = shared.sender.for_answers();
    let posted = match header_to_post(shared, run, step).await {
        Some(signed) => sender.commit(&[signed]).await.map(|_| true),
        None => Ok(false),
    };
    match (posted, or_halt) {
        (Ok(false) | Err(_), Some(blamed)) => {
            Ok(sender.halt(run.id(), blamed).await.map(|_| true)?)
        }
        (posted, _) => Ok(posted?),
    }
}

/// Returns whether a transaction was sent. Any process may send it, once time runs short.
async fn object(shared: &Shared, run: &Run, attempt: u32, seats: SeatSet) -> Result<bool, Trouble> {
    let (view, rules) = (&run.chain().view, run.info.survey.rules());
    let is_short =
        view.demand_on(run.seat).is_some_and(|demand| demand.is_pressing(rules, view.now));
    if !shared.presence().leads && !is_short {
        return Ok(false);
    }
    Ok(shared.sender.for_answers().object(run.id(), attempt, seats).await.map(|_| true)?)
}

pub(super) async fn answer_demands(shared: Arc<Shared>, run: Arc<Run>) {
    let guard = Guard::new(run.info.survey.clone(), run.seat);
    let mut complaints = Complaints::default();
    let mut chain = run.chain.subscribe();
    while chain.changed().await.is_ok() {
        let sent = match guard.defence(&run.progress(), &run.chain().view) {
            Some(Errand::Duty(Duty::Answer { step, or_halt })) => {
                answer(&shared, &run, step, or_halt).await
            }
            Some(Errand::Object { attempt, seats }) => object(&shared, &run, attempt, seats).await,
            _ => continue,
        };
        match complaints.note("answering a demand", sent) {
            Some(true) => {
                tracing::info!("answered a demand");
                run.fresh_view().await;
            }
            Some(false) => {}
            None => run.next_block(&shared).await,
        }
    }
}

/// Gets the bond out of a survey that an earlier version accepted and this one refuses to run, such
/// as one with a weak key. Returns the survey's id once it is settled.
pub(crate) async fn leave(shared: Arc<Shared>, id: B256) -> B256 {
    let contract = shared.sender.contract();
    let step = async || {
        let Some(bond) = contract.bond_in(id, shared.sender.identity().address()).await? else {
            return Ok(shared.db.drop_survey(id).await.map(|()| true)?);
        };
        if bond.is_exposed {
            tracing::error!(survey = %id, "this version cannot run the survey, and halts it");
            shared.sender.for_answers().halt(id, bond.seat).await?;
        }
        Ok::<bool, Trouble>(false)
    };
    let mut complaints = Complaints::default();
    while complaints.note("leaving a survey", step().await) != Some(true) {
        tokio::time::sleep(shared.block_interval()).await;
    }
    id
}
