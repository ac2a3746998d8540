//! What may be decrypted while some contributors' proofs are still unchecked, as `split` allows.
//!
//! A worker and an accomplice can put any ciphertext under the committee's key into such an opening.
//! If its plaintext passes for what was expected, the survey goes on and they can do it again. So the
//! leak is bounded only where little passes:
//!
//! - A count among n values has n + 1 outcomes that pass and one that stops the survey. It tells them
//!   at most log2(n + 2) bits, and those are added up against a budget.
//! - The step that stops the survey shows them its plaintexts whole, so it may have only a few.
//! - Nearly any plaintext passes for packed coins or a power sum, so those always wait for the checks.

use blindrank_crypto::PublicKey;

use super::{Ledger, Phase};

/// The most counts in a step that is opened over unchecked records.
const COUNTS_A_STEP: usize = 2;
/// The most bits that all such counts of one survey may have together.
const BUDGET_BITS: u64 = 256;

/// The most bits of plaintext that a worker and a contributor together can have opened under `split`,
/// for the price of one bond.
pub fn split_leak_bits(key: &PublicKey) -> u64 {
    BUDGET_BITS + (COUNTS_A_STEP * key.plaintext_bits()) as u64
}

/// ⌈log2(within + 2)⌉
pub(super) fn bits_of_a_count(within: u64) -> u64 {
    u64::from((within + 1).ilog2() + 1)
}

impl Ledger {
    /// Whether a worker may sign this step only once it has checked every proof so far.
    pub(crate) fn needs_every_check(&self) -> bool {
        match &self.phase {
            Phase::Collect(_) | Phase::Mask(_) => false,
            Phase::Shares(nodes, targets) => {
                let only_counts = nodes.len() == targets.len();
                !only_counts || nodes.len() > COUNTS_A_STEP || self.counted_bits > BUDGET_BITS
            }
            Phase::Coins(..) | Phase::Result(_) | Phase::Over(_) => true,
        }
    }
}
