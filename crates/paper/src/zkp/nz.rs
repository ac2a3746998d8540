//! zkpNZ: the x in E(x) has an inverse y mod n, so it is not 0.

use rug::Integer;

use super::hash;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::{Error, require};

#[derive(Clone)]
pub(crate) struct NonZero {
    ey: Integer,
    em: Integer,
    exm: Integer,
    p: Integer,
    w: Integer,
    u: Integer,
}

impl NonZero {
    pub(crate) const WIDTH: usize = 1 + 2 * 5;

    /// For x = 0 the proof does not verify.
    pub(crate) fn prove(key: &PublicKey, x: &Opened, rng: &mut Random) -> Self {
        let y = key.encrypt(x.x.clone().invert(&key.n).unwrap_or_default(), rng);
        let m = key.encrypt(key.random(rng), rng);
        let v = key.random(rng);
        let exm = key.blind(&key.pow(&x.c, &m.x), &v);
        let e = hash(key, "zkpNZ", &[&x.c, &y.c, &m.c, &exm]);
        // Mended: the c in the definition of t is e. Then t·n − e·y = m − p.
        let (p, _) = key.respond(&m.x, &e, &y.x);
        let w = key.mul_pow(&m.r, &y.r, &e);
        let u = key.mul_pow(&v, &x.r, &(m.x - &p));
        Self { ey: y.c, em: m.c, exm, p, w, u }
    }

    pub(crate) fn verify(&self, key: &PublicKey, ex: &Integer) -> Result<(), Error> {
        let Self { ey, em, exm, p, w, u } = self;
        let e = hash(key, "zkpNZ", &[ex, ey, em, exm]);
        require(key.encrypt_with(p, w) == key.mul_pow(em, ey, &e), "zkpNZ")?;
        require(key.blind(&key.pow(ex, p), u) == key.mul(exm, &key.g(&e)), "zkpNZ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_does_not_pass() {
        let (committee, mut rng) = crate::small_committee();
        let key = &committee.key;
        for (encrypted, claimed, passes) in
            [(5, 5, true), (-5, -5, true), (0, 0, false), (0, 1, false)]
        {
            let x = Opened { x: claimed.into(), ..key.encrypt(encrypted, &mut rng) };
            let proof = NonZero::prove(key, &x, &mut rng);
            assert_eq!(proof.verify(key, &x.c).is_ok(), passes);
            assert!(NonZero { w: 1.into(), ..proof }.verify(key, &x.c).is_err());
        }
    }
}
