//! Products of public powers: the choice of method, and the division among threads.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use crate::bos_coster::BosCoster;
use crate::pair::Pair;
use crate::ring::Ring;
use crate::straus::Straus;
use crate::{Residue, limbs, spread};

/// The products to take for one list of exponents, whatever the bases.
struct Plan {
    method: Method,
    /// An imported base is the Montgomery form of x / R². Either each base is multiplied by R², or,
    /// if this is set, one more term raises R² to the sum of the exponents.
    corrects_once: bool,
}

enum Method {
    Straus(Straus),
    BosCoster(BosCoster),
}

impl Plan {
    fn cost(exponents: &[&[u64]]) -> usize {
        2 * exponents.len() + Straus::cost(exponents).min(BosCoster::cost(exponents))
    }

    fn new(exponents: &[&[u64]]) -> Plan {
        let sum = exponents
            .iter()
            .map(|exponent| limbs::to_big(exponent))
            .sum::<BigUint>()
            .to_u64_digits();
        let corrects_once = exponents.len() > limbs::bit_length(&sum) / 3;
        let exponents: Vec<&[u64]> =
            exponents.iter().copied().chain(corrects_once.then_some(&sum[..])).collect();
        let method = if Straus::cost(&exponents) <= BosCoster::cost(&exponents) {
            Method::Straus(Straus::new(&exponents))
        } else {
            Method::BosCoster(BosCoster::new(&exponents))
        };
        Plan { method, corrects_once }
    }

    /// The product in Montgomery form, for as many bases as the plan had exponents.
    fn run<const N: usize>(&self, ring: &Ring<N>, bases: &[&[u64]]) -> Pair<N> {
        let bases = bases
            .iter()
            .map(|base| if self.corrects_once { ring.import(base) } else { ring.enter(base) });
        let bases = bases.chain(self.corrects_once.then_some(ring.r_cubed));
        match &self.method {
            Method::Straus(plan) => plan.run(ring, bases),
            Method::BosCoster(plan) => plan.run(ring, bases),
        }
    }
}

pub(crate) fn multi_pow<const N: usize>(ring: &Ring<N>, terms: &[(&[u64], &[u64])]) -> Residue {
    // Terms of like length go to the same thread, where they have the most work to share.
    let mut terms = terms.to_vec();
    terms.sort_by_cached_key(|(_, exponent)| limbs::bit_length(exponent));
    let (bases, exponents): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
    let lengths: Vec<usize> =
        exponents.iter().map(|exponent| limbs::bit_length(exponent)).collect();

    // Each thread may have to repeat the squarings, so it must have as much again to do.
    let cost = Plan::cost(&exponents);
    let longest = lengths.last().copied().unwrap_or(0);
    let threads = spread::threads_for(cost).min(cost / (2 * longest + 1)).max(1);
    let share = lengths.iter().sum::<usize>() / threads;
    let (mut parts, mut start, mut bits) = (Vec::new(), 0, 0);
    for (i, length) in lengths.iter().enumerate() {
        bits += length;
        if bits > share || i + 1 == lengths.len() {
            parts.push(start..i + 1);
            (start, bits) = (i + 1, 0);
        }
    }
    let products = spread::map(&parts, cost / threads, |part| {
        Plan::new(&exponents[part.clone()]).run(ring, &bases[part.clone()])
    });
    ring.leave(&mut ring.mul_all(products))
}

pub(crate) fn weighted_rows<const N: usize>(
    ring: &Ring<N>,
    rows: &[&[&[u64]]],
    exponents: &[&[u64]],
) -> Vec<Residue> {
    let longest = rows.iter().map(|row| row.len()).max().unwrap_or(0);
    assert!(longest <= exponents.len(), "a row has more bases than there are exponents");
    let mut plans = BTreeMap::new();
    for row in rows {
        plans.entry(row.len()).or_insert_with(|| Plan::new(&exponents[..row.len()]));
    }
    spread::map(rows, Plan::cost(&exponents[..longest]) + 2, |row| {
        ring.leave(&mut plans[&row.len()].run(ring, row))
    })
}
