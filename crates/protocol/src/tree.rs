//! The search tree over `0..=span`, whose midpoints are the paper's.
//!
//! Level l has the weight w_l = ⌈(span >> l) / 2⌉, and a value is the sum of the weights at which
//! its path goes up. Every path is a value in range and path order agrees with value order, so
//! proving that each sign is ±1 proves the range.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use subtle::{ConditionallySelectable, ConstantTimeGreater};

/// A node of the search tree. Parents sort before their children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Node {
    /// Its depth; the root's is 0.
    pub level: u8,
    /// The turns from the root, first in the highest bit; 1 is up.
    #[serde(with = "in_decimal")]
    pub path: u64,
}

/// A string in JSON, whose numbers many readers round above 2^53.
mod in_decimal {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(path: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(path)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}

impl Node {
    pub(crate) const ROOT: Node = Node { level: 0, path: 0 };

    pub(crate) fn child(self, upper: bool) -> Node {
        Node { level: self.level + 1, path: self.path << 1 | u64::from(upper) }
    }

    /// The root is its own.
    pub(crate) fn parent(self) -> Node {
        Node { level: self.level.saturating_sub(1), path: self.path >> 1 }
    }

    pub(crate) fn is_upper(self) -> bool {
        self.path & 1 == 1
    }

    /// Whether the path from the root goes up at `level`.
    pub(crate) fn turn(self, level: u8) -> bool {
        self.path >> (self.level - 1 - level) & 1 == 1
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tree {
    span: u64,
}

impl Tree {
    pub(crate) fn new(span: u64) -> Tree {
        Tree { span }
    }

    pub(crate) fn span(self) -> u64 {
        self.span
    }

    /// How many signs a value has.
    pub(crate) fn levels(self) -> u8 {
        (u64::BITS - self.span.leading_zeros()) as u8
    }

    /// The sum of the weights from `level` down: how wide a node there is.
    pub(crate) fn width(self, level: u8) -> u64 {
        self.span.checked_shr(level.into()).unwrap_or(0)
    }

    pub(crate) fn weight(self, level: u8) -> u64 {
        self.width(level).div_ceil(2)
    }

    /// Whether contributors can be asked to vote at `node`.
    pub(crate) fn takes_votes(self, node: Node) -> bool {
        (1..self.levels()).contains(&node.level) && node.path >> node.level == 0
    }

    /// The values under `node`. Two siblings may share an end.
    pub(crate) fn values(self, node: Node) -> RangeInclusive<u64> {
        let low =
            (0..node.level).filter(|level| node.turn(*level)).map(|level| self.weight(level)).sum();
        low..=low + self.width(node.level)
    }

    /// The greatest value that goes down at `node`.
    pub(crate) fn threshold(self, node: Node) -> u64 {
        *self.values(node.child(false)).end()
    }

    /// The signs of `value`, from the root; `true` is +1. Constant-time in the value.
    pub(crate) fn signs(self, value: u64) -> impl Iterator<Item = bool> {
        (0..self.levels()).scan(value, move |left, level| {
            let up = left.ct_gt(&self.width(level + 1));
            *left -= u64::conditional_select(&0, &self.weight(level), up);
            Some(up.into())
        })
    }
}
