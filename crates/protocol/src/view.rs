//! What the chain says of a survey at one block.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy_primitives::Address;
use serde::{Deserialize, Serialize};

use crate::batch::{Outcome, SignedHeader};
use crate::seating::{Attempt, Pin, Seating};
use crate::survey::{ContractVersion, Rules, Survey};

/// A survey's state in the contract.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    /// Waiting for the workers to accept.
    #[default]
    Open,
    /// Taking inputs, then searching.
    Running,
    /// The result is signed by all, and in its audit window.
    Proposed,
    /// The result stands.
    Final,
    /// Ended with no result.
    Void,
}

/// An unanswered demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Demand {
    /// The step demanded.
    pub step: u32,
    /// The last block time at which it can be answered.
    pub due: u64,
}

impl Demand {
    /// Whether no more than three quarters of the response window are left to answer it in.
    pub fn is_pressing(&self, rules: &Rules, now: u64) -> bool {
        self.due.saturating_sub(now) <= rules.response_window - rules.response_window / 4
    }
}

/// One worker's standing in a survey.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Seat {
    /// It has locked its bond.
    pub accepted: bool,
    /// It has lost its bond.
    pub slashed: bool,
    /// What it must answer.
    pub demand: Option<Demand>,
    /// Who has demanded that.
    pub demander: Option<Address>,
}

/// Who has been allowed in, and who has paid a deposit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Roster {
    /// The allow-list.
    pub allowed: BTreeSet<Address>,
    /// Each depositor's index.
    pub deposits: BTreeMap<Address, u32>,
}

impl Roster {
    /// Whether the allow-list, if there is one, has `author`.
    pub fn allows(&self, rules: &Rules, author: &Address) -> bool {
        !rules.restricted || self.allowed.contains(author)
    }

    /// Whether `author` may contribute.
    pub fn admits(&self, rules: &Rules, author: &Address) -> bool {
        self.allows(rules, author) && (!rules.needs_deposit || self.deposits.contains_key(author))
    }
}

/// What the chain says of a survey at one block. Times are block times.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ChainView {
    /// The block's time.
    pub now: u64,
    /// The survey's state.
    pub state: State,
    /// Whether bonds and the fee have been released.
    pub settled: bool,
    /// When inputs close.
    pub closes_at: u64,
    /// When reports stop being taken; 0 until the survey ends.
    pub audit_ends_at: u64,
    /// When the last open dispute lapses; 0 if none is open.
    pub disputes_end_at: u64,
    /// The workers' standing.
    pub seats: Vec<Seat>,
    /// Who may contribute.
    pub roster: Arc<Roster>,
    /// The headers posted, by step and seat.
    pub committed: BTreeMap<(u32, u8), SignedHeader>,
    /// The steps and seats of headers that are known to be posted, though their logs are gone.
    pub posted: BTreeSet<(u32, u8)>,
    /// Whether more headers may be posted than either of those has, because the node lacks their logs.
    pub lacks_headers: bool,
    /// Whether the roster may lack somebody, for the same reason. Nothing can be judged without it.
    pub lacks_roster: bool,
    /// The result that all signed.
    pub outcome: Option<Outcome>,
    /// The contributors that have lost their deposits.
    pub fined: BTreeSet<Address>,
    /// Seats and attempts, if the committee has a quorum.
    pub seating: Option<Seating>,
}

impl ChainView {
    /// Whether inputs have closed on a survey that started.
    pub fn closed(&self) -> bool {
        let started = match &self.seating {
            Some(seating) => !seating.at_start.is_empty(),
            None => !self.seats.is_empty() && self.seats.iter().all(|seat| seat.accepted),
        };
        started && self.now >= self.closes_at
    }

    /// One of the attempts so far. Without a quorum there is only the first.
    pub(crate) fn attempt(&self, survey: &Survey, number: u32) -> Attempt {
        self.seating.as_ref().map_or(survey.whole_attempt(), |seating| seating.attempt(number))
    }

    /// The attempt under way, or the last.
    pub fn current_attempt(&self, survey: &Survey) -> Attempt {
        self.attempt(survey, self.seating.as_ref().map_or(0, |seating| seating.attempt))
    }

    /// The attempt that has followed this one, if any has.
    pub(crate) fn attempt_after(&self, attempt: Attempt) -> Option<Attempt> {
        let seating = self.seating.as_ref().filter(|seating| attempt.number < seating.attempt)?;
        Some(seating.attempt(attempt.number + 1))
    }

    /// Whether the survey runs with a seat to spare, so that the others can vote one out.
    pub fn has_jury(&self, survey: &Survey) -> bool {
        self.state == State::Running
            && self.current_attempt(survey).seated.len() > survey.key.threshold()
    }

    /// The pin, once the contract has taken it.
    pub fn pin(&self) -> Option<Pin> {
        self.seating.as_ref()?.pin
    }

    /// The block time by which the result must be on chain.
    pub fn deadline(&self, rules: &Rules) -> u64 {
        self.seating.as_ref().map_or(rules.deadline, |seating| seating.deadline)
    }

    /// The absentees of a final survey whose deposits have yet to be paid to the workers.
    pub fn unpaid_fines(&self) -> Vec<Address> {
        let Some(outcome) = self.outcome.as_ref().filter(|_| self.state == State::Final) else {
            return Vec::new();
        };
        let absent = self.roster.deposits.iter().filter(|(_, index)| outcome.is_absent(**index));
        absent
            .map(|(address, _)| *address)
            .filter(|address| !self.fined.contains(address))
            .collect()
    }

    /// Whether the header of this step and seat is known to be on chain.
    pub fn has_posted(&self, step: u32, seat: u8) -> bool {
        self.committed.contains_key(&(step, seat)) || self.posted.contains(&(step, seat))
    }

    /// The demand that `seat` has not answered, if there is one.
    pub fn demand_on(&self, seat: u8) -> Option<Demand> {
        self.seats.get(usize::from(seat))?.demand
    }

    /// Whether `step` can be demanded of `seat`: not once it has objected. From version 2 a later step
    /// replaces a pending demand, so that a worker cannot hide behind demands for steps that it has signed.
    pub fn takes_demand(&self, rules: &Rules, seat: u8, step: u32) -> bool {
        let has_objected = self.seating.as_ref().is_some_and(|s| s.objection_of(seat).is_some());
        let is_replaced = |pending: Demand| {
            rules.contract >= ContractVersion::V2 && pending.step < step && self.now <= pending.due
        };
        !has_objected && self.demand_on(seat).is_none_or(is_replaced)
    }

    /// Whether fraud can still be reported.
    pub fn takes_reports(&self) -> bool {
        match self.state {
            State::Running => true,
            State::Proposed | State::Void => !self.settled && self.now < self.audit_ends_at,
            State::Open | State::Final => false,
        }
    }

    /// Whether the contract's `settle` has anything to do.
    pub fn settle_is_due(&self, rules: &Rules) -> bool {
        let mut demands = self.seats.iter().filter_map(|seat| seat.demand);
        let overdue = demands.clone().any(|demand| self.now > demand.due);
        overdue
            || match self.state {
                State::Open => self.now > self.closes_at,
                State::Running => self.now > self.deadline(rules),
                _ => {
                    !self.settled
                        && self.now > self.audit_ends_at.max(self.disputes_end_at)
                        && demands.next().is_none()
                }
            }
    }
}
