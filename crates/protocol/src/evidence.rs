//! Evidence of fraud: all that the contract needs, and the same checks that it will run.

use alloy_primitives::{Address, B256, Bytes};
use blindrank_crypto::Defect;
use serde::{Deserialize, Serialize};

use crate::batch::SignedHeader;
use crate::identity::{Domain, Signature};
use crate::message::typed;
use crate::survey::Survey;
use crate::{keccak, merkle};

const VERSION: u32 = 1;

/// Why evidence cannot be read, or would not convict.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum EvidenceError {
    #[error("it is not an evidence file that this version of blindrank can read: {0}")]
    Unreadable(String),
    #[error("it is for contract {contract} on chain {chain_id}, not for this one")]
    Deployment { chain_id: u64, contract: Address },
    #[error("a header in it was not signed by its worker for this survey")]
    Signature,
    #[error("its headers are not two different ones for one step and seat")]
    NoConflict,
    #[error("its record is not in the signed batch at that index")]
    Path,
    #[error("its record is valid")]
    Valid,
    #[error("it names equation {named}, but the first that fails is {failing}")]
    Equation { named: u8, failing: u8 },
    #[error("the contributor's signature in it is not over this record")]
    Authorship,
}

/// Shows that a contributor signed a record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Authorship {
    /// The message's round.
    pub round: u32,
    /// The contributor's count of values.
    pub total: u32,
    /// The message's part.
    pub part: u32,
    /// The Merkle root of the message's records.
    pub root: B256,
    /// How many those are.
    pub count: u32,
    /// The contributor's signature.
    pub signature: Signature,
    /// The record's place in the message.
    pub index: u32,
    /// Its Merkle path there.
    pub path: Vec<B256>,
}

/// An invalid record in a signed batch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dereliction {
    /// The batch.
    pub batch: SignedHeader,
    /// The record's place in it.
    pub index: u32,
    /// Its Merkle path.
    pub path: Vec<B256>,
    /// The whole record.
    pub record: Bytes,
    /// The first equation that fails; 0 if the record is malformed.
    pub equation: u8,
    /// Present if a contributor signed the record too.
    pub authorship: Option<Authorship>,
}

/// An offence that the contract can check by itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "offence", rename_all = "kebab-case")]
pub enum Fault {
    /// A worker signed an invalid record.
    Dereliction(Box<Dereliction>),
    /// A worker signed two headers for one step.
    Equivocation {
        /// The two headers.
        headers: Box<[SignedHeader; 2]>,
    },
}

/// A fault, and the deployment that it happened on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    version: u32,
    /// The chain.
    pub chain_id: u64,
    /// The contract.
    pub contract: Address,
    /// What happened.
    #[serde(flatten)]
    pub fault: Fault,
}

impl Dereliction {
    /// The hash by which the contract knows the record.
    pub fn record_hash(&self) -> B256 {
        keccak(&[&self.record])
    }

    /// The contributor that would lose its deposit.
    pub fn contributor(&self) -> Option<Address> {
        self.record.get(1..21).filter(|_| self.authorship.is_some()).map(Address::from_slice)
    }

    fn check(&self, survey: &Survey) -> Result<(), EvidenceError> {
        let header = &self.batch.header;
        if !merkle::contains(&header.root, header.count, self.index, &self.path, &self.record) {
            return Err(EvidenceError::Path);
        }
        if let Some(Authorship { round, total, part, root, count, signature, index, path }) =
            self.authorship.clone()
        {
            let digest = survey.domain.digest(&typed::Message {
                survey: survey.id,
                round,
                total,
                part,
                root,
                count,
            });
            let signed =
                signature.signer(&digest).is_some_and(|signer| Some(signer) == self.contributor());
            if !signed || !merkle::contains(&root, count, index, &path, &self.record) {
                return Err(EvidenceError::Authorship);
            }
        }
        match survey.key.check(&survey.context, &self.record) {
            Ok(()) => Err(EvidenceError::Valid),
            Err(Defect::Equation(failing)) if failing != self.equation => {
                Err(EvidenceError::Equation { named: self.equation, failing })
            }
            Err(_) => Ok(()),
        }
    }
}

impl Evidence {
    pub(crate) fn new(domain: &Domain, fault: Fault) -> Evidence {
        Evidence {
            version: VERSION,
            chain_id: domain.chain_id(),
            contract: domain.contract(),
            fault,
        }
    }

    /// Reads an evidence file.
    pub fn from_json(bytes: &[u8]) -> Result<Evidence, EvidenceError> {
        let evidence: Evidence = serde_json::from_slice(bytes)
            .map_err(|error| EvidenceError::Unreadable(error.to_string()))?;
        if evidence.version != VERSION {
            return Err(EvidenceError::Unreadable(format!("its version is {}", evidence.version)));
        }
        Ok(evidence)
    }

    /// A header of the accused, which names the survey, step and seat.
    pub fn accused(&self) -> &SignedHeader {
        match &self.fault {
            Fault::Dereliction(dereliction) => &dereliction.batch,
            Fault::Equivocation { headers } => &headers[0],
        }
    }

    /// Whether it adds nothing to `known`. One equivocation of a seat is enough.
    pub(crate) fn repeats(&self, known: &Evidence) -> bool {
        let seat = |evidence: &Evidence| evidence.accused().header.seat;
        self == known
            || (self.is_equivocation() && known.is_equivocation() && seat(self) == seat(known))
    }

    pub(crate) fn is_equivocation(&self) -> bool {
        matches!(self.fault, Fault::Equivocation { .. })
    }

    /// `dereliction` or `equivocation`.
    pub fn offence(&self) -> &'static str {
        match self.fault {
            Fault::Dereliction(_) => "dereliction",
            Fault::Equivocation { .. } => "equivocation",
        }
    }

    /// A name for its file, which says what it is about.
    pub fn file_name(&self) -> String {
        let header = self.accused().header;
        let detail = match &self.fault {
            Fault::Dereliction(fault) => format!("record-{}", fault.index),
            Fault::Equivocation { .. } => self.offence().into(),
        };
        let survey = header.survey.to_string();
        format!("{survey:.10}-step-{}-seat-{}-{detail}.json", header.step, header.seat)
    }

    /// Checks that it is about this chain and contract.
    pub fn check_domain(&self, domain: &Domain) -> Result<(), EvidenceError> {
        if Domain::new(self.chain_id, self.contract) != *domain {
            return Err(EvidenceError::Deployment {
                chain_id: self.chain_id,
                contract: self.contract,
            });
        }
        Ok(())
    }

    /// Checks that the contract would convict on it.
    pub fn check(&self, survey: &Survey) -> Result<(), EvidenceError> {
        self.check_domain(&survey.domain)?;
        if !self.accused().is_authentic(survey) {
            return Err(EvidenceError::Signature);
        }
        match &self.fault {
            Fault::Dereliction(dereliction) => dereliction.check(survey),
            Fault::Equivocation { headers } => {
                let [first, second] = headers.map(|signed| signed.header);
                if !headers[1].is_authentic(survey) {
                    Err(EvidenceError::Signature)
                } else if first == second || (first.step, first.seat) != (second.step, second.seat)
                {
                    Err(EvidenceError::NoConflict)
                } else {
                    Ok(())
                }
            }
        }
    }
}
