//! Sends the transactions that the protocol's guard calls for, other than answers to demands.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use blindrank_protocol::{Duty, Errand, Guard};

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble};
use crate::presence::Standing;

fn name(errand: &Errand) -> &'static str {
    match errand {
        Errand::Duty(Duty::Commit(_)) => "post headers",
        Errand::Duty(Duty::Propose(..)) => "post the result",
        Errand::Duty(Duty::Demand { .. }) => "demand a step",
        Errand::Duty(Duty::Halt(_)) => "halt",
        Errand::Duty(Duty::Settle) => "settle",
        Errand::CollectFines(_) => "collect fines",
        Errand::Start => "start the survey",
        Errand::Leave => "leave the survey",
        Errand::Pin(_) => "pin the inputs",
        Errand::Object { .. } => "object",
        _ => "run an errand",
    }
}

async fn perform(shared: &Shared, run: &Run, errand: &Errand) -> Result<(), Trouble> {
    if !matches!(errand, Errand::Duty(Duty::Halt(_)) | Errand::Leave) {
        shared.check_reserve(0).await?;
    }
    let (sender, id) = (&shared.sender, run.id());
    let sent = match errand {
        Errand::Duty(Duty::Commit(headers)) => sender.commit(headers).await.map(drop),
        Errand::Duty(Duty::Propose(outcome, headers)) => {
            sender.propose(outcome, headers).await.map(drop)
        }
        Errand::Duty(Duty::Demand { seat, previous }) => {
            blindrank_watcher::demand(sender, id, *seat, previous).await.map(drop)
        }
        Errand::Duty(Duty::Halt(blamed)) => sender.halt(id, *blamed).await.map(drop),
        Errand::Duty(Duty::Settle) => sender.settle(id).await.map(drop),
        Errand::CollectFines(absentees) => sender.release(id, absentees).await.map(drop),
        Errand::Start => sender.start(id).await.map(drop),
        Errand::Leave => sender.leave(id).await.map(drop),
        Errand::Pin(headers) => sender.pin(headers).await.map(drop),
        Errand::Object { attempt, seats } => sender.object(id, *attempt, *seats).await.map(drop),
        _ => return Err("the daemon does not know it".into()),
    };
    Ok(sent?)
}

/// Runs the first errand that can be run. The rest are worked out again from the view that follows.
async fn perform_first(shared: &Shared, run: &Run, errands: &[Errand]) -> Result<(), String> {
    let mut first_trouble = Ok(());
    for errand in errands {
        match perform(shared, run, errand).await {
            Ok(()) => {
                tracing::info!(duty = name(errand), "sent a transaction");
                run.fresh_view().await;
                break;
            }
            Err(error) => {
                first_trouble = first_trouble.and(Err(format!("cannot {}: {error}", name(errand))))
            }
        }
    }
    first_trouble
}

pub(super) async fn run_errands(shared: Arc<Shared>, run: Arc<Run>) {
    let mut guard = Guard::new(run.info.survey.clone(), run.seat);
    guard.set_start_wait(shared.settings.policy.max_start_wait);
    let mut complaints = Complaints::default();
    let mut chain = run.chain.subscribe();
    while chain.changed().await.is_ok() {
        guard.set_can_report(!run.cannot_report.load(Relaxed));
        let errands = guard.errands(&run.progress(), &run.chain().view);
        let presence = shared.presence();
        if !presence.leads || presence.standing == Standing::Displaced {
            continue;
        }
        if complaints.note("on chain", perform_first(&shared, &run, &errands).await).is_none() {
            run.next_block(&shared).await;
        }
    }
}
