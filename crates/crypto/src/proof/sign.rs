//! zkpMBS: Y encrypts a y with y² = 1. It is zkpMTP with X = Y and Z = g, and has that proof's prover.
//!
//! A square root of 1 other than ±1 would factor a Paillier modulus.

use num_bigint::BigUint;

use super::product::{Commitments, Responses};
use crate::encdec::Element;
use crate::equation::Equation;
use crate::equation::Factor::{G, H, Once, Power};
use crate::record::Parsed;

struct Statement {
    /// The sign.
    y: Element,
}

/// A sign record.
pub(crate) struct Proof {
    statement: Statement,
    commitments: Commitments<Element>,
    challenge: BigUint,
    responses: Responses<BigUint>,
}

impl Proof {
    pub(super) fn read(record: Parsed) -> Option<Proof> {
        let [y, a, b] = record.elements.try_into().ok()?;
        let [p, w, u] = record.responses.try_into().ok()?;
        Some(Proof {
            statement: Statement { y },
            commitments: Commitments { a, b },
            challenge: record.challenge.into(),
            responses: Responses { p, w, u },
        })
    }

    pub(super) fn equations(&self) -> Vec<Equation<'_>> {
        let Statement { y } = &self.statement;
        let Commitments { a, b } = &self.commitments;
        let e = &self.challenge;
        let Responses { p, w, u } = &self.responses;
        vec![
            // g^p · h^w = A · Y^e
            Equation::new([G(p), H(w)], [Once(a), Power(y, e)]),
            // Y^p · h^u = B · g^e
            Equation::new([Power(y, p), H(u)], [Once(b), G(e)]),
        ]
    }
}
