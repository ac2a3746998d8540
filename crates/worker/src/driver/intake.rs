//! Takes contributors' messages. Those that arrive while one group is being checked form the next,
//! so under load they share one batch check and one commit, and when idle none waits.

use std::sync::Arc;
use std::time::Duration;

use blindrank_client::api::{Code, Problem};
use blindrank_protocol::{Entry, Message, Receipt, Refusal, Round, State, admit};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::Run;
use crate::daemon::{Shared, Trouble};
use crate::db::Stored;

pub(super) const QUEUE: usize = 4096;
const GROUP_MESSAGES: usize = 256;
const GROUP_BYTES: usize = 4 << 20;
/// A commit costs as much as dozens of messages. So the next group gathers for this long for each
/// message of the last: hardly at all while they are few.
const PACE_A_MESSAGE: Duration = Duration::from_millis(10);
const SLOWEST_PACE: Duration = Duration::from_millis(100);

type Reply = Result<Receipt, Problem>;

pub(super) struct Submission {
    round: Arc<Round>,
    message: Message,
    bytes: usize,
    reply: oneshot::Sender<Reply>,
}

fn closed(round: u32) -> Problem {
    Problem::new(
        Code::Closed,
        if round == 0 {
            "the survey is closed: it takes no more contributions"
        } else {
            "this round is over"
        },
    )
}

fn refused(refusal: Refusal) -> Problem {
    let code = match refusal {
        Refusal::Signature => Code::BadSignature,
        Refusal::Proof => Code::InvalidProof,
        Refusal::NotAsked => Code::NotAsked,
        _ => Code::Malformed,
    };
    Problem::new(code, refusal)
}

impl Run {
    /// The round that takes this message. An outsider is turned away here, before any arithmetic.
    fn round_for(&self, message: &Message) -> Result<Arc<Round>, Problem> {
        let (chain, progress, rules) = (self.chain(), self.progress(), self.info.survey.rules());
        let (view, author, number) = (&chain.view, message.id().author, message.round());
        let over = self.has_ended() || progress.stop.is_some() || (number == 0 && view.closed());
        let passed = progress.question.as_ref().is_some_and(|question| question.round > number);
        let round = progress.round.clone().filter(|round| round.number() == number);
        if over
            || passed
            || (round.is_none()
                && progress.question.as_ref().is_some_and(|question| question.round == number))
        {
            Err(closed(number))
        } else if !view.roster.allows(rules, &author) {
            Err(Problem::new(
                Code::Outsider,
                format!("{author} is not on this survey's allow-list"),
            ))
        } else if !view.roster.admits(rules, &author) {
            Err(Problem::new(
                Code::NoDeposit,
                format!("this worker has not seen a confirmed deposit from {author}"),
            ))
        } else {
            round.filter(|_| view.state == State::Running).ok_or_else(|| {
                Problem::new(Code::Busy, "this worker has not reached that round yet")
            })
        }
    }

    /// Checks and stores a message.
    pub(crate) async fn submit(&self, bytes: &[u8]) -> Reply {
        let message = Message::from_bytes(bytes)
            .ok_or_else(|| Problem::new(Code::Malformed, "the body is not one message"))?;
        let (reply, replied) = oneshot::channel();
        let submission =
            Submission { round: self.round_for(&message)?, message, bytes: bytes.len(), reply };
        self.intake.try_send(submission).map_err(|_| {
            Problem::new(Code::Busy, "too many messages are waiting; try again shortly")
        })?;
        replied.await.unwrap_or_else(|_| {
            Err(Problem::new(Code::Internal, "the message could not be stored; try again"))
        })
    }
}

/// Answers a group of messages of one round. On an error their senders are told to try again.
async fn take_group(
    shared: &Shared,
    run: &Run,
    round: Arc<Round>,
    group: Vec<Submission>,
) -> Result<(), Trouble> {
    let (survey, number, seat) = (run.info.survey.clone(), round.number(), run.seat);
    let (messages, replies): (Vec<_>, Vec<_>) =
        group.into_iter().map(|submission| (submission.message, submission.reply)).unzip();
    let identity = shared.sender.identity().clone();
    let check = move || {
        let verdicts = admit(&round, seat, &messages).into_iter().zip(messages).zip(replies);
        let (mut admitted, mut waiting): (Vec<(Entry, Message)>, Vec<_>) = Default::default();
        for ((verdict, message), reply) in verdicts {
            match verdict {
                Ok(entry) => {
                    waiting.push((reply, Receipt::new(&survey, &identity, entry.hash)));
                    admitted.push((entry, message));
                }
                Err(refusal) => drop(reply.send(Err(refused(refusal)))),
            }
        }
        (admitted, waiting)
    };
    let (admitted, waiting) = tokio::task::spawn_blocking(check).await?;
    if admitted.is_empty() {
        return Ok(());
    }
    let max_values = run.info.survey.rules().max_values;
    let stored = shared.db.store_messages(run.id(), number, max_values, &admitted).await?;
    if number > 0 {
        run.wake.notify_one();
    }
    for ((stored, whole), (reply, mut receipt)) in stored.into_iter().zip(waiting) {
        receipt.whole = whole;
        let _ = reply.send(match stored {
            Stored::Held => Ok(receipt),
            Stored::Closed => Err(closed(number)),
            Stored::Conflict => Err(Problem::new(
                Code::Conflict,
                "this account has already sent something else to this survey",
            )),
            Stored::Dropped => Err(Problem::new(
                Code::Dropped,
                "this dataset stood unfinished for so long that its parts were dropped; send it again, from its first part",
            )),
            Stored::Full => Err(Problem::new(
                Code::Full,
                format!("the survey takes at most {max_values} values, and has no room for these"),
            )),
        });
    }
    Ok(())
}

pub(super) async fn take_messages(
    shared: Arc<Shared>,
    run: Arc<Run>,
    mut submissions: mpsc::Receiver<Submission>,
) {
    let mut next = submissions.recv().await;
    let mut not_before = Instant::now();
    while let Some(first) = next.take() {
        if submissions.len() < GROUP_MESSAGES && Instant::now() < not_before {
            tokio::time::sleep_until(not_before).await;
        }
        let (round, mut bytes, mut group) = (first.round.clone(), first.bytes, vec![first]);
        while group.len() < GROUP_MESSAGES && bytes < GROUP_BYTES && next.is_none() {
            match submissions.try_recv() {
                Ok(submission) if submission.round.number() != round.number() => {
                    next = Some(submission)
                }
                Ok(submission) => {
                    bytes += submission.bytes;
                    group.push(submission);
                }
                Err(_) => break,
            }
        }
        not_before = Instant::now() + SLOWEST_PACE.min(PACE_A_MESSAGE * group.len() as u32);
        if let Err(error) = take_group(&shared, &run, round, group).await {
            tracing::warn!(%error, "could not store contributors' messages");
        }
        if next.is_none() {
            next = submissions.recv().await;
        }
    }
}
