//! Powers with secret exponents, by fixed windows.

use std::slice;

use zeroize::Zeroizing;

use crate::pair::Pair;
use crate::ring::Ring;
use crate::{Residue, limbs, spread};

pub(crate) fn pow_each<const N: usize>(
    ring: &Ring<N>,
    terms: &[(&[u64], &[u64])],
    bits: usize,
) -> Vec<Residue> {
    spread::map(terms, bits + 5, |(base, exponent)| pow(ring, base, exponent, bits))
}

fn pow<const N: usize>(ring: &Ring<N>, base: &[u64], exponent: &[u64], bits: usize) -> Residue {
    assert!(limbs::fits(exponent, bits), "an exponent is longer than its stated bound");
    // Wider windows than these lose more in scanning the table than they save in products.
    let width = match bits {
        0..8 => 1,
        8..32 => 2,
        32..128 => 3,
        128..768 => 4,
        _ => 5,
    };
    let mut table = Zeroizing::new(Vec::with_capacity(1 << width));
    table.extend([ring.one, ring.enter(base)]);
    for i in 1..1 << (width - 1) {
        let mut entry = table[i];
        ring.square(&mut entry);
        table.push(entry);
        ring.mul(&mut entry, &table[1]);
        table.push(entry);
    }

    let window = |i: usize| limbs::window(exponent, i * width, width);
    let top = bits.saturating_sub(1) / width;
    let (mut power, mut entry) = (Zeroizing::new(Pair::ZERO), Zeroizing::new(Pair::ZERO));
    ring.select(slice::from_mut(&mut power), &table, &[window(top)]);
    for i in (0..top).rev() {
        ring.select(slice::from_mut(&mut entry), &table, &[window(i)]);
        (0..width).for_each(|_| ring.square(&mut power));
        ring.mul(&mut power, &entry);
    }
    ring.leave(&mut power)
}
