//! Π_nirank: the workers find each encrypted sign themselves, by opening a masked q.

use rug::Integer;

use crate::Error;
use crate::ddec::Committee;
use crate::irank::Input;
use crate::paillier::{Opened, PublicKey};
use crate::prep::{self, Mask};
use crate::random::Random;
use crate::search::{self, Range};
use crate::zkp::mtp::Product;

/// ⟨θ⟩ ⊗ ⟨δ⟩: each worker multiplies by its share of δ, with a zkpMTP.
fn multiply(
    key: &PublicKey,
    theta: &Integer,
    shares: &[Opened],
    rng: &mut Random,
) -> Result<Integer, Error> {
    shares.iter().try_fold(Integer::from(1), |sum, share| {
        let (product, _) = Product::prove(key, theta, share, rng);
        product.verify(key, theta, &share.c)?;
        Ok(key.mul(&sum, &product.ez))
    })
}

/// The online phase for one value: y, which every worker sees, and E(φ(q)).
pub(crate) fn sign(
    committee: &Committee,
    eq: &Integer,
    mask: Mask,
    rng: &mut Random,
) -> Result<(Integer, Integer), Error> {
    let key = &committee.key;
    let y = committee.decrypt(&multiply(key, eq, &mask.r, rng)?, rng)?;
    let masked_sign = key.encrypt(y.clone().signum(), rng).c;
    Ok((y, multiply(key, &masked_sign, &mask.sign, rng)?))
}

pub(crate) fn run(
    committee: &Committee,
    values: &[i32],
    range: Range,
    rng: &mut Random,
) -> Result<i64, Error> {
    let key = &committee.key;
    let inputs: Vec<_> =
        values.iter().map(|&x| Input::prove(key, x.into(), range, rng).0).collect();
    inputs.iter().try_for_each(|input| input.verify(key, range))?;
    let mut masks = (0..range.rounds() * inputs.len())
        .map(|_| prep::prepare(committee, range, rng))
        .collect::<Result<Vec<_>, _>>()?
        .into_iter();
    search::median(range, |guess| {
        let mut sum = Integer::from(1);
        for (input, mask) in inputs.iter().zip(&mut masks) {
            let (_, sign) = sign(committee, &guess.encrypted_q(key, &input.ex), mask, rng)?;
            sum = key.mul(&sum, &sign);
        }
        Ok(committee.decrypt(&sum, rng)?.cmp0())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_protocol_gives_the_result_of_algorithm_1() {
        let (committee, mut rng) = crate::small_committee();
        assert_eq!(run(&committee, &[7, -8, -2], Range { low: -8, high: 7 }, &mut rng), Ok(-2));
    }

    #[test]
    fn a_worker_cannot_multiply_by_anything_but_its_share() {
        let (committee, mut rng) = crate::small_committee();
        let key = &committee.key;
        let share = Opened { x: 4.into(), ..key.encrypt(3, &mut rng) };
        let product = multiply(key, &key.encrypt(5, &mut rng).c, &[share], &mut rng);
        assert_eq!(product, Err(Error::Rejected("zkpMTP")));
    }
}
