//! Messages on their way to the workers. Each is proved once, whichever worker's turn comes first.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy_primitives::Bytes;
use blindrank_protocol::{B256, Contributor, Node, Question};
use tokio::sync::{OnceCell, Semaphore};

/// Past this, messages that a slow worker has not taken are dropped. Proving again gives the same bytes.
const MAX_KEPT_BYTES: usize = 256 << 20;

#[derive(Clone)]
pub(crate) struct Letter {
    pub(crate) bytes: Bytes,
    pub(crate) hash: B256,
}

/// A contributor's index, a part, and the round and nodes asked.
type Key = (usize, u32, u32, Vec<Node>);

/// A letter, once it is proved, and the number of workers that have taken it.
type Slot = (Arc<OnceCell<Option<Letter>>>, usize);

#[derive(Default)]
struct Kept {
    letters: HashMap<Key, Slot>,
    bytes: usize,
}

pub(crate) struct Outbox {
    pub(crate) contributors: Vec<Arc<Contributor>>,
    kept: Mutex<Kept>,
    /// A queue for the cores for each seat, so that one worker's false questions cannot starve another's true ones.
    turns: Vec<Semaphore>,
}

impl Outbox {
    pub(crate) fn new(contributors: Vec<Arc<Contributor>>, workers: usize) -> Outbox {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Outbox {
            contributors,
            kept: Mutex::default(),
            turns: (0..workers).map(|_| Semaphore::new(cores)).collect(),
        }
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The input of a part, or its answer to `question`. `None` if the question makes no sense.
    pub(crate) async fn letter(
        &self,
        seat: u8,
        contributor: usize,
        part: u32,
        question: Option<&Question>,
    ) -> Option<Letter> {
        let (round, nodes) =
            question.map(|question| (question.round, question.nodes.clone())).unwrap_or_default();
        let key = (contributor, part, round, nodes);
        let cell = self.kept().letters.entry(key.clone()).or_default().0.clone();
        let prove = || async {
            let _core = self.turns[usize::from(seat)].acquire().await;
            let (contributor, question) =
                (self.contributors[contributor].clone(), question.cloned());
            let message = tokio::task::spawn_blocking(move || {
                let message = question.map_or_else(
                    || contributor.input(part),
                    |question| contributor.answer(&question, part),
                )?;
                Some(Letter { hash: message.hash(), bytes: message.to_bytes().into() })
            });
            let letter = message.await.ok().flatten();
            self.kept().bytes += letter.as_ref().map_or(0, |letter| letter.bytes.len());
            letter
        };
        let letter = cell.get_or_init(prove).await.clone();

        let mut kept = self.kept();
        let taken = kept.letters.get_mut(&key).map(|(_, taken)| {
            *taken += 1;
            *taken
        });
        if taken == Some(self.turns.len()) || letter.is_none() {
            kept.letters.remove(&key);
            kept.bytes =
                kept.bytes.saturating_sub(letter.as_ref().map_or(0, |letter| letter.bytes.len()));
        }
        if kept.bytes > MAX_KEPT_BYTES {
            *kept = Kept::default();
        }
        letter
    }
}

#[cfg(test)]
mod tests {
    use std::task::Poll;

    use blindrank_sim::{Committee, Setup, Simulation};
    use futures_util::poll;

    use super::*;

    #[tokio::test]
    async fn one_workers_questions_cannot_take_anothers_proving_time() {
        let mut sim = Simulation::new(Committee::elgamal(), &Setup::new(3, &[1, 2]));
        let contributors = sim.members.drain(..).map(|member| Arc::new(member.contributor));
        let outbox = Outbox::new(contributors.collect(), 2);
        // As if seat 0 had asked for more than there are cores.
        let cores = outbox.turns[0].available_permits() as u32;
        let _busy = outbox.turns[0].acquire_many(cores).await.unwrap();

        let mut greedy = std::pin::pin!(outbox.letter(0, 0, 0, None));
        assert!(matches!(poll!(&mut greedy), Poll::Pending));
        let fair =
            tokio::time::timeout(std::time::Duration::from_secs(60), outbox.letter(1, 1, 0, None));
        assert!(fair.await.unwrap().is_some());
        assert!(matches!(poll!(&mut greedy), Poll::Pending));
    }
}
