//! What a shuffle promises to its callers.

mod cheats;
mod format;
mod kernels;

use k256::{ProjectivePoint, Scalar};
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

use super::layout::{CIPHERTEXT_LEN, SCALAR_LEN};
use super::*;
use crate::elgamal::ElGamal;
use crate::elgamal::curve::{self, POINT_LEN};
use crate::elgamal::element::{element, points};
use crate::encdec::Element;
use crate::sharing::Sharing;
use crate::{PublicKey, Suite};

const G: ProjectivePoint = ProjectivePoint::GENERATOR;
const HOP: ShuffleHop = ShuffleHop { step: 7, seat: 2 };

fn rng(seed: u64) -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(seed)
}

fn scalar(rng: &mut ChaCha20Rng) -> Scalar {
    curve::reduce(&rng.random::<[u64; 4]>())
}

/// Rows whose plaintexts all differ, under a key that the test can decrypt with.
struct Fixture {
    secret: Scalar,
    joint: AffinePoint,
    key: PublicKey,
    context: Context,
    shape: Shape,
    columns: Columns,
}

impl Fixture {
    fn new(rows: usize, width: usize) -> Fixture {
        let mut rng = rng(1);
        let secret = scalar(&mut rng);
        let joint = (G * secret).to_affine();
        let key = PublicKey::new(ElGamal::new(joint, &[joint]), Sharing::Additive, b"key");
        let mut encrypt = |plaintext: usize| {
            let blinding = scalar(&mut rng);
            let logarithms = [blinding, Scalar::from(plaintext as u64) + secret * blinding];
            Ciphertext(element(logarithms.map(|logarithm| (G * logarithm).to_affine())))
        };
        let columns = (0..width)
            .map(|column| (0..rows).map(|row| encrypt(row * width + column)).collect())
            .collect();
        let context = Context::new(1, &[2; 20], &[3; 32], &key);
        Fixture { secret, joint, key, context, shape: Shape::new(rows, width).unwrap(), columns }
    }

    fn shuffle(&self) -> Vec<u8> {
        self.key.shuffle(&self.context, HOP, &self.columns, &mut rng(2)).unwrap()
    }

    fn check(&self, bytes: &[u8]) -> Option<Columns> {
        self.key.check_shuffle(&self.context, HOP, &self.columns, bytes)
    }

    /// Each row's plaintexts, as multiples of G.
    fn decrypt(&self, columns: &Columns) -> Vec<Vec<[u8; POINT_LEN]>> {
        let decrypt = |ciphertext: &Ciphertext| {
            let [first, second] = points(&ciphertext.0);
            curve::encode(&(-first * self.secret + second).to_affine())
        };
        let row = |row: usize| columns.iter().map(|column| decrypt(&column[row])).collect();
        (0..columns[0].len()).map(row).collect()
    }

    /// Where each point of a shuffle starts.
    fn point_offsets(&self) -> impl Iterator<Item = usize> {
        (0..self.shape.fields().responses.sum.start).step_by(POINT_LEN)
    }

    fn scalar_offsets(&self) -> impl Iterator<Item = usize> {
        (self.shape.fields().responses.sum.start..self.shape.byte_len).step_by(SCALAR_LEN)
    }
}

fn add_to_point(bytes: &mut [u8], offset: usize, term: ProjectivePoint) {
    let field = &mut bytes[offset..][..POINT_LEN];
    let sum = term + curve::decode(field).unwrap();
    field.copy_from_slice(&curve::encode(&sum.to_affine()));
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

#[test]
fn a_shuffle_keeps_every_row_and_changes_every_ciphertext() {
    for (rows, width) in [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (8, 2), (13, 5), (530, 1)] {
        let fixture = Fixture::new(rows, width);
        let bytes = fixture.shuffle();
        assert_eq!(fixture.key.shuffle_len(rows, width), Some(bytes.len()));
        let shuffled = fixture.check(&bytes).unwrap();
        assert_eq!(fixture.key.shuffled_columns(rows, width, &bytes).unwrap(), shuffled);
        let old = fixture.columns.concat();
        assert!(shuffled.iter().flatten().all(|new| !old.contains(new)));

        let before = fixture.decrypt(&fixture.columns);
        let after = fixture.decrypt(&shuffled);
        let unmoved = before.iter().zip(&after).filter(|(before, after)| before == after);
        assert!(unmoved.count() <= 5, "{rows} by {width}");
        assert_eq!(sorted(before), sorted(after));
    }
}

#[test]
fn equal_rows_and_rows_with_no_blinding_can_be_shuffled_twice() {
    let mut fixture = Fixture::new(9, 2);
    fixture.columns = [0, 1].map(|plaintext| vec![fixture.key.constant(plaintext); 9]).into();
    let plaintexts = fixture.decrypt(&fixture.columns);
    for _ in 0..2 {
        fixture.columns = fixture.check(&fixture.shuffle()).unwrap();
        assert_eq!(fixture.decrypt(&fixture.columns), plaintexts);
    }
}

#[test]
fn new_rows_cannot_be_dropped_repeated_or_swapped() {
    let fixture = Fixture::new(5, 2);
    let bytes = fixture.shuffle();
    let starts = [0, fixture.shape.column_len()];

    let mut dropped = bytes.clone();
    let mut repeated = bytes.clone();
    for start in starts.into_iter().rev() {
        dropped.drain(start..start + CIPHERTEXT_LEN);
        repeated.copy_within(start..start + CIPHERTEXT_LEN, start + CIPHERTEXT_LEN);
    }
    assert!(fixture.check(&dropped).is_none());
    assert!(fixture.check(&repeated).is_none());
    for start in starts {
        let mut swapped = bytes.clone();
        swapped[start..][..2 * CIPHERTEXT_LEN].rotate_left(CIPHERTEXT_LEN);
        assert!(fixture.check(&swapped).is_none());
    }

    let mut fewer = fixture.columns.clone();
    fewer.iter_mut().for_each(|column| column.truncate(4));
    let of_fewer = fixture.key.shuffle(&fixture.context, HOP, &fewer, &mut rng(2)).unwrap();
    assert!(fixture.check(&of_fewer).is_none());
}

#[test]
fn no_point_or_scalar_can_be_changed() {
    let fixture = Fixture::new(3, 2);
    let bytes = fixture.shuffle();
    for offset in fixture.point_offsets() {
        let mut changed = bytes.clone();
        add_to_point(&mut changed, offset, G);
        assert!(fixture.check(&changed).is_none(), "{offset}");
    }
    for offset in fixture.scalar_offsets() {
        let mut changed = bytes.clone();
        changed[offset + SCALAR_LEN - 1] ^= 1;
        assert!(fixture.check(&changed).is_none(), "{offset}");
    }
}

#[test]
fn malformed_bytes_are_refused() {
    let fixture = Fixture::new(2, 2);
    let bytes = fixture.shuffle();
    let point = |tag: u8, x: u8| [&[tag][..], &[0; 31], &[x]].concat();
    // 1 is the x of a point, and 5 is not.
    let malformed = [point(0, 1), point(4, 1), point(2, 5), [&[2][..], &[0xff; 32]].concat()];
    for offset in fixture.point_offsets() {
        for point in &malformed {
            let mut changed = bytes.clone();
            changed[offset..][..POINT_LEN].copy_from_slice(point);
            assert!(fixture.check(&changed).is_none());
            let is_new_row = fixture.shape.fields().new_rows.contains(&offset);
            assert_eq!(fixture.key.shuffled_columns(2, 2, &changed).is_none(), is_new_row);
        }
    }
    for offset in fixture.scalar_offsets() {
        let mut changed = bytes.clone();
        changed[offset..][..SCALAR_LEN].fill(0xff);
        assert!(fixture.check(&changed).is_none());
    }
    for len in [0, 1, bytes.len() - 1, bytes.len() + 1] {
        let mut changed = bytes.clone();
        changed.resize(len, 0);
        assert!(fixture.check(&changed).is_none());
        assert!(fixture.key.shuffled_columns(2, 2, &changed).is_none());
    }
    // Every point is infinity, and every scalar zero.
    assert!(fixture.check(&vec![0; bytes.len()]).is_none());
}

#[test]
fn a_proof_holds_for_one_context_hop_and_input() {
    let fixture = Fixture::new(4, 2);
    let Fixture { key, context, columns, .. } = &fixture;
    let bytes = fixture.shuffle();
    let other_survey = Context::new(1, &[2; 20], &[4; 32], key);
    assert!(key.check_shuffle(&other_survey, HOP, columns, &bytes).is_none());
    for hop in [ShuffleHop { step: 8, ..HOP }, ShuffleHop { seat: 3, ..HOP }] {
        assert!(key.check_shuffle(context, hop, columns, &bytes).is_none());
    }
    let edits: [fn(&mut Columns); 4] = [
        |columns| columns[1][3] = columns[1][0].clone(),
        |columns| columns.iter_mut().for_each(|column| column.swap(0, 1)),
        |columns| columns.swap(0, 1),
        |columns| columns.truncate(1),
    ];
    for edit in edits {
        let mut other = columns.clone();
        edit(&mut other);
        assert!(key.check_shuffle(context, HOP, &other, &bytes).is_none());
    }
}

#[test]
fn only_a_rectangle_of_elgamal_ciphertexts_can_be_shuffled() {
    let fixture = Fixture::new(2, 2);
    let Fixture { key, context, columns, .. } = &fixture;
    let bytes = fixture.shuffle();
    let ragged = vec![columns[0].clone(), columns[1][..1].to_vec()];
    let foreign = vec![vec![Ciphertext(Element([1; 64].into()))]];
    for columns in [vec![], vec![vec![]], ragged, foreign] {
        assert!(key.shuffle(context, HOP, &columns, &mut rng(2)).is_none());
        assert!(key.check_shuffle(context, HOP, &columns, &bytes).is_none());
    }
    let most = u32::MAX as usize;
    for (rows, width) in [(0, 1), (1, 0), (usize::MAX, 1), (1, usize::MAX), (most, most)] {
        assert_eq!(key.shuffle_len(rows, width), None);
        assert!(key.shuffled_columns(rows, width, &bytes).is_none());
    }
    assert!(key.can_shuffle());
}

#[test]
fn paillier_cannot_shuffle() {
    let dealing = Suite::Paillier.deal(2, Some(2048), &mut rng(7)).unwrap();
    let key = Suite::Paillier.public_key(&dealing.public, &[1; 32], &[vec![], vec![]]).unwrap();
    let context = Context::new(1, &[2; 20], &[3; 32], &key);
    let columns = [vec![key.constant(1)]];
    assert!(!key.can_shuffle());
    assert_eq!(key.shuffle_len(1, 1), None);
    assert!(key.shuffle(&context, HOP, &columns, &mut rng(2)).is_none());
    assert!(key.check_shuffle(&context, HOP, &columns, &[]).is_none());
    assert!(key.shuffled_columns(1, 1, &[]).is_none());
}
