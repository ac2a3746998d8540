//! The suite's arithmetic on the AVX-512 IFMA kernel.

use std::sync::OnceLock;

use blindrank_kernel::{Curve, Multiples, Point};
use k256::{AffinePoint, Scalar, U256};
use zeroize::Zeroizing;

use super::arithmetic::Arithmetic;
use super::curve::POINT_LEN;
use super::element::{INFINITY, halves, limbs, paired, words};
use crate::encdec::Element;

pub(super) struct Ifma {
    curve: Curve,
    joint: Point,
    joint_table: OnceLock<Multiples>,
}

pub(super) fn scalar_limbs(scalar: &Scalar) -> [u64; 4] {
    U256::from(scalar).to_words()
}

pub(super) fn generator_table(curve: Curve) -> &'static Multiples {
    static TABLE: OnceLock<Multiples> = OnceLock::new();
    TABLE.get_or_init(|| curve.multiples(&words(&AffinePoint::GENERATOR)))
}

/// `None` unless each is the one encoding of a point.
pub(super) fn decode_points(curve: Curve, encodings: &[[u8; POINT_LEN]]) -> Option<Vec<Point>> {
    let xs: Vec<_> = encodings.iter().map(|bytes| (limbs(&bytes[1..]), bytes[0] == 3)).collect();
    let lifted = curve.lift_each(&xs).into_iter().zip(encodings);
    let points = lifted.map(|(point, bytes)| match bytes[0] {
        0 => (*bytes == [0; POINT_LEN]).then_some(INFINITY),
        2 | 3 => (point != INFINITY).then_some(point),
        _ => None,
    });
    points.collect()
}

impl Ifma {
    pub(super) fn new(curve: Curve, joint: AffinePoint) -> Ifma {
        Ifma { curve, joint: words(&joint), joint_table: OnceLock::new() }
    }
}

impl Arithmetic for Ifma {
    fn decode(&self, encodings: &[&[u8]]) -> Option<Vec<Element>> {
        if encodings.iter().any(|bytes| bytes.len() != 2 * POINT_LEN) {
            return None;
        }
        Some(paired(&decode_points(self.curve, encodings.concat().as_chunks().0)?))
    }

    fn encrypt(&self, openings: &[[Scalar; 2]]) -> Vec<Element> {
        let g = generator_table(self.curve);
        let h = self.joint_table.get_or_init(|| self.curve.multiples(&self.joint));
        let scalars = openings.iter().map(|opening| opening.each_ref().map(scalar_limbs));
        let scalars = Zeroizing::new(scalars.collect::<Vec<_>>());
        let terms: Vec<_> = scalars.iter().map(|[m, r]| [(g, r), (g, m), (h, r)]).collect();
        let sums: Vec<_> = terms.iter().flat_map(|terms| [&terms[..1], &terms[1..]]).collect();
        paired(&self.curve.fixed_sums(&sums))
    }

    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element> {
        let pairs = pairs.iter().flat_map(|(a, b)| halves(a).into_iter().zip(halves(b)));
        paired(&self.curve.add_pairs(&pairs.collect::<Vec<_>>()))
    }

    fn sum(&self, terms: &[&Element]) -> Element {
        let sums = [0, 1].map(|half| {
            self.curve.sum(&terms.iter().map(|term| halves(term)[half]).collect::<Vec<_>>())
        });
        Element(sums.as_flattened().into())
    }

    fn scale(&self, terms: &[(&Element, Scalar)]) -> Vec<Element> {
        let scalars = terms.iter().map(|(_, scalar)| scalar_limbs(scalar));
        let scalars = Zeroizing::new(scalars.collect::<Vec<_>>());
        let terms = (terms.iter().zip(scalars.iter()))
            .flat_map(|((base, _), scalar)| halves(base).map(|point| (point, scalar)));
        paired(&self.curve.mul_secret(&terms.collect::<Vec<_>>()))
    }

    fn vanishes(&self, terms: &[(Element, Scalar)]) -> bool {
        (0..2).all(|half| {
            let terms =
                terms.iter().map(|(base, scalar)| (halves(base)[half], scalar_limbs(scalar)));
            self.curve.multi_mul(&terms.collect::<Vec<_>>()) == INFINITY
        })
    }
}
