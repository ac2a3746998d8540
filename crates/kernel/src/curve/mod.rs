//! secp256k1 on AVX-512 IFMA, eight field elements at a time.

mod digits;
mod field;
mod lift;
mod pippenger;
mod point;
mod secret_mul;

use std::fmt;

use zeroize::Zeroizing;

use crate::{Kernel, ifma, spread};

/// A point of secp256k1: the four limbs of x, then those of y, both below p. Infinity is all zeros.
pub type Point = [u64; 8];

/// Roughly how many additions of eight points take as long as one of the products that
/// [`spread`] counts.
const ADDITIONS_PER_PRODUCT: usize = 4;

/// Arithmetic on secp256k1, for blindrank's ElGamal suite. Exists only if the processor has IFMA.
///
/// A scalar is any four limbs. Points are trusted to be on the curve; for others the results are
/// meaningless. Running values are wiped only where a call says so.
#[derive(Clone, Copy, Debug)]
pub struct Curve(());

impl Curve {
    /// `None` unless `kernel` is [`Kernel::Ifma`] and this processor runs it.
    pub fn new(kernel: Kernel) -> Option<Curve> {
        (kernel == Kernel::Ifma && ifma::is_available()).then_some(Curve(()))
    }

    /// The point for each public `(x, whether y is odd)`. `None` if any x is not below p, or
    /// belongs to no point.
    pub fn lift(self, xs: &[([u64; 4], bool)]) -> Option<Vec<Point>> {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { lift::lift(xs) }
    }

    /// As [`Curve::lift`], with infinity for each x that has no point.
    pub fn lift_each(self, xs: &[([u64; 4], bool)]) -> Vec<Point> {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { lift::lift_each(xs) }
    }

    /// The sum of each pair, in constant time.
    pub fn add_pairs(self, pairs: &[(Point, Point)]) -> Vec<Point> {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { point::add_pairs(pairs) }
    }

    /// The sum of all the points.
    pub fn sum(self, points: &[Point]) -> Point {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { point::sum(points) }
    }

    /// The product for each `(point, scalar)`, in constant time in both.
    pub fn mul_secret(self, terms: &[(Point, &[u64; 4])]) -> Vec<Point> {
        // SAFETY: `new` made `self` only after detecting the features.
        let run = |terms: &[_]| unsafe { secret_mul::mul_each(terms) };
        spread::map_chunks(terms, 32 / ADDITIONS_PER_PRODUCT, run).concat()
    }

    /// Σ scalar · point. Both are public.
    pub fn multi_mul(self, terms: &[(Point, [u64; 4])]) -> Point {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { pippenger::multi_mul(terms) }
    }

    /// Σ scalar · point over the pairs of the two lists, in constant time. The running sums are wiped.
    pub fn multi_mul_secret(self, points: &[Point], scalars: &[[u64; 4]]) -> Point {
        let terms: Vec<_> = points.iter().zip(scalars).collect();
        // SAFETY: `new` made `self` only after detecting the features.
        let run = |terms: &[_]| unsafe { secret_mul::multi_mul(terms) };
        self.sum(&Zeroizing::new(spread::map_chunks(&terms, 8 / ADDITIONS_PER_PRODUCT, run)))
    }

    /// Adds to each point its scalar times the table's point, on this thread and in constant time
    /// in both. No copy of a point or a product is left on the heap.
    pub fn add_multiples(self, points: &mut [Point], table: &Multiples, scalars: &[[u64; 4]]) {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { secret_mul::add_multiples(points, table, scalars) }
    }

    /// A table of the public `point`, for [`Curve::fixed_sums`] and [`Curve::add_multiples`].
    pub fn multiples(self, point: &Point) -> Multiples {
        // SAFETY: `new` made `self` only after detecting the features.
        Multiples(unsafe { secret_mul::table(point) })
    }

    /// For each list of terms, Σ scalar · the table's point, in constant time in the scalars.
    pub fn fixed_sums(self, sums: &[&[(&Multiples, &[u64; 4])]]) -> Vec<Point> {
        // SAFETY: `new` made `self` only after detecting the features.
        let run = |sums: &[_]| unsafe { secret_mul::fixed_sums(sums) };
        spread::map_chunks(sums, 12 / ADDITIONS_PER_PRODUCT, run).concat()
    }
}

/// Precomputed multiples of one point, from [`Curve::multiples`].
pub struct Multiples(Vec<point::Affine>);

impl fmt::Debug for Multiples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Multiples").finish_non_exhaustive()
    }
}
