//! A secret permutation, kept as the swaps that a sorting network made.
//!
//! Which places a network compares depends on their number alone. So drawing a permutation and
//! applying it take no branch and read no address that depends on it.

use rand::{CryptoRng, RngExt};
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

/// A permutation of `len` places. Wiped on drop.
pub(super) struct Permutation {
    len: usize,
    /// For each comparator in turn, 1 if it swapped and 0 if not.
    swaps: Zeroizing<Vec<u8>>,
}

impl Permutation {
    /// Uniform unless two keys are equal, which has a chance below len² / 2^129.
    pub(super) fn random(len: usize, rng: &mut dyn CryptoRng) -> Permutation {
        Permutation::sorting(&mut Zeroizing::new(
            (0..len).map(|_| rng.random()).collect::<Vec<_>>(),
        ))
    }

    /// Sorts the keys, and returns the permutation that did so.
    fn sorting(keys: &mut [u128]) -> Permutation {
        // A vector that grew would leave unwiped copies behind.
        let mut comparators = 0;
        sort(0, keys.len(), true, &mut |_, _| comparators += 1);
        let mut swaps = Zeroizing::new(Vec::with_capacity(comparators));
        sort(0, keys.len(), true, &mut |low, high| {
            let (mut a, mut b) = (keys[low], keys[high]);
            let (_, borrow) = b.overflowing_sub(a);
            let swap = Choice::from(u8::from(borrow));
            u128::conditional_swap(&mut a, &mut b, swap);
            (keys[low], keys[high]) = (a, b);
            swaps.push(swap.unwrap_u8());
        });
        Permutation { len: keys.len(), swaps }
    }

    /// Sorting the permuted places puts each back where it came from.
    pub(super) fn inverse(&self) -> Permutation {
        let mut places = Zeroizing::new((0..self.len as u128).collect::<Vec<_>>());
        self.apply(&mut places);
        Permutation::sorting(&mut places)
    }

    pub(super) fn apply<T: ConditionallySelectable>(&self, items: &mut [T]) {
        self.replay(items, T::conditional_swap);
    }

    /// As [`Permutation::apply`], for items of several words.
    pub(super) fn apply_to_words<const WORDS: usize>(&self, items: &mut [[u64; WORDS]]) {
        self.replay(items, |a, b, swap| {
            for (a, b) in a.iter_mut().zip(b) {
                u64::conditional_swap(a, b, swap);
            }
        });
    }

    fn replay<T>(&self, items: &mut [T], swap_if: impl Fn(&mut T, &mut T, Choice)) {
        assert_eq!(items.len(), self.len, "a permutation has one length");
        let mut comparator = 0;
        sort(0, self.len, true, &mut |low, high| {
            let (before, after) = items.split_at_mut(low.max(high));
            swap_if(
                &mut before[low.min(high)],
                &mut after[0],
                Choice::from(self.swaps[comparator]),
            );
            comparator += 1;
        });
    }
}

/// Batcher's bitonic network, for any length. `compare(low, high)` is to leave the lesser item at
/// `low`. Going depth first keeps most of the work in the cache.
fn sort(start: usize, len: usize, rising: bool, compare: &mut impl FnMut(usize, usize)) {
    if len > 1 {
        let half = len / 2;
        sort(start, half, !rising, compare);
        sort(start + half, len - half, rising, compare);
        merge(start, len, rising, compare);
    }
}

/// Merges as if the run were padded to a power of two with items that never move.
fn merge(start: usize, len: usize, rising: bool, compare: &mut impl FnMut(usize, usize)) {
    let distance = len.next_power_of_two() / 2;
    for first in start..start + len - distance {
        let second = first + distance;
        let (low, high) = if rising { (first, second) } else { (second, first) };
        compare(low, high);
    }
    if distance > 1 {
        merge(start, distance, rising, compare);
    }
    if len - distance > 1 {
        merge(start + distance, len - distance, rising, compare);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::SeedableRng;
    use rand::rngs::ChaCha20Rng;

    use super::*;

    /// A network that sorts every string of zeros and ones sorts everything.
    #[test]
    fn the_network_sorts_all_zeros_and_ones() {
        for len in 0..=14 {
            for bits in 0..1u128 << len {
                let mut keys: Vec<_> = (0..len).map(|at| bits >> at & 1).collect();
                Permutation::sorting(&mut keys);
                assert!(keys.is_sorted(), "{bits:b} of {len}");
            }
        }
    }

    #[test]
    fn a_permutation_repeats_its_sort_and_its_inverse_undoes_it() {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        for len in (1..70).chain([255, 256, 257, 1000]) {
            let keys: Vec<u128> = (0..len).map(|_| rng.random()).collect();
            let permutation = Permutation::sorting(&mut keys.clone());
            let mut items = keys.clone();
            permutation.apply(&mut items);
            assert!(items.is_sorted());
            permutation.inverse().apply(&mut items);
            assert_eq!(items, keys);
        }
    }

    #[test]
    fn every_order_is_about_as_likely() {
        let mut rng = ChaCha20Rng::seed_from_u64(2);
        let mut seen = BTreeMap::new();
        for _ in 0..24_000 {
            let mut items = [[0], [1], [2], [3]];
            Permutation::random(4, &mut rng).apply_to_words(&mut items);
            *seen.entry(items).or_insert(0) += 1;
        }
        assert_eq!(seen.len(), 24);
        assert!(seen.values().all(|count| (850..1150).contains(count)), "{seen:?}");
    }
}
