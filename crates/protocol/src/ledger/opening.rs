//! Decrypting: what is to be opened in a step, and the plaintexts that the workers' shares give.

use blindrank_crypto::{Ciphertext, Expected, PublicKey};
use num_bigint::{BigInt, BigUint};
use rayon::prelude::*;

use super::{Impossible, Vetted};

/// The ciphertexts that shares are made of, each with what its plaintext must look like.
pub(crate) struct Targets(Vec<(Ciphertext, Expected)>);

impl Targets {
    pub(super) fn new(key: &PublicKey, wanted: Vec<(Ciphertext, Expected)>) -> Targets {
        let target = |(ciphertext, expected)| (key.share_target(&ciphertext), expected);
        Targets(wanted.into_iter().map(target).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn get(&self, at: usize) -> Option<&Ciphertext> {
        self.0.get(at).map(|(ciphertext, _)| ciphertext)
    }

    /// The batches' proofs must have been checked.
    pub(super) fn open(
        &self,
        key: &PublicKey,
        batches: &[Vetted],
    ) -> Result<Vec<BigUint>, Impossible> {
        let opened = self.0.par_iter().enumerate().map(|(at, (target, expected))| {
            let shares: Vec<_> =
                batches.iter().map(|batch| (batch.seat(), &batch.outputs[at])).collect();
            key.open_by(target, &shares, expected).ok_or(Impossible)
        });
        opened.collect()
    }
}

/// Signs y_i, as few plaintexts Σ y_i·2^i. What is opened of each has one bit a sign, set for +1.
pub(super) struct PackedSigns {
    targets: Targets,
    count: usize,
}

impl PackedSigns {
    pub(super) fn new(key: &PublicKey, signs: Vec<&Ciphertext>) -> PackedSigns {
        let rows: Vec<_> = signs.chunks(key.coins_per_plaintext()).map(<[_]>::to_vec).collect();
        let widest = rows.first().map_or(0, Vec::len);
        let weights: Vec<_> = (0..widest).map(|bit| BigUint::from(1u8) << bit).collect();
        let expected = rows.iter().map(|row| {
            let max = (BigUint::from(1u8) << row.len()) - 1u8;
            Expected { offset: -BigInt::from(max.clone()), shift: 1, max }
        });
        let packed = key.weigh(&rows, &weights).into_iter().zip(expected).collect();
        PackedSigns { targets: Targets::new(key, packed), count: signs.len() }
    }

    pub(super) fn targets(&self) -> &Targets {
        &self.targets
    }

    /// `true` is +1.
    pub(super) fn open(
        &self,
        key: &PublicKey,
        batches: &[Vetted],
    ) -> Result<Vec<bool>, Impossible> {
        let (opened, width) = (self.targets.open(key, batches)?, key.coins_per_plaintext() as u64);
        let bits = opened.iter().flat_map(|packed| (0..width).map(|bit| packed.bit(bit)));
        Ok(bits.take(self.count).collect())
    }
}
