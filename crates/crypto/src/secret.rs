//! Secret integers of a fixed width, with constant-time arithmetic.

use crypto_bigint::Uint;
use rand::CryptoRng;
use subtle::Choice;
use zeroize::Zeroize;

/// How much longer a nonce is than the bound on its witness: the challenge, and as much again to hide it.
const NONCE_MARGIN: usize = 256;

/// A signed integer in two's complement, wiped on drop. The default width holds every witness and
/// response but a key share's.
#[derive(Clone)]
pub(crate) struct Secret<const WORDS: usize = 32>(Uint<WORDS>);

/// Wide enough for a key share of a 3072-bit key, and for its response.
pub(crate) type WideSecret = Secret<104>;

/// The bits of a nonce for a witness below 2^`witness_bits`, and of the response made from it.
pub(crate) const fn response_bits(witness_bits: usize) -> usize {
    witness_bits + NONCE_MARGIN + 2
}

impl<const WORDS: usize> Secret<WORDS> {
    pub(crate) fn new(value: u128) -> Self {
        Self(Uint::from_u128(value))
    }

    /// +1 or −1.
    pub(crate) fn sign(positive: bool) -> Self {
        Self::new(2 * u128::from(positive)).minus(&Self::new(1))
    }

    pub(crate) fn power_of_two(exponent: usize) -> Self {
        let mut power = Self::new(0);
        power.0.as_mut_words()[exponent / 64] = 1 << (exponent % 64);
        power
    }

    /// Uniform in 0..2^`bits`.
    pub(crate) fn random(bits: usize, rng: &mut dyn CryptoRng) -> Self {
        let mut secret = Self::new(0);
        for (index, word) in secret.0.as_mut_words()[..bits.div_ceil(64)].iter_mut().enumerate() {
            *word = rng.next_u64() >> (64 * (index + 1)).saturating_sub(bits);
        }
        secret
    }

    /// A nonce for a witness of either sign. Its top bit is set, so the response is never negative.
    pub(crate) fn nonce(witness_bits: usize, rng: &mut dyn CryptoRng) -> Self {
        let bits = witness_bits + NONCE_MARGIN;
        Self::random(bits, rng).plus(&Self::power_of_two(bits))
    }

    /// `None` if there are too many bytes.
    pub(crate) fn from_le_bytes(bytes: &[u8]) -> Option<Self> {
        let mut secret = Self::new(0);
        for (index, byte) in bytes.iter().enumerate() {
            *secret.0.as_mut_words().get_mut(index / 8)? |= u64::from(*byte) << (8 * (index % 8));
        }
        Some(secret)
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self(self.0.wrapping_add(&other.0))
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        Self(self.0.wrapping_sub(&other.0))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self(self.0.wrapping_mul(&other.0))
    }

    pub(crate) fn times_public(&self, factor: u128) -> Self {
        Self(self.0.wrapping_mul(&Uint::<2>::from_u128(factor)))
    }

    pub(crate) fn is_negative(&self) -> Choice {
        Choice::from((self.0.as_words()[WORDS - 1] >> 63) as u8)
    }

    /// The low words, least significant first, that hold `bits` bits.
    pub(crate) fn words(&self, bits: usize) -> &[u64] {
        &self.0.as_words()[..bits.div_ceil(64)]
    }

    /// The same signed value in at least as many words.
    pub(crate) fn widen<const WIDER: usize>(&self) -> Secret<WIDER> {
        Secret(*self.0.as_int().resize::<WIDER>().as_uint())
    }
}

impl<const WORDS: usize> Drop for Secret<WORDS> {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl WideSecret {
    /// The product of two numbers below 2^3072, in less than half the time of [`Secret::times`].
    pub(crate) fn times_short(&self, other: &Self) -> Self {
        let product: Uint<96> = self.0.resize::<48>().concatenating_mul(&other.0.resize::<48>());
        Self(product.resize())
    }
}
