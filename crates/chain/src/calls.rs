//! The contract's calls, in the protocol's own types.

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolCall;
use blindrank_protocol::{Header, Outcome, SeatSet, Signature, SignedHeader};

use crate::abi::IBlindrank as abi;
use crate::abi::v2::IBlindrankV2 as v2;
use crate::error::Error;
use crate::sender::{GasQuote, Sender, Sent};

/// The most addresses in a transaction. What they cost changes with forks, so the node has the last word.
const ADDRESSES_A_TRANSACTION: usize = 200;

/// Others can make an objection the one that unseats, after its gas has been estimated.
const UNSEATING_GAS: u64 = 1_000_000;

impl From<&SignedHeader> for abi::SignedHeader {
    fn from(signed: &SignedHeader) -> abi::SignedHeader {
        let Header { survey, step, kind, seat, root, count, body, previous } = signed.header;
        let header = abi::Header { survey, step, kind, seat, root, count, body, previous };
        abi::SignedHeader { header, signature: signed.signature.0.into() }
    }
}

impl abi::SignedHeader {
    pub(crate) fn parsed(&self) -> Option<SignedHeader> {
        let abi::Header { survey, step, kind, seat, root, count, body, previous } = self.header;
        let signature = Signature(self.signature.as_ref().try_into().ok()?);
        Some(SignedHeader {
            header: Header { survey, step, kind, seat, root, count, body, previous },
            signature,
        })
    }
}

impl Sender {
    /// Adds to this worker's stake.
    pub async fn stake(&self, amount: u128) -> Result<Sent, Error> {
        self.send_once(&abi::stakeCall {}, amount, &[], B256::ZERO).await
    }

    /// Publishes this worker's URL and sealing key.
    pub async fn register(&self, url: &str) -> Result<Sent, Error> {
        self.send(
            &abi::registerCall {
                url: url.into(),
                sealingKey: self.identity().sealing_key().into(),
            },
            0,
        )
        .await
    }

    /// Marks stake as leaving.
    pub async fn unbond(&self, amount: u128) -> Result<Sent, Error> {
        self.send_once(&abi::unbondCall { amount }, 0, &amount.to_be_bytes(), B256::ZERO).await
    }

    /// Takes out this account's credit, and its leaving stake that no survey holds.
    pub async fn withdraw(&self) -> Result<Sent, Error> {
        self.send(&abi::withdrawCall {}, 0).await
    }

    /// Takes this worker's seat in a committee.
    pub async fn join(&self, committee: B256, member_key: Vec<u8>) -> Result<Sent, Error> {
        self.send(&abi::joinCall { committee, memberKey: member_key.into() }, 0).await
    }

    /// Locks this worker's bond for a survey.
    pub async fn accept(&self, survey: B256) -> Result<Sent, Error> {
        self.send(&abi::acceptCall { survey }, 0).await
    }

    /// Starts a quorum committee's survey with the workers that have accepted it.
    pub async fn start(&self, survey: B256) -> Result<Sent, Error> {
        self.send(&v2::startCall { survey }, 0).await
    }

    /// Leaves a survey that has not started. Unlike a halt, it fails if the survey has started meanwhile.
    pub async fn leave(&self, survey: B256) -> Result<Sent, Error> {
        self.send(&v2::leaveCall { survey }, 0).await
    }

    /// Posts the inputs' hash that all seated workers signed.
    pub async fn pin(&self, headers: &[SignedHeader]) -> Result<Sent, Error> {
        let batches = headers.iter().map(|signed| abi::SignedHeader::from(signed).into()).collect();
        self.send(&v2::pinCall { batches }, 0).await
    }

    /// Objects to these peers, or to nobody, for one attempt.
    pub async fn object(&self, survey: B256, attempt: u32, seats: SeatSet) -> Result<Sent, Error> {
        let attempt = u8::try_from(attempt).unwrap_or(u8::MAX);
        let call = v2::objectCall { survey, attempt, seats: seats.bits() };
        self.with_gas(if seats.is_empty() { 0 } else { UNSEATING_GAS }).send(&call, 0).await
    }

    /// Adds to a survey's allow-list.
    pub async fn allow(&self, survey: B256, contributors: &[Address]) -> Result<Vec<Sent>, Error> {
        self.send_in_batches(contributors, |contributors| abi::allowCall { survey, contributors })
            .await
    }

    /// What [`Sender::allow`] would cost for addresses that are all new to the list.
    pub async fn quote_allow(
        &self,
        survey: B256,
        contributors: &[Address],
    ) -> Result<GasQuote, Error> {
        // A quarter of a batch fits a transaction under any fork.
        let sample = &contributors[..contributors.len().min(ADDRESSES_A_TRANSACTION / 4)];
        let times = contributors.len() as f64 / sample.len().max(1) as f64;
        self.quote(&abi::allowCall { survey, contributors: sample.to_vec() }, times).await
    }

    /// Closes a survey's inputs now.
    pub async fn close(&self, survey: B256) -> Result<Sent, Error> {
        self.send(&abi::closeCall { survey }, 0).await
    }

    /// Pays this contributor's deposit.
    pub async fn deposit(&self, survey: B256, amount: u128) -> Result<Sent, Error> {
        self.send(&abi::depositCall { survey }, amount).await
    }

    /// Posts headers.
    pub async fn commit(&self, headers: &[SignedHeader]) -> Result<Sent, Error> {
        self.send(&abi::commitCall { batches: headers.iter().map(Into::into).collect() }, 0).await
    }

    /// Posts the result that all workers signed.
    pub async fn propose(
        &self,
        outcome: &Outcome,
        headers: &[SignedHeader],
    ) -> Result<Sent, Error> {
        let Outcome { count, rounds, values, absentees } = outcome.clone();
        let outcome = abi::Outcome { count, rounds, values, absentees };
        self.send(
            &abi::proposeCall { outcome, batches: headers.iter().map(Into::into).collect() },
            0,
        )
        .await
    }

    /// Stops a survey, blaming a seat. If the others can go on, it resigns from it instead, for the forfeit.
    pub async fn halt(&self, survey: B256, blamed: u8) -> Result<Sent, Error> {
        self.send(&abi::haltCall { survey, blamed }, 0).await
    }

    /// Does what time has made due in a survey.
    pub async fn settle(&self, survey: B256) -> Result<Sent, Error> {
        self.send(&abi::settleCall { survey }, 0).await
    }

    /// Returns, or for absentees forfeits, these deposits of a settled survey.
    pub async fn release(
        &self,
        survey: B256,
        contributors: &[Address],
    ) -> Result<Vec<Sent>, Error> {
        self.send_in_batches(contributors, |contributors| abi::releaseCall { survey, contributors })
            .await
    }

    /// Halves the batches until the node takes them.
    async fn send_in_batches<C: SolCall>(
        &self,
        mut addresses: &[Address],
        call: impl Fn(Vec<Address>) -> C,
    ) -> Result<Vec<Sent>, Error> {
        let mut sent = Vec::new();
        let mut size = ADDRESSES_A_TRANSACTION;
        while !addresses.is_empty() {
            let (batch, rest) = addresses.split_at(size.min(addresses.len()));
            match self.send(&call(batch.to_vec()), 0).await {
                Err(error) if error.is_too_large() && batch.len() > 1 => size = batch.len() / 2,
                done => {
                    sent.push(done?);
                    addresses = rest;
                }
            }
        }
        Ok(sent)
    }
}
