//! The public state of a survey: a function of its batches alone, the same for every worker and watcher.
//!
//! The ledger decides what each step must hold and what is decrypted. Nobody's word is taken for either.

mod admission;
mod collection;
mod opened;
mod opening;
mod pool;
mod reader;
mod shuffled;
mod sums;
mod tally;
mod task;

use std::collections::BTreeSet;
use std::sync::Arc;

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolStruct;
use blindrank_crypto::{Ciphertext, Head, ShuffleHop};

pub(crate) use collection::Collection;
pub use opened::Opened;
pub(crate) use pool::{Columns, Part, Pool};
pub use reader::Flaw;
pub(crate) use reader::{Group, Reader, Vetted};
pub use tally::split_leak_bits;
pub(crate) use tally::{Column, descend};
pub(crate) use task::{Impossible, Task};

use self::admission::{Inputs, admit};
use self::shuffled::Shuffled;
use self::tally::Tally;
use crate::batch::{Header, Manifest, Outcome, SignedHeader, StepKind};
use crate::keccak;
use crate::round::Round;
use crate::seating::{Attempt, Pin};
use crate::spec::Mode;
use crate::survey::Survey;
use crate::view::Roster;

/// What a search comes to.
struct Conclusion {
    values: Vec<String>,
    rounds: u32,
    absent: BTreeSet<Address>,
    /// Whether every group had too few values, so that none counts.
    is_withheld: bool,
}

impl Conclusion {
    /// With nothing asked of contributors but their inputs.
    fn of(values: Vec<String>) -> Conclusion {
        Conclusion { values, rounds: 1, absent: BTreeSet::new(), is_withheld: false }
    }
}

/// A way of getting the counts that the search needs, step by step.
trait Counting: Send + Sync {
    fn task(&self) -> Task<'_>;

    /// Takes that task's batches, and adds what they decrypt to `opened`.
    fn apply(
        &mut self,
        batches: Vec<Vetted>,
        opened: &mut Vec<Opened>,
    ) -> Result<Option<Conclusion>, Impossible>;

    /// How many messages have been asked of a contributor, its input included.
    fn rounds(&self) -> u32;

    /// Whether the task must wait for the checks that `split` has put off.
    fn needs_every_check(&self) -> bool;
}

enum Stage {
    Admission(Collection),
    Pin(B256, Arc<Pool>),
    Search(Box<dyn Counting>),
    Result(Outcome),
    /// After the result, or after a step that could not be applied.
    Over(Option<Outcome>),
}

impl Stage {
    fn search(counting: impl Counting + 'static) -> Stage {
        Stage::Search(Box::new(counting))
    }
}

/// One attempt's transcript so far, applied.
pub struct Ledger {
    pub(crate) survey: Arc<Survey>,
    roster: Arc<Roster>,
    attempt: Attempt,
    stage: Stage,
    history: Vec<Vec<SignedHeader>>,
    inputs: Option<Inputs>,
    /// Kept by a quorum committee, whose next attempt may search it again.
    pool: Option<Arc<Pool>>,
    opened: Vec<Opened>,
}

impl Ledger {
    /// The state before an attempt that collects the inputs. `roster` is as it stood when they closed.
    pub(crate) fn new(survey: Arc<Survey>, roster: Arc<Roster>, attempt: Attempt) -> Ledger {
        let inputs = Round::new(survey.clone(), attempt.seated, 0, None);
        Ledger {
            stage: Stage::Admission(Collection::new(inputs)),
            survey,
            roster,
            attempt,
            history: Vec::new(),
            inputs: None,
            pool: None,
            opened: Vec::new(),
        }
    }

    /// Leaves this attempt for the next. That collects the inputs again, unless they were pinned before
    /// it: then the workers alone search those. `false` if this ledger does not hold them.
    pub(crate) fn restart(&mut self, next: Attempt, pin: Option<Pin>) -> bool {
        let Some(pin) = pin.filter(|pin| pin.attempt < next.number) else {
            *self = Ledger::new(self.survey.clone(), self.roster.clone(), next);
            return true;
        };
        let Some(pool) = self.pool.clone().filter(|_| self.inputs_hash() == Some(pin.hash)) else {
            return false;
        };
        (self.attempt, self.history, self.opened) = (next, Vec::new(), Vec::new());
        self.stage = self.search(pool, false);
        true
    }

    /// Applies each seated worker's batch, in seat order. Masks and shares must have had their proofs checked.
    pub(crate) fn advance(&mut self, batches: Vec<Vetted>) -> Result<(), Impossible> {
        self.history.push(batches.iter().map(|batch| batch.signed).collect());
        self.stage = match std::mem::replace(&mut self.stage, Stage::Over(None)) {
            Stage::Admission(mut collection) => match collection.apply(batches) {
                Some(brought) => self.admitted(admit(&self.survey, brought)),
                None => Stage::Admission(collection),
            },
            Stage::Pin(_, pool) => self.search(pool, true),
            Stage::Search(mut counting) => match counting.apply(batches, &mut self.opened)? {
                Some(conclusion) => self.result(conclusion),
                None => Stage::Search(counting),
            },
            Stage::Result(outcome) => Stage::Over(Some(outcome)),
            over @ Stage::Over(_) => over,
        };
        Ok(())
    }

    fn admitted(&mut self, (inputs, pool): (Inputs, Arc<Pool>)) -> Stage {
        let Inputs { count, hash, .. } = *self.inputs.insert(inputs);
        if count < self.survey.rules.min_values.max(1) {
            self.result(Conclusion::of(Vec::new()))
        } else if self.survey.has_quorum() {
            self.pool = Some(pool.clone());
            Stage::Pin(hash, pool)
        } else {
            self.search(pool, true)
        }
    }

    fn search(&self, pool: Arc<Pool>, may_ask: bool) -> Stage {
        let (survey, seated) = (self.survey.clone(), self.attempt.seated);
        let begun = match survey.spec.mode {
            Mode::Shuffled => Shuffled::begin(survey, seated, &pool).map(Stage::search),
            mode => Tally::begin(survey, seated, pool, may_ask && mode == Mode::Interactive)
                .map(Stage::search),
        };
        begun.unwrap_or_else(|conclusion| self.result(conclusion))
    }

    fn result(&self, Conclusion { values, rounds, absent, is_withheld }: Conclusion) -> Stage {
        let mut absentees = Vec::new();
        for index in absent.iter().filter_map(|author| self.roster.deposits.get(author)) {
            absentees.resize(absentees.len().max(*index as usize / 8 + 1), 0);
            absentees[*index as usize / 8] |= 1 << (index % 8);
        }
        let count = self.count().filter(|_| !is_withheld).unwrap_or(0);
        Stage::Result(Outcome { count, rounds, values, absentees: absentees.into() })
    }

    /// The attempt that it follows.
    pub fn attempt(&self) -> Attempt {
        self.attempt
    }

    /// The step whose batches are awaited.
    pub fn step(&self) -> u32 {
        self.attempt.steps().start + self.history.len() as u32
    }

    /// What they must hold.
    pub fn kind(&self) -> StepKind {
        self.task().kind()
    }

    pub(crate) fn task(&self) -> Task<'_> {
        match &self.stage {
            Stage::Admission(collection) => Task::Collect(collection),
            Stage::Pin(hash, _) => Task::Endorse(StepKind::Pin, *hash),
            Stage::Search(counting) => counting.task(),
            Stage::Result(_) | Stage::Over(_) => Task::Endorse(
                StepKind::Result,
                self.outcome().map(Outcome::hash).unwrap_or_default(),
            ),
        }
    }

    /// Whether a worker may sign this step only once it has checked every proof so far.
    pub(crate) fn needs_every_check(&self) -> bool {
        match &self.stage {
            Stage::Admission(_) => false,
            Stage::Search(counting) => counting.needs_every_check(),
            Stage::Pin(..) | Stage::Result(_) | Stage::Over(_) => true,
        }
    }

    /// Whether no further step will be taken.
    pub fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Over(_))
    }

    /// The result, once the search has ended.
    pub fn outcome(&self) -> Option<&Outcome> {
        match &self.stage {
            Stage::Result(outcome) | Stage::Over(Some(outcome)) => Some(outcome),
            _ => None,
        }
    }

    /// Every seated worker's header for each finished step of this attempt.
    pub fn history(&self) -> &[Vec<SignedHeader>] {
        &self.history
    }

    /// Everything decrypted so far in this attempt.
    pub fn opened(&self) -> &[Opened] {
        &self.opened
    }

    /// How many values were admitted, once the inputs are in.
    pub fn count(&self) -> Option<u32> {
        self.inputs.as_ref().map(|inputs| inputs.count)
    }

    /// How many of this contributor's values were admitted, once the inputs are in.
    pub fn admitted_from(&self, author: &Address) -> Option<u32> {
        self.inputs.as_ref().map(|inputs| inputs.admitted.get(author).copied().unwrap_or(0))
    }

    /// The hash of the admitted inputs, once they are in. It is what a quorum committee pins.
    pub fn inputs_hash(&self) -> Option<B256> {
        self.inputs.as_ref().map(|inputs| inputs.hash)
    }

    /// How many messages have been asked of a contributor in this attempt, its input included.
    pub fn rounds(&self) -> u32 {
        match &self.stage {
            Stage::Search(counting) => counting.rounds(),
            _ => self.outcome().map_or(1, |outcome| outcome.rounds),
        }
    }

    fn previous(&self) -> B256 {
        let hash = |headers: &Vec<SignedHeader>| {
            let hashes: Vec<_> =
                headers.iter().map(|signed| signed.header.eip712_hash_struct().0).collect();
            keccak(&[hashes.as_flattened()])
        };
        self.history.last().map(hash).unwrap_or_default()
    }

    /// The head of one of `seat`'s own records in this step, and the ciphertexts that it must be about.
    pub(crate) fn record(&self, seat: u8, at: usize) -> Option<(Head, &[Ciphertext])> {
        let head = Head {
            kind: self.task().record_kind()?,
            author: (*self.survey.workers.get(usize::from(seat))?).into(),
            index: at as u32,
            level: seat,
            path: self.step().into(),
        };
        Some((head, self.task().statement(seat, at)?))
    }

    /// The most bytes that one batch of this step can have.
    pub fn max_batch_bytes(&self) -> u64 {
        let task = self.task();
        match (task, task.record_kind()) {
            (Task::Collect(collection), _) => collection.round.max_batch_bytes(),
            (Task::Shuffle(turn), _) => turn.len(&self.survey.key) as u64,
            (_, Some(kind)) => {
                let most = self.attempt.seated.iter().map(|seat| task.record_count(seat)).max();
                (most.unwrap_or(0) * self.survey.key.fresh_len(kind)) as u64
            }
            _ => 0,
        }
    }

    /// The shuffle that `seat` owes in this step, if it owes one: what binds its proof, and the rows.
    pub(crate) fn shuffle_by(&self, seat: u8) -> Option<(ShuffleHop, &Columns)> {
        let Task::Shuffle(turn) = self.task() else { return None };
        (turn.seat == seat).then_some((ShuffleHop { step: self.step(), seat }, turn.columns))
    }

    /// The header that `seat` would sign over these pages in this step. No proof is checked.
    pub fn header_for(&self, seat: u8, pages: &[Vec<u8>]) -> Result<Header, Flaw> {
        let mut reader = Reader::new(self, seat);
        for page in pages {
            reader.page(Manifest::page_hash(page), page)?;
        }
        Ok(reader.header())
    }
}
