//! The dealer: makes a Damgård-Jurik key from fresh safe primes, and shares it.
//!
//! This runs once, in a short-lived process, and is not constant-time.

use num_bigint::BigUint;
use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::secret::WideSecret;
use crate::sharing::{Sharing, shamir_point};
use crate::suite::{Dealing, KeyError, KeyShare};

/// Within 2^−128 of uniform.
fn below(bound: &BigUint, rng: &mut dyn CryptoRng) -> BigUint {
    let mut bytes = Zeroizing::new(vec![0; bound.bits() as usize / 8 + 17]);
    rng.fill_bytes(&mut bytes);
    BigUint::from_bytes_le(&bytes) % bound
}

pub(crate) fn deal(
    workers: usize,
    threshold: usize,
    bits: usize,
    rng: &mut dyn CryptoRng,
) -> Result<Dealing, KeyError> {
    deal_from(blindrank_kernel::safe_primes(bits / 2, rng), workers, threshold, rng)
}

pub(crate) fn deal_from(
    [p, q]: [BigUint; 2],
    workers: usize,
    threshold: usize,
    rng: &mut dyn CryptoRng,
) -> Result<Dealing, KeyError> {
    let n = &p * &q;
    let m = (p >> 1u8) * (q >> 1u8);
    let square = &n * &n;
    let order = &n * &m;
    // d ≡ 0 mod m and d ≡ 1 mod n.
    let d = m.modinv(&n).ok_or(KeyError::Malformed)? * &m;
    let sharing = super::sharing(workers, threshold);
    let parts = match sharing {
        Sharing::Additive => additive_parts(d, workers, &order, rng),
        Sharing::Shamir { threshold } => shamir_parts(d, workers, threshold, &order, rng),
    };

    // Both are squares: h generates the n-th residues among them, and v all of them, since Δ is
    // prime to their order.
    let h = below(&square, rng).modpow(&(&n << 1u8), &square);
    let v = below(&square, rng).modpow(&(2 * super::delta(sharing, workers)).into(), &square);
    // Doubled, so that a share of a non-square says nothing of its exponent's parity.
    let exponents: Vec<_> = parts.into_iter().map(|part| part << 1u8).collect();

    let bits = n.bits() as usize;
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

/// Random parts whose sum is d, mod `order`.
fn additive_parts(
    d: BigUint,
    workers: usize,
    order: &BigUint,
    rng: &mut dyn CryptoRng,
) -> Vec<BigUint> {
    let mut parts: Vec<_> = (1..workers).map(|_| below(order, rng)).collect();
    parts.push((d + order - parts.iter().sum::<BigUint>() % order) % order);
    parts
}

/// Each seat's value of a random polynomial f of degree `threshold` − 1 with f(0) = d, mod `order`.
fn shamir_parts(
    d: BigUint,
    workers: usize,
    threshold: usize,
    order: &BigUint,
    rng: &mut dyn CryptoRng,
) -> Vec<BigUint> {
    let mut coefficients = vec![d];
    coefficients.extend((1..threshold).map(|_| below(order, rng)));
    let f = |x: u64| coefficients.iter().rfold(BigUint::ZERO, |sum, next| (sum * x + next) % order);
    (0..).take(workers).map(shamir_point).map(f).collect()
}
