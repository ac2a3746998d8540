//! Arithmetic modulo n², for blindrank's Paillier suite, and on x86-64 a vectorised secp256k1
//! for its ElGamal suite.
//!
//! Numbers are little-endian slices of 64-bit limbs. A residue has as many limbs as n², is below
//! n², and is in plain form. An exponent has any length. Large calls spread over rayon's threads.
//!
//! Where a call is said to be constant time, no branch and no memory address depends on the values
//! named; lengths and counts are always public. Modulo n², tables and running values that depend on
//! a secret are wiped; registers and the kernels' stack frames are not.

mod bos_coster;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod curve;
mod fixed_base;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod ifma;
mod inverse;
mod limbs;
mod multi_pow;
mod pair;
mod portable;
mod primes;
mod ring;
mod secret_pow;
mod spread;
mod straus;

use std::fmt;
use std::sync::Arc;

#[cfg(target_arch = "x86_64")]
pub use curve::{Curve, Multiples, Point};
use fixed_base::Comb;
use pair::Multiplier;
use portable::Portable;
pub use primes::safe_primes;
use ring::Ring;

/// A number below n², with exactly as many limbs as n².
pub type Residue = Box<[u64]>;

/// The instructions that do the multiplying. Every kernel gives the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Plain Rust, for any processor.
    Portable,
    /// AVX-512 IFMA.
    Ifma,
}

impl Kernel {
    /// The fastest kernel that this processor runs, unless `BLINDRANK_KERNEL=portable` is set.
    pub fn detect() -> Kernel {
        let forced = std::env::var_os("BLINDRANK_KERNEL").is_some_and(|name| name == "portable");
        if !forced && Kernel::available().contains(&Kernel::Ifma) {
            Kernel::Ifma
        } else {
            Kernel::Portable
        }
    }

    /// Every kernel that this processor runs, slowest first.
    pub fn available() -> Vec<Kernel> {
        #[cfg(target_arch = "x86_64")]
        if ifma::is_available() {
            return vec![Kernel::Portable, Kernel::Ifma];
        }
        vec![Kernel::Portable]
    }

    /// `NARROW` digits of 52 bits fill `VECTORS` vectors; `WIDE` digits have 60 bits.
    fn multiplier<const N: usize, const VECTORS: usize, const NARROW: usize, const WIDE: usize>(
        self,
        n: &[u64],
    ) -> Option<Box<dyn Multiplier<N>>> {
        match self {
            Kernel::Portable => Some(Box::new(Portable::<N, WIDE>::new(n))),
            #[cfg(target_arch = "x86_64")]
            Kernel::Ifma => Some(Box::new(ifma::Ifma::<N, VECTORS, NARROW>::new(n)?)),
            #[cfg(not(target_arch = "x86_64"))]
            Kernel::Ifma => None,
        }
    }
}

/// One value for n of up to 2048 bits, or another for n of up to 3072.
#[derive(Clone)]
enum Width<Small, Large> {
    Small(Small),
    Large(Large),
}

macro_rules! at_either_width {
    ($width:expr, $inner:ident => $body:expr) => {
        match $width {
            Width::Small($inner) => $body,
            Width::Large($inner) => $body,
        }
    };
}

/// The modulus n², ready for arithmetic. Cloning it is cheap.
///
/// # Panics
///
/// Every method panics on a residue that has the wrong number of limbs.
#[derive(Clone)]
pub struct Modulus(Width<Arc<Ring<40>>, Arc<Ring<64>>>);

impl Modulus {
    /// Prepares n². `None` if n is even, is 1 or has over 3072 bits, or if this processor lacks the
    /// kernel. An n of under 2048 bits is no faster than one of 2048.
    pub fn square_of(n: &[u64], kernel: Kernel) -> Option<Modulus> {
        let bits = limbs::bit_length(n);
        let n = &n[..bits.div_ceil(64)];
        if n.first()? % 2 == 0 {
            return None;
        }
        Some(Modulus(match bits {
            2..=2048 => {
                Width::Small(Arc::new(Ring::new(n, kernel.multiplier::<40, 5, 40, 35>(n)?)))
            }
            2049..=3072 => {
                Width::Large(Arc::new(Ring::new(n, kernel.multiplier::<64, 8, 60, 52>(n)?)))
            }
            _ => return None,
        }))
    }

    /// The product of each pair, in constant time.
    pub fn mul_pairs(&self, pairs: &[(&[u64], &[u64])]) -> Vec<Residue> {
        at_either_width!(&self.0, ring => ring.mul_pairs(pairs))
    }

    /// The product of all the factors; 1 if there are none.
    pub fn product(&self, factors: &[&[u64]]) -> Residue {
        at_either_width!(&self.0, ring => ring.product(factors))
    }

    /// The inverse of each public value, or `None` if any of them is not a unit.
    pub fn invert_all(&self, values: &[&[u64]]) -> Option<Vec<Residue>> {
        at_either_width!(&self.0, ring => inverse::invert_all(ring, values))
    }

    /// The power for each `(base, exponent)`, in constant time in both.
    ///
    /// # Panics
    ///
    /// If an exponent is not below 2^`bits`.
    pub fn pow_secret(&self, terms: &[(&[u64], &[u64])], bits: usize) -> Vec<Residue> {
        at_either_width!(&self.0, ring => secret_pow::pow_each(ring, terms, bits))
    }

    /// The product of the powers for all `(base, exponent)`; 1 if there are none. The exponents are
    /// public.
    pub fn multi_pow(&self, terms: &[(&[u64], &[u64])]) -> Residue {
        at_either_width!(&self.0, ring => multi_pow::multi_pow(ring, terms))
    }

    /// For each row, the product of `row[i]` to the power `exponents[i]`. The exponents are public.
    /// A row may be shorter than `exponents`.
    ///
    /// # Panics
    ///
    /// If a row is longer than `exponents`.
    pub fn weighted_rows(&self, rows: &[&[&[u64]]], exponents: &[&[u64]]) -> Vec<Residue> {
        at_either_width!(&self.0, ring => multi_pow::weighted_rows(ring, rows, exponents))
    }

    /// A table for raising the public `base` to exponents of up to `bits` bits.
    pub fn fixed_base(&self, base: &[u64], bits: usize) -> FixedBase {
        FixedBase(match &self.0 {
            Width::Small(ring) => Width::Small(Comb::new(ring.clone(), base, bits)),
            Width::Large(ring) => Width::Large(Comb::new(ring.clone(), base, bits)),
        })
    }
}

impl fmt::Debug for Modulus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Modulus").finish_non_exhaustive()
    }
}

/// Precomputed powers of one base, from [`Modulus::fixed_base`].
pub struct FixedBase(Width<Comb<40>, Comb<64>>);

impl FixedBase {
    /// The base to the power of each exponent, in constant time. The cost follows `bits`.
    ///
    /// # Panics
    ///
    /// If `bits` exceeds the table's, or an exponent is not below 2^`bits`.
    pub fn pow_secret(&self, exponents: &[&[u64]], bits: usize) -> Vec<Residue> {
        at_either_width!(&self.0, comb => comb.pow_each(exponents, bits))
    }
}

impl fmt::Debug for FixedBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FixedBase").finish_non_exhaustive()
    }
}
