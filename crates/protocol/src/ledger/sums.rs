//! The sums that moments are made of, under encryption.

use blindrank_crypto::{Ciphertext, Expected};
use num_bigint::{BigInt, BigUint};

use super::pool::Columns;
use crate::round::doubled_sum;
use crate::survey::Survey;

/// Σ (2v)^k over some rows, for k from 1 to the survey's degree. What is opened of each is Σ v^k.
#[derive(Clone, Default)]
pub(super) struct EncryptedSums(pub(super) Vec<(Ciphertext, Expected)>);

impl EncryptedSums {
    pub(super) fn of(
        survey: &Survey,
        columns: &Columns,
        rows: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> EncryptedSums {
        if survey.spec.degree() == 0 {
            return EncryptedSums::default();
        }
        let (key, row, count) = (&survey.key, survey.row(), rows.len());
        let sum = |column: &Vec<Ciphertext>| key.sum(rows.clone().map(|at| &column[at]));
        let signs: Vec<_> = columns[row.signs].iter().map(sum).collect();
        let first = doubled_sum(survey, &signs, count as u64);
        let sums = std::iter::once(first).chain(columns[row.powers].iter().map(sum));
        let expected = (1..).map(|degree| Expected {
            offset: BigInt::ZERO,
            shift: degree,
            max: BigUint::from(survey.tree.span()).pow(degree) * count,
        });
        // On version 1 of the contract the workers together may admit more values than were checked
        // for at the survey's opening. A sum that has outgrown the key stays closed.
        let fits = |expected: &Expected| expected.max.bits() <= key.opening_bits() as u64;
        EncryptedSums(sums.zip(expected.take_while(fits)).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }
}
