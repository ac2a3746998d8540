//! The construction of Wang and Chau as printed: blindrank's baseline.
//!
//! All parties of *Practically Efficient Secure Computation of Rank-based Statistics Over
//! Distributed Datasets* run in one process, on GMP, under the paper's names for things.
//! `docs/paper.md` lists the places that had to be mended, and each is marked "Mended" here.
//!
//! The key's factors and the random seed are public. This code is for measuring, not for secrets.

mod costs;
mod ddec;
#[cfg(test)]
mod findings;
mod irank;
mod masking;
mod nirank;
mod paillier;
mod prep;
mod primes;
mod random;
mod search;
mod sr;
mod zkp;

use std::ops::RangeInclusive;

pub use costs::{Costs, measure};
use ddec::Committee;
use random::Random;
use search::Range;

/// Why a protocol gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The number of workers is not supported.
    #[error("the baseline runs with 2 to 16 workers")]
    Workers,
    /// The values and the range do not make a survey.
    #[error("the baseline needs a range of several integers and at least one value, all within it")]
    Values,
    /// The named check failed.
    #[error("{0} was rejected")]
    Rejected(&'static str),
}

/// The median by Π_irank, with a 2048-bit key. Like Algorithm 1, it may be off by one.
pub fn irank(values: &[i32], range: RangeInclusive<i32>, workers: usize) -> Result<i64, Error> {
    let rng = &mut Random::new(0);
    let range = Range::holding(values, range)?;
    irank::run(&Committee::deal(primes::FULL, workers, rng)?, values, range, rng)
}

/// The median by Π_nirank, pre-processing included, with a 2048-bit key. It equals [`irank()`]'s.
pub fn nirank(values: &[i32], range: RangeInclusive<i32>, workers: usize) -> Result<i64, Error> {
    let rng = &mut Random::new(0);
    let range = Range::holding(values, range)?;
    nirank::run(&Committee::deal(primes::FULL, workers, rng)?, values, range, rng)
}

fn require(holds: bool, check: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Rejected(check)) }
}

/// Three workers with a 1024-bit key.
#[cfg(test)]
fn small_committee() -> (Committee, Random) {
    let mut rng = Random::new(1);
    (Committee::deal(primes::SMALL, 3, &mut rng).unwrap(), rng)
}
