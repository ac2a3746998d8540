//! Pedersen's key generation, with proofs of possession as in FROST and ChillDKG.
//!
//! Each seat draws a polynomial f = Σ a_k·x^k of degree t − 1, publishes every A_k = a_k·G, and hands
//! seat j the piece f(j + 1). The key's polynomial is the sum of them all, which nobody knows.
//! Each seat also proves that it knows its a_0. Without that, the last to deal could bring its own
//! A_0 minus all the others'.

use k256::{AffinePoint, ProjectivePoint, Scalar};
use rand::CryptoRng;
use zeroize::Zeroizing;

use super::curve::{self, POINT_LEN};
use super::quorum::{finite_points, quorum_key};
use crate::key::PublicKey;
use crate::record::challenge;
use crate::secret::WideSecret;
use crate::sharing::{check_quorum, shamir_point};
use crate::suite::{KeyError, KeyShare};

const G: ProjectivePoint = ProjectivePoint::GENERATOR;
const SCALAR_LEN: usize = 32;

/// The making of an `elgamal` key that any `threshold` of its workers can decrypt with.
///
/// This is only the arithmetic. The caller shows every seat the same commitments, lets nobody but
/// its seat read a piece, and uses the key only once every seat has its share.
#[derive(Clone, Debug)]
pub struct Ceremony {
    committee: [u8; 32],
    workers: u8,
    threshold: u8,
}

/// f·G, by its coefficients A_0 to A_(t−1).
struct PublicPolynomial(Vec<AffinePoint>);

impl PublicPolynomial {
    /// f(x)·G.
    fn at(&self, x: u64) -> ProjectivePoint {
        let horner = |sum, next| curve::short_multi_mul(&[(sum, x.into())]) + next;
        self.0.iter().rfold(ProjectivePoint::IDENTITY, horner)
    }
}

/// f, by its coefficients a_0 to a_(t−1).
struct SecretPolynomial(Zeroizing<Vec<Scalar>>);

impl SecretPolynomial {
    fn random(threshold: u8, rng: &mut dyn CryptoRng) -> SecretPolynomial {
        SecretPolynomial(Zeroizing::new((0..threshold).map(|_| *random_scalar(rng)).collect()))
    }

    /// f(x), in constant time.
    fn at(&self, x: u64) -> Zeroizing<Scalar> {
        Zeroizing::new(self.0.iter().rfold(Scalar::ZERO, |sum, next| sum * Scalar::from(x) + next))
    }

    fn public(&self) -> PublicPolynomial {
        PublicPolynomial(self.0.iter().map(|coefficient| (G * coefficient).to_affine()).collect())
    }
}

fn random_scalar(rng: &mut dyn CryptoRng) -> Zeroizing<Scalar> {
    Zeroizing::new(curve::reduce(WideSecret::random(512, rng).words(512)))
}

impl Ceremony {
    /// The ceremony of one committee. `threshold` is more than half of `workers`, and at most all.
    pub fn new(
        committee: &[u8; 32],
        workers: usize,
        threshold: usize,
    ) -> Result<Ceremony, KeyError> {
        check_quorum(workers, threshold)?;
        Ok(Ceremony { committee: *committee, workers: workers as u8, threshold: threshold as u8 })
    }

    /// The bytes of one commitment, A_0 ‖ … ‖ A_(t−1) ‖ R ‖ z. R and z prove possession of the constant
    /// term, and are bound to the committee, the seat, J, t and all the points.
    pub fn commitment_len(&self) -> usize {
        (usize::from(self.threshold) + 1) * POINT_LEN + SCALAR_LEN
    }

    /// A fresh polynomial: its commitment, and one piece for each seat, the dealer's own included.
    pub fn deal(&self, seat: u8, rng: &mut dyn CryptoRng) -> (Vec<u8>, Vec<Zeroizing<[u8; 32]>>) {
        let f = SecretPolynomial::random(self.threshold, rng);
        let commitment = self.commit(seat, &f.public(), &f.at(0), rng);
        let piece = |seat| Zeroizing::new(f.at(shamir_point(seat)).to_bytes().into());
        (commitment, (0..self.workers).map(piece).collect())
    }

    /// The key, from every seat's commitment in seat order.
    /// [`KeyError::BadDealing`] names the first seat whose commitment is bad.
    pub fn public_key(&self, commitments: &[&[u8]]) -> Result<PublicKey, KeyError> {
        let polynomials = self.check_all(commitments)?;
        let joint_at = |x| polynomials.iter().map(|f| f.at(x)).sum::<ProjectivePoint>().to_affine();
        let xs = std::iter::once(0).chain((0..self.workers).map(shamir_point));
        let bytes: Vec<u8> = xs.flat_map(|x| curve::encode(&joint_at(x))).collect();
        quorum_key(&bytes, self.threshold.into())
    }

    /// A seat's key share, from every seat's commitment and the piece that it dealt this seat, both
    /// in seat order. [`KeyError::BadDealing`] names a seat whose piece does not match its commitment,
    /// or whose commitment is bad.
    pub fn key_share(
        &self,
        seat: u8,
        commitments: &[&[u8]],
        pieces: &[&[u8]],
    ) -> Result<KeyShare, KeyError> {
        if seat >= self.workers {
            return Err(KeyError::WrongShare(seat));
        }
        if pieces.len() != usize::from(self.workers) {
            return Err(KeyError::Malformed);
        }
        let polynomials = self.check_all(commitments)?;
        let mut share = Zeroizing::new(Scalar::ZERO);
        for (dealer, (f, piece)) in (0..).zip(polynomials.iter().zip(pieces)) {
            let piece = curve::decode_scalar(piece).map(Zeroizing::new);
            let piece = piece.filter(|piece| G * **piece == f.at(shamir_point(seat)));
            *share += *piece.ok_or(KeyError::BadDealing(dealer))?;
        }
        let mut bytes = Zeroizing::new(<[u8; SCALAR_LEN]>::from(share.to_bytes()));
        bytes.reverse();
        WideSecret::from_le_bytes(&*bytes).map(KeyShare).ok_or(KeyError::Malformed)
    }

    /// `points` is A_0 ‖ … ‖ A_(t−1) ‖ R.
    fn challenge(&self, seat: u8, points: &[u8]) -> Scalar {
        let place = [seat, self.workers, self.threshold];
        Scalar::from(challenge(&[b"blindrank/dealing/v1", &self.committee, &place, points]))
    }

    fn commit(
        &self,
        seat: u8,
        f: &PublicPolynomial,
        a_0: &Scalar,
        rng: &mut dyn CryptoRng,
    ) -> Vec<u8> {
        let nonce = random_scalar(rng);
        let r = (G * *nonce).to_affine();
        let mut commitment: Vec<u8> = f.0.iter().chain([&r]).flat_map(curve::encode).collect();
        let z = *nonce + self.challenge(seat, &commitment) * a_0;
        commitment.extend(z.to_bytes());
        commitment
    }

    /// The polynomial of a commitment, if it has degree t − 1 and its proof holds.
    fn check(&self, seat: u8, commitment: &[u8]) -> Option<PublicPolynomial> {
        if commitment.len() != self.commitment_len() {
            return None;
        }
        let (points, z) = commitment.split_last_chunk::<SCALAR_LEN>()?;
        let z = curve::decode_scalar(z)?;
        let e = self.challenge(seat, points);
        let points = finite_points(points)?;
        let (r, coefficients) = points.split_last()?;
        let a_0 = coefficients.first()?;
        // z·G = R + e·A_0
        (G * z == *a_0 * e + r).then(|| PublicPolynomial(coefficients.to_vec()))
    }

    fn check_all(&self, commitments: &[&[u8]]) -> Result<Vec<PublicPolynomial>, KeyError> {
        if commitments.len() != usize::from(self.workers) {
            return Err(KeyError::Malformed);
        }
        let checked = (0..).zip(commitments).map(|(seat, commitment)| {
            self.check(seat, commitment).ok_or(KeyError::BadDealing(seat))
        });
        checked.collect()
    }
}

#[cfg(test)]
mod tests;
