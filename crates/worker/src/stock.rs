//! The offline phase: while no survey is searching, masking blanks are made for each committee.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use blindrank_crypto::PublicKey;
use blindrank_protocol::{B256, Stock};

use crate::daemon::{Complaints, Shared, Trouble, lock};

/// Few enough that a search which starts meanwhile hardly waits.
const AT_A_TIME: usize = 32;
const REST: Duration = Duration::from_secs(1);

impl Shared {
    pub(crate) fn stock(&self, committee: B256, key: &PublicKey) -> Arc<Stock> {
        lock(&self.stocks)
            .entry(committee)
            .or_insert_with(|| Arc::new(Stock::new(key.clone())))
            .clone()
    }
}

async fn open_stocks(shared: &Shared) -> Result<(), Trouble> {
    for id in shared.shares.committees()? {
        if !lock(&shared.stocks).contains_key(&id) && !shared.shares.is_retired(id) {
            match shared.sender.contract().committee(id).await {
                Ok(committee) => drop(committee.key.map(|key| shared.stock(id, &key))),
                Err(error) if error.is_transient() => return Err(error.into()),
                // A share of another deployment.
                Err(_) => {}
            }
        }
    }
    Ok(())
}

pub(crate) async fn refill(shared: Arc<Shared>) -> Infallible {
    let (wanted, mut complaints) = (shared.settings.stock, Complaints::default());
    loop {
        let idle = !lock(&shared.runs).values().any(|run| run.is_searching());
        let lowest = lock(&shared.stocks).values().min_by_key(|stock| stock.ready()).cloned();
        match lowest.filter(|stock| idle && stock.ready() < wanted) {
            Some(stock) => {
                let prepare = move || {
                    stock.prepare(
                        wanted.saturating_sub(stock.ready()).min(AT_A_TIME),
                        &mut rand::rng(),
                    )
                };
                complaints.note("preparing blanks", tokio::task::spawn_blocking(prepare).await);
            }
            None => {
                complaints.note("listing committees", open_stocks(&shared).await);
                tokio::time::sleep(REST).await;
            }
        }
    }
}
