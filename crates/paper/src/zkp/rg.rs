//! zkpRG: x is in [0, B], because 4x(B − x) + 1 is a sum of three squares.

use std::array::from_fn;

use rug::Integer;
use rug::integer::IsPrime;

use super::hash;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::{Error, require};

/// The paper leaves the challenge's bound C and the growth factor L open.
const C_BITS: u32 = 128;
const L_BITS: u32 = 128;

/// The range to be proven. The proof is of x − `low` in [0, `high` − `low`].
pub(crate) struct Bounds {
    low: Integer,
    b: Integer,
}

impl Bounds {
    pub(crate) fn new(low: impl Into<Integer>, high: impl Into<Integer>) -> Self {
        let low = low.into();
        Self { b: high.into() - &low, low }
    }

    fn shift(&self, key: &PublicKey, ex: &Integer) -> Integer {
        key.mul(ex, &key.g(&-self.low.clone()))
    }
}

#[derive(Clone)]
pub(crate) struct InRange {
    /// E(x_1) to E(x_3). The verifier works out E(x_0).
    exi: [Integer; 3],
    d: Integer,
    delta: Integer,
    p: [Integer; 4],
    w: [Integer; 4],
    tau: Integer,
}

impl InRange {
    pub(crate) const WIDTH: usize = 5 + 2 * 9;

    /// For x out of range the proof does not verify.
    pub(crate) fn prove(key: &PublicKey, x: &Opened, bounds: &Bounds, rng: &mut Random) -> Self {
        let shifted = Integer::from(&x.x - &bounds.low);
        // Mended: squares, where the paper prints cubes.
        let sum: Integer = (bounds.b.clone() - &shifted) * shifted * 4 + 1;
        Self::prove_from(key, x, bounds, three_squares(&sum).unwrap_or_default(), rng)
    }

    pub(crate) fn prove_from(
        key: &PublicKey,
        x: &Opened,
        bounds: &Bounds,
        roots: [Integer; 3],
        rng: &mut Random,
    ) -> Self {
        let ex = bounds.shift(key, &x.c);
        let x0 = Integer::from(&bounds.b + &bounds.low) - &x.x;
        let r0 = key.inverse(&x.r);
        let xi = roots.map(|root| key.encrypt(root, rng));
        let witness = |i: usize| if i == 0 { (&x0, &r0) } else { (&xi[i - 1].x, &xi[i - 1].r) };

        // Mended: m_0 and s_0 are drawn too.
        let bcl = bounds.b.clone() << (C_BITS + L_BITS);
        let m: [Opened; 4] = from_fn(|_| key.encrypt(rng.below(&bcl) + 1, rng));
        let rho = key.random(rng);
        let exi = from_fn(|i| xi[i].c.clone());
        let d = key.blind(&powers(key, &ex, &exi, &from_fn(|i| m[i].x.clone())), &rho);
        let delta = hash(key, "zkpRG commitments", &[&m[0].c, &m[1].c, &m[2].c, &m[3].c, &d]);

        let e = challenge(key, &ex, bounds, &exi, &d, &delta);
        let p: [Integer; 4] = from_fn(|i| key.respond(&m[i].x, &e, witness(i).0).0);
        let w = from_fn(|i| key.mul_pow(&m[i].r, witness(i).1, &e));
        // τ = ρ · r^(−4e·x_0) · Π r_i^(e·x_i), with e·x_i = p_i − m_i.
        let ri = from_fn(|i| xi[i].r.clone());
        let tau = key.mul(&rho, &powers(key, &x.r, &ri, &from_fn(|i| (&m[i].x - &p[i]).into())));
        Self { exi, d, delta, p, w, tau }
    }

    pub(crate) fn challenge(&self, key: &PublicKey, ex: &Integer, bounds: &Bounds) -> Integer {
        challenge(key, &bounds.shift(key, ex), bounds, &self.exi, &self.d, &self.delta)
    }

    pub(crate) fn verify(
        &self,
        key: &PublicKey,
        ex: &Integer,
        bounds: &Bounds,
    ) -> Result<(), Error> {
        let Self { exi, delta, p, w, tau, .. } = self;
        let e = self.challenge(key, ex, bounds);
        let ex = bounds.shift(key, ex);
        let ex0 = key.mul(&key.g(&bounds.b), &key.inverse(&ex));
        let fi: [Integer; 4] = from_fn(|i| {
            let exi = if i == 0 { &ex0 } else { &exi[i - 1] };
            key.mul_pow(&key.encrypt_with(&p[i], &w[i]), exi, &-e.clone())
        });
        let f = key.mul(&key.encrypt_with(&e, tau), &powers(key, &ex, exi, p));
        let opened = hash(key, "zkpRG commitments", &[&fi[0], &fi[1], &fi[2], &fi[3], &f]);
        require(*delta == opened, "zkpRG")?;
        let limit = (bounds.b.clone() << C_BITS) * ((Integer::from(1) << L_BITS) + 1);
        require(p.iter().all(|p| *p >= 0 && *p <= limit), "zkpRG")
    }
}

/// a^(4·k_0) · Π b_i^(−k_i).
fn powers(key: &PublicKey, a: &Integer, b: &[Integer; 3], k: &[Integer; 4]) -> Integer {
    let divisor = key.product(b.iter().zip(&k[1..]).map(|(b, k)| key.pow(b, k)));
    key.mul_pow(&key.inverse(&divisor), a, &Integer::from(&k[0] * 4))
}

fn challenge(
    key: &PublicKey,
    ex: &Integer,
    bounds: &Bounds,
    exi: &[Integer; 3],
    d: &Integer,
    delta: &Integer,
) -> Integer {
    hash(key, "zkpRG", &[ex, &bounds.b, &exi[0], &exi[1], &exi[2], d, delta]).keep_bits(C_BITS)
}

/// Rabin and Shallit's method for a sum that is 1 mod 4: take off even squares until what is left
/// is easy to split in two.
fn three_squares(sum: &Integer) -> Option<[Integer; 3]> {
    if *sum < 0 {
        return None;
    }
    let (mut a, rest) = sum.clone().sqrt_rem(Integer::new());
    if rest == 0 {
        return Some([a, Integer::new(), Integer::new()]);
    }
    a.set_bit(0, false);
    while a >= 0 {
        if let Some([b, c]) = two_squares(&(sum - a.clone().square())) {
            return Some([a, b, c]);
        }
        a -= 2;
    }
    None
}

/// By search if `sum` is small, and by Cornacchia's algorithm if it is a prime that is 1 mod 4.
fn two_squares(sum: &Integer) -> Option<[Integer; 2]> {
    let complete = |b: Integer| {
        let rest = sum - b.clone().square();
        rest.is_perfect_square().then(|| [b, rest.sqrt()])
    };
    if let Some(small) = sum.to_u16() {
        return (0..=small.isqrt()).find_map(|b| complete(b.into()));
    }
    if sum.is_probably_prime(25) == IsPrime::No {
        return None;
    }
    let non_residue = (2..).map(Integer::from).find(|z| z.jacobi(sum) == -1)?;
    let (mut a, mut b) = (sum.clone(), non_residue.pow_mod(&(sum.clone() >> 2), sum).ok()?);
    while b.clone().square() > *sum {
        (a, b) = (b.clone(), a % b);
    }
    complete(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_passes_only_within_the_bounds() {
        let (committee, mut rng) = crate::small_committee();
        let (key, bounds) = (&committee.key, Bounds::new(-20, 100));
        for value in [-21, -20, 0, 37, 100, 101] {
            let x = key.encrypt(value, &mut rng);
            let verdict = InRange::prove(key, &x, &bounds, &mut rng).verify(key, &x.c, &bounds);
            assert_eq!(verdict.is_ok(), (-20..=100).contains(&value), "{value}");
        }
    }

    #[test]
    fn every_sum_that_is_one_mod_four_splits_into_three_squares() {
        let mut rng = Random::new(2);
        let large = (1..40).map(|size| rng.below(&(Integer::from(1) << (20 * size))));
        for quarter in (0..17_000).map(Integer::from).chain(large) {
            let sum = quarter * 4 + 1;
            let roots = three_squares(&sum).unwrap();
            assert_eq!(roots.into_iter().map(Integer::square).sum::<Integer>(), sum);
        }
    }
}
