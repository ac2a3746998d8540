//! Where a transcript is read from. No source is trusted, and any one that is whole will do.

use std::time::Duration;

use blindrank_chain::SurveyInfo;
use blindrank_client::api::Listed;
use blindrank_client::{HttpError, Network, WorkerClient};
use blindrank_protocol::B256;
use futures_util::future;

use crate::archive::Archive;

/// A worker that takes longer over a listing or a page is not asked again in this pass.
const PATIENCE: Duration = Duration::from_secs(15);

async fn within<T>(
    time: Duration,
    request: impl Future<Output = Result<T, HttpError>>,
) -> Result<T, String> {
    let answer =
        tokio::time::timeout(time, request).await.map_err(|_| "it does not answer in time")?;
    answer.map_err(|error| error.to_string())
}

/// Two steps of 16 seats, and a conflict for each seat.
const MOST_LISTED: usize = 48;

enum Origin {
    Workers(Vec<WorkerClient>),
    Archive(Archive),
}

/// The places that hold one survey's batches.
pub struct Source {
    survey: B256,
    origin: Origin,
    /// For each worker, why it is being skipped.
    pub(crate) failures: Vec<Option<String>>,
}

impl Source {
    /// The survey's own workers, and any `mirrors` that serve the same API.
    pub fn workers(network: &Network, info: &SurveyInfo, mirrors: &[String]) -> Source {
        let urls = info.committee.members.iter().map(|member| &member.url).chain(mirrors);
        let workers: Vec<_> = urls.map(|url| network.worker(url)).collect();
        Source {
            survey: info.survey.id(),
            failures: vec![None; workers.len()],
            origin: Origin::Workers(workers),
        }
    }

    /// An archive alone.
    pub fn archive(archive: Archive) -> Source {
        Source { survey: archive.survey(), origin: Origin::Archive(archive), failures: Vec::new() }
    }

    /// Every batch listed for `step`, with the index of the worker that listed it.
    pub(crate) async fn list(&mut self, step: u32) -> Vec<(usize, Listed)> {
        let workers = match &self.origin {
            Origin::Archive(archive) => {
                return archive
                    .manifests(step)
                    .iter()
                    .map(|m| (0, Listed::new(m.clone(), true)))
                    .collect();
            }
            Origin::Workers(workers) => workers,
        };
        let survey = self.survey;
        let live = workers
            .iter()
            .zip(&mut self.failures)
            .enumerate()
            .filter(|(_, (_, failure))| failure.is_none());
        let listings = live.map(|(index, (worker, failure))| async move {
            let listing = within(PATIENCE, worker.batches(survey, step, false)).await;
            let listing = listing.map_err(|why| *failure = Some(why)).unwrap_or_default();
            // No more than a worker could hold of this step and the one before: the auditor remembers what it sees.
            let asked = move |listed: &Listed| {
                (step.saturating_sub(1)..=step).contains(&listed.manifest.signed.header.step)
            };
            listing.into_iter().filter(asked).take(MOST_LISTED).map(move |listed| (index, listed))
        });
        future::join_all(listings).await.into_iter().flatten().collect()
    }

    pub(crate) async fn page(&mut self, from: usize, hash: &B256) -> Option<Vec<u8>> {
        match &self.origin {
            Origin::Archive(archive) => archive.page(hash),
            Origin::Workers(_) if self.failures[from].is_some() => None,
            Origin::Workers(workers) => {
                // A cheat could drip its pages until the audit window is over. Only the last source left may be slow.
                let is_last = self.failures.iter().filter(|failure| failure.is_none()).count() == 1;
                let page = within(
                    if is_last { 10 * PATIENCE } else { PATIENCE },
                    workers[from].page(self.survey, *hash),
                )
                .await;
                page.map_err(|why| self.failures[from] = Some(why)).ok()
            }
        }
    }
}
