//! Products by secret scalars. Every entry of a table is read for every digit.

use std::array::from_fn;

use super::digits::{Digits, digit};
use super::field::{LANES, Mask};
use super::point::{Affine, Projective, export, normalise, sum_lanes, total, wipe};
use super::{Multiples, Point};

const WIDTH: usize = 5;
const WINDOWS: usize = 257usize.div_ceil(WIDTH);
/// The magnitudes of a digit, other than zero.
const ROW: usize = 1 << (WIDTH - 1);

#[target_feature(enable = "avx512f,avx512ifma")]
fn row(base: &Projective) -> [Projective; ROW] {
    let mut row = [*base; ROW];
    for i in 1..ROW {
        row[i] = row[i - 1].add(base);
    }
    row
}

/// Lane j of row i holds the multiples for window 8i + j, so that one product fills the lanes.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn table(point: &Point) -> Vec<Affine> {
    let mut base = Projective::new(&Affine::broadcast(point));
    for lane in 1..LANES {
        base = base.or_if(&base.doubled(WIDTH), Mask::new(u8::MAX << lane));
    }
    let mut multiples = Vec::new();
    for _ in 0..WINDOWS.div_ceil(LANES) {
        multiples.extend(row(&base));
        base = base.doubled(LANES * WIDTH);
    }
    normalise(&multiples)
}

/// Up to eight sums, one in each lane.
#[target_feature(enable = "avx512f,avx512ifma")]
fn fixed_lanes<'a>(sums: &[impl AsRef<[(&'a Multiples, &'a [u64; 4])]>]) -> Projective {
    let mut partial = [Projective::INFINITY; LANES];
    for (sum, terms) in partial.iter_mut().zip(sums) {
        for (term, (table, scalar)) in terms.as_ref().iter().enumerate() {
            for (i, row) in table.0.chunks_exact(ROW).enumerate() {
                let digits = Digits::new(from_fn(|j| digit(scalar, LANES * i + j, WIDTH)));
                let mut entry = Affine::INFINITY;
                for (magnitude, candidate) in (1..).zip(row) {
                    entry = entry.or_if(candidate, digits.are(magnitude));
                }
                *sum = if (term, i) == (0, 0) {
                    Projective::new(&entry).negate_if(Mask::new(digits.negative))
                } else {
                    sum.add_affine(&entry, digits.negative)
                };
            }
        }
    }
    sum_lanes(partial, sums.len())
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn fixed_sums(sums: &[&[(&Multiples, &[u64; 4])]]) -> Vec<Point> {
    let totals = sums.chunks(LANES).map(|sums| fixed_lanes(sums));
    export(&totals.collect::<Vec<_>>(), sums.len())
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn add_multiples(points: &mut [Point], table: &Multiples, scalars: &[[u64; 4]]) {
    let terms: Vec<_> = scalars.iter().map(|scalar| [(table, scalar)]).collect();
    let sums = points.chunks(LANES).zip(terms.chunks(LANES)).map(|(points, terms)| {
        fixed_lanes(terms).add_affine(&Affine::load(points.iter().copied()), 0)
    });
    let mut sums: Vec<_> = sums.collect();
    let mut affine = normalise(&sums);
    for (points, sums) in points.chunks_mut(LANES).zip(&affine) {
        points.copy_from_slice(&sums.store()[..points.len()]);
    }
    wipe(&mut sums, Projective::INFINITY);
    wipe(&mut affine, Affine::INFINITY);
}

/// In each lane, that lane's digit times the base of its row.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn select(row: &[Projective; ROW], digits: &Digits) -> Projective {
    let mut entry = Projective::INFINITY;
    for (magnitude, candidate) in (1..).zip(row) {
        entry = entry.or_if(candidate, digits.are(magnitude));
    }
    entry.negate_if(Mask::new(digits.negative))
}

/// Each window keeps a sum of its own, so the doublings are done once for all the terms, and only
/// one row of multiples is in the cache at a time.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn multi_mul(terms: &[(&Point, &[u64; 4])]) -> Point {
    let mut sums = vec![Projective::INFINITY; WINDOWS];
    for terms in terms.chunks(LANES) {
        let row = row(&Projective::new(&Affine::load(terms.iter().map(|term| *term.0))));
        for (window, sum) in sums.iter_mut().enumerate() {
            let digits = Digits::new(from_fn(|lane| {
                terms.get(lane).map_or(0, |(_, scalar)| digit(scalar, window, WIDTH))
            }));
            *sum = sum.add(&select(&row, &digits));
        }
    }
    let mut lanes = Projective::INFINITY;
    for sum in sums.iter().rev() {
        lanes = lanes.doubled(WIDTH).add(sum);
    }
    wipe(&mut sums, Projective::INFINITY);
    total(&lanes)
}

/// One product in each lane.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn mul_each(terms: &[(Point, &[u64; 4])]) -> Vec<Point> {
    let products = terms.chunks(LANES).map(|terms| {
        let row = row(&Projective::new(&Affine::load(terms.iter().map(|term| term.0))));
        let mut product = Projective::INFINITY;
        for window in (0..WINDOWS).rev() {
            let digits = Digits::new(from_fn(|lane| {
                terms.get(lane).map_or(0, |(_, scalar)| digit(scalar, window, WIDTH))
            }));
            product = product.doubled(WIDTH).add(&select(&row, &digits));
        }
        product
    });
    export(&products.collect::<Vec<_>>(), terms.len())
}
