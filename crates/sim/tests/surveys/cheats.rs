//! Promises 4 and 5: cheating costs, and honesty is safe.

use blindrank_crypto::{Head, Kind};
use blindrank_protocol::{
    Cause, Contributor, Entry, Flaw, Identity, Message, Mode, Round, State, StepKind, Verification,
};
use blindrank_sim::{Committee, Simulation};

use crate::leaks::keep_busy;
use crate::{
    CHEAT, forge, last_honest_step, own_batch, setup, stranger_for_the_cheat, until_signed,
};

/// Has the cheat vouch for an accomplice's input, whose first record `alter` changes.
pub(crate) fn collude(sim: &mut Simulation<'_>, alter: impl FnOnce(&mut [u8])) -> Identity {
    collude_at(sim, 0, alter)
}

/// The same, for the sign of any level.
pub(crate) fn collude_at(
    sim: &mut Simulation<'_>,
    level: u8,
    alter: impl FnOnce(&mut [u8]),
) -> Identity {
    let author = stranger_for_the_cheat(sim);
    let honest = Contributor::new(sim.survey.clone(), author.clone(), &[0; 32], vec![7])
        .unwrap()
        .input(0)
        .unwrap();
    let mut records = Round::inputs(sim.survey.clone()).records(&honest).unwrap();
    let mut fresh = records[usize::from(level)].fresh().to_vec();
    alter(&mut fresh);
    records[usize::from(level)] = sim.survey.key().rebuild(
        Head { kind: Kind::Sign, author: author.address().into(), index: 0, level, path: 0 },
        &[],
        &fresh,
    );
    let message = Message::new(&sim.survey, &author, 0, 1, 0, &records);
    std::sync::Arc::make_mut(&mut sim.chain.view.roster).deposits.insert(author.address(), 99);
    let entry = Entry { id: message.id(), hash: message.hash(), checked: true, responsible: true };
    sim.stations[usize::from(CHEAT)].store.inbox.insert((0, entry.id), (entry, message.to_bytes()));
    author
}

pub(crate) fn spoil(bytes: &mut [u8]) {
    *bytes.last_mut().unwrap() ^= 1;
}

pub(crate) fn honest_signed(sim: &Simulation<'_>, kind: StepKind) -> bool {
    sim.stations[..2].iter().zip(0..).any(|(station, seat)| {
        station.store.batches.values().any(|held| {
            held.manifest.signed.header.seat == seat
                && held.manifest.signed.header.kind == kind as u8
        })
    })
}

#[test]
fn a_forged_input_is_caught_before_the_result_under_split_and_before_any_opening_under_full() {
    for committee in Committee::each() {
        for verification in [Verification::Split, Verification::Full] {
            let mut setup = setup(Mode::NonInteractive);
            setup.rules.verification = verification;
            let mut sim = Simulation::new(committee, &setup);
            collude(&mut sim, spoil);
            keep_busy(&mut sim);
            assert_eq!(sim.run(), None);
            assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
            assert!(!honest_signed(&sim, StepKind::Result));
            assert_eq!(honest_signed(&sim, StepKind::Shares), verification == Verification::Split);
        }
    }
}

#[test]
fn halting_after_the_leak_does_not_save_a_cheat() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::NonInteractive));
    collude(&mut sim, spoil);
    keep_busy(&mut sim);
    assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Mask));
    sim.chain.halt(CHEAT, 0);
    sim.run();
    assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
}

#[test]
fn an_impossible_count_stops_the_survey_at_once() {
    for committee in Committee::each() {
        let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
        let stuffed = committee.key.rebuild(
            Head { kind: Kind::Sign, author: [0; 20], index: 0, level: 0, path: 0 },
            &[&committee.key.constant(1001)],
            &[],
        );
        let width = committee.key.ciphertext_len();
        collude(&mut sim, |fresh| fresh[..width].copy_from_slice(&stuffed.as_ref()[34..]));
        keep_busy(&mut sim);
        sim.run();
        assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
        assert!(sim.stations[..2].iter().any(|station| {
            station.progress.stop.as_ref().is_some_and(|stop| stop.cause == Cause::Impossible)
        }));
        assert_eq!(last_honest_step(&sim), 2);
    }
}

#[test]
fn nothing_is_signed_or_opened_after_a_bad_mask_or_share() {
    for committee in Committee::each() {
        for kind in [StepKind::Mask, StepKind::Coins, StepKind::Shares] {
            let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
            let step = until_signed(&mut sim, kind);
            forge(&mut sim, step, |pages| spoil(&mut pages[0]));
            assert_eq!(sim.run(), None);
            assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")], "{kind:?}");
            assert_eq!(last_honest_step(&sim), step);
        }
    }
}

#[test]
fn a_poisoned_ciphertext_convicts_its_sender_and_is_never_masked_again() {
    for committee in Committee::each() {
        let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
        let (step, width) =
            (until_signed(&mut sim, StepKind::Mask), committee.key.ciphertext_len());
        // No element of either suite. The next worker's record would hold it, and so be malformed itself.
        forge(&mut sim, step, |pages| pages[0][width..2 * width].fill(0xff));
        sim.run();
        assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
        assert_eq!(last_honest_step(&sim), step);
    }
}

#[test]
fn two_batches_for_one_step_come_to_light() {
    for on_chain in [false, true] {
        let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
        until_signed(&mut sim, StepKind::Inputs);
        match on_chain {
            true => sim.chain.commit(&own_batch(&sim, 0).1),
            false => assert!(sim.pull(0, CHEAT)),
        }
        forge(&mut sim, 0, Vec::clear);
        sim.pull(1, CHEAT);
        sim.kill(CHEAT);
        sim.run();
        assert_eq!(sim.chain.slashes, [(CHEAT, "equivocation")]);
    }
}

#[test]
fn a_worker_that_quits_at_any_step_is_the_only_one_slashed() {
    for step in 0..8 {
        let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
        assert!(sim.run_until(|sim| {
            sim.stations[2].progress.step == step
                && sim
                    .stations
                    .iter()
                    .all(|s| !s.progress.missing.is_empty() && s.progress.unheard.is_empty())
        }));
        sim.kill(CHEAT);
        assert_eq!(sim.run(), None);
        assert_eq!(sim.chain.slashes, [(CHEAT, "quit")], "step {step}");
    }
}

#[test]
fn a_demand_for_a_step_whose_batches_are_withheld_gets_a_halt() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    let step = until_signed(&mut sim, StepKind::Shares);
    // Both others collude: they show their headers, keep their pages, and demand the next step.
    for station in &mut sim.stations[1..] {
        (station.serves_pages, station.has_gas) = (false, false);
    }
    assert!(sim.run_until(|sim| {
        sim.stations[0].store.batches.keys().filter(|(of, _)| *of == step).count() == 3
    }));
    let previous =
        [0, 1, 2].map(|seat| sim.stations[0].store.batches[&(step, seat)].manifest.signed);
    sim.chain.demand(0, &previous);
    sim.run();
    assert!(sim.chain.halts.iter().any(|(seat, blamed)| *seat == 0 && *blamed != 0));
    assert!(!sim.chain.view.seats[0].slashed);
}

#[test]
fn a_needless_demand_is_answered_and_the_survey_goes_on() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    sim.members[0].quits_at = 1;
    assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Votes));
    let previous = sim.stations[0].progress.history.last().cloned().unwrap();
    (0..3).for_each(|seat| sim.chain.demand(seat, &previous));
    assert_eq!(sim.run().unwrap().values, ["7"]);
    assert!(sim.chain.slashes.is_empty() && sim.chain.halts.is_empty());
}

#[test]
fn a_withheld_batch_ends_in_a_halt_that_names_its_worker() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    until_signed(&mut sim, StepKind::Shares);
    sim.stations[2].serves_pages = false;
    sim.run();
    assert_eq!((sim.chain.view.state, sim.chain.halts[0].1), (State::Void, CHEAT));
    assert!(sim.chain.slashes.is_empty());
}

#[test]
fn a_batch_that_is_no_records_ends_in_a_halt_that_names_its_worker() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    let step = until_signed(&mut sim, StepKind::Shares);
    forge(&mut sim, step, |pages| pages[0].truncate(10));
    sim.run();
    assert_eq!(sim.chain.halts[0].1, CHEAT);
    assert_eq!(
        sim.stations[usize::from(sim.chain.halts[0].0)].progress.stop.as_ref().unwrap().cause,
        Cause::Flaw(Flaw::Framing)
    );
}
