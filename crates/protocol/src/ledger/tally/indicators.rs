//! For each node of the search's frontier, which values lie under it and which way they go: all encrypted.
//!
//! A value's indicator is 2^level if it lies under the node, and else 0. Its vote is the indicator times
//! its sign at that level.

use std::collections::BTreeMap;
use std::sync::Arc;

use blindrank_crypto::{Ciphertext, Expected, PublicKey};
use num_bigint::BigInt;

use crate::ledger::{Impossible, Pool};
use crate::search::Frontier;
use crate::tree::Node;

/// One ciphertext for each admitted value.
pub(crate) type Column = Arc<Vec<Ciphertext>>;

/// A node, and a value's place in the pool.
pub(super) type Place = (Node, usize);

/// The indicators of one child node. They double at each level, so nothing is ever halved under encryption.
pub(crate) fn descend(
    key: &PublicKey,
    indicators: &[Ciphertext],
    votes: &[Ciphertext],
    upper: bool,
) -> Option<Vec<Ciphertext>> {
    Some(if upper {
        key.add(indicators.iter().zip(votes))
    } else {
        key.add(indicators.iter().zip(&key.negate(votes)?))
    })
}

pub(super) struct Indicators {
    pub(super) pool: Arc<Pool>,
    /// For the frontier.
    pub(super) columns: BTreeMap<Node, Column>,
    /// For each node that was put to the vote and is not yet opened.
    votes: BTreeMap<Node, Vec<Option<Ciphertext>>>,
}

impl Indicators {
    /// Every value lies under the root, so its first sign is its vote there.
    pub(super) fn at_root(key: &PublicKey, pool: Arc<Pool>) -> Indicators {
        let ones = Arc::new(vec![key.constant(1); pool.count()]);
        let votes = pool.columns[0].iter().cloned().map(Some).collect();
        Indicators {
            pool,
            columns: [(Node::ROOT, ones)].into(),
            votes: [(Node::ROOT, votes)].into(),
        }
    }

    pub(super) fn is_put_to_vote(&self, node: &Node) -> bool {
        self.votes.contains_key(node)
    }

    pub(super) fn put_to_vote(&mut self, node: Node) {
        self.votes.entry(node).or_insert_with(|| vec![None; self.pool.count()]);
    }

    pub(super) fn cast(&mut self, votes: Vec<(Place, Ciphertext)>) -> Result<(), Impossible> {
        for ((node, value), vote) in votes {
            self.votes.get_mut(&node).ok_or(Impossible)?[value] = Some(vote);
        }
        Ok(())
    }

    /// The votes that a node of the frontier still lacks, each with the sign and indicator that make it.
    pub(super) fn missing(&self, node: Node) -> impl Iterator<Item = (Place, [Ciphertext; 2])> {
        let (signs, indicators) =
            (&self.pool.columns[usize::from(node.level)], &self.columns[&node]);
        let missing = self.votes[&node].iter().enumerate().filter(|(_, vote)| vote.is_none());
        missing.map(move |(at, _)| ((node, at), [signs[at].clone(), indicators[at].clone()]))
    }

    /// Σ votes = 2^level · (above − below), and what is opened is `above`.
    pub(super) fn count(&self, key: &PublicKey, node: Node, within: u64) -> (Ciphertext, Expected) {
        let offset = -(BigInt::from(within) << node.level);
        let expected = Expected { offset, shift: u32::from(node.level) + 1, max: within.into() };
        (key.sum(self.votes[&node].iter().flatten()), expected)
    }

    /// Goes from the nodes that have been opened to those of their children that the search goes on to.
    pub(super) fn follow(
        &mut self,
        key: &PublicKey,
        opened: &[Node],
        frontier: &Frontier,
    ) -> Result<(), Impossible> {
        for node in opened {
            let (indicators, votes) =
                self.columns.remove(node).zip(self.votes.remove(node)).ok_or(Impossible)?;
            let votes: Vec<_> = votes.into_iter().flatten().collect();
            let children = [false, true].map(|upper| node.child(upper));
            for child in children.into_iter().filter(|child| frontier.contains_key(child)) {
                let column = descend(key, &indicators, &votes, child.is_upper());
                self.columns.insert(child, Arc::new(column.ok_or(Impossible)?));
            }
        }
        // Votes that were cast ahead are kept, unless the search has passed their node by.
        let is_ahead = |node: &Node| {
            frontier.keys().any(|above| {
                node.level >= above.level && node.path >> (node.level - above.level) == above.path
            })
        };
        self.votes.retain(|node, _| is_ahead(node));
        Ok(())
    }
}
