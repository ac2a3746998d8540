//! Finds this worker's surveys on chain, accepts them by its operator's policy, and keeps a driver on each.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_chain::{Discovery, Error, Feed, SurveyInfo};
use blindrank_protocol::{B256, State};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use crate::daemon::{Complaints, Shared, Trouble, lock};
use crate::db::Stage;
use crate::driver;
use crate::presence::Standing;

/// Anyone can open surveys, so only the oldest few that await acceptance are looked at in a pass.
const PENDING_A_PASS: usize = 32;
/// How soon another process's work is noticed, and a survey that had to wait is looked at again.
const RECHECK: Duration = Duration::from_secs(1);
/// How long after the contract has refused an acceptance it is tried again.
const RETRY_BLOCKS: u32 = 5;
const CURSOR: &str = "cursor";

/// A survey's facts, and this worker's seat. `None` if it has none, or no worker could run the survey.
async fn seated(shared: &Shared, id: B256) -> Result<Option<(SurveyInfo, u8)>, Trouble> {
    with_seat(shared, shared.sender.contract().survey(id).await)
}

fn with_seat(
    shared: &Shared,
    read: Result<SurveyInfo, Error>,
) -> Result<Option<(SurveyInfo, u8)>, Trouble> {
    match read {
        Ok(info) => {
            Ok(info.survey.seat_of(shared.sender.identity().address()).map(|seat| (info, seat)))
        }
        Err(error) if error.is_transient() => Err(error.into()),
        Err(_) => Ok(None),
    }
}

async fn discover(shared: Arc<Shared>, added: &Notify) -> Infallible {
    let (contract, mut complaints) = (shared.sender.contract(), Complaints::default());
    let stored = loop {
        match complaints.note("with the database", shared.db.setting(CURSOR).await) {
            Some(stored) => break stored,
            None => contract.node().pause().await,
        }
    };
    let mut saved = stored.and_then(|json| serde_json::from_str(&json).ok());
    let (mut discovery, mut found) = (Discovery::new(contract, saved), VecDeque::new());
    loop {
        let pass = async {
            let polled = discovery.poll().await;
            shared.update_presence(|presence| {
                presence.node_up = !polled.as_ref().is_err_and(Error::is_transient)
            });
            found.extend(polled?);
            while let Some(id) = found.front().copied() {
                if !contract.is_settled(id).await? && seated(&shared, id).await?.is_some() {
                    shared.db.add_survey(id).await?;
                    added.notify_one();
                }
                found.pop_front();
            }
            if discovery.cursor() != saved {
                shared.db.set_setting(CURSOR, &serde_json::to_string(&discovery.cursor())?).await?;
                saved = discovery.cursor();
            }
            Ok::<(), Trouble>(())
        };
        complaints.note("looking for surveys", pass.await);
        tokio::time::sleep(discovery.interval()).await;
    }
}

/// Fails unless the worker could run one more survey, and defend all its bonds at once.
async fn check_room(shared: &Shared, info: &SurveyInfo) -> Result<(), Trouble> {
    let active = shared.db.surveys(Stage::Active).await?.len();
    let runs: Vec<_> = lock(&shared.runs).values().cloned().collect();
    let ended = runs.iter().filter(|run| run.has_ended()).count();
    if active.saturating_sub(ended) >= shared.settings.policy.max_open_surveys {
        return Err("this worker is at --max-open-surveys".into());
    }
    // All answers share one queue, so the shortest window sets the pace for all.
    let (exposed, safe): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.is_exposed());
    let window = |info: &SurveyInfo| info.survey.rules().response_window;
    let shortest = exposed.iter().map(|run| window(&run.info)).fold(window(info), u64::min);
    let pace = shared.sender.contract().node().pace().await?;
    if active.saturating_sub(safe.len()) >= pace.defensible_bonds(Duration::from_secs(shortest)) {
        return Err(
            "this worker holds as many bonds as it can defend within their response windows".into(),
        );
    }
    Ok(())
}

/// A survey that awaits this worker's acceptance.
struct Offer {
    info: SurveyInfo,
    seat: u8,
    feed: Feed,
    retry_at: Instant,
}

/// Takes a pending survey further: to active, out of the database, or nowhere yet.
/// `waiting` has the committees with an older survey that had to wait in this pass.
async fn consider(
    shared: &Shared,
    id: B256,
    offers: &mut HashMap<B256, Offer>,
    waiting: &mut HashSet<B256>,
) -> Result<(), Trouble> {
    let Offer { info, seat, feed, retry_at } = match offers.entry(id) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => match seated(shared, id).await? {
            Some((info, seat)) => {
                let feed = Feed::new(shared.sender.contract(), &info);
                new.insert(Offer { info, seat, feed, retry_at: Instant::now() })
            }
            None => return Ok(shared.db.forget_survey(id).await?),
        },
    };
    let (seat, view) = (*seat, &feed.poll().await?.view);
    // A bond that is locked must be defended, whatever the policy is now.
    if view.seats.get(usize::from(seat)).is_some_and(|seat| seat.accepted) {
        return Ok(shared.db.activate(id).await?);
    }
    let (policy, presence) = (&shared.settings.policy, shared.presence());
    if !presence.leads || presence.standing != Standing::Serving {
        return Ok(());
    }
    let node = shared.sender.contract().node();
    let lapsed =
        (view.state != State::Open || view.now >= view.closes_at).then_some("it is no longer open");
    let retired = shared.shares.is_retired(info.committee.id);
    let objection = lapsed
        .or(retired.then_some("this worker has retired from its committee"))
        .or_else(|| policy.objection_to_charter(&info.committee.charter, node))
        .or_else(|| policy.objection(info, view.now));
    if let Some(reason) = objection {
        tracing::info!(survey = %id, reason, "declined a survey");
        return Ok(shared.db.forget_survey(id).await?);
    }
    // In order: workers that filled their last places with different surveys would start neither.
    if !waiting.insert(info.committee.id) || Instant::now() < *retry_at {
        return Ok(());
    }
    shared.key_share(info, seat)?;
    check_room(shared, info).await?;
    // This survey's reserve, and as much again for its own transactions.
    shared.check_reserve(policy.gas_reserve.saturating_mul(2)).await?;
    // It takes several requests to learn that the stake is too small.
    *retry_at = Instant::now() + RETRY_BLOCKS * shared.block_interval();
    shared.sender.accept(id).await?;
    waiting.remove(&info.committee.id);
    tracing::info!(survey = %id, "accepted a survey");
    Ok(shared.db.activate(id).await?)
}

async fn accept(shared: Arc<Shared>, added: &Notify, considered: &Notify) -> Infallible {
    let mut complaints = Complaints::default();
    let mut offers = HashMap::new();
    loop {
        let pass = async {
            let (mut first_trouble, mut waiting) = (Ok(()), HashSet::new());
            let pending = shared.db.surveys(Stage::Pending).await?;
            offers.retain(|id, _| pending.contains(id));
            shared.update_presence(|presence| presence.has_offers = !pending.is_empty());
            for id in pending.into_iter().take(PENDING_A_PASS) {
                first_trouble =
                    first_trouble.and(consider(&shared, id, &mut offers, &mut waiting).await);
                considered.notify_one();
            }
            shared.db.prune(shared.settings.keep_transcripts).await?;
            first_trouble
        };
        complaints.note("accepting a survey", pass.await);
        let _ = tokio::time::timeout(RECHECK, added.notified()).await;
    }
}

/// The same as [`seated`], for a survey that this worker has accepted. A node that does not know that
/// one has yet to catch up, and to leave the survey on its word would leave the bond undefended.
async fn bonded(shared: &Shared, id: B256) -> Result<Option<(SurveyInfo, u8)>, Trouble> {
    match shared.sender.contract().survey(id).await {
        Err(Error::UnknownSurvey(_)) => {
            Err(format!("the node has not got to survey {id}, which this worker has accepted")
                .into())
        }
        read => with_seat(shared, read),
    }
}

async fn drive_all(shared: Arc<Shared>, considered: &Notify) -> Infallible {
    let (mut drivers, mut driven, mut complaints) =
        (JoinSet::new(), HashSet::new(), Complaints::default());
    loop {
        let pass = async {
            let mut first_trouble = Ok::<(), Trouble>(());
            for id in shared.db.surveys(Stage::Active).await? {
                if !driven.contains(&id) {
                    match bonded(&shared, id).await {
                        Ok(Some((info, seat))) => {
                            drivers.spawn(driver::drive(shared.clone(), info, seat))
                        }
                        Ok(None) => drivers.spawn(driver::leave(shared.clone(), id)),
                        Err(trouble) => {
                            first_trouble = first_trouble.and(Err(trouble));
                            continue;
                        }
                    };
                    driven.insert(id);
                }
            }
            first_trouble
        };
        complaints.note("starting on a survey", pass.await);
        while let Some(ended) = drivers.try_join_next() {
            driven.remove(
                &ended.unwrap_or_else(|failure| std::panic::resume_unwind(failure.into_panic())),
            );
        }
        let _ = tokio::time::timeout(RECHECK, considered.notified()).await;
    }
}

pub(crate) async fn supervise(shared: Arc<Shared>) -> Infallible {
    let (added, considered) = (&Notify::new(), &Notify::new());
    tokio::join!(
        discover(shared.clone(), added),
        accept(shared.clone(), added, considered),
        drive_all(shared, considered)
    )
    .0
}
