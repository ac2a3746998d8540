//! A product of many public powers by Bos and Coster's method.
//!
//! With e ≥ f the two largest exponents and e = q·f + r, x^e·y^f = x^r·(x^q·y)^f. Among k exponents
//! the two largest are close, so q is nearly always 1 and one product removes nearly log₂ k bits.
//! Mixed lengths need no care, and the steps, once found, serve any number of rows of bases.

use std::collections::binary_heap::{BinaryHeap, PeekMut};

use num_bigint::BigUint;

use crate::limbs;
use crate::pair::Pair;
use crate::ring::Ring;
use crate::straus::Straus;

pub(crate) struct BosCoster {
    steps: Vec<Step>,
    /// The one base that is left, and its exponent.
    last: Option<(usize, Straus)>,
}

/// `bases[into]` ← `bases[into]` · `bases[from]`^q
struct Step {
    into: u32,
    from: u32,
    quotient: Quotient,
}

enum Quotient {
    Short(u8),
    Long(Box<Straus>),
}

/// An exponent's length, its leading 32 bits and its index, so that the heap compares plain integers.
/// Exponents that agree in those bits may be out of order.
fn rank(exponent: &BigUint, index: u32) -> u128 {
    let mut limbs = exponent.iter_u64_digits().rev();
    let (top, next) = (limbs.next().unwrap_or(0), limbs.next().unwrap_or(0));
    let leading = (u128::from(top) << 64 | u128::from(next)) << top.leading_zeros() >> 96;
    u128::from(exponent.bits()) << 64 | leading << 32 | u128::from(index)
}

impl BosCoster {
    /// About how many products the method takes.
    pub(crate) fn cost(exponents: &[&[u64]]) -> usize {
        let mut lengths: Vec<usize> =
            exponents.iter().map(|exponent| limbs::bit_length(exponent)).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        lengths.push(0);
        // Fitted to random exponents: the products for a bit position that k of them reach.
        let per_bit = |k: f64| k / (0.75 * k.log2() + 0.5).max(0.8);
        (1..lengths.len())
            .map(|k| (lengths[k - 1] - lengths[k]) as f64 * per_bit(k as f64))
            .sum::<f64>() as usize
    }

    pub(crate) fn new(exponents: &[&[u64]]) -> Self {
        let mut exponents: Vec<BigUint> =
            exponents.iter().map(|exponent| limbs::to_big(exponent)).collect();
        let mut heap: BinaryHeap<u128> = exponents
            .iter()
            .zip(0..)
            .filter(|(e, _)| e.bits() > 0)
            .map(|(e, i)| rank(e, i))
            .collect();
        let mut steps = Vec::new();
        let Some(mut from) = heap.pop().map(|top| top as u32) else {
            return BosCoster { steps, last: None };
        };
        while let Some(mut second) = heap.peek_mut() {
            let mut into = *second as u32;
            if exponents[from as usize] < exponents[into as usize] {
                std::mem::swap(&mut from, &mut into);
            }
            let mut largest = std::mem::take(&mut exponents[from as usize]);
            steps.push(Step {
                into,
                from,
                quotient: divide(&mut largest, &exponents[into as usize]),
            });
            // The remainder takes the place of the divisor, which is now the largest.
            if largest.bits() > 0 {
                *second = rank(&largest, from);
            } else {
                PeekMut::pop(second);
            }
            exponents[from as usize] = largest;
            from = into;
        }
        let last = Straus::new(&[&exponents[from as usize].to_u64_digits()]);
        BosCoster { steps, last: Some((from as usize, last)) }
    }

    /// The bases and the result are in Montgomery form.
    pub(crate) fn run<const N: usize>(
        &self,
        ring: &Ring<N>,
        bases: impl Iterator<Item = Pair<N>>,
    ) -> Pair<N> {
        let mut bases: Vec<Pair<N>> = bases.collect();
        for step in &self.steps {
            let [into, from] = bases
                .get_disjoint_mut([step.into as usize, step.from as usize])
                .expect("a step joins two different bases");
            match &step.quotient {
                Quotient::Short(1) => ring.mul(into, from),
                Quotient::Short(q) => ring.mul(into, &ring.pow_short(from, u64::from(*q))),
                Quotient::Long(q) => ring.mul(into, &q.run(ring, [*from].into_iter())),
            }
        }
        self.last
            .as_ref()
            .map_or(ring.one, |(base, exponent)| exponent.run(ring, [bases[*base]].into_iter()))
    }
}

/// Leaves the remainder in `dividend`, which is at least `divisor`.
fn divide(dividend: &mut BigUint, divisor: &BigUint) -> Quotient {
    if dividend.bits() > divisor.bits() + 3 {
        let quotient = &*dividend / divisor;
        *dividend -= &quotient * divisor;
        return Quotient::Long(Box::new(Straus::new(&[&quotient.to_u64_digits()])));
    }
    let mut quotient = 0;
    while *dividend >= *divisor {
        *dividend -= divisor;
        quotient += 1;
    }
    Quotient::Short(quotient)
}
