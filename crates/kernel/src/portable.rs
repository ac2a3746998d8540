//! The kernel in plain Rust.
//!
//! Digits have 60 bits, so a whole column of products sums in a `u128` with no carry to track.

use std::array::from_fn;

use crate::limbs;
use crate::pair::{Multiplier, Pair, Radix};

const BITS: usize = 60;
const MASK: u64 = (1 << BITS) - 1;

/// Works on the first `D` of a pair's `N` words. A column has up to 3·`D` products, so `D` ≤ 85.
pub(crate) struct Portable<const N: usize, const D: usize> {
    n: [u64; N],
    negated_inverse: u64,
}

/// The digits that a column walks upwards: those of a − b·n and of the two reductions' quotients.
/// Keeping them together at one stride lets the inner loop work with a single index.
#[repr(C, align(32))]
struct Rising {
    a: u64,
    b: u64,
    q: u64,
    p: u64,
}

/// The digits that a column walks downwards: those of c − d·n and of n.
#[repr(C, align(32))]
struct Falling {
    c: u64,
    d: u64,
    n: u64,
}

#[inline(always)]
fn wide(x: u64, y: u64) -> u128 {
    u128::from(x) * u128::from(y)
}

impl<const N: usize, const D: usize> Portable<N, D> {
    pub(crate) fn new(n: &[u64]) -> Self {
        let mut digits = [0; N];
        limbs::to_digits(n, 0, BITS, &mut digits);
        Portable { n: digits, negated_inverse: limbs::negated_inverse(n[0]) }
    }

    /// Both reductions, column by column. Column k of the two dividends is `start(k)` plus the sum of
    /// `term` over digit i of x and digit k − i of y.
    #[inline(always)]
    fn divide(
        &self,
        x: &Pair<N>,
        y: &Pair<N>,
        start: impl Fn(usize) -> (u128, u128),
        term: impl Fn(&Rising, &Falling) -> (u128, u128),
    ) -> Pair<N> {
        let mut rising: [Rising; D] = from_fn(|i| Rising { a: x.a[i], b: x.b[i], q: 0, p: 0 });
        let falling: [Falling; D] =
            from_fn(|i| Falling { c: y.a[D - 1 - i], d: y.b[D - 1 - i], n: self.n[D - 1 - i] });
        let add_column = |(mut t, mut u): (u128, u128), rising: &[Rising], falling: &[Falling]| {
            for (x, y) in rising.iter().zip(falling) {
                let (dt, du) = term(x, y);
                t = t + dt + wide(x.q, y.n);
                u = u + du + wide(x.p, y.n);
            }
            (t, u)
        };
        let (mut t, mut u) = (0, 0);
        for k in 0..D {
            let (dt, du) = start(k);
            (t, u) = add_column((t + dt, u + du), &rising[..k + 1], &falling[D - 1 - k..]);
            let q = (t as u64).wrapping_mul(self.negated_inverse) & MASK;
            u += u128::from(q);
            let p = (u as u64).wrapping_mul(self.negated_inverse) & MASK;
            (rising[k].q, rising[k].p) = (q, p);
            (t, u) = ((t + wide(q, self.n[0])) >> BITS, (u + wide(p, self.n[0])) >> BITS);
        }
        let mut out = Pair::ZERO;
        for j in 0..D {
            let (dt, du) = start(D + j);
            (t, u) = add_column((t + dt, u + du), &rising[j + 1..], &falling);
            (out.a[j], out.b[j]) = (t as u64 & MASK, u as u64 & MASK);
            (t, u) = (t >> BITS, u >> BITS);
        }
        out
    }
}

impl<const N: usize, const D: usize> Multiplier<N> for Portable<N, D> {
    fn radix(&self) -> Radix {
        Radix { bits: BITS, digits: D }
    }

    fn mul(&self, x: &mut Pair<N>, y: &Pair<N>) {
        *x =
            self.divide(x, y, |_| (0, 0), |x, y| (wide(x.a, y.c), wide(x.a, y.d) + wide(x.b, y.c)));
    }

    fn square(&self, x: &mut Pair<N>) {
        // (a − b·n)² = (a − 2b·n)·a
        let doubled = Pair { a: x.a, b: x.b.map(|digit| 2 * digit) };
        *x = self.divide(&doubled, x, |_| (0, 0), |x, y| (wide(x.a, y.c), wide(x.b, y.c)));
    }

    fn reduce(&self, x: &mut Pair<N>) {
        *x = self.divide(
            x,
            x,
            |k| if k < D { (x.a[k].into(), x.b[k].into()) } else { (0, 0) },
            |_, _| (0, 0),
        );
    }

    fn select(&self, chosen: &mut [Pair<N>], table: &[Pair<N>], indices: &[u64]) {
        for (x, &index) in chosen.iter_mut().zip(indices) {
            *x = Pair::ZERO;
            for (start, entries) in (0..).step_by(2).zip(table.as_chunks::<2>().0) {
                let masks = [0, 1].map(|j| limbs::mask(start + j == index));
                for i in 0..D.next_multiple_of(2) {
                    x.a[i] |= entries[0].a[i] & masks[0] | entries[1].a[i] & masks[1];
                    x.b[i] |= entries[0].b[i] & masks[0] | entries[1].b[i] & masks[1];
                }
            }
        }
    }
}
