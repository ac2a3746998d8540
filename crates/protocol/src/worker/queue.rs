//! The order in which one account's transactions go out, and how many bonds that order can defend.
//!
//! Anyone can make a worker send transactions, in all of its surveys at once. So they leave in bursts,
//! with the answers to demands first, and a burst waits only until the one before it is mined.

use std::collections::VecDeque;
use std::time::Duration;

/// With the one other transaction of a burst that makes 16, which is as many of one account's as
/// geth's and reth's pools promise to hold.
const ANSWERS_A_BURST: usize = 15;
/// The blocks that a burst is given to be mined in: time for its fees to be raised twice.
const BLOCKS_A_BURST: u32 = 10;

/// The transactions that one account has yet to send.
#[derive(Debug)]
pub struct SendQueue<T> {
    answers: VecDeque<T>,
    others: VecDeque<T>,
}

impl<T> Default for SendQueue<T> {
    fn default() -> SendQueue<T> {
        SendQueue { answers: VecDeque::new(), others: VecDeque::new() }
    }
}

impl<T> SendQueue<T> {
    /// Adds the answer to a demand.
    pub fn push_answer(&mut self, answer: T) {
        self.answers.push_back(answer);
    }

    /// Adds any other transaction.
    pub fn push(&mut self, other: T) {
        self.others.push_back(other);
    }

    /// Whether an answer is waiting.
    pub fn has_answers(&self) -> bool {
        !self.answers.is_empty()
    }

    /// What to send next, in the order of its nonces. One other transaction follows the answers, so
    /// that a flood of demands cannot hold up a dispute.
    pub fn next_burst(&mut self) -> Vec<T> {
        let answers = self.answers.len().min(ANSWERS_A_BURST);
        self.answers.drain(..answers).chain(self.others.pop_front()).collect()
    }
}

/// How fast a chain is.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    block_time: Duration,
    confirmations: u32,
}

impl Pace {
    /// For a chain whose blocks are believed once `confirmations` more have followed.
    pub fn new(block_time: Duration, confirmations: u32) -> Pace {
        Pace { block_time, confirmations }
    }

    /// In how many surveys a worker can be demanded at once, and still have every answer mined with
    /// half of `response_window` to spare.
    ///
    /// The [`Guard`](super::Guard) decides on an answer with three quarters left, so there is one
    /// quarter to see that block, let the burst under way finish, and send. Whether a window is too
    /// short for even two bursts is for `--min-response-window` to say.
    pub fn defensible_bonds(&self, response_window: Duration) -> usize {
        let blocks = (response_window / 4).div_duration_f64(self.block_time) as u32;
        let bursts = blocks.saturating_sub(self.confirmations.saturating_add(1)) / BLOCKS_A_BURST;
        (bursts.saturating_sub(1).max(2) as usize).saturating_mul(ANSWERS_A_BURST)
    }
}
