use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

use super::{leaf, search, search_leaves, spec};
use crate::moments::PowerSums;
use crate::search::{MAX_QUESTION_NODES, Search};
use crate::tree::{Node, Tree};

/// 1, 2, the powers of two and their neighbours, the largest, and any.
fn spans() -> impl Strategy<Value = u64> {
    prop_oneof![
        1..40u64,
        (1..64u32, 0..3u64).prop_map(|(bits, near)| (1 << bits) - 1 + near),
        Just(u64::MAX),
        1..=u64::MAX
    ]
}

/// Values with ties, at both ends of the range and between.
fn surveys() -> impl Strategy<Value = (u64, Vec<u64>)> {
    spans().prop_flat_map(|span| {
        let value = prop_oneof![
            Just(0),
            Just(span),
            Just(span / 2),
            Just(span / 2 + span % 2),
            0..=span,
            0..=span.min(5)
        ];
        (Just(span), prop::collection::vec(value, 1..24))
    })
}

fn sorted(values: &[u64]) -> Vec<u64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    sorted
}

fn every_rank(span: u64, count: usize) -> crate::Spec {
    spec(
        &format!("0..{span}"),
        0,
        &(1..=count).map(|rank| format!("rank:{rank}")).collect::<Vec<_>>().join(","),
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_search_agrees_with_sorting((span, values) in surveys(), lookahead in 1..=4u8, narrow: bool) {
        let mut spec = every_rank(span, values.len());
        (spec.lookahead, spec.narrow) = (lookahead, narrow);
        prop_assert_eq!(search(&spec, &values).0, sorted(&values).iter().map(u64::to_string).collect::<Vec<_>>());
    }

    /// So a proof that each sign is ±1 is a range proof, and unusual signs cannot upset the order.
    #[test]
    fn any_signs_are_a_value_in_range_and_sort_as_that_value(span in spans(), paths in prop::collection::vec(any::<u64>(), 1..12)) {
        let tree = Tree::new(span);
        let leaves: Vec<_> = paths.iter().map(|path| Node { level: tree.levels(), path: path >> (64 - tree.levels()) }).collect();
        let values = sorted(&leaves.iter().map(|leaf| *tree.values(*leaf).start()).collect::<Vec<_>>());
        prop_assert!(values.iter().all(|value| *value <= span && tree.values(leaf(tree, *value)) == (*value..=*value)));
        prop_assert_eq!(search_leaves(&every_rank(span, values.len()), &leaves).0, values.iter().map(u64::to_string).collect::<Vec<_>>());
    }

    #[test]
    fn a_tolerance_is_never_exceeded((span, values) in surveys(), tolerance in 0..6usize) {
        let (mut spec, sorted) = (every_rank(span, values.len()), sorted(&values));
        spec.tolerance = tolerance as u32;
        for (at, result) in search(&spec, &values).0.iter().enumerate() {
            let allowed = sorted[at.saturating_sub(tolerance)]..=sorted[(at + tolerance).min(sorted.len() - 1)];
            prop_assert!(allowed.contains(&result.parse().unwrap()));
        }
    }

    #[test]
    fn the_mean_and_deviation_bound_every_rank((_, values) in surveys()) {
        let sums = PowerSums((0..3).map(|k| values.iter().map(|value| num_bigint::BigInt::from(*value).pow(k)).sum()).collect());
        for (rank, value) in (1..).zip(sorted(&values)) {
            prop_assert!(sums.bounds(rank).unwrap().contains(&value));
        }
    }
}

fn gaussian(count: usize, mean: f64, deviation: f64, rng: &mut ChaCha20Rng) -> Vec<u64> {
    let mut draw = || {
        (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt()
            * (std::f64::consts::TAU * rng.random::<f64>()).cos()
    };
    (0..count).map(|_| (mean + deviation * draw()).round().max(0.0) as u64).collect()
}

/// The paper reports a mean error of 0.5 to 0.7 here.
#[test]
fn the_papers_accuracy_experiment_has_no_error() {
    let rng = &mut ChaCha20Rng::seed_from_u64(1);
    for deviation in [1.0, 5.0, 10.0, 15.0, 20.0, 25.0] {
        let values = gaussian(10_001, 100.0, deviation, rng);
        let exact = [2500, 5000, 7500].map(|at| sorted(&values)[at].to_string());
        assert_eq!(search(&spec("0..255", 0, "quartiles"), &values).0, exact);
    }
}

#[test]
fn each_optimisation_saves_rounds() {
    let values = gaussian(1001, 107_300.0, 200.0, &mut ChaCha20Rng::seed_from_u64(2));
    let rounds = |lookahead, narrow, tolerance| {
        let mut spec = spec("0..250000", 0, "median");
        (spec.lookahead, spec.narrow, spec.tolerance) = (lookahead, narrow, tolerance);
        search(&spec, &values).1
    };
    assert_eq!([rounds(1, false, 0), rounds(2, false, 0), rounds(4, false, 0)], [18, 10, 6]);
    assert_eq!([rounds(1, true, 0), rounds(2, true, 0)], [10, 6]);
    assert!(rounds(1, false, 20) < 16);
}

#[test]
fn no_question_outgrows_a_message() {
    let (mut spec, tree) = (every_rank(u64::MAX, 128), Tree::new(u64::MAX));
    spec.lookahead = 4;
    let mut search = Search::new(&spec, tree, 128);
    for _ in 0..5 {
        search
            .frontier()
            .into_iter()
            .for_each(|(node, (_, within))| search.record(node, within / 2));
    }
    let nodes = search.question(&PowerSums(Vec::new()));
    assert_eq!(nodes.len(), MAX_QUESTION_NODES);
    assert!(
        nodes
            .iter()
            .all(|node| search.frontier().contains_key(node) || nodes.contains(&node.parent()))
    );
}
