//! What a worker owes the chain. It is kept apart from the search, so that no computation, however
//! long, delays the answer to a demand.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Progress;
use crate::batch::{Outcome, SignedHeader, StepKind};
use crate::survey::Survey;
use crate::view::{ChainView, State};

/// Headers are posted once this many are waiting, or the search has ended.
const HEADERS_A_TRANSACTION: usize = 6;
/// What any one worker can do for all, each seat does this many seconds after the seat before it.
const STAGGER: u64 = 15;

/// A transaction to send. Reports take many, and run beside these: see [`Stop::evidence`](super::Stop::evidence).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Duty {
    /// Post this worker's header for a demanded step, if the store has one.
    Answer {
        /// The step.
        step: u32,
        /// If it has none, halt and blame this seat. `None` while there is still time.
        or_halt: Option<u8>,
    },
    /// Post these headers.
    Commit(Vec<SignedHeader>),
    /// Post the result that all signed.
    Propose(Outcome, Vec<SignedHeader>),
    /// Demand a step of a silent peer.
    Demand {
        /// The peer.
        seat: u8,
        /// Every seat's header for the step before.
        previous: Vec<SignedHeader>,
    },
    /// Stop the survey, blaming this seat.
    Halt(u8),
    /// Call `settle`.
    Settle,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wait {
    Step(u32),
    Batch(u32, u8),
    Propose,
    Settle,
}

/// Works out one worker's duties in one survey.
pub struct Guard {
    survey: Arc<Survey>,
    seat: u8,
    /// The block time at which each wait began. Only waits that still go on are kept.
    waits: BTreeMap<Wait, u64>,
}

impl Guard {
    /// For the worker in `seat`.
    pub fn new(survey: Arc<Survey>, seat: u8) -> Guard {
        Guard { survey, seat, waits: BTreeMap::new() }
    }

    /// What is due, most urgent first. A duty is returned until the chain shows it done.
    pub fn duties(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Duty> {
        let (rules, own) = (&self.survey.rules, self.seat);
        let earlier = std::mem::take(&mut self.waits);
        let mut waited = |wait| {
            chain.now.saturating_sub(
                *self.waits.entry(wait).or_insert(*earlier.get(&wait).unwrap_or(&chain.now)),
            )
        };
        let (running, patience, turn) =
            (chain.state == State::Running, rules.response_window / 2, STAGGER * u64::from(own));
        let silent: Vec<u8> =
            progress.missing.iter().copied().filter(|seat| *seat != own).collect();
        let mut duties = Vec::new();

        if let Some(demand) = chain
            .seats
            .get(usize::from(own))
            .and_then(|seat| seat.demand)
            .filter(|d| chain.now <= d.due)
        {
            let hopeless =
                !running || progress.stop.is_some() || chain.now + patience >= demand.due;
            let blamed = progress
                .stop
                .as_ref()
                .map(|stop| stop.blamed)
                .or(silent.first().copied())
                .unwrap_or(own);
            duties.push(Duty::Answer { step: demand.step, or_halt: hopeless.then_some(blamed) });
        }
        if let Some(stop) = &progress.stop {
            // With evidence, the report voids the survey, and says why better than a halt.
            duties.extend((running && stop.evidence.is_empty()).then_some(Duty::Halt(stop.blamed)));
        }
        if running && !silent.is_empty() {
            let window = if StepKind::carries_messages(progress.kind as u8) && progress.step > 1 {
                rules.round_window
            } else {
                0
            };
            let overdue = waited(Wait::Step(progress.step)) >= patience + window;
            for seat in silent {
                if chain.committed.contains_key(&(progress.step, seat)) {
                    // It has signed, so no demand can be made, and yet its batch does not come.
                    duties.extend(
                        (waited(Wait::Batch(progress.step, seat)) >= patience)
                            .then_some(Duty::Halt(seat)),
                    );
                } else if overdue
                    && chain.seats.get(usize::from(seat)).is_some_and(|seat| seat.demand.is_none())
                {
                    duties.push(Duty::Demand {
                        seat,
                        previous: progress.history.last().cloned().unwrap_or_default(),
                    });
                }
            }
        }

        let own_headers =
            progress.history.iter().filter_map(|headers| headers.get(usize::from(own)));
        let unposted = own_headers.filter(|signed| {
            let header = &signed.header;
            StepKind::carries_messages(header.kind)
                && header.count > 0
                && !chain.committed.contains_key(&(header.step, own))
        });
        let unposted: Vec<_> = unposted.copied().collect();
        let least = if progress.outcome.is_some() { 1 } else { HEADERS_A_TRANSACTION };
        if unposted.len() >= least
            && matches!(chain.state, State::Running | State::Proposed)
            && progress.stop.is_none()
        {
            duties.extend(
                unposted
                    .chunks(4 * HEADERS_A_TRANSACTION)
                    .map(|headers| Duty::Commit(headers.to_vec())),
            );
        }
        if let (true, Some(outcome), Some(headers)) =
            (progress.finished, &progress.outcome, progress.history.last())
            && running
            && progress.stop.is_none()
            && waited(Wait::Propose) >= turn
        {
            duties.push(Duty::Propose(outcome.clone(), headers.clone()));
        }
        if chain.settle_is_due(rules) && waited(Wait::Settle) >= turn {
            duties.push(Duty::Settle);
        }
        duties
    }
}
