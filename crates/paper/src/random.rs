//! Seeded random integers.

use rand::rngs::ChaCha12Rng;
use rand::{Rng, RngExt, SeedableRng};
use rug::Integer;
use rug::integer::Order;

pub(crate) struct Random(ChaCha12Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha12Rng::seed_from_u64(seed))
    }

    pub(crate) fn from_digest(digest: [u8; 32]) -> Self {
        Self(ChaCha12Rng::from_seed(digest))
    }

    /// An integer in `0..bound`, within 2^-128 of uniform. Below n, it is a unit unless it
    /// factors n.
    pub(crate) fn below(&mut self, bound: &Integer) -> Integer {
        let mut bytes = vec![0; bound.significant_digits::<u8>() + 16];
        self.0.fill_bytes(&mut bytes);
        Integer::from_digits(&bytes, Order::Lsf) % bound
    }

    pub(crate) fn between(&mut self, low: i64, high: i64) -> i64 {
        self.0.random_range(low..=high)
    }
}
