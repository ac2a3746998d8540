//! Powers of a fixed base with secret exponents, by Lim and Lee's comb.
//!
//! The exponent is cut into blocks of `TEETH`·`SPACING` bits, so a short one skips the upper blocks.
//! A block's table has the base raised to every sum of its teeth, the bits `SPACING` apart. One
//! product then deals with `TEETH` bits, and the whole power takes `SPACING` − 1 squarings.

use std::sync::Arc;

use zeroize::Zeroizing;

use crate::pair::Pair;
use crate::ring::Ring;
use crate::{Residue, limbs, spread};

const TEETH: usize = 6;
const SPACING: usize = 12;
const BLOCK: usize = TEETH * SPACING;
const ENTRIES: usize = 1 << TEETH;

pub(crate) struct Comb<const N: usize> {
    ring: Arc<Ring<N>>,
    bits: usize,
    /// `ENTRIES` entries for each block.
    tables: Vec<Pair<N>>,
}

impl<const N: usize> Comb<N> {
    pub(crate) fn new(ring: Arc<Ring<N>>, base: &[u64], bits: usize) -> Self {
        let mut tooth = ring.enter(base);
        let mut tables = vec![ring.one; bits.div_ceil(BLOCK) * ENTRIES];
        for table in tables.chunks_mut(ENTRIES) {
            for filled in (0..TEETH).map(|i| 1 << i) {
                table[filled] = tooth;
                for i in 1..filled {
                    table[filled + i] = table[i];
                    ring.mul(&mut table[filled + i], &tooth);
                }
                (0..SPACING).for_each(|_| ring.square(&mut tooth));
            }
        }
        Comb { ring, bits, tables }
    }

    pub(crate) fn pow_each(&self, exponents: &[&[u64]], bits: usize) -> Vec<Residue> {
        assert!(bits <= self.bits, "the table was built for shorter exponents");
        spread::map(exponents, bits / TEETH + SPACING, |exponent| self.pow(exponent, bits))
    }

    fn pow(&self, exponent: &[u64], bits: usize) -> Residue {
        assert!(limbs::fits(exponent, bits), "an exponent is longer than its stated bound");
        let ring = &self.ring;
        // One running product for each offset within a block, so that a table is used up while it is
        // in the cache.
        let mut products = Zeroizing::new([ring.one; SPACING]);
        let mut entries = Zeroizing::new([Pair::ZERO; SPACING]);
        let mut indices = Zeroizing::new([0; SPACING]);
        for (start, table) in (0..bits).step_by(BLOCK).zip(self.tables.chunks(ENTRIES)) {
            indices.fill(0);
            for tooth in 0..TEETH {
                let run = limbs::window(exponent, start + tooth * SPACING, SPACING);
                for (offset, index) in indices.iter_mut().enumerate() {
                    *index |= (run >> offset & 1) << tooth;
                }
            }
            if start == 0 {
                ring.select(&mut *products, table, &*indices);
            } else {
                ring.select(&mut *entries, table, &*indices);
                products
                    .iter_mut()
                    .zip(&*entries)
                    .for_each(|(product, entry)| ring.mul(product, entry));
            }
        }
        let [lower @ .., power] = &mut *products;
        for product in lower.iter().rev() {
            ring.square(power);
            ring.mul(power, product);
        }
        ring.leave(power)
    }
}
