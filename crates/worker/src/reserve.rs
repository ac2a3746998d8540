//! Gas money kept back for answering demands.
//!
//! Anyone can make a worker spend gas, by opening surveys or demanding steps. One that had none left
//! could not even halt, and would lose its bond. So some ether is set aside for each locked bond, and
//! only a halt may spend it.

use alloy_primitives::U256;

use crate::daemon::{Shared, Trouble, lock};

impl Shared {
    /// Fails unless the account can spend `amount` wei and still have its reserve.
    pub(crate) async fn check_reserve(&self, amount: u128) -> Result<(), Trouble> {
        let reserve =
            U256::from(self.settings.policy.gas_reserve) * U256::from(lock(&self.runs).len());
        let needed = reserve + U256::from(amount);
        if self.sender.contract().balances(self.sender.identity().address()).await?.ether < needed {
            return Err(format!(
                "the worker's account needs at least {}; see --gas-reserve",
                blindrank_client::ether(needed)
            )
            .into());
        }
        Ok(())
    }
}
