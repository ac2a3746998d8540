//! The one way that a transaction is sent.
//!
//! Nothing about nonces is remembered: each burst begins at the first that is not yet mined. One left
//! pending by a crash, or by another process, is waited for and then outbid. So a restart, a failed send
//! and a second process all heal the same way, and no gap can form.

mod account;
mod flight;
mod simulate;

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::primitives::{Address, B256, Bytes, Signature};
use alloy::sol_types::SolCall;
use blindrank_protocol::Identity;

pub(crate) use self::account::{Account, Order, Purpose};
pub(crate) use self::simulate::{Call, estimate};
use crate::contract::Contract;
use crate::error::Error;

/// The most gas that one transaction may have (EIP-7825).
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
    pub(crate) created: Option<Address>,
}

/// Sends one account's transactions to the contract. Clones share one queue.
#[derive(Clone)]
pub struct Sender {
    contract: Contract,
    account: Account,
    purpose: Purpose,
}

impl Sender {
    /// Make one for each account.
    pub fn new(contract: Contract, identity: Identity) -> Sender {
        let account = Account::new(contract.node().clone(), identity);
        Sender { contract, account, purpose: Purpose::Routine }
    }

    /// The same sender, for answers to demands: they go ahead of all else, and many at once.
    pub fn for_answers(&self) -> Sender {
        Sender { purpose: Purpose::Answer, ..self.clone() }
    }

    /// The same sender, for reports: it first offers no more of a tip than the contract repays.
    pub fn for_reports(&self) -> Sender {
        Sender { purpose: Purpose::Report, ..self.clone() }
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

    /// Sends a call with `value` wei, and waits until it is confirmed.
    pub async fn send(&self, call: &impl SolCall, value: u128) -> Result<Sent, Error> {
        self.account.send(Order { call: self.call(call, value), purpose: self.purpose }).await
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
