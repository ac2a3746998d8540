//! Promises 1 and 3: the result is exact, whoever quits.

use blindrank_protocol::{Mode, State, StepKind, Verification};
use blindrank_sim::{Committee, Setup, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{MODES, VALUES, ask, setup};

#[test]
fn every_statistic_is_exact_in_both_modes_and_suites() {
    // Sorted, the values are 0, 3, 5, 7, 7, 9, 12. The moments are from Python's `fractions` and `decimal`.
    let expected = [
        "4",
        "7",
        "8",
        "4",
        "0",
        "12",
        "3",
        "10.2",
        "6.14285714286",
        "3.64215679542",
        "-0.114773196625",
        "2.24700118343",
    ];
    for (committee, mode) in
        Committee::each().into_iter().flat_map(|committee| MODES.map(|mode| (committee, mode)))
    {
        let mut setup = setup(mode);
        ask(&mut setup.spec, "quartiles,iqr,min,max,rank:2,p90,mean,stddev,skewness,kurtosis");
        let mut sim = Simulation::new(committee, &setup);
        let outcome = sim.run().unwrap();
        assert_eq!(outcome.values, expected, "{mode:?}");
        assert_eq!(
            (outcome.count, outcome.rounds),
            (7, if mode == Mode::Interactive { 4 } else { 1 })
        );
        assert!(
            outcome.absentees.is_empty()
                && sim.chain.slashes.is_empty()
                && sim.chain.halts.is_empty()
        );
        let auditor = sim.audit(0, u32::MAX);
        assert_eq!((auditor.findings(), auditor.ledger().outcome()), (&[][..], Some(&outcome)));
    }
}

#[test]
fn the_widest_and_narrowest_spans_work() {
    for committee in Committee::each() {
        for (span, values, median) in
            [(1, [0, 1, 1], 1), (u64::MAX, [u64::MAX, 0, u64::MAX - 1], u64::MAX - 1)]
        {
            let mut setup = Setup::new(span, &values);
            setup.spec.lookahead = 2;
            assert_eq!(
                Simulation::new(committee, &setup).run().unwrap().values,
                [median.to_string()]
            );
        }
    }
    let mut setup = Setup::new(u64::MAX, &[u64::MAX, 0]);
    ask(&mut setup.spec, "mean,kurtosis");
    assert_eq!(
        Simulation::new(Committee::paillier(), &setup).run().unwrap().values,
        ["9223372036850000000", "1"]
    );
}

#[test]
fn lookahead_and_narrow_save_rounds_and_change_nothing() {
    let values = [40_010, 40_020, 39_990, 40_003, 40_017];
    for committee in Committee::each() {
        let run = |lookahead, narrow| {
            let mut setup = Setup::new(65_535, &values);
            (setup.spec.lookahead, setup.spec.narrow) = (lookahead, narrow);
            let outcome = Simulation::new(committee, &setup).run().unwrap();
            assert_eq!(outcome.values, ["40010"]);
            outcome.rounds
        };
        assert_eq!([run(1, false), run(2, false), run(1, true)], [16, 9, 6]);
    }
}

#[test]
fn committees_of_two_and_sixteen_agree_under_full_verification() {
    for workers in [2, 16] {
        let (committee, mut setup) =
            (Committee::new(blindrank_crypto::Suite::ElGamal, workers), Setup::new(3, &[3, 0, 2]));
        (setup.spec.mode, setup.rules.verification) = (Mode::NonInteractive, Verification::Full);
        assert_eq!(Simulation::new(&committee, &setup).run().unwrap().values, ["2"]);
    }
}

#[test]
fn too_few_values_open_nothing() {
    let mut setup = setup(Mode::Interactive);
    setup.rules.min_values = 8;
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    assert!(sim.run().unwrap().values.is_empty());
    assert_eq!(sim.chain.view.state, State::Void);
    assert!(sim.shown.values().flatten().all(|header| header.kind != StepKind::Shares as u8));
}

#[test]
fn a_dataset_is_admitted_whole_or_not_at_all() {
    for committee in Committee::each() {
        let mut setup = Setup::new(3, &[]);
        setup.datasets = vec![vec![1; 17], vec![3; 20], vec![0; 33]];
        let mut sim = Simulation::new(committee, &setup);
        // The last owner sends two of its three parts.
        sim.members[2].quits_at = 0;
        let partial = [0, 2].map(|part| sim.members[2].contributor.input(part).unwrap());
        (0..3).for_each(|seat| assert_eq!(sim.submit(seat, &partial), [true; 2]));
        let outcome = sim.run().unwrap();
        assert_eq!((outcome.count, &outcome.values[0][..]), (37, "3"));
        assert!(outcome.absentees.is_empty());
    }
}

#[test]
fn a_contributor_that_reaches_one_worker_is_neither_left_out_nor_fined() {
    for committee in Committee::each() {
        for honest in 0..3 {
            let mut sim = Simulation::new(committee, &setup(Mode::Interactive));
            sim.members.iter_mut().for_each(|member| member.reaches = vec![honest]);
            let outcome = sim.run().unwrap();
            assert_eq!(
                (outcome.count, &outcome.values[0][..], outcome.absentees.len()),
                (7, "7", 0)
            );
        }
    }
}

#[test]
fn a_worker_that_closes_a_round_early_fines_nobody() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    assert!(sim.run_until(|sim| {
        sim.stations.iter().all(|station| station.progress.kind == StepKind::Votes)
    }));
    // Nobody has voted at worker 0, which alone will be reached. Workers 1 and 2 take their windows to be over.
    sim.members.iter_mut().for_each(|member| member.reaches.clear());
    sim.stations.iter_mut().for_each(|station| station.store.inbox.clear());
    sim.restart(0);
    sim.kill(0);
    assert!(sim.run_until(|sim| sim.chain.view.now > 100));
    sim.restart(0);
    assert!(sim.run_until(|sim| sim.chain.view.now > 150));
    assert_eq!(sim.stations[0].progress.kind, StepKind::Votes, "its own window has only begun");
    sim.members.iter_mut().for_each(|member| member.reaches = vec![0]);
    for member in 0..VALUES.len() {
        let question = sim.stations[0].progress.question.clone().unwrap();
        let vote = sim.members[member].contributor.answer(&question, 0).unwrap();
        assert_eq!(sim.submit(0, &[vote]), [true]);
    }
    assert!(sim.run().unwrap().absentees.is_empty());
}

fn check_quitting(committee: &Committee, members: &[(u64, u32)], lookahead: u8) {
    let values: Vec<_> = members.iter().map(|(value, _)| *value).collect();
    let mut setup = Setup::new(21, &values);
    ask(&mut setup.spec, "min,median");
    setup.spec.lookahead = lookahead;
    let mut sim = Simulation::new(committee, &setup);
    sim.members
        .iter_mut()
        .zip(members)
        .for_each(|(member, (_, quits_at))| member.quits_at = *quits_at);
    let outcome = sim.run().unwrap();
    assert_eq!(outcome.values, setup.spec.plain_results(&values));
    for (deposit, (_, quits_at)) in (0..).zip(members) {
        assert_eq!(outcome.is_absent(deposit), *quits_at < outcome.rounds);
    }
}

#[test]
fn everybody_can_quit() {
    for committee in Committee::each() {
        check_quitting(committee, &[(4, 1), (21, 1), (9, 1)], 1);
        check_quitting(committee, &[(4, 1), (21, 2), (9, 2), (10, 2)], 2);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_quitter_does_not_change_the_median(members in prop::collection::vec((0..=21u64, 1..7u32), 1..7), lookahead in 1..3u8, suite in 0..2usize) {
        check_quitting(Committee::each()[suite], &members, lookahead);
    }
}

#[test]
fn a_power_sum_that_outgrows_the_key_is_undefined_and_stops_nothing() {
    // Each worker is sent up to three values, the most that the survey takes.
    let mut setup = Setup::new(1 << 38, &[1 << 38; 9]);
    (setup.rules.max_values, setup.spec.mode) = (3, Mode::NonInteractive);
    setup.rules.contract = blindrank_protocol::ContractVersion::V1;
    ask(&mut setup.spec, "mean");
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    let mut sent = [0; 3];
    for member in &mut sim.members {
        let seat = sim.survey.responsible(member.contributor.input(0).unwrap().id());
        sent[usize::from(seat)] += 1;
        member.reaches.retain(|reached| *reached == seat && sent[usize::from(seat)] <= 3);
    }
    let outcome = sim.run().unwrap();
    assert!(outcome.count > 3 && outcome.values == [blindrank_protocol::UNDEFINED]);
}
