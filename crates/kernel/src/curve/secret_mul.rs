//! Products by secret scalars. Every entry of a table is read for every digit.

use std::array::from_fn;

use super::digits::{Digits, digit};
use super::field::{LANES, Mask};
use super::point::{Affine, Projective, export, normalise, sum_lanes};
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

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn fixed_sums(sums: &[&[(&Multiples, &[u64; 4])]]) -> Vec<Point> {
    let totals = sums.chunks(LANES).map(|sums| {
        let mut partial = [Projective::INFINITY; LANES];
        for (sum, terms) in partial.iter_mut().zip(sums) {
            for (term, (table, scalar)) in terms.iter().enumerate() {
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
    });
    export(&totals.collect::<Vec<_>>(), sums.len())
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
            let mut entry = Projective::INFINITY;
            for (magnitude, candidate) in (1..).zip(&row) {
                entry = entry.or_if(candidate, digits.are(magnitude));
            }
            product = product.doubled(WIDTH).add(&entry.negate_if(Mask::new(digits.negative)));
        }
        product
    });
    export(&products.collect::<Vec<_>>(), terms.len())
}
