//! The search for order statistics, on counts alone. It knows nothing of ciphertexts.

use std::collections::{BTreeMap, BTreeSet};

use crate::moments::PowerSums;
use crate::spec::Spec;
use crate::tree::{Node, Tree};

/// The most nodes that one message covers. It bounds the size of a message.
pub(crate) const MAX_QUESTION_NODES: usize = 64;

/// The nodes to open next, each with the counts left of it and under it.
pub(crate) type Frontier = BTreeMap<Node, (u64, u64)>;

/// Where the search for one rank stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    Found(u64),
    /// It needs to know how the `within` values under `node` divide. `below` more lie left of it.
    At {
        node: Node,
        below: u64,
        within: u64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Search {
    tree: Tree,
    count: u64,
    ranks: Vec<u64>,
    tolerance: u64,
    lookahead: u8,
    narrow: bool,
    /// How many values go up, at each node opened.
    above: BTreeMap<Node, u64>,
}

impl Search {
    pub(crate) fn new(spec: &Spec, tree: Tree, count: u64) -> Search {
        Search {
            tree,
            count,
            ranks: spec.ranks(count),
            tolerance: spec.tolerance.into(),
            lookahead: spec.lookahead,
            narrow: spec.narrow,
            above: BTreeMap::new(),
        }
    }

    pub(crate) fn locate(&self, rank: u64) -> Position {
        let (mut node, mut below, mut within) = (Node::ROOT, 0, self.count);
        while node.level < self.tree.levels() {
            let Some(&above) = self.above.get(&node) else {
                return Position::At { node, below, within };
            };
            // The threshold lies between the values of ranks `split` and `split + 1`.
            let split = below + within - above;
            let near =
                (rank.saturating_sub(self.tolerance)..rank + self.tolerance).contains(&split);
            if near && (1..self.count).contains(&split) {
                return Position::Found(self.tree.threshold(node));
            }
            let up = rank > split;
            (below, within) = if up { (split, above) } else { (below, within - above) };
            node = node.child(up);
        }
        Position::Found(*self.tree.values(node).start())
    }

    pub(crate) fn found(&self, rank: u64) -> Option<u64> {
        match self.locate(rank) {
            Position::Found(value) => Some(value),
            Position::At { .. } => None,
        }
    }

    pub(crate) fn frontier(&self) -> Frontier {
        let open = self.ranks.iter().filter_map(|rank| match self.locate(*rank) {
            Position::At { node, below, within } => Some((node, (below, within))),
            Position::Found(_) => None,
        });
        open.collect()
    }

    pub(crate) fn record(&mut self, node: Node, above: u64) {
        self.above.insert(node, above);
    }

    /// The nodes whose votes the next message should hold: the frontier, and the nodes below it that
    /// `--lookahead` and `--narrow` expect the search to reach. A wrong guess costs a round, never a result.
    pub(crate) fn question(&self, sums: &PowerSums) -> Vec<Node> {
        let mut wanted = BTreeSet::new();
        for rank in &self.ranks {
            let Position::At { node: start, .. } = self.locate(*rank) else { continue };
            let bounds = if self.narrow { sums.bounds(*rank) } else { None };
            let mut pending = vec![start];
            while let Some(node) = pending.pop() {
                wanted.insert((node.level - start.level, node));
                pending.extend([node.child(false), node.child(true)].into_iter().filter(|child| {
                    let (values, ahead) =
                        (self.tree.values(*child), child.level - start.level < self.lookahead);
                    let worth = bounds.as_ref().map_or(ahead, |bounds| {
                        let wide = self.tree.width(child.level)
                            >= bounds.end().saturating_sub(*bounds.start());
                        values.start() <= bounds.end()
                            && bounds.start() <= values.end()
                            && (ahead || wide)
                    });
                    worth && self.tree.takes_votes(*child)
                }));
            }
        }
        // Nearest the frontier first, so that a cut never leaves a node without its parent.
        let mut nodes = BTreeSet::new();
        for (_, node) in wanted {
            if nodes.len() < MAX_QUESTION_NODES {
                nodes.insert(node);
            }
        }
        nodes.into_iter().collect()
    }
}
