//! All that a survey reveals.

use crate::tree::Node;

/// A plaintext that the committee decrypted. There are no others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Opened {
    /// How the values divide at a node's threshold. A shuffled survey works it out from [`Opened::Signs`].
    Count {
        /// The node.
        node: Node,
        /// The greatest scaled value that goes down there.
        threshold: u64,
        /// How many of all the values do not lie above it, those of withheld groups aside.
        at_or_below: u64,
    },
    /// The sum of the scaled values to one power.
    PowerSum {
        /// The power.
        degree: u8,
        /// The sum, in decimal.
        sum: String,
    },
    /// Masked signs; `true` is +1.
    Coins(Vec<bool>),
    /// The group of each shuffled row, as its place in the survey's list.
    Groups(Vec<u8>),
    /// The sum of one group's scaled values to one power.
    GroupSum {
        /// The group's place in the list.
        group: u8,
        /// The power.
        degree: u8,
        /// The sum, in decimal.
        sum: String,
    },
    /// One level's sign of some shuffled rows.
    Signs {
        /// The level.
        level: u8,
        /// Each row's place after the last shuffle, and whether it goes up.
        rows: Vec<(u32, bool)>,
    },
}
