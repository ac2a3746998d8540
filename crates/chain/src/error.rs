//! What can go wrong on the way to the contract.

use alloy::primitives::{Address, B256};
use blindrank_crypto::KeyError;
use blindrank_protocol::SpecError;

use crate::abi::IBlindrank::IBlindrankErrors;
use crate::abi::v2::IBlindrankV2::IBlindrankV2Errors;

const NO_REASON: &str = "it gave no reason";

/// A failed read or transaction. A node's URL may hold an API key, so only its origin is ever shown.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Error {
    #[error("the node's URL is not an http:// or https:// URL; check --rpc-url")]
    Url,
    #[error(
        "cannot reach the Ethereum node at {origin} ({cause}); check --rpc-url, and that the node is running"
    )]
    Unreachable { origin: String, cause: String },
    #[error("the node refused the request: {0}")]
    Refused(String),
    #[error("the node's answer makes no sense: {0}")]
    Garbled(String),
    #[error(
        "wrong chain: the node is on chain {actual}, but the settings are for chain {expected}; check --rpc-url and --chain-id"
    )]
    WrongChain { expected: u64, actual: u64 },
    #[error(
        "there is no blindrank contract at {address} on chain {chain_id}; check --contract, and that --rpc-url is for the right chain"
    )]
    NoContract { address: Address, chain_id: u64 },
    #[error("the contract refused: {}", explain(.0))]
    Reverted(&'static str),
    #[error("account {0} has too little ether for this transaction and its gas; send it some")]
    Funds(Address),
    #[error("the transaction needs more gas than one transaction may have")]
    TooMuchGas,
    #[error("transaction {0} failed on chain")]
    Failed(B256),
    #[error(
        "transaction {0} is still not mined, even at a raised fee; it may yet be, so look before sending it again"
    )]
    Stuck(B256),
    #[error("this contract has no committee {0}")]
    UnknownCommittee(B256),
    #[error("this contract has no survey {0}; `blindrank survey list` shows those it has")]
    UnknownSurvey(B256),
    #[error("committee {0} has no key yet: some of its workers have not joined")]
    CommitteeIncomplete(B256),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(
        "the contract is of version {0}, which this blindrank does not know; upgrade blindrank"
    )]
    UnknownVersion(u64),
    #[error(
        "{0} needs version 2 of the contract, and this one is of version 1; `blindrank deploy` makes a new one"
    )]
    NeedsVersion2(&'static str),
    #[error("--forfeit can be at most half of the bond")]
    Forfeit,
    #[error(
        "the Ethereum node at {origin} is limiting requests, for another {seconds} s; wait, or add another --rpc-url"
    )]
    RateLimited { origin: String, seconds: u64 },
    #[error("the node will not take the transaction: {words}{advice}")]
    Rejected { words: String, advice: String },
    #[error(
        "the node will not take the transaction: {0}; wait for gas to get cheaper, or use a node with a higher fee cap"
    )]
    OverFeeCap(String),
    #[error(
        "missing history: the node has pruned the logs of {0}; use a node that keeps them, such as an archive node"
    )]
    MissingHistory(String),
    #[error(
        "chain {0} is Arbitrum, or a rollup like it, whose `block.number` is not its own height; blindrank does not run on those"
    )]
    Rollup(u64),
    #[error("cannot keep the note that prevents paying twice, so nothing was sent: {0}")]
    Journal(String),
}

impl Error {
    pub(crate) fn revert(data: &[u8]) -> Error {
        let name = data.first_chunk().and_then(|selector| {
            IBlindrankErrors::name_by_selector(*selector)
                .or(IBlindrankV2Errors::name_by_selector(*selector))
        });
        Error::Reverted(name.unwrap_or(NO_REASON))
    }

    /// Whether the same work might go through in smaller transactions. Running out of gas deep in a
    /// call can look like a revert with no reason.
    pub fn is_too_large(&self) -> bool {
        matches!(self, Error::TooMuchGas | Error::OverFeeCap(_) | Error::Reverted(NO_REASON))
    }

    /// Whether the contract refused with the error of this name.
    pub fn is_revert(&self, name: &str) -> bool {
        matches!(self, Error::Reverted(reason) if *reason == name)
    }

    /// Whether the node, rather than the request, is at fault, so that a later try may succeed.
    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Error::Unreachable { .. }
                | Error::Refused(_)
                | Error::Garbled(_)
                | Error::RateLimited { .. }
        )
    }
}

/// The contract's errors that a person can run into. The rest go by their names.
fn explain(name: &'static str) -> &'static str {
    match name {
        "InsufficientStake" => "the worker's stake does not cover this amount",
        "InvalidProfile" => "a worker's URL has at most 256 bytes",
        "InvalidWorkers" => "a committee needs 2 to 16 different workers",
        "InvalidBond" => "the bond must be above 0",
        "InvalidWindow" => "the audit, response and round windows must each be 1 second to 30 days",
        "InvalidMemberKey" => "the member key has no valid proof of possession",
        "NotSeated" => "this account has no seat in the committee",
        "InvalidSchedule" => {
            "inputs must close in the future, and the deadline come after that, within 365 days"
        }
        "InvalidValueLimits" => "--min-values must be at least 1, and not above --max-values",
        "WrongState" => {
            "the survey is not in a state that allows this; see `blindrank survey status`"
        }
        "NotOrganiser" => "only the survey's organiser may do this",
        "InputsClosed" => "the survey is closed: it takes no more contributions",
        "NotAllowed" => "this account is not on the survey's allow-list",
        "SurveyFull" => "the survey has as many contributors as it takes",
        "AuditOver" => "the survey's audit window is over",
        "AlreadySlashed" => "the worker has already lost its bond in this survey",
        "DisputeOverdue" => "the dispute is past its deadline",
        "FundExhausted" => "too little of the accused's bond is left to cover this dispute's gas",
        "CannotPledge" => "this account has no bond in the survey that could stand for the stake",
        "KeyMismatch" => "another worker has confirmed a different key; create another committee",
        "Unseated" => "the worker has no seat in this survey",
        "AlreadyObjected" => {
            "the worker has objected in this attempt, and cannot be demanded again"
        }
        other => other,
    }
}
