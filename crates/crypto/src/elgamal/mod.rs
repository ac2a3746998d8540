//! Exponential ElGamal on secp256k1. An element is a pair of points, with g = (O, G) and h = (G, H).

mod curve;
mod dlog;
mod keygen;

use std::sync::{LazyLock, OnceLock};

use k256::elliptic_curve::point::AffineCoordinates;
use k256::{AffinePoint, FieldBytes, ProjectivePoint, Scalar};
use num_bigint::{BigInt, BigUint, Sign};
use rayon::prelude::*;
use subtle::ConditionallySelectable;

pub(crate) use keygen::{join, key};

use self::curve::{POINT_LEN, Table};
use crate::encdec::{Blinding, Element, EncDec, Expected, Sizes};
use crate::equation::Equation;
use crate::secret::Secret;

const INFINITY: AffinePoint = AffinePoint::IDENTITY;
/// No plaintext or exponent of a prover has more bits.
const SECRET_BITS: usize = 768;
/// Fewer multiplications than this are not worth a second thread.
const SERIAL: usize = 16;

static GENERATOR: LazyLock<Table> = LazyLock::new(|| Table::new(AffinePoint::GENERATOR));

struct ElGamal {
    joint: AffinePoint,
    joint_table: OnceLock<Table>,
    v: Element,
    verification_keys: Vec<Element>,
}

/// Both points' coordinates, so that using an element takes no square root. Infinity is (0, 0).
fn element(points: [AffinePoint; 2]) -> Element {
    let mut words = Vec::with_capacity(16);
    for coordinate in points.iter().flat_map(|point| [point.x(), point.y()]) {
        words.extend(coordinate.as_chunks().0.iter().map(|word| u64::from_be_bytes(*word)));
    }
    Element(words.into())
}

fn points(element: &Element) -> [AffinePoint; 2] {
    let coordinate = |at: usize| {
        FieldBytes::from_fn(|byte| element.0[4 * at + byte / 8].to_be_bytes()[byte % 8])
    };
    [0, 2].map(|at| {
        AffinePoint::from_coordinates(&coordinate(at), &coordinate(at + 1)).unwrap_or(INFINITY)
    })
}

fn elements(pairs: Vec<[ProjectivePoint; 2]>) -> Vec<Element> {
    curve::normalize(pairs.as_flattened()).as_chunks().0.iter().copied().map(element).collect()
}

fn signed_scalar(secret: &Secret) -> Scalar {
    let negated = Secret::new(0).minus(secret);
    let (positive, negative) =
        (curve::reduce(secret.words(SECRET_BITS)), -curve::reduce(negated.words(SECRET_BITS)));
    Scalar::conditional_select(&positive, &negative, secret.is_negative())
}

impl ElGamal {
    fn new(joint: AffinePoint, members: &[AffinePoint]) -> ElGamal {
        ElGamal {
            joint,
            joint_table: OnceLock::new(),
            v: element([AffinePoint::GENERATOR, INFINITY]),
            verification_keys: members.iter().map(|member| element([*member, INFINITY])).collect(),
        }
    }
}

impl EncDec for ElGamal {
    fn sizes(&self) -> Sizes {
        // The order is within 2^−127 of 2^256, so 256 random bits are as good as a uniform scalar.
        Sizes {
            element_len: 2 * POINT_LEN,
            blinding_bits: 256,
            share_bits: 256,
            opening_bits: dlog::MAX_BITS,
            coins: 20,
        }
    }

    fn decode(&self, bytes: &[u8]) -> Option<Element> {
        let (first, second) = bytes.split_at_checked(POINT_LEN)?;
        Some(element([curve::decode(first)?, curve::decode(second)?]))
    }

    fn encode(&self, element: &Element, out: &mut Vec<u8>) {
        out.extend(points(element).iter().flat_map(curve::encode));
    }

    fn response_len(&self, _: usize) -> usize {
        32
    }

    fn decode_response(&self, bytes: &[u8]) -> Option<BigUint> {
        curve::decode_scalar(bytes).map(|_| BigUint::from_bytes_be(bytes))
    }

    fn encode_response(&self, words: &[u64], _: usize, out: &mut Vec<u8>) {
        out.extend(curve::reduce(words).to_bytes());
    }

    fn encrypt(&self, openings: &[(&Secret, &Secret)], _: Blinding) -> Vec<Element> {
        let joint = self.joint_table.get_or_init(|| Table::new(self.joint));
        let pairs = openings.par_iter().with_min_len(SERIAL).map(|(m, r)| {
            let (m, r) = (signed_scalar(m), signed_scalar(r));
            [GENERATOR.times(&r), GENERATOR.times(&m) + joint.times(&r)]
        });
        elements(pairs.collect())
    }

    fn constant(&self, plaintext: u128) -> Element {
        element([INFINITY, GENERATOR.times(&Scalar::from(plaintext)).to_affine()])
    }

    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element> {
        let sums = pairs.iter().map(|(a, b)| {
            let (a, b) = (points(a), points(b));
            [0, 1].map(|half| ProjectivePoint::from(a[half]) + b[half])
        });
        elements(sums.collect())
    }

    fn negate(&self, terms: &[&Element]) -> Option<Vec<Element>> {
        Some(terms.iter().map(|term| element(points(term).map(|point| -point))).collect())
    }

    fn sum(&self, terms: &[&Element]) -> Element {
        let sum = terms.iter().map(|term| points(term));
        let sum = sum
            .fold([ProjectivePoint::IDENTITY; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]]);
        element(sum.map(|point| point.to_affine()))
    }

    fn weigh(&self, rows: &[Vec<&Element>], weights: &[BigUint]) -> Vec<Element> {
        let bits = weights.iter().map(BigUint::bits).max().unwrap_or(0);
        let sums = rows.par_iter().with_min_len(SERIAL).map(|row| {
            let row: Vec<_> = row.iter().map(|term| points(term)).collect();
            [0, 1].map(|half| {
                (0..bits).rev().fold(ProjectivePoint::IDENTITY, |sum, bit| {
                    let set = row.iter().zip(weights).filter(|(_, weight)| weight.bit(bit));
                    set.fold(sum.double(), |sum, (term, _)| sum + term[half])
                })
            })
        });
        elements(sums.collect())
    }

    fn scale(&self, terms: &[(&Element, &[u64])], _: usize) -> Vec<Element> {
        let powers = terms.par_iter().with_min_len(SERIAL).map(|(base, exponent)| {
            let exponent = curve::reduce(exponent);
            points(base).map(|point| point * exponent)
        });
        elements(powers.collect())
    }

    fn holds(&self, equation: &Equation<'_>) -> bool {
        let (g, h) = (curve::reduce_signed(&equation.g), curve::reduce_signed(&equation.h));
        let generator = AffinePoint::GENERATOR;
        let mut halves = [vec![(generator, h)], vec![(generator, g), (self.joint, h)]];
        for (base, exponent) in &equation.terms {
            // Negating the point keeps a short exponent short.
            let magnitude = curve::reduce(&exponent.magnitude().to_u64_digits());
            for (half, point) in halves.iter_mut().zip(points(base)) {
                half.push((if exponent.sign() == Sign::Minus { -point } else { point }, magnitude));
            }
        }
        halves.iter().all(|half| curve::multi_mul(half) == ProjectivePoint::IDENTITY)
    }

    fn share_base(&self, ciphertext: &Element) -> Element {
        element([points(ciphertext)[0], INFINITY])
    }

    fn verification_base(&self) -> &Element {
        &self.v
    }

    fn verification_keys(&self) -> &[Element] {
        &self.verification_keys
    }

    fn open(
        &self,
        ciphertext: &Element,
        shares: &[&Element],
        expected: &Expected,
    ) -> Option<BigUint> {
        let plain =
            shares.iter().fold(ProjectivePoint::from(points(ciphertext)[1]), |rest, share| {
                rest - points(share)[0]
            });
        let unshift =
            curve::reduce_signed(&(BigInt::from(1) << expected.shift)).invert().into_option()?;
        let target = (plain - GENERATOR.times(&curve::reduce_signed(&expected.offset))) * unshift;
        dlog::logarithm(target, u64::try_from(&expected.max).ok()?).map(BigUint::from)
    }
}
