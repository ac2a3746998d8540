//! An Ethereum node, over JSON-RPC.

use std::time::Duration;

use alloy::primitives::{Address, B256, U64, U128, U256};
use alloy::rpc::client::RpcClient;
use alloy::rpc::json_rpc::{RpcError, RpcRecv};
use alloy::transports::TransportError;
use blindrank_protocol::Pace;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::error::Error;

/// Anvil's and Hardhat's. Blocks there are quick and never reorganised.
const LOCAL_CHAIN: u64 = 31337;
/// How many blocks the time between them is averaged over.
const PACE_BLOCKS: u64 = 32;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);

/// How to reach a node. What is `None` takes a default that suits the chain.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct NodeSettings {
    /// Its HTTP or HTTPS URL.
    pub url: String,
    /// The chain that it must be on.
    pub chain_id: Option<u64>,
    /// How many blocks must follow one before it is believed.
    pub confirmations: Option<u64>,
    /// How often to look for a new block.
    pub poll_interval: Option<Duration>,
}

impl NodeSettings {
    /// The node at `url`, with every default.
    pub fn new(url: impl Into<String>) -> NodeSettings {
        NodeSettings { url: url.into(), ..NodeSettings::default() }
    }
}

/// What is needed of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its height.
    pub number: u64,
    /// Its hash.
    pub hash: B256,
    /// Its parent's hash.
    pub parent: B256,
    /// Its time.
    pub timestamp: u64,
    /// Its base fee, in wei a gas.
    pub base_fee: u128,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct RawBlock {
    number: U64,
    hash: B256,
    parent_hash: B256,
    timestamp: U64,
    #[serde(default)]
    base_fee_per_gas: U128,
}

/// What is needed of a transaction in a block.
#[derive(Debug, Deserialize)]
pub(crate) struct Mined {
    pub(crate) hash: B256,
    pub(crate) from: Address,
    // Some chains' system transactions have none.
    #[serde(default)]
    pub(crate) nonce: U64,
}

/// An HTTP client builder that can speak TLS.
pub fn http_client() -> reqwest::ClientBuilder {
    // This fails only if the program has chosen a provider already, which is as good.
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, which the ciphertexts that it carries lack too"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    reqwest::Client::builder()
        .connect_timeout(Duration::from_secs(10))
        .user_agent(concat!("blindrank/", env!("CARGO_PKG_VERSION")))
}

/// A connection to a node whose chain is known.
#[derive(Clone)]
pub struct Node {
    client: RpcClient,
    origin: String,
    chain_id: u64,
    pub(crate) confirmations: u64,
    poll_interval: Duration,
}

impl Node {
    /// Connects, and checks the chain.
    pub async fn connect(settings: &NodeSettings) -> Result<Node, Error> {
        let url = reqwest::Url::parse(&settings.url)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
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
        let client = RpcClient::new_http_with_client(http, url);
        let mut node =
            Node { client, origin, chain_id: 0, confirmations: 0, poll_interval: Duration::ZERO };
        node.chain_id = node.request::<U64>("eth_chainId", json!([])).await?.to();
        if let Some(expected) = settings.chain_id.filter(|expected| *expected != node.chain_id) {
            return Err(Error::WrongChain { expected, actual: node.chain_id });
        }
        let (confirmations, poll_millis) = if node.is_local() { (0, 100) } else { (3, 2000) };
        node.confirmations = settings.confirmations.unwrap_or(confirmations);
        node.poll_interval = settings.poll_interval.unwrap_or(Duration::from_millis(poll_millis));
        Ok(node)
    }

    /// The chain's id.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// Whether this is a development chain, on which nothing is at stake.
    pub fn is_local(&self) -> bool {
        self.chain_id == LOCAL_CHAIN
    }

    /// How fast the chain has been of late.
    pub async fn pace(&self) -> Result<Pace, Error> {
        let latest = self.latest().await?;
        let earlier =
            self.block(json!(U64::from(latest.number.saturating_sub(PACE_BLOCKS)))).await?;
        let elapsed = Duration::from_secs(latest.timestamp.saturating_sub(earlier.timestamp));
        let blocks = latest.number.saturating_sub(earlier.number).clamp(1, PACE_BLOCKS) as u32;
        // A block counts only once it has been looked for.
        let block_time = (elapsed / blocks).max(self.poll_interval);
        Ok(Pace::new(block_time, self.confirmations.try_into().unwrap_or(u32::MAX)))
    }

    /// Waits until a new block is worth looking for.
    pub async fn pause(&self) {
        tokio::time::sleep(self.poll_interval).await;
    }

    /// Any JSON-RPC call.
    pub async fn request<R: RpcRecv>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<R, Error> {
        self.client.request(method, params).await.map_err(|error| self.translate(error))
    }

    fn translate(&self, error: TransportError) -> Error {
        match error {
            RpcError::ErrorResp(payload) => match payload.as_revert_data() {
                Some(data) => Error::revert(&data),
                None if payload.message.contains("revert") => Error::revert(&[]),
                None => Error::Refused(payload.message.chars().take(300).collect()),
            },
            RpcError::Transport(kind) => {
                Error::Unreachable { origin: self.origin.clone(), cause: root_cause(&kind) }
            }
            RpcError::DeserError { err, .. } => Error::Garbled(err.to_string()),
            other => Error::Garbled(other.to_string()),
        }
    }

    pub(crate) async fn block(&self, tag: Value) -> Result<Block, Error> {
        let block: Option<RawBlock> =
            self.request("eth_getBlockByNumber", json!([tag, false])).await?;
        let raw = block.ok_or_else(|| Error::Garbled(format!("it has no block {tag}")))?;
        let (number, timestamp, base_fee) =
            (raw.number.to(), raw.timestamp.to(), raw.base_fee_per_gas.to());
        Ok(Block { number, hash: raw.hash, parent: raw.parent_hash, timestamp, base_fee })
    }

    /// The newest block.
    pub async fn latest(&self) -> Result<Block, Error> {
        self.block(json!("latest")).await
    }

    /// The newest block that has enough confirmations.
    pub async fn confirmed(&self) -> Result<Block, Error> {
        let latest = self.latest().await?;
        match self.confirmations {
            0 => Ok(latest),
            depth => self.block(json!(U64::from(latest.number.saturating_sub(depth)))).await,
        }
    }

    pub(crate) async fn is_confirmed(&self, block: u64) -> Result<bool, Error> {
        Ok(self.confirmations == 0
            || block.saturating_add(self.confirmations) <= self.latest().await?.number)
    }

    pub(crate) async fn transactions(&self, block: u64) -> Result<Vec<Mined>, Error> {
        #[derive(Debug, Deserialize)]
        struct Whole {
            transactions: Vec<Mined>,
        }
        let whole: Option<Whole> =
            self.request("eth_getBlockByNumber", json!([U64::from(block), true])).await?;
        whole
            .map(|whole| whole.transactions)
            .ok_or_else(|| Error::Garbled(format!("it has no block {block}")))
    }

    pub(crate) async fn nonce(&self, account: Address, block: Value) -> Result<u64, Error> {
        Ok(self.request::<U64>("eth_getTransactionCount", json!([account, block])).await?.to())
    }

    /// An account's ether, in wei.
    pub async fn balance(&self, account: Address) -> Result<U256, Error> {
        self.request("eth_getBalance", json!([account, "latest"])).await
    }

    /// What a transaction is likely to pay now, in wei a gas.
    pub async fn gas_price(&self) -> Result<u128, Error> {
        Ok(self.request::<U128>("eth_gasPrice", json!([])).await?.to())
    }
}

/// The innermost error. The outer ones quote the whole URL.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost =
        std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    innermost.to_string().split(" for url").next().unwrap_or_default().chars().take(200).collect()
}
