//! How much work a step has been, as a measure of what a peer may need for it.

use std::time::Duration;

/// A peer may be this many times slower.
const SLOWER: u32 = 3;
/// A peer may have to fetch and check a page that this worker had checked long before.
const A_PAGE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
struct Load {
    time: Duration,
    pages: u32,
}

/// The step before counts too: a slower peer is still at it when this worker has signed the next.
#[derive(Default)]
pub(super) struct Effort {
    before: Load,
    current: Load,
    busy_since: Option<Duration>,
}

impl Effort {
    /// Notes the time, and whether work goes on from it.
    pub(super) fn clock(&mut self, now: Duration, is_busy: bool) {
        self.current.time +=
            self.busy_since.map_or(Duration::ZERO, |since| now.saturating_sub(since));
        self.busy_since = is_busy.then_some(now);
    }

    pub(super) fn set_pages(&mut self, pages: usize) {
        self.current.pages = u32::try_from(pages).unwrap_or(u32::MAX);
    }

    pub(super) fn next_step(&mut self) {
        self.before = std::mem::take(&mut self.current);
    }

    pub(super) fn leeway(&self) -> Duration {
        [self.before, self.current]
            .iter()
            .map(|load| load.time * SLOWER + A_PAGE * load.pages)
            .sum()
    }
}
