//! One survey: the contract's rules for demands, and which batches exist.

use std::collections::VecDeque;
use std::sync::Arc;

use blindrank_protocol::{
    B256, ChainView, ContractVersion, Demand, Header, Seat, Signature, SignedHeader, State,
    StepKind, Survey,
};

use super::{BLOCK_TIME, CONFIRMATIONS, LAST_STEP, Toll};

/// A call to the contract.
#[derive(Clone, Debug)]
pub(super) enum Call {
    Claim,
    Demand { seat: u8, step: u32 },
    Commit(Vec<(u32, u8)>),
    Halt(u8),
    Propose,
    Settle,
}

/// A header with nothing in it but its place.
pub(super) fn header(step: u32, seat: u8) -> SignedHeader {
    let kind = if step == LAST_STEP { StepKind::Result } else { StepKind::Votes } as u8;
    let zero = B256::ZERO;
    let header =
        Header { survey: zero, step, kind, seat, root: zero, count: 1, body: zero, previous: zero };
    SignedHeader { header, signature: Signature(Default::default()) }
}

pub(super) struct Book {
    survey: Arc<Survey>,
    honest: u8,
    block: u64,
    /// At the newest block.
    pub(super) head: ChainView,
    changed: bool,
    /// The states of blocks that are not confirmed yet.
    shallow: VecDeque<(u64, ChainView)>,
    /// What the honest workers see.
    pub(super) confirmed: ChainView,
    /// For each seat, how many steps it has signed, and how many of their batches it serves.
    pub(super) signed: Vec<u32>,
    pub(super) served: Vec<u32>,
    pub(super) toll: Toll,
}

impl Book {
    pub(super) fn new(survey: Arc<Survey>, honest: u8) -> Book {
        let seats = survey.workers().len();
        let mut seat = Seat::default();
        seat.accepted = true;
        let mut head = ChainView::default();
        head.state = State::Running;
        head.seats = vec![seat; seats];
        Book {
            survey,
            honest,
            block: 0,
            confirmed: head.clone(),
            head,
            changed: false,
            shallow: VecDeque::new(),
            signed: vec![0; seats],
            served: vec![0; seats],
            toll: Toll::default(),
        }
    }

    /// Whether a bond can still be lost to a demand.
    pub(super) fn is_live(&self) -> bool {
        self.head.state == State::Running
            || self.head.seats.iter().any(|seat| seat.demand.is_some())
    }

    /// The adversary settles the moment that anything is due.
    pub(super) fn begin_block(&mut self, block: u64) {
        self.block = block;
        self.head.now = block * BLOCK_TIME;
        if self.is_live() && self.head.settle_is_due(self.survey.rules()) {
            self.call(&Call::Settle);
        }
    }

    pub(super) fn end_block(&mut self) {
        if std::mem::take(&mut self.changed) {
            self.shallow.push_back((self.block, self.head.clone()));
        }
        let confirmed = self.block.saturating_sub(CONFIRMATIONS);
        if let Some((_, view)) = self.shallow.pop_front_if(|(block, _)| *block <= confirmed) {
            self.confirmed = view;
        }
        self.confirmed.now = confirmed * BLOCK_TIME;
    }

    /// The latest step that can be demanded: all seats have signed the one before, and not as a result.
    pub(super) fn demandable(&self) -> u32 {
        self.signed.iter().copied().min().unwrap_or(0).min(LAST_STEP)
    }

    /// Whether the contract would take the call, which is what a sender's estimate tells.
    pub(super) fn takes(&self, call: &Call) -> bool {
        let (head, rules) = (&self.head, self.survey.rules());
        let running = head.state == State::Running;
        match call {
            Call::Demand { seat, step } => {
                let replaces = |pending: Demand| {
                    rules.contract == ContractVersion::V2
                        && pending.step < *step
                        && head.now <= pending.due
                };
                running
                    && head.now < rules.deadline
                    && *step <= self.demandable()
                    && head.demand_on(*seat).is_none_or(replaces)
                    && !head.committed.contains_key(&(*step, *seat))
            }
            Call::Halt(_) => running || head.state == State::Void,
            Call::Propose => running && head.now <= rules.deadline,
            Call::Claim | Call::Commit(_) | Call::Settle => true,
        }
    }

    pub(super) fn call(&mut self, call: &Call) {
        if !self.takes(call) {
            return;
        }
        self.changed = true;
        match *call {
            Call::Claim => {}
            Call::Demand { seat, step } => {
                let rules = self.survey.rules();
                let due = self.head.now + rules.round_window + rules.response_window;
                self.head.seats[usize::from(seat)].demand = Some(Demand { step, due });
            }
            Call::Commit(ref places) => {
                places.iter().for_each(|(step, seat)| self.commit(*step, *seat))
            }
            Call::Halt(seat) => {
                self.answer(seat);
                self.end(State::Void);
            }
            Call::Propose => {
                self.head.seats.iter_mut().for_each(|seat| seat.demand = None);
                self.toll.results += 1;
                self.end(State::Proposed);
            }
            Call::Settle => self.settle(),
        }
    }

    fn end(&mut self, state: State) {
        self.head.state = state;
        self.head.audit_ends_at = u64::MAX;
    }

    fn commit(&mut self, step: u32, seat: u8) {
        let is_new = self.head.committed.insert((step, seat), header(step, seat)).is_none();
        if is_new && self.head.demand_on(seat).is_some_and(|demand| demand.step == step) {
            self.answer(seat);
        }
    }

    fn answer(&mut self, seat: u8) {
        let now = self.head.now;
        let answered =
            self.head.seats[usize::from(seat)].demand.take_if(|demand| now <= demand.due);
        if let Some(demand) = answered.filter(|_| seat < self.honest) {
            self.toll.answers += 1;
            self.toll.late_answers +=
                u64::from(demand.due - now < self.survey.rules().response_window / 2);
        }
    }

    fn settle(&mut self) {
        let now = self.head.now;
        for seat in self.survey.seats() {
            let standing = &mut self.head.seats[usize::from(seat)];
            if standing.demand.take_if(|demand| now > demand.due).is_some() {
                standing.slashed = true;
                self.toll.bonds_lost += u64::from(seat < self.honest);
                self.end(State::Void);
            }
        }
        if self.head.state == State::Running && now > self.survey.rules().deadline {
            self.end(State::Void);
        }
    }
}
