//! A shuffle's arithmetic on the AVX-512 IFMA kernel.

use blindrank_kernel::{Curve, Multiples};
use k256::Scalar;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::{FixedBase, Group, Point, PointAt};
use crate::elgamal::curve::POINT_LEN;
use crate::elgamal::element::limbs;
use crate::elgamal::ifma::{decode_points, scalar_limbs};

/// Terms that share one set of buckets. More would save little time, and take memory on every thread.
const PUBLIC_RUN: usize = 1 << 15;
/// Terms that share their doublings, which then cost a hundredth of the time.
const SECRET_RUN: usize = 1 << 12;

pub(super) struct Ifma(pub(super) Curve);

struct Table {
    curve: Curve,
    multiples: Multiples,
}

fn secret_limbs(scalars: &[Scalar]) -> Zeroizing<Vec<[u64; 4]>> {
    Zeroizing::new(scalars.iter().map(scalar_limbs).collect())
}

impl Group for Ifma {
    fn lift_even(&self, xs: &[[u8; 32]]) -> Vec<Point> {
        self.0.lift_each(&xs.iter().map(|x| (limbs(x), false)).collect::<Vec<_>>())
    }

    fn decode_run(&self, encodings: &[[u8; POINT_LEN]]) -> Option<Vec<Point>> {
        decode_points(self.0, encodings)
    }

    fn sum(&self, points: &[Point]) -> Point {
        self.0.sum(points)
    }

    fn public_sum_by(&self, point_at: &PointAt<'_>, scalars: &[Scalar]) -> Point {
        let sums = scalars.par_chunks(PUBLIC_RUN).enumerate().map(|(run, scalars)| {
            let terms = scalars.iter().zip(run * PUBLIC_RUN..);
            let terms = terms.map(|(scalar, at)| (point_at(at), scalar_limbs(scalar)));
            self.0.multi_mul(&terms.collect::<Vec<_>>())
        });
        self.0.sum(&sums.collect::<Vec<_>>())
    }

    fn secret_sum(&self, points: &[Point], scalars: &[Scalar]) -> Point {
        let runs = points.par_chunks(SECRET_RUN).zip(scalars.par_chunks(SECRET_RUN));
        let sums =
            runs.map(|(points, scalars)| self.0.multi_mul_secret(points, &secret_limbs(scalars)));
        self.0.sum(&Zeroizing::new(sums.collect::<Vec<_>>()))
    }

    fn fixed_base(&self, base: &Point) -> Box<dyn FixedBase> {
        Box::new(Table { curve: self.0, multiples: self.0.multiples(base) })
    }
}

impl FixedBase for Table {
    fn add_to_run(&self, points: &mut [Point], scalars: &[Scalar]) {
        self.curve.add_multiples(points, &self.multiples, &secret_limbs(scalars));
    }
}
