//! The offline phase: masking blanks made ahead.
//!
//! The stock lives in memory only. No crash, restored backup or second process can then use a blank twice.

use std::sync::{Mutex, MutexGuard, PoisonError};

use blindrank_crypto::{Blank, PublicKey};
use rand::CryptoRng;

/// One committee's blanks.
pub struct Stock {
    key: PublicKey,
    blanks: Mutex<Vec<Blank>>,
}

impl Stock {
    /// An empty stock.
    pub fn new(key: PublicKey) -> Stock {
        Stock { key, blanks: Mutex::default() }
    }

    fn blanks(&self) -> MutexGuard<'_, Vec<Blank>> {
        self.blanks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How many are ready.
    pub fn ready(&self) -> usize {
        self.blanks().len()
    }

    /// Makes `count` more.
    pub fn prepare(&self, count: usize, rng: &mut dyn CryptoRng) {
        let made = self.key.prepare(count, rng);
        self.blanks().extend(made);
    }

    /// Takes `count`, making on the spot those that the stock lacks.
    pub(crate) fn take(&self, count: usize, rng: &mut dyn CryptoRng) -> Vec<Blank> {
        let mut taken = {
            let mut blanks = self.blanks();
            let kept = blanks.len().saturating_sub(count);
            blanks.split_off(kept)
        };
        taken.extend(self.key.prepare(count - taken.len(), rng));
        taken
    }
}
