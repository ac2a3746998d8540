//! What a transaction offers to pay.

use alloy::primitives::U128;
use serde_json::json;

use super::{MAX_TRANSACTION_GAS, Purpose};
use crate::error::Error;
use crate::node::wording::USUAL_FEE_CAP;
use crate::node::{Block, Node};

/// The contract repays a tip of up to an eighth of the base fee, which may fall before the block.
const BASE_FEE_PER_REPAID_TIP: u128 = 16;
/// An estimate runs at a price of zero, at which the contract writes no tab.
const TAB_GAS: u64 = 300_000;

/// In wei a gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offer {
    pub(super) most: u128,
    pub(super) tip: u128,
}

impl Offer {
    /// What replaces it in a pool, which asks for a tenth more at the least.
    pub(super) fn outbid(self) -> Offer {
        let raised = |fee: u128| fee.saturating_add(fee / 4 + 1);
        Offer { most: raised(self.most), tip: raised(self.tip) }
    }

    /// The most of it that a node takes whose cap is `cap` wei.
    pub(super) fn within(self, cap: u128, gas_limit: u64) -> Offer {
        let most = self.most.min(cap / u128::from(gas_limit.max(1)));
        Offer { most, tip: self.tip.min(most) }
    }
}

/// What gas costs now.
pub(super) struct Market {
    pub(super) head: Block,
    tip: u128,
}

impl Market {
    pub(super) async fn read(node: &Node, head: Block) -> Result<Market, Error> {
        let tip = node.request::<U128>("eth_maxPriorityFeePerGas", json!([])).await?.to::<u128>();
        Ok(Market { head, tip: tip.max(1) })
    }

    fn with_tip(&self, tip: u128) -> Offer {
        Offer { most: self.head.base_fee.saturating_mul(2).saturating_add(tip), tip }
    }

    pub(super) fn first_offer(&self, purpose: Purpose) -> Offer {
        self.with_tip(match purpose {
            Purpose::Report => self.tip.min(self.head.base_fee / BASE_FEE_PER_REPAID_TIP).max(1),
            Purpose::Routine | Purpose::Answer => self.tip,
        })
    }

    /// For a transaction that has been passed by. Only an offer that a pool may hold has to be outbid,
    /// so one that none has taken follows the base fee down again.
    pub(super) fn next_offer(&self, pooled: Option<Offer>) -> Offer {
        let least = pooled.map_or(Offer { most: 0, tip: 0 }, Offer::outbid);
        let going = self.with_tip(self.tip.max(least.tip));
        Offer { most: going.most.max(least.most), ..going }
    }

    /// An estimate with room for the state to move, within what a transaction and a block may have.
    pub(super) fn gas_limit(&self, estimate: u64, purpose: Purpose) -> u64 {
        let room = estimate / 4 + if purpose == Purpose::Report { TAB_GAS } else { 30_000 };
        let ceiling =
            if estimate > MAX_TRANSACTION_GAS { self.head.gas_limit } else { MAX_TRANSACTION_GAS };
        estimate.saturating_add(room).min(ceiling).max(estimate)
    }

    /// The most gas that a transaction should use, for its first offer to stay under the node's fee cap.
    pub(super) fn affordable_gas(&self, node: &Node, purpose: Purpose) -> u64 {
        let limit = node.fee_cap().unwrap_or(USUAL_FEE_CAP) / self.first_offer(purpose).most;
        u64::try_from(limit / 5 * 4).unwrap_or(u64::MAX)
    }
}
