//! Following one survey: its storage and its events, as of one confirmed block.

use std::sync::Arc;

use alloy::primitives::{Address, B256};
use blindrank_protocol::{ChainView, Demand, Outcome, Seat, State};
use serde::{Deserialize, Serialize};

use crate::abi::IBlindrank::{self as abi, IBlindrankEvents as Event};
use crate::contract::Contract;
use crate::error::Error;
use crate::follower::Follower;
use crate::survey::SurveyInfo;

// Each in the order of the contract's enum.
const STATES: [State; 5] =
    [State::Open, State::Running, State::Proposed, State::Final, State::Void];
const VOID_REASONS: [&str; 5] = ["too-few-values", "fraud", "halt", "deadline", "quit"];
const ROLES: [&str; 2] = ["worker", "contributor"];
const CONTRIBUTOR: u8 = 1;
const OFFENCES: [&str; 3] = ["dereliction", "equivocation", "quit"];

/// A bond or deposit that was lost.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slash {
    /// Who lost it.
    pub address: Address,
    /// `worker` or `contributor`.
    pub role: String,
    /// `dereliction`, `equivocation` or `quit`.
    pub offence: String,
    /// How much, in decimal.
    pub amount_wei: String,
    /// Who was rewarded, if anyone.
    pub reporter: Option<Address>,
}

/// A worker's halt. The blame is only its word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Halt {
    /// The seat that halted.
    pub seat: u8,
    /// The seat that it blamed.
    pub blamed: u8,
}

/// All that the chain says of a survey at one block.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SurveyState {
    /// What the state machines act on.
    pub view: ChainView,
    /// Why it is void.
    pub void_reason: Option<&'static str>,
    /// Who lost what.
    pub slashes: Vec<Slash>,
    /// Who halted.
    pub halts: Vec<Halt>,
    /// The id of every dispute opened.
    pub disputes: Vec<B256>,
}

impl SurveyState {
    /// The absentees of a final survey whose deposits have yet to be paid to the workers.
    pub fn unpaid_fines(&self) -> Vec<Address> {
        self.view.unpaid_fines()
    }

    fn apply(&mut self, event: Event) {
        let name = |names: &[&str], index: u8| {
            names.get(usize::from(index)).unwrap_or(&"unknown").to_string()
        };
        match event {
            Event::Allowed(event) => {
                _ = Arc::make_mut(&mut self.view.roster).allowed.insert(event.contributor)
            }
            Event::Deposited(event) => drop(
                Arc::make_mut(&mut self.view.roster)
                    .deposits
                    .insert(event.contributor, event.index),
            ),
            Event::Committed(event) => {
                self.view.committed.extend(
                    event
                        .batch
                        .parsed()
                        .map(|signed| ((signed.header.step, signed.header.seat), signed)),
                );
            }
            Event::Halted(event) => {
                self.halts.push(Halt { seat: event.seat, blamed: event.blamed })
            }
            Event::DisputeOpened(event) => self.disputes.push(event.dispute),
            Event::Slashed(event) => {
                self.view.fined.extend((event.role == CONTRIBUTOR).then_some(event.offender));
                self.slashes.push(Slash {
                    address: event.offender,
                    role: name(&ROLES, event.role),
                    offence: name(&OFFENCES, event.offence),
                    amount_wei: event.amount.to_string(),
                    reporter: Some(event.reporter).filter(|reporter| !reporter.is_zero()),
                });
            }
            _ => {}
        }
    }

    fn store(&mut self, stored: abi::Survey, now: u64) {
        let view = &mut self.view;
        // A survey that is not yet confirmed reads as open, with no seats.
        view.state = usize::from(stored.state)
            .checked_sub(1)
            .and_then(|at| STATES.get(at).copied())
            .unwrap_or_default();
        self.void_reason = usize::from(stored.voidReason)
            .checked_sub(1)
            .and_then(|at| VOID_REASONS.get(at).copied());
        (view.now, view.settled, view.audit_ends_at) = (now, stored.settled, stored.auditEndsAt);
        view.closes_at = if stored.seats.is_empty() { u64::MAX } else { stored.closesAt };
        view.disputes_end_at = if stored.openDisputes > 0 { stored.disputesEndAt } else { 0 };
        let seat = |stored: &abi::Seat| {
            let mut seat = Seat::default();
            (seat.accepted, seat.slashed) = (stored.accepted, stored.slashed);
            seat.demand = (stored.demandDue != 0)
                .then_some(Demand { step: stored.demandStep, due: stored.demandDue });
            seat.demander = seat.demand.map(|_| stored.demander);
            seat
        };
        view.seats = stored.seats.iter().map(seat).collect();
        let abi::Outcome { count, rounds, values, absentees } = stored.outcome;
        view.outcome = (rounds > 0).then_some(Outcome { count, rounds, values, absentees });
    }
}

/// Keeps a [`SurveyState`] up to date.
pub struct Feed {
    contract: Contract,
    id: B256,
    follower: Follower,
    state: SurveyState,
    as_of: B256,
}

impl Feed {
    /// Nothing is read until [`Feed::refresh`].
    pub fn new(contract: &Contract, info: &SurveyInfo) -> Feed {
        let id = info.survey.id();
        // A reorg may move the opening a little earlier.
        let start = info.opened_in.saturating_sub(64).max(contract.deployed_in);
        let follower = Follower::new(contract.clone(), vec![None, Some(id)], start);
        Feed {
            contract: contract.clone(),
            id,
            follower,
            state: SurveyState::default(),
            as_of: B256::ZERO,
        }
    }

    /// The state at the newest confirmed block.
    pub async fn refresh(&mut self) -> Result<&SurveyState, Error> {
        let head = self.contract.node().confirmed().await?;
        if head.hash != self.as_of {
            let stored =
                self.contract.read_at(abi::surveyOfCall { survey: self.id }, &head).await?;
            let news = self.follower.up_to(&head).await?;
            if news.rewound {
                tracing::warn!(survey = %self.id, "the chain was reorganised; reading the survey again");
                self.state = SurveyState::default();
            }
            news.events.into_iter().for_each(|event| self.state.apply(event));
            self.state.store(stored, head.timestamp);
            self.as_of = head.hash;
        }
        Ok(&self.state)
    }

    /// Waits until `reached` holds, through any trouble with the node.
    pub async fn until(&mut self, mut reached: impl FnMut(&SurveyState) -> bool) -> &SurveyState {
        while !self.refresh().await.is_ok_and(&mut reached) {
            self.contract.node().pause().await;
        }
        &self.state
    }
}

impl Contract {
    /// A survey's state, read once.
    pub async fn state_of(&self, info: &SurveyInfo) -> Result<SurveyState, Error> {
        Feed::new(self, info).refresh().await.cloned()
    }
}
