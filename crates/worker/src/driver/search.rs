//! Runs the protocol's worker, off the async threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_protocol::{Progress, Worker};

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble, lock};
use crate::db::SurveyStore;
use crate::presence::Standing;

/// How soon a window's end, or another process's work, is noticed. This process's own wakes it at once.
const TICK: Duration = Duration::from_millis(200);

fn new_worker(shared: &Shared, run: &Run) -> Result<Worker, Trouble> {
    let (survey, committee) = (&run.info.survey, run.info.committee.id);
    let share = shared
        .shares
        .share(committee)?
        .ok_or("its key share is missing; restore it from a backup")?;
    // A wrong share would make invalid proofs, and those cost the bond.
    survey.key().check_share(run.seat, &share)?;
    let worker = Worker::new(
        survey.clone(),
        shared.sender.identity().clone(),
        share,
        shared.stock(committee, survey.key()),
    );
    Ok(worker.ok_or("this worker has no seat in it")?)
}

fn announce(run: &Run, progress: Progress) {
    let before = run.progress();
    if let (Some(stop), None) = (&progress.stop, &before.stop) {
        tracing::error!(cause = %stop.cause, blamed = stop.blamed, evidence = stop.evidence.len(), "this worker signs nothing more");
    } else if progress.step != before.step {
        tracing::info!(step = progress.step, kind = ?progress.kind, "on to the next step");
    }
    run.progress.send_replace(Arc::new(progress));
}

pub(super) async fn search(shared: Arc<Shared>, run: Arc<Run>) {
    let mut complaints = Complaints::default();
    let worker = loop {
        match complaints.note("starting on the survey", new_worker(&shared, &run)) {
            Some(worker) => break worker,
            None => tokio::time::sleep(5 * TICK).await,
        }
    };
    announce(&run, worker.progress());
    let (started, mut state) =
        (Instant::now(), (worker, SurveyStore::new(shared.db.clone(), run.id())));
    loop {
        let _ = shared
            .presence
            .subscribe()
            .wait_for(|presence| presence.standing == Standing::Serving)
            .await;
        let (chain, heard, began) =
            (run.chain(), std::mem::take(&mut *lock(&run.heard)), Instant::now());
        let work = tokio::task::spawn_blocking(move || {
            let (worker, store) = &mut state;
            heard.into_iter().for_each(|(peer, step)| worker.heard(peer, step));
            (worker.work(store, &chain.view, started.elapsed(), &mut rand::rng()), state)
        });
        let Ok((worked, returned)) = work.await else {
            return tracing::error!(
                "the search has failed; this worker will halt the survey if a step is demanded of it"
            );
        };
        state = returned;
        if complaints.note("with the search", worked) == Some(true) {
            shared.metrics.worked(began.elapsed());
            announce(&run, state.0.progress());
        } else {
            let _ = tokio::time::timeout(TICK, run.wake.notified()).await;
        }
    }
}
