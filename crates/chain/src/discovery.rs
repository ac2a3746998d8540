//! Finding surveys: from the contract's own list or, on version 1, from logs.

use std::time::Duration;

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolEvent;
use blindrank_protocol::ContractVersion;
use serde::{Deserialize, Serialize};

use crate::abi::IBlindrank::{self as abi, IBlindrankEvents as Event};
use crate::abi::v2::IBlindrankV2 as v2;
use crate::contract::Contract;
use crate::error::Error;
use crate::follower::{Follower, Mark, News};
use crate::node::Block;

/// How far it goes back after a reorg, in blocks or surveys: two epochs, past which Ethereum is final.
const REWIND: u64 = 64;
const SURVEYS_A_REQUEST: u64 = 1000;
/// How many polls apart surveys are looked for. By default that makes about one request a block.
const POLLS_A_LISTING: u32 = 6;
const POLLS_A_SEARCH: u32 = 30;

/// Where a [`Discovery`] has got to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    /// The last block read, and its hash; or, in a list, the last survey's place and id.
    number: u64,
    hash: B256,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    in_list: bool,
}

/// Finds surveys as they are opened.
pub struct Discovery {
    contract: Contract,
    cursor: Option<Cursor>,
    /// Found in a poll that ended in an error.
    held_back: Vec<B256>,
}

/// Logs that nothing in state can vouch for. `has_gap` also tells of a silent pruning.
async fn search(follower: &mut Follower, head: &Block) -> Result<News, Error> {
    let is_old = follower.mark.is_none() || follower.next_block() + REWIND < head.number;
    let is_pruned = is_old && follower.is_silently_pruned(head).await?;
    let news = follower.up_to(head, u64::MAX).await?;
    Ok(News { has_gap: news.has_gap || is_pruned, ..news })
}

fn missing(what: &str, from: u64) -> Error {
    Error::MissingHistory(format!(
        "block {from} and some after it, from which version 1 of the contract's {what} are found"
    ))
}

impl Discovery {
    /// Starts after `cursor`, or at the contract's deployment.
    pub fn new(contract: &Contract, cursor: Option<Cursor>) -> Discovery {
        let has_list = contract.version() >= ContractVersion::V2;
        let cursor = cursor.filter(|cursor| cursor.in_list == has_list);
        Discovery { contract: contract.clone(), cursor, held_back: Vec::new() }
    }

    /// The ids of the surveys opened since the last call. After a reorg, some come again.
    ///
    /// If some may be missing, that is said once, with [`Error::MissingHistory`]. The next call then
    /// gives those that could be found.
    pub async fn poll(&mut self) -> Result<Vec<B256>, Error> {
        match self.contract.version() {
            ContractVersion::V1 => self.search_logs().await?,
            _ => self.read_list().await?,
        }
        Ok(std::mem::take(&mut self.held_back))
    }

    /// How long to wait between polls.
    pub fn interval(&self) -> Duration {
        let is_search = self.contract.version() == ContractVersion::V1;
        self.contract.node().poll_interval()
            * if is_search { POLLS_A_SEARCH } else { POLLS_A_LISTING }
    }

    /// Where it has got to.
    pub fn cursor(&self) -> Option<Cursor> {
        self.cursor
    }

    async fn read_list(&mut self) -> Result<(), Error> {
        // Each page begins with the last survey known, which shows a reorg.
        let page = |cursor: Option<Cursor>| v2::surveysFromCall {
            first: U256::from(cursor.map_or(0, |cursor| cursor.number)),
            most: U256::from(SURVEYS_A_REQUEST),
        };
        let known = |cursor: Option<Cursor>| Vec::from_iter(cursor.map(|cursor| cursor.hash));
        if self.contract.read(page(self.cursor)).await? == known(self.cursor) {
            return Ok(());
        }
        let head = self.contract.node().confirmed().await?;
        if head.number < self.contract.deployed_in {
            return Ok(());
        }
        let mut call = page(self.cursor);
        let mut last_known = self.cursor.map(|cursor| cursor.hash);
        loop {
            let ids = self.contract.read_at(call.clone(), &head).await?;
            let first: u64 = call.first.saturating_to();
            if last_known.is_some() && ids.first() != last_known.as_ref() {
                call.first = U256::from(first.saturating_sub(REWIND));
                (last_known, self.cursor) = (None, None);
                continue;
            }
            self.held_back.extend(ids.iter().skip(usize::from(last_known.is_some())));
            let Some(last) = ids.last() else { return Ok(()) };
            self.cursor =
                Some(Cursor { number: first + ids.len() as u64 - 1, hash: *last, in_list: true });
            if ids.len() < SURVEYS_A_REQUEST as usize {
                return Ok(());
            }
            (call, last_known) = (page(self.cursor), Some(*last));
        }
    }

    async fn search_logs(&mut self) -> Result<(), Error> {
        let head = self.contract.node().confirmed().await?;
        let topics = vec![Some(abi::SurveyOpened::SIGNATURE_HASH)];
        let mut follower = Follower::new(&self.contract, topics, self.contract.deployed_in);
        follower.mark = self.cursor.map(|Cursor { number, hash, .. }| Mark { number, hash });
        if follower.is_reorganised(&head).await? {
            follower.start = follower.next_block().saturating_sub(REWIND).max(follower.start);
            follower.mark = None;
        }
        let from = follower.next_block();
        let news = search(&mut follower, &head).await?;
        self.held_back.extend(news.events.into_iter().filter_map(|event| match event {
            Event::SurveyOpened(opened) => Some(opened.survey),
            _ => None,
        }));
        self.cursor = Some(Cursor { number: head.number, hash: head.hash, in_list: false });
        if news.has_gap { Err(missing("surveys", from)) } else { Ok(()) }
    }
}

impl Contract {
    /// The surveys that `contributor` has ever paid a deposit into.
    pub async fn deposits_of(&self, contributor: Address) -> Result<Vec<B256>, Error> {
        let Some(count) = self.read_v2(v2::surveyCountCall {}).await? else {
            return self.logged_deposits_of(contributor).await;
        };
        let mut surveys = Vec::new();
        for first in (0..count.saturating_to::<u64>()).step_by(SURVEYS_A_REQUEST as usize) {
            let (first, most) = (U256::from(first), U256::from(SURVEYS_A_REQUEST));
            surveys
                .extend(self.read(v2::depositsOfCall { account: contributor, first, most }).await?);
        }
        Ok(surveys)
    }

    async fn logged_deposits_of(&self, contributor: Address) -> Result<Vec<B256>, Error> {
        let topics =
            vec![Some(abi::Deposited::SIGNATURE_HASH), None, Some(contributor.into_word())];
        let mut follower = Follower::new(self, topics, self.deployed_in);
        let news = search(&mut follower, &self.node().latest().await?).await?;
        let ids = news.events.into_iter().filter_map(|event| match event {
            Event::Deposited(deposited) => Some(deposited.survey),
            _ => None,
        });
        if news.has_gap { Err(missing("deposits", self.deployed_in)) } else { Ok(ids.collect()) }
    }
}
