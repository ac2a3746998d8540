//! One round of contributors' messages: what it expects, and how a message becomes whole records.
//!
//! A message omits every ciphertext that came before it. The receiver puts its own copies back and
//! checks the signature over the result, so a proof about any other ciphertext cannot even be read.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy_primitives::B256;
use blindrank_crypto::{Ciphertext, Head, Kind, Record};
use num_bigint::BigUint;
use rayon::prelude::*;

use crate::identity::Signature;
use crate::keccak;
use crate::ledger::{Column, Part, Pool, descend};
use crate::message::{ENVELOPE_BYTES, Message, PartId, part_values};
use crate::seating::SeatSet;
use crate::survey::Survey;
use crate::tree::Node;

/// Enough messages to fill a kernel's lanes with their signatures, or with one record each.
const DECODED_TOGETHER: usize = 8;

/// Why a message is not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Refusal {
    #[error("the message is for another round")]
    Round,
    #[error("the message's length, part or count of values is not what this round takes")]
    Shape,
    #[error(
        "these values are not being asked for votes: they were not admitted, or the workers have taken over after a missed round"
    )]
    NotAsked,
    #[error("the signature is not its author's, over these records in this survey")]
    Signature,
    #[error("a proof in the message is invalid, or was made for another author or survey")]
    Proof,
}

/// One round of a survey. Inputs are round 0.
pub struct Round {
    pub(crate) survey: Arc<Survey>,
    pub(crate) number: u32,
    pub(crate) ballot: Option<Ballot>,
    /// Who shares the bringing of its messages.
    pub(crate) seated: SeatSet,
    /// The lengths of one value's records in a message.
    record_lens: Vec<usize>,
    /// Hashes of the digests, signatures and authors that were found to match. A message comes by
    /// twice, from its author and in a batch, and recovering its signer is dear.
    signed: Mutex<HashSet<B256>>,
}

/// What a round of votes asks, and of whom.
pub(crate) struct Ballot {
    pub(crate) nodes: Vec<Node>,
    pub(crate) voters: BTreeMap<PartId, Part>,
    pub(crate) pool: Arc<Pool>,
    /// For the nodes whose parent is not among `nodes`.
    pub(crate) indicators: BTreeMap<Node, Column>,
}

/// The records of a message whose signature holds. Their proofs are not yet checked.
pub(crate) struct Expanded {
    pub(crate) records: Vec<Record>,
    pub(crate) hashes: Vec<B256>,
    /// The new ciphertext of each record; `None` if any is malformed.
    pub(crate) outputs: Option<Vec<Ciphertext>>,
}

type Piece<'a> = (&'a [u8], Option<Ciphertext>);

/// Rebuilds the records of one message, in order.
struct Unpacker<'a> {
    survey: &'a Survey,
    message: &'a Message,
    /// Each record's fresh part, and its new ciphertext unless that is malformed.
    rest: std::vec::IntoIter<Piece<'a>>,
    records: Vec<Record>,
    outputs: Vec<Ciphertext>,
    well_formed: bool,
}

impl Unpacker<'_> {
    /// Takes the next record, and returns its new ciphertext.
    fn next(
        &mut self,
        kind: Kind,
        index: u32,
        node: Node,
        known: &[&Ciphertext],
    ) -> Option<Ciphertext> {
        let key = &self.survey.key;
        let (fresh, output) = self.rest.next()?;
        let head = Head {
            kind,
            author: self.message.id.author.into(),
            index,
            level: node.level,
            path: node.path,
        };
        self.records.push(key.rebuild(head, known, fresh));
        self.well_formed &= output.is_some();
        // Go on with a stand-in: only a batch whose root is rebuilt can be held against its signer.
        self.outputs.push(output.unwrap_or_else(|| key.constant(0)));
        self.outputs.last().cloned()
    }

    fn inputs(&mut self) -> Option<()> {
        let row = self.survey.row();
        for index in part_values(self.message.total, self.message.id.part) {
            let first = self.outputs.len();
            // 2v, and its highest power so far.
            let mut powers: Option<[Ciphertext; 2]> = None;
            for (kind, node) in row.cells() {
                if kind == Kind::Power {
                    let [doubled, power] = powers.take().unwrap_or_else(|| {
                        let signs = &self.outputs[first..][row.signs.clone()];
                        let doubled = doubled_sum(self.survey, signs, 1);
                        [doubled.clone(), doubled]
                    });
                    let next = self.next(kind, index, node, &[&doubled, &power])?;
                    powers = Some([doubled, next]);
                } else {
                    self.next(kind, index, node, &[])?;
                }
            }
        }
        Some(())
    }

    fn votes(&mut self, ballot: &Ballot, part: &Part) -> Option<()> {
        // The indicators and votes of this message's own nodes, from which deeper ones follow.
        let mut cast: BTreeMap<Node, (Vec<Ciphertext>, Vec<Ciphertext>)> = BTreeMap::new();
        for &node in &ballot.nodes {
            let indicators = match cast.get(&node.parent()) {
                Some((indicators, votes)) => {
                    descend(&self.survey.key, indicators, votes, node.is_upper())?
                }
                None => ballot.indicators.get(&node)?[part.values.clone()].to_vec(),
            };
            let signs = &ballot.pool.columns[usize::from(node.level)][part.values.clone()];
            let indices = part_values(part.total, self.message.id.part);
            let votes = indices
                .zip(signs)
                .zip(&indicators)
                .map(|((index, y), x)| self.next(Kind::Vote, index, node, &[y, x]));
            let votes = votes.collect::<Option<_>>()?;
            cast.insert(node, (indicators, votes));
        }
        Some(())
    }
}

/// Σ 2v over `count` values, from the sum of their signs at each level: 2v = span + Σ w_l·s_l.
pub(crate) fn doubled_sum(survey: &Survey, signs: &[Ciphertext], count: u64) -> Ciphertext {
    let (key, tree) = (&survey.key, survey.tree);
    let weights: Vec<_> =
        (0..tree.levels()).map(|level| BigUint::from(tree.weight(level))).collect();
    let weighted = key.weigh(&[signs.iter().collect()], &weights);
    key.sum(weighted.iter().chain([&key.constant(u128::from(tree.span()) * u128::from(count))]))
}

impl Round {
    /// Round 0.
    pub fn inputs(survey: Arc<Survey>) -> Round {
        let seated = survey.whole_attempt().seated;
        Round::new(survey, seated, 0, None)
    }

    pub(crate) fn new(
        survey: Arc<Survey>,
        seated: SeatSet,
        number: u32,
        ballot: Option<Ballot>,
    ) -> Round {
        let kinds: Vec<_> = match &ballot {
            Some(ballot) => vec![Kind::Vote; ballot.nodes.len()],
            None => survey.row().cells().map(|(kind, _)| kind).collect(),
        };
        let record_lens = kinds.into_iter().map(|kind| survey.key.fresh_len(kind)).collect();
        Round { survey, seated, number, ballot, record_lens, signed: Mutex::default() }
    }

    /// Its number.
    pub fn number(&self) -> u32 {
        self.number
    }

    fn value_len(&self) -> usize {
        self.record_lens.iter().sum()
    }

    /// The most bytes that one worker's batch can have.
    pub(crate) fn max_batch_bytes(&self) -> u64 {
        let values = self
            .ballot
            .as_ref()
            .map_or(self.survey.rules.max_values as usize, |ballot| ballot.pool.count());
        (values * (ENVELOPE_BYTES + self.value_len())) as u64
    }

    /// The whole records that a message's signature covers. Their proofs are not checked.
    pub fn records(&self, message: &Message) -> Result<Vec<Record>, Refusal> {
        let mut records = Vec::new();
        for expanded in self.expand_run(std::slice::from_ref(message)) {
            records.extend(expanded?.records);
        }
        Ok(records)
    }

    pub(crate) fn expand_all(&self, messages: &[Message]) -> Vec<Result<Expanded, Refusal>> {
        messages.par_chunks(DECODED_TOGETHER).flat_map_iter(|run| self.expand_run(run)).collect()
    }

    fn expand_run(&self, messages: &[Message]) -> Vec<Result<Expanded, Refusal>> {
        let split: Vec<_> = messages.iter().map(|message| self.split(message)).collect();
        let places: Vec<_> = split.iter().flatten().flatten().map(|fresh| (*fresh, 0)).collect();
        let mut outputs = self.survey.key.elements_at(&places).into_iter();
        let unpack = |(message, fresh): (&Message, Result<Vec<&[u8]>, Refusal>)| {
            self.unpack(message, fresh?.into_iter().zip(&mut outputs).collect())
        };
        let mut expanded: Vec<_> = messages.iter().zip(split).map(unpack).collect();
        self.check_signatures(messages, &mut expanded);
        expanded
    }

    fn signed(&self) -> MutexGuard<'_, HashSet<B256>> {
        self.signed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Refuses each message whose author has not signed its records.
    fn check_signatures(&self, messages: &[Message], expanded: &mut [Result<Expanded, Refusal>]) {
        let (mut unknown, mut signatures) = (Vec::new(), Vec::new());
        for (message, verdict) in messages.iter().zip(expanded) {
            let Ok(Expanded { hashes, .. }) = verdict else { continue };
            let digest = self.survey.domain.digest(&message.typed(&self.survey, hashes));
            let claim = keccak(&[&digest.0, &message.signature.0.0, message.id.author.as_slice()]);
            if !self.signed().contains(&claim) {
                unknown.push((message.id.author, claim, verdict));
                signatures.push((message.signature, digest));
            }
        }
        let signers = Signature::signers(&signatures);
        let mut signed = self.signed();
        for ((author, claim, verdict), signer) in unknown.into_iter().zip(signers) {
            if signer != Some(author) {
                *verdict = Err(Refusal::Signature);
            } else if signed.len() < self.survey.rules.max_values as usize {
                signed.insert(claim);
            }
        }
    }

    /// The fresh part of each record.
    fn split<'a>(&self, message: &'a Message) -> Result<Vec<&'a [u8]>, Refusal> {
        if message.round != self.number {
            return Err(Refusal::Round);
        }
        let values = message.values() as usize;
        if values == 0
            || message.total > self.survey.max_each()
            || message.fresh.len() != values * self.value_len()
        {
            return Err(Refusal::Shape);
        }
        let mut rest = &message.fresh[..];
        let lens = std::iter::repeat_n(&self.record_lens, values).flatten();
        lens.map(|len| rest.split_off(..*len).ok_or(Refusal::Shape)).collect()
    }

    /// Rebuilds a message's records. Its signature is not yet checked.
    fn unpack(&self, message: &Message, pieces: Vec<Piece<'_>>) -> Result<Expanded, Refusal> {
        let survey = &*self.survey;
        let (records, outputs) = (Vec::new(), Vec::new());
        let mut unpacker = Unpacker {
            survey,
            message,
            rest: pieces.into_iter(),
            records,
            outputs,
            well_formed: true,
        };
        let unpacked = match &self.ballot {
            None => unpacker.inputs(),
            Some(ballot) => {
                let part =
                    ballot.voters.get(&message.id).filter(|part| part.total == message.total);
                unpacker.votes(ballot, part.ok_or(Refusal::NotAsked)?)
            }
        };
        unpacked.ok_or(Refusal::Shape)?;
        let Unpacker { records, outputs, well_formed, .. } = unpacker;
        let hashes: Vec<_> = records.iter().map(|record| keccak(&[record.as_ref()])).collect();
        Ok(Expanded { records, hashes, outputs: well_formed.then_some(outputs) })
    }
}
