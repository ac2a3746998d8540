//! zkpMBS: E(x) encrypts −1 or 1.

use rug::Integer;

use super::hash;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::{Error, require};

#[derive(Clone)]
pub(crate) struct Membership {
    em: Integer,
    e2mx: Integer,
    emm: Integer,
    p: Integer,
    w: Integer,
    u: Integer,
}

impl Membership {
    pub(crate) const WIDTH: usize = 1 + 2 * 5;

    pub(crate) fn prove(key: &PublicKey, x: &Opened, rng: &mut Random) -> Self {
        let m = key.encrypt(key.random(rng), rng);
        let two_mx = key.encrypt(Integer::from(&m.x * &x.x) * 2, rng);
        let mm = key.encrypt(m.x.clone().square(), rng);
        let e = hash(key, "zkpMBS", &[&x.c, &m.c, &two_mx.c, &mm.c]);
        let (p, _) = key.respond(&m.x, &e, &x.x);
        let w = key.mul_pow(&m.r, &x.r, &e);
        let u = key.mul_pow(&mm.r, &two_mx.r, &e);
        Self { em: m.c, e2mx: two_mx.c, emm: mm.c, p, w, u }
    }

    pub(crate) fn verify(&self, key: &PublicKey, ex: &Integer) -> Result<(), Error> {
        let Self { em, e2mx, emm, p, w, u } = self;
        let e = hash(key, "zkpMBS", &[ex, em, e2mx, emm]);
        require(key.encrypt_with(p, w) == key.mul_pow(em, ex, &e), "zkpMBS")?;
        let difference = p.clone().square() - e.clone().square();
        require(key.encrypt_with(&difference, u) == key.mul_pow(emm, e2mx, &e), "zkpMBS")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sign_passes() {
        let (committee, mut rng) = crate::small_committee();
        let key = &committee.key;
        for (encrypted, claimed, passes) in
            [(1, 1, true), (-1, -1, true), (0, 0, false), (2, 2, false), (2, 1, false)]
        {
            let x = Opened { x: claimed.into(), ..key.encrypt(encrypted, &mut rng) };
            assert_eq!(Membership::prove(key, &x, &mut rng).verify(key, &x.c).is_ok(), passes);
        }
    }
}
