//! A request to whichever of the node's URLs answers.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::endpoint::Endpoint;
use super::wording;
use crate::error::Error;

/// How long one request may wait for a rate limit to lift.
const RATE_PATIENCE: Duration = Duration::from_secs(120);
/// How often, and how far apart, a node that is behind is asked again for a block that another has shown.
const LAG_RETRIES: u32 = 8;
const LAG_PAUSE: Duration = Duration::from_millis(250);
/// While one node rests, another that is down is tried again this often.
const DOWN_PAUSE: Duration = Duration::from_secs(2);

pub(super) struct Transport {
    endpoints: Vec<Endpoint>,
    /// The one in use. It stays so until it fails.
    current: AtomicUsize,
    pub(super) chain_id: u64,
}

/// Whether another node might answer the same request.
fn is_the_nodes_own(method: &str, error: &Error) -> bool {
    // Callers act on the refusal of these. A node that refuses a plain read is of no use, in whatever words.
    let may_be_refused =
        matches!(method, "eth_sendRawTransaction" | "eth_estimateGas" | "eth_getLogs");
    match error {
        Error::Refused(message) => !may_be_refused || wording::is_behind(message),
        Error::MissingHistory(_) => true,
        other => other.is_transient(),
    }
}

/// Waits out the rate limits of `endpoints`, unless that would take past `deadline`.
async fn rest(endpoints: &[Endpoint], deadline: Instant) -> Result<(), Error> {
    let Some(soonest) = endpoints.iter().min_by_key(|endpoint| endpoint.rest()) else {
        return Ok(());
    };
    let rest = soonest.rest();
    if Instant::now() + rest > deadline {
        return Err(Error::RateLimited {
            origin: soonest.origin.clone(),
            seconds: rest.as_secs().max(1),
        });
    }
    // Apart, or all who have waited would come back at once.
    tokio::time::sleep(rest + Duration::from_millis(rand::random_range(0..250))).await;
    Ok(())
}

impl Transport {
    /// The chain is that of the first URL to answer, and no URL on another chain is ever used.
    pub(super) async fn connect<'a>(
        urls: impl Iterator<Item = &'a String>,
    ) -> Result<Transport, Error> {
        let endpoints: Vec<_> = urls.map(|url| Endpoint::new(url)).collect::<Result<_, _>>()?;
        let deadline = Instant::now() + RATE_PATIENCE;
        loop {
            let mut failures = Vec::new();
            for (index, endpoint) in
                endpoints.iter().enumerate().filter(|(_, e)| e.rest().is_zero())
            {
                match endpoint.chain_id().await {
                    Ok(chain_id) => {
                        return Ok(Transport { endpoints, current: index.into(), chain_id });
                    }
                    Err(error) => failures.push(error),
                }
            }
            if endpoints.iter().all(|endpoint| endpoint.rest().is_zero())
                && let Some(first) = failures.into_iter().next()
            {
                return Err(first);
            }
            rest(&endpoints, deadline).await?;
        }
    }

    /// Goes on to the next URL, if there is another.
    pub(super) fn fail_over(&self) {
        self.leave(self.current.load(Relaxed));
    }

    fn leave(&self, index: usize) {
        let next = (index + 1) % self.endpoints.len();
        if next != index && self.current.compare_exchange(index, next, Relaxed, Relaxed).is_ok() {
            tracing::debug!(node = self.endpoints[next].origin, "trying another node");
        }
    }

    /// Asks each URL that is not resting, until one gives an answer of its own. The error is that of
    /// the first, or of the first that could be reached.
    async fn ask_each(&self, method: &str, params: &Value) -> Result<Box<RawValue>, Option<Error>> {
        let mut first_failure: Option<Error> = None;
        let first = self.current.load(Relaxed);
        for index in (first..self.endpoints.len()).chain(0..first) {
            let endpoint = &self.endpoints[index];
            if !endpoint.rest().is_zero() {
                continue;
            }
            let asked = async {
                endpoint.check_chain(self.chain_id).await?;
                endpoint.request(method, params).await
            };
            match asked.await {
                Ok(result) => return Ok(result),
                Err(Error::RateLimited { .. }) => self.leave(index),
                Err(error) if is_the_nodes_own(method, &error) => {
                    self.leave(index);
                    let says_more = matches!(
                        (&first_failure, &error),
                        (Some(Error::Unreachable { .. }), Error::Refused(_))
                    );
                    if first_failure.is_none() || (says_more && method != "eth_sendRawTransaction")
                    {
                        first_failure = Some(error);
                    }
                }
                // The node whose answer was lost may have taken the transaction that this one refuses.
                Err(error) if method == "eth_sendRawTransaction" => {
                    return Err(first_failure.or(Some(error)));
                }
                Err(error) => return Err(Some(error)),
            }
        }
        Err(first_failure)
    }

    pub(super) async fn request(
        &self,
        method: &str,
        params: &Value,
    ) -> Result<Box<RawValue>, Error> {
        let deadline = Instant::now() + RATE_PATIENCE;
        let mut lags = 0;
        loop {
            match self.ask_each(method, params).await {
                Ok(result) => return Ok(result),
                Err(Some(Error::Refused(message)))
                    if wording::is_behind(&message) && lags < LAG_RETRIES =>
                {
                    lags += 1;
                    tokio::time::sleep(LAG_PAUSE * lags).await;
                }
                Err(Some(error @ Error::Unreachable { .. }))
                    if method != "eth_sendRawTransaction" =>
                {
                    let rests = self.endpoints.iter().map(Endpoint::rest);
                    let soonest = rests.filter(|rest| !rest.is_zero()).min();
                    let rest =
                        soonest.filter(|rest| Instant::now() + *rest < deadline).ok_or(error)?;
                    tokio::time::sleep(rest.min(DOWN_PAUSE)).await;
                }
                Err(Some(error)) => return Err(error),
                Err(None) => rest(&self.endpoints, deadline).await?,
            }
        }
    }
}
