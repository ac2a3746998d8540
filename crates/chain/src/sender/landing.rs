//! What became of a flight, as a confirmed block shows it.

use alloy::primitives::{Address, B256, U64, U128};
use serde::Deserialize;
use serde_json::json;

use super::Sent;
use super::flight::Flight;
use super::journal::Trail;
use crate::error::Error;
use crate::node::Block;

/// How many blocks behind a node may have been when it gave the nonce.
const MOST_LAG: u64 = 32;
/// A receipt that is still missing this many blocks after its own has been pruned.
const MOST_RECEIPT_LAG: u64 = 64;
const BLOCKS_A_LOOK: usize = 64;
/// With no new block, a receipt is looked for only once in this many polls.
const POLLS_A_LOOK: u32 = 6;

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

pub(super) enum Landing {
    Succeeded(Sent),
    /// It reverted, or another transaction has its nonce. Either way it can never pay anything.
    Void,
}

/// The search for the transaction that has a flight's nonce.
#[derive(Default)]
struct Search {
    /// The blocks from the launch up to this one have been read, and those shortly before the launch.
    read_to: Option<u64>,
    /// Where it was found.
    found_in: Option<u64>,
}

impl Flight {
    /// Waits until a confirmed block shows what became of it.
    pub(super) async fn landing(&mut self) -> Result<Landing, Error> {
        let mut search = Search::default();
        let mut looked_at = None;
        for poll in 0.. {
            let look = async {
                let confirmed = self.node.confirmed_head().await?;
                if looked_at.replace(confirmed.hash) == Some(confirmed.hash)
                    && poll % POLLS_A_LOOK != 0
                {
                    return Ok(None);
                }
                self.look(&confirmed, &mut search).await
            };
            match look.await {
                Ok(Some(landing)) => return Ok(landing),
                Err::<_, Error>(error) if !error.is_transient() => return Err(error),
                _ if self.launched.is_past_deadline() => break,
                _ => self.node.pause().await,
            }
        }
        Err(Error::Stuck(self.hash()))
    }

    async fn look(
        &mut self,
        confirmed: &Block,
        search: &mut Search,
    ) -> Result<Option<Landing>, Error> {
        for (index, signed) in self.trail.signed.iter().enumerate().rev() {
            let receipt =
                self.node.request("eth_getTransactionReceipt", json!([signed.hash])).await?;
            let Some::<Receipt>(receipt) = receipt else { continue };
            if receipt.block_number > U64::from(confirmed.number) {
                return Ok(None);
            }
            let gas = receipt.gas_used.to::<u64>();
            let sent = Sent {
                hash: receipt.transaction_hash,
                gas,
                cost: receipt.effective_gas_price.to::<u128>().saturating_mul(gas.into()),
                resumed: index < self.inherited,
                created: receipt.contract_address,
                creates: signed.creates,
            };
            let succeeded = receipt.status == U64::from(1);
            return Ok(Some(if succeeded { Landing::Succeeded(sent) } else { Landing::Void }));
        }
        // Whole blocks are dear to fetch, and a receipt is rarely long in coming.
        if confirmed.number > self.trail.block + 1
            && self.has_lost_its_nonce(confirmed, search).await?
        {
            return Ok(Some(Landing::Void));
        }
        // A reorg may have dropped it.
        if self.is_passed_by(confirmed) {
            self.repeat(confirmed).await;
        }
        Ok(None)
    }

    /// Neither a missing receipt nor a spent nonce proves anything, since a node may show one before the
    /// other, and sending again would pay twice. Only another transaction with this nonce does, in a
    /// confirmed block.
    async fn has_lost_its_nonce(
        &self,
        confirmed: &Block,
        search: &mut Search,
    ) -> Result<bool, Error> {
        let (own, Trail { nonce, block: launch, .. }) = (self.identity.address(), &self.trail);
        if self.node.nonce(own, json!(U64::from(confirmed.number))).await? <= *nonce {
            *search = Search::default();
            return Ok(false);
        }
        let blocks: Vec<u64> = match (search.found_in, search.read_to) {
            (Some(found_in), _) => vec![found_in],
            (None, Some(read_to)) => (read_to + 1..=confirmed.number).take(BLOCKS_A_LOOK).collect(),
            (None, None) => {
                let since = (*launch..=confirmed.number).take(BLOCKS_A_LOOK);
                since.chain((launch.saturating_sub(MOST_LAG)..*launch).rev()).collect()
            }
        };
        for number in &blocks {
            let transactions = self.node.transactions(*number).await?;
            let mut own = transactions.iter().filter(|mined| mined.from == own);
            if let Some(taker) = own.find(|mined| mined.nonce == U64::from(*nonce)) {
                search.found_in = Some(*number);
                let is_lost = self.trail.signed.iter().all(|signed| signed.hash != taker.hash);
                if !is_lost && confirmed.number > number + MOST_RECEIPT_LAG {
                    let hash = taker.hash;
                    return Err(Error::MissingHistory(format!(
                        "transaction {hash}, which was mined in block {number} and is not sent again"
                    )));
                }
                return Ok(is_lost);
            }
        }
        let read_to = blocks.into_iter().max().max(search.read_to);
        *search = if search.found_in.is_some() {
            Search::default()
        } else {
            Search { read_to, found_in: None }
        };
        Ok(false)
    }
}
