//! What a worker makes public of where it stands.

use std::sync::Arc;
use std::time::Duration;

use super::{Duty, Worker};
use crate::batch::{Outcome, SignedHeader, StepKind};
use crate::evidence::Evidence;
use crate::ledger::{Flaw, Ledger, Opened};
use crate::message::Question;
use crate::round::Round;
use crate::seating::SeatSet;
use crate::survey::Rules;

/// Why a worker cannot go on safely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Cause {
    #[error("a batch fails a cheap check: {0}")]
    Flaw(Flaw),
    #[error("a batch holds an invalid proof")]
    InvalidProof,
    #[error("a worker signed two headers for one step")]
    Equivocation,
    #[error("a decryption gave a plaintext that valid records cannot give")]
    Impossible,
    #[error("this worker has signed a batch that neither it nor its peers now hold")]
    LostBatch,
}

/// A worker's decision to sign nothing more in an attempt.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stop {
    /// The seat to blame; its own if no other is.
    pub blamed: u8,
    /// Why.
    pub cause: Cause,
    /// What the contract would punish.
    pub evidence: Vec<Evidence>,
}

/// Where a worker stands.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The step under way.
    pub step: u32,
    /// Its kind.
    pub kind: StepKind,
    /// The round whose messages are taken now.
    pub round: Option<Arc<Round>>,
    /// The latest question for contributors.
    pub question: Option<Question>,
    /// The seats whose batch for the step is not yet held whole.
    pub missing: Vec<u8>,
    /// The most bytes that one of those batches can have.
    pub max_batch_bytes: u64,
    /// The peers that must yet say whether this worker has already signed this step.
    pub unheard: Vec<u8>,
    /// Every seated worker's header for each finished step of the attempt.
    pub history: Vec<Vec<SignedHeader>>,
    /// How many values were admitted.
    pub count: Option<u32>,
    /// The counts opened.
    pub counts: Vec<Opened>,
    /// The result. It is provisional until `finished`.
    pub outcome: Option<Outcome>,
    /// Whether every worker has signed the result.
    pub finished: bool,
    /// Set once the worker will sign nothing more in this attempt.
    pub stop: Option<Stop>,
    /// The peers whose listings it wants to see, for their batches or for what they have stopped over.
    pub sources: SeatSet,
    /// The peers that alone hold the step up: this worker has signed it, and checked all that it holds.
    pub awaited: SeatSet,
    /// How much longer than a plain step this one may take them, judged by its size and by this worker's own time.
    pub leeway: Duration,
    /// The peers that have signed something wrong which bears on this attempt.
    pub faulty: SeatSet,
    /// All that it has found which the contract would punish, in any attempt.
    pub evidence: Vec<Evidence>,
}

impl Progress {
    /// The seconds that this step may spend waiting for contributors.
    pub(super) fn round_window(&self, rules: &Rules) -> u64 {
        let takes_votes = matches!(self.kind, StepKind::Votes | StepKind::VotesAgain);
        if takes_votes { rules.round_window } else { 0 }
    }

    /// The demand of this step from a peer.
    pub(super) fn demand(&self, seat: u8) -> Duty {
        Duty::Demand { seat, previous: self.history.last().cloned().unwrap_or_default() }
    }
}

impl Worker {
    /// Where it stands.
    pub fn progress(&self) -> Progress {
        let Some(ledger) = &self.ledger else {
            // Peers are asked while inputs are open, so that one which leaves before they close holds up nobody's signing.
            let unheard = self.recall.unheard(self.survey.seats().collect(), self.seat);
            let inputs = Round::inputs(self.survey.clone());
            return Progress {
                unheard: unheard.iter().collect(),
                sources: unheard,
                max_batch_bytes: inputs.max_batch_bytes(),
                round: Some(Arc::new(inputs)),
                ..Progress::default()
            };
        };
        let seated = ledger.attempt().seated;
        let active = self.is_reading(ledger) && !ledger.is_over();
        let signing = active && self.stop.is_none();
        let only_if = |holds: bool, seats: SeatSet| if holds { seats } else { SeatSet::default() };
        let missing = self.trusted(ledger).without(self.vetted.keys().copied());
        let listens = active && (!missing.is_empty() || self.stop.is_some());
        let is_waiting = signing && self.is_idle && !missing.contains(self.seat);
        let collection = ledger.task().collection();
        let is_count = |opened: &&Opened| matches!(opened, Opened::Count { .. });
        Progress {
            step: ledger.step(),
            kind: ledger.kind(),
            round: collection.map(|c| c.round.clone()).filter(|round| signing && round.number > 0),
            question: self.asking.question().cloned(),
            missing: only_if(active, missing).iter().collect(),
            max_batch_bytes: ledger.max_batch_bytes(),
            unheard: only_if(signing, self.recall.unheard(seated, self.seat)).iter().collect(),
            history: ledger.history().to_vec(),
            count: ledger.count(),
            counts: ledger.opened().iter().filter(is_count).cloned().collect(),
            outcome: ledger.outcome().cloned(),
            finished: ledger.is_over() && ledger.outcome().is_some(),
            stop: self.stop.clone(),
            sources: only_if(listens, seated.without([self.seat])),
            awaited: only_if(is_waiting, missing),
            leeway: self.effort.leeway(ledger),
            faulty: self.faulty.without([self.seat]),
            evidence: self.evidence.clone(),
        }
    }

    /// After a stop, a worker in a quorum committee reads on. The honest ones may each have stopped
    /// over another peer, and would otherwise never object to the same one.
    pub(super) fn is_reading(&self, ledger: &Ledger) -> bool {
        ledger.attempt().seated.contains(self.seat)
            && (self.stop.is_none() || self.survey.has_quorum())
    }

    /// The seats whose batches are still worth reading.
    pub(super) fn trusted(&self, ledger: &Ledger) -> SeatSet {
        ledger.attempt().seated.without(self.faulty.iter())
    }
}
