//! Exponential ElGamal on secp256k1. An element is a pair of points, with g = (O, G) and h = (G, H).

mod arithmetic;
mod ceremony;
mod curve;
mod dlog;
mod element;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod keygen;
mod portable;
mod quorum;
mod recovery;
mod shuffle;

use std::sync::LazyLock;

use blindrank_kernel::Kernel;
use k256::{AffinePoint, ProjectivePoint, Scalar};
use num_bigint::{BigInt, BigUint, Sign};
use rayon::prelude::*;
use subtle::ConditionallySelectable;
use zeroize::Zeroizing;

pub use ceremony::Ceremony;
pub(crate) use keygen::{join, key};
pub(crate) use quorum::quorum_key;
pub use recovery::SignedDigest;

use self::arithmetic::Arithmetic;
use self::curve::{POINT_LEN, Table};
use self::element::{element, elements, points};
use self::shuffle::Mixer;
use crate::encdec::{Blinding, Combination, Element, EncDec, Expected, Sizes};
use crate::equation::Equation;
use crate::secret::Secret;
use crate::shuffle::Shuffler;

const INFINITY: AffinePoint = AffinePoint::IDENTITY;
/// No plaintext or exponent of a prover has more bits.
const SECRET_BITS: usize = 768;
/// Fewer multiplications than this are not worth a second thread.
const SERIAL: usize = 16;

static GENERATOR: LazyLock<Table> = LazyLock::new(|| Table::new(AffinePoint::GENERATOR));

struct ElGamal {
    arithmetic: Box<dyn Arithmetic>,
    mixer: Mixer,
    g: Element,
    h: Element,
    v: Element,
    verification_keys: Vec<Element>,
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
            arithmetic: arithmetic::for_kernel(Kernel::detect(), joint),
            mixer: Mixer::new(Kernel::detect(), &joint),
            g: element([INFINITY, AffinePoint::GENERATOR]),
            h: element([AffinePoint::GENERATOR, joint]),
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
            plaintext_bits: 256,
            opening_bits: dlog::MAX_BITS,
            coins: 20,
        }
    }

    fn decode(&self, bytes: &[u8]) -> Option<Element> {
        self.decode_all(&[bytes])?.pop()
    }

    fn decode_all(&self, encodings: &[&[u8]]) -> Option<Vec<Element>> {
        self.arithmetic.decode(encodings)
    }

    fn encode(&self, element: &Element, out: &mut Vec<u8>) {
        element::encode(element, out);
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
        let scalars = openings.iter().map(|(m, r)| [signed_scalar(m), signed_scalar(r)]);
        self.arithmetic.encrypt(&Zeroizing::new(scalars.collect::<Vec<_>>()))
    }

    fn constant(&self, plaintext: u128) -> Element {
        element([INFINITY, GENERATOR.times(&Scalar::from(plaintext)).to_affine()])
    }

    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element> {
        self.arithmetic.add(pairs)
    }

    fn negate(&self, terms: &[&Element]) -> Option<Vec<Element>> {
        Some(terms.iter().copied().map(element::negate).collect())
    }

    fn sum(&self, terms: &[&Element]) -> Element {
        self.arithmetic.sum(terms)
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
        let terms = terms.iter().map(|(base, exponent)| (*base, curve::reduce(exponent)));
        self.arithmetic.scale(&terms.collect::<Vec<_>>())
    }

    fn holds(&self, equation: &Equation<'_>) -> bool {
        let fixed = [(&self.g, &equation.g), (&self.h, &equation.h)];
        let terms = equation.terms.iter().map(|(base, exponent)| (*base, exponent));
        let terms = fixed.into_iter().chain(terms).map(|(base, exponent)| {
            // Negating the element keeps a short exponent short.
            let base =
                if exponent.sign() == Sign::Minus { element::negate(base) } else { base.clone() };
            (base, curve::reduce(&exponent.magnitude().to_u64_digits()))
        });
        self.arithmetic.vanishes(&terms.collect::<Vec<_>>())
    }

    fn share_target(&self, ciphertext: &Element) -> Element {
        ciphertext.clone()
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
        target: &Element,
        shares: &Combination<'_>,
        expected: &Expected,
    ) -> Option<BigUint> {
        // For the denominator k and the plaintext M: k·(M·G + r·H) − Σ weight · share = k·M·G.
        let k = BigInt::from(shares.denominator);
        let mut terms = vec![(points(target)[1].into(), shares.denominator)];
        terms.extend(shares.terms.iter().map(|(share, weight)| (points(share)[0].into(), -weight)));
        let multiple = curve::short_multi_mul(&terms);
        let offset = GENERATOR.times(&curve::reduce_signed(&(&k * &expected.offset)));
        let unscale = curve::reduce_signed(&(k << expected.shift)).invert().into_option()?;
        let max = u64::try_from(&expected.max).ok()?;
        dlog::logarithm((multiple - offset) * unscale, max).map(BigUint::from)
    }

    fn shuffler(&self) -> Option<&dyn Shuffler> {
        Some(&self.mixer)
    }
}
