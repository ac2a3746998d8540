//! The one way that logs are read: polled from a cursor, in pages that shrink when the node objects.

use alloy::primitives::{Address, B256, Bytes, U64};
use alloy::sol_types::{SolEvent, SolEventInterface};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::abi::IBlindrank::{self as abi, IBlindrankEvents as Event};
use crate::contract::Contract;
use crate::error::Error;
use crate::node::Block;

/// The most blocks asked for at once.
const PAGE: u64 = 10_000;
/// How far [`Discovery`] goes back after a reorg: two epochs, past which Ethereum is final.
const REWIND: u64 = 64;

/// The last block read. Its hash shows a reorg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    number: u64,
    hash: B256,
}

#[derive(Debug, Deserialize)]
struct Log {
    topics: Vec<B256>,
    data: Bytes,
}

pub(crate) struct Follower {
    contract: Contract,
    topics: Vec<Option<B256>>,
    start: u64,
    rewind: u64,
    cursor: Option<Cursor>,
    page: u64,
}

pub(crate) struct News {
    /// The chain was reorganised, and `events` start again from further back.
    pub(crate) rewound: bool,
    pub(crate) events: Vec<Event>,
}

impl Follower {
    /// After a reorg it starts again from `start`.
    pub(crate) fn new(contract: Contract, topics: Vec<Option<B256>>, start: u64) -> Follower {
        Follower { contract, topics, start, rewind: u64::MAX, cursor: None, page: PAGE }
    }

    /// The events up to `head` that have not been returned. On an error, none are lost.
    pub(crate) async fn up_to(&mut self, head: &Block) -> Result<News, Error> {
        let node = self.contract.node();
        let (mut from, mut rewound) = (self.start, false);
        if let Some(Cursor { number, hash }) = self.cursor {
            let now_there = match head.number.checked_sub(number) {
                None => return Err(Error::Garbled("it is behind where it was".into())),
                Some(0) => head.hash,
                Some(1) => head.parent,
                Some(_) => node.block(json!(U64::from(number))).await?.hash,
            };
            rewound = now_there != hash;
            from = if rewound { number.saturating_sub(self.rewind) } else { number + 1 }
                .max(self.start);
        }
        let mut events = Vec::new();
        while from <= head.number {
            let to = head.number.min(from + self.page - 1);
            let filter = json!({
                "address": self.contract.address(), "topics": self.topics,
                "fromBlock": U64::from(from), "toBlock": U64::from(to),
            });
            match node.request::<Vec<Log>>("eth_getLogs", json!([filter])).await {
                Ok(logs) => {
                    events.extend(
                        logs.iter()
                            .filter_map(|log| Event::decode_raw_log(&log.topics, &log.data).ok()),
                    );
                    self.page = (self.page + self.page / 8 + 1).min(PAGE);
                    from = to + 1;
                }
                // Providers refuse a wide range in every way, an HTTP error and a time-out among them.
                Err(error) if to > from && error.is_transient() => {
                    self.page = (to - from).div_ceil(2)
                }
                Err(error) => return Err(error),
            }
        }
        self.cursor = Some(Cursor { number: head.number, hash: head.hash });
        Ok(News { rewound, events })
    }
}

/// Finds surveys as they are opened.
pub struct Discovery(Follower);

impl Discovery {
    /// Starts after `cursor`, or at the contract's deployment.
    pub fn new(contract: &Contract, cursor: Option<Cursor>) -> Discovery {
        let topics = vec![Some(abi::SurveyOpened::SIGNATURE_HASH)];
        Discovery(Follower {
            cursor,
            rewind: REWIND,
            ..Follower::new(contract.clone(), topics, contract.deployed_in)
        })
    }

    /// The ids of the surveys opened since the last call. After a reorg, some come again.
    pub async fn poll(&mut self) -> Result<Vec<B256>, Error> {
        let head = self.0.contract.node().confirmed().await?;
        let ids = self.0.up_to(&head).await?.events.into_iter().filter_map(|event| match event {
            Event::SurveyOpened(opened) => Some(opened.survey),
            _ => None,
        });
        Ok(ids.collect())
    }

    /// Where it has got to.
    pub fn cursor(&self) -> Option<Cursor> {
        self.0.cursor
    }
}

impl Contract {
    /// The surveys that `contributor` has ever paid a deposit into.
    pub async fn deposits_of(&self, contributor: Address) -> Result<Vec<B256>, Error> {
        let topics =
            vec![Some(abi::Deposited::SIGNATURE_HASH), None, Some(contributor.into_word())];
        let news = Follower::new(self.clone(), topics, self.deployed_in)
            .up_to(&self.node().latest().await?)
            .await?;
        let ids = news.events.into_iter().filter_map(|event| match event {
            Event::Deposited(deposited) => Some(deposited.survey),
            _ => None,
        });
        Ok(ids.collect())
    }
}
