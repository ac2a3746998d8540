//! Auditing and reporting, continuously.

use std::collections::{HashSet, VecDeque};
use std::convert::Infallible;
use std::time::Duration;

use blindrank_chain::{Discovery, Feed, Sender, SurveyInfo, SurveyState};
use blindrank_client::Network;
use blindrank_protocol::{B256, ChainView, Evidence, Seat, State};
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use crate::dispute::{self, Case, Conviction, DisputeError, REPORT_GAS};
use crate::replay::Replay;
use crate::source::Source;

/// The least time between two looks at a survey's workers.
const REST: Duration = Duration::from_millis(250);

/// A failure that repeats is tried about once a block.
const POLLS_A_RETRY: u32 = 5;

/// Which surveys to watch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scope {
    /// Only these committees' surveys, whatever reporting costs. If empty, all surveys, and only
    /// transactions that can bring back what they cost.
    pub committees: Vec<B256>,
    /// Not surveys that take more values than this. It bounds the memory that strangers can ask for.
    pub max_values: u32,
}

impl Default for Scope {
    fn default() -> Scope {
        Scope { committees: Vec::new(), max_values: 100_000 }
    }
}

/// What the watcher does.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// It has begun on a survey.
    Watching,
    /// It has replayed the whole survey, checked this many proofs, and found nothing wrong in its last attempt.
    Verified(u64),
    /// It has found fraud.
    Found(Evidence),
    /// The contract has convicted.
    Convicted(Conviction),
    /// It has demanded a step of a silent worker.
    Demanded {
        /// The worker.
        seat: u8,
        /// The step.
        step: u32,
    },
    /// The survey is settled, and needs no more watching.
    Settled(State),
    /// Something failed. It goes on.
    Trouble(String),
}

type Notify<'a> = &'a (dyn Fn(B256, Notice) + Sync);

struct Watch<'a> {
    sender: &'a Sender,
    info: SurveyInfo,
    notify: Notify<'a>,
    /// Whether the user has named its committee.
    named: bool,
    /// How much of the replay's evidence has been taken up, and what of it is not yet dealt with.
    found: usize,
    pending: VecDeque<Evidence>,
    /// The step that the replay waits at, and since what block time.
    waiting: Option<(u32, u64)>,
}

impl Watch<'_> {
    fn notify(&self, notice: Notice) {
        (self.notify)(self.info.survey.id(), notice);
    }

    /// Strangers can stage fraud on a trifling bond, just to make watchers burn gas.
    async fn bring(&self, evidence: &Evidence) -> Result<Notice, DisputeError> {
        let case = Case::assess(self.sender, &self.info, evidence).await?;
        if !self.named && !case.quote().pays {
            return Ok(Notice::Trouble("reporting this would cost more than it can bring back; name the committee to report it anyway".into()));
        }
        case.bring(&|_, _| {}).await.map(Notice::Convicted)
    }

    async fn is_worth_a_demand(&self) -> Result<bool, DisputeError> {
        let price = self.sender.contract().node().gas_price().await?;
        let reward = self.info.committee.charter.bond / 4;
        Ok(self.named || reward >= price.saturating_mul(REPORT_GAS.into()))
    }

    /// Settling earns nothing, but for the reward of a demand that has gone unanswered.
    fn is_worth_settling(&self, view: &ChainView) -> bool {
        let own = Some(self.sender.identity().address());
        let is_ours_to_collect = |seat: &Seat| {
            seat.demander == own && seat.demand.is_some_and(|demand| view.now > demand.due)
        };
        self.named || view.seats.iter().any(is_ours_to_collect)
    }

    async fn report(&mut self, replay: &Replay) -> Result<(), DisputeError> {
        for evidence in replay.evidence().into_iter().skip(self.found) {
            self.notify(Notice::Found(evidence.clone()));
            self.pending.push_back(evidence);
            self.found += 1;
        }
        while let Some(evidence) = self.pending.pop_front() {
            match self.bring(&evidence).await {
                Ok(notice) => self.notify(notice),
                Err(DisputeError::Punished) => {}
                Err(error @ DisputeError::Chain(_)) => {
                    self.pending.push_back(evidence);
                    return Err(error);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    async fn demand(&mut self, replay: &Replay, state: &SurveyState) -> Result<(), DisputeError> {
        let (auditor, view, rules) = (replay.auditor(), &state.view, self.info.survey.rules());
        let step = auditor.ledger().step();
        let (_, since) = *self
            .waiting
            .insert(self.waiting.filter(|(at, _)| *at == step).unwrap_or((step, view.now)));
        // Workers that have stopped over a fault are not quitters.
        let stalled =
            view.state == State::Running && replay.is_current(view) && replay.is_clean(view);
        // A jury gets its chance first, so that an outage costs the forfeit and not the bond.
        let has_jury = view.has_jury(&self.info.survey);
        let patience = if has_jury { 2 * rules.response_window } else { rules.response_window / 2 };
        if !stalled || view.now < since + patience + rules.round_window {
            return Ok(());
        }
        let previous = auditor.ledger().history().last().cloned().unwrap_or_default();
        let silent = auditor
            .missing()
            .into_iter()
            .filter(|seat| !auditor.has_signed(*seat) && !view.has_posted(step, *seat));
        for seat in silent.filter(|seat| view.takes_demand(rules, *seat, step)) {
            if !self.is_worth_a_demand().await? {
                // Gas may be cheaper after another such wait.
                self.waiting = None;
                break;
            }
            dispute::demand(self.sender, self.info.survey.id(), seat, &previous).await?;
            self.notify(Notice::Demanded { seat, step });
        }
        Ok(())
    }

    /// Returns whether the survey needs nothing more.
    async fn act(
        &mut self,
        replay: Option<&Replay>,
        feed: &mut Feed,
    ) -> Result<bool, DisputeError> {
        let id = self.info.survey.id();
        if let Some(replay) = replay {
            self.report(replay).await?;
            self.demand(replay, feed.poll().await?).await?;
        }
        let state = feed.poll().await?;
        if state.view.settle_is_due(self.info.survey.rules()) && self.is_worth_settling(&state.view)
        {
            self.sender.settle(id).await?;
        }
        if state.view.settled {
            if self.named {
                self.sender.release(id, &state.unpaid_fines()).await?;
            }
            self.notify(Notice::Settled(state.view.state));
        }
        Ok(state.view.settled)
    }

    async fn follow(mut self, network: &Network) {
        let mut feed = Feed::new(self.sender.contract(), &self.info);
        let first = feed.until(|_| true).await;
        if first.view.settled && first.unpaid_fines().is_empty() {
            return;
        }
        self.notify(Notice::Watching);
        if let Some(missing) = &first.missing_history {
            self.notify(Notice::Trouble(missing.to_string()));
        }
        let (mut replay, mut verified, mut last_trouble) = (None, None, String::new());
        loop {
            let view = feed.until(|_| true).await.view.clone();
            if view.closed() && !view.settled && !view.lacks_roster {
                let start = || {
                    Replay::new(
                        self.info.survey.clone(),
                        &view,
                        Source::workers(network, &self.info, &[]),
                        None,
                    )
                };
                // Should hostile data ever make a replay panic, the other surveys are still watched.
                match replay.take().unwrap_or_else(start).catch_up(&view).await {
                    Ok(caught_up) => {
                        let replay: &Replay = replay.insert(caught_up);
                        let ledger = replay.auditor().ledger();
                        let holds =
                            ledger.is_over() && replay.is_current(&view) && replay.is_clean(&view);
                        if holds && verified.replace(ledger.attempt()) != Some(ledger.attempt()) {
                            self.notify(Notice::Verified(replay.auditor().records()));
                        }
                    }
                    Err(error) => return self.notify(Notice::Trouble(error.to_string())),
                }
            }
            match self.act(replay.as_ref(), &mut feed).await {
                Ok(true) => return,
                Err(error) if error.to_string() != last_trouble => {
                    last_trouble = error.to_string();
                    self.notify(Notice::Trouble(last_trouble.clone()));
                }
                Err(_) => {
                    tokio::time::sleep(
                        self.sender.contract().node().poll_interval() * POLLS_A_RETRY,
                    )
                    .await
                }
                Ok(false) => {}
            }
            tokio::join!(tokio::time::sleep(REST), self.sender.contract().node().pause());
        }
    }
}

/// Watches every survey in `scope`, for ever: replays it as it runs, reports fraud, demands steps
/// of silent workers, and settles it where that pays. `notify` gets the survey's id, or zero for the chain as a whole.
pub async fn watch(
    sender: &Sender,
    network: &Network,
    scope: &Scope,
    notify: Notify<'_>,
) -> Infallible {
    let contract = sender.contract();
    let take_up = async |id| {
        if contract.is_settled(id).await.unwrap_or(false) && scope.committees.is_empty() {
            return;
        }
        let info = loop {
            match contract.survey(id).await {
                Ok(info) => break info,
                Err(error) if error.is_transient() => contract.node().pause().await,
                Err(error) => return notify(id, Notice::Trouble(error.to_string())),
            }
        };
        let named = scope.committees.contains(&info.committee.id);
        if named || scope.committees.is_empty() {
            if info.survey.rules().max_values > scope.max_values {
                return notify(
                    id,
                    Notice::Trouble("not watched: it takes more values than --max-values".into()),
                );
            }
            Watch {
                sender,
                info,
                notify,
                named,
                found: 0,
                pending: VecDeque::new(),
                waiting: None,
            }
            .follow(network)
            .await;
        }
    };
    let (mut discovery, mut known, mut watches) =
        (Discovery::new(contract, None), HashSet::new(), FuturesUnordered::new());
    let mut was_reachable = true;
    let mut rest = Duration::ZERO;
    loop {
        let mut poll = std::pin::pin!(async {
            tokio::time::sleep(std::mem::replace(&mut rest, discovery.interval())).await;
            discovery.poll().await
        });
        let polled = loop {
            tokio::select! {
                polled = &mut poll => break polled,
                Some(()) = watches.next() => {}
            }
        };
        if let (Err(error), true) = (&polled, was_reachable) {
            notify(B256::ZERO, Notice::Trouble(error.to_string()));
        }
        was_reachable = polled.is_ok();
        watches.extend(
            polled.unwrap_or_default().into_iter().filter(|id| known.insert(*id)).map(take_up),
        );
    }
}
