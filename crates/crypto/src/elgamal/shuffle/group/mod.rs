//! The arithmetic on single points that a shuffle takes, which each kernel does in its own way.

#[cfg(target_arch = "x86_64")]
mod ifma;
mod portable;

use blindrank_kernel::Kernel;
use k256::Scalar;
use rayon::prelude::*;

use crate::elgamal::curve::POINT_LEN;
pub(super) use crate::elgamal::element::INFINITY;

/// The limbs of x and then of y, as in an element.
pub(super) type Point = [u64; 8];

/// The point at each place of a list.
pub(super) type PointAt<'a> = dyn Fn(usize) -> Point + Sync + 'a;

/// Enough points to share an inversion and be worth a thread, and few enough to stay in the cache.
pub(super) const RUN: usize = 512;

/// Every kernel gives the same results. Lists of points and of their scalars have one length.
pub(super) trait Group: Send + Sync {
    /// For each public x, the point with an even y, or infinity if there is none.
    fn lift_even(&self, xs: &[[u8; 32]]) -> Vec<Point>;
    /// As [`Group::decode`], on this thread.
    fn decode_run(&self, encodings: &[[u8; POINT_LEN]]) -> Option<Vec<Point>>;
    fn sum(&self, points: &[Point]) -> Point;
    /// As [`Group::public_sum`], with no need to copy the points into a list first.
    fn public_sum_by(&self, point_at: &PointAt<'_>, scalars: &[Scalar]) -> Point;
    /// Σ scalar · point, in constant time.
    fn secret_sum(&self, points: &[Point], scalars: &[Scalar]) -> Point;
    fn fixed_base(&self, base: &Point) -> Box<dyn FixedBase>;

    /// Σ scalar · point, for public scalars.
    fn public_sum(&self, points: &[Point], scalars: &[Scalar]) -> Point {
        self.public_sum_by(&|at| points[at], scalars)
    }

    /// `None` unless `bytes` are points, each in its one encoding.
    fn decode(&self, bytes: &[u8]) -> Option<Vec<Point>> {
        let (encodings, []) = bytes.as_chunks() else { return None };
        let mut points = vec![INFINITY; encodings.len()];
        points.par_chunks_mut(RUN).zip(encodings.par_chunks(RUN)).try_for_each(|(out, run)| {
            out.copy_from_slice(&self.decode_run(run)?);
            Some(())
        })?;
        Some(points)
    }
}

/// The precomputed multiples of one public point.
pub(super) trait FixedBase: Send + Sync {
    /// As [`FixedBase::add_multiples`], on this thread.
    fn add_to_run(&self, points: &mut [Point], scalars: &[Scalar]);

    /// Adds scalar · base to each point, in constant time in both.
    fn add_multiples(&self, points: &mut [Point], scalars: &[Scalar]) {
        assert_eq!(points.len(), scalars.len(), "no point may be left unblinded");
        let runs = points.par_chunks_mut(RUN).zip(scalars.par_chunks(RUN));
        runs.for_each(|(points, scalars)| self.add_to_run(points, scalars));
    }
}

#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(super) fn for_kernel(kernel: Kernel) -> Box<dyn Group> {
    #[cfg(target_arch = "x86_64")]
    if let Some(curve) = blindrank_kernel::Curve::new(kernel) {
        return Box::new(ifma::Ifma(curve));
    }
    Box::new(portable::Portable)
}
