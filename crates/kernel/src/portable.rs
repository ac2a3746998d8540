//! The kernel in plain Rust.
//!
//! Digits have 60 bits, so a whole column of products sums in a `u128` with no carry to track.

use crate::limbs;
use crate::pair::{Multiplier, Pair, Radix};

const BITS: usize = 60;
const MASK: u64 = (1 << BITS) - 1;

/// Works on the first `D` of a pair's `N` words. A column has up to 3·`D` products, so `D` ≤ 85.
pub(crate) struct Portable<const N: usize, const D: usize> {
    n: [u64; N],
    negated_inverse: u64,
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

    /// Both reductions, column by column. `column(k, from, to)` gives column k of the two dividends,
    /// to which the digits i and k − i contribute for i in `from..to`.
    #[inline(always)]
    fn divide(&self, column: impl Fn(usize, usize, usize) -> (u128, u128)) -> Pair<N> {
        let n = &self.n;
        let (mut q, mut p) = ([0; D], [0; D]);
        let (mut t, mut u) = (0, 0);
        let mut out = Pair::ZERO;
        for k in 0..D {
            let (dt, du) = column(k, 0, k + 1);
            (t, u) = (t + dt, u + du);
            for i in 0..k {
                t += wide(q[i], n[k - i]);
                u += wide(p[i], n[k - i]);
            }
            q[k] = (t as u64).wrapping_mul(self.negated_inverse) & MASK;
            u += u128::from(q[k]);
            p[k] = (u as u64).wrapping_mul(self.negated_inverse) & MASK;
            t = (t + wide(q[k], n[0])) >> BITS;
            u = (u + wide(p[k], n[0])) >> BITS;
        }
        for j in 0..D {
            let k = D + j;
            let (dt, du) = column(k, j + 1, D);
            (t, u) = (t + dt, u + du);
            for i in j + 1..D {
                t += wide(q[i], n[k - i]);
                u += wide(p[i], n[k - i]);
            }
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
        *x = self.divide(|k, from, to| {
            let (mut t, mut u) = (0, 0);
            for i in from..to {
                t += wide(x.a[i], y.a[k - i]);
                u += wide(x.a[i], y.b[k - i]) + wide(x.b[i], y.a[k - i]);
            }
            (t, u)
        });
    }

    fn square(&self, x: &mut Pair<N>) {
        *x = self.divide(|k, from, _| {
            let (mut t, mut u) = (0, 0);
            for i in from..k.div_ceil(2) {
                t += wide(x.a[i], x.a[k - i]);
                u += wide(x.a[i], x.b[k - i]) + wide(x.b[i], x.a[k - i]);
            }
            t *= 2;
            if k % 2 == 0 {
                t += wide(x.a[k / 2], x.a[k / 2]);
                u += wide(x.a[k / 2], x.b[k / 2]);
            }
            (t, 2 * u)
        });
    }

    fn reduce(&self, x: &mut Pair<N>) {
        *x = self.divide(|k, _, _| if k < D { (x.a[k].into(), x.b[k].into()) } else { (0, 0) });
    }

    fn select(&self, x: &mut Pair<N>, table: &[Pair<N>], index: u64) {
        *x = Pair::ZERO;
        for (position, entry) in (0..).zip(table) {
            let wanted = limbs::mask(position == index);
            for i in 0..D.next_multiple_of(2) {
                x.a[i] |= entry.a[i] & wanted;
                x.b[i] |= entry.b[i] & wanted;
            }
        }
    }
}
