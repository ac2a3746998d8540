//! The tasks that take one survey from its acceptance to its settlement.

mod defence;
mod errands;
mod intake;
mod mirror;
mod report;
mod search;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use blindrank_chain::{Feed, SurveyInfo, SurveyState};
use blindrank_client::Report;
use blindrank_client::api::{SurveyProgress, Threshold};
use blindrank_protocol::{B256, ChainView, Opened, Progress, State};
use tokio::sync::{Notify, mpsc, watch};
use tokio::task::JoinSet;
use tracing::Instrument;

pub(crate) use self::defence::leave;
use crate::daemon::{Complaints, Shared, Trouble, lock};
use crate::db::{Marks, SignedOutcome};

/// One survey, as its tasks and the HTTP routes see it.
pub(crate) struct Run {
    pub(crate) info: SurveyInfo,
    pub(crate) seat: u8,
    chain: watch::Sender<Arc<SurveyState>>,
    pub(crate) progress: watch::Sender<Arc<Progress>>,
    /// Something has been stored that the search may be waiting for.
    wake: Notify,
    /// Peers and steps whose listings have been stored since the search last looked.
    heard: Mutex<Vec<(u8, u32)>>,
    intake: mpsc::Sender<intake::Submission>,
    stakes: Mutex<Vec<u128>>,
    /// Whether this worker holds evidence that it has tried to bring to the contract, and could not.
    pub(crate) cannot_report: AtomicBool,
}

impl Run {
    pub(crate) fn id(&self) -> B256 {
        self.info.survey.id()
    }

    pub(crate) fn chain(&self) -> Arc<SurveyState> {
        self.chain.borrow().clone()
    }

    pub(crate) fn progress(&self) -> Arc<Progress> {
        self.progress.borrow().clone()
    }

    /// Whether it is over for this worker, which may also have left it or lost its seat.
    pub(crate) fn has_ended(&self) -> bool {
        let view = &self.chain().view;
        match view.state {
            State::Open => {
                view.seats.get(usize::from(self.seat)).is_some_and(|seat| !seat.accepted)
            }
            State::Running => !self.is_seated(),
            _ => true,
        }
    }

    pub(crate) fn is_seated(&self) -> bool {
        self.chain().view.current_attempt(&self.info.survey).seated.contains(self.seat)
    }

    /// Whether a step has been demanded of this worker, or yet can be.
    pub(crate) fn is_exposed(&self) -> bool {
        !self.has_ended() || self.chain().view.demand_on(self.seat).is_some()
    }

    /// Waits for the view to be read again, so that what was just done is not done twice.
    async fn fresh_view(&self) {
        let mut chain = self.chain.subscribe();
        // The first may have been under way already.
        let _ = (chain.changed().await, chain.changed().await);
    }

    /// Waits for another block, or for about as long as one takes, before what has failed is tried again.
    async fn next_block(&self, shared: &Shared) {
        let now = self.chain().view.now;
        let mut chain = self.chain.subscribe();
        let moved = async { chain.wait_for(|state| state.view.now != now).await.is_ok() };
        let _ = tokio::time::timeout(shared.block_interval(), moved).await;
    }

    pub(crate) fn is_searching(&self) -> bool {
        self.chain().view.closed() && !self.has_ended()
    }

    /// `None` unless a result has been proposed, and stands so far.
    pub(crate) async fn signed_outcome(
        &self,
        shared: &Shared,
    ) -> sqlx::Result<Option<SignedOutcome>> {
        let view = &self.chain().view;
        let Some(outcome) = view.outcome.clone().filter(|_| view.state != State::Void) else {
            return Ok(None);
        };
        let headers = shared.db.result_headers(self.id(), self.seat).await?;
        Ok(Some(SignedOutcome { outcome, headers }))
    }

    pub(crate) async fn report(&self, shared: &Shared) -> sqlx::Result<Report> {
        let (now, survey) = (self.progress(), &self.info.survey);
        let threshold = |opened: &Opened| {
            let Opened::Count { node, threshold, at_or_below } = opened else { return None };
            let (values, mut shown) = (survey.values_under(*node), Threshold::default());
            [shown.low, shown.high, shown.threshold] = [values.start(), values.end(), threshold]
                .map(|v| survey.spec().unscale(*v).to_string());
            (shown.level, shown.at_or_below) = (node.level, *at_or_below);
            Some(shown)
        };
        let mut progress = SurveyProgress::default();
        (progress.step, progress.kind, progress.count) = (now.step, now.kind, now.count);
        progress.waiting_for = now.awaited.iter().collect();
        progress.received = shared.db.received(self.id()).await?;
        progress.thresholds = now.counts.iter().filter_map(threshold).collect();
        progress.provisional = now
            .outcome
            .as_ref()
            .filter(|_| now.stop.is_none())
            .map(|outcome| outcome.values.clone());
        progress.stopped =
            now.stop.as_ref().map(|stop| format!("{} (seat {})", stop.cause, stop.blamed));
        progress.stock = shared.stock(self.info.committee.id, survey.key()).ready();
        Ok(Report::new(&self.info, &self.chain(), &lock(&self.stakes), Some(progress)))
    }
}

/// Publishes the chain's view, and returns whether the survey needs nothing more.
async fn follow(shared: &Shared, run: &Run, feed: &mut Feed) -> Result<bool, Trouble> {
    let (state, before) = (feed.poll().await?, run.chain());
    if state.view.state != before.view.state {
        tracing::info!(state = ?state.view.state, "the survey's state has changed");
    }
    if let (Some(missing), None) = (&state.missing_history, &before.missing_history) {
        tracing::error!(%missing, "this worker may be unable to search, and then halts if a step is demanded");
    }
    run.chain.send_replace(Arc::new(state.clone()));
    let survey = &run.info.survey;
    let attempt = state.view.current_attempt(survey);
    if attempt.number != before.view.current_attempt(survey).number {
        tracing::warn!(
            attempt = attempt.number,
            seated = run.is_seated(),
            "a seat is lost, and a new attempt begins"
        );
    }
    let course =
        |view: &ChainView| (view.closed(), view.state, view.current_attempt(survey), view.pin());
    if course(&state.view) != course(&before.view) {
        run.wake.notify_one();
    }
    if lock(&run.stakes).is_empty() || state.slashes.len() != before.slashes.len() {
        let balances = run
            .info
            .survey
            .workers()
            .iter()
            .map(|worker| shared.sender.contract().balances(*worker));
        let balances = futures_util::future::try_join_all(balances).await?;
        *lock(&run.stakes) = balances.iter().map(|balances| balances.stake).collect();
    }
    let done = state.view.settled && state.unpaid_fines().is_empty();
    if done {
        let result = run.signed_outcome(shared).await?;
        shared.db.keep_published(run.id(), run.info.published_terms(), result.as_ref()).await?;
        shared.db.settle(&run.report(shared).await?).await?;
        Marks::new(&shared.settings.folder, run.id()).remove();
    }
    Ok(done)
}

/// Returns the survey's id once it is settled.
pub(crate) async fn drive(shared: Arc<Shared>, info: SurveyInfo, seat: u8) -> B256 {
    let (id, mut feed) = (info.survey.id(), Feed::new(shared.sender.contract(), &info));
    let span = tracing::info_span!("survey", %id);
    // Whatever is missing is left for `follow` to find, and to say.
    let mut first = feed.until(|_| true).await.clone();
    first.missing_history = None;
    let chain = watch::Sender::new(Arc::new(first));
    let (intake, submissions) = mpsc::channel(intake::QUEUE);
    let (progress, wake, heard, stakes, cannot_report) = Default::default();
    let run =
        Arc::new(Run { info, seat, chain, progress, wake, heard, intake, stakes, cannot_report });

    // Dropping the set ends them all. A task that fails leaves the others, so demands are still answered.
    let mut tasks = JoinSet::new();
    tasks.spawn(search::search(shared.clone(), run.clone()).instrument(span.clone()));
    tasks.spawn(
        intake::take_messages(shared.clone(), run.clone(), submissions).instrument(span.clone()),
    );
    tasks.spawn(defence::answer_demands(shared.clone(), run.clone()).instrument(span.clone()));
    tasks.spawn(errands::run_errands(shared.clone(), run.clone()).instrument(span.clone()));
    tasks.spawn(report::report_fraud(shared.clone(), run.clone()).instrument(span.clone()));
    for peer in run.info.survey.seats().filter(|peer| *peer != seat) {
        tasks.spawn(mirror::mirror(shared.clone(), run.clone(), peer).instrument(span.clone()));
    }
    lock(&shared.runs).insert(id, run.clone());

    let mut complaints = Complaints::default();
    while complaints
        .note("following a survey", follow(&shared, &run, &mut feed).instrument(span.clone()).await)
        != Some(true)
    {
        shared.sender.contract().node().pause().await;
    }
    lock(&shared.runs).remove(&id);
    id
}
