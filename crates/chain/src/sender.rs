//! The one way that a transaction is sent.
//!
//! Nothing about nonces is remembered: each transaction takes the first that is not yet mined. One left
//! pending by a crash, or by another process, is waited for and then outbid. So a restart, a failed send
//! and a second process all heal the same way, and no gap can form.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::primitives::{Address, B256, Bytes, Signature, TxKind, U64, U128, U256, keccak256};
use alloy::rpc::json_rpc::RpcRecv;
use alloy::sol_types::SolCall;
use blindrank_protocol::Identity;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use crate::contract::Contract;
use crate::error::Error;
use crate::node::Node;

/// The most gas that one transaction may have (EIP-7825).
pub const MAX_TRANSACTION_GAS: u64 = 1 << 24;

/// A transaction is stuck once this many blocks, and this much time, have passed it by.
const STUCK: (u64, Duration) = (3, Duration::from_secs(3));
/// Each raise is a quarter, so the fee grows at most 15-fold.
const MAX_RAISES: u32 = 12;
const DEADLINE: Duration = Duration::from_secs(600);
/// How often a transaction is made anew, after failing on chain or losing its nonce to another.
const ATTEMPTS: usize = 5;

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

#[derive(Deserialize, Debug)]
#[serde(rename_all = "camelCase")]
struct Receipt {
    transaction_hash: B256,
    block_number: U64,
    status: U64,
    gas_used: U64,
    effective_gas_price: U128,
    contract_address: Option<Address>,
}

/// Sends one account's transactions to the contract, one at a time. Clones share the turn.
#[derive(Clone)]
pub struct Sender {
    contract: Contract,
    identity: Identity,
    turn: Arc<Mutex<()>>,
}

impl Sender {
    /// Make one for each account.
    pub fn new(contract: Contract, identity: Identity) -> Sender {
        Sender { contract, identity, turn: Arc::default() }
    }

    /// The contract.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The account.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Has the node run a call with `gas`, without sending it.
    pub async fn rehearse(&self, call: &impl SolCall, value: u128, gas: u64) -> Result<(), Error> {
        let (from, to) = (self.identity.address(), Some(self.contract.address()));
        let call = (from, to, &call.abi_encode().into(), value);
        simulate::<Bytes>(self.contract.node(), "eth_call", call, gas).await.map(drop)
    }

    /// Sends a call with `value` wei, and waits until it is confirmed.
    pub async fn send(&self, call: &impl SolCall, value: u128) -> Result<Sent, Error> {
        let input = call.abi_encode().into();
        let _turn = self.turn.lock().await;
        transact(self.contract.node(), &self.identity, Some(self.contract.address()), input, value)
            .await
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

fn lacks_funds(message: &str) -> bool {
    let message = message.to_lowercase();
    message.contains("insufficient funds") || message.contains("outoffunds")
}

/// Its sender, recipient, input and value.
pub(crate) type Call<'a> = (Address, Option<Address>, &'a Bytes, u128);

async fn simulate<R: RpcRecv>(
    node: &Node,
    method: &'static str,
    (from, to, input, value): Call<'_>,
    gas: u64,
) -> Result<R, Error> {
    let call = json!({ "from": from, "to": to, "data": input, "value": U128::from(value), "gas": U64::from(gas) });
    node.request(method, json!([call, "pending"])).await.map_err(|error| match error {
        Error::Reverted("PrecompileFailed") => Error::TooMuchGas,
        Error::Refused(message) if lacks_funds(&message) => Error::Funds(from),
        Error::Refused(message) if message.to_lowercase().contains("gas") => Error::TooMuchGas,
        error => error,
    })
}

pub(crate) async fn estimate(node: &Node, call: Call<'_>) -> Result<u64, Error> {
    let gas = simulate::<U64>(node, "eth_estimateGas", call, MAX_TRANSACTION_GAS).await?.to();
    if gas > MAX_TRANSACTION_GAS { Err(Error::TooMuchGas) } else { Ok(gas) }
}

async fn nonce(node: &Node, account: Address, tag: &str) -> Result<u64, Error> {
    Ok(node.request::<U64>("eth_getTransactionCount", json!([account, tag])).await?.to())
}

/// Tells when a transaction has been passed by.
struct Patience {
    block: u64,
    since: Instant,
}

impl Patience {
    fn from(block: u64) -> Patience {
        Patience { block, since: Instant::now() }
    }

    fn is_spent(&self, block: u64) -> bool {
        block >= self.block + STUCK.0 && self.since.elapsed() >= STUCK.1
    }
}

/// The first nonce that is not mined, after giving any pending transaction its chance.
async fn free_nonce(node: &Node, account: Address) -> Result<u64, Error> {
    let patience = Patience::from(node.latest().await?.number);
    loop {
        let mined = nonce(node, account, "latest").await?;
        if nonce(node, account, "pending").await? <= mined
            || patience.is_spent(node.latest().await?.number)
            || patience.since.elapsed() > DEADLINE
        {
            return Ok(mined);
        }
        node.pause().await;
    }
}

pub(crate) async fn transact(
    node: &Node,
    identity: &Identity,
    to: Option<Address>,
    input: Bytes,
    value: u128,
) -> Result<Sent, Error> {
    let mut last = B256::ZERO;
    for _ in 0..ATTEMPTS {
        let nonce = free_nonce(node, identity.address()).await?;
        // If an earlier attempt failed because the state had moved, this says why.
        let gas = estimate(node, (identity.address(), to, &input, value)).await?;
        let tip =
            node.request::<U128>("eth_maxPriorityFeePerGas", json!([])).await?.to::<u128>().max(1);
        let head = node.latest().await?;
        let transaction = TxEip1559 {
            chain_id: node.chain_id(),
            nonce,
            gas_limit: (gas + gas / 4 + 30_000).min(MAX_TRANSACTION_GAS),
            max_fee_per_gas: head.base_fee.saturating_mul(2).saturating_add(tip),
            max_priority_fee_per_gas: tip,
            to: to.map_or(TxKind::Create, TxKind::Call),
            value: U256::from(value),
            input: input.clone(),
            ..TxEip1559::default()
        };
        let mut flight = Flight {
            node,
            identity,
            transaction,
            hashes: Vec::new(),
            patience: Patience::from(head.number),
        };
        match flight.land().await? {
            Some(receipt) if receipt.status == U64::from(1) => {
                let (hash, gas) = (receipt.transaction_hash, receipt.gas_used.to::<u64>());
                let cost = receipt.effective_gas_price.to::<u128>().saturating_mul(gas.into());
                return Ok(Sent { hash, gas, cost, created: receipt.contract_address });
            }
            _ => last = flight.hashes.last().copied().unwrap_or(last),
        }
    }
    Err(Error::Failed(last))
}

/// One nonce's transaction, at each fee that it was sent with.
struct Flight<'a> {
    node: &'a Node,
    identity: &'a Identity,
    transaction: TxEip1559,
    hashes: Vec<B256>,
    patience: Patience,
}

enum Sighting {
    Confirmed(Receipt),
    NonceTaken,
    Nothing,
}

impl Flight<'_> {
    /// The confirmed receipt, or `None` if another transaction took the nonce.
    async fn land(&mut self) -> Result<Option<Receipt>, Error> {
        let started = Instant::now();
        self.broadcast().await?;
        loop {
            match self.look().await {
                Ok(Sighting::Confirmed(receipt)) => return Ok(Some(receipt)),
                Ok(Sighting::NonceTaken) => return Ok(None),
                Err(error) if !error.is_transient() => return Err(error),
                _ if started.elapsed() > DEADLINE => {
                    return Err(Error::Stuck(self.hashes[self.hashes.len() - 1]));
                }
                _ => self.node.pause().await,
            }
        }
    }

    async fn broadcast(&mut self) -> Result<(), Error> {
        let raw = signed_transaction(self.identity, &self.transaction);
        let hash = keccak256(&raw);
        if !self.hashes.contains(&hash) {
            self.hashes.push(hash);
        }
        match self.node.request::<B256>("eth_sendRawTransaction", json!([raw])).await {
            Err(Error::Refused(message)) if lacks_funds(&message) && self.hashes.len() == 1 => {
                Err(Error::Funds(self.identity.address()))
            }
            // Known, underpriced, too late, or its answer lost: the chain will show which.
            Err(error) => {
                tracing::debug!(%error, %hash, "a transaction was not taken");
                Ok(())
            }
            Ok(_) => Ok(()),
        }
    }

    async fn look(&mut self) -> Result<Sighting, Error> {
        let head = self.node.latest().await?;
        let taken =
            nonce(self.node, self.identity.address(), "latest").await? > self.transaction.nonce;
        for hash in self.hashes.iter().filter(|_| taken) {
            if let Some(receipt) = self
                .node
                .request::<Option<Receipt>>("eth_getTransactionReceipt", json!([hash]))
                .await?
            {
                self.patience = Patience::from(head.number);
                let confirmed = self.node.confirmations == 0
                    || receipt.block_number.to::<u64>() + self.node.confirmations <= head.number;
                return Ok(if confirmed {
                    Sighting::Confirmed(receipt)
                } else {
                    Sighting::Nothing
                });
            }
        }
        // A node may show the nonce before the receipt, and sending again would pay twice: so wait here too.
        if !self.patience.is_spent(head.number) {
            return Ok(Sighting::Nothing);
        }
        if taken {
            return Ok(Sighting::NonceTaken);
        }
        if self.hashes.len() <= MAX_RAISES as usize {
            let raise = |fee: u128| fee.saturating_add(fee / 4 + 1);
            let transaction = &mut self.transaction;
            transaction.max_priority_fee_per_gas = raise(transaction.max_priority_fee_per_gas);
            let going = head
                .base_fee
                .saturating_mul(2)
                .saturating_add(transaction.max_priority_fee_per_gas);
            transaction.max_fee_per_gas = raise(transaction.max_fee_per_gas).max(going);
            tracing::info!(nonce = transaction.nonce, "a transaction is stuck; raising its fee");
        }
        self.patience = Patience::from(head.number);
        self.broadcast().await.map(|()| Sighting::Nothing)
    }
}
