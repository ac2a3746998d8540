//! A shuffle's arithmetic on `k256`, for any processor.

use k256::elliptic_curve::ops::LinearCombination;
use k256::elliptic_curve::point::DecompressPoint;
use k256::{AffinePoint, ProjectivePoint, Scalar};
use rayon::prelude::*;
use subtle::Choice;
use zeroize::Zeroizing;

use super::{FixedBase, Group, INFINITY, Point, PointAt};
use crate::elgamal::curve::{self, POINT_LEN, Table};
use crate::elgamal::element::{point, words};

/// Terms that share their doublings.
const SECRET_RUN: usize = 16;

pub(super) struct Portable;

/// `k256` keeps the digits of an array's scalars on the stack, but leaves a slice's on the heap.
fn secret_run(points: &[Point], scalars: &[Scalar]) -> ProjectivePoint {
    let mut terms = Zeroizing::new([(ProjectivePoint::IDENTITY, Scalar::ZERO); SECRET_RUN]);
    for (term, (base, scalar)) in terms.iter_mut().zip(points.iter().zip(scalars)) {
        *term = (point(base).into(), *scalar);
    }
    ProjectivePoint::lincomb(&*terms)
}

impl Group for Portable {
    fn lift_even(&self, xs: &[[u8; 32]]) -> Vec<Point> {
        let lifted = xs.iter().map(|x| AffinePoint::decompress(&(*x).into(), Choice::from(0)));
        lifted.map(|point| point.into_option().as_ref().map_or(INFINITY, words)).collect()
    }

    fn decode_run(&self, encodings: &[[u8; POINT_LEN]]) -> Option<Vec<Point>> {
        encodings.iter().map(|bytes| curve::decode(bytes).as_ref().map(words)).collect()
    }

    fn sum(&self, points: &[Point]) -> Point {
        let sum = points.iter().fold(ProjectivePoint::IDENTITY, |sum, term| sum + point(term));
        words(&sum.to_affine())
    }

    fn public_sum_by(&self, point_at: &PointAt<'_>, scalars: &[Scalar]) -> Point {
        let term = |(at, scalar): (usize, &Scalar)| (point(&point_at(at)), *scalar);
        let terms: Vec<_> = scalars.iter().enumerate().map(term).collect();
        words(&curve::multi_mul(&terms).to_affine())
    }

    fn secret_sum(&self, points: &[Point], scalars: &[Scalar]) -> Point {
        let runs = points.par_chunks(SECRET_RUN).zip(scalars.par_chunks(SECRET_RUN));
        let sum: ProjectivePoint = runs.map(|(points, scalars)| secret_run(points, scalars)).sum();
        words(&sum.to_affine())
    }

    fn fixed_base(&self, base: &Point) -> Box<dyn FixedBase> {
        Box::new(Table::new(point(base)))
    }
}

impl FixedBase for Table {
    fn add_to_run(&self, points: &mut [Point], scalars: &[Scalar]) {
        let sums =
            points.iter().zip(scalars).map(|(term, scalar)| self.times(scalar) + point(term));
        let sums = Zeroizing::new(sums.collect::<Vec<_>>());
        for (out, sum) in points.iter_mut().zip(Zeroizing::new(curve::normalize(&sums)).iter()) {
            *out = words(sum);
        }
    }
}
