//! A model of the contract: just enough of its rules to tell who would be slashed.

use std::sync::Arc;

use blindrank_protocol::{ChainView, Demand, Duty, Evidence, Seat, SignedHeader, State, Survey};

/// The contract's side of one survey.
pub struct Chain {
    survey: Arc<Survey>,
    /// What the parties see.
    pub view: ChainView,
    /// Each halt's seat, and the seat that it blamed.
    pub halts: Vec<(u8, u8)>,
    /// Each slashed seat, and its offence.
    pub slashes: Vec<(u8, &'static str)>,
}

impl Chain {
    pub(crate) fn new(survey: Arc<Survey>) -> Chain {
        let (mut view, mut seat) = (ChainView::default(), Seat::default());
        seat.accepted = true;
        (view.state, view.closes_at, view.seats) =
            (State::Running, u64::MAX, vec![seat; survey.workers().len()]);
        Chain { survey, view, halts: Vec::new(), slashes: Vec::new() }
    }

    fn end(&mut self, state: State) {
        (self.view.state, self.view.audit_ends_at) = (state, u64::MAX);
    }

    fn slash(&mut self, seat: u8, offence: &'static str) {
        let standing = &mut self.view.seats[usize::from(seat)];
        if !std::mem::replace(&mut standing.slashed, true) {
            standing.demand = None;
            self.slashes.push((seat, offence));
            self.end(State::Void);
        }
    }

    /// Records a header, which answers a demand for its step.
    pub fn commit(&mut self, signed: &SignedHeader) {
        let (step, seat) = (signed.header.step, signed.header.seat);
        assert!(signed.is_authentic(&self.survey));
        assert_eq!(
            self.view.committed.entry((step, seat)).or_insert(*signed).header,
            signed.header
        );
        self.view.seats[usize::from(seat)].demand.take_if(|demand| demand.step == step);
    }

    /// Stops the survey.
    pub fn halt(&mut self, seat: u8, blamed: u8) {
        self.view.seats[usize::from(seat)].demand = None;
        self.halts.push((seat, blamed));
        self.end(State::Void);
    }

    /// Demands the step after `previous`, which must be one that `seat` can take.
    pub fn demand(&mut self, seat: u8, previous: &[SignedHeader]) {
        assert!(
            previous.is_empty()
                || previous.iter().map(|signed| signed.header.seat).eq(self.survey.seats())
        );
        let (step, rules) =
            (previous.first().map_or(0, |signed| signed.header.step + 1), self.survey.rules());
        if self.view.state == State::Running && !self.view.committed.contains_key(&(step, seat)) {
            let due = self.view.now + rules.round_window + rules.response_window;
            self.view.seats[usize::from(seat)].demand.get_or_insert(Demand { step, due });
        }
    }

    pub(crate) fn report(&mut self, evidence: &Evidence) {
        assert_eq!(
            evidence.check(&self.survey),
            Ok(()),
            "a worker made evidence that would not convict"
        );
        self.slash(evidence.accused().header.seat, evidence.offence());
    }

    /// `signed` is the worker's own header for a step that it is asked to answer for, if it has one.
    pub(crate) fn perform(
        &mut self,
        seat: u8,
        duty: Duty,
        signed: impl Fn(u32) -> Option<SignedHeader>,
    ) {
        match duty {
            Duty::Answer { step, or_halt } => match (signed(step), or_halt) {
                (Some(signed), _) => self.commit(&signed),
                (None, Some(blamed)) => self.halt(seat, blamed),
                (None, None) => {}
            },
            Duty::Commit(headers) => headers.iter().for_each(|signed| self.commit(signed)),
            Duty::Demand { seat, previous } => self.demand(seat, &previous),
            Duty::Halt(blamed) => self.halt(seat, blamed),
            Duty::Propose(outcome, headers) if self.view.state == State::Running => {
                assert!(headers.iter().map(|signed| signed.header.seat).eq(self.survey.seats()));
                assert!(headers.iter().all(|signed| signed.is_authentic(&self.survey)
                    && signed.header.root == headers[0].header.root));
                self.view.seats.iter_mut().for_each(|seat| seat.demand = None);
                self.end(if outcome.count < self.survey.rules().min_values {
                    State::Void
                } else {
                    State::Proposed
                });
                self.view.outcome = Some(outcome);
            }
            Duty::Propose(..) | Duty::Settle => {}
        }
    }

    /// Lets time pass, and slashes for each demand that goes unanswered.
    pub(crate) fn pass(&mut self, seconds: u64) {
        self.view.now += seconds;
        for seat in self.survey.seats() {
            if self.view.seats[usize::from(seat)]
                .demand
                .is_some_and(|demand| self.view.now > demand.due)
            {
                self.slash(seat, "quit");
            }
        }
    }
}
