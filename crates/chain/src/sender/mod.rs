//! The one way that a transaction is sent.
//!
//! Each burst begins at the first that is not yet mined. One left
//! pending by a crash, or by another process, is waited for and then outbid. So a restart, a failed send
//! and a second process all heal the same way, and no gap can form.

mod account;
mod fees;
mod flight;
mod journal;
mod landing;
mod simulate;

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::primitives::{Address, B256, Bytes, Signature, keccak256};
use alloy::sol_types::{SolCall, SolValue};
use blindrank_protocol::Identity;

use self::account::Purpose;
pub(crate) use self::account::{Account, Order};
use self::fees::Market;
pub use self::journal::Journal;
pub(crate) use self::simulate::{Call, estimate};
use crate::contract::Contract;
use crate::error::Error;

/// The most gas that one transaction may spend on execution (EIP-7825).
pub const MAX_TRANSACTION_GAS: u64 = 1 << 24;

/// A mined and confirmed transaction that succeeded.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// Its hash.
    pub hash: B256,
    /// The gas that it used.
    pub gas: u64,
    /// What that cost, in wei.
    pub cost: u128,
    /// Whether an earlier run had sent it, which the [`Journal`] showed.
    pub resumed: bool,
    pub(crate) created: Option<Address>,
    pub(crate) creates: B256,
}

/// About what something would cost now.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GasQuote {
    /// The gas.
    pub gas: u64,
    /// Its price, in wei.
    pub wei: u128,
}

/// Sends one account's transactions to the contract. Clones share one queue.
#[derive(Clone)]
pub struct Sender {
    contract: Contract,
    account: Account,
    purpose: Purpose,
    least_gas: u64,
    journal: Option<Journal>,
}

impl Sender {
    /// Make one for each account.
    pub fn new(contract: Contract, identity: Identity) -> Sender {
        let account = Account::new(contract.node().clone(), identity);
        Sender { contract, account, purpose: Purpose::Routine, least_gas: 0, journal: None }
    }

    /// The same sender, noting in `journal` each call that the contract would take twice: staking,
    /// unbonding, and opening a survey.
    pub fn with_journal(self, journal: Journal) -> Sender {
        Sender { journal: Some(journal), ..self }
    }

    /// The same sender, for answers to demands: they go ahead of all else, and many at once.
    pub fn for_answers(&self) -> Sender {
        Sender { purpose: Purpose::Answer, ..self.clone() }
    }

    /// The same sender, for reports: it first offers no more of a tip than the contract repays.
    pub fn for_reports(&self) -> Sender {
        Sender { purpose: Purpose::Report, ..self.clone() }
    }

    /// The same sender, giving each transaction at least this much gas: for a call that does as much as
    /// its gas allows, whose estimate is for the least.
    pub fn with_gas(&self, least_gas: u64) -> Sender {
        Sender { least_gas, ..self.clone() }
    }

    /// The contract.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The account.
    pub fn identity(&self) -> &Identity {
        self.account.identity()
    }

    fn call(&self, call: &impl SolCall, value: u128) -> Call {
        let from = self.identity().address();
        Call { from, to: Some(self.contract.address()), input: call.abi_encode().into(), value }
    }

    /// Has the node run a call with `gas`, without sending it.
    pub async fn rehearse(&self, call: &impl SolCall, value: u128, gas: u64) -> Result<(), Error> {
        simulate::rehearse(self.contract.node(), &self.call(call, value), gas).await
    }

    /// For `times` calls like this one.
    pub(crate) async fn quote(&self, call: &impl SolCall, times: f64) -> Result<GasQuote, Error> {
        let node = self.contract.node();
        let gas = (estimate(node, &self.call(call, 0)).await? as f64 * times) as u64;
        let market = Market::read(node, node.head().await?).await?;
        let price = market.head.base_fee.saturating_add(market.first_offer(self.purpose).tip);
        Ok(GasQuote { gas, wei: price.saturating_mul(gas.into()) })
    }

    /// Sends a call with `value` wei, and waits until it is confirmed.
    pub async fn send(&self, call: &impl SolCall, value: u128) -> Result<Sent, Error> {
        self.account.send(self.order(call, value)).await
    }

    fn order(&self, call: &impl SolCall, value: u128) -> Order {
        Order {
            purpose: self.purpose,
            least_gas: self.least_gas,
            ..Order::routine(self.call(call, value))
        }
    }

    /// Sends a call that `creates` something, unless the journal shows that an earlier run has sent one
    /// for the same `purpose` and value.
    pub(crate) async fn send_once<C: SolCall>(
        &self,
        call: &C,
        value: u128,
        purpose: &[u8],
        creates: B256,
    ) -> Result<Sent, Error> {
        let payer =
            (self.contract.domain().chain_id(), self.contract.address(), self.identity().address());
        let key = keccak256((payer, C::SIGNATURE, value, purpose).abi_encode());
        let note = self.journal.as_ref().map(|journal| journal.note(key));
        self.account.send(Order { note, creates, ..self.order(call, value) }).await
    }

    /// The most gas that a transaction should use at today's price, to stay under the node's fee cap.
    pub async fn affordable_gas(&self) -> Result<u64, Error> {
        let node = self.contract.node();
        Ok(Market::read(node, node.head().await?).await?.affordable_gas(node, self.purpose))
    }
}

/// The bytes of a signed transaction, for `eth_sendRawTransaction`.
pub fn signed_transaction(identity: &Identity, transaction: &TxEip1559) -> Bytes {
    let signature = identity.sign(&transaction.signature_hash()).0;
    let signature = Signature::from_bytes_and_parity(&signature[..64], signature[64] == 28);
    let mut bytes = Vec::new();
    transaction.clone().into_signed(signature).eip2718_encode(&mut bytes);
    bytes.into()
}
