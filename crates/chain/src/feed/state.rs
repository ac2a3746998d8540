//! All that the chain says of a survey, and how its events and its storage make that up.

use std::sync::Arc;

use alloy::primitives::{Address, B256};
use blindrank_protocol::{
    ChainView, Demand, Loss, Outcome, Pin, Seat, SeatSet, Seating, State, Unseating,
};
use serde::{Deserialize, Serialize};

use crate::abi::IBlindrank::{self as abi, IBlindrankEvents as Event};
use crate::abi::v2::IBlindrankV2 as v2;
use crate::error::Error;

// Each in the order of the contract's enum.
const STATES: [State; 5] =
    [State::Open, State::Running, State::Proposed, State::Final, State::Void];
const VOID_REASONS: [&str; 5] = ["too-few-values", "fraud", "halt", "deadline", "quit"];
const ROLES: [&str; 2] = ["worker", "contributor"];
const OFFENCES: [&str; 3] = ["dereliction", "equivocation", "quit"];
const UNSEATINGS: [Unseating; 4] =
    [Unseating::Objections, Unseating::Resignation, Unseating::Conviction, Unseating::Demand];
pub(super) const WORKER: u8 = 0;
pub(super) const CONTRIBUTOR: u8 = 1;
pub(super) const QUIT: u8 = 2;

/// A bond, forfeit or deposit that was lost.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slash {
    /// Who lost it.
    pub address: Address,
    /// `worker` or `contributor`.
    pub role: String,
    /// `dereliction`, `equivocation` or `quit`; `unknown` if the log that says so is missing.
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
    /// How many deposits were paid.
    pub deposits: u32,
    /// Set if the node lacks logs that version 1 of the contract has no other record of. The survey's
    /// state, result and seats are still right; its roster, headers, halts and slashes may not be whole.
    pub missing_history: Option<Error>,
}

impl SurveyState {
    /// The absentees of a final survey whose deposits have yet to be paid to the workers.
    pub fn unpaid_fines(&self) -> Vec<Address> {
        self.view.unpaid_fines()
    }

    pub(super) fn slash(
        &mut self,
        offender: Address,
        role: u8,
        offence: u8,
        amount: impl ToString,
        reporter: Address,
    ) {
        let name = |names: &[&str], index: u8| {
            names.get(usize::from(index)).unwrap_or(&"unknown").to_string()
        };
        self.view.fined.extend((role == CONTRIBUTOR).then_some(offender));
        self.slashes.push(Slash {
            address: offender,
            role: name(&ROLES, role),
            offence: name(&OFFENCES, offence),
            amount_wei: amount.to_string(),
            reporter: Some(reporter).filter(|reporter| !reporter.is_zero()),
        });
    }

    /// Returns whether the event is one of those that version 2 of the contract counts.
    pub(super) fn apply(&mut self, event: Event) -> bool {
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
                self.slash(event.offender, event.role, event.offence, event.amount, event.reporter)
            }
            _ => return false,
        }
        true
    }

    pub(super) fn store(&mut self, stored: abi::Survey, now: u64) {
        self.deposits = stored.deposits;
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

pub(super) fn seating(stored: v2::Seating) -> Seating {
    let loss = |(seat, record): (u8, &v2::SeatRecord)| {
        let cause = *UNSEATINGS.get(usize::from(record.loss).checked_sub(1)?)?;
        Some(Loss { seat, attempt: record.lostIn.checked_sub(1)?.into(), cause })
    };
    let objection =
        |record: &v2::SeatRecord| record.objected.then_some(SeatSet::from_bits(record.objectsTo));
    let mut seating = Seating::default();
    seating.at_start = SeatSet::from_bits(stored.seatedAtStart);
    seating.attempt = stored.attempt.into();
    seating.losses = (0..u8::MAX).zip(&stored.seats).filter_map(loss).collect();
    seating.pin =
        stored.pinned.then_some(Pin { attempt: stored.pinAttempt.into(), hash: stored.pin });
    seating.objections = stored.seats.iter().map(objection).collect();
    (seating.startable_at, seating.deadline) = (stored.startableAt, stored.deadline);
    seating
}
