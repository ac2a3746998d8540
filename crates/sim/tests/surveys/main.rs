//! Whole surveys, simulated. Tests that loop over `Committee::each` run for both suites.

#![allow(clippy::unwrap_used, reason = "tests")]

mod admission;
mod cheats;
mod crashes;
mod evidence;
mod intake;
mod leaks;
mod plots;
mod privacy;
mod quorums;
mod results;
mod shuffle_limits;
mod shuffles;
mod siege;
mod vetting;

use blindrank_protocol::{
    Held, Identity, Manifest, Mode, PartId, SignedHeader, Spec, Statistic, StepKind,
};
use blindrank_sim::{Setup, Simulation};

const MODES: [Mode; 2] = [Mode::Interactive, Mode::NonInteractive];
const VALUES: [u64; 7] = [3, 12, 7, 7, 0, 9, 5];
/// The seat that misbehaves.
const CHEAT: u8 = 2;

fn setup(mode: Mode) -> Setup {
    let mut setup = Setup::new(12, &VALUES);
    setup.spec.mode = mode;
    setup
}

fn ask(spec: &mut Spec, stats: &str) {
    spec.stats = Statistic::parse_list(stats).unwrap();
}

/// Runs until the cheat has signed a step of this kind that nobody has fetched, and returns that step.
fn until_signed(sim: &mut Simulation<'_>, kind: StepKind) -> u32 {
    let signed = |sim: &Simulation<'_>| {
        let mut own = sim.stations[usize::from(CHEAT)]
            .store
            .batches
            .values()
            .map(|held| held.manifest.signed.header);
        own.find(|header| header.seat == CHEAT && header.kind == kind as u8)
            .map(|header| header.step)
    };
    assert!(sim.run_until(|sim| signed(sim).is_some()));
    signed(sim).unwrap()
}

/// The cheat's pages for a step, and its header.
fn own_batch(sim: &Simulation<'_>, step: u32) -> (Vec<Vec<u8>>, SignedHeader) {
    let store = &sim.stations[usize::from(CHEAT)].store;
    let manifest = &store.batches[&(step, CHEAT)].manifest;
    (manifest.pages.iter().map(|hash| store.pages[hash].clone()).collect(), manifest.signed)
}

/// The cheat's signature on any header and pages.
fn sign(
    sim: &Simulation<'_>,
    mut header: blindrank_protocol::Header,
    pages: &[Vec<u8>],
) -> Manifest {
    let pages: Vec<_> = pages.iter().map(|page| Manifest::page_hash(page)).collect();
    header.body =
        blindrank_crypto::keccak(&pages.iter().map(|hash| hash.as_slice()).collect::<Vec<_>>())
            .into();
    Manifest {
        signed: SignedHeader::new(
            header,
            sim.survey.domain(),
            &sim.committee.identities[usize::from(CHEAT)],
        ),
        pages,
    }
}

/// Replaces the cheat's batch for a step by an altered one, with the root that fits it if any does.
fn forge(sim: &mut Simulation<'_>, step: u32, alter: impl FnOnce(&mut Vec<Vec<u8>>)) -> Manifest {
    let (mut pages, signed) = own_batch(sim, step);
    alter(&mut pages);
    let header = sim.audit(CHEAT, step).ledger().header_for(CHEAT, &pages).unwrap_or(signed.header);
    let manifest = sign(sim, header, &pages);
    let station = &mut sim.stations[usize::from(CHEAT)];
    station.store.pages.extend(manifest.pages.iter().copied().zip(pages));
    station
        .store
        .batches
        .insert((step, CHEAT), Held { manifest: manifest.clone(), complete: true });
    station.has_gas = false;
    manifest
}

/// A new account whose messages the cheat is responsible for.
fn stranger_for_the_cheat(sim: &Simulation<'_>) -> Identity {
    let in_its_care = |author: &Identity| {
        sim.survey.responsible(PartId { author: author.address(), part: 0 }) == CHEAT
    };
    std::iter::repeat_with(|| Identity::random(&mut rand::rng())).find(in_its_care).unwrap()
}

/// The last step that an honest worker has signed.
fn last_honest_step(sim: &Simulation<'_>) -> u32 {
    let signed = |seat: u8| {
        sim.stations[usize::from(seat)]
            .store
            .batches
            .keys()
            .filter(move |(_, by)| *by == seat)
            .map(|(step, _)| *step)
    };
    (0..CHEAT).flat_map(signed).max().unwrap()
}
