//! A model of the contract: just enough of its rules to tell who would pay. A call that the contract
//! would refuse for coming too late does nothing here.

use std::sync::Arc;

use blindrank_protocol::{
    Attempt, ChainView, Demand, Duty, Errand, Evidence, Loss, Outcome, Pin, Seat, SeatSet, Seating,
    SignedHeader, State, StepKind, Survey, Unseating,
};

/// The contract's side of one survey.
pub struct Chain {
    survey: Arc<Survey>,
    /// What the parties see.
    pub view: ChainView,
    /// Each halt's seat, and the seat that it blamed.
    pub halts: Vec<(u8, u8)>,
    /// Each slashed seat, and its offence.
    pub slashes: Vec<(u8, &'static str)>,
    /// The seats that have paid the forfeit.
    pub forfeits: Vec<u8>,
    /// Every objection's seat, and the seats that it named.
    pub objections: Vec<(u8, SeatSet)>,
}

impl Chain {
    pub(crate) fn new(survey: Arc<Survey>) -> Chain {
        let (mut view, mut seat, mut seating) =
            (ChainView::default(), Seat::default(), Seating::default());
        seat.accepted = true;
        (view.state, view.closes_at, view.seats) =
            (State::Running, u64::MAX, vec![seat; survey.workers().len()]);
        (seating.at_start, seating.deadline) = (survey.seats().collect(), survey.rules().deadline);
        seating.objections = vec![None; survey.workers().len()];
        view.seating = survey.has_quorum().then_some(seating);
        let (halts, slashes, forfeits, objections) = Default::default();
        Chain { survey, view, halts, slashes, forfeits, objections }
    }

    /// The attempt under way.
    pub fn attempt(&self) -> Attempt {
        self.view.current_attempt(&self.survey)
    }

    fn end(&mut self, state: State) {
        (self.view.state, self.view.audit_ends_at) = (state, u64::MAX);
    }

    fn clear_timely_demand(&mut self, seat: u8) {
        let now = self.view.now;
        self.view.seats[usize::from(seat)].demand.take_if(|demand| now <= demand.due);
    }

    fn begin_attempt(&mut self, lost: SeatSet, cause: Unseating) {
        let seating = self.view.seating.as_mut().expect("a quorum");
        let attempt = seating.attempt;
        seating.losses.extend(lost.iter().map(|seat| Loss { seat, attempt, cause }));
        seating.attempt += 1;
        seating.objections.fill(None);
        seating.deadline = seating.deadline.saturating_add(self.survey.rules().deadline);
        self.survey.seats().for_each(|seat| self.clear_timely_demand(seat));
    }

    fn forfeit(&mut self, lost: SeatSet, cause: Unseating) {
        self.forfeits.extend(lost.iter());
        self.begin_attempt(lost, cause);
    }

    fn slash(&mut self, seat: u8, offence: &'static str) {
        let standing = &mut self.view.seats[usize::from(seat)];
        if std::mem::replace(&mut standing.slashed, true) {
            return;
        }
        standing.demand = None;
        self.slashes.push((seat, offence));
        let seated = self.attempt().seated;
        if !seated.contains(seat) {
            return;
        }
        if seated.without(self.slashes.iter().map(|(seat, _)| *seat)).len()
            < self.survey.key().threshold()
        {
            self.end(State::Void);
        } else if self.view.state == State::Running {
            let cause = if offence == "quit" { Unseating::Demand } else { Unseating::Conviction };
            self.begin_attempt(SeatSet::from_iter([seat]), cause);
        }
    }

    /// Whether these are the seated workers' headers for a step of the attempt under way.
    fn is_whole_step(&self, headers: &[SignedHeader]) -> bool {
        let attempt = self.attempt();
        self.view.state == State::Running
            && headers.iter().map(|signed| signed.header.seat).eq(attempt.seated.iter())
            && headers.iter().all(|signed| attempt.steps().contains(&signed.header.step))
    }

    fn all_attest(&self, headers: &[SignedHeader], kind: StepKind) -> bool {
        let agrees = |signed: &SignedHeader| {
            signed.is_authentic(&self.survey)
                && (signed.header.kind, signed.header.root) == (kind as u8, headers[0].header.root)
        };
        headers.iter().all(agrees)
    }

    /// Records a header, which answers a demand for its step. The first for a step and seat stays.
    pub fn commit(&mut self, signed: &SignedHeader) {
        let (step, seat) = (signed.header.step, signed.header.seat);
        assert!(signed.is_authentic(&self.survey));
        self.view.committed.entry((step, seat)).or_insert(*signed);
        self.view.seats[usize::from(seat)].demand.take_if(|demand| demand.step == step);
    }

    /// Stops the survey or, before a jury, resigns from it.
    pub fn halt(&mut self, seat: u8, blamed: u8) {
        if self.view.state == State::Proposed {
            return;
        }
        self.clear_timely_demand(seat);
        self.halts.push((seat, blamed));
        match (self.attempt().seated.contains(seat), self.view.has_jury(&self.survey)) {
            (true, true) => self.forfeit(SeatSet::from_iter([seat]), Unseating::Resignation),
            (true, false) => self.end(State::Void),
            (false, _) => {}
        }
    }

    /// Demands the step after `previous`.
    pub fn demand(&mut self, seat: u8, previous: &[SignedHeader]) {
        let (attempt, rules) = (self.attempt(), self.survey.rules());
        let step = previous.first().map_or(attempt.steps().start, |signed| signed.header.step + 1);
        let follows = |signed: &SignedHeader| signed.header.kind != StepKind::Result as u8;
        if self.view.state == State::Running
            && (previous.is_empty() || self.is_whole_step(previous))
            && previous.iter().all(follows)
            && attempt.seated.contains(seat)
            && !self.view.has_posted(step, seat)
            && self.view.takes_demand(rules, seat, step)
        {
            let due = self.view.now + rules.round_window + rules.response_window;
            self.view.seats[usize::from(seat)].demand = Some(Demand { step, due });
        }
    }

    /// Has `seat` object to these seats, and unseats those that have enough objectors.
    pub fn object(&mut self, seat: u8, attempt: u32, named: SeatSet) {
        let (Attempt { number, seated, .. }, threshold) =
            (self.attempt(), self.survey.key().threshold());
        let only_answers = named.is_empty() && self.view.demand_on(seat).is_some();
        if attempt != number
            || !seated.contains(seat)
            || (seated.len() <= threshold && !only_answers)
        {
            return;
        }
        assert!(!named.contains(seat) && named.without(seated.iter()).is_empty());
        self.clear_timely_demand(seat);
        if self.view.state != State::Running {
            return;
        }
        self.objections.push((seat, named));
        let objections = &mut self.view.seating.as_mut().expect("a quorum").objections;
        let own = objections[usize::from(seat)].get_or_insert_default();
        named.iter().for_each(|peer| own.insert(peer));
        let is_out = |peer: &u8| {
            objections.iter().flatten().filter(|named| named.contains(*peer)).count() >= threshold
        };
        let lost: SeatSet = named.iter().filter(is_out).take(seated.len() - threshold).collect();
        if !lost.is_empty() {
            self.forfeit(lost, Unseating::Objections);
        }
    }

    /// Pins the inputs, unless that has been done.
    pub fn pin(&mut self, headers: &[SignedHeader]) {
        if self.is_whole_step(headers) && self.all_attest(headers, StepKind::Pin) {
            let seating = self.view.seating.as_mut().expect("a quorum");
            seating
                .pin
                .get_or_insert(Pin { attempt: seating.attempt, hash: headers[0].header.root });
        }
    }

    fn propose(&mut self, outcome: Outcome, headers: &[SignedHeader]) {
        if self.is_whole_step(headers) {
            assert!(self.all_attest(headers, StepKind::Result));
            self.survey.seats().for_each(|seat| self.clear_timely_demand(seat));
            let is_too_few = outcome.count < self.survey.rules().min_values;
            self.end(if is_too_few { State::Void } else { State::Proposed });
            self.view.outcome = Some(outcome);
        }
    }

    pub(crate) fn report(&mut self, evidence: &Evidence) {
        let seat = evidence.accused().header.seat;
        if !self.view.seats[usize::from(seat)].slashed {
            assert_eq!(
                evidence.check(&self.survey),
                Ok(()),
                "a worker made evidence that would not convict"
            );
            self.slash(seat, evidence.offence());
        }
    }

    /// `signed` is the worker's own header for a step that it is asked to answer for, if it has one.
    pub(crate) fn perform(
        &mut self,
        seat: u8,
        errand: Errand,
        signed: impl Fn(u32) -> Option<SignedHeader>,
    ) {
        match errand {
            Errand::Duty(Duty::Answer { step, or_halt }) => match (signed(step), or_halt) {
                (Some(signed), _) => self.commit(&signed),
                (None, Some(blamed)) => self.halt(seat, blamed),
                (None, None) => {}
            },
            Errand::Duty(Duty::Commit(headers)) => {
                headers.iter().for_each(|signed| self.commit(signed))
            }
            Errand::Duty(Duty::Demand { seat, previous }) => self.demand(seat, &previous),
            Errand::Duty(Duty::Halt(blamed)) => self.halt(seat, blamed),
            Errand::Duty(Duty::Propose(outcome, headers)) => self.propose(outcome, &headers),
            Errand::Object { attempt, seats } => self.object(seat, attempt, seats),
            Errand::Pin(headers) => self.pin(&headers),
            _ => {}
        }
    }

    /// Lets time pass: it slashes for each demand that goes unanswered, and ends the survey at its deadline.
    pub fn pass(&mut self, seconds: u64) {
        self.view.now += seconds;
        for seat in self.survey.seats() {
            if self.view.demand_on(seat).is_some_and(|demand| self.view.now > demand.due) {
                self.slash(seat, "quit");
            }
        }
        if self.view.state == State::Running
            && self.view.now > self.view.deadline(self.survey.rules())
        {
            self.end(State::Void);
        }
    }
}
