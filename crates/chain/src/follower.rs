//! The one way that logs are read: polled from a cursor, in pages that shrink when the node objects.
//!
//! Nodes prune logs, and some do not say so. Whoever reads them here must hold them against state.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use alloy::primitives::{B256, Bytes, U64};
use alloy::sol_types::SolEventInterface;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::abi::IBlindrank::IBlindrankEvents as Event;
use crate::contract::Contract;
use crate::error::Error;
use crate::node::Block;

/// The most blocks asked for at once.
const PAGE: u64 = 10_000;
/// For up to this many blocks, all of the contract's logs are fetched once for all followers.
const SHARED_BLOCKS: u64 = 4;
/// How many blocks are looked through for one that must have logs.
const CANARY_BLOCKS: usize = 64;

#[derive(Clone, Debug, Deserialize)]
struct Log {
    topics: Vec<B256>,
    data: Bytes,
}

/// What a contract's followers share.
pub(crate) struct LogCache {
    /// How many blocks the node has been willing to search at once.
    page: AtomicU64,
    /// The first block and the last one's hash, and all the logs from one to the other.
    newest: tokio::sync::Mutex<((u64, B256), Vec<Log>)>,
}

impl Default for LogCache {
    fn default() -> LogCache {
        LogCache { page: PAGE.into(), newest: Default::default() }
    }
}

/// A block that has been read. Its hash shows a reorg.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) number: u64,
    pub(crate) hash: B256,
}

pub(crate) struct Follower {
    contract: Contract,
    topics: Vec<Option<B256>>,
    /// The first block to read, if there is no mark.
    pub(crate) start: u64,
    pub(crate) mark: Option<Mark>,
}

#[derive(Default)]
pub(crate) struct News {
    pub(crate) events: Vec<Event>,
    /// Whether some blocks were left out: the node said that it has pruned them, or there were too many.
    pub(crate) has_gap: bool,
}

impl Follower {
    pub(crate) fn new(contract: &Contract, topics: Vec<Option<B256>>, start: u64) -> Follower {
        Follower { contract: contract.clone(), topics, start, mark: None }
    }

    pub(crate) fn next_block(&self) -> u64 {
        self.mark.map_or(self.start, |mark| mark.number + 1)
    }

    /// Whether the chain that ends in `head` has another block where the mark is.
    pub(crate) async fn is_reorganised(&self, head: &Block) -> Result<bool, Error> {
        let Some(mark) = self.mark else { return Ok(false) };
        let now_there = match head.number.checked_sub(mark.number) {
            None => return Err(Error::Garbled("it is behind where it was".into())),
            Some(0) => head.hash,
            Some(depth) => self.contract.node().ancestor(head, depth - 1).await?.parent,
        };
        Ok(now_there != mark.hash)
    }

    pub(crate) fn skip_to(&mut self, head: &Block) {
        self.mark = Some(Mark { number: head.number, hash: head.hash });
    }

    async fn logs(&self, topics: &[Option<B256>], from: u64, to: u64) -> Result<Vec<Log>, Error> {
        let filter = json!({
            "address": self.contract.address(), "topics": topics, "fromBlock": U64::from(from), "toBlock": U64::from(to),
        });
        self.contract.node().request("eth_getLogs", json!([filter])).await
    }

    async fn newest_logs(&self, from: u64, head: &Block) -> Result<Vec<Log>, Error> {
        let mut newest = self.contract.shared.logs.newest.lock().await;
        if newest.0 != (from, head.hash) {
            *newest = ((from, head.hash), self.logs(&[], from, head.number).await?);
        }
        let is_wanted = |log: &&Log| {
            let mut wanted = self.topics.iter().enumerate();
            wanted.all(|(at, topic)| topic.is_none() || log.topics.get(at) == topic.as_ref())
        };
        Ok(newest.1.iter().filter(is_wanted).cloned().collect())
    }

    /// The first block after `pruned` whose logs the node still has.
    async fn first_kept(&self, mut pruned: u64, head: &Block) -> Result<u64, Error> {
        let mut kept = head.number + 1;
        while kept - pruned > 1 {
            let middle = pruned.midpoint(kept);
            match self.logs(&self.topics, middle, middle).await {
                Err(Error::MissingHistory(_)) => pruned = middle,
                served => kept = served.map(|_| middle)?,
            }
        }
        Ok(kept)
    }

    /// The events up to `head` that have not been returned, from no more than `most_pages` requests
    /// of the size that the node allows: the oldest are left out first. On an error, none are lost.
    pub(crate) async fn up_to(&mut self, head: &Block, most_pages: u64) -> Result<News, Error> {
        let page = &self.contract.shared.logs.page;
        let mut news = News::default();
        let mut from = self.next_block();
        while from <= head.number {
            let size = page.load(Relaxed);
            let earliest = (head.number + 1).saturating_sub(size.saturating_mul(most_pages));
            news.has_gap |= from < earliest;
            from = from.max(earliest);
            let to = head.number.min(from + size - 1);
            let is_shared = self.mark.is_some() && to == head.number && to - from < SHARED_BLOCKS;
            let shared = if is_shared { Some(self.newest_logs(from, head).await) } else { None };
            let logs = match shared {
                // Strangers can fill a block with more of the contract's logs than a node gives at once.
                None | Some(Err(Error::Refused(_))) => self.logs(&self.topics, from, to).await,
                Some(logs) => logs,
            };
            match logs {
                Ok(logs) => {
                    news.events.extend(
                        logs.iter()
                            .filter_map(|log| Event::decode_raw_log(&log.topics, &log.data).ok()),
                    );
                    if to - from + 1 == size {
                        page.store((size + size / 8 + 1).min(PAGE), Relaxed);
                    }
                    from = to + 1;
                }
                Err(Error::MissingHistory(_)) => {
                    news.has_gap = true;
                    from = self.first_kept(from, head).await?;
                }
                Err(error @ Error::RateLimited { .. }) => return Err(error),
                // Providers refuse a wide range in every way, an HTTP error and a time-out among them.
                Err(error) if to > from && error.is_transient() => {
                    self.logs(&self.topics, head.number, head.number).await?;
                    page.store((to - from).div_ceil(2), Relaxed);
                }
                Err(error) => return Err(error),
            }
        }
        self.skip_to(head);
        Ok(news)
    }

    /// Whether the node has silently pruned the next blocks to be read. Headers are never pruned, and
    /// each tells whether its block has any log, of whatever contract, or any receipt.
    pub(crate) async fn is_silently_pruned(&self, head: &Block) -> Result<bool, Error> {
        let (node, from) = (self.contract.node(), self.next_block());
        for number in (from..=head.number).take(CANARY_BLOCKS).map(U64::from) {
            if node.block(json!(number)).await?.has_logs {
                let logs = node.request::<Vec<Log>>(
                    "eth_getLogs",
                    json!([{ "fromBlock": number, "toBlock": number }]),
                );
                return match logs.await {
                    Err(Error::MissingHistory(_)) => Ok(true),
                    // A provider may insist on an address. The receipt is then all there is to go by.
                    Err(Error::Refused(_)) => break,
                    logs => Ok(logs?.is_empty()),
                };
            }
        }
        let mined = if from <= head.number { node.transactions(from).await? } else { Vec::new() };
        let Some(first) = mined.first() else { return Ok(false) };
        match node.request::<Option<Value>>("eth_getTransactionReceipt", json!([first.hash])).await
        {
            Err(Error::MissingHistory(_)) => Ok(true),
            receipt => Ok(receipt?.is_none()),
        }
    }
}
