//! The search and the statistics, in the clear. Whole surveys are tested in `blindrank-sim`.

mod search;
mod statistics;
mod vectors;

use num_bigint::BigInt;

use crate::moments::PowerSums;
use crate::search::Search;
use crate::tree::{Node, Tree};
use crate::{Spec, Statistic};

fn spec(range: &str, decimals: u32, stats: &str) -> Spec {
    let mut spec = Spec::new(range.parse().unwrap(), decimals);
    spec.stats = Statistic::parse_list(stats).unwrap();
    spec
}

/// The leaf that a value's signs lead to.
fn leaf(tree: Tree, value: u64) -> Node {
    tree.signs(value).fold(Node::ROOT, Node::child)
}

/// Runs the search over values given as leaves. Returns the results and the rounds.
fn search_leaves(spec: &Spec, leaves: &[Node]) -> (Vec<String>, u32) {
    let (tree, count) = (spec.tree().unwrap(), leaves.len() as u64);
    let power = |k: u8| {
        leaves.iter().map(|leaf| BigInt::from(*tree.values(*leaf).start()).pow(k.into())).sum()
    };
    let (mut search, sums) =
        (Search::new(spec, tree, count), PowerSums((0..=spec.degree()).map(power).collect()));
    let (mut asked, mut rounds) = (vec![Node::ROOT], 1);
    while !search.frontier().is_empty() {
        let ready: Vec<_> =
            search.frontier().into_keys().filter(|node| asked.contains(node)).collect();
        if ready.is_empty() {
            asked.extend(search.question(&sums));
            rounds += 1;
        }
        for node in ready {
            let up = node.child(true);
            search.record(
                node,
                leaves.iter().filter(|leaf| leaf.path >> (leaf.level - up.level) == up.path).count()
                    as u64,
            );
        }
    }
    (spec.results(count, |rank| search.found(rank), &sums), rounds)
}

fn search(spec: &Spec, values: &[u64]) -> (Vec<String>, u32) {
    search_leaves(
        spec,
        &values.iter().map(|value| leaf(spec.tree().unwrap(), *value)).collect::<Vec<_>>(),
    )
}
