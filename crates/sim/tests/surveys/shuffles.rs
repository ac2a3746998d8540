//! Shuffled surveys, groups and steps: exact results, what is opened, and cheats.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use blindrank_protocol::{
    Cause, Contributor, Finding, Flaw, Identity, Method, Mode, Opened, Spec, State, StepKind,
    Survey,
};
use blindrank_sim::{Committee, Setup, Simulation};
use rand::rngs::ChaCha20Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::cheats::{collude, honest_signed, spoil};
use crate::leaks::keep_busy;
use crate::quorums::{TWO_OF_THREE, assert_goes_on_without};
use crate::{CHEAT, VALUES, ask, forge, setup, until_signed};

const EVERY_STATISTIC: &str =
    "quartiles,p10,p99.5,iqr,min,max,rank:3,mean,stddev,skewness,kurtosis";

fn names(groups: usize) -> Vec<String> {
    (0..groups).map(|group| format!("g{group}")).collect()
}

/// One contributor for each value and its group.
fn by_group(span: u64, groups: usize, rows: &[(u64, u8)], stats: &str) -> Setup {
    let mut setup = Setup::new(span, &rows.iter().map(|(value, _)| *value).collect::<Vec<_>>());
    (setup.spec.mode, setup.spec.groups) = (Mode::Shuffled, names(groups));
    setup.groups = rows.iter().map(|(_, group)| vec![*group]).collect();
    ask(&mut setup.spec, stats);
    setup
}

#[test]
fn groups_steps_and_every_statistic_agree_with_sorting() {
    let mut withheld = 0;
    for seed in 0..60 {
        let rng = &mut ChaCha20Rng::seed_from_u64(seed);
        let (low, step) = (rng.random_range(-50..50i64), *[1, 2, 5, 10].choose(rng).unwrap());
        let high = low + rng.random_range(step..=30 * step);
        let mut spec = Spec::new(format!("{low}..{high}").parse().unwrap(), 0);
        ask(&mut spec, EVERY_STATISTIC);
        spec.method = *[Method::Linear, Method::NearestRank].choose(rng).unwrap();
        // The reference has no steps and no groups: it is given rounded values, one group at a time.
        let mut reference = spec.clone();
        reference.range = format!("{low}..{}", high + step).parse().unwrap();

        spec.step = Some(step.to_string().parse().unwrap());
        let groups = *[0, 2, 3, 5, 6].choose(rng).unwrap();
        spec.groups = names(groups);
        let modes = [Mode::Interactive, Mode::NonInteractive, Mode::Shuffled];
        spec.mode = if groups > 0 { Mode::Shuffled } else { modes[seed as usize % 3] };
        let mut setup = Setup::new(1, &[]);
        setup.rules.min_values = rng.random_range(1..4);
        let mut plain = vec![Vec::new(); groups.max(1)];
        for _ in 0..rng.random_range(3..20) {
            let (value, group) = (rng.random_range(low..=high), rng.random_range(0..plain.len()));
            let steps = ((value - low) as f64 / step as f64).round_ties_even() as u64;
            plain[group].push(steps * step as u64);
            let scaled = spec.scale(&value.to_string().parse().unwrap()).ok().unwrap();
            setup.datasets.push(vec![scaled.value]);
            setup.groups.push(vec![group as u8; groups.min(1)]);
        }
        setup.spec = spec.clone();
        let committee = if seed % 2 == 0 { Committee::elgamal() } else { &TWO_OF_THREE };
        let outcome = Simulation::new(committee, &setup).run().unwrap();

        let is_shown = |values: &&Vec<u64>| values.len() >= setup.rules.min_values as usize;
        let whole: Vec<_> = plain.iter().filter(is_shown).flatten().copied().collect();
        if whole.is_empty() {
            assert_eq!(outcome.count, 0, "seed {seed}");
        } else {
            assert_eq!(outcome.count as usize, setup.datasets.len(), "seed {seed}");
            assert_eq!(
                outcome.values[..spec.stats.len()],
                reference.plain_results(&whole),
                "seed {seed}"
            );
        }
        let results = spec.group_results(&outcome.values);
        assert_eq!(results.len(), groups);
        for (group, values) in results.iter().zip(&plain) {
            let expected =
                Some(values).filter(is_shown).map(|values| reference.plain_results(values));
            withheld += usize::from(expected.is_none());
            assert_eq!(group.count as usize, values.len(), "seed {seed}");
            assert_eq!(group.results, expected.unwrap_or_default(), "seed {seed}");
        }
    }
    assert!(withheld > 20);
}

#[test]
fn no_sign_off_the_searched_paths_is_opened_and_none_of_a_withheld_group() {
    const LEVELS: u8 = 6;
    let rng = &mut ChaCha20Rng::seed_from_u64(0);
    let sizes = [15, 2, 20];
    let members = (0..).zip(sizes).flat_map(|(group, size)| vec![group; size]);
    let rows: Vec<(u64, u8)> = members.map(|group| (rng.random_range(0..64), group)).collect();
    let mut setup = by_group(63, 3, &rows, "median,stddev");
    (setup.rules.min_values, setup.spec.method) = (3, Method::NearestRank);
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    sim.run().unwrap();

    // Over this span a value's signs are its bits. A row shows one more of them than it shares with a median.
    let median = |groups: &[u8]| {
        let own = rows.iter().filter(|(_, group)| groups.contains(group));
        let mut values: Vec<_> = own.map(|(value, _)| *value).collect();
        values.sort_unstable();
        values[(values.len() - 1) / 2]
    };
    let bits = |value: u64| format!("{value:06b}");
    let shown = |(value, group): &(u64, u8)| {
        let shared =
            |other: u64| (value ^ other).leading_zeros() as usize + usize::from(LEVELS) - 64;
        let known = shared(median(&[*group])).max(shared(median(&[0, 2]))) + 1;
        (*group, bits(*value)[..if *group == 1 { 0 } else { known.min(LEVELS.into()) }].to_owned())
    };
    let mut expected: Vec<_> = rows.iter().map(shown).collect();

    let per_plaintext = sim.survey.key().coins_per_plaintext();
    let (mut learnt, mut sums, mut plaintexts) = (Vec::new(), BTreeSet::new(), 0);
    for opened in sim.audit(0, u32::MAX).ledger().opened() {
        match opened {
            Opened::Groups(groups) => {
                learnt = groups.iter().map(|group| (*group, String::new())).collect();
                plaintexts += (2 * groups.len()).div_ceil(per_plaintext);
            }
            Opened::GroupSum { group, degree, .. } => {
                sums.insert((*group, *degree));
                plaintexts += 1;
            }
            Opened::Signs { level, rows } => {
                for (row, up) in rows {
                    let (_, known) = &mut learnt[*row as usize];
                    assert_eq!(known.len(), usize::from(*level));
                    known.push(if *up { '1' } else { '0' });
                }
                plaintexts += rows.len().div_ceil(per_plaintext);
            }
            Opened::Count { .. } => {}
            other => panic!("opened {other:?}"),
        }
    }
    assert_eq!(sums, [(0, 1), (0, 2), (2, 1), (2, 2)].into());
    learnt.sort();
    expected.sort();
    assert_eq!(learnt, expected);
    // That list is whole: an honest worker released no other share.
    let own = sim.shown.values().flatten().filter(|header| header.seat == 0);
    let released = own.filter(|header| header.kind > StepKind::VotesAgain as u8);
    assert_eq!(released.map(|header| header.count as usize).sum::<usize>(), plaintexts);
}

/// The shuffled rows' groups, if only `honest`'s randomness depends on `trial`.
fn order(honest: Option<usize>, trial: u64) -> Vec<u8> {
    let rows: Vec<_> = (0..4).map(|group| (0, group)).collect();
    let mut sim = Simulation::new(Committee::elgamal(), &by_group(1, 4, &rows, "median"));
    honest.into_iter().for_each(|seat| sim.stations[seat].rng = ChaCha20Rng::seed_from_u64(trial));
    sim.run();
    match sim.audit(0, u32::MAX).ledger().opened() {
        [Opened::Groups(groups), ..] => groups.clone(),
        other => panic!("opened {other:?}"),
    }
}

#[test]
fn one_honest_worker_in_any_seat_hides_whose_a_row_is() {
    assert_eq!(order(None, 0), order(None, 1));
    for honest in 0..3 {
        let mut firsts = BTreeMap::<u8, u32>::new();
        (0..20).for_each(|trial| *firsts.entry(order(Some(honest), trial)[0]).or_default() += 1);
        assert!(firsts.len() == 4 && firsts.values().all(|times| *times < 12), "{firsts:?}");
    }
}

#[test]
fn two_strings_of_signs_for_one_group_are_one_group() {
    let mut setup = by_group(12, 3, &[(3, 0), (5, 1), (9, 2)], "max");
    setup.rules.needs_deposit = false;
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    // Among four groups, the third has the signs that no encoder gives the second of three.
    let mut four = setup.spec.clone();
    four.groups = names(4);
    let (real, key) = (&sim.survey, sim.survey.key().clone());
    let twin =
        Survey::new(*real.domain(), real.id(), real.workers().to_vec(), key, four, setup.rules);
    let author = Identity::random(&mut rand::rng());
    let odd = Contributor::in_groups(Arc::new(twin.unwrap()), author, &[0; 32], vec![11], vec![2]);
    sim.enrol(odd.unwrap());
    assert_eq!(sim.run().unwrap().values, ["11", "3", "11", "9", "1,2,1"]);
}

#[test]
fn with_every_group_too_small_the_survey_is_void_and_only_their_sizes_are_opened() {
    let mut setup = by_group(12, 2, &[(3, 0), (5, 1), (9, 0), (1, 1)], "median,mean");
    setup.rules.min_values = 3;
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    let outcome = sim.run().unwrap();
    assert_eq!((sim.chain.view.state, outcome.count), (State::Void, 0));
    assert!(matches!(sim.audit(0, u32::MAX).ledger().opened(), [Opened::Groups(_)]));
}

#[test]
fn moments_alone_take_no_shuffle() {
    let mut setup = setup(Mode::Shuffled);
    ask(&mut setup.spec, "mean,stddev");
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    assert_eq!(sim.run().unwrap().values, setup.spec.plain_results(&VALUES));
    assert!(!honest_signed(&sim, StepKind::Shuffle));
}

#[test]
fn a_forged_input_is_caught_before_any_shuffle_even_under_split() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Shuffled));
    collude(&mut sim, spoil);
    keep_busy(&mut sim);
    assert_eq!(sim.run(), None);
    assert_eq!(sim.chain.slashes, [(CHEAT, "dereliction")]);
    assert!(!honest_signed(&sim, StepKind::Shuffle));
}

/// Runs until the cheat has signed its own shuffle, which is the last, and returns that step.
fn until_it_has_shuffled(sim: &mut Simulation<'_>) -> u32 {
    let step = until_signed(sim, StepKind::Shuffle) + u32::from(CHEAT);
    assert!(
        sim.run_until(|sim| sim.stations[usize::from(CHEAT)].store.last_published == Some(step))
    );
    step
}

type Alteration = fn(&mut Vec<Vec<u8>>);

const BAD_SHUFFLES: [(Alteration, Flaw); 5] = [
    (|pages| pages[0].copy_within(66..132, 0), Flaw::Shuffle),
    (|pages| spoil(&mut pages[0]), Flaw::Shuffle),
    (|pages| drop(pages[0].drain(..66)), Flaw::Shuffle),
    (|pages| pages.clear(), Flaw::Shuffle),
    (|pages| pages[0].push(0), Flaw::Framing),
];

#[test]
fn after_a_bad_shuffle_nothing_is_opened_and_an_audit_names_its_signer() {
    for (alter, flaw) in BAD_SHUFFLES {
        let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Shuffled));
        let step = until_it_has_shuffled(&mut sim);
        forge(&mut sim, step, alter);
        assert_eq!(sim.run(), None);
        let stop = sim.stations[0].progress.stop.as_ref().unwrap();
        assert_eq!((stop.blamed, stop.cause), (CHEAT, Cause::Flaw(flaw)));
        assert!(!honest_signed(&sim, StepKind::Shares) && sim.chain.slashes.is_empty());
        assert_eq!(sim.audit(0, u32::MAX).findings(), [Finding::Flaw { step, seat: CHEAT, flaw }]);
    }
}

#[test]
fn a_quorum_unseats_a_bad_shuffler_and_goes_on() {
    for (alter, _) in BAD_SHUFFLES {
        let mut sim = Simulation::new(&TWO_OF_THREE, &setup(Mode::Shuffled));
        let step = until_it_has_shuffled(&mut sim);
        forge(&mut sim, step, alter);
        assert_goes_on_without(&mut sim, &[CHEAT]);
    }
}

#[test]
fn nobody_shuffles_out_of_turn() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Shuffled));
    let step = until_signed(&mut sim, StepKind::Shuffle);
    forge(&mut sim, step, |pages| pages.push(vec![0; 66]));
    assert_eq!(sim.run(), None);
    assert_eq!(sim.stations[0].progress.stop.as_ref().unwrap().cause, Cause::Flaw(Flaw::Framing));
}

#[test]
fn a_shuffler_is_allowed_time_by_the_size_of_its_shuffle() {
    let mut setup = Setup::new(u64::MAX, &[]);
    (setup.spec.mode, setup.rules.max_values) = (Mode::Shuffled, 250);
    setup.datasets = vec![vec![0; 250]];
    let mut sim = Simulation::new(&TWO_OF_THREE, &setup);
    // By the second turn, the inputs' bytes no longer count.
    let second = until_signed(&mut sim, StepKind::Shuffle) + 1;
    sim.run_until(|sim| sim.stations[0].progress.step == second);
    let progress = &sim.stations[0].progress;
    assert_eq!((progress.max_batch_bytes >> 20, progress.leeway.as_secs()), (1, 1 + 3));
}
