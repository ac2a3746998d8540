//! What a contributor knows of its own ciphertexts.

use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use crate::encdec::Blinding;
use crate::key::{Ciphertext, PublicKey, ciphertexts};
use crate::secret::Secret;

/// The plaintext and blinding exponent of a ciphertext. It follows the ciphertext through sums, so
/// its holder never needs a power of anything but g and h.
#[derive(Clone)]
pub struct Opening {
    pub(crate) plaintext: Secret,
    pub(crate) blinding: Secret,
}

impl Opening {
    fn fresh(key: &PublicKey, plaintext: Secret, seed: [u8; 32]) -> Opening {
        let bits = key.scheme().sizes().blinding_bits;
        Opening { plaintext, blinding: Secret::random(bits, &mut ChaCha20Rng::from_seed(seed)) }
    }

    /// The opening of [`PublicKey::constant`].
    pub fn constant(plaintext: u128) -> Opening {
        Opening { plaintext: Secret::new(plaintext), blinding: Secret::new(0) }
    }

    /// +1 or −1, blinded from a secret `seed` that serves nothing else.
    pub fn sign(key: &PublicKey, positive: bool, seed: [u8; 32]) -> Opening {
        Opening::fresh(key, Secret::sign(positive), seed)
    }

    /// The product of two plaintexts, blinded afresh from a secret `seed` that serves nothing else.
    pub fn product(&self, other: &Opening, key: &PublicKey, seed: [u8; 32]) -> Opening {
        Opening::fresh(key, self.plaintext.times(&other.plaintext), seed)
    }

    /// The opening of the sum of two ciphertexts.
    pub fn plus(&self, other: &Opening) -> Opening {
        Opening {
            plaintext: self.plaintext.plus(&other.plaintext),
            blinding: self.blinding.plus(&other.blinding),
        }
    }

    /// The opening of the difference of two ciphertexts.
    pub fn minus(&self, other: &Opening) -> Opening {
        Opening {
            plaintext: self.plaintext.minus(&other.plaintext),
            blinding: self.blinding.minus(&other.blinding),
        }
    }

    /// The opening of a multiple of a ciphertext.
    pub fn times(&self, factor: u64) -> Opening {
        let factor = u128::from(factor);
        Opening {
            plaintext: self.plaintext.times_public(factor),
            blinding: self.blinding.times_public(factor),
        }
    }
}

impl PublicKey {
    /// The ciphertexts of these openings, each made of at most 2^64 fresh ones.
    pub fn encrypt<'a>(&self, openings: impl IntoIterator<Item = &'a Opening>) -> Vec<Ciphertext> {
        let openings: Vec<_> = openings.into_iter().map(|o| (&o.plaintext, &o.blinding)).collect();
        ciphertexts(self.scheme().encrypt(&openings, Blinding::Derived))
    }
}
