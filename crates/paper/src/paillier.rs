//! Paillier encryption with g = n + 1: E(x) = g^x · r^n mod n².

use rug::Integer;
use rug::ops::RemRounding;

use crate::random::Random;

pub(crate) struct PublicKey {
    pub(crate) n: Integer,
    pub(crate) n2: Integer,
}

/// A ciphertext as its maker knows it: `c` = g^`x` · `r`^n.
#[derive(Clone)]
pub(crate) struct Opened {
    pub(crate) c: Integer,
    pub(crate) x: Integer,
    pub(crate) r: Integer,
}

impl PublicKey {
    pub(crate) fn new(n: Integer) -> Self {
        Self { n2: n.clone().square(), n }
    }

    /// The width of an element of Z_n. One of Z_n² has twice as many bytes.
    pub(crate) fn bytes(&self) -> usize {
        self.n.significant_digits::<u8>()
    }

    pub(crate) fn random(&self, rng: &mut Random) -> Integer {
        rng.below(&self.n)
    }

    /// g^x, which is also E(x) with r = 1.
    pub(crate) fn g(&self, x: &Integer) -> Integer {
        x.clone().rem_euc(&self.n) * &self.n + 1
    }

    pub(crate) fn mul(&self, a: &Integer, b: &Integer) -> Integer {
        Integer::from(a * b) % &self.n2
    }

    pub(crate) fn product(&self, factors: impl IntoIterator<Item = Integer>) -> Integer {
        factors.into_iter().fold(Integer::from(1), |product, factor| self.mul(&product, &factor))
    }

    /// The exponent may be negative, so the base must be a unit.
    pub(crate) fn pow(&self, base: &Integer, exponent: &Integer) -> Integer {
        base.pow_mod_ref(exponent, &self.n2).expect("every party here sends units").into()
    }

    pub(crate) fn inverse(&self, a: &Integer) -> Integer {
        self.pow(a, &Integer::from(-1))
    }

    /// a · b^e, the shape of most responses and checks.
    pub(crate) fn mul_pow(&self, a: &Integer, b: &Integer, e: &Integer) -> Integer {
        self.mul(a, &self.pow(b, e))
    }

    /// c · r^n.
    pub(crate) fn blind(&self, c: &Integer, r: &Integer) -> Integer {
        self.mul_pow(c, r, &self.n)
    }

    pub(crate) fn encrypt_with(&self, x: &Integer, r: &Integer) -> Integer {
        self.blind(&self.g(x), r)
    }

    pub(crate) fn encrypt(&self, x: impl Into<Integer>, rng: &mut Random) -> Opened {
        let (x, r) = (x.into(), self.random(rng));
        Opened { c: self.encrypt_with(&x, &r), x, r }
    }

    /// The residue of x in [−(n − 1)/2, (n − 1)/2].
    pub(crate) fn signed(&self, x: Integer) -> Integer {
        x.div_rem_round(self.n.clone()).1
    }

    /// p and t with m + e·y = p + t·n and p in Z_n.
    pub(crate) fn respond(&self, m: &Integer, e: &Integer, y: &Integer) -> (Integer, Integer) {
        let (t, p) = (Integer::from(e * y) + m).div_rem_euc(self.n.clone());
        (p, t)
    }
}
