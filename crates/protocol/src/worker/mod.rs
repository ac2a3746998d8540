//! A worker's side of one survey.
//!
//! [`Worker::work`] looks at the store and the chain and does the next thing that they call for. It
//! keeps nothing that it could not work out again, so a crash, or a lost or repeated message, needs
//! no handling of its own. The [`Guard`] does the same for transactions.

mod asking;
mod checks;
mod compose;
mod effort;
mod guard;
mod intake;
mod jury;
mod news;
mod progress;
mod queue;
mod recall;
mod stock;
mod store;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use blindrank_crypto::{KeyShare, Kind};
use rand::CryptoRng;

pub use guard::{Duty, Errand, Guard};
pub use intake::admit;
pub use progress::{Cause, Progress, Stop};
pub use queue::{Pace, SendQueue};
pub use stock::Stock;
pub use store::{Entry, Held, Job, JobId, Store, StoreError};

use self::asking::Asking;
use self::effort::Effort;
use self::recall::Recall;
use crate::evidence::Evidence;
use crate::identity::Identity;
use crate::ledger::{Flaw, Ledger, Vetted};
use crate::seating::SeatSet;
use crate::survey::Survey;
use crate::view::{ChainView, State};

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

/// What came of a look for work.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Worked,
    /// Other processes of this worker are at what is left.
    Elsewhere,
    Idle,
}

/// A worker's side of one survey.
pub struct Worker {
    survey: Arc<Survey>,
    seat: u8,
    identity: Identity,
    share: KeyShare,
    stock: Arc<Stock>,
    /// From the close of inputs. It goes through the attempts in order, also after a restart.
    ledger: Option<Ledger>,
    /// This step's batches, by seat.
    vetted: BTreeMap<u8, Vetted>,
    asking: Asking,
    recall: Recall,
    effort: Effort,
    is_idle: bool,
    stop: Option<Stop>,
    faulty: SeatSet,
    evidence: Vec<Evidence>,
}

impl Worker {
    /// `None` if `identity` has no seat in the survey.
    pub fn new(
        survey: Arc<Survey>,
        identity: Identity,
        share: KeyShare,
        stock: Arc<Stock>,
    ) -> Option<Worker> {
        Some(Worker {
            seat: survey.seat_of(identity.address())?,
            survey,
            identity,
            share,
            stock,
            ledger: None,
            vetted: BTreeMap::new(),
            asking: Asking::Nothing,
            recall: Recall::new(),
            effort: Effort::default(),
            is_idle: false,
            stop: None,
            faulty: SeatSet::default(),
            evidence: Vec::new(),
        })
    }

    /// Notes that every header which `peer` holds for `step` is now in the store.
    ///
    /// A store may have been lost or restored. So a process signs nothing until its peers have
    /// shown that they hold no header of its own for the step, beyond what the store has.
    pub fn heard(&mut self, peer: u8, step: u32) {
        if step == self.ledger.as_ref().map_or(0, Ledger::step) {
            self.recall.hear(peer);
        }
    }

    /// Does one piece of work, and returns whether there was any. `now` is a monotonic clock. The
    /// caller makes [`Worker::progress`] public between calls, also after the first that finds no work.
    pub fn work(
        &mut self,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<bool, StoreError> {
        if !chain.closed() || chain.lacks_roster {
            return Ok(false);
        }
        let Some(mut ledger) = self.ledger.take() else {
            store.close_inbox(0)?;
            let first = chain.attempt(&self.survey, 0);
            self.ledger = Some(Ledger::new(self.survey.clone(), chain.roster.clone(), first));
            return Ok(true);
        };
        let turn = match self.work_on(&mut ledger, store, chain, now, rng) {
            Ok(Turn::Idle) if self.next_attempt(&mut ledger, chain) => Ok(Turn::Worked),
            Ok(turn) => Ok(turn),
            Err(Interrupt::Store(error)) => Err(error),
            Err(Interrupt::Stop(seat, cause)) => {
                self.stop_over(seat, cause, &ledger, store, chain).map(|()| Turn::Worked)
            }
        };
        self.ledger = Some(ledger);
        self.effort.clock(now, matches!(turn, Ok(Turn::Worked)));
        self.is_idle = matches!(turn, Ok(Turn::Idle));
        Ok(turn? == Turn::Worked)
    }

    /// Goes on from an attempt that the chain has ended, now that all that is held of it has been checked.
    fn next_attempt(&mut self, ledger: &mut Ledger, chain: &ChainView) -> bool {
        let next = chain.attempt_after(ledger.attempt());
        if !next.is_some_and(|next| ledger.restart(next, chain.pin())) {
            return false;
        }
        if ledger.count().is_some() {
            self.dismiss_contributors();
        }
        (self.stop, self.faulty) = Default::default();
        self.begin_step();
        true
    }

    fn keep(&mut self, vetted: Vetted) {
        self.effort.add_bytes(vetted.bytes);
        self.vetted.insert(vetted.seat(), vetted);
    }

    fn begin_step(&mut self) {
        self.vetted.clear();
        self.recall.next_step();
        self.effort.next_step();
    }

    fn work_on(
        &mut self,
        ledger: &mut Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<Turn, Interrupt> {
        if !self.is_reading(ledger) {
            return Ok(Turn::Idle);
        }
        // In this order, so that another process's publication is never taken for a loss.
        let (published, mut held) = (store.last_published()?, store.batches(ledger.step())?);
        let is_current = ledger.attempt() == chain.current_attempt(&self.survey);
        // That stop may have come in a replay, short of the pinned inputs that the next attempt needs.
        if self.stop.take_if(|stop| !is_current && stop.cause == Cause::Equivocation).is_some() {
            self.faulty = SeatSet::default();
        }
        if self.compare_headers(ledger, store, chain, &held, is_current)? {
            return Ok(Turn::Worked);
        }
        if ledger.is_over() {
            let is_new_failure = ledger.outcome().is_none() && self.stop.is_none();
            let stop = Interrupt::Stop(self.seat, Cause::Impossible);
            return if is_new_failure { Err(stop) } else { Ok(Turn::Idle) };
        }
        self.asking.publish(store, now)?;
        let trusted = self.trusted(ledger);
        held.retain(|held| trusted.contains(held.manifest.signed.header.seat));

        let running = is_current && chain.state == State::Running && self.stop.is_none();
        let only_urgent = running && !ledger.needs_every_check();
        let signed = held.iter().any(|held| held.manifest.signed.header.seat == self.seat);
        let is_due = running
            && !signed
            && self.may_release(ledger, chain)
            && self.may_sign(ledger, chain, published)?;
        if is_due
            && (only_urgent || self.check_one(ledger, store, false)? == Job::Drained)
            && let Some(vetted) = self.compose(ledger, store, chain, now, rng)?
        {
            self.keep(vetted);
            return Ok(Turn::Worked);
        }
        if self.vet_one(ledger, store, &held)? {
            return Ok(Turn::Worked);
        }
        let is_vetted = |held: &Held| held.complete && self.has_vetted(&held.manifest);
        let is_whole = held.len() == ledger.attempt().seated.len() && held.iter().all(is_vetted);
        Ok(match self.check_one(ledger, store, only_urgent)? {
            Job::Drained if is_whole && self.stop.is_none() => {
                self.advance(ledger, store, is_current)?;
                Turn::Worked
            }
            // The step waits for others, so there is time for what was put off.
            Job::Drained if only_urgent => match self.check_one(ledger, store, false)? {
                Job::Leased(..) => Turn::Worked,
                _ => Turn::Idle,
            },
            // The queue may have emptied since the attempt to sign.
            Job::Drained if is_due => Turn::Worked,
            Job::Drained => Turn::Idle,
            Job::Elsewhere => Turn::Elsewhere,
            Job::Leased(..) | Job::Failed(_) => Turn::Worked,
        })
    }

    /// One honest share is enough for a quorum's other members to decrypt. So none goes out until the
    /// chain has bound every attempt to these very inputs: the difference of two sets is somebody's value.
    fn may_release(&self, ledger: &Ledger, chain: &ChainView) -> bool {
        let is_pinned = chain.pin().is_some_and(|pin| Some(pin.hash) == ledger.inputs_hash());
        !self.survey.has_quorum() || ledger.task().record_kind() != Some(Kind::Share) || is_pinned
    }

    fn advance(
        &mut self,
        ledger: &mut Ledger,
        store: &mut dyn Store,
        is_current: bool,
    ) -> Result<(), Interrupt> {
        if let Some(collection) = ledger.task().collection() {
            store.close_inbox(collection.round.number.saturating_sub(1))?;
        }
        let batches = std::mem::take(&mut self.vetted).into_values().collect();
        ledger.advance(batches).map_err(|_| Interrupt::Stop(self.seat, Cause::Impossible))?;
        self.begin_step();
        if is_current {
            self.ask(ledger);
        }
        Ok(())
    }
}
