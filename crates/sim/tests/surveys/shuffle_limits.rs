//! Shuffled surveys, groups and steps at their limits: slow machines, few accounts, and long results.

use blindrank_protocol::{Mode, SeatSet, Spec, SpecError, StepKind};
use blindrank_sim::{Committee, Setup, Simulation};

use crate::quorums::TWO_OF_THREE;
use crate::{CHEAT, ask, setup};

/// Lets these seats work until they have no more to do, and then ten seconds pass.
fn ten_seconds(sim: &mut Simulation<'_>, seats: &[u8]) {
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for &seat in seats {
            sim.survey.seats().for_each(|peer| moved |= sim.pull(seat, peer));
            moved |= sim.work(seat);
        }
    }
    sim.survey.seats().for_each(|seat| sim.guard(seat));
    sim.chain.pass(10);
}

#[test]
fn a_shuffler_that_is_no_slower_than_its_peers_pays_nothing() {
    const SECONDS: u64 = 400;
    let mut sim = Simulation::new(&TWO_OF_THREE, &setup(Mode::Shuffled));
    sim.close();
    // The machines are alike, and alike loaded: going over the rows once takes each of them this long.
    for seat in sim.survey.seats() {
        while sim.stations[usize::from(seat)].store.last_published.is_none() {
            sim.survey.seats().for_each(|peer| _ = sim.pull(seat, peer));
            sim.work(seat);
        }
    }
    sim.chain.pass(SECONDS);
    assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Shuffle));

    sim.chain.object(CHEAT, 0, SeatSet::from_iter([0]));
    (0..SECONDS / 10).for_each(|_| ten_seconds(&mut sim, &[1, CHEAT]));
    assert_eq!(sim.chain.forfeits, [0u8; 0], "objections: {:?}", sim.chain.objections);
}

/// Five accounts in three groups, where the survey takes at least eight values from five accounts.
fn five_accounts(first: [(Vec<u64>, u8); 2]) -> Setup {
    let mut setup = Setup::new(1000, &[]);
    (setup.spec.mode, setup.spec.groups) = (Mode::Shuffled, ["a", "b", "c"].map(Into::into).into());
    (setup.rules.min_values, setup.spec.min_contributors) = (8, Some(5));
    ask(&mut setup.spec, "mean");
    for (values, group) in first.into_iter().chain([(vec![1], 1), (vec![2], 1), (vec![3], 2)]) {
        setup.groups.push(vec![group; values.len()]);
        setup.datasets.push(values);
    }
    setup
}

#[test]
fn no_result_is_of_fewer_accounts_than_contributors_are_told() {
    let lifted = [(vec![777], 0), (vec![0; 7], 0)];
    let alone = [(vec![777; 8], 0), (vec![4], 2)];
    let mut broken = Vec::new();
    for (first, accounts, mean) in [(lifted, 2, "97.125"), (alone, 1, "777")] {
        let mut sim = Simulation::new(Committee::elgamal(), &five_accounts(first));
        let overall = sim.run().unwrap().values.remove(0);
        let told = sim.survey.fewest_contributors();
        if overall == mean && accounts < told {
            broken.push(format!("told {told} accounts, but the mean {mean} is of {accounts}"));
        }
    }
    assert!(broken.is_empty(), "{broken:?}");
}

#[test]
fn the_longest_outcome_of_a_valid_description_fits_one_transaction() {
    const TRANSACTION_GAS: usize = 1 << 24;
    const NEW_SLOT_GAS: usize = 22_100;
    let up_to = |high: &str| {
        let mut spec = Spec::new(format!("0..{high}").parse().unwrap(), 0);
        spec.step = Some((u128::MAX >> 8).to_string().parse().unwrap());
        (spec.mode, spec.groups) = (Mode::Shuffled, ["a", "b"].map(Into::into).into());
        let stats: Vec<_> = (10..76).map(|percent| format!("p{percent}.0000000001")).collect();
        ask(&mut spec, &stats.join(","));
        spec
    };
    assert!(matches!(up_to(&format!("{}0", u128::MAX)).validate(), Err(SpecError::Span(..))));
    let spec = up_to(&u128::MAX.to_string());
    spec.validate().unwrap();
    let values = spec.plain_results_by_group(&[(252, 0), (253, 0), (254, 1), (255, 1)], 1);

    // Solidity keeps a string of up to 31 bytes in one slot, and a longer one beside its length.
    let slots = |text: &String| if text.len() < 32 { 1 } else { 1 + text.len().div_ceil(32) };
    let gas = values.iter().map(slots).sum::<usize>() * NEW_SLOT_GAS;
    assert!(gas < TRANSACTION_GAS, "storing results like {} takes {gas} gas", values[0]);
}
