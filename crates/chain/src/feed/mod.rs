//! Following one survey: its storage and its events, as of one confirmed block.
//!
//! Events are held against the contract's own counters. Where some are missing, version 2 of the contract
//! has the same in storage, and for version 1 the state says what is missing.

mod records;
mod state;

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolEvent;
use blindrank_protocol::{ContractVersion, Seating};

use self::records::read_records;
pub use self::state::{Halt, Slash, SurveyState};
use self::state::{WORKER, seating};
use crate::abi::IBlindrank::{self as abi, IBlindrankEvents as Event};
use crate::abi::v2::IBlindrankV2 as v2;
use crate::contract::Contract;
use crate::error::Error;
use crate::follower::Follower;
use crate::node::Block;
use crate::probe::Followed;
use crate::survey::SurveyInfo;

/// Past this many requests for logs, reading storage is quicker.
const MOST_PAGES: u64 = 16;
/// Logs that were missing are looked for again after this many blocks: the node may only have been behind.
const RETRY_BLOCKS: u64 = 64;

/// How the events that have been read compare with what there should be.
#[derive(Default)]
struct Tally {
    /// Of the kinds that version 2 counts.
    counted: u64,
    /// Nodes prune from the oldest on, so with the first event all later ones are there.
    has_opening: bool,
    has_gap: bool,
    /// The block at which some were first found missing.
    missing_since: Option<u64>,
    unread: Option<Unread>,
    /// The contract's count when its storage last held another number of records.
    doubted: Option<u64>,
}

/// Blocks for whose logs storage has stood in. It has no header's signature, so they are read again.
#[derive(Clone, Copy)]
struct Unread {
    from: u64,
    to: Block,
    /// When to try next: each time, twice as many blocks after `to`.
    retry_in: u64,
}

/// Keeps a [`SurveyState`] up to date.
pub struct Feed {
    contract: Contract,
    info: SurveyInfo,
    stored: Followed<abi::surveyOfCall>,
    logged: Followed<v2::loggedOfCall>,
    /// Only a quorum committee's survey has one.
    seating: Option<Followed<v2::seatingOfCall>>,
    follower: Follower,
    tally: Tally,
    state: SurveyState,
    /// What is shown in its place while a demand is pending and history cannot be read.
    partial: Option<SurveyState>,
    as_of: B256,
}

impl Feed {
    /// Nothing is read until [`Feed::refresh`].
    pub fn new(contract: &Contract, info: &SurveyInfo) -> Feed {
        let survey = info.survey.id();
        // A reorg may move the opening a little earlier.
        let start = info.opened_in.saturating_sub(64).max(contract.deployed_in);
        Feed {
            contract: contract.clone(),
            info: info.clone(),
            stored: Followed::new(contract, &abi::surveyOfCall { survey }),
            logged: Followed::new(contract, &v2::loggedOfCall { survey }),
            seating: info
                .survey
                .has_quorum()
                .then(|| Followed::new(contract, &v2::seatingOfCall { survey })),
            follower: Follower::new(contract, vec![None, Some(survey)], start),
            tally: Tally::default(),
            state: SurveyState::default(),
            partial: None,
            as_of: B256::ZERO,
        }
    }

    /// The state at the newest confirmed block. It is an error if any of its history is missing.
    pub async fn refresh(&mut self) -> Result<&SurveyState, Error> {
        self.read(&self.contract.node().confirmed().await?).await?;
        self.state.missing_history.clone().map_or(Ok(&self.state), Err)
    }

    /// The same for those who poll: all feeds together make a few requests a block. Missing history is
    /// no error here, since a demand must be answered without it: see [`SurveyState::missing_history`].
    pub async fn poll(&mut self) -> Result<&SurveyState, Error> {
        self.partial = None;
        let head = self.contract.node().confirmed_head().await?;
        let Err(error) = self.read(&head).await else { return Ok(&self.state) };
        // Others decide how long the history is, and must not be able to hide a demand behind it.
        let view = &self.state.view;
        if view.now != head.timestamp || view.seats.iter().all(|seat| seat.demand.is_none()) {
            return Err(error);
        }
        tracing::debug!(%error, "could not read a survey's history");
        let partial = self.partial.insert(self.state.clone());
        (partial.view.lacks_roster, partial.view.lacks_headers) = (true, true);
        Ok(partial)
    }

    /// Polls until `reached` holds, through any trouble with the node.
    pub async fn until(&mut self, mut reached: impl FnMut(&SurveyState) -> bool) -> &SurveyState {
        while !self.poll().await.is_ok_and(&mut reached) {
            self.contract.node().pause().await;
        }
        self.partial.as_ref().unwrap_or(&self.state)
    }

    async fn read(&mut self, head: &Block) -> Result<(), Error> {
        if head.hash == self.as_of {
            return Ok(());
        }
        let stored = self.stored.at(head).await?;
        let seating = match &mut self.seating {
            Some(followed) if !stored.seats.is_empty() => Some(seating(followed.at(head).await?)),
            unconfirmed => unconfirmed.as_ref().map(|_| Seating::default()),
        };
        let is_reorganised = self.follower.is_reorganised(head).await?;
        if is_reorganised {
            tracing::warn!(survey = %self.info.survey.id(), "the chain was reorganised; reading the survey again");
        }
        if is_reorganised
            || self.tally.missing_since.is_some_and(|since| head.number >= since + RETRY_BLOCKS)
        {
            (self.state, self.tally, self.follower.mark) = Default::default();
        }
        self.state.store(stored, head.timestamp);
        self.state.view.seating = seating;
        match self.contract.version() {
            ContractVersion::V1 => self.read_logs_alone(head).await?,
            _ => self.read_logs_or_records(head).await?,
        }
        self.as_of = head.hash;
        Ok(())
    }

    async fn read_logs(&mut self, head: &Block, most_pages: u64) -> Result<(), Error> {
        let news = self.follower.up_to(head, most_pages).await?;
        self.tally.has_gap |= news.has_gap;
        for event in news.events {
            self.tally.has_opening |= matches!(event, Event::SurveyOpened(_));
            self.tally.counted += u64::from(self.state.apply(event));
        }
        Ok(())
    }

    async fn read_logs_or_records(&mut self, head: &Block) -> Result<(), Error> {
        let expected: u64 = self.logged.at(head).await?.saturating_to();
        let from = self.tally.unread.map_or(self.follower.next_block(), |unread| unread.from);
        if self.tally.counted < expected
            && let Err(error) = self.read_logs(head, MOST_PAGES).await
        {
            tracing::debug!(%error, "could not read a survey's logs");
        }
        if self.tally.counted != expected {
            // Until storage has been read, the count must not come right by chance.
            self.tally.counted = u64::MAX;
            self.tally.unread = Some(Unread { from, to: *head, retry_in: head.number + 1 });
            let held = read_records(&self.contract, &self.info, head, &mut self.state).await?;
            // A seat's second halt leaves no record. But the node may also have given the count for
            // another block than the records, so a difference is believed only once it has lasted.
            if held == expected || self.tally.doubted.replace(expected) == Some(expected) {
                self.tally.counted = expected;
            }
        }
        self.follower.skip_to(head);
        self.look_for_unread_headers(head).await;
        Ok(())
    }

    async fn look_for_unread_headers(&mut self, head: &Block) {
        let view = &self.state.view;
        if view.posted.iter().all(|place| view.committed.contains_key(place)) {
            self.tally.unread = None;
        }
        let due = self.tally.unread.as_mut().filter(|unread| head.number >= unread.retry_in);
        let Some(unread) = due else { return };
        unread.retry_in = 2 * head.number - unread.to.number;
        let topics = vec![Some(abi::Committed::SIGNATURE_HASH), Some(self.info.survey.id())];
        let mut follower = Follower::new(&self.contract, topics, unread.from);
        for event in follower.up_to(&unread.to, MOST_PAGES).await.unwrap_or_default().events {
            self.state.apply(event);
        }
    }

    async fn read_logs_alone(&mut self, head: &Block) -> Result<(), Error> {
        let was_following = self.follower.mark.is_some();
        self.read_logs(head, u64::MAX).await?;
        // Blocks that were pruned before the survey's opening are none of its history.
        self.tally.has_gap &= was_following;
        let view = &self.state.view;
        let is_unconfirmed = view.seats.is_empty();
        let has_every_block = is_unconfirmed || (self.tally.has_opening && !self.tally.has_gap);
        let has_every_deposit = view.roster.deposits.len() == self.state.deposits as usize;
        let seats = self.info.survey.workers().iter().zip(&view.seats);
        let is_logged =
            |worker: &Address| self.state.slashes.iter().any(|slash| slash.address == *worker);
        let unlogged: Vec<_> = seats
            .filter(|(worker, seat)| seat.slashed && !is_logged(worker))
            .map(|(worker, _)| *worker)
            .collect();
        if has_every_block && has_every_deposit && unlogged.is_empty() {
            return Ok(());
        }

        for worker in unlogged {
            self.state.slash(
                worker,
                WORKER,
                u8::MAX,
                self.info.committee.charter.bond,
                Address::ZERO,
            );
        }
        self.tally.missing_since.get_or_insert(head.number);
        self.state.view.lacks_headers = true;
        self.state.view.lacks_roster =
            !has_every_deposit || (self.info.survey.rules().restricted && !has_every_block);
        let what = format!(
            "survey {}, which opened in block {}, and version 1 of the contract has no other record of them",
            self.info.survey.id(),
            self.info.opened_in
        );
        self.state.missing_history = Some(Error::MissingHistory(what));
        Ok(())
    }
}

impl Contract {
    /// A survey's state, read once. It is an error if any of its history is missing.
    pub async fn state_of(&self, info: &SurveyInfo) -> Result<SurveyState, Error> {
        Feed::new(self, info).refresh().await.cloned()
    }

    /// The same, as far as it can be known: see [`SurveyState::missing_history`].
    pub async fn known_state_of(&self, info: &SurveyInfo) -> Result<SurveyState, Error> {
        let mut feed = Feed::new(self, info);
        feed.read(&self.node().confirmed().await?).await?;
        Ok(feed.state)
    }
}
