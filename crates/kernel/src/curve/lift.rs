//! Finding y from x.

use std::arch::x86_64::*;

use crypto_bigint::U256;

use super::Point;
use super::field::{Field, LANES, Mask, P, splat};
use super::point::Affine;

/// Lifts up to `K` vectors of points side by side.
#[target_feature(enable = "avx512f,avx512ifma")]
fn lift_vectors<const K: usize>(xs: &[([u64; 4], bool)], out: &mut Vec<Point>) {
    let (mut given, mut squares) = ([Affine::INFINITY; K], [Field::ZERO; K]);
    for (k, xs) in xs.chunks(LANES).enumerate() {
        // Until it is known, y holds its parity.
        given[k] =
            Affine::load(xs.iter().map(|&([a, b, c, d], odd)| [a, b, c, d, odd.into(), 0, 0, 0]));
        squares[k] = given[k].x.square().mul(&given[k].x).add(&Field::small(7));
    }
    let roots = Field::roots(&squares);
    for (k, xs) in xs.chunks(LANES).enumerate() {
        let root = roots[k].canonical();
        let on_curve = Mask::new(root.square().sub(&squares[k]).is_zero());
        let other = _mm512_test_epi64_mask(_mm512_xor_si512(root.0[0], given[k].y.0[0]), splat(1));
        given[k].y = root.negate_if(Mask::new(other)).canonical();
        out.extend(&Affine::INFINITY.or_if(&given[k], on_curve).store()[..xs.len()]);
    }
}

/// Infinity stands for an x that has no point.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn lift_each(xs: &[([u64; 4], bool)]) -> Vec<Point> {
    let mut points = Vec::with_capacity(xs.len());
    for xs in xs.chunks(4 * LANES) {
        match xs.len().div_ceil(LANES) {
            1 => lift_vectors::<1>(xs, &mut points),
            2 => lift_vectors::<2>(xs, &mut points),
            _ => lift_vectors::<4>(xs, &mut points),
        }
    }
    for (point, (x, _)) in points.iter_mut().zip(xs) {
        if U256::from_words(*x) >= *P.as_ref() {
            *point = [0; 8];
        }
    }
    points
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn lift(xs: &[([u64; 4], bool)]) -> Option<Vec<Point>> {
    let points = lift_each(xs);
    (!points.contains(&[0; 8])).then_some(points)
}
