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

/// Makes the compiler align the caller's stack frame. It does not do so for spilled vectors alone,
/// which then straddle cache lines and slow a product by up to half.
#[inline(always)]
fn align_frame(vector: __m512i) {
    black_box(&vector);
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
    /// Returns q in the lowest lane.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn shift_out(&self, sum: &mut [__m512i; V], incoming: impl Fn(usize) -> __m512i) -> __m512i {
        let zero = _mm512_setzero_si512();
        let digit =
            _mm512_madd52lo_epu64(zero, sum[0], _mm512_set1_epi64(self.negated_inverse as i64));
        let q = _mm512_broadcastq_epi64(_mm512_castsi512_si128(digit));
        // q rounds the lowest lane up to a multiple of 2^52, so its carry need not wait for q.
        let carry =
            _mm512_maskz_srli_epi64::<BITS>(1, _mm512_add_epi64(sum[0], _mm512_set1_epi64(MASK)));
        let mut low = _mm512_madd52lo_epu64(sum[0], self.n[0], q);
        for v in 0..V {
            let above =
                if v + 1 < V { _mm512_madd52lo_epu64(sum[v + 1], self.n[v + 1], q) } else { zero };
            let high = if v == 0 { _mm512_add_epi64(incoming(v), carry) } else { incoming(v) };
            let high = _mm512_madd52hi_epu64(high, self.n[v], q);
            sum[v] = _mm512_add_epi64(_mm512_alignr_epi64::<1>(above, low), high);
            low = above;
        }
        digit
    }

    /// (a − b·n)(c − d·n) / R for y = c − d·n, where d counts as zero unless `WITH_D`. A lane gains
    /// under 8·2^52 for each of at most 64 digits, so it cannot overflow.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn multiply<const WITH_D: bool>(
        &self,
        a: &[__m512i; V],
        b: &[__m512i; V],
        y: &Pair<N>,
    ) -> [[__m512i; V]; 2] {
        let zero = _mm512_setzero_si512();
        let (mut c, mut d) = (broadcast(&y.a, 0), broadcast(&y.b, 0));
        align_frame(c);
        let (mut t, mut u) = ([zero; V], [zero; V]);
        for v in 0..V {
            t[v] = _mm512_madd52lo_epu64(zero, a[v], c);
            u[v] = _mm512_madd52lo_epu64(zero, b[v], c);
            if WITH_D {
                u[v] = _mm512_madd52lo_epu64(u[v], a[v], d);
            }
        }
        // One digit's high halves have the same weight as the next digit's low halves.
        let add_halves = |sum, x, digit, next| {
            _mm512_madd52lo_epu64(_mm512_madd52hi_epu64(sum, x, digit), x, next)
        };
        for i in 0..D {
            let (next_c, next_d) = (broadcast(&y.a, i + 1), broadcast(&y.b, i + 1));
            let q = self.shift_out(&mut t, |v| add_halves(zero, a[v], c, next_c));
            u[0] = _mm512_mask_add_epi64(u[0], 1, u[0], q);
            self.shift_out(&mut u, |v| {
                let sum = add_halves(zero, b[v], c, next_c);
                if WITH_D { add_halves(sum, a[v], d, next_d) } else { sum }
            });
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
        let zero = |_| _mm512_setzero_si512();
        let (mut t, mut u) = (load(&x.a), load(&x.b));
        for _ in 0..D {
            let q = self.shift_out(&mut t, zero);
            u[0] = _mm512_mask_add_epi64(u[0], 1, u[0], q);
            self.shift_out(&mut u, zero);
        }
        store(&mut x.a, normalise(t));
        store(&mut x.b, normalise(u));
    }

    /// Selects for `K` indices in one pass over the table.
    #[target_feature(enable = "avx512f")]
    fn select_vectors<const K: usize>(
        chosen: &mut [Pair<N>; K],
        table: &[Pair<N>],
        indices: &[u64; K],
    ) {
        for second in [false, true] {
            let mut sums = [[_mm512_setzero_si512(); V]; K];
            for (position, entry) in (0..).zip(table) {
                let half: [_; V] = load(if second { &entry.b } else { &entry.a });
                for k in 0..K {
                    // Were the mask visible, the optimiser could use masked loads, which may skip memory.
                    let mask = _mm512_set1_epi64(limbs::mask(position == indices[k]) as i64);
                    for v in 0..V {
                        sums[k][v] = _mm512_or_si512(sums[k][v], _mm512_and_si512(half[v], mask));
                    }
                }
            }
            for (x, sum) in chosen.iter_mut().zip(sums) {
                store(if second { &mut x.b } else { &mut x.a }, sum);
            }
        }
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

    fn select(&self, chosen: &mut [Pair<N>], table: &[Pair<N>], indices: &[u64]) {
        let ((triples, singles), (triple_indices, single_indices)) =
            (chosen.as_chunks_mut(), indices.as_chunks());
        for (chosen, indices) in triples.iter_mut().zip(triple_indices) {
            // SAFETY: `new` made `self` only after detecting the features.
            unsafe { Self::select_vectors::<3>(chosen, table, indices) }
        }
        for (chosen, &index) in singles.iter_mut().zip(single_indices) {
            // SAFETY: `new` made `self` only after detecting the features.
            unsafe { Self::select_vectors(std::array::from_mut(chosen), table, &[index]) }
        }
    }
}
