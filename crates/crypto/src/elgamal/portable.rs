//! The suite's arithmetic on `k256`, for any processor.

use std::sync::OnceLock;

use k256::{AffinePoint, ProjectivePoint, Scalar};
use rayon::prelude::*;

use super::arithmetic::Arithmetic;
use super::curve::{self, POINT_LEN, Table};
use super::element::{element, elements, points};
use super::{GENERATOR, SERIAL};
use crate::encdec::Element;

pub(super) struct Portable {
    joint: AffinePoint,
    joint_table: OnceLock<Table>,
}

impl Portable {
    pub(super) fn new(joint: AffinePoint) -> Portable {
        Portable { joint, joint_table: OnceLock::new() }
    }
}

impl Arithmetic for Portable {
    fn decode(&self, encodings: &[&[u8]]) -> Option<Vec<Element>> {
        let decoded = encodings.iter().map(|bytes| {
            let (first, second) = bytes.split_at_checked(POINT_LEN)?;
            Some(element([curve::decode(first)?, curve::decode(second)?]))
        });
        decoded.collect()
    }

    fn encrypt(&self, openings: &[[Scalar; 2]]) -> Vec<Element> {
        let joint = self.joint_table.get_or_init(|| Table::new(self.joint));
        let pairs = openings.par_iter().with_min_len(SERIAL);
        elements(
            pairs.map(|[m, r]| [GENERATOR.times(r), GENERATOR.times(m) + joint.times(r)]).collect(),
        )
    }

    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element> {
        let sums = pairs.iter().map(|(a, b)| {
            let (a, b) = (points(a), points(b));
            [0, 1].map(|half| ProjectivePoint::from(a[half]) + b[half])
        });
        elements(sums.collect())
    }

    fn sum(&self, terms: &[&Element]) -> Element {
        let sum = terms.iter().map(|term| points(term));
        let sum = sum
            .fold([ProjectivePoint::IDENTITY; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]]);
        element(sum.map(|point| point.to_affine()))
    }

    fn scale(&self, terms: &[(&Element, Scalar)]) -> Vec<Element> {
        let terms = terms.par_iter().with_min_len(SERIAL);
        elements(terms.map(|(base, scalar)| points(base).map(|point| point * scalar)).collect())
    }

    fn vanishes(&self, terms: &[(Element, Scalar)]) -> bool {
        let mut halves = [Vec::new(), Vec::new()];
        for (base, scalar) in terms {
            for (half, point) in halves.iter_mut().zip(points(base)) {
                if point != AffinePoint::IDENTITY {
                    half.push((point, *scalar));
                }
            }
        }
        halves.iter().all(|half| curve::multi_mul(half) == ProjectivePoint::IDENTITY)
    }
}
