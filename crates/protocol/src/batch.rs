//! Batches: what a worker vouches for in one step, as a signed header and pages of bytes.

use alloy_primitives::B256;
use alloy_sol_types::{SolValue, sol};
use serde::{Deserialize, Serialize};

use crate::identity::{Domain, Identity, Signature};
use crate::keccak;
use crate::message::MAX_MESSAGE_BYTES;
use crate::survey::Survey;

/// A page is closed once it has this many bytes: enough records for a cheap batch check.
pub(crate) const PAGE_BYTES: usize = 1 << 20;
/// No page is longer.
pub const MAX_PAGE_BYTES: usize = PAGE_BYTES + MAX_MESSAGE_BYTES;

/// The most pages that a batch may have, in a step whose batches have at most `max_bytes`.
pub fn most_pages(max_bytes: u64) -> u64 {
    max_bytes.div_ceil(PAGE_BYTES as u64 / 2)
}

sol! {
    /// What a worker signs, once in each step.
    #[derive(Debug, Copy, PartialEq, Eq, Serialize, Deserialize)]
    struct Header {
        /// The survey's id.
        bytes32 survey;
        /// The step, from 0.
        uint32 step;
        /// The step's [`StepKind`].
        uint8 kind;
        /// The worker's seat.
        uint8 seat;
        /// The Merkle root of the records; in the result step, the outcome's hash, and in the pin step the inputs'.
        bytes32 root;
        /// How many records there are.
        uint32 count;
        /// The hash of the pages' hashes. It makes the signer answerable for bytes that are no records at all.
        bytes32 body;
        /// The hash of every seated worker's header in the step before.
        bytes32 previous;
    }

    /// A survey's result.
    #[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
    struct Outcome {
        /// How many values were admitted.
        uint32 count;
        /// How many messages were asked of a contributor, its input included.
        uint32 rounds;
        /// One for each statistic; none if there were too few values.
        string[] values;
        /// One bit for each deposit, set if its contributor missed a round.
        bytes absentees;
    }
}

impl Outcome {
    pub(crate) fn hash(&self) -> B256 {
        keccak(&[&self.abi_encode()])
    }

    /// Whether the deposit with this index is forfeit.
    pub fn is_absent(&self, deposit: u32) -> bool {
        self.absentees.get(deposit as usize / 8).is_some_and(|byte| byte >> (deposit % 8) & 1 == 1)
    }
}

/// What the batches of a step hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StepKind {
    /// The inputs that each worker is responsible for.
    #[default]
    Inputs = 0,
    /// The inputs that those workers left out.
    InputsAgain = 1,
    /// The votes that each worker is responsible for.
    Votes = 2,
    /// The votes that those workers left out.
    VotesAgain = 3,
    /// One hop of the masking ring.
    Mask = 4,
    /// Decryption shares of the packed coins.
    Coins = 5,
    /// Decryption shares of counts and power sums.
    Shares = 6,
    /// No records: the result.
    Result = 7,
    /// No records: the hash of the admitted inputs. Only a quorum committee has this step.
    Pin = 8,
    /// No records: one worker's shuffle of all rows, with its proof.
    Shuffle = 9,
}

impl StepKind {
    /// Whether steps whose header has this `kind` carry contributors' messages.
    pub(crate) fn carries_messages(kind: u8) -> bool {
        kind <= StepKind::VotesAgain as u8
    }
}

/// A header and a signature, which may or may not be its worker's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SignedHeader {
    /// What was signed.
    pub header: Header,
    /// The signature.
    pub signature: Signature,
}

impl Header {
    /// What is signed, and what the contract stores of a posted header.
    pub fn digest(&self, domain: &Domain) -> B256 {
        domain.digest(self)
    }
}

impl SignedHeader {
    /// Signs a header. A worker that does so twice for one step loses its bond.
    pub fn new(header: Header, domain: &Domain, identity: &Identity) -> SignedHeader {
        SignedHeader { header, signature: identity.sign(&domain.digest(&header)) }
    }

    /// Whether the worker in its seat signed it, for this survey.
    pub fn is_authentic(&self, survey: &Survey) -> bool {
        let worker = survey.workers.get(usize::from(self.header.seat));
        self.header.survey == survey.id
            && worker.is_some_and(|worker| {
                self.signature.signer(&survey.domain.digest(&self.header)) == Some(*worker)
            })
    }
}

/// A signed header with the hashes of its pages, so that each page can be checked as it arrives,
/// whoever serves it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    /// The signed header.
    #[serde(flatten)]
    pub signed: SignedHeader,
    /// The Keccak-256 of each page.
    pub pages: Vec<B256>,
}

impl Manifest {
    /// The hash that a page goes by.
    pub fn page_hash(page: &[u8]) -> B256 {
        keccak(&[page])
    }

    pub(crate) fn body(pages: &[B256]) -> B256 {
        keccak(&pages.iter().map(B256::as_slice).collect::<Vec<_>>())
    }

    /// Whether its worker signed both the header and these pages.
    pub fn is_authentic(&self, survey: &Survey) -> bool {
        Manifest::body(&self.pages) == self.signed.header.body && self.signed.is_authentic(survey)
    }
}
