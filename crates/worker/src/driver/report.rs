//! Brings the evidence that the search has found to the contract.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use blindrank_chain::Sent;
use blindrank_protocol::Evidence;
use blindrank_watcher::{Case, DisputeError, save_evidence};
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::Run;
use crate::daemon::{Complaints, Shared};
use crate::reserve::Shortage;

const RETRY: Duration = Duration::from_secs(10);

/// An error is worth another try.
async fn bring(shared: &Shared, run: &Run, evidence: &Evidence) -> Result<(), Shortage> {
    let brought = match Case::assess(&shared.sender, &run.info, evidence).await {
        Ok(case) => {
            let quote = case.quote();
            let money =
                shared.earmark(quote.stake.saturating_add(quote.cost.saturating_mul(2))).await?;
            let paid = |what: &str, sent: &Sent| {
                money.spent(sent.cost + if what == "accuse" { quote.stake } else { 0 })
            };
            case.bring(&paid).await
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

/// Tries until it is brought, or is not worth bringing.
async fn persist(shared: &Shared, run: &Run, evidence: &Evidence) {
    let mut complaints = Complaints::default();
    loop {
        let _ = shared.presence.subscribe().wait_for(|presence| presence.leads).await;
        let brought = bring(shared, run, evidence).await;
        match &brought {
            Err(Shortage::Node(error)) if error.is_transient() => {}
            outcome => run.cannot_report.store(outcome.is_err(), Relaxed),
        }
        if complaints.note("reporting fraud", brought).is_some() {
            return;
        }
        tokio::time::sleep(RETRY).await;
    }
}

/// Saves each piece as soon as it is found, so that anyone can bring it with `fraud submit` whatever
/// becomes of this worker. Then queues it, with the time of this seat's turn: all the honest ones have the
/// same evidence, and only the first is rewarded.
async fn save(shared: &Shared, run: &Run, queue: mpsc::UnboundedSender<(Evidence, Instant)>) {
    let (mut progress, mut saved) = (run.progress.subscribe(), Vec::new());
    loop {
        let found = progress.borrow_and_update().clone();
        for evidence in &found.evidence {
            if saved.contains(evidence) {
                continue;
            }
            match save_evidence(&shared.settings.evidence_folder(), evidence) {
                Ok(path) => {
                    tracing::warn!(file = %path.display(), "saved evidence of a peer's fraud")
                }
                Err(error) => tracing::error!(%error, "could not save evidence of a peer's fraud"),
            }
            saved.push(evidence.clone());
            let _ = queue.send((evidence.clone(), Instant::now() + RETRY * u32::from(run.seat)));
        }
        if progress.changed().await.is_err() {
            return;
        }
    }
}

pub(super) async fn report_fraud(shared: Arc<Shared>, run: Arc<Run>) {
    let (queue, mut queued) = mpsc::unbounded_channel();
    let report = async {
        while let Some((evidence, turn)) = queued.recv().await {
            tokio::time::sleep_until(turn).await;
            persist(&shared, &run, &evidence).await;
        }
    };
    tokio::join!(save(&shared, &run, queue), report);
}
