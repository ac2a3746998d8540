//! Taking part in a survey.
//!
//! Each worker is served by a loop of its own, which answers that worker's own questions. So no
//! worker can, by silence, delay or lies, keep a contributor from an honest one.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use blindrank_chain::{Contract, Feed, SurveyInfo, SurveyState};
use blindrank_protocol::{Contributor, Mode, Question, Receipt, State, Survey};
use futures_util::{StreamExt, future, stream};

use crate::api::Code;
use crate::http::{HttpError, Network, WorkerClient};
use crate::outbox::Outbox;
use crate::receipts::ReceiptDesk;

/// Messages under way to one worker: enough for it to check them in large batches.
const SINGLE_VALUES_IN_FLIGHT: usize = 192;
const DATASET_PARTS_IN_FLIGHT: usize = 16;
const RETRY: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];
/// How long the other workers get, once one has all the input, before the wait is worth a word.
const QUIET: Duration = Duration::from_secs(3);

/// What happens along the way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A worker has signed for a message.
    Delivered {
        /// The worker.
        seat: u8,
        /// The round; inputs are round 0.
        round: u32,
        /// The message's length.
        bytes: usize,
    },
    /// A worker has answered for every input, one way or the other.
    InputsDone {
        /// The worker.
        seat: u8,
    },
    /// A worker has asked for a round's votes.
    Asked {
        /// The worker.
        seat: u8,
        /// The round.
        round: u32,
    },
    /// A request failed. It is tried again if the error is transient.
    Trouble {
        /// The worker.
        seat: u8,
        /// Why.
        error: HttpError,
    },
    /// Some workers have signed for all the input, and others have not answered for it. A receipt is
    /// only its worker's word, so those are tried until the inputs close.
    Waiting {
        /// The workers that are still being tried.
        seats: Vec<u8>,
        /// The block time at which inputs close.
        until: u64,
    },
}

/// How it went with one worker.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Participation {
    /// Its receipts for the inputs.
    pub receipts: Vec<Receipt>,
    /// Whether those cover every part.
    pub complete: bool,
    /// The last round whose votes it signed for.
    pub last_round: u32,
    /// Whether it says that some values are not, or no longer, asked for votes.
    pub dropped: bool,
    /// The last error, if there was any.
    pub error: Option<HttpError>,
}

struct Standing {
    went: Participation,
    /// Whether the worker has answered for every input, one way or the other.
    inputs_done: bool,
    last_receipt: Instant,
}

struct Link<'a> {
    survey: &'a Survey,
    seat: u8,
    worker: WorkerClient,
    outbox: &'a Outbox,
    desk: ReceiptDesk<'a>,
    report: &'a (dyn Fn(Event) + Sync),
    standing: Mutex<Standing>,
}

impl Link<'_> {
    fn standing(&self) -> MutexGuard<'_, Standing> {
        self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn persist<T, F: Future<Output = Result<T, HttpError>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, HttpError> {
        let mut pause = RETRY[0];
        loop {
            let error = match request().await {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            self.standing().went.error = Some(error.clone());
            (self.report)(Event::Trouble { seat: self.seat, error: error.clone() });
            if !error.is_transient() {
                return Err(error);
            }
            tokio::time::sleep(pause).await;
            pause = (2 * pause).min(RETRY[1]);
        }
    }

    async fn deliver(
        &self,
        contributor: usize,
        part: u32,
        question: Option<&Question>,
    ) -> Result<Receipt, HttpError> {
        let letter = self.outbox.letter(self.seat, contributor, part, question).await;
        let letter = letter.ok_or_else(|| {
            HttpError::Garbled("its question is not about this survey's tree".into())
        })?;
        let submit = || async {
            let receipt = self.worker.submit(self.survey.id(), letter.bytes.clone()).await?;
            let genuine = self.desk.is_genuine(receipt, letter.hash).await;
            genuine.then_some(receipt).ok_or_else(|| {
                HttpError::Garbled("its receipt is not signed for this message".into())
            })
        };
        let receipt = self.persist(submit).await?;
        let round = question.map_or(0, |question| question.round);
        (self.report)(Event::Delivered { seat: self.seat, round, bytes: letter.bytes.len() });
        Ok(receipt)
    }

    /// Sends every part's message for one round. Returns whether a dataset must be sent again.
    async fn round(&self, question: Option<&Question>) -> bool {
        let contributors = self.outbox.contributors.iter().enumerate();
        let parts: Vec<_> =
            contributors.flat_map(|(index, c)| c.parts().map(move |part| (index, part))).collect();
        let (count, datasets) = (parts.len(), parts.len() > self.outbox.contributors.len());
        let in_flight = if datasets { DATASET_PARTS_IN_FLIGHT } else { SINGLE_VALUES_IN_FLIGHT };
        let mut replies = stream::iter(parts)
            .map(|(index, part)| async move { (index, self.deliver(index, part, question).await) })
            .buffer_unordered(in_flight);
        // Parts may have been dropped between their receipts, so it takes the worker's word that none is missing.
        let mut whole = HashSet::new();
        while let Some((contributor, reply)) = replies.next().await {
            let Standing { went: standing, last_receipt, .. } = &mut *self.standing();
            match (reply, question) {
                (Ok(receipt), None) => {
                    standing.receipts.push(receipt);
                    *last_receipt = Instant::now();
                    whole.extend((receipt.whole != Some(false)).then_some(contributor));
                    if standing.receipts.len() == count {
                        standing.complete = whole.len() == self.outbox.contributors.len();
                        return !standing.complete;
                    }
                }
                (Ok(_), Some(question)) => standing.last_round = question.round,
                (Err(HttpError::Problem(problem)), _) if problem.code == Code::NotAsked => {
                    standing.dropped = true
                }
                // The rest are as late. Often the worker has simply had them from a peer.
                (Err(HttpError::Problem(problem)), Some(_)) if problem.code == Code::Closed => {
                    return false;
                }
                (Err(HttpError::Problem(problem)), None) if problem.code == Code::Dropped => {
                    return true;
                }
                (Err(_), _) => {}
            }
        }
        false
    }

    async fn run(&self) {
        while self.round(None).await {
            self.standing().went.receipts.clear();
            tokio::time::sleep(RETRY[1]).await;
            // The worker takes the other parts only after a dataset's first.
            for contributor in 0..self.outbox.contributors.len() {
                let _ = self.deliver(contributor, 0, None).await;
            }
        }
        self.standing().inputs_done = true;
        (self.report)(Event::InputsDone { seat: self.seat });
        let mut after = 0;
        while self.survey.spec().mode == Mode::Interactive {
            let ask = || async {
                let question = self.worker.question(self.survey.id(), after).await?;
                let genuine = question
                    .as_ref()
                    .is_none_or(|q| q.round > after && q.is_from(self.survey, self.seat));
                genuine.then_some(question).ok_or_else(|| {
                    HttpError::Garbled("its question is stale, or not its own".into())
                })
            };
            match self.persist(ask).await {
                Ok(None) => tokio::time::sleep(RETRY[0]).await,
                Ok(Some(question)) if !question.nodes.is_empty() => {
                    (self.report)(Event::Asked { seat: self.seat, round: question.round });
                    self.round(Some(&question)).await;
                    after = question.round;
                }
                _ => return,
            }
        }
    }
}

/// The workers that are still being tried, once that is all that happens.
fn awaited(links: &[&Link<'_>]) -> Option<Vec<u8>> {
    let quiet = links.iter().all(|link| link.standing().last_receipt.elapsed() > QUIET);
    let delivered = links.iter().any(|link| link.standing().went.complete);
    let open = links.iter().filter(|link| !link.standing().inputs_done);
    Some(open.map(|link| link.seat).collect::<Vec<_>>())
        .filter(|seats| quiet && delivered && !seats.is_empty())
}

/// Sends these contributors' inputs to every worker, until each has answered or the inputs close. In an
/// interactive survey it then sends their votes, until that ends. Deposits must have been paid. Returns how it went with each worker, in seat order.
///
/// After a crash, call it again with the same contributors: what the workers already have does no harm.
pub async fn participate(
    contract: &Contract,
    network: &Network,
    info: &SurveyInfo,
    contributors: Vec<Arc<Contributor>>,
    report: &(dyn Fn(Event) + Sync),
) -> Vec<Participation> {
    let (survey, outbox) =
        (&*info.survey, &Outbox::new(contributors, info.committee.members.len()));
    let link = |(seat, member): (u8, &blindrank_chain::Member)| {
        let standing = Mutex::new(Standing {
            went: Participation::default(),
            inputs_done: false,
            last_receipt: Instant::now(),
        });
        let (worker, desk) = (network.worker(&member.url), ReceiptDesk::new(survey, seat));
        Link { survey, seat, worker, outbox, desk, report, standing }
    };
    let links: Vec<_> = (0..).zip(&info.committee.members).map(link).collect();
    let mut feed = Feed::new(contract, info);
    let mut told = None;
    let pointless = feed.until(|SurveyState { view, .. }| {
        // Before the start nobody is seated, and any worker may yet be.
        let seated = view.current_attempt(survey).seated;
        let matters = |link: &&Link<'_>| seated.is_empty() || seated.contains(link.seat);
        let links: Vec<_> = links.iter().filter(matters).collect();
        if let Some(seats) =
            awaited(&links).filter(|seats| !view.closed() && told.as_ref() != Some(seats))
        {
            told = Some(seats.clone());
            report(Event::Waiting { seats, until: view.closes_at });
        }
        let over = !matches!(view.state, State::Open | State::Running);
        // Before the first try is over, there would be nothing to tell the caller of what went wrong.
        let tried = links.iter().all(|link| {
            let standing = link.standing();
            standing.inputs_done
                || standing.went.error.is_some()
                || standing.last_receipt.elapsed() > QUIET
        });
        let answered = links.iter().all(|link| link.standing().inputs_done);
        over || (survey.spec().mode != Mode::Interactive && (answered || (view.closed() && tried)))
    });
    tokio::select! {
        _ = future::join_all(links.iter().map(Link::run)) => {}
        _ = pointless => {}
    }
    links.iter().map(|link| link.standing().went.clone()).collect()
}
