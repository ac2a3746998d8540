//! The Σ-proofs, made non-interactive by Fiat-Shamir: one module each, with its prover and its equations.
//!
//! A field has the letter that docs/formats.md gives it, in lower case. A proof's `Responses` also
//! name its nonces and its witnesses, for each response is nonce + e · witness.

mod mask;
mod product;
mod share;
mod sign;

pub use mask::Blank;
pub use product::{Known, Product};

use crate::encdec::Element;
use crate::equation::Equation;
use crate::key::PublicKey;
use crate::record::{Context, Kind, Parsed, Record};
use crate::secret::{Secret, response_bits};

/// A well-formed record, ready to yield its equations.
pub(crate) enum Claim {
    Sign(sign::Proof),
    Product(product::Proof),
    Mask(mask::Proof),
    Share(share::Proof),
}

impl Claim {
    pub(crate) fn parse(key: &PublicKey, context: &Context, record: &[u8]) -> Option<Claim> {
        Claim::parse_all(key, context, &[record])?.pop()
    }

    /// `None` if any record is malformed.
    pub(crate) fn parse_all<R: AsRef<[u8]>>(
        key: &PublicKey,
        context: &Context,
        records: &[R],
    ) -> Option<Vec<Claim>> {
        key.parse(context, records)?.into_iter().map(|record| Claim::read(key, record)).collect()
    }

    fn read(key: &PublicKey, record: Parsed) -> Option<Claim> {
        match record.kind {
            Kind::Sign => sign::Proof::read(record).map(Claim::Sign),
            Kind::Vote | Kind::Power => product::Proof::read(record).map(Claim::Product),
            Kind::Mask => mask::Proof::read(record).map(Claim::Mask),
            Kind::Share => share::Proof::read(key, record).map(Claim::Share),
        }
    }

    /// In the order of docs/formats.md, which is how an accuser names one to the contract.
    pub(crate) fn equations<'a>(&'a self, key: &'a PublicKey) -> Vec<Equation<'a>> {
        match self {
            Claim::Sign(proof) => proof.equations(),
            Claim::Product(proof) => proof.equations(),
            Claim::Mask(proof) => proof.equations(),
            Claim::Share(proof) => proof.equations(key),
        }
    }
}

/// Completes a record that holds its statement: adds the commitments, then each response.
fn respond<const WORDS: usize, const RESPONSES: usize>(
    key: &PublicKey,
    context: &Context,
    kind: Kind,
    mut record: Record,
    commitments: &[&Element],
    nonces: [&Secret<WORDS>; RESPONSES],
    witnesses: [&Secret<WORDS>; RESPONSES],
) -> Record {
    let scheme = key.scheme();
    for commitment in commitments {
        scheme.encode(commitment, &mut record.bytes);
    }
    let challenge = context.challenge(&record.bytes);
    let bounds = key.shape(kind).witnesses;
    for ((nonce, witness), bound) in nonces.into_iter().zip(witnesses).zip(bounds) {
        let response = nonce.plus(&witness.times_public(challenge));
        let bits = response_bits(bound);
        scheme.encode_response(response.words(bits), bits, &mut record.bytes);
    }
    record
}
