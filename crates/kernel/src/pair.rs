//! The form in which residues are multiplied, and what a kernel must do with it.
//!
//! A residue modulo n² is held as a − b·n, with a and b below 2n. Let R be a power of two well above
//! n. Montgomery's reduction modulo n finds q and t with a·c = t·R − q·n, so
//!
//! ```text
//! (a − b·n)(c − d·n) / R  =  t − u·n  (mod n²),   where u = (q + a·d + b·c) / R  (mod n).
//! ```
//!
//! That is five products of the length of n, where Montgomery's method modulo n² takes eight. With
//! R > 16n, both t and u come out below 2n, so no conditional subtraction is needed.

use zeroize::Zeroize;

/// The residue a − b·n. Each word holds one digit; words past the kernel's digits are zero.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Pair<const N: usize> {
    pub(crate) a: [u64; N],
    pub(crate) b: [u64; N],
}

impl<const N: usize> Pair<N> {
    pub(crate) const ZERO: Self = Pair { a: [0; N], b: [0; N] };
}

impl<const N: usize> Zeroize for Pair<N> {
    fn zeroize(&mut self) {
        self.a.zeroize();
        self.b.zeroize();
    }
}

/// How a kernel cuts numbers into digits. R is 2^(`bits`·`digits`).
#[derive(Clone, Copy)]
pub(crate) struct Radix {
    pub(crate) bits: usize,
    pub(crate) digits: usize,
}

/// The operations that every algorithm is built from. All take constant time.
pub(crate) trait Multiplier<const N: usize>: Send + Sync {
    fn radix(&self) -> Radix;

    /// x ← x·y / R.
    fn mul(&self, x: &mut Pair<N>, y: &Pair<N>);

    /// x ← x² / R.
    fn square(&self, x: &mut Pair<N>);

    /// x ← x / R. Here `x.a` may be anything below R, and comes out at most n.
    fn reduce(&self, x: &mut Pair<N>);

    /// `chosen[i]` ← `table[indices[i]]`, reading every entry alike. The table has an even length.
    fn select(&self, chosen: &mut [Pair<N>], table: &[Pair<N>], indices: &[u64]);
}
