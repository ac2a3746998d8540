//! The public state of a survey: a function of its batches alone, the same for every worker and watcher.
//!
//! The ledger decides what each step must hold and what is decrypted. Nobody's word is taken for either.

mod admission;
mod advance;
mod exposure;
mod pool;
mod reader;
mod ring;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolStruct;
use blindrank_crypto::{Ciphertext, Expected, Head, Kind};

pub use exposure::split_leak_bits;
pub(crate) use pool::{Column, Part, Pool, descend};
pub use reader::Flaw;
pub(crate) use reader::{Group, Reader, Vetted};

use self::pool::Taken;
use self::ring::Ring;
use crate::batch::{Header, Manifest, Outcome, PAGE_BYTES, SignedHeader, StepKind};
use crate::keccak;
use crate::message::PartId;
use crate::moments::PowerSums;
use crate::round::Round;
use crate::search::Search;
use crate::survey::Survey;
use crate::tree::Node;
use crate::view::Roster;

/// A plaintext that the committee decrypted. There are no others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Opened {
    /// How the values divide at a node's threshold.
    Count {
        /// The node.
        node: Node,
        /// The greatest scaled value that goes down there.
        threshold: u64,
        /// How many of all the values do not lie above it.
        at_or_below: u64,
    },
    /// The sum of the scaled values to one power.
    PowerSum {
        /// The power.
        degree: u8,
        /// The sum, in decimal.
        sum: String,
    },
    /// Masked signs; `true` is +1.
    Coins(Vec<bool>),
}

/// The contributors' messages of one round, over its two passes.
pub(crate) struct Collection {
    pub(crate) round: Arc<Round>,
    pub(crate) second_pass: bool,
    taken: BTreeMap<PartId, Taken>,
}

impl Collection {
    fn begin(round: Round) -> Phase {
        Phase::Collect(Collection {
            round: Arc::new(round),
            second_pass: false,
            taken: BTreeMap::new(),
        })
    }

    /// Whether `seat` may bring this part's message in this pass.
    pub(crate) fn takes(&self, seat: u8, part: PartId) -> bool {
        if self.second_pass {
            !self.taken.contains_key(&part)
        } else {
            self.round.survey.responsible(part) == seat
        }
    }
}

type Targets = Vec<(Ciphertext, Expected)>;

pub(crate) enum Phase {
    Collect(Collection),
    Mask(Ring),
    Coins(Ring, Targets),
    /// The nodes' counts come first, then any power sums.
    Shares(Vec<Node>, Targets),
    Result(Outcome),
    /// After the result, or after a step that could not be applied.
    Over(Option<Outcome>),
}

/// A survey's transcript so far, applied.
pub struct Ledger {
    pub(crate) survey: Arc<Survey>,
    roster: Arc<Roster>,
    pub(crate) phase: Phase,
    /// Every seat's header for each finished step.
    history: Vec<Vec<SignedHeader>>,
    pool: Arc<Pool>,
    count: Option<u32>,
    /// How many values each contributor has in the pool.
    admitted: BTreeMap<Address, u32>,
    search: Option<Search>,
    sums: PowerSums,
    /// For the search's frontier.
    indicators: BTreeMap<Node, Column>,
    /// For each node that was asked and is not yet opened.
    votes: BTreeMap<Node, Vec<Option<Ciphertext>>>,
    /// The parts that still vote for themselves.
    voters: BTreeMap<PartId, Part>,
    absent: BTreeSet<Address>,
    rounds: u32,
    opened: Vec<Opened>,
    /// The size of all counts that have been opened, with those of the step under way.
    counted_bits: u64,
}

impl Ledger {
    /// The state before step 0. `roster` is as it stood when inputs closed.
    pub(crate) fn new(survey: Arc<Survey>, roster: Arc<Roster>) -> Ledger {
        Ledger {
            phase: Collection::begin(Round::inputs(survey.clone())),
            survey,
            roster,
            history: Vec::new(),
            pool: Arc::default(),
            count: None,
            admitted: BTreeMap::new(),
            search: None,
            sums: PowerSums(Vec::new()),
            indicators: BTreeMap::new(),
            votes: BTreeMap::new(),
            voters: BTreeMap::new(),
            absent: BTreeSet::new(),
            rounds: 1,
            opened: Vec::new(),
            counted_bits: 0,
        }
    }

    /// The step whose batches are awaited.
    pub fn step(&self) -> u32 {
        self.history.len() as u32
    }

    /// What they must hold.
    pub fn kind(&self) -> StepKind {
        match &self.phase {
            Phase::Collect(collection) => match (collection.round.number, collection.second_pass) {
                (0, false) => StepKind::Inputs,
                (0, true) => StepKind::InputsAgain,
                (_, false) => StepKind::Votes,
                (_, true) => StepKind::VotesAgain,
            },
            Phase::Mask(_) => StepKind::Mask,
            Phase::Coins(..) => StepKind::Coins,
            Phase::Shares(..) => StepKind::Shares,
            Phase::Result(_) | Phase::Over(_) => StepKind::Result,
        }
    }

    /// Whether no further step will be taken.
    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over(_))
    }

    /// The result, once the search has ended.
    pub fn outcome(&self) -> Option<&Outcome> {
        match &self.phase {
            Phase::Result(outcome) | Phase::Over(Some(outcome)) => Some(outcome),
            _ => None,
        }
    }

    /// Every seat's header for each finished step.
    pub fn history(&self) -> &[Vec<SignedHeader>] {
        &self.history
    }

    /// Everything decrypted so far.
    pub fn opened(&self) -> &[Opened] {
        &self.opened
    }

    /// How many values were admitted, once the inputs are in.
    pub fn count(&self) -> Option<u32> {
        self.count
    }

    /// How many of this contributor's values were admitted, once the inputs are in.
    pub fn admitted_from(&self, author: &Address) -> Option<u32> {
        self.count.map(|_| self.admitted.get(author).copied().unwrap_or(0))
    }

    /// How many messages have been asked of a contributor, its input included.
    pub fn rounds(&self) -> u32 {
        self.rounds
    }

    fn previous(&self) -> B256 {
        let hash = |headers: &Vec<SignedHeader>| {
            let hashes: Vec<_> =
                headers.iter().map(|signed| signed.header.eip712_hash_struct().0).collect();
            keccak(&[hashes.as_flattened()])
        };
        self.history.last().map(hash).unwrap_or_default()
    }

    /// The kind of the workers' own records in this step, if they make any.
    pub(crate) fn record_kind(&self) -> Option<Kind> {
        match self.phase {
            Phase::Mask(_) => Some(Kind::Mask),
            Phase::Coins(..) | Phase::Shares(..) => Some(Kind::Share),
            _ => None,
        }
    }

    /// How many records of its own `seat` must make in this step.
    pub(crate) fn tasks(&self, seat: u8) -> usize {
        match &self.phase {
            Phase::Mask(ring) => ring.slice(seat, self.survey.workers.len()).len(),
            Phase::Coins(_, targets) | Phase::Shares(_, targets) => targets.len(),
            _ => 0,
        }
    }

    /// The head of one of those records, and the ciphertexts that it must be about.
    pub(crate) fn task(&self, seat: u8, at: usize) -> Option<(Head, &[Ciphertext])> {
        let known: &[Ciphertext] = match &self.phase {
            Phase::Mask(ring) => {
                &ring.pairs[ring.slice(seat, self.survey.workers.len()).nth(at)?]
            }
            Phase::Coins(_, targets) | Phase::Shares(_, targets) => {
                std::slice::from_ref(&targets.get(at)?.0)
            }
            _ => return None,
        };
        let author = (*self.survey.workers.get(usize::from(seat))?).into();
        Some((
            Head {
                kind: self.record_kind()?,
                author,
                index: at as u32,
                level: seat,
                path: self.step().into(),
            },
            known,
        ))
    }

    /// The most bytes that one batch of this step can have.
    pub fn max_batch_bytes(&self) -> u64 {
        match (&self.phase, self.record_kind()) {
            (Phase::Collect(collection), _) => collection.round.max_batch_bytes(),
            (_, Some(kind)) => {
                let most = self.survey.seats().map(|seat| self.tasks(seat)).max().unwrap_or(0);
                (most * self.survey.key.fresh_len(kind)) as u64
            }
            _ => 0,
        }
    }

    fn max_pages(&self) -> usize {
        (self.max_batch_bytes() as usize).div_ceil(PAGE_BYTES / 2)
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
