//! The Σ-proofs, made non-interactive by Fiat-Shamir: one module each, with its prover and its equations.

mod mask;
mod product;
mod share;

pub use mask::Blank;
pub use product::{Known, Product};

use crate::encdec::Element;
use crate::equation::Equation;
use crate::key::PublicKey;
use crate::record::{Context, Kind, Parsed, Record};
use crate::secret::{Secret, response_bits};

/// A well-formed record, ready to yield its equations.
pub(crate) struct Claim(Parsed);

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
        let claims = key.parse(context, records)?.into_iter().map(|mut parsed| {
            if parsed.kind == Kind::Share {
                parsed.elements[0] = key.scheme().share_base(&parsed.elements[0]);
            }
            Claim(parsed)
        });
        Some(claims.collect())
    }

    /// In the order of docs/formats.md, which is how an accuser names one to the contract.
    pub(crate) fn equations<'a>(&'a self, key: &'a PublicKey) -> Vec<Equation<'a>> {
        match self.0.kind {
            Kind::Sign | Kind::Vote | Kind::Power => product::equations(&self.0),
            Kind::Mask => mask::equations(&self.0),
            Kind::Share => share::equations(&self.0, key),
        }
    }
}

/// Completes a record that holds its statement: adds the commitments, then nonce + e · witness for each pair.
fn respond<const WORDS: usize>(
    key: &PublicKey,
    context: &Context,
    kind: Kind,
    mut record: Record,
    commitments: &[&Element],
    pairs: &[(&Secret<WORDS>, &Secret<WORDS>)],
) -> Record {
    let scheme = key.scheme();
    for commitment in commitments {
        scheme.encode(commitment, &mut record.bytes);
    }
    let challenge = context.challenge(&record.bytes);
    for ((nonce, witness), bits) in pairs.iter().zip(key.shape(kind).witnesses) {
        let (response, bits) = (nonce.plus(&witness.times_public(challenge)), response_bits(bits));
        scheme.encode_response(response.words(bits), bits, &mut record.bytes);
    }
    record
}
