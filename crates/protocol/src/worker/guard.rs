//! What a worker owes the chain. It is kept apart from the search, so that no computation, however
//! long, delays the answer to a demand.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use alloy_primitives::Address;

use super::Progress;
use super::jury::Timesheet;
use crate::batch::{Outcome, SignedHeader, StepKind};
use crate::seating::{Attempt, SeatSet};
use crate::survey::{ContractVersion, Survey};
use crate::view::{ChainView, State};

/// Headers are posted once this many are waiting, or the search has ended.
const HEADERS_A_TRANSACTION: usize = 6;
/// What any one worker can do for all, each seat does this many seconds after the seat before it.
const STAGGER: u64 = 15;

/// A transaction to send. Reports take many, and run beside these: see [`Progress::evidence`].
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
        /// Every seated worker's header for the step before.
        previous: Vec<SignedHeader>,
    },
    /// Stop the survey, blaming this seat.
    Halt(u8),
    /// Call `settle`.
    Settle,
}

/// Any transaction that a worker owes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Errand {
    /// One of the duties.
    Duty(Duty),
    /// Have these absentees' deposits paid to the workers.
    CollectFines(Vec<Address>),
    /// Start a quorum committee's survey without the workers that have not accepted it.
    Start,
    /// Take back the acceptance of such a survey, which has not started.
    Leave,
    /// Post the inputs' hash that all seated workers signed.
    Pin(Vec<SignedHeader>),
    /// Object to these peers, or to nobody.
    Object {
        /// The attempt that the objection lapses with.
        attempt: u32,
        /// The peers.
        seats: SeatSet,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wait {
    Acceptances,
    Start,
    Pin(u32),
    Objection(u32, u8),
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
    timesheet: Timesheet,
    start_wait: Duration,
    can_report: bool,
}

impl Guard {
    /// For the worker in `seat`.
    pub fn new(survey: Arc<Survey>, seat: u8) -> Guard {
        let (waits, timesheet) = Default::default();
        Guard { survey, seat, waits, timesheet, start_wait: Duration::MAX, can_report: true }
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
            _ => None,
        });
        self.answer(progress, chain).into_iter().chain(others).collect()
    }

    /// The [`Duty::Answer`] to a demand that is still in time. Nothing else may hold it up.
    ///
    /// The worker has the round's window and a quarter of the response window to sign the step. The
    /// next quarter is for the halt to be mined in, and the last half is to spare.
    pub fn answer(&self, progress: &Progress, chain: &ChainView) -> Option<Duty> {
        let demand = chain.demand_on(self.seat).filter(|demand| chain.now <= demand.due)?;
        let out_of_time = demand.is_pressing(&self.survey.rules, chain.now);
        let hopeless =
            chain.state != State::Running || self.has_stopped(progress, chain) || out_of_time;
        let at_fault = progress.stop.as_ref().map(|stop| stop.blamed);
        let blamed = at_fault.or(self.silent_peers(progress).next()).unwrap_or(self.seat);
        let halts = hopeless && !chain.has_jury(&self.survey);
        Some(Duty::Answer { step: demand.step, or_halt: halts.then_some(blamed) })
    }

    /// The [`answer`](Guard::answer) in any committee. In a quorum's running survey it is an objection to
    /// nobody, which is always safe, stops nothing, and ends all demands for the attempt.
    pub fn defence(&self, progress: &Progress, chain: &ChainView) -> Option<Errand> {
        let answer = self.answer(progress, chain)?;
        let attempt = chain.current_attempt(&self.survey).number;
        Some(match self.survey.has_quorum() && chain.state == State::Running {
            true => Errand::Object { attempt, seats: SeatSet::default() },
            false => Errand::Duty(answer),
        })
    }

    /// All else that is due, most urgent first. An errand is returned until the chain shows it done.
    pub fn errands(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Errand> {
        self.waits.move_to(chain.now);
        let mut errands = Vec::from_iter(self.start_or_leave(chain));
        if self.is_at_work(progress, chain) {
            if chain.has_jury(&self.survey) {
                errands.extend(self.sit_on_the_jury(progress, chain));
            } else {
                errands.extend(self.halt_once_stopped(progress, chain).map(Errand::Duty));
                errands
                    .extend(self.chase_silent_peers(progress, chain).into_iter().map(Errand::Duty));
            }
            errands.extend(self.pin_the_inputs(progress, chain));
            errands.extend(self.post_headers(progress, chain).into_iter().map(Errand::Duty));
            errands.extend(self.propose_the_result(progress, chain).map(Errand::Duty));
        }
        errands.extend(self.settle_when_due(chain).map(Errand::Duty));
        let fines = Some(chain.unpaid_fines()).filter(|fines| !fines.is_empty());
        errands.extend(fines.map(Errand::CollectFines));
        errands
    }

    /// Whether the worker is seated, and `progress` is of the attempt under way.
    fn is_at_work(&self, progress: &Progress, chain: &ChainView) -> bool {
        let attempt = chain.current_attempt(&self.survey);
        attempt.seated.contains(self.seat) && Attempt::of_step(progress.step) == attempt.number
    }

    fn has_stopped(&self, progress: &Progress, chain: &ChainView) -> bool {
        progress.stop.is_some() && self.is_at_work(progress, chain)
    }

    fn silent_peers<'a>(&self, progress: &'a Progress) -> impl Iterator<Item = u8> + use<'a> {
        let own = self.seat;
        progress.missing.iter().copied().filter(move |seat| *seat != own)
    }

    fn has_its_turn(&mut self, wait: Wait, chain: &ChainView) -> bool {
        let rank = chain.current_attempt(&self.survey).seated.rank(self.seat);
        self.waits.has_lasted(wait, STAGGER * rank.map_or(self.seat.into(), |rank| rank as u64))
    }

    fn start_or_leave(&mut self, chain: &ChainView) -> Option<Errand> {
        let accepted: SeatSet =
            (0..).zip(&chain.seats).filter(|(_, s)| s.accepted).map(|(at, _)| at).collect();
        let absent = self.survey.seats().find(|seat| !accepted.contains(*seat))?;
        let may_leave = self.survey.rules.contract >= ContractVersion::V2;
        if chain.state != State::Open || !accepted.contains(self.seat) || !may_leave {
            return None;
        }
        let has_waited = self.waits.has_lasted(Wait::Acceptances, self.start_wait.as_secs());
        match &chain.seating {
            Some(seating) if accepted.len() >= self.survey.key.threshold() => {
                let may_start = (seating.startable_at..chain.closes_at).contains(&chain.now);
                (may_start && self.has_its_turn(Wait::Start, chain)).then_some(Errand::Start)
            }
            // A halt that is mined after the start would be a resignation.
            Some(_) => has_waited.then_some(Errand::Leave),
            None => has_waited.then_some(Errand::Duty(Duty::Halt(absent))),
        }
    }

    /// Objects to the faulty and the late. It demands a step only once that has come to nothing, since an
    /// outage is to cost the forfeit and not the bond.
    fn sit_on_the_jury(&mut self, progress: &Progress, chain: &ChainView) -> Vec<Errand> {
        let (rules, attempt) = (&self.survey.rules, Attempt::of_step(progress.step));
        let named = chain.seating.as_ref().and_then(|seating| seating.objection_of(self.seat));
        let named = named.unwrap_or_default();
        let overdue = self.timesheet.overdue(rules, progress, chain.now);
        let seats: SeatSet =
            overdue.iter().chain(progress.faulty.iter()).chain(named.iter()).collect();
        let mut errands =
            Vec::from_iter((seats != named).then_some(Errand::Object { attempt, seats }));
        for seat in named.iter().filter(|seat| progress.awaited.contains(*seat)) {
            let step = progress.step;
            if self.waits.has_lasted(Wait::Objection(step, seat), rules.response_window)
                && !chain.has_posted(step, seat)
                && chain.takes_demand(rules, seat, step)
            {
                errands.push(Errand::Duty(progress.demand(seat)));
            }
        }
        errands
    }

    fn pin_the_inputs(&mut self, progress: &Progress, chain: &ChainView) -> Option<Errand> {
        let is_pin = |signed: &SignedHeader| signed.header.kind == StepKind::Pin as u8;
        let headers = progress.history.iter().find(|headers| headers.iter().any(is_pin))?;
        let is_due = chain.state == State::Running && chain.pin().is_none();
        (is_due && self.has_its_turn(Wait::Pin(Attempt::of_step(progress.step)), chain))
            .then(|| Errand::Pin(headers.clone()))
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
        let overdue =
            self.waits.has_lasted(Wait::Step(step), patience + progress.round_window(rules));
        let demanded = chain.demand_on(seat).map(|demand| demand.step);

        // A demand for a later step had to show the peer's header for this one.
        if chain.has_posted(step, seat) || demanded > Some(step) {
            // It has signed, so no demand can be made, and yet its batch does not come.
            let withheld = self.waits.has_lasted(Wait::Batch(step, seat), patience);
            // In a quorum it may be a slow honest peer's, and a halt would only bring the deadline forward.
            return (withheld && !self.survey.has_quorum()).then_some(Duty::Halt(seat));
        }
        (overdue && chain.takes_demand(rules, seat, step)).then(|| progress.demand(seat))
    }

    fn post_headers(&self, progress: &Progress, chain: &ChainView) -> Vec<Duty> {
        let takes_headers = matches!(chain.state, State::Running | State::Proposed);
        // Posting one that is there already leaves no log, so it would be posted for ever.
        if !takes_headers || chain.lacks_headers || progress.stop.is_some() {
            return Vec::new();
        }
        let own =
            progress.history.iter().flatten().filter(|signed| signed.header.seat == self.seat);
        let unposted = own.filter(|SignedHeader { header, .. }| {
            StepKind::carries_messages(header.kind)
                && header.count > 0
                && !chain.has_posted(header.step, self.seat)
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
        (ready && self.has_its_turn(Wait::Propose, chain))
            .then(|| Duty::Propose(outcome.clone(), headers.clone()))
    }

    fn settle_when_due(&mut self, chain: &ChainView) -> Option<Duty> {
        let due = chain.settle_is_due(&self.survey.rules);
        (due && self.has_its_turn(Wait::Settle, chain)).then_some(Duty::Settle)
    }
}
