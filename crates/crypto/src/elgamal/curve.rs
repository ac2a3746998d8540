//! secp256k1 beyond what `k256` has: fixed-width encodings, fixed-base tables and large multi-scalar products.

use k256::elliptic_curve::ops::{LinearCombination, Reduce};
use k256::elliptic_curve::point::{AffineCoordinates, DecompressPoint};
use k256::elliptic_curve::{BatchNormalize, PrimeField};
use k256::{AffinePoint, FieldBytes, ProjectivePoint, Scalar, U256};
use num_bigint::{BigInt, Sign};
use rayon::prelude::*;
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};

pub(super) const POINT_LEN: usize = 33;

/// SEC1's compressed form, or 33 zeros for infinity. SEC1 parsers also take other tags; the contract does not.
pub(super) fn decode(bytes: &[u8]) -> Option<AffinePoint> {
    let (tag, x) = bytes.split_first()?;
    let x = FieldBytes::try_from(x).ok()?;
    match tag {
        0 => x.iter().all(|byte| *byte == 0).then_some(AffinePoint::IDENTITY),
        2 | 3 => AffinePoint::decompress(&x, Choice::from(tag & 1)).into(),
        _ => None,
    }
}

pub(super) fn encode(point: &AffinePoint) -> [u8; POINT_LEN] {
    let mut bytes = [0; POINT_LEN];
    if *point != AffinePoint::IDENTITY {
        bytes[0] = 2 + point.y_is_odd().unwrap_u8();
        bytes[1..].copy_from_slice(&point.x());
    }
    bytes
}

/// `None` unless the 32 bytes are below the group's order.
pub(super) fn decode_scalar(bytes: &[u8]) -> Option<Scalar> {
    Scalar::from_repr(FieldBytes::try_from(bytes).ok()?).into()
}

/// Little-endian words mod the group's order, in constant time.
pub(super) fn reduce(words: &[u64]) -> Scalar {
    let radix = <Scalar as Reduce<U256>>::reduce(&U256::MAX) + Scalar::ONE;
    let digits = words.chunks(4).rev().map(|chunk| {
        let digit = U256::from_words(std::array::from_fn(|at| chunk.get(at).copied().unwrap_or(0)));
        <Scalar as Reduce<U256>>::reduce(&digit)
    });
    digits.reduce(|sum, digit| sum * radix + digit).unwrap_or(Scalar::ZERO)
}

pub(super) fn reduce_signed(value: &BigInt) -> Scalar {
    let magnitude = reduce(&value.magnitude().to_u64_digits());
    if value.sign() == Sign::Minus { -magnitude } else { magnitude }
}

pub(super) fn normalize(points: &[ProjectivePoint]) -> Vec<AffinePoint> {
    if points.is_empty() { Vec::new() } else { ProjectivePoint::batch_normalize(points) }
}

/// The scalar's digits in base 2^`width`, least significant first, each in −2^(width−1)..2^(width−1).
/// There is no branch on the scalar.
fn signed_digits(scalar: &Scalar, width: usize) -> impl Iterator<Item = i32> {
    let words = U256::from(scalar).to_words();
    let word = move |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
    (0..windows(width)).scan(0, move |carry, window| {
        let (index, offset) = (window * width / 64, window * width % 64);
        let digit = ((word(index + 1) << 64 | word(index)) >> offset) as i32 & ((1 << width) - 1);
        let digit = digit + *carry;
        *carry = (digit + (1 << (width - 1))) >> width;
        Some(digit - (*carry << width))
    })
}

/// Two bits to spare, so that the last digit never carries.
const fn windows(width: usize) -> usize {
    258usize.div_ceil(width)
}

/// Multiples of one point, for constant-time products with no doubling.
pub(super) struct Table(Vec<AffinePoint>);

impl Table {
    const WIDTH: usize = 6;
    const ROW: usize = 1 << (Self::WIDTH - 1);

    pub(super) fn new(point: AffinePoint) -> Table {
        let mut multiples = Vec::with_capacity(windows(Self::WIDTH) * Self::ROW);
        let mut base = ProjectivePoint::from(point);
        for _ in 0..windows(Self::WIDTH) {
            multiples.extend(
                std::iter::successors(Some(base), |last| Some(last + &base)).take(Self::ROW),
            );
            base = multiples[multiples.len() - 1].double();
        }
        Table(normalize(&multiples))
    }

    pub(super) fn times(&self, scalar: &Scalar) -> ProjectivePoint {
        let rows = self.0.chunks_exact(Self::ROW).zip(signed_digits(scalar, Self::WIDTH));
        rows.fold(ProjectivePoint::IDENTITY, |sum, (row, digit)| {
            let negative = digit >> 31;
            let magnitude = (digit ^ negative) - negative;
            let mut entry = AffinePoint::IDENTITY;
            for (multiple, candidate) in (1..).zip(row) {
                entry.conditional_assign(candidate, magnitude.ct_eq(&multiple));
            }
            sum + AffinePoint::conditional_select(&entry, &-entry, Choice::from(negative as u8 & 1))
        })
    }
}

/// Σ weight · point for a few public points and short weights, by doubling and adding.
pub(super) fn short_multi_mul(terms: &[(ProjectivePoint, i128)]) -> ProjectivePoint {
    let widest = terms.iter().map(|(_, weight)| weight.unsigned_abs()).max().unwrap_or(0);
    let mut sum = ProjectivePoint::IDENTITY;
    for bit in (0..u128::BITS - widest.leading_zeros()).rev() {
        sum = sum.double();
        for (point, weight) in terms {
            if weight.unsigned_abs() >> bit & 1 == 1 {
                sum += if *weight < 0 { -*point } else { *point };
            }
        }
    }
    sum
}

/// Σ scalar · point for public scalars, by Pippenger's buckets once there are enough.
pub(super) fn multi_mul(terms: &[(AffinePoint, Scalar)]) -> ProjectivePoint {
    if terms.len() < 64 {
        let terms: Vec<_> =
            terms.iter().map(|(point, scalar)| (ProjectivePoint::from(point), *scalar)).collect();
        return ProjectivePoint::lincomb_vartime(terms.as_slice());
    }
    let width = (terms.len().ilog2() as usize - 2).min(14);
    let digits: Vec<i32> =
        terms.iter().flat_map(|(_, scalar)| signed_digits(scalar, width)).collect();
    let window_sum = |window: usize| {
        let mut buckets = vec![ProjectivePoint::IDENTITY; 1 << (width - 1)];
        for ((point, _), digit) in terms.iter().zip(digits[window..].iter().step_by(windows(width)))
        {
            if let Some(bucket) = (digit.unsigned_abs() as usize).checked_sub(1) {
                buckets[bucket] += if *digit < 0 { -*point } else { *point };
            }
        }
        let running = buckets.iter().rev().scan(ProjectivePoint::IDENTITY, |running, bucket| {
            *running += bucket;
            Some(*running)
        });
        running.sum::<ProjectivePoint>()
    };
    let sums: Vec<_> = (0..windows(width)).into_par_iter().map(window_sum).collect();
    let horner = |sum, next| (0..width).fold(sum, |sum: ProjectivePoint, _| sum.double()) + next;
    sums.iter().rev().fold(ProjectivePoint::IDENTITY, horner)
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha20Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn scalars(count: usize) -> Vec<Scalar> {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let edges =
            [Scalar::ZERO, Scalar::ONE, -Scalar::ONE, Scalar::from(32u64), Scalar::from(u128::MAX)];
        edges
            .into_iter()
            .chain(std::iter::repeat_with(|| reduce(&rng.random::<[u64; 6]>())))
            .take(count)
            .collect()
    }

    #[test]
    fn tables_and_buckets_agree_with_plain_multiplication() {
        let table = Table::new(AffinePoint::GENERATOR);
        for count in [0, 5, 63, 64, 300] {
            let points: Vec<_> =
                scalars(count).iter().rev().map(|s| ProjectivePoint::GENERATOR * s).collect();
            assert!(scalars(count).iter().rev().map(|s| table.times(s)).eq(points.iter().copied()));
            let terms: Vec<_> = normalize(&points).into_iter().zip(scalars(count)).collect();
            assert_eq!(
                multi_mul(&terms),
                terms.iter().map(|(p, s)| *p * s).sum::<ProjectivePoint>()
            );
        }
    }

    #[test]
    fn a_point_has_one_encoding() {
        for point in [AffinePoint::IDENTITY, AffinePoint::GENERATOR, -AffinePoint::GENERATOR] {
            let mut bytes = encode(&point);
            assert_eq!(decode(&bytes), Some(point));
            let own = bytes[0];
            for tag in (0..=255).filter(|tag| *tag != own) {
                bytes[0] = tag;
                assert_ne!(decode(&bytes), Some(point), "tag {tag}");
            }
        }
    }
}
