//! The integers modulo n²: conversion between limbs and pairs, and plain products.
//!
//! The Montgomery form of x is the pair worth x·R.

use std::ops::Deref;

use num_bigint::BigUint;
use zeroize::Zeroizing;

use crate::pair::{Multiplier, Pair, Radix};
use crate::{Residue, limbs, spread};

pub(crate) struct Ring<const N: usize> {
    multiplier: Box<dyn Multiplier<N>>,
    radix: Radix,
    pub(crate) n: BigUint,
    pub(crate) n_squared: BigUint,
    /// n with one spare limb, and n² with twice as many limbs as n.
    padded_n: Vec<u64>,
    padded_n_squared: Vec<u64>,
    pub(crate) residue_limbs: usize,
    /// R, the Montgomery form of 1.
    pub(crate) one: Pair<N>,
    /// R³, the Montgomery form of R².
    pub(crate) r_cubed: Pair<N>,
    r_fourth: Pair<N>,
}

impl<const N: usize> Deref for Ring<N> {
    type Target = dyn Multiplier<N>;

    fn deref(&self) -> &Self::Target {
        &*self.multiplier
    }
}

impl<const N: usize> Ring<N> {
    pub(crate) fn new(n_limbs: &[u64], multiplier: Box<dyn Multiplier<N>>) -> Self {
        let radix = multiplier.radix();
        let n = limbs::to_big(n_limbs);
        let n_squared = &n * &n;
        let power_of_r = |exponent: usize| {
            let value = (BigUint::from(1u8) << (exponent * radix.bits * radix.digits)) % &n_squared;
            let mut pair = Pair::ZERO;
            limbs::to_digits(&(&value % &n).to_u64_digits(), 0, radix.bits, &mut pair.a);
            limbs::to_digits(&(&n - &value / &n).to_u64_digits(), 0, radix.bits, &mut pair.b);
            pair
        };
        Ring {
            one: power_of_r(1),
            r_cubed: power_of_r(3),
            r_fourth: power_of_r(4),
            padded_n: limbs::from_big(&n, n_limbs.len() + 1),
            padded_n_squared: limbs::from_big(&n_squared, 2 * n_limbs.len()),
            residue_limbs: n_squared.iter_u64_digits().len(),
            multiplier,
            radix,
            n,
            n_squared,
        }
    }

    /// The pair worth x / R, which is the cheapest to reach.
    pub(crate) fn import(&self, x: &[u64]) -> Pair<N> {
        assert_eq!(x.len(), self.residue_limbs, "a residue must have as many limbs as n²");
        let Radix { bits, digits } = self.radix;
        // x / R = low / R + high
        let mut pair = Pair::ZERO;
        limbs::to_digits(x, 0, bits, &mut pair.a[..digits]);
        self.reduce(&mut pair);
        let mut carry = 0;
        for (i, digit) in pair.a[..digits].iter_mut().enumerate() {
            let sum = *digit + limbs::window(x, (digits + i) * bits, bits) + carry;
            (*digit, carry) = (sum & ((1 << bits) - 1), sum >> bits);
        }
        pair
    }

    /// What the pair is worth.
    pub(crate) fn export(&self, x: &Pair<N>) -> Residue {
        let Radix { bits, digits } = self.radix;
        let length = self.padded_n.len() - 1;
        let mut scratch = Zeroizing::new([[0; N]; 5]);
        let (b, rest) = scratch.as_flattened_mut().split_at_mut(N);
        let (a, b_times_n) = rest.split_at_mut(2 * N);
        limbs::from_digits(&x.a[..digits], bits, a);
        limbs::from_digits(&x.b[..digits], bits, b);
        limbs::sub_mod(&mut b[..=length], &self.padded_n, &self.padded_n);
        limbs::mul(&b[..length], &self.padded_n[..length], b_times_n);
        limbs::sub_mod(&mut a[..2 * length], &b_times_n[..2 * length], &self.padded_n_squared);
        a[..self.residue_limbs].into()
    }

    /// The Montgomery form of x.
    pub(crate) fn enter(&self, x: &[u64]) -> Pair<N> {
        let mut pair = self.import(x);
        self.mul(&mut pair, &self.r_cubed);
        pair
    }

    /// The residue whose Montgomery form is x. Overwrites x.
    pub(crate) fn leave(&self, x: &mut Pair<N>) -> Residue {
        self.reduce(x);
        self.export(x)
    }

    /// The product of numbers in Montgomery form.
    pub(crate) fn mul_all(&self, factors: impl IntoIterator<Item = Pair<N>>) -> Pair<N> {
        let mut factors = factors.into_iter();
        let mut product = factors.next().unwrap_or(self.one);
        factors.for_each(|factor| self.mul(&mut product, &factor));
        product
    }

    /// Raises x, in Montgomery form, to a short public exponent above zero.
    pub(crate) fn pow_short(&self, x: &Pair<N>, exponent: u64) -> Pair<N> {
        let mut power = *x;
        for bit in (0..exponent.ilog2()).rev() {
            self.square(&mut power);
            if exponent >> bit & 1 == 1 {
                self.mul(&mut power, x);
            }
        }
        power
    }

    pub(crate) fn mul_pairs(&self, pairs: &[(&[u64], &[u64])]) -> Vec<Residue> {
        spread::map(pairs, 5, |(x, y)| {
            let mut product = Zeroizing::new(self.import(x));
            self.mul(&mut product, &Zeroizing::new(self.import(y)));
            self.mul(&mut product, &self.r_fourth);
            self.export(&product)
        })
    }

    pub(crate) fn product(&self, factors: &[&[u64]]) -> Residue {
        let mut product = self.mul_all(spread::map_chunks(factors, 2, |chunk| {
            // An import is the Montgomery form of x / R².
            let correction = self.pow_short(&self.r_cubed, chunk.len() as u64);
            self.mul_all(chunk.iter().map(|factor| self.import(factor)).chain([correction]))
        }));
        self.leave(&mut product)
    }
}
