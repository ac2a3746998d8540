//! Pulls batches from one peer. Nothing is pushed between workers, so only what a step calls for is ever stored.

use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_chain::Followed;
use blindrank_chain::abi::IBlindrank::profileOfCall;
use blindrank_client::WorkerClient;
use blindrank_protocol::{Manifest, Progress, most_pages};

use super::Run;
use crate::daemon::{Complaints, Shared, Trouble, lock};

/// Once a step has taken this long, a third worker's batch is taken from whoever has it.
const STALLED: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_millis(250);

struct Mirror {
    shared: Arc<Shared>,
    run: Arc<Run>,
    peer: u8,
    client: WorkerClient,
}

impl Mirror {
    async fn download(&self, manifest: &Manifest, max_bytes: u64) -> Result<(), Trouble> {
        let (db, id, mut bytes) = (&self.shared.db, self.run.id(), 0);
        let has_too_many = manifest.pages.len() as u64 > most_pages(max_bytes);
        for hash in manifest.pages.iter().filter(|_| !has_too_many) {
            let length = match db.page_len(id, hash).await? {
                Some(length) => length,
                None => {
                    let page = self.client.page(id, *hash).await?;
                    db.put_page(id, hash, &page).await?;
                    page.len()
                }
            };
            // A batch that runs over fails its cheap checks on what there is.
            bytes += length as u64;
            if bytes > max_bytes {
                break;
            }
        }
        Ok(db.mark_complete(&manifest.signed).await?)
    }

    /// Stores what the peer knows of the step and the one before: its copy of a third worker's header
    /// is how an equivocation comes to light. Returns whether the peer's own batch is now held.
    async fn pull(&self, progress: &Progress, wait: bool, stalled: bool) -> Result<bool, Trouble> {
        let (db, survey, step) = (&self.shared.db, &self.run.info.survey, progress.step);
        let mut listing = self.client.batches(survey.id(), step, wait).await?;
        listing.truncate(4 * survey.workers().len());
        let manifests: Vec<_> = listing.iter().map(|listed| listed.manifest.clone()).collect();
        let held = db.batches(survey.id(), step).await?;
        db.learn(&progress.news(survey, &held, &manifests)).await?;
        lock(&self.run.heard).push((self.peer, step));
        self.run.wake.notify_one();

        let mut has_peers = false;
        for held in db.batches(survey.id(), step).await? {
            let header = held.manifest.signed.header;
            let wanted = !held.complete
                && progress.missing.contains(&header.seat)
                && (stalled || [self.peer, self.run.seat].contains(&header.seat));
            let fetch = wanted
                && listing
                    .iter()
                    .any(|listed| listed.complete && listed.manifest.signed.header == header);
            if fetch {
                self.download(&held.manifest, progress.max_batch_bytes).await?;
                self.run.wake.notify_one();
            }
            has_peers |= header.seat == self.peer && (fetch || held.complete);
        }
        Ok(has_peers)
    }
}

pub(super) async fn mirror(shared: Arc<Shared>, run: Arc<Run>, peer: u8) {
    let member = run.info.committee.members[usize::from(peer)].clone();
    let mut changes = run.progress.subscribe();
    let mut mirror = Mirror { client: shared.network.worker(&member.url), shared, run, peer };
    let (mut complaints, doing) = (Complaints::default(), format!("fetching from seat {peer}"));
    let mut profile =
        Followed::new(mirror.shared.sender.contract(), &profileOfCall { worker: member.address });
    let is_needed = |progress: &Progress| progress.sources.contains(peer);
    while let Ok(step) =
        changes.wait_for(|progress| is_needed(progress)).await.map(|progress| progress.step)
    {
        let (began, mut asked, mut has_peers) = (Instant::now(), false, false);
        loop {
            let progress = mirror.run.progress();
            if progress.step != step || !is_needed(&progress) {
                break;
            }
            // The answer that this worker must have before it signs cannot wait for the peer's own batch.
            let wait = !has_peers && (asked || !progress.unheard.contains(&peer));
            let started = Instant::now();
            let pull = mirror.pull(&progress, wait, began.elapsed() > STALLED);
            let pulled = tokio::select! {
                pulled = pull => complaints.note(&doing, pulled),
                () = async { drop(changes.wait_for(|progress| progress.step != step).await) } => break,
            };
            (asked, has_peers) = (asked || pulled.is_some(), pulled.unwrap_or(has_peers));
            // It may have moved.
            if pulled.is_none()
                && let Ok(profile) = profile.poll().await
            {
                mirror.client = mirror.shared.network.worker(&profile.url);
            }
            let rest = match (has_peers, wait || pulled.is_none()) {
                (true, _) => STALLED / 3,
                (false, true) => RETRY.saturating_sub(started.elapsed()),
                (false, false) => Duration::ZERO,
            };
            let _ = tokio::time::timeout(rest, changes.wait_for(|progress| progress.step != step))
                .await;
        }
    }
}
