//! Integers as little-endian slices of 64-bit limbs.

use std::hint::black_box;

use num_bigint::BigUint;

/// The position of the top bit, plus one. Not constant time.
pub(crate) fn bit_length(x: &[u64]) -> usize {
    x.iter().rposition(|&limb| limb != 0).map_or(0, |top| 64 * top + x[top].ilog2() as usize + 1)
}

/// The `width` bits from bit `start` up, for a width of 1 to 64. Bits past the end are zero.
#[inline]
pub(crate) fn window(x: &[u64], start: usize, width: usize) -> u64 {
    let limb = |i: usize| u128::from(x.get(i).copied().unwrap_or(0));
    let both = limb(start / 64) | limb(start / 64 + 1) << 64;
    (both >> (start % 64)) as u64 & (u64::MAX >> (64 - width))
}

/// Whether x < 2^`bits`. The time depends on no bit of x.
pub(crate) fn fits(x: &[u64], bits: usize) -> bool {
    (bits..64 * x.len()).step_by(64).fold(0, |excess, start| excess | window(x, start, 64)) == 0
}

/// Cuts x into digits of `width` bits, from bit `start` up.
pub(crate) fn to_digits(x: &[u64], start: usize, width: usize, digits: &mut [u64]) {
    for (i, digit) in digits.iter_mut().enumerate() {
        *digit = window(x, start + i * width, width);
    }
}

/// Joins digits of `width` bits. `x` starts as zero and has a limb to spare.
pub(crate) fn from_digits(digits: &[u64], width: usize, x: &mut [u64]) {
    for (i, &digit) in digits.iter().enumerate() {
        let start = i * width;
        let shifted = u128::from(digit) << (start % 64);
        x[start / 64] |= shifted as u64;
        x[start / 64 + 1] |= (shifted >> 64) as u64;
    }
}

/// All ones or all zeros, hidden from the optimiser so that it does not become a branch.
#[inline]
pub(crate) fn mask(condition: bool) -> u64 {
    black_box(u64::from(condition).wrapping_neg())
}

/// x ← x − y, plus `modulus` if that is negative, in constant time. All have the same length.
pub(crate) fn sub_mod(x: &mut [u64], y: &[u64], modulus: &[u64]) {
    let mut borrow = false;
    for (x, &y) in x.iter_mut().zip(y) {
        (*x, borrow) = x.borrowing_sub(y, borrow);
    }
    let negative = mask(borrow);
    let mut carry = false;
    for (x, &m) in x.iter_mut().zip(modulus) {
        (*x, carry) = x.carrying_add(m & negative, carry);
    }
}

/// `product` ← x·y, in constant time. `product` starts as zero.
pub(crate) fn mul(x: &[u64], y: &[u64], product: &mut [u64]) {
    for (i, &x) in x.iter().enumerate() {
        let mut carry = 0;
        for (sum, &y) in product[i..].iter_mut().zip(y) {
            (*sum, carry) = x.carrying_mul_add(y, *sum, carry);
        }
        product[i + y.len()] = carry;
    }
}

/// −1/x modulo 2^64, for odd x.
pub(crate) fn negated_inverse(x: u64) -> u64 {
    // x is its own inverse modulo 8, and each of Newton's steps doubles the bits that are right.
    (0..5).fold(x, |y, _| y.wrapping_mul(2u64.wrapping_sub(x.wrapping_mul(y)))).wrapping_neg()
}

pub(crate) fn to_big(x: &[u64]) -> BigUint {
    BigUint::new(x.iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]).collect())
}

/// x as exactly `count` limbs, in which it fits.
pub(crate) fn from_big(x: &BigUint, count: usize) -> Vec<u64> {
    let mut limbs = x.to_u64_digits();
    limbs.resize(count, 0);
    limbs
}
