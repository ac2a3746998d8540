//! The transactions of one report.

use alloy_primitives::{U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use blindrank_chain::abi::IBlindrank as abi;
use blindrank_chain::abi::v2::IBlindrankV2 as v2;
use blindrank_chain::{Error, MAX_TRANSACTION_GAS, Sender, Sent};
use blindrank_protocol::{B256, ContractVersion, Dereliction, SignedHeader};

use super::{OPEN, Quote};

/// More operations than this fit in no transaction, for any suite that counts them.
const MOST_OPERATIONS: u64 = 16;
/// Leaves room for the state to move between the estimate and the block.
pub(super) const GAS_TARGET: u64 = MAX_TRANSACTION_GAS / 100 * 95;
/// No operation takes less.
const LEAST_STEP_GAS: u64 = 1_000_000;
/// How many polls a claim may take to lie in an earlier block, as the node sees it.
const CLAIM_POLLS: usize = 300;

pub(super) type Progress<'a> = &'a (dyn Fn(&str, &Sent) + Sync);

pub(super) struct Reporter<'a> {
    sender: Sender,
    progress: Progress<'a>,
    pub(super) transactions: Vec<Sent>,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(sender: &Sender, progress: Progress<'a>) -> Reporter<'a> {
        let sender = match sender.contract().version() {
            ContractVersion::V1 => sender.clone(),
            _ => sender.for_reports(),
        };
        Reporter { sender, progress, transactions: Vec::new() }
    }

    pub(super) async fn send(
        &mut self,
        what: &str,
        call: &impl SolCall,
        value: u128,
    ) -> Result<(), Error> {
        let sent = self.sender.send(call, value).await?;
        self.note(what, sent);
        Ok(())
    }

    fn note(&mut self, what: &str, sent: Sent) {
        (self.progress)(what, &sent);
        self.transactions.push(sent);
    }

    /// Claims `subject` unseen, so that a copy of the report cannot take its reward, and waits until
    /// the call that `reveal` makes from the salt would be taken. Returns the salt.
    pub(super) async fn claim<C: SolCall>(
        &mut self,
        subject: B256,
        value: u128,
        reveal: impl Fn(B256) -> C,
    ) -> Result<B256, Error> {
        let sender = self.sender.clone();
        let (contract, identity) = (sender.contract(), sender.identity());
        let salt = B256::new(*identity.derive("claim", &subject.0));
        let commitment = keccak256((subject, identity.address(), salt).abi_encode());
        // Any other objection is worth knowing before paying for a claim.
        let is_ready =
            async || match sender.rehearse(&reveal(salt), value, MAX_TRANSACTION_GAS).await {
                Err(error) if error.is_revert("NotClaimed") => Ok(false),
                rehearsed => rehearsed.map(|()| true),
            };
        if !is_ready().await?
            && contract.read(abi::claimedInBlockCall { commitment }).await?.is_zero()
        {
            self.send("claim", &abi::claimCall { commitment }, 0).await?;
        }
        for _ in 0..CLAIM_POLLS {
            if is_ready().await? {
                break;
            }
            contract.node().pause().await;
        }
        Ok(salt)
    }

    /// How many operations the node says fit in `gas`.
    async fn operations<C: SolCall>(
        &self,
        value: u128,
        gas: u64,
        call: impl Fn(U256) -> C,
    ) -> Result<u64, Error> {
        let (mut fits, mut too_many) = (1, MOST_OPERATIONS + 1);
        while too_many - fits > 1 {
            let operations = (fits + too_many) / 2;
            match self.sender.rehearse(&call(U256::from(operations)), value, gas).await {
                Ok(()) => fits = operations,
                // Running out of gas deep in a call can look like a revert.
                Err(Error::TooMuchGas | Error::Reverted(_)) => too_many = operations,
                Err(error) => return Err(error),
            }
        }
        Ok(fits)
    }

    /// Sends as many operations as fit in one transaction, of a dispute that takes `whole_gas`.
    async fn run<C: SolCall>(
        &mut self,
        what: &str,
        value: u128,
        whole_gas: u64,
        call: impl Fn(U256) -> C,
    ) -> Result<(), Error> {
        let mut gas = GAS_TARGET.min(whole_gas);
        loop {
            gas = gas.min(self.sender.affordable_gas().await?);
            let sent = match self.sender.contract().version() {
                ContractVersion::V1 => {
                    let operations = self.operations(value, gas, &call).await?;
                    self.sender.send(&call(U256::from(operations)), value).await
                }
                // It stops by itself when the gas runs low, whatever the cheat has done meanwhile.
                _ => {
                    self.sender.with_gas(gas).send(&call(U256::from(MOST_OPERATIONS)), value).await
                }
            };
            match sent {
                // The node's cap is lower than was known, or gas has just got dearer.
                Err(Error::OverFeeCap(_)) if gas > LEAST_STEP_GAS => gas /= 2,
                sent => return sent.map(|sent| self.note(what, sent)),
            }
        }
    }

    pub(super) async fn report_equivocation(
        &mut self,
        headers: &[SignedHeader; 2],
    ) -> Result<(), Error> {
        let [first, second]: [abi::SignedHeader; 2] = headers.each_ref().map(Into::into);
        let subject = keccak256((first.header.clone(), second.header.clone()).abi_encode_params());
        let report = |salt| abi::reportEquivocationCall {
            first: first.clone(),
            second: second.clone(),
            salt,
        };
        let salt = self.claim(subject, 0, report).await?;
        self.send("report", &report(salt), 0).await
    }

    async fn claim_and_accuse<C: SolCall>(
        &mut self,
        subject: B256,
        quote: &Quote,
        accuse: impl Fn(B256, U256) -> C,
    ) -> Result<(), Error> {
        let salt = self.claim(subject, quote.stake, |salt| accuse(salt, U256::ZERO)).await?;
        self.run("accuse", quote.stake, quote.gas, |operations| accuse(salt, operations)).await
    }

    /// Opens a dispute on the quote's terms, and returns its id.
    pub(super) async fn accuse(
        &mut self,
        fault: &Dereliction,
        quote: &Quote,
    ) -> Result<B256, Error> {
        let accusation = accusation(fault);
        let subject = keccak256((accusation.batch.header.clone(), fault.index).abi_encode_params());
        if self.sender.contract().version() == ContractVersion::V1 {
            let accuse = |salt, operations| abi::accuseCall {
                accusation: accusation.clone(),
                salt,
                operations,
            };
            self.claim_and_accuse(subject, quote, accuse).await?;
        } else {
            let accuse = |salt, operations| v2::accuseCoveredCall {
                accusation: accusation.clone().into(),
                salt,
                operations,
                cover: quote.cover,
            };
            self.claim_and_accuse(subject, quote, accuse).await?;
        }
        let own = self.sender.identity().address();
        Ok(keccak256((subject, u16::from(fault.equation), own).abi_encode()))
    }

    /// Takes a dispute to its end.
    pub(super) async fn finish(
        &mut self,
        dispute: B256,
        fault: &Dereliction,
        quote: &Quote,
    ) -> Result<(), Error> {
        while self.sender.contract().read(abi::disputeOfCall { dispute }).await?.state == OPEN {
            let advance =
                |operations| abi::advanceCall { dispute, record: fault.record.clone(), operations };
            match self.run("advance", 0, quote.gas, advance).await {
                // Someone else has finished it.
                Err(error) if error.is_revert("DisputeNotOpen") => break,
                other => other?,
            }
        }
        Ok(())
    }

    /// Collects the gas that is still owed, as it is when somebody else has had the last word.
    pub(super) async fn recoup(&mut self, survey: B256, seat: u8) -> Result<(), Error> {
        let account = self.sender.identity().address();
        let owed = self.sender.contract().read_v2(v2::tabOfCall { survey, seat, account }).await?;
        if owed.unwrap_or(0) == 0 {
            return Ok(());
        }
        self.send("recoup", &v2::recoupCall { survey, seat, account }, 0).await
    }
}

fn accusation(fault: &Dereliction) -> abi::Accusation {
    let survey = fault.batch.header.survey;
    let nobody = || {
        let message =
            abi::Message { survey, round: 0, total: 0, part: 0, root: B256::ZERO, count: 0 };
        abi::Authorship { message, signature: Default::default(), index: 0, path: Vec::new() }
    };
    let authorship = fault.authorship.as_ref().map_or_else(nobody, |a| abi::Authorship {
        message: abi::Message {
            survey,
            round: a.round,
            total: a.total,
            part: a.part,
            root: a.root,
            count: a.count,
        },
        signature: a.signature.0.into(),
        index: a.index,
        path: a.path.clone(),
    });
    let (index, path, record, equation) =
        (fault.index, fault.path.clone(), fault.record.clone(), fault.equation);
    abi::Accusation { batch: (&fault.batch).into(), index, path, record, equation, authorship }
}
