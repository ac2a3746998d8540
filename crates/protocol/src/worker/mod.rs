//! A worker's side of one survey.
//!
//! [`Worker::work`] looks at the store and the chain and does the next thing that they call for. It
//! keeps nothing that it could not work out again, so a crash, or a lost or repeated message, needs
//! no handling of its own. The [`Guard`] does the same for transactions.

mod checks;
mod compose;
mod guard;
mod intake;
mod queue;
mod stock;
mod store;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use blindrank_crypto::KeyShare;
use rand::CryptoRng;

pub use guard::{Duty, Errand, Guard};
pub use intake::admit;
pub use queue::{Pace, SendQueue};
pub use stock::Stock;
pub use store::{Entry, Held, Job, JobId, Store, StoreError};

use self::compose::Draft;
use crate::batch::{Outcome, SignedHeader, StepKind};
use crate::evidence::Evidence;
use crate::identity::Identity;
use crate::ledger::{Collection, Flaw, Ledger, Opened, Phase, Vetted};
use crate::message::Question;
use crate::round::Round;
use crate::survey::Survey;
use crate::view::{ChainView, State};

/// Why a worker cannot go on safely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Cause {
    #[error("a batch fails a cheap check: {0}")]
    Flaw(Flaw),
    #[error("a batch holds an invalid proof")]
    InvalidProof,
    #[error("a worker signed two headers for one step")]
    Equivocation,
    #[error("a decryption gave a plaintext that valid records cannot give")]
    Impossible,
    #[error("this worker has signed a batch that neither it nor its peers now hold")]
    LostBatch,
}

/// A worker's decision to sign nothing more in a survey.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stop {
    /// The seat to blame; its own if no other is.
    pub blamed: u8,
    /// Why.
    pub cause: Cause,
    /// What the contract would punish.
    pub evidence: Vec<Evidence>,
}

enum Interrupt {
    Store(StoreError),
    Stop(u8, Cause),
}

impl Interrupt {
    fn flaw(seat: u8) -> impl Fn(Flaw) -> Interrupt {
        move |flaw| Interrupt::Stop(seat, Cause::Flaw(flaw))
    }
}

impl From<StoreError> for Interrupt {
    fn from(error: StoreError) -> Interrupt {
        Interrupt::Store(error)
    }
}

/// Where a worker stands.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The step under way.
    pub step: u32,
    /// Its kind.
    pub kind: StepKind,
    /// The round whose messages are taken now.
    pub round: Option<Arc<Round>>,
    /// The latest question for contributors.
    pub question: Option<Question>,
    /// The seats whose batch for the step is not yet held whole.
    pub missing: Vec<u8>,
    /// The most bytes that one of those batches can have.
    pub max_batch_bytes: u64,
    /// The peers that must yet say whether this worker has already signed this step.
    pub unheard: Vec<u8>,
    /// Every seat's header for each finished step.
    pub history: Vec<Vec<SignedHeader>>,
    /// How many values were admitted.
    pub count: Option<u32>,
    /// The counts opened.
    pub counts: Vec<Opened>,
    /// The result. It is provisional until `finished`.
    pub outcome: Option<Outcome>,
    /// Whether every worker has signed the result.
    pub finished: bool,
    /// Set once the worker will sign nothing more.
    pub stop: Option<Stop>,
}

/// A worker's side of one survey.
pub struct Worker {
    survey: Arc<Survey>,
    seat: u8,
    identity: Identity,
    share: KeyShare,
    stock: Arc<Stock>,
    /// From the close of inputs.
    ledger: Option<Ledger>,
    vetted: Vec<Option<Vetted>>,
    /// The latest question, and when this process published it. A restart gives contributors a whole window again.
    asked: Option<(Question, Option<Duration>)>,
    /// The peers whose headers for this step have been stored. `None` once it is known that this
    /// worker has signed nothing that its store lacks.
    heard: Option<BTreeSet<u8>>,
    stop: Option<Stop>,
}

impl Worker {
    /// `None` if `identity` has no seat in the survey.
    pub fn new(
        survey: Arc<Survey>,
        identity: Identity,
        share: KeyShare,
        stock: Arc<Stock>,
    ) -> Option<Worker> {
        let (seat, vetted) =
            (survey.seat_of(identity.address())?, survey.seats().map(|_| None).collect());
        let heard = Some(BTreeSet::new());
        Some(Worker {
            survey,
            seat,
            identity,
            share,
            stock,
            ledger: None,
            vetted,
            asked: None,
            heard,
            stop: None,
        })
    }

    /// Notes that every header which `peer` holds for `step` is now in the store.
    ///
    /// A store may have been lost or restored. So a process signs nothing until all its peers have
    /// shown that they hold no header of its own for the step, beyond what the store has.
    pub fn heard(&mut self, peer: u8, step: u32) {
        if let (true, Some(heard)) =
            (step == self.ledger.as_ref().map_or(0, Ledger::step), &mut self.heard)
        {
            heard.insert(peer);
        }
    }

    fn unheard(&self) -> Vec<u8> {
        let unheard = |peer: &u8| {
            *peer != self.seat && self.heard.as_ref().is_some_and(|heard| !heard.contains(peer))
        };
        self.survey.seats().filter(unheard).collect()
    }

    /// Where it stands.
    pub fn progress(&self) -> Progress {
        let Some(ledger) = &self.ledger else {
            // Peers are asked while inputs are open, so that one which leaves before they close holds up nobody's signing.
            return Progress {
                round: Some(Arc::new(Round::inputs(self.survey.clone()))),
                unheard: self.unheard(),
                ..Progress::default()
            };
        };
        let active = !ledger.is_over() && self.stop.is_none();
        let is_missing = |seat: &u8| active && self.vetted[usize::from(*seat)].is_none();
        Progress {
            step: ledger.step(),
            kind: ledger.kind(),
            round: match &ledger.phase {
                Phase::Collect(collection) if active && collection.round.number > 0 => {
                    Some(collection.round.clone())
                }
                _ => None,
            },
            question: self.asked.as_ref().map(|(question, _)| question.clone()),
            missing: self.survey.seats().filter(is_missing).collect(),
            max_batch_bytes: ledger.max_batch_bytes(),
            unheard: if active { self.unheard() } else { Vec::new() },
            history: ledger.history().to_vec(),
            count: ledger.count(),
            counts: ledger
                .opened()
                .iter()
                .filter(|opened| matches!(opened, Opened::Count { .. }))
                .cloned()
                .collect(),
            outcome: ledger.outcome().cloned(),
            finished: ledger.is_over() && ledger.outcome().is_some(),
            stop: self.stop.clone(),
        }
    }

    /// Does one piece of work, and returns whether there was any. `now` is a monotonic clock. The
    /// caller makes [`Worker::progress`] public between calls.
    pub fn work(
        &mut self,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<bool, StoreError> {
        if self.stop.is_some() || !chain.closed() {
            return Ok(false);
        }
        let Some(mut ledger) = self.ledger.take() else {
            store.close_inbox(0)?;
            self.ledger = Some(Ledger::new(self.survey.clone(), chain.roster.clone()));
            return Ok(true);
        };
        let worked = self.work_on(&mut ledger, store, chain, now, rng);
        self.ledger = Some(ledger);
        match worked {
            Ok(worked) => Ok(worked),
            Err(Interrupt::Store(error)) => Err(error),
            Err(Interrupt::Stop(blamed, cause)) => {
                let evidence = self.investigate(store, chain)?;
                let blamed =
                    evidence.first().map_or(blamed, |evidence| evidence.accused().header.seat);
                self.stop = Some(Stop { blamed, cause, evidence });
                Ok(true)
            }
        }
    }

    fn work_on(
        &mut self,
        ledger: &mut Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<bool, Interrupt> {
        // In this order, so that another process's publication is never taken for a loss.
        let (published, held) = (store.last_published()?, store.batches(ledger.step())?);
        let seen =
            ledger.history().iter().flatten().chain(held.iter().map(|held| &held.manifest.signed));
        let contradicts = |signed: &&SignedHeader| {
            let posted = chain.committed.get(&(signed.header.step, signed.header.seat));
            posted.is_some_and(|posted| posted.header != signed.header)
        };
        if let Some(signed) =
            store.conflict()?.iter().flatten().chain(seen.filter(contradicts)).next()
        {
            return Err(Interrupt::Stop(signed.header.seat, Cause::Equivocation));
        }
        if ledger.is_over() {
            return ledger
                .outcome()
                .map(|_| false)
                .ok_or(Interrupt::Stop(self.seat, Cause::Impossible));
        }
        if let Some((question, published @ None)) = &mut self.asked {
            store.note_asking(question.round)?;
            *published = Some(now);
        }

        let running = chain.state == State::Running;
        let only_urgent = running && !ledger.needs_every_check();
        let own = usize::from(self.seat);
        let signed = held.iter().any(|held| held.manifest.signed.header.seat == self.seat);
        if running
            && !signed
            && self.may_sign(ledger, chain, published)?
            && (only_urgent || self.check_one(store, false)? == Job::Drained)
            && let Some(vetted) = self.compose(ledger, store, chain, now, rng)?
        {
            self.vetted[own] = Some(vetted);
            return Ok(true);
        }
        for Held { manifest, .. } in held.iter().filter(|held| held.complete) {
            // This worker's own may have lost the race to another of its processes.
            let seat = usize::from(manifest.signed.header.seat);
            if self.vetted[seat]
                .as_ref()
                .is_none_or(|vetted| vetted.signed.header != manifest.signed.header)
            {
                self.vetted[seat] = Some(self.vet(store, ledger, manifest)?);
                return Ok(true);
            }
        }
        match self.check_one(store, only_urgent)? {
            Job::Drained
                if held.len() == self.vetted.len() && held.iter().all(|held| held.complete) =>
            {
                self.advance(ledger, store)?
            }
            // The step waits for others, so there is time for what was put off.
            Job::Drained if only_urgent => {
                return Ok(matches!(self.check_one(store, false)?, Job::Leased(..)));
            }
            // The queue may have emptied since the attempt to sign.
            Job::Drained => return Ok(running && !signed && self.heard.is_none()),
            Job::Elsewhere => return Ok(false),
            Job::Leased(..) | Job::Failed(_) => {}
        }
        Ok(true)
    }

    /// Whether it is certain that this worker, whose store has no header for the step, never signed it.
    fn may_sign(
        &mut self,
        ledger: &Ledger,
        chain: &ChainView,
        published: Option<u32>,
    ) -> Result<bool, Interrupt> {
        if !self.unheard().is_empty() {
            return Ok(false);
        }
        let posted =
            chain.committed.range((ledger.step(), 0)..).any(|((_, seat), _)| *seat == self.seat);
        if posted || published >= Some(ledger.step()) {
            return Err(Interrupt::Stop(self.seat, Cause::LostBatch));
        }
        self.heard = None;
        Ok(true)
    }

    /// Publishes this worker's batch, unless it must wait for contributors.
    fn compose(
        &self,
        ledger: &Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<Option<Vetted>, Interrupt> {
        let mut draft = Draft::new(ledger, self.seat);
        if let Phase::Collect(collection) = &ledger.phase {
            let Some(mut entries) = self.due_entries(collection, store, now)? else {
                return Ok(None);
            };
            // A reorg may have undone a deposit since its message was taken.
            entries.retain(|entry| chain.roster.admits(&self.survey.rules, &entry.id.author));
            draft.add_messages(store, collection, &entries)?;
        } else {
            draft.add_own_records(store, ledger, self, rng)?;
        }
        draft.publish(store, self).map(Some)
    }

    /// The messages to bring in this pass, in order. `None` while some are awaited and the window is open.
    fn due_entries(
        &self,
        collection: &Collection,
        store: &mut dyn Store,
        now: Duration,
    ) -> Result<Option<Vec<Entry>>, StoreError> {
        let round = &collection.round;
        let mine = |store: &mut dyn Store| -> Result<Vec<Entry>, StoreError> {
            let mut entries = store.inbox(round.number)?;
            entries.retain(|entry| collection.takes(self.seat, entry.id));
            entries.sort_unstable_by_key(|entry| entry.id);
            Ok(entries)
        };
        if let Some(ballot) = &round.ballot {
            let awaited =
                ballot.voters.keys().filter(|id| collection.takes(self.seat, **id)).count();
            let published =
                self.asked.as_ref().and_then(|(_, published)| *published).unwrap_or(now);
            let arrived = if collection.second_pass {
                mine(store)?.len()
            } else {
                store.responsible_count(round.number)?
            };
            let window = Duration::from_secs(self.survey.rules.round_window);
            if arrived < awaited
                && (now < published + window || !store.others_have_asked(round.number, window)?)
            {
                return Ok(None);
            }
            if collection.second_pass {
                store.close_inbox(round.number)?;
            }
        }
        mine(store).map(Some)
    }

    fn advance(&mut self, ledger: &mut Ledger, store: &mut dyn Store) -> Result<(), Interrupt> {
        if let Phase::Collect(collection) = &ledger.phase {
            store.close_inbox(collection.round.number.saturating_sub(1))?;
        }
        let batches = self.vetted.iter_mut().filter_map(Option::take).collect();
        ledger.advance(batches).map_err(|_| Interrupt::Stop(self.seat, Cause::Impossible))?;
        self.heard.iter_mut().for_each(BTreeSet::clear);
        let (round, nodes) = match &ledger.phase {
            Phase::Collect(Collection { round, second_pass: false, .. }) => (
                round.number,
                round.ballot.as_ref().map(|ballot| ballot.nodes.clone()).unwrap_or_default(),
            ),
            Phase::Result(outcome) => (outcome.rounds, Vec::new()),
            _ => return Ok(()),
        };
        self.asked = Some((Question::new(&self.survey, &self.identity, round, nodes), None));
        Ok(())
    }
}
