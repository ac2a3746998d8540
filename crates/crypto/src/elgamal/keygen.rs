//! Key generation with no dealer: each worker brings X = x·G and a Schnorr proof that it knows x.
//!
//! Without the proof, the last to join could bring its own key minus all the others'.

use k256::{AffinePoint, ProjectivePoint, Scalar};
use rand::CryptoRng;

use super::ElGamal;
use super::curve::{self, POINT_LEN};
use crate::key::PublicKey;
use crate::record::challenge;
use crate::secret::WideSecret;
use crate::sharing::{COMMITTEE_SIZES, Sharing};
use crate::suite::{KeyError, KeyShare};

/// `points` is X ‖ R.
fn possession_challenge(committee: &[u8; 32], seat: u8, points: &[u8]) -> Scalar {
    Scalar::from(challenge(&[b"blindrank/possession/v1", committee, &[seat], points]))
}

pub(crate) fn join(
    committee: &[u8; 32],
    seat: u8,
    held: Option<KeyShare>,
    rng: &mut dyn CryptoRng,
) -> (KeyShare, Vec<u8>) {
    let share = held.unwrap_or_else(|| KeyShare(WideSecret::random(256, rng)));
    let x = curve::reduce(share.0.words(256));
    let nonce = curve::reduce(WideSecret::random(512, rng).words(512));
    let mut member_key = [x, nonce]
        .map(|scalar| curve::encode(&(ProjectivePoint::GENERATOR * scalar).to_affine()))
        .concat();
    let response = nonce + possession_challenge(committee, seat, &member_key) * x;
    member_key.extend(response.to_bytes());
    (share, member_key)
}

fn possessed(committee: &[u8; 32], seat: u8, member_key: &[u8]) -> Option<AffinePoint> {
    let (points, response) = member_key.split_at_checked(2 * POINT_LEN)?;
    let (x, r) = (curve::decode(&points[..POINT_LEN])?, curve::decode(&points[POINT_LEN..])?);
    let proved = ProjectivePoint::GENERATOR * curve::decode_scalar(response)?
        == x * possession_challenge(committee, seat, points) + r;
    (proved && x != AffinePoint::IDENTITY).then_some(x)
}

pub(crate) fn key(committee: &[u8; 32], member_keys: &[Vec<u8>]) -> Result<PublicKey, KeyError> {
    if !COMMITTEE_SIZES.contains(&member_keys.len()) {
        return Err(KeyError::Workers(member_keys.len()));
    }
    let members = (0..)
        .zip(member_keys)
        .map(|(seat, key)| possessed(committee, seat, key).ok_or(KeyError::RogueKey(seat)));
    let members = members.collect::<Result<Vec<_>, _>>()?;
    let joint = members.iter().map(ProjectivePoint::from).sum::<ProjectivePoint>().to_affine();
    let bytes: Vec<u8> = [&joint].into_iter().chain(&members).flat_map(curve::encode).collect();
    Ok(PublicKey::new(ElGamal::new(joint, &members), Sharing::Additive, &bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rogue_key_is_refused() {
        let (committee, rng) = ([7; 32], &mut rand::rng());
        let (honest, chosen) = (join(&committee, 0, None, rng).1, join(&committee, 1, None, rng).1);
        assert!(key(&committee, &[honest.clone(), chosen.clone()]).is_ok());

        // X' = X − X_honest would make the joint key one that the rogue can open alone.
        let point = |key: &[u8]| ProjectivePoint::from(curve::decode(&key[..POINT_LEN]).unwrap());
        let cancelling = curve::encode(&(point(&chosen) - point(&honest)).to_affine());
        let rogue = [&cancelling, &chosen[POINT_LEN..]].concat();
        let from_elsewhere = join(&[8; 32], 1, None, rng).1;
        let zero = join(&committee, 1, Some(KeyShare(WideSecret::new(0))), rng).1;
        for second in [rogue, honest.clone(), from_elsewhere, zero, Vec::new()] {
            assert_eq!(
                key(&committee, &[honest.clone(), second]).err(),
                Some(KeyError::RogueKey(1))
            );
        }
    }
}
