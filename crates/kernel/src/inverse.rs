//! Many inverses for the price of one, by Montgomery's trick. Not constant time.

use crypto_bigint::{BoxedUint, Odd};
use num_bigint::BigUint;

use crate::ring::Ring;
use crate::{Residue, limbs, spread};

pub(crate) fn invert_all<const N: usize>(
    ring: &Ring<N>,
    values: &[&[u64]],
) -> Option<Vec<Residue>> {
    let runs = spread::map_chunks(values, 5, |run| invert_run(ring, run));
    Some(runs.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}

fn invert_run<const N: usize>(ring: &Ring<N>, values: &[&[u64]]) -> Option<Vec<Residue>> {
    // Each value, beside the product of those before it.
    let mut steps = Vec::with_capacity(values.len());
    let mut product = ring.one;
    for value in values {
        let value = ring.import(value);
        steps.push((value, product));
        ring.mul(&mut product, &value);
    }
    // Before value x the product is some P, and after it P·x / R². While `inverse` is 1 / (R·product),
    // multiplying it by P, which divides by R, gives 1 / x in plain form.
    let inverse = invert(ring, &limbs::to_big(&ring.export(&product)))?;
    let mut inverse = ring.import(&limbs::from_big(&inverse, ring.residue_limbs));
    let mut inverses = Vec::with_capacity(values.len());
    for (value, before) in steps.iter_mut().rev() {
        ring.mul(before, &inverse);
        inverses.push(ring.export(before));
        ring.mul(&mut inverse, value);
    }
    inverses.reverse();
    Some(inverses)
}

/// If x·y = 1 modulo n, then x·y·(2 − x·y) = 1 modulo n².
fn invert<const N: usize>(ring: &Ring<N>, x: &BigUint) -> Option<BigUint> {
    let length = 8 * ring.n.iter_u64_digits().len();
    let boxed =
        |value: &BigUint| BoxedUint::from_le_slice(&value.to_bytes_le(), 8 * length as u32).ok();
    let n = Odd::new(boxed(&ring.n)?).into_option()?;
    let y = boxed(&(x % &ring.n))?.invert_odd_mod_vartime(&n).into_option()?;
    let y = BigUint::from_bytes_le(&y.to_le_bytes());
    let m = &ring.n_squared;
    Some((m + 2u8 - x * &y % m) * y % m)
}
