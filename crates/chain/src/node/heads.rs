//! The newest blocks, kept so that all of a process's tasks together ask for each about twice.

use std::collections::VecDeque;
use std::time::Duration;

use alloy::primitives::B256;
use tokio::time::Instant;

use super::Block;

/// Enough for any sensible number of confirmations.
const KEPT: usize = 32;
/// How many of the latest gaps between blocks tell when to expect the next.
const PACING_GAPS: usize = 4;
/// A node that shows a lower head for this long has been reset, and is not just behind another.
const LONGEST_LAG: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Heads {
    /// Oldest first, and not always consecutive.
    recent: VecDeque<Block>,
    /// When the newest was first seen, and when the node was last asked.
    seen_at: Option<Instant>,
    asked_at: Option<Instant>,
    /// The last blocks that had to be fetched as ancestors, each behind its descendant's hash.
    ancestors: VecDeque<(B256, Block)>,
}

impl Heads {
    /// Takes in what the node shows, and returns the head to go by.
    pub(super) fn note(&mut self, shown: Block) -> Block {
        self.asked_at = Some(Instant::now());
        match self.recent.back().copied() {
            Some(known) if known == shown => return known,
            Some(known) if shown.number < known.number && self.age() < LONGEST_LAG => return known,
            _ => {}
        }
        self.recent.retain(|block| block.number < shown.number);
        self.recent.push_back(shown);
        self.recent.drain(..self.recent.len().saturating_sub(KEPT));
        self.seen_at = self.asked_at;
        shown
    }

    /// How long ago the newest block was first seen.
    pub(super) fn age(&self) -> Duration {
        self.seen_at.map_or(Duration::ZERO, |seen| seen.elapsed())
    }

    pub(super) fn restart_age(&mut self) {
        self.seen_at = Some(Instant::now());
    }

    /// The shortest time between two blocks of late.
    pub(super) fn block_time(&self) -> Duration {
        let pairs = self.recent.iter().zip(self.recent.iter().skip(1));
        let gaps = pairs.map(|(earlier, later)| {
            later.timestamp.saturating_sub(earlier.timestamp) / (later.number - earlier.number)
        });
        Duration::from_secs(gaps.rev().take(PACING_GAPS).min().unwrap_or(0))
    }

    /// The newest block, unless it is time to ask again: `interval` has passed since the last time,
    /// and `quiet` since that block came.
    pub(super) fn fresh(&self, interval: Duration, quiet: Duration) -> Option<Block> {
        let is_fresh = self.asked_at?.elapsed() < interval || self.age() < quiet;
        self.recent.back().copied().filter(|_| is_fresh)
    }

    /// The block `depth` before `head`, if all between them have been seen.
    pub(super) fn behind(&self, head: &Block, depth: u64) -> Option<Block> {
        let parent =
            |block: Block| self.recent.iter().find(|known| known.hash == block.parent).copied();
        let linked = (0..depth).try_fold(*head, |block, _| parent(block));
        let number = head.number.saturating_sub(depth);
        let fetched =
            self.ancestors.iter().find(|(of, block)| *of == head.hash && block.number == number);
        linked.or(fetched.map(|(_, block)| *block))
    }

    pub(super) fn note_ancestor(&mut self, head: &Block, ancestor: Block) {
        self.ancestors.push_front((head.hash, ancestor));
        self.ancestors.truncate(KEPT);
    }
}
