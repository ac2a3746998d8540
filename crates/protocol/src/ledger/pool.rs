//! The admitted values' ciphertexts.

use std::collections::BTreeMap;
use std::ops::Range;

use blindrank_crypto::Ciphertext;
use num_bigint::BigUint;

use super::collection::Taken;
use crate::message::PartId;
use crate::round::doubled_sum;
use crate::survey::Survey;

/// Where a part's values are in every column.
#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) total: u32,
    pub(crate) values: Range<usize>,
}

pub(crate) struct Pool {
    pub(crate) parts: BTreeMap<PartId, Part>,
    /// By level, then value.
    pub(crate) signs: Vec<Vec<Ciphertext>>,
    /// Σ (2v)^k, for k from 1 to the survey's degree.
    pub(crate) power_sums: Vec<Ciphertext>,
}

impl Pool {
    /// From the parts of the admitted datasets.
    pub(crate) fn new(survey: &Survey, inputs: BTreeMap<PartId, Taken>) -> Pool {
        let (levels, degree) =
            (usize::from(survey.tree.levels()), usize::from(survey.spec.degree()));
        let mut columns = vec![Vec::new(); levels + degree.saturating_sub(1)];
        let (mut parts, width) = (BTreeMap::new(), columns.len());
        for (id, Taken { total, outputs, .. }) in inputs {
            let first = columns[0].len();
            outputs
                .into_iter()
                .enumerate()
                .for_each(|(at, output)| columns[at % width].push(output));
            parts.insert(id, Part { total, values: first..columns[0].len() });
        }
        let mut power_sums = Vec::new();
        if degree > 0 {
            let mut sums: Vec<_> = columns.iter().map(|column| survey.key.sum(column)).collect();
            power_sums.push(doubled_sum(survey, &sums[..levels], columns[0].len() as u64));
            power_sums.extend(sums.split_off(levels));
            // On version 1 of the contract the workers together may admit more values than were checked
            // for at the survey's opening. A sum that has outgrown the key stays closed.
            let largest = |degree| BigUint::from(survey.tree.span()).pow(degree) * columns[0].len();
            let openable = (1..=degree as u32)
                .take_while(|degree| largest(*degree).bits() <= survey.key.opening_bits() as u64);
            power_sums.truncate(openable.count());
        }
        columns.truncate(levels);
        Pool { parts, signs: columns, power_sums }
    }

    pub(crate) fn count(&self) -> usize {
        self.signs.first().map_or(0, Vec::len)
    }
}
