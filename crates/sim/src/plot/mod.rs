//! A quorum committee's survey, against an adversary that controls up to t − 1 of its workers.
//!
//! Time passes in blocks. Honest workers see the chain some blocks late, their transactions take some
//! more, and they crash now and then. Within a block they do all that they can.

mod conspirator;

use std::collections::{BTreeSet, VecDeque};

use blindrank_protocol::{B256, ChainView, Errand, Mode, SeatSet, State, StepKind};
use rand::rngs::ChaCha20Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use self::conspirator::Conspirator;
use crate::committee::Committee;
use crate::simulation::{Setup, Simulation};

const BLOCK: u64 = 12;
/// The least that a worker's policy takes by default.
const RESPONSE_WINDOW: u64 = 1800;
const SEARCH_WINDOW: u64 = 4 * 3600;
const MOST_LAG: usize = 4;
const MOST_BLOCKS_TO_MINE: u64 = 10;
const LONGEST_CRASH: u64 = 10 * BLOCK;

enum Transaction {
    Errand(Errand),
    Reports,
}

/// An honest worker's circumstances.
struct Juror {
    seat: u8,
    lag: usize,
    /// Its one transaction under way, and when that is mined.
    pending: Option<(u64, Transaction)>,
    reported: usize,
    back_at: Option<u64>,
}

/// What one schedule came to.
#[derive(Debug)]
#[non_exhaustive]
pub struct Aftermath {
    /// The workers that the adversary did not control.
    pub honest: SeatSet,
    /// The exact results that it may have. One value reaches only the adversary, and so may be left out.
    pub exact: [(u32, Vec<String>); 2],
    /// Every set of inputs that an honest worker released a share over, by its hash.
    pub opened_over: BTreeSet<B256>,
}

/// One seeded schedule.
pub struct Plot<'a> {
    sim: Simulation<'a>,
    rng: ChaCha20Rng,
    jurors: Vec<Juror>,
    conspirators: Vec<Conspirator>,
    values: Vec<u64>,
    /// The newest first.
    blocks: VecDeque<ChainView>,
}

impl<'a> Plot<'a> {
    /// The seed picks the survey, the corrupt workers, and all that they do.
    pub fn new(committee: &'a Committee, seed: u64) -> Plot<'a> {
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        let span = *[1, 1, 3].choose(&mut rng).expect("not empty");
        let values: Vec<_> = (0..3).map(|_| rng.random_range(0..=span)).collect();
        let mut setup = Setup::new(span, &values);
        setup.spec.mode = *[Mode::Interactive, Mode::NonInteractive, Mode::Shuffled]
            .choose(&mut rng)
            .expect("not empty");
        (setup.rules.response_window, setup.rules.deadline) = (RESPONSE_WINDOW, SEARCH_WINDOW);
        let mut sim = Simulation::new(committee, &setup);

        let mut seats: Vec<_> = sim.survey.seats().collect();
        seats.shuffle(&mut rng);
        // Mostly few enough for the others to be a quorum.
        let (threshold, workers) = (committee.key.threshold(), seats.len());
        let most = if rng.random_ratio(2, 3) { workers - threshold } else { threshold - 1 };
        let honest = seats.split_off(rng.random_range(1..=most));
        sim.members[0].reaches = vec![seats[0]];
        let gang: SeatSet = seats.iter().copied().collect();
        let conspirators =
            seats.iter().map(|seat| Conspirator::new(*seat, gang, &mut rng)).collect();
        let juror = |seat: u8| {
            sim.stations[usize::from(seat)].can_report = rng.random_ratio(3, 4);
            Juror {
                seat,
                lag: rng.random_range(0..MOST_LAG),
                pending: None,
                reported: 0,
                back_at: None,
            }
        };
        let jurors = honest.into_iter().map(juror).collect();
        Plot { sim, rng, jurors, conspirators, values, blocks: VecDeque::new() }
    }

    /// Lets everyone work and fetch, in an order of the seed's, until nobody can or the block is over.
    fn work(&mut self) -> bool {
        let (mut seats, mut has_moved): (Vec<_>, _) = (self.sim.survey.seats().collect(), false);
        for _ in 0..self.rng.random_range(12..60) {
            seats.shuffle(&mut self.rng);
            let mut moved = false;
            for &seat in &seats {
                seats.iter().for_each(|peer| moved |= self.sim.pull(seat, *peer));
                moved |= self.sim.work(seat);
                moved |= self.sim.deliver(seat, 0..self.values.len(), true);
                if let Some(conspirator) = self.conspirators.iter_mut().find(|c| c.seat == seat) {
                    conspirator.react(&mut self.sim, &mut self.rng);
                }
            }
            if !moved {
                break;
            }
            has_moved = true;
        }
        has_moved
    }

    fn tend(&mut self, at: usize, may_crash: bool) {
        let (sim, rng, juror) = (&mut self.sim, &mut self.rng, &mut self.jurors[at]);
        let (seat, now) = (juror.seat, sim.chain.view.now);
        let seen = self.blocks.get(juror.lag).or(self.blocks.back());
        sim.stations[usize::from(seat)].lagging_view = seen.cloned();
        if juror.back_at.take_if(|back_at| now >= *back_at).is_some() {
            sim.restart(seat);
            juror.reported = 0;
        } else if may_crash && juror.back_at.is_none() && rng.random_ratio(1, 30) {
            sim.kill(seat);
            juror.back_at = Some(now + rng.random_range(0..LONGEST_CRASH));
        }
        match juror.pending.take_if(|(mined_at, _)| now >= *mined_at) {
            Some((_, Transaction::Errand(errand))) => sim.send(seat, errand),
            Some((_, Transaction::Reports)) => sim.report(seat),
            None => {}
        }
        let errand = sim.errands(seat).into_iter().next().map(Transaction::Errand);
        if juror.pending.is_none() {
            let station = &sim.stations[usize::from(seat)];
            let found = if station.can_report { station.progress.evidence.len() } else { 0 };
            let reports = || {
                (std::mem::replace(&mut juror.reported, found) < found)
                    .then_some(Transaction::Reports)
            };
            let mined_at = now + BLOCK * rng.random_range(1..=MOST_BLOCKS_TO_MINE);
            juror.pending = errand.or_else(reports).map(|transaction| (mined_at, transaction));
        }
    }

    /// Runs until the survey has ended, and every demand and report has had its time.
    pub fn run(mut self) -> (Simulation<'a>, Aftermath) {
        self.sim.close();
        let mut blocks_since_the_end = 0;
        while blocks_since_the_end < 3 * MOST_BLOCKS_TO_MINE {
            self.blocks.push_front(self.sim.chain.view.clone());
            self.blocks.truncate(MOST_LAG);
            let has_moved = self.work();
            (0..self.jurors.len()).for_each(|at| self.tend(at, has_moved));
            for conspirator in &mut self.conspirators {
                conspirator.transact(&mut self.sim, &mut self.rng);
            }
            let view = &self.sim.chain.view;
            let is_demanded = self.jurors.iter().any(|juror| view.demand_on(juror.seat).is_some());
            blocks_since_the_end += u64::from(view.state != State::Running && !is_demanded);
            self.sim.chain.pass(BLOCK);
        }
        let results =
            |values: &[u64]| (values.len() as u32, self.sim.survey.spec().plain_results(values));
        let aftermath = Aftermath {
            honest: self.jurors.iter().map(|juror| juror.seat).collect(),
            exact: [results(&self.values), results(&self.values[1..])],
            opened_over: self
                .jurors
                .iter()
                .flat_map(|juror| self.sim.opened_over(juror.seat))
                .collect(),
        };
        (self.sim, aftermath)
    }
}

impl Simulation<'_> {
    /// For each of a worker's batches of shares, the hash of the inputs that it had last signed for.
    pub fn opened_over(&self, seat: u8) -> Vec<B256> {
        let held = self.stations[usize::from(seat)].store.batches.values();
        let (mut inputs, mut opened_over) = (B256::ZERO, Vec::new());
        for header in
            held.map(|held| held.manifest.signed.header).filter(|header| header.seat == seat)
        {
            if header.kind == StepKind::Pin as u8 {
                inputs = header.root;
            } else if [StepKind::Coins as u8, StepKind::Shares as u8].contains(&header.kind) {
                opened_over.push(inputs);
            }
        }
        opened_over
    }
}
