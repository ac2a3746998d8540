//! Safe primes, for making keys.

use crypto_bigint::BoxedUint;
use crypto_primes::hazmat::{SetBits, SmallFactorsSieveFactory};
use crypto_primes::{Flavor, is_prime, sieve_and_find};
use num_bigint::BigUint;
use rand::rngs::ChaCha20Rng;
use rand::{CryptoRng, SeedableRng};
use zeroize::Zeroizing;

/// Two distinct fresh primes p of `bits` bits, for which (p − 1)/2 is prime too. The top two bits of
/// each are set, so their product has exactly twice as many bits.
///
/// The search is not constant time. The modular products inside the primality tests are, but the
/// sieve and the tests branch on the candidates, and the `BigUint`s returned are not wiped. Run it
/// where nobody else can watch the processor.
///
/// # Panics
///
/// If `bits` is not in 16..=8192.
pub fn safe_primes(bits: usize, rng: &mut dyn CryptoRng) -> [BigUint; 2] {
    assert!((16..=8192).contains(&bits), "safe primes must have 16 to 8192 bits");
    loop {
        let (mut first, mut second) = (ChaCha20Rng::from_rng(rng), ChaCha20Rng::from_rng(rng));
        let (p, q) = rayon::join(
            || safe_prime(bits as u32, &mut first),
            || safe_prime(bits as u32, &mut second),
        );
        if p != q {
            return [p, q];
        }
    }
}

fn safe_prime(bits: u32, rng: &mut ChaCha20Rng) -> BigUint {
    let prime = SmallFactorsSieveFactory::<BoxedUint>::new(Flavor::Safe, bits, SetBits::TwoMsb)
        .and_then(|sieves| {
            sieve_and_find(rng, sieves, |_, candidate| is_prime(Flavor::Safe, candidate))
        });
    let prime =
        Zeroizing::new(prime.ok().flatten().expect("the sieves never run out at this size"));
    BigUint::from_bytes_le(&Zeroizing::new(prime.to_le_bytes()))
}
