//! One nonce's transaction, at each fee that it is sent with, until that nonce is mined.

use std::time::{Duration, Instant};

use alloy::consensus::TxEip1559;
use alloy::primitives::{B256, TxKind, U256, keccak256};
use blindrank_protocol::Identity;
use serde_json::json;

use super::fees::{Market, Offer};
use super::journal::{Signed, Trail};
use super::simulate::funds_error;
use super::{Order, Purpose, signed_transaction};
use crate::error::Error;
use crate::node::{Block, Node, wording};

/// A transaction is stuck once this many blocks, and this much time, have passed it by.
const STUCK_BLOCKS: u64 = 3;
const STUCK_TIME: Duration = Duration::from_secs(3);
/// Each raise is a quarter, so the fee grows at most 15-fold.
const MAX_RAISES: usize = 12;
const DEADLINE: Duration = Duration::from_secs(600);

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

/// What came of handing a transaction to the node.
enum Reception {
    /// A pool holds it, or may: the chain will show.
    Pooled,
    /// Another transaction holds its nonce, at a higher fee.
    Outbid,
    /// It is not taken now, for a reason that passes.
    Deferred,
    Rejected(Error),
}

pub(super) struct Flight {
    pub(super) node: Node,
    pub(super) identity: Identity,
    pub(super) order: Order,
    pub(super) trail: Trail,
    /// How many of the trail's transactions an earlier run signed.
    pub(super) inherited: usize,
    gas_limit: u64,
    /// The highest offer that a pool may hold for this nonce.
    pooled: Option<Offer>,
    raises: usize,
    /// Since the first broadcast, and since the latest.
    pub(super) launched: Patience,
    patience: Patience,
}

impl Flight {
    /// One that is only watched: nothing is sent until [`Flight::launch`].
    pub(super) fn new(
        node: &Node,
        identity: &Identity,
        order: Order,
        trail: Trail,
        head: &Block,
    ) -> Flight {
        Flight {
            node: node.clone(),
            identity: identity.clone(),
            order,
            inherited: trail.signed.len(),
            trail,
            gas_limit: 0,
            pooled: None,
            raises: 0,
            launched: Patience::from(head.number),
            patience: Patience::from(head.number),
        }
    }

    /// An error means that the node has not taken it, so that its nonce is still free.
    pub(super) async fn launch(&mut self, gas: u64, market: &Market) -> Result<(), Error> {
        self.gas_limit = market.gas_limit(gas, self.order.purpose).max(self.order.least_gas);
        let mut reception = self.offer(market.first_offer(self.order.purpose), market).await;
        // An answer has no time to outbid what holds its nonce by a quarter every few blocks.
        while matches!(reception, Reception::Outbid) && self.is_answer() && self.raises < MAX_RAISES
        {
            self.raises += 1;
            reception = self.offer(market.next_offer(self.pooled), market).await;
        }
        match reception {
            Reception::Rejected(error) => {
                // Words that are not known may be those of a gateway that has passed it on.
                let is_certain =
                    !matches!(&error, Error::Rejected { advice, .. } if advice.is_empty());
                if let (Some(note), 0, true) = (&self.order.note, self.inherited, is_certain) {
                    note.discard()?;
                }
                Err(error)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn hash(&self) -> B256 {
        self.trail.signed.last().map(|signed| signed.hash).unwrap_or_default()
    }

    pub(super) fn is_answer(&self) -> bool {
        self.order.purpose == Purpose::Answer
    }

    pub(super) fn is_passed_by(&self, head: &Block) -> bool {
        self.patience.is_spent(head.number)
    }

    /// Sends it again, at a higher fee while that is allowed. An error means that the node has never
    /// taken it, and now says that it will not.
    pub(super) async fn raise(&mut self, market: &Market) -> Result<(), Error> {
        if self.raises >= MAX_RAISES {
            self.repeat(&market.head).await;
            return Ok(());
        }
        tracing::info!(nonce = self.trail.nonce, "a transaction is stuck; raising its fee");
        self.raises += usize::from(self.pooled.is_some());
        self.patience = Patience::from(market.head.number);
        match self.offer(market.next_offer(self.pooled), market).await {
            Reception::Rejected(error) if self.pooled.is_none() => return Err(error),
            Reception::Rejected(error) => {
                tracing::warn!(%error, "could not raise a transaction's fee")
            }
            Reception::Pooled | Reception::Outbid | Reception::Deferred => {}
        }
        Ok(())
    }

    /// Sends it again as it is, in case the pools have dropped it.
    pub(super) async fn repeat(&mut self, head: &Block) {
        self.patience = Patience::from(head.number);
        if let Some(offer) = self.pooled {
            self.broadcast(offer).await;
        }
    }

    /// Offers this much or, if the node has a fee cap, as much as that allows, provided that could be mined.
    async fn offer(&mut self, offer: Offer, market: &Market) -> Reception {
        let reception = self.broadcast(offer).await;
        let Some(cap) = self.node.fee_cap() else { return reception };
        let capped = offer.within(cap, self.gas_limit);
        let is_over_cap = matches!(reception, Reception::Rejected(Error::OverFeeCap(_)));
        if is_over_cap && capped != offer && capped.most > market.head.base_fee {
            return self.broadcast(capped).await;
        }
        reception
    }

    fn transaction(&self, offer: Offer) -> TxEip1559 {
        let call = &self.order.call;
        TxEip1559 {
            chain_id: self.node.chain_id(),
            nonce: self.trail.nonce,
            gas_limit: self.gas_limit,
            max_fee_per_gas: offer.most,
            max_priority_fee_per_gas: offer.tip,
            to: call.to.map_or(TxKind::Create, TxKind::Call),
            value: U256::from(call.value),
            input: call.input.clone(),
            ..TxEip1559::default()
        }
    }

    async fn broadcast(&mut self, offer: Offer) -> Reception {
        let raw = signed_transaction(&self.identity, &self.transaction(offer));
        let signed = Signed { hash: keccak256(&raw), creates: self.order.creates };
        if !self.trail.signed.contains(&signed) {
            self.trail.signed.push(signed);
            if let Some(Err(error)) = self.order.note.as_ref().map(|note| note.write(&self.trail)) {
                return Reception::Rejected(error);
            }
        }
        let reception =
            match self.node.request::<B256>("eth_sendRawTransaction", json!([raw])).await {
                Err(Error::Refused(words)) => self.interpret(words),
                // Whatever else went wrong, it may have got through.
                _ => Reception::Pooled,
            };
        if matches!(reception, Reception::Pooled | Reception::Outbid) {
            self.pooled = Some(offer);
        }
        reception
    }

    fn interpret(&self, words: String) -> Reception {
        tracing::debug!(words, hash = %self.hash(), "a transaction was not taken");
        if let Some(error) = funds_error(self.identity.address(), &words) {
            Reception::Rejected(error)
        } else if let Some(cap) = wording::fee_cap(&words) {
            self.node.note_fee_cap(cap);
            Reception::Rejected(Error::OverFeeCap(words))
        } else if wording::is_too_much_gas(&words) {
            Reception::Rejected(Error::TooMuchGas)
        } else if wording::is_known(&words) {
            Reception::Pooled
        } else if wording::is_outbid(&words) {
            Reception::Outbid
        } else if wording::is_passing(&words) {
            Reception::Deferred
        } else {
            Reception::Rejected(Error::Rejected { words, advice: String::new() })
        }
    }
}
