//! The offline phase: while no survey is searching, masking blanks are made for each committee.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_crypto::PublicKey;
use blindrank_protocol::{B256, Stock};

use crate::daemon::{Complaints, Shared, Trouble, lock};

/// Few enough that a search which starts meanwhile hardly waits.
const AT_A_TIME: usize = 32;
const REST: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

impl Shared {
    pub(crate) fn stock(&self, committee: B256, key: &PublicKey) -> Arc<Stock> {
        lock(&self.stocks)
            .entry(committee)
            .or_insert_with(|| Arc::new(Stock::new(key.clone())))
            .clone()
    }
}

/// When a committee that had no key is next looked up, and the wait after that. It may never get
/// one, or be of another deployment.
type Retries = HashMap<B256, (Instant, Duration)>;

async fn open_stocks(shared: &Shared, retries: &mut Retries) -> Result<(), Trouble> {
    for id in shared.shares.committees()? {
        let (due, wait) = retries.entry(id).or_insert((Instant::now(), REST));
        let is_open = lock(&shared.stocks).contains_key(&id);
        if is_open || shared.shares.is_retired(id) || Instant::now() < *due {
            continue;
        }
        (*due, *wait) = (Instant::now() + *wait, (2 * *wait).min(LONGEST_WAIT));
        match shared.sender.contract().committee(id).await {
            Ok(committee) => drop(committee.key.map(|key| shared.stock(id, &key))),
            Err(error) if error.is_transient() => return Err(error.into()),
            Err(_) => {}
        }
    }
    Ok(())
}

pub(crate) async fn refill(shared: Arc<Shared>) -> Infallible {
    let (wanted, mut complaints) = (shared.settings.stock, Complaints::default());
    let mut retries = Retries::new();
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
                complaints.note("listing committees", open_stocks(&shared, &mut retries).await);
                tokio::time::sleep(REST).await;
            }
        }
    }
}
