//! Crashes, lost stores and bad networks.

use blindrank_protocol::{Cause, Mode};
use blindrank_sim::{Committee, Faults, MemoryStore, Setup, Simulation};

use crate::{MODES, setup};

/// `BLINDRANK_SCHEDULES` runs more.
const SCHEDULES: u64 = 120;

fn assert_exact_and_signed_once(sim: &Simulation<'_>, median: &str, case: u64) {
    let outcome = sim
        .chain
        .view
        .outcome
        .as_ref()
        .unwrap_or_else(|| panic!("case {case}: no result; halts {:?}", sim.chain.halts));
    assert_eq!((&outcome.values[0][..], outcome.absentees.len()), (median, 0), "case {case}");
    assert!(
        sim.chain.slashes.is_empty() && sim.shown.values().all(|headers| headers.len() == 1),
        "case {case}"
    );
}

#[test]
fn any_schedule_of_crashes_and_lost_messages_ends_with_the_exact_result() {
    let schedules =
        std::env::var("BLINDRANK_SCHEDULES").map_or(SCHEDULES, |count| count.parse().unwrap());
    let mut faults = Faults::default();
    for seed in 0..schedules {
        let mut setup = Setup::new(6, &[1, 6, 4, 3]);
        setup.spec.mode = if seed % 10 < 8 { MODES[seed as usize % 2] } else { Mode::Shuffled };
        let mut sim = Simulation::new(
            if seed % 10 < 2 { Committee::paillier() } else { Committee::elgamal() },
            &setup,
        );
        sim.run_with_faults(seed, &mut faults);
        assert_exact_and_signed_once(&sim, "3.5", seed);
    }
    println!("{schedules} schedules: {faults:?}");
    assert!(faults.worker_kills as u64 > 3 * schedules && faults.lost_receipts as u64 > schedules);
}

#[test]
fn a_worker_with_a_lost_or_restored_store_signs_no_step_anew() {
    for (case, step) in (0..12).zip((1..7).cycle()) {
        let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::NonInteractive));
        sim.run_until(|sim| sim.stations[0].progress.step == step - 1);
        let backup = if case < 6 { sim.stations[0].store.clone() } else { MemoryStore::default() };
        assert!(sim.run_until(|sim| sim.shown.contains_key(&(step + 1, 0))));
        sim.stations[0].store = backup;
        sim.restart(0);
        sim.run();
        assert_exact_and_signed_once(&sim, "7", case);
    }
}

#[test]
fn a_worker_halts_rather_than_sign_again_what_only_the_chain_or_its_note_remembers() {
    for on_chain in [true, false] {
        let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
        assert!(sim.run_until(|sim| sim.stations[0].store.batches.contains_key(&(2, 0))));
        // No peer shows the header, as if they all lied.
        let forgotten = sim.stations[0].store.batches.remove(&(2, 0)).unwrap();
        if on_chain {
            sim.chain.commit(&forgotten.manifest.signed);
            sim.stations[0].store.last_published = None;
        }
        sim.restart(0);
        sim.run();
        assert_eq!(sim.stations[0].progress.stop.as_ref().unwrap().cause, Cause::LostBatch);
        assert!(
            sim.chain.slashes.is_empty() && !sim.stations[0].store.batches.contains_key(&(2, 0))
        );
    }
}
