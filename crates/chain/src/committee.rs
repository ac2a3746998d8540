//! Committees, as they are created and read back.

use alloy::primitives::{Address, B256, keccak256};
use alloy::sol_types::SolValue;
use blindrank_crypto::{KeyError, PublicKey, Suite};
use blindrank_protocol::{ContractVersion, Verification};
use serde_json::{Value, json};

use crate::abi::IBlindrank as abi;
use crate::abi::v2::IBlindrankV2;
use crate::contract::Contract;
use crate::error::Error;
use crate::sender::{Sender, Sent};

/// In the order of the contract's `Suite`.
const SUITES: [Suite; 2] = [Suite::Paillier, Suite::ElGamal];

/// What lets a committee go on without some of its workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quorum {
    /// How many workers can decrypt: more than half, and fewer than all.
    pub threshold: u8,
    /// What a worker pays that resigns or is voted out, in wei. At most half of the bond.
    pub forfeit: u128,
}

impl Quorum {
    /// Fails unless a committee of this size and bond can have it.
    pub fn check(&self, workers: usize, bond: u128) -> Result<(), Error> {
        let threshold = usize::from(self.threshold);
        if 2 * threshold <= workers || threshold >= workers {
            return Err(KeyError::Threshold { threshold, workers }.into());
        }
        (self.forfeit <= bond / 2).then_some(()).ok_or(Error::Forfeit)
    }
}

/// What the workers of a committee agree to. Times are in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Charter {
    /// The workers, in seat order.
    pub workers: Vec<Address>,
    /// The suite.
    pub suite: Suite,
    /// Who checks contributors' proofs before decryption.
    pub verification: Verification,
    /// What each worker can lose in one survey, in wei.
    pub bond: u128,
    /// How long fraud can be reported after a survey ends.
    pub audit_window: u32,
    /// How long a worker has to answer a demand.
    pub response_window: u32,
    /// The public part of a dealt key.
    pub dealing: Vec<u8>,
    /// `None` if it takes every worker to decrypt.
    pub quorum: Option<Quorum>,
    pub(crate) salt: B256,
}

impl Charter {
    /// A new charter with the default terms: `split`, a bond of 10 ether, a day to audit and an hour to respond.
    pub fn new(workers: Vec<Address>, suite: Suite) -> Charter {
        Charter {
            workers,
            suite,
            verification: Verification::Split,
            bond: 10_000_000_000_000_000_000,
            audit_window: 24 * 3600,
            response_window: 3600,
            dealing: Vec::new(),
            quorum: None,
            salt: B256::new(rand::random()),
        }
    }

    /// How many workers it takes to decrypt.
    pub fn threshold(&self) -> usize {
        self.quorum.map_or(self.workers.len(), |quorum| quorum.threshold.into())
    }

    /// Whether its workers make the key together, by messages on chain.
    pub fn has_ceremony(&self) -> bool {
        self.quorum.is_some() && self.suite == Suite::ElGamal
    }

    fn encoded_quorum(&self) -> Option<IBlindrankV2::Quorum> {
        self.quorum.map(|Quorum { threshold, forfeit }| IBlindrankV2::Quorum { threshold, forfeit })
    }

    pub(crate) fn suite_index(&self) -> u8 {
        SUITES.iter().position(|suite| *suite == self.suite).map_or(u8::MAX, |index| index as u8)
    }

    fn encoded(&self) -> abi::Charter {
        abi::Charter {
            workers: self.workers.clone(),
            suite: self.suite_index(),
            fullVerification: self.verification == Verification::Full,
            bond: self.bond,
            auditWindow: self.audit_window,
            responseWindow: self.response_window,
            dealing: self.dealing.clone().into(),
            salt: self.salt,
        }
    }

    /// The id that the committee has, or will have, in `contract`.
    pub fn id(&self, contract: &Contract) -> B256 {
        let (chain, address) = (contract.domain().chain_id(), contract.address());
        keccak256(match self.encoded_quorum() {
            Some(quorum) => (chain, address, self.encoded(), quorum).abi_encode_params(),
            None => (chain, address, self.encoded()).abi_encode_params(),
        })
    }
}

/// A worker, as it has registered itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// Its account.
    pub address: Address,
    /// Where it says it is. Untrusted, and empty if it has not registered.
    pub url: String,
    /// What its key shares are sealed to.
    pub sealing_key: Vec<u8>,
}

/// A committee on chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Committee {
    /// Its id.
    pub id: B256,
    /// Its terms.
    pub charter: Charter,
    /// Its workers, in seat order.
    pub members: Vec<Member>,
    /// Which of them have joined.
    pub joined: Vec<bool>,
    /// Its key, once all have.
    pub key: Option<PublicKey>,
    /// Who created it, and so dealt its key if that has a dealer. Version 1 of the contract does not say.
    pub creator: Option<Address>,
}

impl Contract {
    /// Fails if this contract would refuse the charter's quorum, so that no key is dealt in vain.
    pub fn check_charter(&self, charter: &Charter) -> Result<(), Error> {
        let Some(quorum) = charter.quorum else { return Ok(()) };
        self.require_v2("a --threshold below the number of workers")?;
        quorum.check(charter.workers.len(), charter.bond)
    }

    /// Reads a worker's registration.
    pub async fn member(&self, address: Address) -> Result<Member, Error> {
        let profile = self.read(abi::profileOfCall { worker: address }).await?;
        Ok(Member { address, url: profile.url, sealing_key: profile.sealingKey.into() })
    }

    /// Reads a committee, and works its key out again from the members' parts.
    pub async fn committee(&self, id: B256) -> Result<Committee, Error> {
        self.committee_at(id, json!("latest")).await
    }

    pub(crate) async fn committee_at(&self, id: B256, block: Value) -> Result<Committee, Error> {
        let stored = self.view(abi::committeeOfCall { committee: id }, block.clone()).await?;
        let quorum = match self.version() {
            ContractVersion::V1 => None,
            _ => Some(self.view(IBlindrankV2::quorumOfCall { committee: id }, block).await?),
        };
        let quorum = quorum.filter(|quorum| quorum.threshold != 0);
        let charter = Charter {
            quorum: quorum
                .map(|stored| Quorum { threshold: stored.threshold, forfeit: stored.forfeit }),
            workers: stored.charter.workers,
            suite: *SUITES.get(usize::from(stored.charter.suite)).ok_or(KeyError::Malformed)?,
            verification: if stored.charter.fullVerification {
                Verification::Full
            } else {
                Verification::Split
            },
            bond: stored.charter.bond,
            audit_window: stored.charter.auditWindow,
            response_window: stored.charter.responseWindow,
            dealing: stored.charter.dealing.into(),
            salt: stored.charter.salt,
        };
        // Also catches a node that lies about the terms.
        if charter.id(self) != id {
            return Err(Error::UnknownCommittee(id));
        }
        let mut key = None;
        if !stored.key.is_empty() && charter.quorum.is_some() {
            let bytes = if charter.has_ceremony() { &stored.key[..] } else { &charter.dealing };
            let shared = charter.suite.quorum_key(bytes, charter.threshold())?;
            let fits = shared.workers() == charter.workers.len();
            key = Some(fits.then_some(shared).ok_or(KeyError::Malformed)?);
        } else if !stored.key.is_empty() {
            let mut member_keys: Vec<_> = stored.memberKeys.into_iter().map(Vec::from).collect();
            member_keys.resize(charter.workers.len(), Vec::new());
            let derived = charter.suite.public_key(&charter.dealing, &id.0, &member_keys)?;
            key = Some(
                Some(derived)
                    .filter(|key| key.as_bytes() == &stored.key[..])
                    .ok_or(KeyError::Malformed)?,
            );
        }
        let members = futures_util::future::try_join_all(
            charter.workers.iter().map(|worker| self.member(*worker)),
        )
        .await?;
        let joined =
            (0..members.len().min(16)).map(|seat| stored.joined >> seat & 1 == 1).collect();
        let creator = self.read_v2(IBlindrankV2::creatorOfCall { committee: id }).await?;
        Ok(Committee { id, charter, members, joined, key, creator })
    }

    /// Each seat's message in one round of a committee's key generation, as of the newest confirmed
    /// block. It is empty until its worker has posted it.
    pub async fn key_messages(&self, committee: B256, round: u8) -> Result<Vec<Vec<u8>>, Error> {
        let call = IBlindrankV2::keyMessagesOfCall { committee, round };
        let messages = self.read_at(call, &self.node().confirmed().await?).await?;
        Ok(messages.into_iter().map(Vec::from).collect())
    }
}

impl Sender {
    /// Creates the committee with the id [`Charter::id`].
    pub async fn create_committee(&self, charter: &Charter) -> Result<Sent, Error> {
        let Some(quorum) = charter.encoded_quorum() else {
            return self.send(&abi::createCommitteeCall { charter: charter.encoded() }, 0).await;
        };
        self.contract().check_charter(charter)?;
        let charter = charter.encoded().into();
        self.send(&IBlindrankV2::createQuorumCommitteeCall { charter, quorum }, 0).await
    }

    /// Broadcasts this worker's message in one round of a committee's key generation.
    pub async fn post_key_message(
        &self,
        committee: B256,
        round: u8,
        message: Vec<u8>,
    ) -> Result<Sent, Error> {
        self.send(
            &IBlindrankV2::postKeyMessageCall { committee, round, message: message.into() },
            0,
        )
        .await
    }

    /// Takes this worker's seat in a committee, by confirming the key that it has generated.
    pub async fn confirm_key(&self, committee: B256, key: &PublicKey) -> Result<Sent, Error> {
        let key = key.as_bytes().to_vec().into();
        self.send(&IBlindrankV2::confirmKeyCall { committee, key }, 0).await
    }
}
