//! Damgård-Jurik threshold keys with t = J, and the joint decryption Π_ddec.

use rug::Integer;

use crate::Error;
use crate::paillier::PublicKey;
use crate::random::Random;
use crate::zkp::pd::{PartialDecryption, VerificationKey};

/// The workers, numbered from 0, and all their keys.
pub(crate) struct Committee {
    pub(crate) key: PublicKey,
    /// Δ = J!
    delta: Integer,
    /// Δ·sk_j and its verification key.
    workers: Vec<(Integer, VerificationKey)>,
}

impl Committee {
    pub(crate) fn deal(primes: [&str; 2], workers: usize, rng: &mut Random) -> Result<Self, Error> {
        if !(2..=16).contains(&workers) {
            return Err(Error::Workers);
        }
        let [p, q] = primes.map(|hex| Integer::from_str_radix(hex, 16).expect("a constant"));
        let key = PublicKey::new((&p * &q).into());
        let m: Integer = (p >> 1) * (q >> 1);
        let nm = Integer::from(&key.n * &m);
        // d = 0 mod m and d = 1 mod n.
        let d = m.clone().invert(&key.n).expect("the primes are safe and distinct") * m;
        let mut polynomial: Vec<_> = (1..workers).map(|_| rng.below(&nm)).collect();
        polynomial.push(d);

        let delta = Integer::from(Integer::factorial(workers as u32));
        let v = rng.below(&key.n2).square() % &key.n2;
        let share = |j: usize| {
            let sk = polynomial.iter().fold(Integer::new(), |sum, a| (sum * j + a) % &nm);
            let secret = sk * &delta;
            let vk = VerificationKey { v: v.clone(), vi: key.pow(&v, &secret) };
            (secret, vk)
        };
        let workers = (1..=workers).map(share).collect();
        Ok(Self { key, delta, workers })
    }

    pub(crate) fn size(&self) -> usize {
        self.workers.len()
    }

    pub(crate) fn share(&self, j: usize, c: &Integer, rng: &mut Random) -> PartialDecryption {
        let (secret, vk) = &self.workers[j];
        PartialDecryption::prove(&self.key, vk, secret, c, rng)
    }

    pub(crate) fn shares(&self, c: &Integer, rng: &mut Random) -> Vec<PartialDecryption> {
        (0..self.size()).map(|j| self.share(j, c, rng)).collect()
    }

    /// Checks the shares of all workers but `own`, and combines them into the signed plaintext.
    pub(crate) fn open(
        &self,
        c: &Integer,
        shares: &[PartialDecryption],
        own: Option<usize>,
    ) -> Result<Integer, Error> {
        let key = &self.key;
        let mut product = Integer::from(1);
        for (j, (share, (_, vk))) in shares.iter().zip(&self.workers).enumerate() {
            if own != Some(j) {
                share.verify(key, vk, c)?;
            }
            // With all of the points 1..=J, the Lagrange coefficient of j + 1 is (−1)^j·C(J, j + 1).
            let lagrange =
                Integer::from(self.size()).binomial(j as u32 + 1) * (-1i32).pow(j as u32);
            product = key.mul_pow(&product, &share.ci, &(lagrange * &self.delta * 2));
        }
        // The product is g^(4Δ²x).
        let scale =
            (self.delta.clone().square() * 4u32).invert(&key.n).expect("n has no small factor");
        Ok(key.signed((product - 1) / &key.n * scale))
    }

    /// Π_ddec. In one process, each proof is checked once.
    pub(crate) fn decrypt(&self, c: &Integer, rng: &mut Random) -> Result<Integer, Error> {
        self.open(c, &self.shares(c, rng), None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::primes::{FULL, SMALL};

    #[test]
    fn the_keys_come_from_safe_primes_and_have_their_stated_sizes() {
        for (primes, bits) in [(FULL, 2048), (SMALL, 1024)] {
            let [p, q] = primes.map(|hex| Integer::from_str_radix(hex, 16).unwrap());
            assert_eq!(Integer::from(&p * &q).significant_bits(), bits);
            for prime in [p.clone() >> 1, q.clone() >> 1, p, q] {
                assert_ne!(prime.is_probably_prime(25), rug::integer::IsPrime::No);
            }
        }
    }

    #[test]
    fn any_committee_decrypts_and_refuses_a_share_of_another_ciphertext() {
        let rng = &mut Random::new(3);
        for workers in [2, 3, 16] {
            let committee = Committee::deal(SMALL, workers, rng).unwrap();
            let c = committee.key.encrypt(-1234, rng).c;
            let mut shares = committee.shares(&c, rng);
            assert_eq!(committee.open(&c, &shares, None).unwrap(), -1234);
            shares[1] = committee.share(1, &committee.key.encrypt(5, rng).c, rng);
            assert_eq!(committee.open(&c, &shares, Some(0)), Err(Error::Rejected("zkpPD")));
        }
    }
}
