//! Requests to workers. Their URLs come from the chain, where anyone can write one, so there are no
//! redirects, every reply is bounded, and private addresses are refused unless the user allows them.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;
use std::time::Duration;

use alloy_primitives::Bytes;
use blindrank_protocol::{Address, B256, MAX_PAGE_BYTES, Manifest, Question, Receipt};
use blindrank_report::{Report, printable};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{RequestBuilder, Url};
use serde::de::DeserializeOwned;

use crate::api::{Contribution, Listed, Problem, SurveyProgress, WorkerInfo};

/// Longer than a worker holds a request that waits.
const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_SMALL_REPLY: usize = 16 << 10;
const MAX_REPORT: usize = 8 << 20;
/// Room for every cheat of a committee to have signed the most pages that two steps of a large survey take.
const MAX_LISTING: usize = 64 << 20;

/// A failed request to a worker.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum HttpError {
    #[error("the worker's URL {0:?} is not an http:// or https:// URL")]
    Url(String),
    #[error(
        "the worker's URL leads to the private address {0}; pass --allow-private-urls if that is meant"
    )]
    Private(IpAddr),
    #[error("cannot set up HTTPS: {0}")]
    Setup(String),
    #[error("cannot reach the worker: {0}")]
    Unreachable(String),
    #[error("the worker's reply makes no sense: {0}")]
    Garbled(String),
    #[error("{0}")]
    Problem(Problem),
}

impl HttpError {
    /// Whether the same request may succeed later.
    pub fn is_transient(&self) -> bool {
        match self {
            HttpError::Problem(problem) => problem.code.is_transient(),
            other => matches!(other, HttpError::Unreachable(_) | HttpError::Garbled(_)),
        }
    }
}

impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> HttpError {
        let error: &dyn std::error::Error = &error;
        let innermost =
            std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
        innermost
            .downcast_ref()
            .cloned()
            .unwrap_or_else(|| HttpError::Unreachable(printable(&innermost.to_string())))
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    let special = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
    );
    !(special
        || address.is_private()
        || address.is_loopback()
        || address.is_link_local()
        || address.is_documentation())
}

fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => match address.segments() {
            // NAT64 carries an IPv4 address. So do Teredo and 6to4, which no worker needs.
            [0x64, 0xff9b, 0, 0, 0, 0, ..] => {
                is_public_v4(Ipv4Addr::from_bits(address.to_bits() as u32))
            }
            [0x2001, 0 | 0xdb8, ..] | [0x2002, ..] => false,
            [first, ..] => first >> 13 == 1,
        },
    }
}

/// Checks the very addresses that are then connected to, so a name cannot change its mind in between.
struct PublicOnly;

impl Resolve for PublicOnly {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            match addresses.iter().find(|address| !is_public(address.ip())) {
                Some(private) => Err(HttpError::Private(private.ip()).into()),
                None => Ok(Box::new(addresses.into_iter()) as Addrs),
            }
        })
    }
}

/// The rules and connections for reaching workers.
#[derive(Clone)]
pub struct Network {
    http: reqwest::Client,
    allow_private: bool,
}

impl Network {
    /// `extra_roots` are PEM certificates to trust beside the system's.
    pub fn new(allow_private: bool, extra_roots: Option<&[u8]>) -> Result<Network, HttpError> {
        let setup = |error: reqwest::Error| HttpError::Setup(HttpError::from(error).to_string());
        // A proxy would resolve names itself, past the check.
        let mut http = blindrank_chain::http_client()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(TIMEOUT);
        if !allow_private {
            http = http.dns_resolver(Arc::new(PublicOnly));
        }
        if let Some(pem) = extra_roots {
            http = http.tls_certs_merge(reqwest::Certificate::from_pem_bundle(pem).map_err(setup)?);
        }
        // Shorter than a worker keeps an idle connection.
        Ok(Network {
            http: http.pool_idle_timeout(Duration::from_secs(10)).build().map_err(setup)?,
            allow_private,
        })
    }

    /// A client for the worker at `url`. A URL that may not be used fails each request.
    pub fn worker(&self, url: &str) -> WorkerClient {
        WorkerClient { http: self.http.clone(), base: self.base(url) }
    }

    fn base(&self, url: &str) -> Result<String, HttpError> {
        let plain = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.query().is_none()
                && url.fragment().is_none()
        };
        let parsed =
            Url::parse(url).ok().filter(plain).ok_or_else(|| HttpError::Url(url.into()))?;
        let literal = parsed.host_str().and_then(|host| host.trim_matches(['[', ']']).parse().ok());
        match literal {
            Some(address) if !self.allow_private && !is_public(address) => {
                Err(HttpError::Private(address))
            }
            _ => Ok(parsed.as_str().trim_end_matches('/').into()),
        }
    }
}

/// One worker's API. Replies are not authenticated here, except for pages.
#[derive(Clone)]
pub struct WorkerClient {
    http: reqwest::Client,
    base: Result<String, HttpError>,
}

async fn fetch(request: RequestBuilder, limit: usize) -> Result<Vec<u8>, HttpError> {
    let mut response = request.send().await?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > limit {
            return Err(HttpError::Garbled(format!("it is longer than {limit} bytes")));
        }
        body.extend_from_slice(&chunk);
    }
    if response.status().is_success() {
        return Ok(body);
    }
    let status = || HttpError::Garbled(format!("status {}", response.status()));
    Err(serde_json::from_slice(&body).map_or_else(|_| status(), HttpError::Problem))
}

async fn fetch_json<T: DeserializeOwned>(
    request: RequestBuilder,
    limit: usize,
) -> Result<T, HttpError> {
    serde_json::from_slice(&fetch(request, limit).await?)
        .map_err(|error| HttpError::Garbled(printable(&error.to_string())))
}

impl WorkerClient {
    /// Checks that the URL may be used, as far as that shows without a request.
    pub fn check_url(&self) -> Result<(), HttpError> {
        self.url("").map(drop)
    }

    fn url(&self, route: &str) -> Result<String, HttpError> {
        Ok(format!("{}/v1/{route}", self.base.clone()?))
    }

    fn get(&self, route: &str) -> Result<RequestBuilder, HttpError> {
        Ok(self.http.get(self.url(route)?))
    }

    /// Who the worker says it is.
    pub async fn info(&self) -> Result<WorkerInfo, HttpError> {
        fetch_json(self.get("worker")?, MAX_SMALL_REPLY).await
    }

    /// Succeeds if the process with this id uses the database behind this URL.
    pub async fn knows_process(&self, process: B256) -> Result<(), HttpError> {
        fetch(self.get(&format!("processes/{process}"))?, MAX_SMALL_REPLY).await.map(drop)
    }

    /// How far the worker has got with a survey.
    pub async fn progress(&self, survey: B256) -> Result<SurveyProgress, HttpError> {
        let report: Report =
            fetch_json(self.get(&format!("surveys/{survey}"))?, MAX_REPORT).await?;
        Ok(report.progress.unwrap_or_default())
    }

    /// Those whose whole input the worker has received, in order of address and as many as one reply lists.
    pub async fn contributors(
        &self,
        survey: B256,
        from: Address,
    ) -> Result<Vec<Contribution>, HttpError> {
        fetch_json(self.get(&format!("surveys/{survey}/contributors?from={from:#x}"))?, MAX_REPORT)
            .await
    }

    /// Hands in a contributor's message.
    pub async fn submit(&self, survey: B256, message: Bytes) -> Result<Receipt, HttpError> {
        let request = self.http.post(self.url(&format!("surveys/{survey}/messages"))?);
        fetch_json(
            request.header("content-type", "application/octet-stream").body(message.0),
            MAX_SMALL_REPLY,
        )
        .await
    }

    /// Waits a while for a question of a round after `after`.
    pub async fn question(&self, survey: B256, after: u32) -> Result<Option<Question>, HttpError> {
        fetch_json(self.get(&format!("surveys/{survey}/question?after={after}"))?, MAX_SMALL_REPLY)
            .await
    }

    /// The batches that the worker knows of, for `step` and the step before. With `wait`, it waits a
    /// while for its own.
    pub async fn batches(
        &self,
        survey: B256,
        step: u32,
        wait: bool,
    ) -> Result<Vec<Listed>, HttpError> {
        fetch_json(self.get(&format!("surveys/{survey}/steps/{step}?wait={wait}"))?, MAX_LISTING)
            .await
    }

    /// The page with this hash.
    pub async fn page(&self, survey: B256, hash: B256) -> Result<Vec<u8>, HttpError> {
        let page =
            fetch(self.get(&format!("surveys/{survey}/pages/{hash}"))?, MAX_PAGE_BYTES).await?;
        if Manifest::page_hash(&page) != hash {
            return Err(HttpError::Garbled("it is not the page asked for".into()));
        }
        Ok(page)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    /// A server on loopback that gives every request the same reply.
    async fn replying(reply: Vec<u8>) -> u16 {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                let _ = stream.read(&mut [0; 2048]).await;
                let _ = stream.write_all(&reply).await;
            }
        });
        port
    }

    fn ok(body: &[u8]) -> Vec<u8> {
        [
            format!(
                "HTTP/1.1 200 OK\r\ncontent-length: {}\r\nconnection: close\r\n\r\n",
                body.len()
            )
            .as_bytes(),
            body,
        ]
        .concat()
    }

    fn local(port: u16) -> WorkerClient {
        Network::new(true, None).unwrap().worker(&format!("http://127.0.0.1:{port}"))
    }

    #[test]
    fn only_global_addresses_are_public() {
        let private = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.1.1 172.16.0.1 192.168.0.1 255.255.255.255 \
                       :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: fc00::1 fe80::1 ff02::1";
        assert_eq!(private.split(' ').find(|address| is_public(address.parse().unwrap())), None);
        assert!(
            ["11.0.0.1", "172.32.0.1", "2a00::1"]
                .iter()
                .all(|address| is_public(address.parse().unwrap()))
        );
    }

    #[tokio::test]
    async fn a_private_url_is_refused_however_it_is_spelt() {
        let port = replying(ok(b"")).await;
        assert!(local(port).knows_process(B256::ZERO).await.is_ok());
        for host in ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"] {
            let worker =
                Network::new(false, None).unwrap().worker(&format!("http://{host}:{port}"));
            assert!(
                matches!(worker.knows_process(B256::ZERO).await, Err(HttpError::Private(_))),
                "{host}"
            );
        }
    }

    #[tokio::test]
    async fn a_redirect_is_not_followed() {
        let target = replying(ok(b"")).await;
        let redirect = format!(
            "HTTP/1.1 302 Found\r\nlocation: http://127.0.0.1:{target}/\r\ncontent-length: 0\r\n\r\n"
        );
        let refused = local(replying(redirect.into()).await).knows_process(B256::ZERO).await;
        assert!(matches!(refused, Err(HttpError::Garbled(status)) if status.contains("302")));
    }

    #[tokio::test]
    async fn a_reply_is_bounded_and_a_page_must_match_its_hash() {
        let worker = local(replying(ok(&[0; MAX_SMALL_REPLY + 1])).await);
        assert!(
            matches!(worker.knows_process(B256::ZERO).await, Err(HttpError::Garbled(why)) if why.contains("longer"))
        );
        assert!(
            worker.page(B256::ZERO, Manifest::page_hash(&[0; MAX_SMALL_REPLY + 1])).await.is_ok()
        );
        assert!(worker.page(B256::ZERO, B256::ZERO).await.is_err());
    }
}
