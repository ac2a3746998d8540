//! Talking to the blindrank contract: its bindings, one transaction sender and one log follower.
//! Also the Ethereum keystores that its accounts live in.

mod calls;
mod committee;
mod contract;
mod deployment;
mod discovery;
mod error;
mod feed;
mod files;
mod follower;
pub mod keystore;
mod node;
mod probe;
mod published;
mod sender;
mod survey;
mod verifier;

pub use committee::{Charter, Committee, Member, Quorum};
pub use contract::{Balances, Contract};
pub use discovery::{Cursor, Discovery};
pub use error::Error;
pub use feed::{Feed, Halt, Slash, SurveyState};
pub use files::{read_bounded, replace_private, write_private};
pub use node::{Block, Node, NodeSettings, http_client};
pub use probe::Followed;
pub use published::PublishedTerms;
pub use sender::{GasQuote, Journal, MAX_TRANSACTION_GAS, Sender, Sent, signed_transaction};
pub use survey::{Bond, SurveyInfo, Terms};

/// Generated bindings. They mirror the contract's interface, and change only as it does.
#[allow(
    missing_docs,
    clippy::too_many_arguments,
    reason = "documented in contracts/src/interfaces"
)]
pub mod abi {
    alloy::sol!(IBlindrank, "artifacts/Blindrank.abi.json");
    alloy::sol!(IVerifier, "artifacts/IVerifier.abi.json");

    /// What version 2 of the contract adds.
    pub mod v2 {
        use alloy::sol_types::SolValue;

        alloy::sol!(IBlindrankV2, "artifacts/BlindrankV2.abi.json");

        /// Each ABI file yields its own copy of the structs that it uses.
        macro_rules! same_struct {
            ($($name:ident),+) => {$(
                impl From<super::IBlindrank::$name> for IBlindrank::$name {
                    fn from(value: super::IBlindrank::$name) -> Self {
                        Self::abi_decode(&value.abi_encode()).expect("one Solidity struct")
                    }
                }
            )+};
        }
        same_struct!(Terms, Accusation, Charter, SignedHeader);
    }
}
