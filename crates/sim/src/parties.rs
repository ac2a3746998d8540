//! The workers and contributors of a simulation.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use blindrank_protocol::{
    ChainView, Contributor, Guard, Message, Progress, Question, Stock, Worker,
};
use rand::rngs::ChaCha20Rng;

use crate::facade::Facade;
use crate::store::MemoryStore;

/// One worker: its store, and the process that runs on it.
pub struct Station {
    /// What it keeps.
    pub store: MemoryStore,
    /// What it has last made public.
    pub progress: Progress,
    /// Its masking blanks.
    pub stock: Arc<Stock>,
    /// Its randomness.
    pub rng: ChaCha20Rng,
    /// The chain as its node shows it, if that is behind.
    pub lagging_view: Option<ChainView>,
    /// How it lies to its peers.
    pub facade: Facade,
    /// Whether it serves its batches' pages.
    pub serves_pages: bool,
    /// Whether it sends transactions.
    pub has_gas: bool,
    /// Whether those include its reports.
    pub can_report: bool,
    /// The real time that it has spent, by the `StepKind` that it was at.
    pub spent: [Duration; 10],
    /// The part of that which went into checking messages as they arrived.
    pub checking: Duration,
    pub(crate) process: Option<(Worker, Guard)>,
}

/// One contributor.
pub struct Member {
    /// Its state machine.
    pub contributor: Contributor,
    /// The first round that it sends anything in.
    pub joins_at: u32,
    /// The first round that it does not answer.
    pub quits_at: u32,
    /// The seats that its messages reach.
    pub reaches: Vec<u8>,
    /// The real time that it has spent proving.
    pub spent: Duration,
    /// The bytes of its messages, each counted once.
    pub bytes: usize,
    /// For each seat, the rounds before this one have been acknowledged.
    pub(crate) next_round: HashMap<u8, u32>,
    proved: Option<(u32, Vec<Message>)>,
}

impl Member {
    pub(crate) fn new(contributor: Contributor, reaches: Vec<u8>) -> Member {
        let (spent, bytes, next_round, proved) = Default::default();
        Member {
            contributor,
            joins_at: 0,
            quits_at: u32::MAX,
            reaches,
            spent,
            bytes,
            next_round,
            proved,
        }
    }

    /// Its messages for a question, or its input.
    pub(crate) fn messages(&mut self, question: Option<&Question>) -> Vec<Message> {
        let round = question.map_or(0, |question| question.round);
        if self.proved.as_ref().is_none_or(|(proved, _)| *proved != round) {
            let (started, contributor) = (std::time::Instant::now(), &self.contributor);
            let prove = |part| {
                question.map_or_else(
                    || contributor.input(part),
                    |question| contributor.answer(question, part),
                )
            };
            let messages: Vec<_> =
                contributor.parts().map(|part| prove(part).expect("an honest question")).collect();
            self.spent += started.elapsed();
            self.bytes += messages.iter().map(|message| message.to_bytes().len()).sum::<usize>();
            self.proved = Some((round, messages));
        }
        self.proved.iter().flat_map(|(_, messages)| messages.clone()).collect()
    }

    /// Forgets all but its seed and values.
    pub(crate) fn restart(&mut self) {
        (self.next_round, self.proved) = Default::default();
    }
}
