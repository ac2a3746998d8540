//! The AVX-512 IFMA kernel.
//!
//! The eight lanes of a vector hold eight consecutive 52-bit digits of one number. The two
//! reductions of a [`Pair`] run side by side and hide each other's latency, so a single product
//! keeps the multipliers busy and no caller has to find eight independent ones.

use std::arch::x86_64::*;
use std::hint::black_box;
use std::mem::transmute;

use crate::limbs;
use crate::pair::{Multiplier, Pair, Radix};

const BITS: u32 = 52;
const MASK: i64 = (1 << BITS) - 1;

pub(crate) fn is_available() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma")
}

/// Works on `D` digits in `V` vectors, where `N` = 8·`V`. Exists only if the processor has IFMA.
pub(crate) struct Ifma<const N: usize, const V: usize, const D: usize> {
    n: [__m512i; V],
    negated_inverse: u64,
}

#[inline(always)]
fn load<const N: usize, const V: usize>(digits: &[u64; N]) -> [__m512i; V] {
    // SAFETY: the types have the same size, and every bit pattern is valid for both.
    std::array::from_fn(|v| unsafe { transmute::<[u64; 8], __m512i>(digits.as_chunks().0[v]) })
}

#[inline(always)]
fn store<const N: usize, const V: usize>(digits: &mut [u64; N], vectors: [__m512i; V]) {
    for (chunk, vector) in digits.as_chunks_mut().0.iter_mut().zip(vectors) {
        // SAFETY: the types have the same size, and every bit pattern is valid for both.
        *chunk = unsafe { transmute::<__m512i, [u64; 8]>(vector) };
    }
}

/// Digit `i` in every lane; zero past the end.
#[inline]
#[target_feature(enable = "avx512f")]
fn broadcast(digits: &[u64], i: usize) -> __m512i {
    _mm512_set1_epi64(*digits.get(i).unwrap_or(&0) as i64)
}

/// Carries, so that every lane is below 2^52.
#[inline]
#[target_feature(enable = "avx512f")]
fn normalise<const V: usize>(mut x: [__m512i; V]) -> [__m512i; V] {
    let mask = _mm512_set1_epi64(MASK);
    let mut below = _mm512_setzero_si512();
    let (mut overflowing, mut full) = (0u64, 0u64);
    for (v, x) in x.iter_mut().enumerate() {
        let high = _mm512_srli_epi64::<BITS>(*x);
        *x = _mm512_add_epi64(_mm512_and_si512(*x, mask), _mm512_alignr_epi64::<7>(high, below));
        below = high;
        overflowing |= u64::from(_mm512_cmpgt_epu64_mask(*x, mask)) << (8 * v);
        full |= u64::from(_mm512_cmpeq_epu64_mask(*x, mask)) << (8 * v);
    }
    // What is left are carries of 1 that ripple through full digits, as in an addition of the masks.
    let carried = (overflowing << 1).wrapping_add(full) ^ full;
    for (v, x) in x.iter_mut().enumerate() {
        let sum = _mm512_mask_add_epi64(*x, (carried >> (8 * v)) as u8, *x, _mm512_set1_epi64(1));
        *x = _mm512_and_si512(sum, mask);
    }
    x
}

/// `sum` plus the low halves of the products of x's digits with `digit`.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn add_low<const V: usize>(
    mut sum: [__m512i; V],
    x: &[__m512i; V],
    digit: __m512i,
) -> [__m512i; V] {
    for v in 0..V {
        sum[v] = _mm512_madd52lo_epu64(sum[v], x[v], digit);
    }
    sum
}

/// `sum` plus the high halves of the products of x's digits with `digit`.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn add_high<const V: usize>(
    mut sum: [__m512i; V],
    x: &[__m512i; V],
    digit: __m512i,
) -> [__m512i; V] {
    for v in 0..V {
        sum[v] = _mm512_madd52hi_epu64(sum[v], x[v], digit);
    }
    sum
}

impl<const N: usize, const V: usize, const D: usize> Ifma<N, V, D> {
    pub(crate) fn new(n: &[u64]) -> Option<Self> {
        const { assert!(N == 8 * V && D <= N && N <= 64) };
        let mut digits = [0; N];
        limbs::to_digits(n, 0, BITS as usize, &mut digits);
        is_available()
            .then(|| Ifma { n: load(&digits), negated_inverse: limbs::negated_inverse(n[0]) })
    }

    /// sum ← (sum + q·n) / 2^52 + `incoming`, for the digit q that makes the division exact.
    /// Returns q, in every lane.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn shift_out(&self, sum: &mut [__m512i; V], incoming: [__m512i; V]) -> __m512i {
        let zero = _mm512_setzero_si512();
        let q = _mm512_madd52lo_epu64(zero, sum[0], _mm512_set1_epi64(self.negated_inverse as i64));
        let q = _mm512_broadcastq_epi64(_mm512_castsi512_si128(q));
        let low = add_low(*sum, &self.n, q);
        let mut high = add_high(incoming, &self.n, q);
        high[0] = _mm512_add_epi64(high[0], _mm512_maskz_srli_epi64::<BITS>(1, low[0]));
        for v in 0..V {
            let above = if v + 1 < V { low[v + 1] } else { zero };
            sum[v] = _mm512_add_epi64(_mm512_alignr_epi64::<1>(above, low[v]), high[v]);
        }
        q
    }

    /// (a − b·n)(c − d·n) / R, where d counts as zero unless `WITH_D`. A lane gains under 7·2^52
    /// for each of at most 64 digits, so it cannot overflow.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn multiply<const WITH_D: bool>(
        &self,
        a: &[__m512i; V],
        b: &[__m512i; V],
        y: &Pair<N>,
    ) -> [[__m512i; V]; 2] {
        let zero = [_mm512_setzero_si512(); V];
        let (mut c, mut d) = (broadcast(&y.a, 0), broadcast(&y.b, 0));
        let mut t = add_low(zero, a, c);
        let mut u = add_low(zero, b, c);
        if WITH_D {
            u = add_low(u, a, d);
        }
        for i in 1..=D {
            let (next_c, next_d) = (broadcast(&y.a, i), broadcast(&y.b, i));
            let q = self.shift_out(&mut t, add_low(add_high(zero, a, c), a, next_c));
            u[0] = _mm512_mask_add_epi64(u[0], 1, u[0], q);
            let mut incoming = add_low(add_high(zero, b, c), b, next_c);
            if WITH_D {
                incoming = add_low(add_high(incoming, a, d), a, next_d);
            }
            self.shift_out(&mut u, incoming);
            (c, d) = (next_c, next_d);
        }
        [normalise(t), normalise(u)]
    }

    #[target_feature(enable = "avx512f,avx512ifma")]
    fn mul_vectors(&self, x: &mut Pair<N>, y: &Pair<N>) {
        let [t, u] = self.multiply::<true>(&load(&x.a), &load(&x.b), y);
        store(&mut x.a, t);
        store(&mut x.b, u);
    }

    #[target_feature(enable = "avx512f,avx512ifma")]
    fn square_vectors(&self, x: &mut Pair<N>) {
        // (a − b·n)² = (a − 2b·n)·a
        let mut doubled: [__m512i; V] = load(&x.b);
        let mut below = _mm512_setzero_si512();
        for b in &mut doubled {
            let top = _mm512_srli_epi64::<{ BITS - 1 }>(*b);
            // Bit 52 may stay set: the multiplier ignores it.
            *b = _mm512_or_si512(_mm512_slli_epi64::<1>(*b), _mm512_alignr_epi64::<7>(top, below));
            below = top;
        }
        let [t, u] = self.multiply::<false>(&load(&x.a), &doubled, x);
        store(&mut x.a, t);
        store(&mut x.b, u);
    }

    #[target_feature(enable = "avx512f,avx512ifma")]
    fn reduce_vectors(&self, x: &mut Pair<N>) {
        let zero = [_mm512_setzero_si512(); V];
        let (mut t, mut u) = (load(&x.a), load(&x.b));
        for _ in 0..D {
            let q = self.shift_out(&mut t, zero);
            u[0] = _mm512_mask_add_epi64(u[0], 1, u[0], q);
            self.shift_out(&mut u, zero);
        }
        store(&mut x.a, normalise(t));
        store(&mut x.b, normalise(u));
    }

    #[target_feature(enable = "avx512f")]
    fn select_vectors(x: &mut Pair<N>, table: &[Pair<N>], index: u64) {
        let (mut a, mut b) = ([_mm512_setzero_si512(); V], [_mm512_setzero_si512(); V]);
        for (position, entry) in (0..).zip(table) {
            // Were the mask visible, the optimiser could use masked loads, which may skip memory.
            let wanted = _mm512_set1_epi64(black_box(-i64::from(position == index)));
            let (entry_a, entry_b): ([_; V], [_; V]) = (load(&entry.a), load(&entry.b));
            for v in 0..V {
                a[v] = _mm512_or_si512(a[v], _mm512_and_si512(entry_a[v], wanted));
                b[v] = _mm512_or_si512(b[v], _mm512_and_si512(entry_b[v], wanted));
            }
        }
        store(&mut x.a, a);
        store(&mut x.b, b);
    }
}

impl<const N: usize, const V: usize, const D: usize> Multiplier<N> for Ifma<N, V, D> {
    fn radix(&self) -> Radix {
        Radix { bits: BITS as usize, digits: D }
    }

    fn mul(&self, x: &mut Pair<N>, y: &Pair<N>) {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { self.mul_vectors(x, y) }
    }

    fn square(&self, x: &mut Pair<N>) {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { self.square_vectors(x) }
    }

    fn reduce(&self, x: &mut Pair<N>) {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { self.reduce_vectors(x) }
    }

    fn select(&self, x: &mut Pair<N>, table: &[Pair<N>], index: u64) {
        // SAFETY: `new` made `self` only after detecting the features.
        unsafe { Self::select_vectors(x, table, index) }
    }
}
