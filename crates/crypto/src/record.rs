//! Records: one statement and its proof, as the bytes that docs/formats.md gives.

use std::slice::ChunksExact;

use num_bigint::BigUint;

use crate::encdec::{Element, Sizes};
use crate::keccak;
use crate::key::{Ciphertext, PublicKey};
use crate::secret::response_bits;

/// What a record proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// zkpMBS: a ciphertext holds +1 or −1.
    Sign = 1,
    /// zkpMTP: a vote is an indicator times a sign.
    Vote = 2,
    /// zkpMTP: a power of a value is the value times the power before.
    Power = 3,
    /// zkpMTP: two ciphertexts were multiplied by one secret sign.
    Mask = 4,
    /// zkpPD: a decryption share was made with its seat's key share.
    Share = 5,
}

/// The fields of one kind of record.
pub(crate) struct Shape {
    /// Leading elements that come from earlier records, and so are never sent.
    pub(crate) known: usize,
    /// The elements after those that complete the statement.
    pub(crate) stated: usize,
    pub(crate) commitments: usize,
    /// For each response, the bits of the bound on its witness.
    pub(crate) witnesses: Vec<usize>,
}

impl Kind {
    fn from_byte(byte: u8) -> Option<Kind> {
        [Kind::Sign, Kind::Vote, Kind::Power, Kind::Mask, Kind::Share]
            .into_iter()
            .find(|kind| *kind as u8 == byte)
    }

    pub(crate) fn shape(self, sizes: Sizes) -> Shape {
        // A product's blinding witness is ρ_z − y·ρ_x. An indicator's ρ_x is a sum of up to 64 fresh
        // exponents; a doubled value is below 2^65, and its ρ_x a sum of up to 2^64.
        let (narrow, wide) = (sizes.blinding_bits + 8, sizes.blinding_bits + 130);
        let (known, stated, commitments, witnesses) = match self {
            Kind::Sign => (0, 1, 2, vec![1, narrow, narrow]),
            Kind::Vote => (2, 1, 2, vec![1, narrow, narrow]),
            Kind::Power => (2, 1, 2, vec![65, wide, wide]),
            Kind::Mask => (2, 3, 4, vec![1, narrow, narrow, narrow, narrow]),
            Kind::Share => (1, 1, 2, vec![sizes.share_bits]),
        };
        Shape { known, stated, commitments, witnesses }
    }
}

/// Who made a record, and where in the survey it belongs. The challenge covers all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    /// What is proved.
    pub kind: Kind,
    /// The prover's address.
    pub author: [u8; 20],
    /// Which of the author's values, or which item of a worker's step.
    pub index: u32,
    /// A depth in the search tree, a power's degree, or a worker's seat.
    pub level: u8,
    /// A node's path in the search tree, or a worker's step.
    pub path: u64,
}

impl Head {
    pub(crate) const LEN: usize = 34;

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let (index, path) = (self.index.to_be_bytes(), self.path.to_be_bytes());
        [&[self.kind as u8][..], &self.author, &index, &[self.level], &path].concat()
    }
}

/// What ties a proof to one chain, contract, survey and key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context(pub(crate) [u8; 32]);

impl Context {
    /// The context of every proof in `survey`.
    pub fn new(chain_id: u64, contract: &[u8; 20], survey: &[u8; 32], key: &PublicKey) -> Context {
        let (tag, key) = (keccak(&[b"blindrank/proof/v1"]), keccak(&[key.as_bytes()]));
        Context(keccak(&[
            &tag,
            &[0; 24],
            &chain_id.to_be_bytes(),
            &[0; 12],
            contract,
            survey,
            &key,
        ]))
    }

    /// The bytes that the contract's verifier takes.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// The challenge of a record that starts with `body`: everything but its responses.
    pub(crate) fn challenge(&self, body: &[u8]) -> u128 {
        challenge(&[&self.0, body])
    }
}

/// The first 128 bits of a hash.
pub(crate) fn challenge(parts: &[&[u8]]) -> u128 {
    keccak(parts)[..16].iter().fold(0, |sum, byte| sum << 8 | u128::from(*byte))
}

/// A whole record, not yet checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub(crate) bytes: Vec<u8>,
    pub(crate) known_len: usize,
}

impl Record {
    /// The part that its receiver cannot work out: all that is sent.
    pub fn fresh(&self) -> &[u8] {
        &self.bytes[self.known_len..]
    }
}

impl AsRef<[u8]> for Record {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A well-formed record, field by field.
pub(crate) struct Parsed {
    pub(crate) kind: Kind,
    pub(crate) level: u8,
    pub(crate) elements: Vec<Element>,
    pub(crate) responses: Vec<BigUint>,
    pub(crate) challenge: u128,
}

impl PublicKey {
    pub(crate) fn shape(&self, kind: Kind) -> Shape {
        kind.shape(self.scheme().sizes())
    }

    /// The length of [`Record::fresh`] for this kind.
    pub fn fresh_len(&self, kind: Kind) -> usize {
        let (scheme, shape) = (self.scheme(), self.shape(kind));
        let responses =
            shape.witnesses.iter().map(|bits| scheme.response_len(response_bits(*bits)));
        (shape.stated + shape.commitments) * scheme.sizes().element_len + responses.sum::<usize>()
    }

    /// Rebuilds a record from the ciphertexts that the receiver has and the bytes that were sent.
    pub fn rebuild(&self, head: Head, known: &[&Ciphertext], fresh: &[u8]) -> Record {
        let mut bytes = head.to_bytes();
        bytes.reserve(known.len() * self.scheme().sizes().element_len + self.fresh_len(head.kind));
        for ciphertext in known {
            self.scheme().encode(&ciphertext.0, &mut bytes);
        }
        let known_len = bytes.len();
        bytes.extend_from_slice(fresh);
        Record { bytes, known_len }
    }

    /// The element at `position` of a record's fresh bytes, if it is well formed.
    pub fn element_at(&self, fresh: &[u8], position: usize) -> Option<Ciphertext> {
        let bytes = fresh.chunks_exact(self.scheme().sizes().element_len).nth(position)?;
        self.scheme().decode(bytes).map(Ciphertext)
    }

    /// [`PublicKey::element_at`] for many records and positions, which a kernel decodes side by side.
    pub fn elements_at(&self, places: &[(&[u8], usize)]) -> Vec<Option<Ciphertext>> {
        let length = self.ciphertext_len();
        let encodings = places.iter().map(|(fresh, at)| fresh.chunks_exact(length).nth(*at));
        match encodings.collect::<Option<Vec<_>>>().and_then(|all| self.scheme().decode_all(&all)) {
            Some(elements) => elements.into_iter().map(Ciphertext).map(Some).collect(),
            None => places.iter().map(|(fresh, at)| self.element_at(fresh, *at)).collect(),
        }
    }

    /// `None` if any record is malformed. The elements of them all are decoded together.
    pub(crate) fn parse<R: AsRef<[u8]>>(
        &self,
        context: &Context,
        records: &[R],
    ) -> Option<Vec<Parsed>> {
        let split = records.iter().map(|record| self.split(context, record.as_ref()));
        let split = split.collect::<Option<Vec<_>>>()?;
        let encodings: Vec<_> = split.iter().flat_map(|(_, encodings)| encodings.clone()).collect();
        let mut elements = self.scheme().decode_all(&encodings)?.into_iter();
        let parsed = split.into_iter().map(|(parsed, encodings)| Parsed {
            elements: elements.by_ref().take(encodings.len()).collect(),
            ..parsed
        });
        Some(parsed.collect())
    }

    /// A record's fields with no elements yet, and the encodings of those.
    fn split<'a>(
        &self,
        context: &Context,
        record: &'a [u8],
    ) -> Option<(Parsed, ChunksExact<'a, u8>)> {
        let scheme = self.scheme();
        let kind = Kind::from_byte(*record.first()?)?;
        let (shape, element_len) = (self.shape(kind), scheme.sizes().element_len);
        if record.len() != Head::LEN + shape.known * element_len + self.fresh_len(kind) {
            return None;
        }
        let level = record[25];
        if kind == Kind::Share && usize::from(level) >= self.workers() {
            return None;
        }
        let count = shape.known + shape.stated + shape.commitments;
        let (body, mut rest) = record.split_at(Head::LEN + count * element_len);
        let responses = shape.witnesses.iter().map(|bits| {
            scheme.decode_response(rest.split_off(..scheme.response_len(response_bits(*bits)))?)
        });
        let parsed = Parsed {
            kind,
            level,
            elements: Vec::new(),
            responses: responses.collect::<Option<_>>()?,
            challenge: context.challenge(body),
        };
        Some((parsed, body[Head::LEN..].chunks_exact(element_len)))
    }
}
