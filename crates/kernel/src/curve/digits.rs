//! Signed digits of scalars, by Booth's recoding. No digit waits for a carry from the one below.

use std::arch::x86_64::*;

use super::field::{LANES, Mask, splat, vector};
use crate::limbs;

/// Digit `index` in base 2^`width`, within ±2^(width−1). A scalar of b bits has digits up to the
/// one that holds bit b. There is no branch on the scalar.
#[inline]
pub(super) fn digit(scalar: &[u64; 4], index: usize, width: usize) -> i64 {
    let bits = match (index * width).checked_sub(1) {
        Some(below) => limbs::window(scalar, below, width + 1),
        None => limbs::window(scalar, 0, width) << 1,
    } as i64;
    ((bits + 1) >> 1) - (bits >> width << width)
}

/// One digit in each lane.
pub(super) struct Digits {
    magnitudes: __m512i,
    pub(super) negative: __mmask8,
}

impl Digits {
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn new(digits: [i64; LANES]) -> Digits {
        let digits = vector(digits.map(i64::cast_unsigned));
        Digits {
            magnitudes: _mm512_abs_epi64(digits),
            negative: _mm512_cmplt_epi64_mask(digits, splat(0)),
        }
    }

    /// The lanes whose digit is ±`magnitude`.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn are(&self, magnitude: u64) -> Mask {
        Mask::new(_mm512_cmpeq_epu64_mask(self.magnitudes, splat(magnitude)))
    }
}
