//! One survey, and the moves that take it forward.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_protocol::{
    Address, Auditor, B256, Contributor, Domain, Errand, Guard, Header, Identity, Manifest,
    Message, Outcome, Progress, Rules, Spec, State, Stock, Survey, Worker, admit,
};
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

use crate::chain::Chain;
use crate::committee::Committee;
use crate::parties::{Member, Station};

/// Messages are checked in groups of this many, as a busy daemon's are.
const GROUP: usize = 128;
/// Seconds that pass whenever nobody can move.
const IDLE: u64 = 5;

/// What to simulate.
pub struct Setup {
    /// What is computed.
    pub spec: Spec,
    /// The terms.
    pub rules: Rules,
    /// Each contributor's scaled values.
    pub datasets: Vec<Vec<u64>>,
    /// Those values' places in the list of groups, if the survey has one.
    pub groups: Vec<Vec<u8>>,
}

impl Setup {
    /// The median of values in `0..=span`, one from each contributor, with deposits.
    pub fn new(span: u64, values: &[u64]) -> Setup {
        let mut rules = Rules::default();
        (rules.min_values, rules.max_values, rules.needs_deposit) =
            (1, values.len().max(100) as u32, true);
        (rules.round_window, rules.response_window, rules.deadline) = (60, 600, u64::MAX);
        let spec = Spec::new(format!("0..{span}").parse().expect("a span above 0"), 0);
        let datasets = values.iter().map(|value| vec![*value]).collect();
        Setup { spec, rules, datasets, groups: Vec::new() }
    }
}

/// A survey under way.
pub struct Simulation<'a> {
    /// Its committee.
    pub committee: &'a Committee,
    /// Its facts.
    pub survey: Arc<Survey>,
    /// The contract.
    pub chain: Chain,
    /// The workers, in seat order.
    pub stations: Vec<Station>,
    /// The contributors, in the order of their deposits.
    pub members: Vec<Member>,
    /// Every header that has left a worker, by step and seat.
    pub shown: BTreeMap<(u32, u8), Vec<Header>>,
}

impl<'a> Simulation<'a> {
    /// A survey that has started, with every deposit paid and nothing sent.
    pub fn new(committee: &'a Committee, setup: &Setup) -> Simulation<'a> {
        let (domain, workers) = (
            Domain::new(1, Address::repeat_byte(2)),
            committee.identities.iter().map(Identity::address).collect(),
        );
        let survey = Survey::new(
            domain,
            B256::repeat_byte(3),
            workers,
            committee.key.clone(),
            setup.spec.clone(),
            setup.rules.clone(),
        );
        let survey = Arc::new(survey.expect("a valid survey"));
        let (mut chain, rng) = (Chain::new(survey.clone()), &mut ChaCha20Rng::seed_from_u64(2));
        let mut members = Vec::new();
        for (index, values) in (0..).zip(&setup.datasets) {
            let contributor = Contributor::in_groups(
                survey.clone(),
                Identity::random(rng),
                &rng.random(),
                values.clone(),
                setup.groups.get(index as usize).cloned().unwrap_or_default(),
            )
            .expect("values in range");
            Arc::make_mut(&mut chain.view.roster)
                .deposits
                .insert(contributor.identity().address(), index);
            members.push(Member::new(contributor, survey.seats().collect()));
        }
        let station = |seat: u8| Station {
            store: Default::default(),
            progress: Progress::default(),
            stock: Arc::new(Stock::new(committee.key.clone())),
            rng: ChaCha20Rng::seed_from_u64(100 + u64::from(seat)),
            lagging_view: None,
            facade: Default::default(),
            serves_pages: true,
            has_gas: true,
            can_report: true,
            spent: Default::default(),
            checking: Duration::ZERO,
            process: None,
        };
        let stations = survey.seats().map(station).collect();
        let mut simulation =
            Simulation { committee, survey, chain, stations, members, shown: BTreeMap::new() };
        simulation.survey.seats().for_each(|seat| simulation.restart(seat));
        simulation
    }

    /// Adds a contributor whose deposit is paid already.
    pub fn enrol(&mut self, contributor: Contributor) {
        self.members.push(Member::new(contributor, self.survey.seats().collect()));
    }

    /// Starts a new process on a worker's store, in place of any that ran.
    pub fn restart(&mut self, seat: u8) {
        let (at, survey) = (usize::from(seat), &self.survey);
        let (identity, share) =
            (self.committee.identities[at].clone(), self.committee.shares[at].clone());
        let station = &mut self.stations[at];
        let worker =
            Worker::new(survey.clone(), identity, share, station.stock.clone()).expect("a seat");
        (station.progress, station.store.fuse) = (worker.progress(), None);
        station.process = Some((worker, Guard::new(survey.clone(), seat)));
    }

    /// Ends a worker's process.
    pub fn kill(&mut self, seat: u8) {
        self.stations[usize::from(seat)].process = None;
    }

    /// Lets a worker do one piece of work. It dies if its store fails.
    pub fn work(&mut self, seat: u8) -> bool {
        let (station, started) = (&mut self.stations[usize::from(seat)], Instant::now());
        let Some((worker, _)) = &mut station.process else { return false };
        let worked = worker.work(
            &mut station.store,
            station.lagging_view.as_ref().unwrap_or(&self.chain.view),
            Duration::from_secs(self.chain.view.now),
            &mut station.rng,
        );
        station.spent[station.progress.kind as usize] += started.elapsed();
        match worked {
            Ok(_) => station.progress = worker.progress(),
            Err(_) => station.process = None,
        }
        worked.unwrap_or(true)
    }

    /// Lets `seat` fetch from `peer` what the daemon would. Returns whether it got anything.
    pub fn pull(&mut self, seat: u8, peer: u8) -> bool {
        let Ok([station, source]) = self.stations.get_disjoint_mut([seat, peer].map(usize::from))
        else {
            return false;
        };
        let (Some((worker, _)), Some(_)) = (&mut station.process, &source.process) else {
            return false;
        };
        let (step, store) = (station.progress.step, &mut station.store);
        if !station.progress.sources.contains(peer) || source.facade.shuns.contains(seat) {
            return false;
        }
        let summary = |store: &crate::MemoryStore| {
            (
                store.batches.len(),
                store.held(step).filter(|held| held.complete).count(),
                store.conflicts.len(),
            )
        };
        let before = summary(store);
        let listing =
            source.facade.dress(peer, seat, source.store.listing(step, self.survey.has_quorum()));
        let manifests: Vec<_> = listing.iter().map(|listed| listed.manifest.clone()).collect();
        for header in manifests.iter().map(|manifest| manifest.signed.header) {
            let shown = self.shown.entry((header.step, header.seat)).or_default();
            shown.extend((!shown.contains(&header)).then_some(header));
        }
        let held: Vec<_> = store.held(step).cloned().collect();
        station
            .progress
            .news(&self.survey, &held, &manifests)
            .iter()
            .for_each(|new| store.learn(new));
        for (_, held) in store.batches.range_mut((step, 0)..=(step, u8::MAX)) {
            let is_offered =
                listing.iter().any(|listed| listed.complete && listed.manifest == held.manifest);
            if held.complete || !is_offered || !source.serves_pages {
                continue;
            }
            let pages = held
                .manifest
                .pages
                .iter()
                .map(|hash| Some((*hash, source.store.pages.get(hash)?.clone())));
            if let Some(pages) = pages.collect::<Option<Vec<_>>>() {
                store.pages.extend(pages);
                held.complete = true;
            }
        }
        worker.heard(peer, step);
        let was_unheard = station.progress.unheard.contains(&peer);
        station.progress = worker.progress();
        was_unheard || summary(store) != before
    }

    /// Hands messages to a worker, and returns for each whether it gave a receipt.
    pub fn submit(&mut self, seat: u8, messages: &[Message]) -> Vec<bool> {
        let (station, started) = (&mut self.stations[usize::from(seat)], Instant::now());
        let round = station.progress.round.clone().filter(|round| {
            station.process.is_some() && Some(round.number()) > station.store.closed_round
        });
        let Some(round) = round else { return vec![false; messages.len()] };
        let verdicts =
            messages.chunks(GROUP).flat_map(|group| admit(&round, seat, group)).zip(messages);
        let stored = verdicts.map(|(verdict, message)| {
            verdict.is_ok_and(|entry| {
                station
                    .store
                    .inbox
                    .entry((round.number(), entry.id))
                    .or_insert((entry, message.to_bytes()))
                    .0
                    .hash
                    == entry.hash
            })
        });
        let receipts = stored.collect();
        station.checking += started.elapsed();
        station.spent[station.progress.kind as usize] += started.elapsed();
        receipts
    }

    /// Has these contributors answer what `seat` is asking. If its receipts are lost, they will send again.
    pub fn deliver(
        &mut self,
        seat: u8,
        members: std::ops::Range<usize>,
        receipts_arrive: bool,
    ) -> bool {
        let station = &self.stations[usize::from(seat)];
        let (Some(round), Some(_)) =
            (station.progress.round.as_ref().map(|round| round.number()), &station.process)
        else {
            return false;
        };
        let question = station.progress.question.clone().filter(|_| round > 0);
        let mut messages = Vec::new();
        for member in self.members[members].iter_mut().filter(|member| {
            (member.joins_at..member.quits_at).contains(&round) && member.reaches.contains(&seat)
        }) {
            if member.next_round.get(&seat).is_none_or(|next| *next <= round) {
                messages.extend(member.messages(question.as_ref()));
                member.next_round.insert(seat, round + u32::from(receipts_arrive));
            }
        }
        !self.submit(seat, &messages).is_empty()
    }

    /// The transactions that a worker owes, but for its reports.
    pub fn errands(&mut self, seat: u8) -> Vec<Errand> {
        let station = &mut self.stations[usize::from(seat)];
        let Some((_, guard)) = station.process.as_mut().filter(|_| station.has_gas) else {
            return Vec::new();
        };
        let view = station.lagging_view.as_ref().unwrap_or(&self.chain.view);
        let defence = guard.defence(&station.progress, view);
        defence.into_iter().chain(guard.errands(&station.progress, view)).collect()
    }

    /// Mines one of them.
    pub fn send(&mut self, seat: u8, errand: Errand) {
        let batches = &self.stations[usize::from(seat)].store.batches;
        self.chain.perform(seat, errand, |step| Some(batches.get(&(step, seat))?.manifest.signed));
    }

    /// Brings all the evidence that a worker has.
    pub fn report(&mut self, seat: u8) {
        let station = &self.stations[usize::from(seat)];
        if station.has_gas && station.process.is_some() {
            station.progress.evidence.iter().for_each(|evidence| self.chain.report(evidence));
        }
    }

    /// Sends the transactions that a worker owes.
    pub fn guard(&mut self, seat: u8) {
        self.errands(seat).into_iter().for_each(|errand| self.send(seat, errand));
        if self.stations[usize::from(seat)].can_report {
            self.report(seat);
        }
    }

    /// Delivers every input, and closes the inputs.
    pub fn close(&mut self) {
        if !self.chain.view.closed() {
            for seat in self.survey.seats() {
                self.deliver(seat, 0..self.members.len(), true);
            }
            self.chain.view.closes_at = self.chain.view.now;
        }
    }

    /// Runs a fair schedule until `stop` holds, right after some worker's piece of work; or else
    /// until the survey has ended and nobody has more to do. Returns whether `stop` held.
    pub fn run_until(&mut self, stop: impl Fn(&Simulation<'_>) -> bool) -> bool {
        self.close();
        loop {
            let mut moved = false;
            for seat in self.survey.seats() {
                self.survey.seats().for_each(|peer| moved |= self.pull(seat, peer));
                moved |= self.work(seat);
                if stop(self) {
                    return true;
                }
                moved |= self.deliver(seat, 0..self.members.len(), true);
                let course = |chain: &Chain| (chain.view.state, chain.attempt(), chain.view.pin());
                let before = course(&self.chain);
                self.guard(seat);
                moved |= course(&self.chain) != before;
            }
            if !moved {
                let view = &self.chain.view;
                if view.state != State::Running
                    && view.seats.iter().all(|seat| seat.demand.is_none())
                {
                    return false;
                }
                assert!(view.now < 1_000_000, "the survey is stuck");
                self.chain.pass(IDLE);
            }
        }
    }

    /// Runs to the end, and returns the result that all signed, if there is one.
    pub fn run(&mut self) -> Option<Outcome> {
        self.run_until(|_| false);
        self.chain.view.outcome.clone()
    }

    /// An auditor that has replayed what `seat` holds, up to `step`.
    pub fn audit(&self, seat: u8, step: u32) -> Auditor {
        let mut auditor = Auditor::following(self.survey.clone(), &self.chain.view);
        self.replay(&mut auditor, seat, step);
        auditor
    }

    /// Takes an auditor on through what `seat` holds, up to `step`.
    pub fn replay(&self, auditor: &mut Auditor, seat: u8, step: u32) {
        let store = &self.stations[usize::from(seat)].store;
        while auditor.ledger().step() < step {
            let manifests: Vec<Manifest> =
                store.held(auditor.ledger().step()).map(|held| held.manifest.clone()).collect();
            for manifest in &manifests {
                auditor.examine(manifest, |hash| store.pages.get(hash).cloned());
            }
            if !auditor.advance() && !auditor.next_attempt(&self.chain.view) {
                break;
            }
        }
    }
}
