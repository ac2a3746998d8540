//! One nonce's transaction, at each fee that it was sent with, until the chain shows what became of it.

use std::time::{Duration, Instant};

use alloy::consensus::TxEip1559;
use alloy::primitives::{Address, B256, TxKind, U64, U128, U256, keccak256};
use blindrank_protocol::Identity;
use serde::Deserialize;
use serde_json::json;

use super::simulate::lacks_funds;
use super::{MAX_TRANSACTION_GAS, Order, Purpose, Sent, signed_transaction};
use crate::error::Error;
use crate::node::{Block, Node};

/// A transaction is stuck once this many blocks, and this much time, have passed it by.
const STUCK_BLOCKS: u64 = 3;
const STUCK_TIME: Duration = Duration::from_secs(3);
/// Each raise is a quarter, so the fee grows at most 15-fold.
const MAX_RAISES: usize = 12;
/// How many blocks behind a node may have been when it gave the nonce.
const MOST_LAG: u64 = 32;
const DEADLINE: Duration = Duration::from_secs(600);
/// The contract repays a tip of up to an eighth of the base fee, which may fall before the block.
const BASE_FEE_PER_REPAID_TIP: u128 = 16;

/// Tells when a transaction has been passed by.
pub(super) struct Patience {
    block: u64,
    since: Instant,
}

impl Patience {
    pub(super) fn from(block: u64) -> Patience {
        Patience { block, since: Instant::now() }
    }

    pub(super) fn is_spent(&self, block: u64) -> bool {
        block >= self.block + STUCK_BLOCKS && self.since.elapsed() >= STUCK_TIME
    }

    pub(super) fn is_past_deadline(&self) -> bool {
        self.since.elapsed() > DEADLINE
    }
}

/// What a transaction has to offer now.
pub(super) struct Market {
    head: Block,
    tip: u128,
}

impl Market {
    pub(super) async fn read(node: &Node) -> Result<Market, Error> {
        let tip = node.request::<U128>("eth_maxPriorityFeePerGas", json!([])).await?.to::<u128>();
        Ok(Market { head: node.latest().await?, tip: tip.max(1) })
    }

    fn max_fee(&self, tip: u128) -> u128 {
        self.head.base_fee.saturating_mul(2).saturating_add(tip)
    }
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

/// How a flight has ended, in a confirmed block.
pub(super) enum Landing {
    Succeeded(Sent),
    /// It reverted, or another transaction has its nonce. Either way it can never pay anything.
    Void,
}

impl From<Receipt> for Landing {
    fn from(receipt: Receipt) -> Landing {
        if receipt.status != U64::from(1) {
            return Landing::Void;
        }
        let gas = receipt.gas_used.saturating_to::<u64>();
        let cost = receipt.effective_gas_price.to::<u128>().saturating_mul(gas.into());
        let created = receipt.contract_address;
        Landing::Succeeded(Sent { hash: receipt.transaction_hash, gas, cost, created })
    }
}

pub(super) struct Flight {
    node: Node,
    identity: Identity,
    purpose: Purpose,
    transaction: TxEip1559,
    /// Of every version that has been signed, the latest last.
    hashes: Vec<B256>,
    /// Since the first broadcast, and since the latest.
    launched: Patience,
    patience: Patience,
    /// The first block that may hold the transaction with its nonce.
    unsearched: u64,
}

impl Flight {
    /// An error means that the node has not taken it, so that its nonce is still free.
    pub(super) async fn launch(
        node: &Node,
        identity: &Identity,
        Order { call, purpose }: Order,
        nonce: u64,
        gas: u64,
        market: &Market,
    ) -> Result<Flight, Error> {
        let tip = match purpose {
            Purpose::Report => {
                market.tip.min(market.head.base_fee / BASE_FEE_PER_REPAID_TIP).max(1)
            }
            Purpose::Routine | Purpose::Answer => market.tip,
        };
        let transaction = TxEip1559 {
            chain_id: node.chain_id(),
            nonce,
            gas_limit: (gas + gas / 4 + 30_000).min(MAX_TRANSACTION_GAS),
            max_fee_per_gas: market.max_fee(tip),
            max_priority_fee_per_gas: tip,
            to: call.to.map_or(TxKind::Create, TxKind::Call),
            value: U256::from(call.value),
            input: call.input,
            ..TxEip1559::default()
        };
        let mut flight = Flight {
            node: node.clone(),
            identity: identity.clone(),
            purpose,
            transaction,
            hashes: Vec::new(),
            launched: Patience::from(market.head.number),
            patience: Patience::from(market.head.number),
            unsearched: market.head.number.saturating_sub(MOST_LAG),
        };
        let mut refusal = flight.broadcast().await;
        if refusal.as_deref().is_some_and(lacks_funds) {
            return Err(Error::Funds(call.from));
        }
        // An answer has no time to outbid what holds its nonce by a quarter every few blocks.
        while flight.is_answer() && flight.may_raise() && refusal.is_some_and(is_outbid) {
            flight.raise_fees(market);
            refusal = flight.broadcast().await;
        }
        Ok(flight)
    }

    pub(super) fn nonce(&self) -> u64 {
        self.transaction.nonce
    }

    pub(super) fn hash(&self) -> B256 {
        self.hashes.last().copied().unwrap_or_default()
    }

    pub(super) fn is_answer(&self) -> bool {
        self.purpose == Purpose::Answer
    }

    pub(super) fn is_passed_by(&self, head: &Block) -> bool {
        self.patience.is_spent(head.number)
    }

    pub(super) fn is_past_deadline(&self) -> bool {
        self.launched.is_past_deadline()
    }

    fn may_raise(&self) -> bool {
        self.hashes.len() <= MAX_RAISES
    }

    fn raise_fees(&mut self, market: &Market) {
        let raised = |fee: u128| fee.saturating_add(fee / 4 + 1);
        let tip = raised(self.transaction.max_priority_fee_per_gas).max(market.tip);
        self.transaction.max_priority_fee_per_gas = tip;
        self.transaction.max_fee_per_gas =
            raised(self.transaction.max_fee_per_gas).max(market.max_fee(tip));
    }

    /// Sends it again, at a higher fee while that is allowed.
    pub(super) async fn raise(&mut self, market: &Market) {
        if self.may_raise() {
            tracing::info!(nonce = self.nonce(), "a transaction is stuck; raising its fee");
            self.raise_fees(market);
        }
        self.patience = Patience::from(market.head.number);
        self.broadcast().await;
    }

    /// Returns the node's words, if it refuses. Known, underpriced, too late, or its answer lost:
    /// the chain will show which.
    async fn broadcast(&mut self) -> Option<String> {
        let raw = signed_transaction(&self.identity, &self.transaction);
        let hash = keccak256(&raw);
        if !self.hashes.contains(&hash) {
            self.hashes.push(hash);
        }
        let error =
            self.node.request::<B256>("eth_sendRawTransaction", json!([raw])).await.err()?;
        tracing::debug!(%error, %hash, "a transaction was not taken");
        if let Error::Refused(message) = error { Some(message) } else { None }
    }

    /// Waits until a confirmed block shows what became of it.
    pub(super) async fn landing(&mut self) -> Result<Landing, Error> {
        loop {
            match self.look().await {
                Ok(Some(landing)) => return Ok(landing),
                Err(error) if !error.is_transient() => return Err(error),
                _ if self.is_past_deadline() => return Err(Error::Stuck(self.hash())),
                _ => self.node.pause().await,
            }
        }
    }

    async fn look(&mut self) -> Result<Option<Landing>, Error> {
        for hash in self.hashes.iter().rev() {
            let receipt = self.node.request("eth_getTransactionReceipt", json!([hash])).await?;
            if let Some::<Receipt>(receipt) = receipt {
                let confirmed =
                    self.node.is_confirmed(receipt.block_number.saturating_to()).await?;
                return Ok(confirmed.then(|| receipt.into()));
            }
        }
        let confirmed = self.node.confirmed().await?;
        // Whole blocks are dear to fetch, and a receipt is rarely long in coming.
        if confirmed.number > self.launched.block + 1 && self.has_lost_its_nonce(&confirmed).await?
        {
            return Ok(Some(Landing::Void));
        }
        // A reorg may have dropped it.
        if self.is_passed_by(&confirmed) {
            self.patience = Patience::from(confirmed.number);
            self.broadcast().await;
        }
        Ok(None)
    }

    /// Neither a missing receipt nor a spent nonce proves anything, since a node may show one before the
    /// other, and sending again would pay twice. Only another transaction with this nonce does, in a
    /// confirmed block.
    async fn has_lost_its_nonce(&mut self, confirmed: &Block) -> Result<bool, Error> {
        let own = self.identity.address();
        if self.node.nonce(own, json!(U64::from(confirmed.number))).await? <= self.nonce() {
            return Ok(false);
        }
        for number in (self.unsearched..=confirmed.number).rev() {
            let transactions = self.node.transactions(number).await?;
            let mut rivals = transactions.iter().filter(|mined| mined.from == own);
            if let Some(taker) = rivals.find(|mined| mined.nonce == U64::from(self.nonce())) {
                self.unsearched = number;
                return Ok(!self.hashes.contains(&taker.hash));
            }
        }
        self.unsearched = confirmed.number + 1;
        Ok(false)
    }
}

/// Whether the node holds another transaction with this nonce, and wants a higher fee to replace it.
fn is_outbid(refusal: String) -> bool {
    let refusal = refusal.to_lowercase();
    refusal.contains("replace") || refusal.contains("underpriced")
}
