//! A sum of public multiples by Pippenger's buckets. The lanes take eight neighbouring windows (a
//! band) of one scalar, so no two of them ever want the same bucket.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::digits::{Digits, digit};
use super::field::{Field, LANES, splat, transpose};
use super::point::{Affine, Projective, export};
use super::{ADDITIONS_PER_PRODUCT, Point};
use crate::{limbs, spread};

/// The fifteen digits of one point. Transposing eight of these is faster than a gather and a scatter.
type Bucket = [__m512i; 2];

#[inline]
#[target_feature(enable = "avx512f")]
fn read(buckets: &[Bucket], at: [usize; LANES]) -> Projective {
    let [a, b, c, d, e, f, g, h] = transpose(from_fn(|lane| buckets[at[lane]][0]));
    let [i, j, k, l, m, n, o, _] = transpose(from_fn(|lane| buckets[at[lane]][1]));
    Projective { x: Field([a, b, c, d, e]), y: Field([f, g, h, i, j]), z: Field([k, l, m, n, o]) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn write(buckets: &mut [Bucket], at: [usize; LANES], points: &Projective) {
    let ([a, b, c, d, e], [f, g, h, i, j], [k, l, m, n, o]) = (points.x.0, points.y.0, points.z.0);
    let low = transpose([a, b, c, d, e, f, g, h]);
    let high = transpose([i, j, k, l, m, n, o, splat(0)]);
    for lane in 0..LANES {
        buckets[at[lane]] = [low[lane], high[lane]];
    }
}

/// Σ digit · point, for each window of the band.
#[target_feature(enable = "avx512f,avx512ifma")]
fn band_sums(terms: &[&(Point, [u64; 4])], band: usize, width: usize) -> Projective {
    let largest = 1 << (width - 1);
    let places = |magnitude: usize| from_fn(|lane| magnitude * LANES + lane);
    // The buckets for the digit 0 are written to and then ignored.
    let mut buckets = vec![[splat(0); 2]; (largest + 1) * LANES];
    for magnitude in 0..=largest {
        write(&mut buckets, places(magnitude), &Projective::INFINITY);
    }
    for (point, scalar) in terms {
        let digits: [i64; LANES] = from_fn(|lane| digit(scalar, band * LANES + lane, width));
        if digits != [0; LANES] {
            let at = from_fn(|lane| digits[lane].unsigned_abs() as usize * LANES + lane);
            let sums = read(&buckets, at)
                .add_affine(&Affine::broadcast(point), Digits::new(digits).negative);
            write(&mut buckets, at, &sums);
        }
    }
    let (mut running, mut total) = (Projective::INFINITY, Projective::INFINITY);
    for magnitude in (1..=largest).rev() {
        running = running.add(&read(&buckets, places(magnitude)));
        total = total.add(&running);
    }
    total
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn multi_mul(terms: &[(Point, [u64; 4])]) -> Point {
    let terms: Vec<_> = terms.iter().filter(|(point, _)| *point != [0; 8]).collect();
    let mut with_length = [0; 257];
    for (_, scalar) in &terms {
        with_length[limbs::bit_length(scalar)] += 1;
    }
    let longest = with_length.iter().rposition(|count| *count > 0).unwrap_or(0);
    let bands = |bits: usize, width: usize| bits / (LANES * width) + 1;
    let additions = |width: usize| {
        let filling =
            with_length.iter().enumerate().map(|(bits, count)| count * bands(bits, width));
        filling.sum::<usize>() + (bands(longest, width) << width)
    };
    // Wider windows' buckets would not stay in the cache.
    let (cost, width) = (2..=11).map(|w| (additions(w), w)).fold((usize::MAX, 2), Ord::min);
    let bands: Vec<_> = (0..bands(longest, width)).rev().collect();
    let cost_each = cost.div_ceil(bands.len() * ADDITIONS_PER_PRODUCT);
    let sums = spread::map(&bands, cost_each, |band| band_sums(&terms, *band, width));

    let mut total = sums[0];
    for sum in &sums[1..] {
        total = total.doubled(LANES * width).add(sum);
    }
    // Lane j has weight 2^(j·width).
    for distance in [1, 2, 4] {
        let above = total.shuffle(&total, from_fn(|lane| (lane + distance) as u64));
        total = total.add(&above.doubled(distance * width));
    }
    export(&[total], 1)[0]
}
