//! All that a survey's id is the hash of, and its key: for a reader that has no node.

use alloy::primitives::{Address, B256, Bytes};
use blindrank_crypto::PublicKey;
use blindrank_protocol::Verification;
use serde::{Deserialize, Serialize};

use crate::abi::IBlindrank as abi;
use crate::committee::Charter;

/// The contract's `Terms`, but for the committee's id, which follows from the charter. Whatever may
/// lie beyond 2^53 is a decimal string, since a reader that rounded it would get another hash.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct TermsFields {
    fee_wei: String,
    deposit_wei: String,
    closes_at: String,
    deadline: String,
    round_window: u32,
    min_values: u32,
    max_values: u32,
    restricted: bool,
    spec: Bytes,
    salt: B256,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct QuorumFields {
    threshold: u8,
    forfeit_wei: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct CharterFields {
    workers: Vec<Address>,
    suite: String,
    verification: Verification,
    bond_wei: String,
    audit_window: u32,
    response_window: u32,
    dealing: Bytes,
    salt: B256,
    quorum: Option<QuorumFields>,
}

/// A survey's terms, charter and key as they are on chain, in the JSON that workers serve.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PublishedTerms {
    organiser: Address,
    terms: TermsFields,
    charter: CharterFields,
    key: Bytes,
}

impl PublishedTerms {
    pub(crate) fn new(
        organiser: Address,
        terms: &abi::Terms,
        charter: &Charter,
        key: &PublicKey,
    ) -> PublishedTerms {
        let terms = TermsFields {
            fee_wei: terms.fee.to_string(),
            deposit_wei: terms.deposit.to_string(),
            closes_at: terms.closesAt.to_string(),
            deadline: terms.deadline.to_string(),
            round_window: terms.roundWindow,
            min_values: terms.minValues,
            max_values: terms.maxValues,
            restricted: terms.restricted,
            spec: terms.spec.clone(),
            salt: terms.salt,
        };
        let charter = CharterFields {
            workers: charter.workers.clone(),
            suite: charter.suite.name().into(),
            verification: charter.verification,
            bond_wei: charter.bond.to_string(),
            audit_window: charter.audit_window,
            response_window: charter.response_window,
            dealing: charter.dealing.clone().into(),
            salt: charter.salt,
            quorum: charter.quorum.map(|quorum| QuorumFields {
                threshold: quorum.threshold,
                forfeit_wei: quorum.forfeit.to_string(),
            }),
        };
        PublishedTerms { organiser, terms, charter, key: key.as_bytes().to_vec().into() }
    }

    /// The committee's key. An `elgamal` one is not under the survey's id.
    pub fn key(&self) -> &[u8] {
        &self.key
    }
}
