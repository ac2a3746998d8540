//! What a worker owes the chain. It is kept apart from the search, so that no computation, however
//! long, delays the answer to a demand.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use alloy_primitives::Address;

use super::Progress;
use crate::batch::{Outcome, SignedHeader, StepKind};
use crate::survey::{ContractVersion, Survey};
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

/// Any transaction that a worker owes, other than the answer to a demand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Errand {
    /// One of the duties.
    Duty(Duty),
    /// Have these absentees' deposits paid to the workers.
    CollectFines(Vec<Address>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wait {
    Start,
    Step(u32),
    Batch(u32, u8),
    Propose,
    Settle,
}

/// The block time at which each wait began. Only waits that are still asked about are kept.
#[derive(Default)]
struct Waits {
    now: u64,
    current: BTreeMap<Wait, u64>,
    earlier: BTreeMap<Wait, u64>,
}

impl Waits {
    fn move_to(&mut self, now: u64) {
        self.now = now;
        self.earlier = std::mem::take(&mut self.current);
    }

    fn has_lasted(&mut self, wait: Wait, seconds: u64) -> bool {
        let began = self.earlier.get(&wait).copied().unwrap_or(self.now);
        self.now.saturating_sub(*self.current.entry(wait).or_insert(began)) >= seconds
    }
}

/// Works out one worker's duties in one survey.
pub struct Guard {
    survey: Arc<Survey>,
    seat: u8,
    waits: Waits,
    start_wait: Duration,
    can_report: bool,
}

impl Guard {
    /// For the worker in `seat`.
    pub fn new(survey: Arc<Survey>, seat: u8) -> Guard {
        Guard { survey, seat, waits: Waits::default(), start_wait: Duration::MAX, can_report: true }
    }

    /// Has the worker leave the survey if its peers take longer than this to accept it.
    pub fn set_start_wait(&mut self, wait: Duration) {
        self.start_wait = wait;
    }

    /// Says whether the worker is able to bring its evidence to the contract.
    pub fn set_can_report(&mut self, can_report: bool) {
        self.can_report = can_report;
    }

    /// The [`answer`](Guard::answer), if one is due, and then the duties among the [`errands`](Guard::errands).
    pub fn duties(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Duty> {
        let others = self.errands(progress, chain).into_iter().filter_map(|errand| match errand {
            Errand::Duty(duty) => Some(duty),
            Errand::CollectFines(_) => None,
        });
        self.answer(progress, chain).into_iter().chain(others).collect()
    }

    /// The [`Duty::Answer`] to a demand that is still in time. Nothing else may hold it up.
    ///
    /// The worker has the round's window and a quarter of the response window to sign the step. The
    /// next quarter is for the halt to be mined in, and the last half is to spare.
    pub fn answer(&self, progress: &Progress, chain: &ChainView) -> Option<Duty> {
        let demand = chain.demand_on(self.seat).filter(|demand| chain.now <= demand.due)?;
        let window = self.survey.rules.response_window;
        let out_of_time = demand.due - chain.now <= window - window / 4;
        let hopeless = chain.state != State::Running || progress.stop.is_some() || out_of_time;
        let at_fault = progress.stop.as_ref().map(|stop| stop.blamed);
        let blamed = at_fault.or(self.silent_peers(progress).next()).unwrap_or(self.seat);
        Some(Duty::Answer { step: demand.step, or_halt: hopeless.then_some(blamed) })
    }

    /// All else that is due, most urgent first. An errand is returned until the chain shows it done.
    pub fn errands(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Errand> {
        self.waits.move_to(chain.now);
        let mut duties = Vec::new();
        duties.extend(self.leave_if_it_does_not_start(chain));
        duties.extend(self.halt_once_stopped(progress, chain));
        duties.extend(self.chase_silent_peers(progress, chain));
        duties.extend(self.post_headers(progress, chain));
        duties.extend(self.propose_the_result(progress, chain));
        duties.extend(self.settle_when_due(chain));
        let fines = Some(chain.unpaid_fines()).filter(|fines| !fines.is_empty());
        duties.into_iter().map(Errand::Duty).chain(fines.map(Errand::CollectFines)).collect()
    }

    fn silent_peers<'a>(&self, progress: &'a Progress) -> impl Iterator<Item = u8> + use<'a> {
        let own = self.seat;
        progress.missing.iter().copied().filter(move |seat| *seat != own)
    }

    fn has_its_turn(&mut self, wait: Wait) -> bool {
        self.waits.has_lasted(wait, STAGGER * u64::from(self.seat))
    }

    fn leave_if_it_does_not_start(&mut self, chain: &ChainView) -> Option<Duty> {
        let may_leave =
            chain.state == State::Open && self.survey.rules.contract >= ContractVersion::V2;
        let (absent, _) = (0..).zip(&chain.seats).find(|(_, seat)| !seat.accepted)?;
        let waited = may_leave && self.waits.has_lasted(Wait::Start, self.start_wait.as_secs());
        waited.then_some(Duty::Halt(absent))
    }

    /// A report voids the survey too, and says why better than a halt.
    fn halt_once_stopped(&self, progress: &Progress, chain: &ChainView) -> Option<Duty> {
        let stop = progress.stop.as_ref().filter(|_| chain.state == State::Running)?;
        (stop.evidence.is_empty() || !self.can_report).then_some(Duty::Halt(stop.blamed))
    }

    fn chase_silent_peers(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Duty> {
        if chain.state != State::Running {
            return Vec::new();
        }
        self.silent_peers(progress).filter_map(|seat| self.chase(seat, progress, chain)).collect()
    }

    fn chase(&mut self, seat: u8, progress: &Progress, chain: &ChainView) -> Option<Duty> {
        let rules = &self.survey.rules;
        let step = progress.step;
        let patience = rules.response_window / 2;
        let takes_votes = StepKind::carries_messages(progress.kind as u8) && step > 1;
        let round = if takes_votes { rules.round_window } else { 0 };
        let overdue = self.waits.has_lasted(Wait::Step(step), patience + round);
        let demanded = chain.demand_on(seat).map(|demand| demand.step);

        // A demand for a later step had to show the peer's header for this one.
        if chain.committed.contains_key(&(step, seat)) || demanded > Some(step) {
            // It has signed, so no demand can be made, and yet its batch does not come.
            let withheld = self.waits.has_lasted(Wait::Batch(step, seat), patience);
            return withheld.then_some(Duty::Halt(seat));
        }
        (overdue && chain.takes_demand(rules, seat, step)).then(|| Duty::Demand {
            seat,
            previous: progress.history.last().cloned().unwrap_or_default(),
        })
    }

    fn post_headers(&self, progress: &Progress, chain: &ChainView) -> Vec<Duty> {
        if !matches!(chain.state, State::Running | State::Proposed) || progress.stop.is_some() {
            return Vec::new();
        }
        let own = progress.history.iter().filter_map(|headers| headers.get(usize::from(self.seat)));
        let unposted = own.filter(|SignedHeader { header, .. }| {
            StepKind::carries_messages(header.kind)
                && header.count > 0
                && !chain.committed.contains_key(&(header.step, self.seat))
        });
        let unposted: Vec<_> = unposted.copied().collect();
        if unposted.len() < HEADERS_A_TRANSACTION && progress.outcome.is_none() {
            return Vec::new();
        }
        let chunks = unposted.chunks(4 * HEADERS_A_TRANSACTION);
        chunks.map(|headers| Duty::Commit(headers.to_vec())).collect()
    }

    fn propose_the_result(&mut self, progress: &Progress, chain: &ChainView) -> Option<Duty> {
        let (outcome, headers) = progress.outcome.as_ref().zip(progress.history.last())?;
        let ready = progress.finished && progress.stop.is_none() && chain.state == State::Running;
        (ready && self.has_its_turn(Wait::Propose))
            .then(|| Duty::Propose(outcome.clone(), headers.clone()))
    }

    fn settle_when_due(&mut self, chain: &ChainView) -> Option<Duty> {
        let due = chain.settle_is_due(&self.survey.rules);
        (due && self.has_its_turn(Wait::Settle)).then_some(Duty::Settle)
    }
}
