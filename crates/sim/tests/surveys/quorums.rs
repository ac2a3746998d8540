//! Quorum committees: attempts, the pin, and each rule that keeps a jury from a mistaken objection.

use std::sync::LazyLock;

use blindrank_crypto::Suite;
use blindrank_protocol::{Attempt, Header, Mode, Opened, SeatSet, State, StepKind, Unseating};
use blindrank_sim::{Committee, Forgery, Setup, Simulation};

use crate::{CHEAT, MODES, VALUES, ask, own_batch, setup, sign, until_signed};

pub(crate) static TWO_OF_THREE: LazyLock<Committee> =
    LazyLock::new(|| Committee::quorum(Suite::ElGamal, 2, 3));
static THREE_OF_FIVE: LazyLock<Committee> =
    LazyLock::new(|| Committee::quorum(Suite::ElGamal, 3, 5));
const AT: usize = CHEAT as usize;

fn two_of_three(mode: Mode) -> Simulation<'static> {
    Simulation::new(&TWO_OF_THREE, &setup(mode))
}

fn seats(seats: &[u8]) -> SeatSet {
    seats.iter().copied().collect()
}

/// The survey ends exact, and only these seats have paid or been objected to by the others.
#[track_caller]
pub(crate) fn assert_goes_on_without(sim: &mut Simulation<'_>, cheats: &[u8]) {
    let outcome = sim.run().unwrap();
    assert_eq!(
        (sim.chain.view.state, &outcome.values[0][..], outcome.absentees.len()),
        (State::Proposed, "7", 0)
    );
    let payers = sim.chain.slashes.iter().map(|(seat, _)| *seat).chain(sim.chain.forfeits.clone());
    assert_eq!(payers.collect::<SeatSet>(), seats(cheats));
    for (seat, named) in sim.chain.objections.iter().filter(|(seat, _)| !cheats.contains(seat)) {
        assert!(named.without(cheats.to_vec()).is_empty(), "seat {seat} objects to {named:?}");
    }
}

fn show_forgery(sim: &mut Simulation<'_>, seat: u8, step: u32, forgery: Forgery, viewers: &[u8]) {
    let forged = sim.forge(seat, step, forgery);
    let station = &mut sim.stations[usize::from(seat)];
    station.facade.forgeries.insert(step, (forged, seats(viewers)));
    station.has_gas = false;
}

/// Runs until nobody has more to do, with no time passing and no transaction.
fn settle_down(sim: &mut Simulation<'_>) {
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for seat in sim.survey.seats() {
            sim.survey.seats().for_each(|peer| moved |= sim.pull(seat, peer));
            moved |= sim.work(seat) | sim.deliver(seat, 0..sim.members.len(), true);
        }
    }
}

fn pass(sim: &mut Simulation<'_>, seconds: u64) {
    for _ in 0..seconds / 10 {
        settle_down(sim);
        sim.survey.seats().for_each(|seat| sim.guard(seat));
        sim.chain.pass(10);
    }
}

#[test]
fn any_quorum_gives_every_statistic_whoever_is_lost() {
    let paillier = Committee::quorum(Suite::Paillier, 2, 3);
    for (committee, mode) in
        [&paillier, &*TWO_OF_THREE].into_iter().flat_map(|c| MODES.map(|mode| (c, mode)))
    {
        let mut setup = setup(mode);
        ask(&mut setup.spec, "median,min,mean,stddev");
        for lost in [None, Some(0), Some(2)] {
            let mut sim = Simulation::new(committee, &setup);
            sim.run_until(|sim| !sim.stations[1].progress.counts.is_empty());
            lost.into_iter().for_each(|seat| sim.chain.halt(seat, seat));
            assert_eq!(sim.run().unwrap().values, setup.spec.plain_results(&VALUES));
        }
    }
}

#[test]
fn a_worker_that_dies_at_any_step_pays_the_forfeit_and_not_its_bond() {
    for (mode, dead) in [(Mode::Interactive, 0), (Mode::NonInteractive, CHEAT), (Mode::Shuffled, 1)]
    {
        let mut whole = two_of_three(mode);
        whole.run();
        for step in 0..whole.stations[0].progress.step {
            let mut sim = two_of_three(mode);
            sim.run_until(|sim| sim.stations[usize::from(dead)].progress.step == step);
            sim.kill(dead);
            let previous = sim.stations[usize::from(dead)]
                .progress
                .history
                .last()
                .cloned()
                .unwrap_or_default();
            sim.chain.demand(dead, &previous);
            assert_goes_on_without(&mut sim, &[dead]);
            assert!(sim.chain.slashes.is_empty(), "step {step}");
        }
    }
}

#[test]
fn a_busy_worker_answers_a_demand_by_objecting_to_nobody() {
    let mut sim = two_of_three(Mode::Interactive);
    sim.close();
    sim.chain.demand(0, &[]);
    // It does no work for longer than the demand allows.
    for _ in 0..100 {
        sim.guard(0);
        sim.chain.demand(0, &[]);
        sim.chain.pass(10);
    }
    assert_eq!(sim.chain.objections, [(0, seats(&[]))]);
    assert_goes_on_without(&mut sim, &[]);
}

#[test]
fn a_batch_that_one_honest_worker_has_reaches_the_others() {
    let mut sim = two_of_three(Mode::NonInteractive);
    (sim.stations[AT].facade.shuns, sim.stations[AT].has_gas) = (seats(&[1]), false);
    // Worker 1 can never ask the cheat what it has signed, and does not wait for that for ever.
    assert_goes_on_without(&mut sim, &[]);
}

#[test]
fn a_peer_is_not_timed_while_this_worker_is_itself_behind() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Pin);
    // Nobody posts the pin, so nobody may sign the next step.
    for _ in 0..200 {
        settle_down(&mut sim);
        for seat in 0..3 {
            let errands = sim.errands(seat);
            assert!(
                errands.iter().all(|errand| matches!(errand, blindrank_protocol::Errand::Pin(_)))
            );
        }
        sim.chain.pass(10);
    }
    assert_goes_on_without(&mut sim, &[]);
}

#[test]
fn a_peer_is_allowed_a_few_times_this_workers_own_time() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.run_until(|sim| sim.stations[1].progress.kind == StepKind::Mask);
    let step = sim.stations[1].progress.step;
    sim.stations[1].facade.hides_from = Some(step);
    (sim.stations[1].has_gas, sim.stations[AT].has_gas) = (false, false);
    while sim.stations[0].store.last_published < Some(step) {
        sim.survey.seats().for_each(|peer| _ = sim.pull(0, peer));
        sim.work(0);
    }
    // That piece of work took it 200 seconds.
    sim.chain.pass(200);
    pass(&mut sim, 800);
    assert_eq!(sim.chain.objections, []);
    pass(&mut sim, 200);
    assert_eq!(sim.chain.objections, [(0, seats(&[1]))]);
}

#[test]
fn a_gap_in_a_workers_own_view_is_not_held_against_its_peers() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.stations[1].facade.hides_from = Some(0);
    sim.close();
    pass(&mut sim, 10);
    sim.chain.pass(5000);
    pass(&mut sim, 10);
    sim.stations[1].facade.hides_from = None;
    assert_goes_on_without(&mut sim, &[]);
}

#[test]
fn delays_are_added_up_over_the_attempt() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.close();
    sim.stations[AT].has_gas = false;
    for step in 0..6 {
        sim.stations[AT].facade.hides_from = Some(step);
        pass(&mut sim, 100);
    }
    assert_eq!(sim.chain.forfeits, [CHEAT]);
    assert_goes_on_without(&mut sim, &[CHEAT]);
}

#[test]
fn headers_that_disagree_on_the_step_before_are_traced_to_the_equivocator() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.stations.iter_mut().for_each(|station| station.can_report = false);
    let step = until_signed(&mut sim, StepKind::Inputs);
    show_forgery(&mut sim, CHEAT, step, Forgery::Empty, &[0]);
    settle_apart(&mut sim, step);
    // Worker 0 gets worker 1's next header, and not the rest of its listing.
    let next = sim.stations[1].store.batches[&(step + 1, 1)].clone();
    let pages = sim.stations[1].store.pages.clone();
    sim.stations[0].store.pages.extend(pages);
    sim.stations[0].store.batches.insert((step + 1, 1), next);
    while sim.work(0) {}
    sim.guard(0);
    assert_goes_on_without(&mut sim, &[CHEAT]);
}

/// Takes workers 0 and 1 past `step`, each with the cheat's batch as the cheat shows it to that one.
fn settle_apart(sim: &mut Simulation<'_>, step: u32) {
    for seat in [0, 1] {
        sim.pull(seat, CHEAT);
        while sim.work(seat) {}
    }
    for (seat, peer) in [(0, 1), (1, 0)] {
        let held = sim.stations[peer].store.batches[&(step, peer as u8)].clone();
        let pages = sim.stations[peer].store.pages.clone();
        sim.stations[seat].store.pages.extend(pages);
        sim.stations[seat].store.batches.insert((step, peer as u8), held);
        while sim.work(seat as u8) {}
        assert_eq!(sim.stations[seat].progress.step, step + 1);
    }
}

#[test]
fn a_worker_that_has_stopped_shows_its_peers_why() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.stations.iter_mut().for_each(|station| station.can_report = false);
    until_signed(&mut sim, StepKind::Coins);
    let forged = sim.forge(CHEAT, 0, Forgery::WrongRoot).signed;
    sim.stations[AT].facade.asides.push((forged, seats(&[0])));
    sim.stations[AT].has_gas = false;
    assert_goes_on_without(&mut sim, &[CHEAT]);
}

#[test]
fn a_header_that_only_one_workers_node_shows_is_reported_but_stops_nobody() {
    let mut sim = two_of_three(Mode::NonInteractive);
    until_signed(&mut sim, StepKind::Coins);
    let (forged, mut view) =
        (sim.forge(CHEAT, 0, Forgery::WrongRoot).signed, sim.chain.view.clone());
    view.committed.insert((0, CHEAT), forged);
    sim.stations[0].lagging_view = Some(view);
    settle_down(&mut sim);
    assert!(sim.stations[0].progress.finished && sim.stations[0].progress.evidence.len() == 1);
}

#[test]
fn workers_that_stop_over_different_cheats_still_agree_on_them() {
    let mut sim = Simulation::new(&THREE_OF_FIVE, &setup(Mode::NonInteractive));
    sim.stations.iter_mut().for_each(|station| station.can_report = false);
    for seat in [3, 4] {
        sim.stations[seat].facade.hides_from = Some(0);
    }
    sim.close();
    settle_down(&mut sim);
    for (cheat, viewer) in [(3, 0), (4, 1)] {
        show_forgery(&mut sim, cheat, 0, Forgery::WrongRoot, &[0, 1, 2, 3, 4]);
        sim.stations[usize::from(cheat)].facade.hides_from = None;
        sim.pull(viewer, cheat);
        while sim.work(viewer) {}
        assert_eq!(sim.stations[usize::from(viewer)].progress.faulty, seats(&[cheat]));
    }
    assert_goes_on_without(&mut sim, &[3, 4]);
}

#[test]
fn a_manifest_that_is_too_long_for_its_step_is_not_kept_or_served() {
    let mut sim = two_of_three(Mode::NonInteractive);
    let step = until_signed(&mut sim, StepKind::Shares);
    show_forgery(&mut sim, CHEAT, step, Forgery::Oversize, &[0, 1]);
    assert_goes_on_without(&mut sim, &[CHEAT]);
    assert!(!sim.stations[0].store.batches.contains_key(&(step, CHEAT)));
}

#[test]
fn a_forger_that_resigns_before_its_batch_is_checked_still_loses_its_bond() {
    for restarts in [false, true] {
        let mut sim = two_of_three(Mode::NonInteractive);
        let step = until_signed(&mut sim, StepKind::Mask);
        show_forgery(&mut sim, CHEAT, step, Forgery::InvalidProof, &[0]);
        while sim.stations[0].progress.step < step {
            sim.pull(0, 1);
            sim.pull(0, CHEAT);
            sim.work(0);
        }
        sim.pull(0, CHEAT);
        sim.kill(CHEAT);
        sim.chain.halt(CHEAT, CHEAT);
        if restarts {
            sim.restart(0);
        }
        assert_goes_on_without(&mut sim, &[CHEAT]);
        assert_eq!(
            (&sim.chain.slashes[..], sim.chain.attempt().number),
            (&[(CHEAT, "dereliction")][..], 1)
        );
    }
}

/// The first value reaches only the cheat, so the inputs of an attempt without it are others.
fn with_a_value_that_only_the_cheat_has() -> Simulation<'static> {
    let mut setup = setup(Mode::Interactive);
    setup.datasets.insert(0, vec![12]);
    let mut sim = Simulation::new(&TWO_OF_THREE, &setup);
    sim.members[0].reaches = vec![CHEAT];
    sim.close();
    sim
}

#[test]
fn no_share_is_released_before_the_pin_is_on_chain() {
    let mut sim = with_a_value_that_only_the_cheat_has();
    settle_down(&mut sim);
    assert_eq!(
        (sim.stations[0].progress.kind, sim.stations[0].progress.count),
        (StepKind::Shares, Some(8))
    );
    sim.chain.halt(CHEAT, CHEAT);
    assert_goes_on_without(&mut sim, &[CHEAT]);
    assert_eq!(sim.chain.view.outcome.as_ref().unwrap().count, 7);
    let pinned = sim.chain.view.pin().unwrap().hash;
    assert!((0..2).flat_map(|seat| sim.opened_over(seat)).all(|inputs| inputs == pinned));
}

#[test]
fn after_the_pin_the_workers_alone_open_the_same_counts_again() {
    let mut sim = with_a_value_that_only_the_cheat_has();
    sim.run_until(|sim| sim.stations[0].progress.outcome.is_some());
    let counts: Vec<Opened> = sim.stations[0].progress.counts.clone();
    sim.chain.halt(CHEAT, CHEAT);
    sim.members.iter_mut().for_each(|member| member.quits_at = 0);
    sim.stations[1].store = Default::default();
    sim.restart(1);
    assert_goes_on_without(&mut sim, &[CHEAT]);
    let progress = &sim.stations[0].progress;
    assert_eq!((progress.count, &progress.counts), (Some(8), &counts));
    assert!(progress.question.as_ref().unwrap().nodes.is_empty());
    assert!(progress.history.iter().all(|headers| headers[0].header.kind >= StepKind::Mask as u8));
}

#[test]
fn contributors_are_not_let_go_over_too_few_values_while_another_attempt_may_follow() {
    let mut setup = setup(Mode::Interactive);
    setup.rules.min_values = 8;
    let mut sim = Simulation::new(&TWO_OF_THREE, &setup);
    sim.run();
    assert_eq!((sim.chain.view.state, sim.chain.view.pin()), (State::Void, None));
    assert!(sim.stations[0].progress.question.is_none());
}

#[test]
fn with_only_a_quorum_seated_a_halt_is_free_and_a_quitter_loses_its_bond() {
    for halts in [true, false] {
        let mut sim = two_of_three(Mode::NonInteractive);
        sim.close();
        sim.chain.halt(CHEAT, CHEAT);
        sim.run_until(|sim| sim.stations[1].progress.kind == StepKind::Mask);
        if halts {
            sim.chain.halt(1, 0)
        } else {
            sim.kill(1)
        }
        sim.run();
        let slashes = if halts { vec![] } else { vec![(1, "quit")] };
        assert_eq!(
            (sim.chain.view.state, &sim.chain.forfeits[..], &sim.chain.slashes),
            (State::Void, &[CHEAT][..], &slashes)
        );
    }
}

#[test]
fn too_many_quitters_to_vote_out_are_demanded_in_the_end() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Mask);
    (1..3).for_each(|seat| sim.kill(seat));
    sim.run();
    assert_eq!((sim.chain.view.state, sim.chain.slashes.len()), (State::Void, 2));
    assert_eq!(sim.chain.view.seating.as_ref().unwrap().losses[0].cause, Unseating::Demand);
}

#[test]
fn a_worker_without_a_seat_cannot_cast_doubt_on_the_result() {
    let mut sim = two_of_three(Mode::NonInteractive);
    let step = until_signed(&mut sim, StepKind::Inputs);
    let (_, real) = own_batch(&sim, step);
    sim.chain.halt(CHEAT, CHEAT);
    assert_goes_on_without(&mut sim, &[CHEAT]);

    let mut auditor = sim.audit(0, u32::MAX);
    for count in [1, 2] {
        let header = Header { step: Attempt::first_step(1), count, ..real.header };
        auditor.observe(&sign(&sim, header, &[]).signed);
    }
    let [finding] = auditor.findings() else { panic!("the equivocation is not found") };
    assert!(!auditor.taints_the_result(finding, &sim.chain.view));
}

#[test]
fn pages_that_never_come_buy_their_signer_no_time() {
    let mut setup = Setup::new(250_000, &VALUES);
    (setup.spec.mode, setup.rules.max_values) = (Mode::NonInteractive, 100_000);
    let mut sim = Simulation::new(&TWO_OF_THREE, &setup);
    let step = until_signed(&mut sim, StepKind::Inputs);
    // Nearly as many pages as the step allows.
    let pages = vec![vec![0]; (sim.stations[AT].progress.max_batch_bytes >> 19) as usize];
    let padded = sign(&sim, own_batch(&sim, step).1.header, &pages);
    sim.stations[AT].facade.forgeries.insert(step, (padded, seats(&[0, 1])));
    sim.stations[AT].has_gas = false;
    pass(&mut sim, setup.rules.response_window);
    let leeway = sim.stations[0].progress.leeway;
    assert_eq!(sim.chain.forfeits, [CHEAT], "it is allowed {leeway:?} more");
}

#[test]
fn a_demand_on_a_busy_worker_does_not_void_a_survey_with_only_a_quorum_seated() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.close();
    sim.chain.halt(CHEAT, CHEAT);
    sim.chain.demand(0, &[]);
    // The step takes it half the response window, which a jury would allow.
    for _ in 0..30 {
        sim.guard(0);
        sim.chain.pass(10);
    }
    sim.run();
    assert_eq!(sim.chain.view.state, State::Proposed, "halts: {:?}", sim.chain.halts);
}

#[test]
fn an_auditor_that_an_equivocator_led_past_the_pinned_inputs_starts_over() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.run_until(|sim| !sim.stations[0].progress.counts.is_empty());
    let mut auditor = sim.audit(0, 0);
    let forged = sim.forge(CHEAT, 0, Forgery::Empty);
    assert!(auditor.examine(&forged, |_| None));
    sim.chain.halt(CHEAT, CHEAT);
    sim.run();

    sim.replay(&mut auditor, 0, u32::MAX);
    assert_eq!((auditor.ledger().attempt().number, auditor.evidence().count()), (0, 1));
    assert!(auditor.start_over(&sim.chain.view) && !auditor.start_over(&sim.chain.view));
    sim.replay(&mut auditor, 0, u32::MAX);
    assert_eq!(auditor.ledger().outcome(), sim.chain.view.outcome.as_ref());
    assert_eq!(auditor.findings().len(), 1);
}

#[test]
fn a_step_is_demanded_only_once_an_objection_has_stood_for_a_response_window() {
    let mut sim = two_of_three(Mode::NonInteractive);
    sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Mask);
    sim.kill(CHEAT);
    sim.stations[1].has_gas = false;
    while sim.chain.objections.is_empty() {
        pass(&mut sim, 10);
    }
    let window = sim.survey.rules().response_window;
    pass(&mut sim, window);
    assert!(sim.chain.view.demand_on(CHEAT).is_none());
    pass(&mut sim, 20);
    assert!(sim.chain.view.demand_on(CHEAT).is_some());
}
