//! The dealer: makes a Damgård-Jurik key from fresh safe primes, and shares it J out of J.
//!
//! With every worker needed, additive shares do what Shamir's would, without the factor J! in each
//! exponent. This runs once, in a short-lived process, and is not constant-time.

use num_bigint::BigUint;
use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::secret::WideSecret;
use crate::suite::{Dealing, KeyError, KeyShare};

/// Within 2^−128 of uniform.
fn below(bound: &BigUint, rng: &mut dyn CryptoRng) -> BigUint {
    let mut bytes = Zeroizing::new(vec![0; bound.bits() as usize / 8 + 17]);
    rng.fill_bytes(&mut bytes);
    BigUint::from_bytes_le(&bytes) % bound
}

pub(crate) fn deal(
    workers: usize,
    bits: usize,
    rng: &mut dyn CryptoRng,
) -> Result<Dealing, KeyError> {
    let [p, q] = blindrank_kernel::safe_primes(bits / 2, rng);
    let n = &p * &q;
    let m = (p >> 1u8) * (q >> 1u8);
    let (square, order) = (&n * &n, &n * &m);
    // d ≡ 0 mod m and d ≡ 1 mod n.
    let d = m.modinv(&n).ok_or(KeyError::Malformed)? * &m;
    let mut parts: Vec<_> = (1..workers).map(|_| below(&order, rng)).collect();
    parts.push((d + &order - parts.iter().sum::<BigUint>() % &order) % &order);

    // Both are squares: h generates the n-th residues among them, and v all of them.
    let h = below(&square, rng).modpow(&(&n << 1u8), &square);
    let v = below(&square, rng).pow(2) % &square;
    // Doubled, so that a share of a non-square says nothing of its exponent's parity.
    let exponents: Vec<_> = parts.into_iter().map(|part| part << 1u8).collect();

    let mut public = (bits as u16).to_be_bytes().to_vec();
    public.extend(n.to_bytes_be());
    for element in [h, v.clone()].into_iter().chain(exponents.iter().map(|x| v.modpow(x, &square)))
    {
        super::write_be(&element.to_u64_digits(), bits / 4, &mut public);
    }
    let shares = exponents
        .iter()
        .map(|x| WideSecret::from_le_bytes(&Zeroizing::new(x.to_bytes_le())).map(KeyShare));
    Ok(Dealing { public, shares: shares.collect::<Option<_>>().ok_or(KeyError::Malformed)? })
}
