//! Equations: what a proof comes down to, for the single check, the batch check and the contract.

use num_bigint::{BigInt, BigUint, Sign};
use rand::{CryptoRng, RngExt};

use crate::encdec::Element;

/// g^`g` · h^`h` · Π element^exponent = 1. The right-hand side of docs/formats.md has negative exponents.
#[derive(Default)]
pub(crate) struct Equation<'a> {
    pub(crate) g: BigInt,
    pub(crate) h: BigInt,
    pub(crate) terms: Vec<(&'a Element, BigInt)>,
}

/// One factor of an equation as docs/formats.md writes it.
pub(crate) enum Factor<'a> {
    /// g to an exponent.
    G(&'a BigUint),
    /// h to an exponent.
    H(&'a BigUint),
    /// An element to an exponent.
    Power(&'a Element, &'a BigUint),
    /// An element as it is.
    Once(&'a Element),
}

/// How far back a repeated element is sought: over all the terms of one record.
const MERGE_REACH: usize = 12;

impl<'a> Equation<'a> {
    /// Π `left` = Π `right`.
    pub(crate) fn new(
        left: impl IntoIterator<Item = Factor<'a>>,
        right: impl IntoIterator<Item = Factor<'a>>,
    ) -> Equation<'a> {
        let mut equation = Equation::default();
        left.into_iter().for_each(|factor| equation.include(factor, Sign::Plus));
        right.into_iter().for_each(|factor| equation.include(factor, Sign::Minus));
        equation
    }

    fn include(&mut self, factor: Factor<'a>, sign: Sign) {
        let signed = |exponent| BigInt::from_biguint(sign, exponent);
        match factor {
            Factor::G(exponent) => self.g += signed(exponent.clone()),
            Factor::H(exponent) => self.h += signed(exponent.clone()),
            Factor::Power(base, exponent) => self.terms.push((base, signed(exponent.clone()))),
            Factor::Once(base) => self.terms.push((base, signed(BigUint::from(1u8)))),
        }
    }

    /// Multiplies in `other` to a fresh 128-bit power. The groups have no small subgroups (once
    /// squared, for Paillier), so if `other` is false the product holds with probability 2^−128.
    pub(crate) fn absorb(&mut self, other: Equation<'a>, rng: &mut impl CryptoRng) {
        let weight = BigInt::from(rng.random::<u128>());
        self.g += other.g * &weight;
        self.h += other.h * &weight;
        for (element, exponent) in other.terms {
            let exponent = exponent * &weight;
            let mut recent = self.terms.iter_mut().rev().take(MERGE_REACH);
            match recent.find(|(known, _)| std::ptr::eq(*known, element)) {
                Some((_, sum)) => *sum += exponent,
                None => self.terms.push((element, exponent)),
            }
        }
    }
}
