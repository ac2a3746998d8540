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

/// The most counts in a step that is opened over unchecked records.
const COUNTS_A_STEP: usize = 2;
/// The most bits that all such counts of one survey may have together.
const BUDGET_BITS: u64 = 256;

/// The most bits of plaintext that a worker and a contributor together can have opened under `split`,
/// for the price of one bond.
pub fn split_leak_bits(key: &PublicKey) -> u64 {
    BUDGET_BITS + (COUNTS_A_STEP * key.plaintext_bits()) as u64
}

/// The size of all counts that have been opened, with those of the step under way.
#[derive(Default)]
pub(super) struct Exposure {
    bits: u64,
}

impl Exposure {
    /// Adds ⌈log2(within + 2)⌉.
    pub(super) fn charge_count(&mut self, within: u64) {
        self.bits += u64::from((within + 1).ilog2() + 1);
    }

    /// Whether a step that opens this many counts, and nothing else, may go ahead of the checks.
    pub(super) fn allows(&self, counts: usize) -> bool {
        counts <= COUNTS_A_STEP && self.bits <= BUDGET_BITS
    }
}
