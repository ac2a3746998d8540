//! A product of public powers by Straus's method: sliding windows over one shared run of squarings.
//! It suits few terms and sparse exponents.

use std::cmp::Reverse;

use crate::limbs;
use crate::pair::Pair;
use crate::ring::Ring;

pub(crate) struct Straus {
    /// For each base, how many of its odd powers are needed.
    odd_powers: Vec<usize>,
    /// A bit position and the odd power to multiply in there, from the top position down.
    windows: Vec<(usize, usize)>,
}

/// The products that one exponent needs besides the squarings, and the window width that gives it.
fn best_window(exponent: &[u64]) -> (usize, usize) {
    let bits = limbs::bit_length(exponent);
    let ones = exponent.iter().map(|limb| limb.count_ones() as usize).sum();
    (2..=7).map(|width| ((1 << (width - 1)) + bits / (width + 1), width)).fold((ones, 1), Ord::min)
}

impl Straus {
    /// About how many products the method takes.
    pub(crate) fn cost(exponents: &[&[u64]]) -> usize {
        let squarings =
            exponents.iter().map(|exponent| limbs::bit_length(exponent)).max().unwrap_or(0);
        squarings + exponents.iter().map(|exponent| best_window(exponent).0).sum::<usize>()
    }

    pub(crate) fn new(exponents: &[&[u64]]) -> Self {
        let mut plan = Straus { odd_powers: Vec::new(), windows: Vec::new() };
        let mut first = 0;
        for exponent in exponents {
            let (bits, width) = (limbs::bit_length(exponent), best_window(exponent).1);
            let (mut position, mut needed) = (0, 0);
            while position < bits {
                let zeros = limbs::window(exponent, position, 64).trailing_zeros() as usize;
                position += zeros;
                if zeros < 64 {
                    let rank = limbs::window(exponent, position, width) as usize / 2;
                    plan.windows.push((position, first + rank));
                    needed = needed.max(rank + 1);
                    position += width;
                }
            }
            plan.odd_powers.push(needed);
            first += needed;
        }
        plan.windows.sort_unstable_by_key(|&(position, _)| Reverse(position));
        plan
    }

    /// The bases and the result are in Montgomery form.
    pub(crate) fn run<const N: usize>(
        &self,
        ring: &Ring<N>,
        bases: impl Iterator<Item = Pair<N>>,
    ) -> Pair<N> {
        let mut table = Vec::with_capacity(self.odd_powers.iter().sum());
        for (mut power, &needed) in bases.zip(&self.odd_powers).filter(|(_, needed)| **needed > 0) {
            table.push(power);
            if needed > 1 {
                let mut square = power;
                ring.square(&mut square);
                for _ in 1..needed {
                    ring.mul(&mut power, &square);
                    table.push(power);
                }
            }
        }
        let Some((&(mut at, first), rest)) = self.windows.split_first() else {
            return ring.one;
        };
        let mut product = table[first];
        for &(position, entry) in rest {
            (position..at).for_each(|_| ring.square(&mut product));
            ring.mul(&mut product, &table[entry]);
            at = position;
        }
        (0..at).for_each(|_| ring.square(&mut product));
        product
    }
}
