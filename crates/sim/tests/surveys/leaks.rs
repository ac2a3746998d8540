//! Promise 2 under `split`: how much a worker and its accomplice can have opened over forged records.

use blindrank_crypto::{Ciphertext, Head, Kind};
use blindrank_protocol::{Contributor, JobId, Mode, Round, StepKind, Store};
use blindrank_sim::{Committee, Setup, Simulation};

use crate::cheats::{collude, collude_at, spoil};
use crate::{CHEAT, ask, setup};

/// Gives the honest workers more to cross-check than their idle moments get through, as a cheat can
/// by putting its forgery behind many valid pages.
pub(crate) fn keep_busy(sim: &mut Simulation<'_>) {
    for station in &mut sim.stations[..usize::from(CHEAT)] {
        for page in 1000..2000 {
            station.store.queue(JobId { step: 0, seat: 0, page }, false, &[]).unwrap();
        }
    }
}

/// How many shares seat 0 has released in each step of this kind.
fn released(sim: &Simulation<'_>, kind: StepKind) -> Vec<u32> {
    let headers = sim.stations[0].store.batches.values().map(|held| held.manifest.signed.header);
    let own = headers.filter(|header| header.seat == 0 && header.kind == kind as u8);
    own.map(|header| header.count).collect()
}

/// The first sign of somebody's value in another survey under the same key.
fn victims_sign(committee: &Committee) -> Ciphertext {
    let other = Simulation::new(committee, &Setup::new(1000, &[700]));
    let victim: &Contributor = &other.members[0].contributor;
    let records = Round::inputs(other.survey.clone()).records(&victim.input(0).unwrap()).unwrap();
    committee.key.element_at(records[0].fresh(), 0).unwrap()
}

#[test]
fn no_coin_is_opened_over_a_ciphertext_taken_from_another_survey() {
    for committee in Committee::each() {
        let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
        let head = Head { kind: Kind::Sign, author: [0; 20], index: 0, level: 0, path: 0 };
        let stolen = committee.key.rebuild(head, &[&victims_sign(committee)], &[]);
        let width = committee.key.ciphertext_len();
        collude_at(&mut sim, 1, |fresh| fresh[..width].copy_from_slice(&stolen.as_ref()[34..]));
        keep_busy(&mut sim);
        sim.run();
        assert_eq!(released(&sim, StepKind::Coins), [0; 0]);
        assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
    }
}

#[test]
fn no_power_sum_is_opened_over_an_unchecked_record() {
    let mut setup = setup(Mode::Interactive);
    ask(&mut setup.spec, "mean");
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    collude(&mut sim, spoil);
    keep_busy(&mut sim);
    sim.run();
    assert_eq!(released(&sim, StepKind::Shares), [0; 0]);
    assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
}

/// A survey in which the cheat vouches for one false proof, by a contributor that goes on voting.
fn with_a_false_proof(setup: &Setup) -> Simulation<'static> {
    let mut sim = Simulation::new(Committee::elgamal(), setup);
    let author = collude(&mut sim, spoil);
    sim.enrol(Contributor::new(sim.survey.clone(), author, &[0; 32], vec![7]).unwrap());
    sim.members.last_mut().unwrap().joins_at = 1;
    keep_busy(&mut sim);
    sim.run();
    assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
    sim
}

#[test]
fn a_step_that_opens_more_than_two_counts_waits_for_the_checks() {
    let mut setup = Setup::new(63, &[0, 9, 18, 27, 36, 45, 54, 63]);
    ask(&mut setup.spec, "min,p25,p75,max");
    assert_eq!(released(&with_a_false_proof(&setup), StepKind::Shares), [1, 2]);
}

#[test]
fn a_long_search_opens_no_more_than_its_budget_of_counts_unchecked() {
    let top = (1 << 36) - 1;
    let mut setup = Setup::new(top, &[]);
    setup.datasets = vec![vec![0; 8], vec![top; 8]];
    ask(&mut setup.spec, "min,max");
    // The root's count takes five bits and each later one four: 5 + 62 · 4 of the 256.
    let released = released(&with_a_false_proof(&setup), StepKind::Shares);
    assert_eq!(released.iter().sum::<u32>(), 1 + 62);
}

#[test]
fn a_worker_that_waits_for_others_cross_checks_meanwhile() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    collude(&mut sim, spoil);
    assert!(sim.run_until(|sim| {
        sim.stations[0].store.batches.get(&(0, CHEAT)).is_some_and(|held| held.complete)
    }));
    // Nobody else moves from here on, so no step can call for the check.
    while sim.work(0) {}
    assert_eq!(sim.stations[0].progress.stop.as_ref().map(|stop| stop.blamed), Some(CHEAT));
}
