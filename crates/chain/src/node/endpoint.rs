//! One URL of a node, and one request to it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use alloy::primitives::U64;
use alloy::rpc::json_rpc::ErrorPayload;
use reqwest::header::RETRY_AFTER;
use reqwest::{StatusCode, Url};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{http_client, wording};
use crate::error::Error;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
/// A node that limits its rate and does not say for how long is left alone this long, and twice as
/// long each time that it does so again.
const FIRST_REST: Duration = Duration::from_millis(500);
const LONGEST_REST: Duration = Duration::from_secs(60);
/// Whatever it asks for, it is tried again after this.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(600);

#[derive(Deserialize)]
struct Reply {
    result: Option<Box<RawValue>>,
    error: Option<ErrorPayload>,
}

struct Throttle {
    not_before: Instant,
    next_rest: Duration,
}

pub(super) struct Endpoint {
    http: reqwest::Client,
    url: Url,
    /// All that is ever shown, since the rest may hold an API key.
    pub(super) origin: String,
    throttle: Mutex<Throttle>,
    chain_is_checked: AtomicBool,
}

fn retry_after(response: &reqwest::Response) -> Option<Duration> {
    let text = response.headers().get(RETRY_AFTER)?.to_str().ok()?.trim();
    let until = || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok();
    text.parse().ok().map(Duration::from_secs).or_else(until)
}

impl Endpoint {
    pub(super) fn new(url: &str) -> Result<Endpoint, Error> {
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or(Error::Url)?;
        let origin = url.origin().ascii_serialization();
        let mut http = http_client().timeout(REQUEST_TIMEOUT);
        if matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            http = http.no_proxy();
        }
        let http = http.build().map_err(|error| Error::Unreachable {
            origin: origin.clone(),
            cause: root_cause(&error),
        })?;
        let throttle = Mutex::new(Throttle { not_before: Instant::now(), next_rest: FIRST_REST });
        Ok(Endpoint { http, url, origin, throttle, chain_is_checked: AtomicBool::new(false) })
    }

    fn throttle(&self) -> std::sync::MutexGuard<'_, Throttle> {
        self.throttle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How long it must still be left alone.
    pub(super) fn rest(&self) -> Duration {
        self.throttle().not_before.saturating_duration_since(Instant::now())
    }

    fn back_off(&self, asked_for: Option<Duration>) -> Error {
        let mut throttle = self.throttle();
        let rest = asked_for.unwrap_or(throttle.next_rest).clamp(FIRST_REST, LONGEST_RETRY_AFTER);
        // Requests that were under way together count as one offence.
        if throttle.not_before <= Instant::now() {
            throttle.next_rest = (2 * throttle.next_rest).min(LONGEST_REST);
        }
        throttle.not_before = throttle.not_before.max(Instant::now() + rest);
        Error::RateLimited { origin: self.origin.clone(), seconds: rest.as_secs().max(1) }
    }

    fn unreachable(&self, cause: String) -> Error {
        Error::Unreachable { origin: self.origin.clone(), cause }
    }

    pub(super) async fn chain_id(&self) -> Result<u64, Error> {
        Ok(super::decode::<U64>(&self.request("eth_chainId", &json!([])).await?)?.saturating_to())
    }

    /// Makes sure, once, that it is on this chain.
    pub(super) async fn check_chain(&self, expected: u64) -> Result<(), Error> {
        if !self.chain_is_checked.load(Relaxed) {
            let actual = self.chain_id().await?;
            if actual != expected {
                return Err(self.unreachable(format!("it is on chain {actual}, not {expected}")));
            }
            self.chain_is_checked.store(true, Relaxed);
        }
        Ok(())
    }

    pub(super) async fn request(
        &self,
        method: &str,
        params: &Value,
    ) -> Result<Box<RawValue>, Error> {
        let call = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
        let lost = |error: reqwest::Error| self.unreachable(root_cause(&error));
        let response = self.http.post(self.url.clone()).json(&call).send().await.map_err(lost)?;
        let (status, asked_for) = (response.status(), retry_after(&response));
        if status == StatusCode::TOO_MANY_REQUESTS || (!status.is_success() && asked_for.is_some())
        {
            let limited = self.back_off(asked_for);
            // A gateway that fails may have passed the transaction on.
            let is_lost = status.is_server_error() && method == "eth_sendRawTransaction";
            return Err(if is_lost { self.unreachable(format!("HTTP {status}")) } else { limited });
        }
        match serde_json::from_slice(&response.bytes().await.map_err(lost)?) {
            Ok(Reply { error: Some(error), .. }) if !status.is_server_error() => {
                Err(self.translate(&error))
            }
            _ if !status.is_success() => Err(self.unreachable(format!("HTTP {status}"))),
            Ok(Reply { result, .. }) => {
                self.throttle().next_rest = FIRST_REST;
                Ok(result.unwrap_or_else(|| RawValue::NULL.to_owned()))
            }
            Err(error) => Err(Error::Garbled(error.to_string())),
        }
    }

    fn translate(&self, error: &ErrorPayload) -> Error {
        let words: String = error.message.chars().take(300).collect();
        match error.as_revert_data() {
            Some(data) => Error::revert(&data),
            None if error.message.contains("revert") => Error::revert(&[]),
            None if wording::is_rate_limit(error.code, &error.message) => self.back_off(None),
            None if wording::is_pruned(error.code, &error.message) => {
                Error::MissingHistory(format!("blocks that were asked for (it says: {words})"))
            }
            None => Error::Refused(words),
        }
    }
}

/// The innermost error. The outer ones quote the whole URL.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost =
        std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    innermost.to_string().split(" for url").next().unwrap_or_default().chars().take(200).collect()
}
