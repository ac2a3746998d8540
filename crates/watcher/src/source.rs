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

#[cfg(test)]
mod tests {
    use blindrank_protocol::{Header, Manifest, Signature, SignedHeader};
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::time::Instant;

    use super::*;

    /// A worker on loopback that gives every request this body, or never answers.
    async fn worker(body: Option<String>) -> WorkerClient {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(async move {
            let mut held = Vec::new();
            while let Ok((mut stream, _)) = listener.accept().await {
                let _ = stream.read(&mut [0; 2048]).await;
                if let Some(body) = &body {
                    let reply =
                        format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len());
                    let _ = stream.write_all(reply.as_bytes()).await;
                } else {
                    // Connected, so from here on only the patience of the source is on the clock.
                    tokio::time::pause();
                }
                held.push(stream);
            }
        });
        Network::new(true, None).unwrap().worker(&url)
    }

    fn source(workers: Vec<WorkerClient>) -> Source {
        Source {
            survey: B256::ZERO,
            failures: vec![None; workers.len()],
            origin: Origin::Workers(workers),
        }
    }

    #[tokio::test]
    async fn a_listing_is_cut_to_what_a_worker_could_hold_of_the_step() {
        let listed = |step| {
            let zero = B256::ZERO;
            let header = Header {
                survey: zero,
                step,
                kind: 0,
                seat: 0,
                root: zero,
                count: 0,
                body: zero,
                previous: zero,
            };
            let signed = SignedHeader { header, signature: Signature(Default::default()) };
            Listed::new(Manifest { signed, pages: Vec::new() }, true)
        };
        let listing: Vec<_> = (0..1000).map(|at| listed(at % 10)).collect();
        let got = source(vec![worker(serde_json::to_string(&listing).ok()).await]).list(5).await;
        assert_eq!(got.len(), MOST_LISTED);
        assert!(got.iter().all(|(_, listed)| matches!(listed.manifest.signed.header.step, 4 | 5)));
    }

    #[tokio::test]
    async fn a_source_that_drips_a_page_is_passed_over_for_the_others() {
        let mut source = source(vec![worker(None).await, worker(Some("page".into())).await]);
        let (hash, started) = (Manifest::page_hash(b"page"), Instant::now());
        assert_eq!(source.page(0, &hash).await, None);
        assert_eq!(source.page(0, &hash).await, None);
        // On the paused clock.
        assert!(started.elapsed() < 2 * PATIENCE);
        tokio::time::resume();
        assert_eq!(source.page(1, &hash).await.unwrap(), b"page");
    }

    #[tokio::test]
    async fn a_source_that_never_lists_is_given_up() {
        let mut source = source(vec![worker(None).await]);
        assert!(source.list(0).await.is_empty());
        assert_eq!(source.failures[0].as_deref(), Some("it does not answer in time"));
    }
}
