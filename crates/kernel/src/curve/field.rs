//! Eight integers modulo p = 2^256 − 2^32 − 977, one in each lane. Everything is constant time.

use std::arch::x86_64::*;
use std::hint::black_box;
use std::mem::transmute;

use crypto_bigint::{Odd, U256};

pub(super) const LANES: usize = 8;
pub(super) const P: Odd<U256> =
    Odd::<U256>::from_be_hex("fffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f");

const DIGIT: u64 = (1 << 52) - 1;
const TOP_DIGIT: u64 = (1 << 48) - 1;
/// 2^256 mod p.
const FOLD: u64 = (1 << 32) + 977;
const ZERO: __m512i = splat(0);

#[inline(always)]
pub(super) const fn vector(lanes: [u64; LANES]) -> __m512i {
    // SAFETY: the types have the same size, and every bit pattern is valid for both.
    unsafe { transmute(lanes) }
}

#[inline(always)]
fn lanes(vector: __m512i) -> [u64; LANES] {
    // SAFETY: the types have the same size, and every bit pattern is valid for both.
    unsafe { transmute(vector) }
}

#[inline(always)]
pub(super) const fn splat(value: u64) -> __m512i {
    vector([value; LANES])
}

/// All ones or all zeros in each lane. It is hidden from the optimiser, which could otherwise use
/// masked loads, and those may skip memory.
#[derive(Clone, Copy)]
pub(super) struct Mask(__m512i);

impl Mask {
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn new(bits: __mmask8) -> Mask {
        Mask(black_box(_mm512_maskz_set1_epi64(bits, -1)))
    }
}

/// Five digits in base 2^52, the last below 2^48 + 2^16. So the value is below 2p.
#[derive(Clone, Copy)]
pub(super) struct Field(pub(super) [__m512i; 5]);

/// Carries each digit's excess into the next.
#[inline]
#[target_feature(enable = "avx512f")]
fn ripple(mut x: [__m512i; 5]) -> [__m512i; 5] {
    for i in 0..4 {
        x[i + 1] = _mm512_add_epi64(x[i + 1], _mm512_srli_epi64::<52>(x[i]));
        x[i] = _mm512_and_si512(x[i], splat(DIGIT));
    }
    x
}

impl Field {
    pub(super) const ZERO: Field = Field::small(0);
    pub(super) const ONE: Field = Field::small(1);

    pub(super) const fn small(value: u64) -> Field {
        Field([splat(value), ZERO, ZERO, ZERO, ZERO])
    }

    /// From four vectors of 64-bit limbs.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn from_limbs([a, b, c, d]: [__m512i; 4]) -> Field {
        let join = |low, high| _mm512_and_si512(_mm512_or_si512(low, high), splat(DIGIT));
        Field([
            join(a, ZERO),
            join(_mm512_srli_epi64::<52>(a), _mm512_slli_epi64::<12>(b)),
            join(_mm512_srli_epi64::<40>(b), _mm512_slli_epi64::<24>(c)),
            join(_mm512_srli_epi64::<28>(c), _mm512_slli_epi64::<36>(d)),
            _mm512_srli_epi64::<16>(d),
        ])
    }

    /// The 64-bit limbs of the least residue.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn to_limbs(self) -> [__m512i; 4] {
        let [a, b, c, d, e] = self.canonical().0;
        [
            _mm512_or_si512(a, _mm512_slli_epi64::<52>(b)),
            _mm512_or_si512(_mm512_srli_epi64::<12>(b), _mm512_slli_epi64::<40>(c)),
            _mm512_or_si512(_mm512_srli_epi64::<24>(c), _mm512_slli_epi64::<28>(d)),
            _mm512_or_si512(_mm512_srli_epi64::<36>(d), _mm512_slli_epi64::<16>(e)),
        ]
    }

    /// The least residue.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn canonical(&self) -> Field {
        // x ≥ p exactly if x + 2^256 − p reaches 2^256.
        let mut less = self.0;
        less[0] = _mm512_add_epi64(less[0], splat(FOLD));
        less = ripple(less);
        let reached = _mm512_cmpgt_epu64_mask(less[4], splat(TOP_DIGIT));
        less[4] = _mm512_and_si512(less[4], splat(TOP_DIGIT));
        self.or_if(&Field(less), Mask::new(reached))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn is_zero(&self) -> __mmask8 {
        self.canonical().has_zero_digits()
    }

    /// As [`Field::is_zero`], for a least residue.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn has_zero_digits(&self) -> __mmask8 {
        let mut any = ZERO;
        for digit in self.0 {
            any = _mm512_or_si512(any, digit);
        }
        _mm512_cmpeq_epu64_mask(any, ZERO)
    }

    /// `self`, or `other` in the lanes of `mask`.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn or_if(mut self, other: &Field, mask: Mask) -> Field {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = _mm512_ternarylogic_epi64::<0xca>(mask.0, *other, *own);
        }
        self
    }

    /// Lane i is lane `from[i]` of the sixteen of `self` and `other`.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn shuffle(mut self, other: &Field, from: [u64; LANES]) -> Field {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = _mm512_permutex2var_epi64(*own, vector(from), *other);
        }
        self
    }

    /// From digits below 2^63.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn carry(mut x: [__m512i; 5]) -> Field {
        x[0] = _mm512_madd52lo_epu64(x[0], _mm512_srli_epi64::<48>(x[4]), splat(FOLD));
        x[4] = _mm512_and_si512(x[4], splat(TOP_DIGIT));
        Field(ripple(x))
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn add(mut self, other: &Field) -> Field {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = _mm512_add_epi64(*own, *other);
        }
        Field::carry(self.0)
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn sub(mut self, other: &Field) -> Field {
        // Twice a digit of p exceeds the same digit of any value.
        let p = [DIGIT + 1 - FOLD, DIGIT, DIGIT, DIGIT, TOP_DIGIT];
        for (i, own) in self.0.iter_mut().enumerate() {
            *own = _mm512_add_epi64(*own, _mm512_sub_epi64(splat(2 * p[i]), other.0[i]));
        }
        Field::carry(self.0)
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn negate_if(&self, mask: Mask) -> Field {
        self.or_if(&Field::ZERO.sub(self), mask)
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn times<const FACTOR: u8>(mut self) -> Field {
        for digit in &mut self.0 {
            *digit = _mm512_mullox_epi64(*digit, splat(FACTOR.into()));
        }
        Field::carry(self.0)
    }

    /// From the columns of one or two products: each below 2^57, and the last below 2^46.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn reduce(mut c: [__m512i; 10]) -> Field {
        // The multiplier ignores the bits that are carried out, so they need no clearing.
        for i in 5..9 {
            c[i + 1] = _mm512_add_epi64(c[i + 1], _mm512_srli_epi64::<52>(c[i]));
        }
        // Column 5 has weight 2^260.
        let mut x = [c[0], c[1], c[2], c[3], c[4], ZERO];
        for i in 0..5 {
            x[i] = _mm512_madd52lo_epu64(x[i], c[5 + i], splat(FOLD << 4));
            x[i + 1] = _mm512_madd52hi_epu64(x[i + 1], c[5 + i], splat(FOLD << 4));
        }
        let excess = _mm512_add_epi64(_mm512_srli_epi64::<48>(x[4]), _mm512_slli_epi64::<4>(x[5]));
        Field(ripple([
            _mm512_madd52lo_epu64(x[0], excess, splat(FOLD)),
            _mm512_madd52hi_epu64(x[1], excess, splat(FOLD)),
            x[2],
            x[3],
            _mm512_and_si512(x[4], splat(TOP_DIGIT)),
        ]))
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn add_product(&self, other: &Field, mut c: [__m512i; 10]) -> [__m512i; 10] {
        for i in 0..5 {
            for j in 0..5 {
                c[i + j] = _mm512_madd52lo_epu64(c[i + j], self.0[i], other.0[j]);
                c[i + j + 1] = _mm512_madd52hi_epu64(c[i + j + 1], self.0[i], other.0[j]);
            }
        }
        c
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn mul(&self, other: &Field) -> Field {
        Field::reduce(self.add_product(other, [ZERO; 10]))
    }

    /// a·b + c·d, with one reduction.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn dot(a: &Field, b: &Field, c: &Field, d: &Field) -> Field {
        Field::reduce(a.add_product(b, c.add_product(d, [ZERO; 10])))
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn square(&self) -> Field {
        let (x, mut c) = (&self.0, [ZERO; 10]);
        for i in 0..5 {
            for j in 0..5 {
                if i < j {
                    c[i + j] = _mm512_madd52lo_epu64(c[i + j], x[i], x[j]);
                    c[i + j + 1] = _mm512_madd52hi_epu64(c[i + j + 1], x[i], x[j]);
                }
            }
        }
        for i in 0..5 {
            let (low, high) = (c[2 * i], c[2 * i + 1]);
            c[2 * i] = _mm512_madd52lo_epu64(_mm512_add_epi64(low, low), x[i], x[i]);
            c[2 * i + 1] = _mm512_madd52hi_epu64(_mm512_add_epi64(high, high), x[i], x[i]);
        }
        Field::reduce(c)
    }

    /// Each to the power (p + 1) / 4: its square root, if it has one. The `K` chains hide each
    /// other's latency.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn roots<const K: usize>(x1: &[Field; K]) -> [Field; K] {
        let step = |x: &[Field; K], squarings: usize, factors: &[Field; K]| {
            let mut x = *x;
            for _ in 0..squarings {
                for x in &mut x {
                    *x = x.square();
                }
            }
            for (x, factor) in x.iter_mut().zip(factors) {
                *x = x.mul(factor);
            }
            x
        };
        // xk is x^(2^k − 1). In binary the exponent is 223 ones, 0, 22 ones and 00001100.
        let x2 = step(x1, 1, x1);
        let x3 = step(&x2, 1, x1);
        let x11 = step(&step(&step(&x3, 3, &x3), 3, &x3), 2, &x2);
        let x22 = step(&x11, 11, &x11);
        let x44 = step(&x22, 22, &x22);
        let x88 = step(&x44, 44, &x44);
        let x223 = step(&step(&step(&x88, 88, &x88), 44, &x44), 3, &x3);
        step(&step(&step(&x223, 23, &x22), 6, &x2), 2, &[Field::ONE; K])
    }

    /// The inverse of every lane, none of which is zero, from the inverse of their product.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn invert(&self) -> Field {
        let (mut product, mut others) = (*self, Field::ONE);
        for distance in [1, 2, 4] {
            let partner = product.shuffle(&product, std::array::from_fn(|i| i as u64 ^ distance));
            (product, others) = (product.mul(&partner), others.mul(&partner));
        }
        let product = U256::from_words(product.to_limbs().map(|limb| lanes(limb)[0]));
        let inverse = product.invert_odd_mod(&P).unwrap_or(U256::ZERO);
        others.mul(&Field::from_limbs(inverse.to_words().map(splat)))
    }
}

/// Swaps rows and columns.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn transpose(mut rows: [__m512i; LANES]) -> [__m512i; LANES] {
    let (even, odd) = (vector([0, 2, 4, 6, 8, 10, 12, 14]), vector([1, 3, 5, 7, 9, 11, 13, 15]));
    // Each round rotates the six bits of a word's position by one.
    for _ in 0..3 {
        let old = rows;
        for i in 0..4 {
            rows[i] = _mm512_permutex2var_epi64(old[2 * i], even, old[2 * i + 1]);
            rows[i + 4] = _mm512_permutex2var_epi64(old[2 * i], odd, old[2 * i + 1]);
        }
    }
    rows
}

/// The words of each lane.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn by_lane(vectors: [__m512i; LANES]) -> [[u64; LANES]; LANES] {
    transpose(vectors).map(lanes)
}

#[cfg(test)]
mod tests {
    use num_bigint::BigUint;

    use super::*;
    use crate::limbs;

    #[target_feature(enable = "avx512f,avx512ifma")]
    fn check_extreme_digits() {
        let p = limbs::to_big(P.as_words());
        let field = |digits: [u64; 5]| {
            let value = digits.iter().rev().fold(BigUint::ZERO, |sum, digit| (sum << 52) + digit);
            (Field(digits.map(splat)), value)
        };
        let mut values = Vec::new();
        for low in [0, 1, DIGIT - FOLD, DIGIT + 1 - FOLD, DIGIT + 2 - FOLD, DIGIT] {
            for middle in [0, DIGIT] {
                for top in [0, TOP_DIGIT, TOP_DIGIT + (1 << 16)] {
                    values.push(field([low, middle, middle, middle, top]));
                }
            }
        }
        let same = |found: Field, expected: BigUint| {
            let digits = found.0.map(|digit| lanes(digit)[0]);
            assert!(digits.iter().all(|digit| *digit <= DIGIT));
            assert!(digits[4] <= TOP_DIGIT + (1 << 16));
            assert_eq!(limbs::to_big(&found.to_limbs().map(|limb| lanes(limb)[0])), expected % &p);
        };
        for (x, a) in &values {
            same(*x, a.clone());
            same(x.square(), a * a);
            same(x.times::<21>(), a * 21u8);
            for (y, b) in &values {
                same(x.add(y), a + b);
                same(x.sub(y), a + &p + &p - b);
                same(x.mul(y), a * b);
                same(Field::dot(x, y, y, y), (a + b) * b);
            }
        }
    }

    #[test]
    fn extreme_digits_carry_correctly() {
        if crate::ifma::is_available() {
            // SAFETY: the features were just detected.
            unsafe { check_extreme_digits() }
        }
    }
}
