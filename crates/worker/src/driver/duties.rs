//! Sends the transactions that the protocol's guard calls for.

use std::sync::Arc;
use std::time::Duration;

use blindrank_protocol::{Duty, Evidence, Guard};
use blindrank_watcher::DisputeError;

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble};
use crate::presence::Standing;

const REPORT_RETRY: Duration = Duration::from_secs(10);

async fn answer(
    shared: &Shared,
    run: &Run,
    step: u32,
    or_halt: Option<u8>,
) -> Result<bool, Trouble> {
    // A displaced copy's header may contradict the serving one's, and a header invites the next demand,
    // which a worker that is short of gas cannot afford. A halt is always safe, and the last word.
    let may_post =
        shared.presence().standing != Standing::Displaced && shared.check_reserve(0).await.is_ok();
    let held = shared.db.batches(run.id(), step).await.unwrap_or_default();
    let own = held
        .iter()
        .map(|held| held.manifest.signed)
        .find(|signed| may_post && signed.header.seat == run.seat);
    let posted = match own {
        Some(signed) => shared.sender.commit(&[signed]).await.map(|_| true),
        None => Ok(false),
    };
    match (posted, or_halt) {
        (Ok(false) | Err(_), Some(blamed)) => {
            Ok(shared.sender.halt(run.id(), blamed).await.map(|_| true)?)
        }
        (posted, _) => Ok(posted?),
    }
}

/// Returns whether a transaction was sent.
async fn perform(shared: &Shared, run: &Run, duty: &Duty) -> Result<bool, Trouble> {
    let (sender, id, presence) = (&shared.sender, run.id(), shared.presence());
    match duty {
        // When time runs short every process answers: the leader may have lost its node.
        Duty::Answer { step, or_halt } if presence.leads || or_halt.is_some() => {
            return answer(shared, run, *step, *or_halt).await;
        }
        _ if !presence.leads || presence.standing == Standing::Displaced => return Ok(false),
        Duty::Halt(_) => {}
        _ => shared.check_reserve(0).await?,
    }
    match duty {
        Duty::Answer { .. } => return Ok(false),
        Duty::Commit(headers) => drop(sender.commit(headers).await?),
        Duty::Propose(outcome, headers) => drop(sender.propose(outcome, headers).await?),
        Duty::Demand { seat, previous } => {
            drop(blindrank_watcher::demand(sender, id, *seat, previous).await?)
        }
        Duty::Halt(blamed) => drop(sender.halt(id, *blamed).await?),
        Duty::Settle => drop(sender.settle(id).await?),
    }
    Ok(true)
}

fn name(duty: &Duty) -> &'static str {
    match duty {
        Duty::Answer { .. } => "answer a demand",
        Duty::Commit(_) => "post headers",
        Duty::Propose(..) => "post the result",
        Duty::Demand { .. } => "demand a step",
        Duty::Halt(_) => "halt",
        Duty::Settle => "settle",
    }
}

/// Waits for the view to be read again, so that what was just done is not done twice.
async fn fresh_view(run: &Run) {
    let mut chain = run.chain.subscribe();
    // The first may have been under way already.
    let _ = (chain.changed().await, chain.changed().await);
}

async fn routine(shared: &Shared, run: &Run) {
    let (mut guard, mut complaints) =
        (Guard::new(run.info.survey.clone(), run.seat), Complaints::default());
    let mut chain = run.chain.subscribe();
    while chain.changed().await.is_ok() {
        let state = run.chain();
        let duties = guard.duties(&run.progress(), &state.view);
        let (mut sent, mut trouble) = (false, Ok(()));
        for duty in &duties {
            match perform(shared, run, duty).await {
                Ok(false) => {}
                Ok(true) => {
                    tracing::info!(duty = name(duty), "sent a transaction");
                    sent = true;
                    // Back to the top of the list: a demand may have come meanwhile.
                    break;
                }
                Err(error) => trouble = trouble.and(Err(format!("cannot {}: {error}", name(duty)))),
            }
        }
        let mut fines = state.unpaid_fines();
        if !fines.is_empty() && (!shared.presence().leads || shared.check_reserve(0).await.is_err())
        {
            fines.clear();
        }
        if !fines.is_empty() {
            trouble = trouble.and(
                shared
                    .sender
                    .release(run.id(), &fines)
                    .await
                    .map(drop)
                    .map_err(|error| error.to_string()),
            );
        }
        complaints.note("on chain", trouble);
        if sent || !fines.is_empty() {
            fresh_view(run).await;
        }
    }
}

/// An error is worth another try.
async fn bring(shared: &Shared, run: &Run, evidence: &Evidence) -> Result<(), Trouble> {
    // Each seat waits its turn: all the honest ones have the same evidence, and only the first is rewarded.
    tokio::time::sleep(REPORT_RETRY * u32::from(run.seat)).await;
    let brought = match blindrank_watcher::quote(&shared.sender, &run.info, evidence).await {
        Ok(quote) => {
            shared.check_reserve(quote.stake.saturating_add(quote.cost.saturating_mul(2))).await?;
            blindrank_watcher::submit(&shared.sender, &run.info, evidence, &|_, _| {}).await
        }
        Err(error) => Err(error),
    };
    match brought {
        Ok(_) => tracing::warn!(offence = evidence.offence(), "the contract has convicted a peer"),
        Err(DisputeError::Chain(error)) => return Err(error.into()),
        Err(error) => tracing::info!(%error, "did not report a peer"),
    }
    Ok(())
}

/// A dispute takes many transactions, so it runs beside the routine duties, which may have a demand to answer.
async fn report(shared: &Shared, run: &Run) {
    let stop = run
        .progress
        .subscribe()
        .wait_for(|progress| progress.stop.is_some())
        .await
        .ok()
        .and_then(|progress| progress.stop.clone());
    let mut complaints = Complaints::default();
    for evidence in stop.iter().flat_map(|stop| &stop.evidence) {
        loop {
            let _ = shared.presence.subscribe().wait_for(|presence| presence.leads).await;
            if complaints.note("reporting fraud", bring(shared, run, evidence).await).is_some() {
                break;
            }
            tokio::time::sleep(REPORT_RETRY).await;
        }
    }
}

pub(super) async fn serve_chain(shared: Arc<Shared>, run: Arc<Run>) {
    tokio::join!(routine(&shared, &run), report(&shared, &run));
}
