//! The admitted values' ciphertexts.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use blindrank_crypto::Ciphertext;

use super::collection::Taken;
use super::sums::EncryptedSums;
use crate::message::PartId;
use crate::survey::Survey;

/// Ciphertexts by their place in a [row](Survey::row), then by value.
pub(crate) type Columns = Vec<Vec<Ciphertext>>;

/// Where a part's values are in every column.
#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) total: u32,
    pub(crate) values: Range<usize>,
}

pub(crate) struct Pool {
    pub(crate) parts: BTreeMap<PartId, Part>,
    /// Whole rows if the survey has groups, and else only the signs.
    pub(crate) columns: Arc<Columns>,
    /// Of all values. With groups there are none: those are summed after the shuffle.
    pub(super) sums: EncryptedSums,
}

impl Pool {
    /// From the parts of the admitted datasets.
    pub(crate) fn new(survey: &Survey, inputs: BTreeMap<PartId, Taken>) -> Pool {
        let row = survey.row();
        let mut columns = vec![Vec::new(); row.width()];
        let mut parts = BTreeMap::new();
        for (id, Taken { total, outputs, .. }) in inputs {
            let first = columns[0].len();
            for (at, output) in outputs.into_iter().enumerate() {
                columns[at % row.width()].push(output);
            }
            parts.insert(id, Part { total, values: first..columns[0].len() });
        }
        let mut sums = EncryptedSums::default();
        if survey.spec.groups.is_empty() {
            sums = EncryptedSums::of(survey, &columns, 0..columns[0].len());
            columns.truncate(row.signs.end);
        }
        Pool { parts, columns: Arc::new(columns), sums }
    }

    pub(crate) fn count(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }
}
