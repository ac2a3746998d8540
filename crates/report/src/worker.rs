//! What a worker says of itself, and of a search. None of it is signed.

use blindrank_protocol::{Address, StepKind};
use serde::{Deserialize, Serialize};

/// Who a worker is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorkerInfo {
    /// Its account.
    pub address: Address,
    /// Its chain.
    pub chain_id: u64,
    /// Its contract.
    pub contract: Address,
    /// Its version of blindrank.
    pub version: String,
}

/// How the values divide at one threshold that the search opened. Numbers from the data are decimal strings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Threshold {
    /// The node's depth in the search tree.
    pub level: u8,
    /// The least value under the node.
    pub low: String,
    /// The greatest.
    pub high: String,
    /// The greatest value that goes down there.
    pub threshold: String,
    /// How many of all the values do not lie above it, those of withheld groups aside.
    pub at_or_below: u64,
}

/// One worker's account of a survey. It is not signed: only the chain's result counts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SurveyProgress {
    /// The step under way.
    pub step: u32,
    /// Its kind.
    pub kind: StepKind,
    /// The seats that alone hold the step up: the worker has signed it, and checked all that it holds.
    #[serde(default)]
    pub waiting_for: Vec<u8>,
    /// How many values the worker has been sent, in whole datasets.
    pub received: u32,
    /// How many were admitted, once inputs have closed.
    pub count: Option<u32>,
    /// The counts opened so far, in order.
    pub thresholds: Vec<Threshold>,
    /// The outcome's values, once the search has ended: one for each statistic, and then any groups'.
    pub provisional: Option<Vec<String>>,
    /// Why the worker has stopped, if it has.
    pub stopped: Option<String>,
    /// How many masking blanks it has ready for this committee.
    pub stock: usize,
}
