//! What contributors and workers say to each other.

use std::ops::Range;

use alloy_primitives::{Address, B256, FixedBytes};
use blindrank_crypto::Record;
use serde::{Deserialize, Serialize};

use crate::identity::{Identity, Signature};
use crate::search::MAX_QUESTION_NODES;
use crate::survey::Survey;
use crate::tree::Node;
use crate::{keccak, merkle};

/// A dataset travels in parts of this many values, so that no message is large.
pub(crate) const PART_VALUES: u32 = 16;
/// No message is longer: 16 values of 67 records, under a 3072-bit key, take 3.0 MB.
pub const MAX_MESSAGE_BYTES: usize = 3 << 20;
/// The bytes of a message before its records.
pub(crate) const ENVELOPE_BYTES: usize = 20 + 4 * 4 + 65;

/// The EIP-712 types.
pub(crate) mod typed {
    alloy_sol_types::sol! {
        struct Message { bytes32 survey; uint32 round; uint32 total; uint32 part; bytes32 root; uint32 count; }
        struct Question { bytes32 survey; uint32 round; uint8[] levels; uint64[] paths; }
        struct Receipt { bytes32 survey; bytes32 message; }
    }
}

/// Up to 16 consecutive values of one contributor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PartId {
    /// The contributor.
    pub author: Address,
    /// Which part, from 0.
    pub part: u32,
}

/// The indices of the values in one part of `total`; empty if there is no such part.
pub(crate) fn part_values(total: u32, part: u32) -> Range<u32> {
    let first = part.saturating_mul(PART_VALUES).min(total);
    first..first.saturating_add(PART_VALUES).min(total)
}

/// A contributor's records for one part in one round, without what the workers already have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub(crate) id: PartId,
    pub(crate) round: u32,
    /// How many values the contributor has in all.
    pub(crate) total: u32,
    pub(crate) signature: Signature,
    pub(crate) fresh: Vec<u8>,
}

impl Message {
    /// Signs whole records, statements included. A contributor that signs an invalid one can lose its deposit.
    pub fn new(
        survey: &Survey,
        author: &Identity,
        round: u32,
        total: u32,
        part: u32,
        records: &[Record],
    ) -> Message {
        let hashes: Vec<_> = records.iter().map(|record| keccak(&[record.as_ref()])).collect();
        let mut message = Message {
            id: PartId { author: author.address(), part },
            round,
            total,
            signature: Signature(FixedBytes::ZERO),
            fresh: records.iter().map(Record::fresh).collect::<Vec<_>>().concat(),
        };
        message.signature = author.sign(&survey.domain.digest(&message.typed(survey, &hashes)));
        message
    }

    pub(crate) fn typed(&self, survey: &Survey, record_hashes: &[B256]) -> typed::Message {
        let (root, count) = (merkle::root(record_hashes), record_hashes.len() as u32);
        typed::Message {
            survey: survey.id,
            round: self.round,
            total: self.total,
            part: self.id.part,
            root,
            count,
        }
    }

    /// Whose it claims to be.
    pub fn id(&self) -> PartId {
        self.id
    }

    /// Its round; inputs are round 0.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// How many values its author says that it has in all.
    pub fn total(&self) -> u32 {
        self.total
    }

    /// How many values it covers.
    pub fn values(&self) -> u32 {
        part_values(self.total, self.id.part).len() as u32
    }

    /// The hash of its bytes, which a receipt names.
    pub fn hash(&self) -> B256 {
        keccak(&[&self.envelope(), &self.fresh])
    }

    fn envelope(&self) -> Vec<u8> {
        let numbers =
            [self.round, self.total, self.id.part, self.fresh.len() as u32].map(u32::to_be_bytes);
        [self.id.author.as_slice(), numbers.as_flattened(), self.signature.0.as_slice()].concat()
    }

    /// `author ‖ round ‖ total ‖ part ‖ length ‖ signature ‖ records`
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.envelope()[..], &self.fresh].concat()
    }

    /// Exactly one message.
    pub fn from_bytes(mut bytes: &[u8]) -> Option<Message> {
        Message::take(&mut bytes).filter(|_| bytes.is_empty())
    }

    /// The messages of a page.
    pub(crate) fn split(mut page: &[u8]) -> Option<Vec<Message>> {
        std::iter::from_fn(|| (!page.is_empty()).then(|| Message::take(&mut page))).collect()
    }

    fn take(bytes: &mut &[u8]) -> Option<Message> {
        let author = Address::from_slice(bytes.split_off(..20)?);
        let mut number = || Some(u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?));
        let (round, total, part, length) = (number()?, number()?, number()?, number()?);
        let signature = Signature(FixedBytes::from_slice(bytes.split_off(..65)?));
        let fresh = bytes.split_off(..length as usize)?.to_vec();
        Some(Message { id: PartId { author, part }, round, total, signature, fresh })
    }
}

/// A worker's request for votes. One with no nodes says that no more will be asked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Question {
    /// The round, from 1.
    pub round: u32,
    /// The nodes to vote at.
    pub nodes: Vec<Node>,
    signature: Signature,
}

impl Question {
    fn digest(survey: &Survey, round: u32, nodes: &[Node]) -> B256 {
        let (levels, paths) = nodes.iter().map(|node| (node.level, node.path)).unzip();
        survey.domain.digest(&typed::Question { survey: survey.id, round, levels, paths })
    }

    pub(crate) fn new(
        survey: &Survey,
        worker: &Identity,
        round: u32,
        nodes: Vec<Node>,
    ) -> Question {
        Question { round, signature: worker.sign(&Question::digest(survey, round, &nodes)), nodes }
    }

    /// Whether the worker in `seat` asked it.
    pub fn is_from(&self, survey: &Survey, seat: u8) -> bool {
        let signer = self.signature.signer(&Question::digest(survey, self.round, &self.nodes));
        signer.is_some_and(|signer| survey.seat_of(signer) == Some(seat))
    }

    pub(crate) fn fits(&self, survey: &Survey) -> bool {
        self.round > 0
            && (1..=MAX_QUESTION_NODES).contains(&self.nodes.len())
            && self.nodes.iter().all(|node| survey.tree.takes_votes(*node))
    }
}

/// A worker's word that it has stored a message in time, and will bring it to the others if its
/// proofs hold and its dataset arrives whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    /// The message's hash.
    pub message: B256,
    signature: Signature,
    /// For an input, whether the worker now holds all of its dataset. It is not signed, and the first
    /// release does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub whole: Option<bool>,
}

impl Receipt {
    fn digest(survey: &Survey, message: B256) -> B256 {
        survey.domain.digest(&typed::Receipt { survey: survey.id, message })
    }

    /// Signs for the message with this hash.
    pub fn new(survey: &Survey, worker: &Identity, message: B256) -> Receipt {
        Receipt { message, signature: worker.sign(&Receipt::digest(survey, message)), whole: None }
    }

    /// Whether the worker in `seat` gave it.
    pub fn is_from(&self, survey: &Survey, seat: u8) -> bool {
        Receipt::are_from(&[*self], survey, seat) == [true]
    }

    /// The same for each of many, which is faster.
    pub fn are_from(receipts: &[Receipt], survey: &Survey, seat: u8) -> Vec<bool> {
        let signed =
            |receipt: &Receipt| (receipt.signature, Receipt::digest(survey, receipt.message));
        let signers = Signature::signers(&receipts.iter().map(signed).collect::<Vec<_>>());
        signers
            .into_iter()
            .map(|signer| signer.and_then(|s| survey.seat_of(s)) == Some(seat))
            .collect()
    }
}
