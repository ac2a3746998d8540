//! The seam between the ledger's stages and everything that reads or makes a batch: a stage says what
//! its step must hold as a [`Task`], and is then handed the vetted batches.

use std::ops::Range;

use alloy_primitives::B256;
use blindrank_crypto::{Ciphertext, Kind, PublicKey};

use super::collection::Collection;
use super::opening::Targets;
use super::pool::Columns;
use crate::batch::StepKind;
use crate::seating::SeatSet;

/// A plaintext that valid records cannot give. Somebody has signed a forged one.
#[derive(Debug)]
pub(crate) struct Impossible;

/// One pass of (sign, indicator) pairs by the seated workers.
#[derive(Clone, Copy)]
pub(crate) struct Hop<'a> {
    pub(super) pairs: &'a [[Ciphertext; 2]],
    pub(super) seated: SeatSet,
    /// How many workers have masked each pair before.
    pub(super) done: usize,
}

impl Hop<'_> {
    /// The pairs that `seat` masks. Each starts on its own slice, so all are busy at once.
    pub(super) fn slice(&self, seat: u8) -> Range<usize> {
        let Some(rank) = self.seated.rank(seat) else { return 0..0 };
        let (workers, pairs) = (self.seated.len(), self.pairs.len());
        let slice = (rank + workers - self.done) % workers;
        slice * pairs / workers..(slice + 1) * pairs / workers
    }
}

/// One worker's turn to shuffle.
#[derive(Clone, Copy)]
pub(crate) struct Turn<'a> {
    pub(super) seat: u8,
    pub(super) columns: &'a Columns,
}

impl Turn<'_> {
    /// The bytes of the new rows and their proof.
    pub(super) fn len(&self, key: &PublicKey) -> usize {
        key.shuffle_len(self.columns[0].len(), self.columns.len()).unwrap_or(0)
    }
}

/// What every seated worker's batch must hold in one step.
#[derive(Clone, Copy)]
pub(crate) enum Task<'a> {
    /// Contributors' messages.
    Collect(&'a Collection),
    /// A mask of each pair in its slice.
    Mask(Hop<'a>),
    /// From one seat a shuffle, which is no record, and from the others nothing.
    Shuffle(Turn<'a>),
    /// A decryption share of each target.
    Decrypt(StepKind, &'a Targets),
    /// No records, and this hash in place of their root.
    Endorse(StepKind, B256),
}

impl<'a> Task<'a> {
    pub(crate) fn kind(self) -> StepKind {
        match self {
            Task::Collect(collection) => collection.kind(),
            Task::Mask(_) => StepKind::Mask,
            Task::Shuffle(_) => StepKind::Shuffle,
            Task::Decrypt(kind, _) | Task::Endorse(kind, _) => kind,
        }
    }

    pub(crate) fn collection(self) -> Option<&'a Collection> {
        match self {
            Task::Collect(collection) => Some(collection),
            _ => None,
        }
    }

    /// The kind of the workers' own records, if they make any.
    pub(crate) fn record_kind(self) -> Option<Kind> {
        match self {
            Task::Mask(_) => Some(Kind::Mask),
            Task::Decrypt(..) => Some(Kind::Share),
            Task::Collect(_) | Task::Shuffle(_) | Task::Endorse(..) => None,
        }
    }

    /// How many of those `seat` must make.
    pub(crate) fn record_count(self, seat: u8) -> usize {
        match self {
            Task::Mask(hop) => hop.slice(seat).len(),
            Task::Decrypt(_, targets) => targets.len(),
            Task::Collect(_) | Task::Shuffle(_) | Task::Endorse(..) => 0,
        }
    }

    /// The ciphertexts that one of them must be about.
    pub(super) fn statement(self, seat: u8, at: usize) -> Option<&'a [Ciphertext]> {
        match self {
            Task::Mask(hop) => Some(&hop.pairs[hop.slice(seat).nth(at)?]),
            Task::Decrypt(_, targets) => targets.get(at).map(std::slice::from_ref),
            Task::Collect(_) | Task::Shuffle(_) | Task::Endorse(..) => None,
        }
    }
}
