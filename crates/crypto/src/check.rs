//! The single check and the batch check.

use rayon::prelude::*;

use crate::equation::Equation;
use crate::key::PublicKey;
use crate::proof::Claim;
use crate::record::Context;

/// Enough records to fill a kernel's lanes, and to be worth a thread.
const PARSED_TOGETHER: usize = 64;

/// Why a record is invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Defect {
    /// Its bytes do not parse.
    #[error("the record is malformed")]
    Malformed,
    /// The first equation that does not hold.
    #[error("equation {0} of the proof does not hold")]
    Equation(u8),
}

impl PublicKey {
    /// Checks one record, one equation at a time, as the contract does.
    pub fn check(&self, context: &Context, record: &[u8]) -> Result<(), Defect> {
        let claim = Claim::parse(self, context, record).ok_or(Defect::Malformed)?;
        match claim.equations(self).iter().position(|equation| !self.scheme().holds(equation)) {
            Some(failed) => Err(Defect::Equation(failed as u8)),
            None => Ok(()),
        }
    }

    /// Whether every record is valid, by one randomised equation for them all.
    pub fn all_valid<R: AsRef<[u8]> + Sync>(&self, context: &Context, records: &[R]) -> bool {
        let claims =
            records.par_chunks(PARSED_TOGETHER).map(|run| Claim::parse_all(self, context, run));
        let Some(claims) = claims.collect::<Option<Vec<_>>>() else { return false };
        // The weights must be unpredictable to the prover, so no caller gets to seed them.
        let mut rng = rand::rng();
        let mut combined = Equation::default();
        for equation in claims.iter().flatten().flat_map(|claim| claim.equations(self)) {
            combined.absorb(equation, &mut rng);
        }
        claims.is_empty() || self.scheme().holds(&combined)
    }

    /// The first invalid record, found by halving a batch that fails.
    pub fn first_invalid<R: AsRef<[u8]> + Sync>(
        &self,
        context: &Context,
        records: &[R],
    ) -> Option<(usize, Defect)> {
        if self.all_valid(context, records) {
            return None;
        }
        let mut suspects = 0..records.len();
        while suspects.len() > 1 {
            let middle = suspects.start + suspects.len() / 2;
            if self.all_valid(context, &records[suspects.start..middle]) {
                suspects.start = middle;
            } else {
                suspects.end = middle;
            }
        }
        // A failed batch holds an invalid record; only a passed one can be wrong, once in 2^128.
        let defect = self.check(context, records[suspects.start].as_ref()).err();
        Some((suspects.start, defect.unwrap_or(Defect::Malformed)))
    }

    /// For each group of records, whether all of them are valid.
    pub fn sift<R: AsRef<[u8]> + Sync>(&self, context: &Context, groups: &[&[R]]) -> Vec<bool> {
        let records: Vec<&R> = groups.iter().copied().flatten().collect();
        let valid = self.all_valid(context, &records);
        if valid || groups.len() == 1 {
            return vec![valid; groups.len()];
        }
        let (first, second) = groups.split_at(groups.len() / 2);
        [self.sift(context, first), self.sift(context, second)].concat()
    }
}
