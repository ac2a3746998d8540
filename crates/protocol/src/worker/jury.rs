//! When a worker objects to a peer for being late.
//!
//! One mistaken objection, with those of the colluders, fines an honest peer. So time counts only while
//! [that peer alone](super::Progress::awaited) holds the step up, and only beyond what the step may take.
//! But it is added up over the attempt, or a peer could spend the deadline a little at each step.

use super::Progress;
use crate::seating::{Attempt, SeatSet};
use crate::survey::Rules;

/// The seconds that any step may take: a block, and a batch fetched by way of a third worker.
const PLAIN_STEP: u64 = 15;
/// A gap between two views of the chain counts for at most this part of the response window. This worker
/// may have been cut off itself, and must first have time to fetch what it has missed.
const LONGEST_GAP: u64 = 16;

#[derive(Clone, Copy, Default)]
struct Lateness {
    /// Beyond the allowances of the finished steps.
    earlier: u64,
    /// The whole wait in this one.
    waited: u64,
}

/// How late each peer has been in one attempt, in seconds of block time.
#[derive(Default)]
pub(super) struct Timesheet {
    /// The step, and the block time, at the last look.
    last: Option<(u32, u64)>,
    allowance: u64,
    seats: [Lateness; 16],
}

impl Timesheet {
    /// Adds the time since the last look, and returns the peers that have used up half the response window.
    pub(super) fn overdue(&mut self, rules: &Rules, progress: &Progress, now: u64) -> SeatSet {
        match self.last.replace((progress.step, now)) {
            Some((step, then)) if step == progress.step => {
                let gap = now.saturating_sub(then).min(rules.response_window.div_ceil(LONGEST_GAP));
                progress
                    .awaited
                    .iter()
                    .for_each(|seat| self.seats[usize::from(seat)].waited += gap);
            }
            Some((step, _)) if Attempt::of_step(step) == Attempt::of_step(progress.step) => {
                // A large batch counts only once it has been read, which may be after the last look.
                let allowance = self.allowance.max(progress.leeway.as_secs());
                for seat in &mut self.seats {
                    seat.earlier += std::mem::take(&mut seat.waited).saturating_sub(allowance);
                }
            }
            _ => self.seats = Default::default(),
        }
        self.allowance = PLAIN_STEP + progress.leeway.as_secs() + progress.round_window(rules);
        let is_overdue = |seat: &u8| {
            let Lateness { earlier, waited } = self.seats[usize::from(*seat)];
            earlier + waited.saturating_sub(self.allowance) > rules.response_window / 2
        };
        progress.awaited.iter().filter(is_overdue).collect()
    }
}
