//! What one dishonest seat can bring to a ceremony of five, with a threshold of three.

use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use super::*;
use crate::keccak;

const COMMITTEE: [u8; 32] = [7; 32];
const CHEAT: u8 = 3;
/// The honest seat whose key share is made.
const RECEIVER: u8 = 1;

/// An honest ceremony, as `RECEIVER` sees it.
struct Run {
    ceremony: Ceremony,
    commitments: Vec<Vec<u8>>,
    pieces: Vec<Vec<u8>>,
}

fn seeded(seed: u64) -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(seed)
}

fn slices(items: &[Vec<u8>]) -> Vec<&[u8]> {
    items.iter().map(Vec::as_slice).collect()
}

fn with_cheat<'a>(honest: &'a [Vec<u8>], replacement: &'a [u8]) -> Vec<&'a [u8]> {
    let mut items = slices(honest);
    items[usize::from(CHEAT)] = replacement;
    items
}

impl Run {
    fn new() -> Run {
        let ceremony = Ceremony::new(&COMMITTEE, 5, 3).unwrap();
        let dealings = (0..5).map(|seat| ceremony.deal(seat, &mut seeded(seat.into())));
        let (commitments, pieces) = dealings
            .map(|(commitment, pieces)| (commitment, pieces[usize::from(RECEIVER)].to_vec()))
            .unzip();
        Run { ceremony, commitments, pieces }
    }

    fn own_commitment(&self) -> Vec<u8> {
        self.commitments[usize::from(CHEAT)].clone()
    }

    fn commit(&self, f: &PublicPolynomial, a_0: &Scalar) -> Vec<u8> {
        self.ceremony.commit(CHEAT, f, a_0, &mut seeded(9))
    }

    /// The sum of the honest seats' A_k.
    fn honest_sum(&self, k: usize) -> ProjectivePoint {
        let honest = (0..).zip(&self.commitments).filter(|(seat, _)| *seat != CHEAT);
        let polynomials = honest.map(|(seat, bytes)| self.ceremony.check(seat, bytes).unwrap());
        polynomials.map(|f| ProjectivePoint::from(f.0[k])).sum()
    }

    #[track_caller]
    fn assert_blamed(&self, commitment: &[u8]) {
        let commitments = with_cheat(&self.commitments, commitment);
        let blame = Some(KeyError::BadDealing(CHEAT));
        assert_eq!(self.ceremony.public_key(&commitments).err(), blame);
        let share = self.ceremony.key_share(RECEIVER, &commitments, &slices(&self.pieces));
        assert_eq!(share.err(), blame);
    }
}

#[test]
fn a_commitment_has_its_documented_bytes() {
    let run = Run::new();
    let bytes = run.own_commitment();
    assert_eq!([bytes.len(), run.ceremony.commitment_len()], [4 * 33 + 32; 2]);
    let (points, z) = bytes.split_at(4 * 33);
    let hash = keccak(&[b"blindrank/dealing/v1", &COMMITTEE, &[CHEAT, 5, 3], points]);
    let e = Scalar::from(u128::from_be_bytes(*hash.first_chunk().unwrap()));
    let a_0 = curve::decode(&points[..33]).unwrap();
    let r = curve::decode(&points[3 * 33..]).unwrap();
    assert_eq!(G * curve::decode_scalar(z).unwrap(), a_0 * e + r);
}

#[test]
fn a_rogue_key_names_its_sender() {
    let run = Run::new();
    let f = SecretPolynomial::random(3, &mut seeded(8));
    let mut rogue = f.public();
    // This would make H = f(0)·G, which the cheat can open alone.
    rogue.0[0] = (G * *f.at(0) - run.honest_sum(0)).to_affine();
    run.assert_blamed(&run.commit(&rogue, &f.at(0)));
}

#[test]
fn a_commitment_of_the_wrong_degree_names_its_sender() {
    let run = Run::new();
    for coefficients in [2, 4] {
        let f = SecretPolynomial::random(coefficients, &mut seeded(8));
        run.assert_blamed(&run.commit(&f.public(), &f.at(0)));
    }
}

#[test]
fn a_constant_or_leading_term_of_zero_names_its_sender() {
    let run = Run::new();
    for k in [0, 2] {
        let mut f = SecretPolynomial::random(3, &mut seeded(8));
        f.0[k] = Scalar::ZERO;
        run.assert_blamed(&run.commit(&f.public(), &f.at(0)));
    }
}

#[test]
fn a_replayed_proof_of_possession_names_its_sender() {
    let run = Run::new();
    run.assert_blamed(&run.commitments[0]);

    let f = SecretPolynomial::random(3, &mut seeded(8));
    for (committee, workers, threshold) in [([8; 32], 5, 3), (COMMITTEE, 4, 3), (COMMITTEE, 5, 4)] {
        let elsewhere = Ceremony::new(&committee, workers, threshold).unwrap();
        run.assert_blamed(&elsewhere.commit(CHEAT, &f.public(), &f.at(0), &mut seeded(9)));
    }

    // Its own proof, beside other points.
    for point in 0..4 {
        let mut changed = run.own_commitment();
        changed[point * POINT_LEN] ^= 1;
        run.assert_blamed(&changed);
    }
}

#[test]
fn a_malformed_commitment_names_its_sender() {
    let run = Run::new();
    let own = run.own_commitment();
    let unreduced = [&own[..own.len() - SCALAR_LEN], &[0xff; SCALAR_LEN]].concat();
    for bytes in [&[][..], &own[1..], &unreduced, &vec![0; own.len()], &vec![0xff; own.len()]] {
        run.assert_blamed(bytes);
    }
}

#[test]
fn a_wrong_piece_names_its_sender() {
    let run = Run::new();
    let commitments = slices(&run.commitments);
    let (_, pieces) = run.ceremony.deal(CHEAT, &mut seeded(CHEAT.into()));
    let share_with =
        |piece| run.ceremony.key_share(RECEIVER, &commitments, &with_cheat(&run.pieces, piece));
    let right = &pieces[usize::from(RECEIVER)][..];
    assert!(share_with(right).is_ok());
    for wrong in [&pieces[0][..], &[0; 32], &[0xff; 32], &right[1..], &[]] {
        assert_eq!(share_with(wrong).err(), Some(KeyError::BadDealing(CHEAT)));
    }
}

#[test]
fn cancelling_the_others_leading_terms_does_not_lower_the_threshold() {
    let run = Run::new();
    let f = SecretPolynomial::random(3, &mut seeded(8));
    let mut cancelling = f.public();
    cancelling.0[2] = (-run.honest_sum(2)).to_affine();
    let commitment = run.commit(&cancelling, &f.at(0));
    let key = run.ceremony.public_key(&with_cheat(&run.commitments, &commitment));
    assert_eq!(key.err(), Some(KeyError::OtherThreshold(3)));
}

#[test]
fn no_seat_can_be_left_out_or_added() {
    let run = Run::new();
    let commitments = slices(&run.commitments);
    let pieces = slices(&run.pieces);
    let malformed = Some(KeyError::Malformed);
    assert_eq!(run.ceremony.public_key(&commitments[..4]).err(), malformed);
    assert_eq!(run.ceremony.public_key(&commitments.repeat(60)).err(), malformed);
    assert_eq!(run.ceremony.key_share(RECEIVER, &commitments[..4], &pieces).err(), malformed);
    assert_eq!(run.ceremony.key_share(RECEIVER, &commitments, &pieces[..4]).err(), malformed);
    let unseated = run.ceremony.key_share(5, &commitments, &pieces);
    assert_eq!(unseated.err(), Some(KeyError::WrongShare(5)));
}
