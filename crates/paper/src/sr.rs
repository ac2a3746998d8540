//! Π_sr: splits an encrypted value into additive shares, each known to one worker.

use rug::Integer;

use crate::Error;
use crate::ddec::Committee;
use crate::paillier::Opened;
use crate::random::Random;

/// As printed, nobody proves that it knows its v_j.
pub(crate) fn reshare(
    committee: &Committee,
    ex: &Integer,
    rng: &mut Random,
) -> Result<Vec<Opened>, Error> {
    let key = &committee.key;
    let v: Vec<_> = (0..committee.size()).map(|_| key.encrypt(key.random(rng), rng)).collect();
    let padded = key.mul(ex, &key.product(v.iter().map(|v| v.c.clone())));
    // Mended: step 5 needs this fresh E(x + v) under the joint r_(x+v). Nobody can open step 2's.
    let sum = key.encrypt(committee.decrypt(&padded, rng)?, rng);

    let negate = |v: Opened| Opened { c: key.inverse(&v.c), x: -v.x, r: key.inverse(&v.r) };
    let mut shares: Vec<_> = v.into_iter().map(negate).collect();
    let Opened { c, x, r } = &shares[0];
    shares[0] = Opened { c: key.mul(&sum.c, c), x: key.signed(sum.x + x), r: key.mul(&sum.r, r) };
    Ok(shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_open_and_sum_to_the_value() {
        let (committee, mut rng) = crate::small_committee();
        let key = &committee.key;
        let shares = reshare(&committee, &key.encrypt(-77, &mut rng).c, &mut rng).unwrap();
        assert!(shares.iter().all(|share| key.encrypt_with(&share.x, &share.r) == share.c));
        assert_eq!(key.signed(shares.iter().map(|share| &share.x).sum()), -77);
    }
}
