//! An element's words: x and y of both points as little-endian limbs, so that using it takes no
//! square root. Infinity is (0, 0).

use k256::elliptic_curve::point::AffineCoordinates;
use k256::{AffinePoint, FieldBytes, ProjectivePoint, U256};

use super::curve;
use crate::encdec::Element;

/// The modulus of the coordinates.
const P: U256 =
    U256::from_be_hex("fffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f");

pub(super) const INFINITY: [u64; 8] = [0; 8];

/// The limbs of 32 big-endian bytes.
pub(super) fn limbs(bytes: &[u8]) -> [u64; 4] {
    std::array::from_fn(|at| u64::from_be_bytes(bytes.as_chunks().0[3 - at]))
}

fn bytes(limbs: &[u64]) -> FieldBytes {
    let mut bytes = FieldBytes::default();
    for (chunk, limb) in bytes.rchunks_exact_mut(8).zip(limbs) {
        chunk.copy_from_slice(&limb.to_be_bytes());
    }
    bytes
}

pub(super) fn words(point: &AffinePoint) -> [u64; 8] {
    let coordinates = [limbs(&point.x()), limbs(&point.y())];
    std::array::from_fn(|at| coordinates[at / 4][at % 4])
}

pub(super) fn halves(element: &Element) -> [[u64; 8]; 2] {
    let halves = element.0.as_chunks().0;
    [halves[0], halves[1]]
}

/// Each two points as an element.
pub(super) fn paired(points: &[[u64; 8]]) -> Vec<Element> {
    points.chunks_exact(2).map(|pair| Element(pair.as_flattened().into())).collect()
}

pub(super) fn element(points: [AffinePoint; 2]) -> Element {
    Element(points.each_ref().map(words).as_flattened().into())
}

pub(super) fn elements(pairs: Vec<[ProjectivePoint; 2]>) -> Vec<Element> {
    curve::normalize(pairs.as_flattened()).as_chunks().0.iter().copied().map(element).collect()
}

pub(super) fn points(element: &Element) -> [AffinePoint; 2] {
    halves(element).each_ref().map(point)
}

/// The inverse of [`words`], in constant time.
pub(super) fn point(words: &[u64; 8]) -> AffinePoint {
    AffinePoint::from_coordinates(&bytes(&words[..4]), &bytes(&words[4..]))
        .unwrap_or(AffinePoint::IDENTITY)
}

/// x ‖ y, each big-endian.
#[cfg(target_arch = "x86_64")]
pub(super) fn coordinates(words: &[u64; 8]) -> [u8; 64] {
    let mut both = [0; 64];
    both[..32].copy_from_slice(&bytes(&words[..4]));
    both[32..].copy_from_slice(&bytes(&words[4..]));
    both
}

/// A public point, as [`curve::encode`] gives it.
pub(super) fn compress(words: &[u64; 8]) -> [u8; curve::POINT_LEN] {
    let mut compressed = [0; curve::POINT_LEN];
    compressed[0] = if *words == INFINITY { 0 } else { 2 + (words[4] & 1) as u8 };
    compressed[1..].copy_from_slice(&bytes(&words[..4]));
    compressed
}

/// Each point as [`curve::encode`] gives it.
pub(super) fn encode(element: &Element, out: &mut Vec<u8>) {
    for half in halves(element) {
        out.extend_from_slice(&compress(&half));
    }
}

pub(super) fn negate(element: &Element) -> Element {
    let mut negated = element.clone();
    for y in negated.0.as_chunks_mut().0.iter_mut().skip(1).step_by(2) {
        *y = U256::from_words(*y)
            .neg_mod(const { &P.to_nz().expect_copied("p is not 0") })
            .to_words();
    }
    negated
}
