//! How a decryption key is divided among the seats, and how their decryption shares combine.

use std::ops::RangeInclusive;

use num_bigint::BigInt;
use num_integer::{Integer, binomial};

use crate::encdec::{Combination, Element, EncDec};
use crate::equation::Equation;
use crate::suite::KeyError;

pub(crate) const COMMITTEE_SIZES: RangeInclusive<usize> = 2..=16;

/// How the key shares make up the decryption key.
#[derive(Clone, Copy)]
pub(crate) enum Sharing {
    /// The key is the sum of all the shares.
    Additive,
    /// The key is f(0) and seat j holds f(j + 1), for a polynomial f of degree `threshold` − 1.
    Shamir { threshold: usize },
}

impl Sharing {
    /// Weighs the decryption shares of enough distinct seats, each below 16.
    pub(crate) fn combine<'a>(self, shares: &[(u8, &'a Element)]) -> Combination<'a> {
        let (numerators, denominator) = match self {
            Sharing::Additive => (vec![1; shares.len()], 1),
            Sharing::Shamir { threshold } => {
                let seats = shares.iter().take(threshold).map(|(seat, _)| *seat);
                lagrange(&seats.map(|seat| shamir_point(seat).into()).collect::<Vec<_>>())
            }
        };
        let terms = shares.iter().map(|(_, share)| *share).zip(numerators).collect();
        Combination { terms, denominator }
    }
}

/// With more than half needed, any two sets that can decrypt have a worker in common.
pub(crate) fn check_quorum(workers: usize, threshold: usize) -> Result<(), KeyError> {
    if !COMMITTEE_SIZES.contains(&workers) {
        return Err(KeyError::Workers(workers));
    }
    if threshold <= workers / 2 || threshold > workers {
        return Err(KeyError::Threshold { threshold, workers });
    }
    Ok(())
}

/// Where the polynomial is evaluated for a seat. It is never 0, where the key itself lies.
pub(crate) fn shamir_point(seat: u8) -> u64 {
    u64::from(seat) + 1
}

/// Lagrange's coefficients at 0, L_j = Π x_k / (x_k − x_j) over k ≠ j, as numerators over their
/// least common denominator. The points are distinct and in 1..=16.
///
/// Π x_k divides 16! and Π (x_k − x_j) divides 15!, so no number here reaches 2^86.
fn lagrange(points: &[i128]) -> (Vec<i128>, i128) {
    let fraction = |own: &i128| {
        let others = || points.iter().filter(move |point| *point != own);
        let above: i128 = others().product();
        let below: i128 = others().map(|point| point - own).product();
        let shared = above.gcd(&below);
        (above / shared, below / shared)
    };
    let fractions: Vec<_> = points.iter().map(fraction).collect();
    let denominator = fractions.iter().fold(1, |common: i128, (_, below)| common.lcm(below));
    let numerators = fractions.iter().map(|(above, below)| above * (denominator / below));
    (numerators.collect(), denominator)
}

/// Checks that `powers` are v^f(x) at consecutive x, for one f of degree `threshold` − 1 exactly.
/// With a higher degree, `threshold` workers could not decrypt; with a lower one, fewer could.
///
/// There are more than `threshold` powers.
pub(crate) fn check_degree(
    scheme: &dyn EncDec,
    powers: &[Element],
    threshold: usize,
) -> Result<(), KeyError> {
    // A sequence has a degree below k if and only if all its k-th differences vanish.
    let degree_is_below =
        |k: usize| powers.windows(k + 1).all(|run| scheme.holds(&difference(run)));
    if !degree_is_below(threshold) || degree_is_below(threshold - 1) {
        return Err(KeyError::OtherThreshold(threshold));
    }
    Ok(())
}

/// That the k-th difference of k + 1 exponents vanishes: Π `run[i]`^((−1)^i · (k choose i)) = 1.
fn difference(run: &[Element]) -> Equation<'_> {
    let terms = run.iter().enumerate().map(|(i, power)| {
        let weight = BigInt::from(binomial(run.len() - 1, i));
        (power, if i.is_even() { weight } else { -weight })
    });
    Equation { terms: terms.collect(), ..Equation::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_of_every_set_of_seats_interpolate_a_line() {
        for set in (0..=u16::MAX).filter(|set| set.count_ones() >= 2) {
            let points: Vec<i128> = (1..=16).filter(|x| set >> (x - 1) & 1 == 1).collect();
            let (numerators, denominator) = lagrange(&points);
            let at_zero: i128 = points.iter().zip(numerators).map(|(x, a)| a * (7 + 3 * x)).sum();
            assert!(denominator > 0);
            assert_eq!(at_zero, 7 * denominator, "{points:?}");
        }
    }
}
