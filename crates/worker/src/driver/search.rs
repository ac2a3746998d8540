//! Runs the protocol's worker, off the async threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_protocol::{Progress, Worker};

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble, lock};
use crate::db::{Marks, SurveyStore};
use crate::presence::Standing;

/// How soon a window's end, or another process's work, is noticed. This process's own wakes it at once.
const TICK: Duration = Duration::from_millis(200);

fn new_worker(shared: &Shared, run: &Run) -> Result<Worker, Trouble> {
    let (survey, committee) = (&run.info.survey, run.info.committee.id);
    let share = shared.key_share(&run.info, run.seat)?;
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
        tracing::error!(cause = %stop.cause, blamed = stop.blamed, evidence = stop.evidence.len(), "this worker signs nothing more in this attempt");
    } else if progress.step != before.step {
        tracing::info!(step = progress.step, kind = ?progress.kind, "on to the next step");
    }
    run.progress.send_replace(Arc::new(progress));
}

/// Works for as long as this process may sign.
async fn serve(shared: &Shared, run: &Run, worker: Worker) -> Result<(), tokio::task::JoinError> {
    let store = SurveyStore::new(
        shared.db.clone(),
        run.id(),
        Marks::new(&shared.settings.folder, run.id()),
    );
    let (started, mut state, mut complaints) =
        (Instant::now(), (worker, store), Complaints::default());
    let mut was_working = false;
    while shared.presence().standing == Standing::Serving {
        let (chain, heard, began) =
            (run.chain(), std::mem::take(&mut *lock(&run.heard)), Instant::now());
        let was_asking = !heard.is_empty();
        let work = tokio::task::spawn_blocking(move || {
            let (worker, store) = &mut state;
            heard.into_iter().for_each(|(peer, step)| worker.heard(peer, step));
            (worker.work(store, &chain.view, started.elapsed(), &mut rand::rng()), state)
        });
        let worked;
        (worked, state) = work.await?;
        let has_worked = complaints.note("with the search", worked) == Some(true);
        let has_finished = std::mem::replace(&mut was_working, has_worked);
        let has_heard =
            !has_worked && was_asking && run.progress().unheard != state.0.progress().unheard;
        if has_worked || has_heard || has_finished {
            announce(run, state.0.progress());
        }
        if has_worked {
            shared.metrics.worked(began.elapsed());
        } else if !has_heard {
            let tick = if run.progress().finished { 10 * TICK } else { TICK };
            let _ = tokio::time::timeout(tick, run.wake.notified()).await;
        }
    }
    Ok(())
}

pub(super) async fn search(shared: Arc<Shared>, run: Arc<Run>) {
    let mut complaints = Complaints::default();
    loop {
        let _ = shared
            .presence
            .subscribe()
            .wait_for(|presence| presence.standing == Standing::Serving)
            .await;
        // Afresh each time: while this process was displaced, another copy may have signed.
        let Some(worker) = complaints.note("starting on the survey", new_worker(&shared, &run))
        else {
            tokio::time::sleep(5 * TICK).await;
            continue;
        };
        lock(&run.heard).clear();
        announce(&run, worker.progress());
        if serve(&shared, &run, worker).await.is_err() {
            return tracing::error!(
                "the search has failed; this worker will halt the survey if a step is demanded of it"
            );
        }
    }
}
