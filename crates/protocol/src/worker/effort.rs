//! How much work a step has been, as a measure of what a peer may need for it.

use std::time::Duration;

use crate::batch::StepKind;
use crate::ledger::Ledger;

/// A peer may be this many times slower.
const SLOWER: u32 = 3;
/// A shuffle takes up to this many times as long as reading the inputs, or as checking another shuffle.
const SHUFFLE_IN_PASSES: u32 = 6;
/// A peer may have to fetch and check what this worker had checked long before.
const BYTES_A_SECOND: u64 = 1 << 20;

#[derive(Clone, Copy, Default)]
struct Load {
    time: Duration,
    /// Of the batches that have passed the cheap checks. Pages that are only promised buy no time.
    bytes: u64,
}

/// The step before counts too: a slower peer is still at it when this worker has signed the next.
#[derive(Default)]
pub(super) struct Effort {
    before: Load,
    current: Load,
    /// The longest step so far, in any attempt: a pass over all rows, on this machine and under its load.
    longest: Duration,
    busy_since: Option<Duration>,
}

impl Effort {
    /// Notes the time, and whether work goes on from it.
    pub(super) fn clock(&mut self, now: Duration, is_busy: bool) {
        self.current.time +=
            self.busy_since.map_or(Duration::ZERO, |since| now.saturating_sub(since));
        self.busy_since = is_busy.then_some(now);
    }

    pub(super) fn add_bytes(&mut self, bytes: u64) {
        self.current.bytes += bytes;
    }

    pub(super) fn next_step(&mut self) {
        self.longest = self.longest.max(self.current.time);
        self.before = std::mem::take(&mut self.current);
    }

    /// While one worker shuffles, the others have no work to judge its time by. So that goes by their
    /// earlier work on the same rows, and by the size of the shuffle, which the admitted inputs fix.
    pub(super) fn leeway(&self, ledger: &Ledger) -> Duration {
        let for_bytes = |bytes: u64| Duration::from_secs(bytes / BYTES_A_SECOND);
        let shuffle = match ledger.kind() {
            StepKind::Shuffle => {
                (self.longest * SHUFFLE_IN_PASSES + for_bytes(ledger.max_batch_bytes())) * SLOWER
            }
            _ => Duration::ZERO,
        };
        let loads =
            [self.before, self.current].map(|load| load.time * SLOWER + for_bytes(load.bytes));
        shuffle + loads.iter().sum::<Duration>()
    }
}
