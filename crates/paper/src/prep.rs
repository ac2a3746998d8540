//! Π_prep: the workers build E(r) and E(φ(r)) in a chain, and share both.

use rug::Integer;

use crate::ddec::Committee;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::search::Range;
use crate::zkp::mbs::Membership;
use crate::zkp::mtp::Product;
use crate::zkp::nz::NonZero;
use crate::zkp::rg::{Bounds, InRange};
use crate::{Error, masking, sr};

/// Each worker's shares of r and φ(r). It serves for one value in one round.
pub(crate) struct Mask {
    pub(crate) r: Vec<Opened>,
    pub(crate) sign: Vec<Opened>,
}

/// One worker's statement of L2 and its five proofs.
#[derive(Clone)]
struct Factor {
    er: Integer,
    sign: Integer,
    in_gamma: InRange,
    non_zero: NonZero,
    is_sign: Membership,
    magnitude: Product,
    positive: InRange,
}

impl Factor {
    fn prove(
        key: &PublicKey,
        r: &Opened,
        sign: &Opened,
        bound: &Integer,
        rng: &mut Random,
    ) -> Self {
        let (magnitude, opened) = Product::prove_opened(key, r, sign, rng);
        Self {
            er: r.c.clone(),
            sign: sign.c.clone(),
            in_gamma: InRange::prove(key, r, &Bounds::new(-bound.clone(), bound), rng),
            non_zero: NonZero::prove(key, r, rng),
            is_sign: Membership::prove(key, sign, rng),
            magnitude,
            positive: InRange::prove(key, &opened, &Bounds::new(0, bound), rng),
        }
    }

    fn verify(&self, key: &PublicKey, bound: &Integer) -> Result<(), Error> {
        self.in_gamma.verify(key, &self.er, &Bounds::new(-bound.clone(), bound))?;
        self.non_zero.verify(key, &self.er)?;
        self.is_sign.verify(key, &self.sign)?;
        self.magnitude.verify(key, &self.er, &self.sign)?;
        self.positive.verify(key, &self.magnitude.ez, &Bounds::new(0, bound))
    }
}

pub(crate) fn prepare(
    committee: &Committee,
    range: Range,
    rng: &mut Random,
) -> Result<Mask, Error> {
    let key = &committee.key;
    let bound = masking::bound(key, range, committee.size());
    let factor = |rng: &mut Random| {
        let r = key.encrypt(masking::draw(&bound, range, rng), rng);
        let sign = key.encrypt(r.x.clone().signum(), rng);
        Factor::prove(key, &r, &sign, &bound, rng).verify(key, &bound).map(|()| [r, sign])
    };
    let mut chain = factor(rng)?.map(|first| first.c);
    for _ in 1..committee.size() {
        for (so_far, own) in chain.iter_mut().zip(factor(rng)?) {
            let (product, _) = Product::prove(key, so_far, &own, rng);
            product.verify(key, so_far, &own.c)?;
            *so_far = product.ez;
        }
    }
    let [r, sign] = chain.map(|c| sr::reshare(committee, &c, rng));
    Ok(Mask { r: r?, sign: sign? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_factor_is_checked() {
        let (committee, mut rng) = crate::small_committee();
        let (key, bound) = (&committee.key, Integer::from(1000));
        let mut factor = |r, sign| {
            let (r, sign) = (key.encrypt(r, &mut rng), key.encrypt(sign, &mut rng));
            Factor::prove(key, &r, &sign, &bound, &mut rng)
        };
        let (good, other) = (factor(-15, -1), factor(15, 1));
        assert_eq!(good.verify(key, &bound), Ok(()));
        for (check, factor) in [
            ("zkpRG", Factor { in_gamma: other.in_gamma, ..good.clone() }),
            ("zkpNZ", factor(0, 1)),
            ("zkpMBS", factor(15, 2)),
            ("zkpMTP", Factor { magnitude: other.magnitude, ..good }),
            ("zkpRG", factor(15, -1)),
        ] {
            assert_eq!(factor.verify(key, &bound), Err(Error::Rejected(check)));
        }
    }
}
