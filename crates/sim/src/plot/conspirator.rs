//! A corrupt worker. A real one runs underneath, so that it always has a valid batch to show, hide or spoil.

use blindrank_protocol::{Duty, Errand, SeatSet};
use rand::RngExt;
use rand::rngs::ChaCha20Rng;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::RESPONSE_WINDOW;
use crate::forgery::Forgery;
use crate::simulation::Simulation;

pub(super) struct Conspirator {
    pub(super) seat: u8,
    gang: SeatSet,
    /// One in this many of its batches is the occasion for a misdeed.
    restraint: u32,
    /// How late it shows each batch.
    dawdles: u64,
    /// Whether it objects to every honest worker, and demands every step of them.
    objects: bool,
    demands: bool,
    /// Whether it does its share of the transactions, and answers demands.
    transacts: bool,
    last_step: Option<u32>,
    shows_at: u64,
    resigns_at: Option<u64>,
}

fn some_seats(rng: &mut ChaCha20Rng) -> SeatSet {
    SeatSet::from_bits(if rng.random() { u16::MAX } else { rng.random() })
}

impl Conspirator {
    pub(super) fn new(seat: u8, gang: SeatSet, rng: &mut ChaCha20Rng) -> Conspirator {
        Conspirator {
            seat,
            gang,
            restraint: rng.random_range(2..8),
            dawdles: if rng.random_ratio(1, 4) {
                rng.random_range(0..RESPONSE_WINDOW / 2)
            } else {
                0
            },
            objects: rng.random_ratio(3, 4),
            demands: rng.random(),
            transacts: rng.random(),
            last_step: None,
            shows_at: 0,
            resigns_at: None,
        }
    }

    /// Decides what to do with a batch that its worker has just signed, before anyone has seen it.
    pub(super) fn react(&mut self, sim: &mut Simulation<'_>, rng: &mut ChaCha20Rng) {
        let (at, now) = (usize::from(self.seat), sim.chain.view.now);
        let signed = sim.stations[at].store.last_published;
        let Some(step) =
            signed.filter(|_| std::mem::replace(&mut self.last_step, signed) != signed)
        else {
            return;
        };
        self.show_at(sim, step, now + self.dawdles);
        if !rng.random_ratio(1, self.restraint) {
            return;
        }
        let forgery = *Forgery::ALL.choose(rng).expect("not empty");
        match rng.random_range(0..10) {
            0 => self.show_at(sim, step, u64::MAX),
            1 => self.show_at(sim, step, now + rng.random_range(0..RESPONSE_WINDOW)),
            2 => sim.stations[at].facade.shuns = some_seats(rng),
            3 => sim.stations[at].serves_pages = false,
            4 => self.resigns_at = Some(now + rng.random_range(0..200)),
            5 => self.contradict_itself(sim, forgery, rng),
            _ => {
                let forged = sim.forge(self.seat, step, forgery);
                let viewers = some_seats(rng).without(self.gang.iter());
                sim.stations[at].facade.forgeries.insert(step, (forged, viewers));
                self.resigns_at = rng.random_ratio(1, 4).then(|| now + rng.random_range(0..50));
            }
        }
    }

    fn show_at(&mut self, sim: &mut Simulation<'_>, step: u32, time: u64) {
        self.shows_at = time;
        sim.stations[usize::from(self.seat)].facade.hides_from =
            (time > sim.chain.view.now).then_some(step);
    }

    /// Signs some earlier step again, for the chain or for a few peers.
    fn contradict_itself(&self, sim: &mut Simulation<'_>, forgery: Forgery, rng: &mut ChaCha20Rng) {
        let batches = sim.stations[usize::from(self.seat)].store.batches.iter();
        let own = batches.filter(|((_, seat), _)| *seat == self.seat).choose(rng);
        let Some((step, real)) = own.map(|((step, _), held)| (*step, held.manifest.signed)) else {
            return;
        };
        let forged = sim.forge(self.seat, step, forgery).signed;
        if rng.random() {
            sim.chain.commit(&forged);
        } else {
            let viewers = some_seats(rng).without(self.gang.iter());
            sim.stations[usize::from(self.seat)]
                .facade
                .asides
                .extend([(real, viewers), (forged, viewers)]);
        }
    }

    /// Its transactions are mined at once, and it sees the chain with no delay.
    pub(super) fn transact(&mut self, sim: &mut Simulation<'_>, rng: &mut ChaCha20Rng) {
        let (at, now) = (usize::from(self.seat), sim.chain.view.now);
        if now >= self.shows_at {
            sim.stations[at].facade.hides_from = None;
        }
        if self.resigns_at.take_if(|time| now >= *time).is_some() {
            sim.chain.halt(self.seat, self.seat);
        }
        for errand in sim.errands(self.seat) {
            let harms_the_gang = match &errand {
                Errand::Object { seats, .. } => self.gang.iter().any(|seat| seats.contains(seat)),
                Errand::Duty(Duty::Demand { seat, .. }) => self.gang.contains(*seat),
                _ => false,
            };
            if self.transacts && !harms_the_gang {
                sim.send(self.seat, errand);
            }
        }
        let attempt = sim.chain.attempt();
        let honest = attempt.seated.without(self.gang.iter());
        let seating = sim.chain.view.seating.as_ref();
        if self.objects
            && seating.and_then(|seating| seating.objection_of(self.seat)) != Some(honest)
        {
            sim.chain.object(self.seat, attempt.number, honest);
        }
        if self.demands && rng.random_ratio(1, 3) {
            let previous = sim.stations[at].progress.history.last().cloned().unwrap_or_default();
            honest.iter().for_each(|seat| sim.chain.demand(seat, &previous));
        }
    }
}
