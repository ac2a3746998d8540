//! The cheap checks, which every worker and watcher runs on every batch, one page at a time.

use std::collections::BTreeMap;

use alloy_primitives::B256;
use blindrank_crypto::{Ciphertext, Kind, Record, ShuffleHop};

use super::collection::Taken;
use super::{Collection, Columns, Ledger, Task};
use crate::batch::{Header, Manifest, SignedHeader, most_pages};
use crate::message::{Message, PartId};
use crate::round::Refusal;
use crate::survey::Survey;
use crate::{keccak, merkle};

/// A cheap check that a signed batch fails. Its signer is to blame, though only a malformed record
/// is something that the contract can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Flaw {
    #[error("it is not of the kind that this step takes")]
    Kind,
    #[error("it follows other headers than those of the step before")]
    Previous,
    #[error(
        "its pages are too long, or do not hold whole records, or not the number that the step takes"
    )]
    Framing,
    #[error("it holds a message out of order, or one that is not this worker's to bring")]
    Misplaced,
    #[error("it holds a message from someone who may not contribute")]
    Outsider,
    #[error("it holds a bad message: {0}")]
    Message(Refusal),
    #[error("its header is not about these records and the ciphertexts that came before them")]
    Root,
    #[error("it holds a malformed ciphertext")]
    Malformed,
    #[error("its proof of shuffle does not hold")]
    Shuffle,
}

/// Records that stand or fall together: one contributor's message, or a page of a worker's own.
pub(crate) struct Group {
    pub(crate) message: Option<Message>,
    pub(crate) records: Vec<Record>,
    /// The place of the first in its batch.
    pub(crate) first: usize,
}

/// A batch that has passed the cheap checks. The ledger advances on nothing else.
pub(crate) struct Vetted {
    pub(crate) signed: SignedHeader,
    pub(crate) bytes: u64,
    pub(super) messages: BTreeMap<PartId, Taken>,
    /// Two for each mask, or one for each share.
    pub(super) outputs: Vec<Ciphertext>,
    /// The new rows, if it was this seat's turn to shuffle.
    pub(super) shuffled: Option<Columns>,
}

impl Vetted {
    pub(crate) fn seat(&self) -> u8 {
        self.signed.header.seat
    }
}

/// Reads one seat's batch for the ledger's current step.
pub(crate) struct Reader<'a> {
    ledger: &'a Ledger,
    seat: u8,
    bytes: u64,
    pub(crate) hashes: Vec<B256>,
    pages: Vec<B256>,
    messages: BTreeMap<PartId, Taken>,
    outputs: Vec<Ciphertext>,
    shuffle: Vec<u8>,
    values: u64,
    well_formed: bool,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(ledger: &'a Ledger, seat: u8) -> Reader<'a> {
        let (hashes, pages, messages, outputs) = Default::default();
        Reader {
            ledger,
            seat,
            bytes: 0,
            hashes,
            pages,
            messages,
            outputs,
            shuffle: Vec::new(),
            values: 0,
            well_formed: true,
        }
    }

    /// The checks that need no page. A batch that fails one cannot be read against this ledger.
    pub(crate) fn precheck(ledger: &Ledger, manifest: &Manifest) -> Result<(), Flaw> {
        let header = &manifest.signed.header;
        if header.previous != ledger.previous() {
            Err(Flaw::Previous)
        } else if header.kind != ledger.kind() as u8 {
            Err(Flaw::Kind)
        } else if manifest.pages.len() as u64 > most_pages(ledger.max_batch_bytes()) {
            Err(Flaw::Framing)
        } else {
            Ok(())
        }
    }

    /// `hash` is the page's.
    pub(crate) fn page(&mut self, hash: B256, page: &[u8]) -> Result<Vec<Group>, Flaw> {
        self.pages.push(hash);
        self.bytes += page.len() as u64;
        if self.bytes > self.ledger.max_batch_bytes() {
            return Err(Flaw::Framing);
        }
        match self.ledger.task() {
            Task::Collect(collection) => self.messages(collection, page),
            Task::Shuffle(turn) if turn.seat == self.seat => {
                self.shuffle.extend_from_slice(page);
                Ok(Vec::new())
            }
            _ => self.own_records(page).map(|group| vec![group]),
        }
    }

    fn messages(&mut self, collection: &Collection, page: &[u8]) -> Result<Vec<Group>, Flaw> {
        let survey = &self.ledger.survey;
        let messages = Message::split(page).ok_or(Flaw::Framing)?;
        let expanded = collection.round.expand_all(&messages);
        let mut groups = Vec::new();
        for (message, expanded) in messages.into_iter().zip(expanded) {
            let (id, expanded) = (message.id, expanded.map_err(Flaw::Message)?);
            let in_order = self.messages.last_key_value().is_none_or(|(last, _)| *last < id);
            if !in_order || !collection.takes(self.seat, id) {
                return Err(Flaw::Misplaced);
            }
            if !self.ledger.roster.admits(&survey.rules, &id.author) {
                return Err(Flaw::Outsider);
            }
            self.values += u64::from(message.values());
            if collection.round.number == 0 && self.values > survey.rules.max_values.into() {
                return Err(Flaw::Framing);
            }
            self.well_formed &= expanded.outputs.is_some();
            self.messages.insert(
                id,
                Taken {
                    total: message.total,
                    outputs: expanded.outputs.unwrap_or_default(),
                    digest: Manifest::body(&expanded.hashes),
                    seat: self.seat,
                    second_pass: collection.second_pass,
                },
            );
            groups.push(Group {
                message: Some(message),
                records: expanded.records,
                first: self.hashes.len(),
            });
            self.hashes.extend(expanded.hashes);
        }
        Ok(groups)
    }

    fn own_records(&mut self, page: &[u8]) -> Result<Group, Flaw> {
        let (key, first) = (&self.ledger.survey.key, self.hashes.len());
        let kind = self.ledger.task().record_kind().ok_or(Flaw::Framing)?;
        if !page.len().is_multiple_of(key.fresh_len(kind)) {
            return Err(Flaw::Framing);
        }
        let (mut records, mut places) = (Vec::new(), Vec::new());
        for (at, fresh) in (first..).zip(page.chunks_exact(key.fresh_len(kind))) {
            let (head, known) = self.ledger.record(self.seat, at).ok_or(Flaw::Framing)?;
            let record = key.rebuild(head, &known.iter().collect::<Vec<_>>(), fresh);
            self.hashes.push(keccak(&[record.as_ref()]));
            records.push(record);
            let outputs = if kind == Kind::Mask { 1..3 } else { 0..1 };
            places.extend(outputs.map(|position| (fresh, position)));
        }
        for output in key.elements_at(&places) {
            self.well_formed &= output.is_some();
            self.outputs.extend(output);
        }
        Ok(Group { message: None, records, first })
    }

    /// The header that the pages so far call for.
    pub(crate) fn header(&self) -> Header {
        let ledger = self.ledger;
        Header {
            survey: ledger.survey.id,
            step: ledger.step(),
            kind: ledger.kind() as u8,
            seat: self.seat,
            root: match ledger.task() {
                Task::Endorse(_, hash) => hash,
                _ => merkle::root(&self.hashes),
            },
            count: self.hashes.len() as u32,
            body: Manifest::body(&self.pages),
            previous: ledger.previous(),
        }
    }

    /// A shuffle's proof is checked here and now, since the next step is made of its rows.
    pub(crate) fn finish(self, signed: SignedHeader) -> Result<Vetted, Flaw> {
        let Survey { key, context, .. } = &*self.ledger.survey;
        self.conclude(signed, |hop, columns, bytes| key.check_shuffle(context, hop, columns, bytes))
    }

    /// The same for a batch that this very process has made, which needs no proof.
    pub(crate) fn finish_own(self, signed: SignedHeader) -> Result<Vetted, Flaw> {
        let key = &self.ledger.survey.key;
        self.conclude(signed, |_, columns, bytes| {
            key.shuffled_columns(columns[0].len(), columns.len(), bytes)
        })
    }

    fn conclude(
        self,
        signed: SignedHeader,
        new_rows: impl FnOnce(ShuffleHop, &Columns, &[u8]) -> Option<Columns>,
    ) -> Result<Vetted, Flaw> {
        if self.header() != signed.header {
            return Err(Flaw::Root);
        } else if !self.well_formed {
            return Err(Flaw::Malformed);
        } else if self.hashes.len() < self.ledger.task().record_count(self.seat) {
            return Err(Flaw::Framing);
        }
        let owed = self.ledger.shuffle_by(self.seat);
        let shuffled =
            owed.map(|(hop, columns)| new_rows(hop, columns, &self.shuffle).ok_or(Flaw::Shuffle));
        let Reader { bytes, messages, outputs, .. } = self;
        Ok(Vetted { signed, bytes, messages, outputs, shuffled: shuffled.transpose()? })
    }
}
