//! zkpMTP: E(z) = E(x)^y · ν^n for the y in E(y). The prover need not know x.

use rug::Integer;

use super::hash;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::{Error, require};

/// E(z) and its proof.
#[derive(Clone)]
pub(crate) struct Product {
    pub(crate) ez: Integer,
    em: Integer,
    exm: Integer,
    p: Integer,
    w: Integer,
    u: Integer,
}

impl Product {
    /// The size of the proof, in elements of Z_n; one of Z_n² counts as two.
    pub(crate) const WIDTH: usize = 1 + 2 * 4;

    /// Also returns ν.
    pub(crate) fn prove(
        key: &PublicKey,
        ex: &Integer,
        y: &Opened,
        rng: &mut Random,
    ) -> (Self, Integer) {
        // Mended: λ is drawn too, and t is defined as in zkpNZ.
        let (nu, lambda) = (key.random(rng), key.random(rng));
        let ez = key.blind(&key.pow(ex, &y.x), &nu);
        let m = key.encrypt(key.random(rng), rng);
        let exm = key.blind(&key.pow(ex, &m.x), &lambda);
        let e = hash(key, "zkpMTP", &[ex, &y.c, &ez, &m.c, &exm]);
        let (p, t) = key.respond(&m.x, &e, &y.x);
        let w = key.mul_pow(&m.r, &y.r, &e);
        let u = key.mul_pow(&key.mul_pow(&lambda, ex, &t), &nu, &e);
        (Self { ez, em: m.c, exm, p, w, u }, nu)
    }

    /// For a prover who knows x, and so can open the product.
    pub(crate) fn prove_opened(
        key: &PublicKey,
        x: &Opened,
        y: &Opened,
        rng: &mut Random,
    ) -> (Self, Opened) {
        let (product, nu) = Self::prove(key, &x.c, y, rng);
        let z = Opened {
            c: product.ez.clone(),
            x: (&x.x * &y.x).into(),
            r: key.mul_pow(&nu, &x.r, &y.x),
        };
        (product, z)
    }

    pub(crate) fn verify(&self, key: &PublicKey, ex: &Integer, ey: &Integer) -> Result<(), Error> {
        let Self { ez, em, exm, p, w, u } = self;
        let e = hash(key, "zkpMTP", &[ex, ey, ez, em, exm]);
        require(key.encrypt_with(p, w) == key.mul_pow(em, ey, &e), "zkpMTP")?;
        require(key.blind(&key.pow(ex, p), u) == key.mul_pow(exm, ez, &e), "zkpMTP")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_product_with_the_encrypted_factor_passes() {
        let (committee, mut rng) = crate::small_committee();
        let (key, rng) = (&committee.key, &mut rng);
        let (x, y) = (key.encrypt(6, rng), key.encrypt(-7, rng));
        let (product, z) = Product::prove_opened(key, &x, &y, rng);
        assert_eq!(product.verify(key, &x.c, &y.c), Ok(()));
        assert_eq!(key.encrypt_with(&Integer::from(-42), &z.r), product.ez);

        let (other_factor, _) =
            Product::prove(key, &x.c, &Opened { x: 8.into(), ..y.clone() }, rng);
        assert!(other_factor.verify(key, &x.c, &y.c).is_err());
        assert!(Product { u: 1.into(), ..product }.verify(key, &x.c, &y.c).is_err());
    }
}
