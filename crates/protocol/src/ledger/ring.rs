//! The masking ring, through which the workers cast the votes that contributors did not.
//!
//! Each pair (sign, indicator) is multiplied by a secret ±1 of every worker. The masked sign is then a
//! fair coin and can be opened; the vote is that coin times the masked indicator.

use std::ops::Range;

use blindrank_crypto::{Ciphertext, Expected, PublicKey};
use num_bigint::{BigInt, BigUint};

use crate::tree::Node;

pub(crate) struct Ring {
    /// The node and value of each missing vote.
    pub(crate) places: Vec<(Node, usize)>,
    pub(crate) pairs: Vec<[Ciphertext; 2]>,
    /// How many workers have masked each pair.
    pub(crate) hops: usize,
}

impl Ring {
    /// The pairs that `seat` masks in this hop. Each starts on its own slice, so all are busy at once.
    pub(crate) fn slice(&self, seat: u8, workers: usize) -> Range<usize> {
        let slice = (usize::from(seat) + workers - self.hops) % workers;
        slice * self.pairs.len() / workers..(slice + 1) * self.pairs.len() / workers
    }

    /// The coins y_i as few plaintexts Σ y_i·2^i. The `t` of each has one bit a coin, set for +1.
    pub(crate) fn packed(&self, key: &PublicKey) -> Vec<(Ciphertext, Expected)> {
        let rows = self.pairs.chunks(key.coins_per_plaintext());
        let rows: Vec<Vec<_>> =
            rows.map(|pairs| pairs.iter().map(|[coin, _]| coin).collect()).collect();
        let widest = rows.first().map_or(0, Vec::len);
        let weights: Vec<_> = (0..widest).map(|bit| BigUint::from(1u8) << bit).collect();
        let expected = rows.iter().map(|row| {
            let max = (BigUint::from(1u8) << row.len()) - 1u8;
            Expected { offset: -BigInt::from(max.clone()), shift: 1, max }
        });
        key.weigh(&rows, &weights).into_iter().zip(expected).collect()
    }

    pub(crate) fn unpack(&self, key: &PublicKey, opened: &[BigUint]) -> Vec<bool> {
        let bits = opened
            .iter()
            .flat_map(|packed| (0..key.coins_per_plaintext() as u64).map(|bit| packed.bit(bit)));
        bits.take(self.pairs.len()).collect()
    }

    pub(crate) fn votes(
        self,
        key: &PublicKey,
        coins: &[bool],
    ) -> Option<Vec<((Node, usize), Ciphertext)>> {
        let tails = self.pairs.iter().zip(coins).filter(|(_, heads)| !**heads);
        let mut negated = key.negate(tails.map(|([_, indicator], _)| indicator))?.into_iter();
        let votes = self
            .pairs
            .into_iter()
            .zip(coins)
            .map(|([_, masked], heads)| if *heads { Some(masked) } else { negated.next() });
        self.places.into_iter().zip(votes).map(|(place, vote)| Some((place, vote?))).collect()
    }
}
