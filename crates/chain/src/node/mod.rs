//! An Ethereum node, over JSON-RPC.

mod endpoint;
mod heads;
mod transport;
pub(crate) mod wording;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use alloy::primitives::{Address, B256, Bloom, Bytes, U64, U128, U256};
use alloy::rpc::json_rpc::RpcRecv;
use blindrank_protocol::Pace;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use self::heads::Heads;
use self::transport::Transport;
use crate::error::Error;

/// Anvil's and Hardhat's. Blocks there are quick and never reorganised.
const LOCAL_CHAIN: u64 = 31337;
/// Arbitrum One, Nova and Sepolia.
const ARBITRUM_CHAINS: [u64; 3] = [42161, 42170, 421614];
/// Creation code that returns `block.number`: NUMBER PUSH1 0 MSTORE PUSH1 32 PUSH1 0 RETURN.
const RETURN_BLOCK_NUMBER: &str = "0x4360005260206000f3";
/// How many blocks the time between them is averaged over.
const PACE_BLOCKS: u64 = 32;
/// The longest that a new block is not looked for, however slow the chain has been.
const LONGEST_QUIET: Duration = Duration::from_secs(12);
/// A node whose head stands still for this many polls is left for another: a minute, by default.
const STALLED_POLLS: u32 = 30;

/// How to reach a node. What is `None` takes a default that suits the chain.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct NodeSettings {
    /// Its HTTP or HTTPS URL.
    pub url: String,
    /// Other URLs of the same chain, each of which is used once the one before it fails.
    pub fallback_urls: Vec<String>,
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
    pub(crate) gas_limit: u64,
    pub(crate) has_logs: bool,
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
    #[serde(default)]
    gas_limit: U64,
    #[serde(default)]
    logs_bloom: Option<Bloom>,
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

fn decode<R: RpcRecv>(result: &RawValue) -> Result<R, Error> {
    serde_json::from_str(result.get()).map_err(|error| Error::Garbled(error.to_string()))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What all clones of a connection share.
struct Link {
    transport: Transport,
    heads: Mutex<Heads>,
    /// Held while the head is asked for on behalf of all who poll.
    polling: tokio::sync::Mutex<()>,
    /// The most that the node lets a transaction pay, once it has refused one for that.
    fee_cap: Mutex<Option<u128>>,
}

/// A connection to a node whose chain is known.
#[derive(Clone)]
pub struct Node {
    link: Arc<Link>,
    pub(crate) confirmations: u64,
    poll_interval: Duration,
}

impl Node {
    /// Connects, and checks the chain.
    pub async fn connect(settings: &NodeSettings) -> Result<Node, Error> {
        let transport =
            Transport::connect([&settings.url].into_iter().chain(&settings.fallback_urls)).await?;
        let actual = transport.chain_id;
        if let Some(expected) = settings.chain_id.filter(|expected| *expected != actual) {
            return Err(Error::WrongChain { expected, actual });
        }
        let (confirmations, poll_millis) = if actual == LOCAL_CHAIN { (0, 100) } else { (3, 2000) };
        let (heads, polling, fee_cap) = Default::default();
        Ok(Node {
            link: Arc::new(Link { transport, heads, polling, fee_cap }),
            confirmations: settings.confirmations.unwrap_or(confirmations),
            poll_interval: settings.poll_interval.unwrap_or(Duration::from_millis(poll_millis)),
        })
    }

    /// The chain's id.
    pub fn chain_id(&self) -> u64 {
        self.link.transport.chain_id
    }

    /// Whether this is a development chain, on which nothing is at stake.
    pub fn is_local(&self) -> bool {
        self.chain_id() == LOCAL_CHAIN
    }

    /// Fails on a rollup whose contracts see another chain's height as `block.number`, as Arbitrum's do.
    /// Claims, confirmations and the search for logs all take that for the node's own.
    pub async fn refuse_rollup(&self) -> Result<(), Error> {
        if ARBITRUM_CHAINS.contains(&self.chain_id()) {
            return Err(Error::Rollup(self.chain_id()));
        }
        let height = self.latest().await?.number;
        let call = json!([{ "data": RETURN_BLOCK_NUMBER }, U64::from(height)]);
        match self.request::<Bytes>("eth_call", call).await {
            // Some nodes run a call as if in the next block.
            Ok(number)
                if number.len() == 32
                    && U256::from_be_slice(&number).abs_diff(U256::from(height)) > U256::ONE =>
            {
                Err(Error::Rollup(self.chain_id()))
            }
            Err(error @ Error::RateLimited { .. }) => Err(error),
            // An HTTP error is also how some refuse a call with no recipient.
            Err(Error::Unreachable { .. }) => self.latest().await.map(drop),
            _ => Ok(()),
        }
    }

    /// How fast the chain has been of late.
    pub async fn pace(&self) -> Result<Pace, Error> {
        let latest = self.head().await?;
        let earlier = self.ancestor(&latest, PACE_BLOCKS).await?;
        let elapsed = Duration::from_secs(latest.timestamp.saturating_sub(earlier.timestamp));
        let blocks = latest.number.saturating_sub(earlier.number).clamp(1, PACE_BLOCKS) as u32;
        // A local chain's clock jumps, and a block counts only once it has been looked for.
        let slowest = if self.is_local() { LONGEST_QUIET } else { Duration::MAX };
        let block_time = (elapsed / blocks).min(slowest).max(self.poll_interval);
        Ok(Pace::new(block_time, self.confirmations.try_into().unwrap_or(u32::MAX)))
    }

    /// Waits until a new block is worth looking for.
    pub async fn pause(&self) {
        tokio::time::sleep(self.poll_interval).await;
    }

    /// How often a new block is looked for. Whatever else is polled goes by multiples of it.
    pub fn poll_interval(&self) -> Duration {
        self.poll_interval
    }

    /// Any JSON-RPC call. It waits out a rate limit, and tries each of the node's URLs.
    pub async fn request<R: RpcRecv>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<R, Error> {
        decode(&self.link.transport.request(method, &params).await?)
    }

    pub(crate) async fn block(&self, tag: Value) -> Result<Block, Error> {
        let block: Option<RawBlock> =
            self.request("eth_getBlockByNumber", json!([tag, false])).await?;
        let raw = block.ok_or_else(|| Error::Garbled(format!("it has no block {tag}")))?;
        Ok(Block {
            number: raw.number.to(),
            hash: raw.hash,
            parent: raw.parent_hash,
            timestamp: raw.timestamp.to(),
            base_fee: raw.base_fee_per_gas.to(),
            gas_limit: raw.gas_limit.to(),
            has_logs: raw.logs_bloom.is_some_and(|bloom| !bloom.is_zero()),
        })
    }

    /// The newest block. Behind a load balancer, that is the highest that any node has shown.
    pub async fn latest(&self) -> Result<Block, Error> {
        let shown = self.block(json!("latest")).await?;
        let mut heads = lock(&self.link.heads);
        let head = heads.note(shown);
        if head == shown
            && heads.age() > STALLED_POLLS * self.poll_interval.max(heads.block_time() / 6)
        {
            heads.restart_age();
            self.link.transport.fail_over();
        }
        Ok(head)
    }

    /// The same, for those who poll: one request serves them all, and none is made before the next
    /// block can be expected.
    pub async fn head(&self) -> Result<Block, Error> {
        let _turn = self.link.polling.lock().await;
        let fresh = {
            let heads = lock(&self.link.heads);
            // A local chain mines on demand, and its clock jumps.
            let block_time = if self.is_local() { Duration::ZERO } else { heads.block_time() };
            heads.fresh(
                self.poll_interval,
                block_time.min(LONGEST_QUIET).saturating_sub(self.poll_interval),
            )
        };
        match fresh {
            Some(head) => Ok(head),
            None => self.latest().await,
        }
    }

    /// The newest block that has enough confirmations.
    pub async fn confirmed(&self) -> Result<Block, Error> {
        self.ancestor(&self.latest().await?, self.confirmations).await
    }

    /// The same, for those who poll.
    pub(crate) async fn confirmed_head(&self) -> Result<Block, Error> {
        self.ancestor(&self.head().await?, self.confirmations).await
    }

    /// The block `depth` before `head`.
    pub(crate) async fn ancestor(&self, head: &Block, depth: u64) -> Result<Block, Error> {
        if depth == 0 {
            return Ok(*head);
        }
        let _turn = self.link.polling.lock().await;
        if let Some(known) = lock(&self.link.heads).behind(head, depth) {
            return Ok(known);
        }
        let block = self.block(json!(U64::from(head.number.saturating_sub(depth)))).await?;
        lock(&self.link.heads).note_ancestor(head, block);
        Ok(block)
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

    pub(crate) fn fee_cap(&self) -> Option<u128> {
        *lock(&self.link.fee_cap)
    }

    pub(crate) fn note_fee_cap(&self, cap: u128) {
        *lock(&self.link.fee_cap) = Some(cap);
    }
}
