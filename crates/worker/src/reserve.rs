//! Gas money kept back for answering demands.
//!
//! Anyone can make a worker spend gas, by opening surveys or demanding steps. One that had none left
//! could not even halt, and would lose its bond. So some ether is set aside for each locked bond, and
//! only a halt may spend it.

use std::sync::Mutex;

use alloy_primitives::U256;

use crate::daemon::{Shared, lock};

/// Why the worker may not spend now.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Shortage {
    #[error("the worker's account needs at least {}; see --gas-reserve", blindrank_client::ether(.0))]
    Ether(U256),
    #[error(transparent)]
    Node(#[from] blindrank_chain::Error),
}

/// Ether that a report under way will need. Nothing else may spend it until this is dropped.
pub(crate) struct Earmark<'a> {
    total: &'a Mutex<U256>,
    amount: U256,
}

impl Drop for Earmark<'_> {
    fn drop(&mut self) {
        *lock(self.total) -= self.amount;
    }
}

impl Shared {
    /// Fails unless the account can spend `amount` wei and still have its reserve.
    pub(crate) async fn check_reserve(&self, amount: u128) -> Result<(), Shortage> {
        let reserve =
            U256::from(self.settings.policy.gas_reserve) * U256::from(lock(&self.runs).len());
        let needed = reserve + *lock(&self.earmarked) + U256::from(amount);
        let ether = self.sender.contract().node().balance(self.sender.identity().address()).await?;
        if ether < needed { Err(Shortage::Ether(needed)) } else { Ok(()) }
    }

    /// Sets `amount` aside, so that many reports at once cannot together eat into the reserve.
    pub(crate) async fn earmark(&self, amount: u128) -> Result<Earmark<'_>, Shortage> {
        let earmark = Earmark { total: &self.earmarked, amount: U256::from(amount) };
        *lock(earmark.total) += earmark.amount;
        self.check_reserve(0).await.map(|()| earmark)
    }
}
