//! The paper's Enc-Dec scheme: all that a suite must provide.

use num_bigint::{BigInt, BigUint};
use subtle::{Choice, ConditionallySelectable};

use crate::equation::Equation;
use crate::secret::Secret;
use crate::shuffle::Shuffler;

/// A group element that passed [`EncDec::decode`] or was computed from such, in its suite's own words.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Element(pub(crate) Box<[u64]>);

impl Element {
    /// `self`, or `other` if `choice` is set, in constant time.
    pub(crate) fn or_if(&self, other: &Element, choice: Choice) -> Element {
        let words = self.0.iter().zip(&other.0);
        Element(words.map(|(a, b)| u64::conditional_select(a, b, choice)).collect())
    }
}

/// The public sizes of a suite and key.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) element_len: usize,
    /// Bits of a fresh blinding exponent.
    pub(crate) blinding_bits: usize,
    /// Bits of a key share.
    pub(crate) share_bits: usize,
    /// Bits that tell any one plaintext from all others.
    pub(crate) plaintext_bits: usize,
    /// Bits of the largest number that can be opened.
    pub(crate) opening_bits: usize,
    /// How many coins are packed into one plaintext.
    pub(crate) coins: usize,
}

/// What is publicly known of the blinding exponents of one call.
#[derive(Clone, Copy)]
pub(crate) enum Blinding {
    /// In 0..2^bits.
    Bits(usize),
    /// A sum or difference of up to 2^64 fresh ones.
    Derived,
}

/// The plaintexts that an opening may have: `offset + 2^shift · t` for `t` in `0..=max`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expected {
    /// The least plaintext.
    pub offset: BigInt,
    /// The logarithm of the distance between two plaintexts.
    pub shift: u32,
    /// The largest `t`.
    pub max: BigUint,
}

/// Decryption shares with integer weights. The same weights on the key shares sum to `denominator`
/// times the decryption key.
pub(crate) struct Combination<'a> {
    pub(crate) terms: Vec<(&'a Element, i128)>,
    /// Positive, with no prime factor above 13.
    pub(crate) denominator: i128,
}

/// An additively homomorphic threshold scheme whose ciphertexts are g^m · h^r, and whose
/// decryption shares are base(C)^x for a key share x with v^x public.
///
/// Operations take many operands at once, so that a suite can fill its lanes and share inversions.
pub(crate) trait EncDec: Send + Sync {
    fn sizes(&self) -> Sizes;

    /// `None` unless `bytes` are the one encoding of a usable element.
    fn decode(&self, bytes: &[u8]) -> Option<Element>;
    /// `None` unless every one decodes.
    fn decode_all(&self, encodings: &[&[u8]]) -> Option<Vec<Element>> {
        encodings.iter().map(|bytes| self.decode(bytes)).collect()
    }
    fn encode(&self, element: &Element, out: &mut Vec<u8>);

    /// The bytes of a response of `bits` bits.
    fn response_len(&self, bits: usize) -> usize;
    fn decode_response(&self, bytes: &[u8]) -> Option<BigUint>;
    fn encode_response(&self, words: &[u64], bits: usize, out: &mut Vec<u8>);

    /// g^m · h^r for each (m, r), in constant time.
    fn encrypt(&self, openings: &[(&Secret, &Secret)], blinding: Blinding) -> Vec<Element>;
    /// g^m, for a public m.
    fn constant(&self, plaintext: u128) -> Element;

    /// The product of each pair, in constant time.
    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element>;
    /// `None` if an element has no inverse, which takes a factor of a Paillier modulus to arrange.
    fn negate(&self, elements: &[&Element]) -> Option<Vec<Element>>;
    fn sum(&self, elements: &[&Element]) -> Element;
    /// For each row, the product of its elements to the public `weights`.
    fn weigh(&self, rows: &[Vec<&Element>], weights: &[BigUint]) -> Vec<Element>;
    /// Each element to its exponent of `bits` bits, in constant time.
    fn scale(&self, terms: &[(&Element, &[u64])], bits: usize) -> Vec<Element>;

    fn holds(&self, equation: &Equation<'_>) -> bool;

    /// What decryption shares are made of, to open this ciphertext.
    fn share_target(&self, ciphertext: &Element) -> Element;
    /// base(C).
    fn share_base(&self, ciphertext: &Element) -> Element;
    /// v.
    fn verification_base(&self) -> &Element;
    /// v^x for each seat's key share x.
    fn verification_keys(&self) -> &[Element];
    /// The `t` of a ciphertext's plaintext, from its [`EncDec::share_target`] and shares of that.
    /// `None` if it is not as expected.
    fn open(
        &self,
        target: &Element,
        shares: &Combination<'_>,
        expected: &Expected,
    ) -> Option<BigUint>;

    /// `None` if the suite has no proof of shuffle.
    fn shuffler(&self) -> Option<&dyn Shuffler> {
        None
    }
}
