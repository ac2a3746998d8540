//! zkpPD: c_i = c^(2·Δ·sk_i), for the sk_i in v_i = v^(Δ·sk_i).

use rug::Integer;

use super::hash;
use crate::paillier::PublicKey;
use crate::random::Random;
use crate::{Error, require};

/// The pair (v, v_i).
pub(crate) struct VerificationKey {
    pub(crate) v: Integer,
    pub(crate) vi: Integer,
}

/// c_i and its proof.
#[derive(Clone)]
pub(crate) struct PartialDecryption {
    pub(crate) ci: Integer,
    c4r: Integer,
    vr: Integer,
    p: Integer,
}

impl PartialDecryption {
    /// `secret` is Δ·sk_i.
    pub(crate) fn prove(
        key: &PublicKey,
        vk: &VerificationKey,
        secret: &Integer,
        c: &Integer,
        rng: &mut Random,
    ) -> Self {
        let ci = key.pow(c, &Integer::from(secret * 2));
        // Mended: p is not reduced mod n, which is not the order of c or v. To hide the key in an
        // integer p, r must then be longer than e·Δ·sk_i.
        let bits = key.n.significant_bits() + secret.significant_bits() + 128;
        let r = rng.below(&(Integer::from(1) << bits));
        let (c4r, vr) = (key.pow(c, &Integer::from(&r * 4)), key.pow(&vk.v, &r));
        let e = hash(key, "zkpPD", &[&vk.v, &vk.vi, c, &ci, &c4r, &vr]);
        Self { ci, c4r, vr, p: r + e * secret }
    }

    pub(crate) fn verify(
        &self,
        key: &PublicKey,
        vk: &VerificationKey,
        c: &Integer,
    ) -> Result<(), Error> {
        let Self { ci, c4r, vr, p } = self;
        let e = hash(key, "zkpPD", &[&vk.v, &vk.vi, c, ci, c4r, vr]);
        require(key.pow(&vk.v, p) == key.mul_pow(vr, &vk.vi, &e), "zkpPD")?;
        require(key.pow(c, &Integer::from(p * 4)) == key.mul_pow(c4r, ci, &(e * 2)), "zkpPD")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_right_share_with_an_unreduced_response_passes() {
        let (committee, mut rng) = crate::small_committee();
        let (key, rng) = (&committee.key, &mut rng);
        let (c, v, secret) = (key.encrypt(9, rng).c, Integer::from(4), rng.below(&key.n2));
        let vk = VerificationKey { vi: key.pow(&v, &secret), v };
        let share = PartialDecryption::prove(key, &vk, &secret, &c, rng);
        assert_eq!(share.verify(key, &vk, &c), Ok(()));

        let as_printed = PartialDecryption { p: share.p.clone() % &key.n, ..share.clone() };
        assert!(as_printed.verify(key, &vk, &c).is_err());
        let other_key = PartialDecryption::prove(key, &vk, &(secret.clone() + 1), &c, rng);
        assert!(other_key.verify(key, &vk, &c).is_err());
        // The right key and r = 0, but a share that is not the key's.
        let (ci, one) = (key.mul(&share.ci, &key.g(&1.into())), Integer::from(1));
        let p = hash(key, "zkpPD", &[&vk.v, &vk.vi, &c, &ci, &one, &one]) * secret;
        assert!(
            PartialDecryption { ci, c4r: one.clone(), vr: one, p }.verify(key, &vk, &c).is_err()
        );
    }
}
