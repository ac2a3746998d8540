//! One account's transactions, from its queue into blocks.

use std::collections::VecDeque;

use blindrank_protocol::SendQueue;
use rand::RngExt;
use rand::rngs::ChaCha20Rng;

use super::book::{Book, Call};
use super::{CONFIRMATIONS, Conduct};

/// Each of a daemon's tasks waits for its own transaction before it sends another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Answers(usize),
    Errands(usize),
    /// A report, or the acceptance of new surveys.
    Other(usize),
}

#[derive(Debug)]
pub(super) struct Transaction {
    pub(super) task: Task,
    pub(super) survey: usize,
    pub(super) call: Call,
}

pub(super) struct Outbox {
    conduct: Conduct,
    /// The most blocks that a transaction waits for.
    slowest_block: u64,
    queue: SendQueue<Transaction>,
    /// In the order of their nonces, each with the first block that would take it.
    pending: VecDeque<(u64, Transaction)>,
    /// The tasks whose transaction is mined or refused, and the block at which they learn that.
    finished: Vec<(u64, Task)>,
    /// The block from which the next may be sent.
    free_at: u64,
}

impl Outbox {
    pub(super) fn new(conduct: Conduct, slowest_block: u64) -> Outbox {
        let (queue, pending, finished) = Default::default();
        Outbox { conduct, slowest_block, queue, pending, finished, free_at: 0 }
    }

    pub(super) fn push(&mut self, transaction: Transaction) {
        match transaction.task {
            Task::Answers(_) => self.queue.push_answer(transaction),
            Task::Errands(_) | Task::Other(_) => self.queue.push(transaction),
        }
    }

    pub(super) fn mine(&mut self, block: u64, books: &mut [Book]) {
        while let Some((_, mined)) = self.pending.pop_front_if(|(from, _)| *from <= block) {
            books[mined.survey].call(&mined.call);
            self.finished.push((block + CONFIRMATIONS, mined.task));
            let held_for = if self.conduct == Conduct::FirstRelease { CONFIRMATIONS } else { 0 };
            self.free_at = block + held_for;
        }
    }

    pub(super) fn finished(&mut self, block: u64) -> Vec<Task> {
        self.finished.extract_if(.., |(at, _)| *at <= block).map(|(_, task)| task).collect()
    }

    /// Sends the next burst, if the last is out of the way.
    pub(super) fn send(&mut self, block: u64, books: &[Book], rng: &mut ChaCha20Rng) {
        while self.pending.is_empty() && block >= self.free_at {
            let burst = self.queue.next_burst();
            if burst.is_empty() {
                return;
            }
            for transaction in burst {
                if books[transaction.survey].takes(&transaction.call) {
                    self.pending
                        .push_back((block + rng.random_range(1..=self.slowest_block), transaction));
                } else {
                    self.finished.push((block, transaction.task));
                }
            }
        }
    }
}
