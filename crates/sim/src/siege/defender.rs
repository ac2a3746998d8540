//! An honest worker: its tasks in each survey, as the daemon runs them.

use std::collections::VecDeque;
use std::sync::Arc;

use blindrank_protocol::{
    ChainView, Duty, Errand, Guard, Outcome, Progress, State, StepKind, Survey,
};
use rand::RngExt;
use rand::rngs::ChaCha20Rng;

use super::book::{Book, Call, header};
use super::outbox::{Outbox, Task, Transaction};
use super::{BLOCK_TIME, Conduct, LAST_STEP};

/// The transactions of the longest dispute.
const DISPUTE: u32 = 19;

/// The worker's part in one survey.
struct Front {
    guard: Guard,
    progress: Progress,
    /// The block from which it has its own batch for the step.
    ready_at: u64,
    answering: bool,
    /// What is left of the errand under way; the first call is with the outbox.
    errand: VecDeque<Call>,
}

pub(super) struct Defender {
    survey: Arc<Survey>,
    seat: u8,
    conduct: Conduct,
    fronts: Vec<Front>,
    outbox: Outbox,
    /// How many transactions each of its other tasks has yet to send.
    others: Vec<u32>,
    /// The most blocks that a step's arithmetic takes. An organiser can make that longer than any window.
    slowest_step: u64,
}

impl Front {
    fn search(&mut self, seat: u8, block: u64, book: &mut Book, next_takes: impl FnOnce() -> u64) {
        let progress = &mut self.progress;
        let own = usize::from(seat);
        if progress.finished || book.confirmed.state != State::Running {
            return;
        }
        if block >= self.ready_at {
            book.signed[own] = progress.step + 1;
            book.served[own] = progress.step + 1;
        }
        progress.missing.retain(|seat| book.served[usize::from(*seat)] <= progress.step);
        if !progress.missing.is_empty() {
            return;
        }
        let seats = 0..book.served.len() as u8;
        progress.history.push(seats.clone().map(|seat| header(progress.step, seat)).collect());
        if progress.step == LAST_STEP {
            let (values, absentees) = Default::default();
            progress.outcome = Some(Outcome { count: 1, rounds: 1, values, absentees });
            progress.finished = true;
        } else {
            progress.step += 1;
            progress.kind = StepKind::Votes;
            progress.missing = seats.collect();
            self.ready_at = block + next_takes();
        }
    }
}

impl Defender {
    pub(super) fn new(
        survey: &Arc<Survey>,
        seat: u8,
        surveys: usize,
        conduct: Conduct,
        slowest_block: u64,
        rng: &mut ChaCha20Rng,
    ) -> Defender {
        let front = |_| {
            let mut progress = Progress::default();
            progress.missing = survey.seats().collect();
            let guard = Guard::new(survey.clone(), seat);
            Front { guard, progress, ready_at: 0, answering: false, errand: VecDeque::new() }
        };
        let window = survey.rules().response_window / BLOCK_TIME;
        Defender {
            survey: survey.clone(),
            seat,
            conduct,
            fronts: (0..surveys).map(front).collect(),
            outbox: Outbox::new(conduct, slowest_block),
            others: Vec::new(),
            slowest_step: [1, 10, 2 * window][rng.random_range(0..3usize)],
        }
    }

    pub(super) fn mine(&mut self, block: u64, books: &mut [Book]) {
        self.outbox.mine(block, books);
    }

    pub(super) fn act(&mut self, block: u64, books: &mut [Book], rng: &mut ChaCha20Rng) {
        if rng.random_ratio(1, 400) {
            self.others.push(DISPUTE);
            self.go_on(Task::Other(self.others.len() - 1));
        }
        for task in self.outbox.finished(block) {
            self.go_on(task);
        }
        for (index, book) in books.iter_mut().enumerate().filter(|(_, book)| book.is_live()) {
            let slowest = self.slowest_step;
            self.fronts[index].search(self.seat, block, book, || rng.random_range(1..=slowest));
            self.guard(index, book);
        }
        self.outbox.send(block, books, rng);
    }

    /// The task's last transaction is confirmed.
    fn go_on(&mut self, task: Task) {
        match task {
            Task::Answers(survey) => self.fronts[survey].answering = false,
            Task::Errands(survey) => {
                self.fronts[survey].errand.pop_front();
                self.send_errand(survey);
            }
            Task::Other(index) if self.others[index] > 0 => {
                self.others[index] -= 1;
                self.outbox.push(Transaction { task, survey: 0, call: Call::Claim });
            }
            Task::Other(_) => {}
        }
    }

    fn send_errand(&mut self, survey: usize) {
        if let Some(call) = self.fronts[survey].errand.front().cloned() {
            self.outbox.push(Transaction { task: Task::Errands(survey), survey, call });
        }
    }

    fn may_halt(&self, view: &ChainView) -> bool {
        let half = self.survey.rules().response_window / 2;
        let half_is_gone =
            view.demand_on(self.seat).is_some_and(|demand| view.now + half >= demand.due);
        self.conduct != Conduct::FirstRelease || half_is_gone || view.state != State::Running
    }

    fn answer(&self, front: &Front, book: &Book) -> Option<Call> {
        let Duty::Answer { step, or_halt } =
            front.guard.answer(&front.progress, &book.confirmed)?
        else {
            return None;
        };
        if step < book.signed[usize::from(self.seat)] {
            return Some(Call::Commit(vec![(step, self.seat)]));
        }
        or_halt.filter(|_| self.may_halt(&book.confirmed)).map(|_| Call::Halt(self.seat))
    }

    fn calls(&self, errand: Errand) -> Vec<Call> {
        match errand {
            Errand::Duty(Duty::Demand { seat, previous }) => {
                let step = previous.first().map_or(0, |signed| signed.header.step + 1);
                vec![Call::Claim, Call::Demand { seat, step }]
            }
            Errand::Duty(Duty::Commit(headers)) => {
                vec![Call::Commit(
                    headers.iter().map(|signed| (signed.header.step, self.seat)).collect(),
                )]
            }
            Errand::Duty(Duty::Halt(_)) => vec![Call::Halt(self.seat)],
            Errand::Duty(Duty::Propose(..)) => vec![Call::Propose],
            Errand::Duty(Duty::Settle) => vec![Call::Settle],
            other => panic!("{other:?} has no place in a siege"),
        }
    }

    fn guard(&mut self, survey: usize, book: &Book) {
        let mut answer = self.answer(&self.fronts[survey], book);
        let front = &mut self.fronts[survey];
        if self.conduct != Conduct::FirstRelease
            && let Some(call) = answer.take().filter(|_| !front.answering)
        {
            front.answering = true;
            self.outbox.push(Transaction { task: Task::Answers(survey), survey, call });
        }
        if front.errand.is_empty() {
            let first = front.guard.errands(&front.progress, &book.confirmed).into_iter().next();
            let calls = answer.map(|call| vec![call]).or(first.map(|errand| self.calls(errand)));
            self.fronts[survey].errand = calls.unwrap_or_default().into();
            self.send_errand(survey);
        }
    }
}
