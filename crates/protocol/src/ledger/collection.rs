//! Gathering the contributors' messages of one round, in up to two passes.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy_primitives::B256;
use blindrank_crypto::Ciphertext;

use super::Vetted;
use crate::batch::StepKind;
use crate::message::PartId;
use crate::round::Round;

/// What one message added.
pub(crate) struct Taken {
    pub(crate) total: u32,
    pub(crate) outputs: Vec<Ciphertext>,
    /// The hash of its records' hashes.
    pub(crate) digest: B256,
    /// Who brought it, and when.
    pub(crate) seat: u8,
    pub(crate) second_pass: bool,
}

pub(crate) struct Collection {
    pub(crate) round: Arc<Round>,
    pub(crate) second_pass: bool,
    taken: BTreeMap<PartId, Taken>,
}

impl Collection {
    pub(super) fn new(round: Round) -> Collection {
        Collection { round: Arc::new(round), second_pass: false, taken: BTreeMap::new() }
    }

    pub(super) fn kind(&self) -> StepKind {
        match (self.round.number, self.second_pass) {
            (0, false) => StepKind::Inputs,
            (0, true) => StepKind::InputsAgain,
            (_, false) => StepKind::Votes,
            (_, true) => StepKind::VotesAgain,
        }
    }

    /// Whether `seat` may bring this part's message in this pass.
    pub(crate) fn takes(&self, seat: u8, part: PartId) -> bool {
        if self.second_pass {
            !self.taken.contains_key(&part)
        } else {
            self.round.seated.responsible(part) == seat
        }
    }

    /// Returns the round's messages, unless another pass is due.
    pub(super) fn apply(&mut self, batches: Vec<Vetted>) -> Option<BTreeMap<PartId, Taken>> {
        // Of duplicates, the lowest seat's is kept.
        for (id, taken) in batches.into_iter().flat_map(|batch| batch.messages) {
            self.taken.entry(id).or_insert(taken);
        }
        // Nobody knows what inputs to expect, so those always get a second pass.
        let expected = self.round.ballot.as_ref().map(|ballot| ballot.voters.len());
        let is_over = self.second_pass || expected == Some(self.taken.len());
        self.second_pass = true;
        is_over.then(|| std::mem::take(&mut self.taken))
    }
}
