//! Erases the key shares of retired committees, once their surveys are settled.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use blindrank_client::erase_retired_share;

use crate::daemon::{Complaints, Shared, Trouble, lock};

const REST: Duration = Duration::from_secs(2);
/// After the chain has shown a bond that this process does not know of, or has not answered.
const LONG_REST: Duration = Duration::from_secs(600);

/// Returns whether every share that seemed free to go has gone.
async fn erase_free(shared: &Shared) -> Result<bool, Trouble> {
    let mut all_gone = true;
    for id in shared.shares.committees()? {
        let in_use = lock(&shared.runs).values().any(|run| run.info.committee.id == id);
        if !shared.shares.is_retired(id) || in_use {
            continue;
        }
        if erase_retired_share(shared.sender.contract(), &shared.shares, id).await?.is_empty() {
            tracing::info!(committee = %id, "erased the key share of a retired committee");
        } else {
            all_gone = false;
        }
    }
    lock(&shared.stocks).retain(|id, _| !shared.shares.is_retired(*id));
    Ok(all_gone)
}

pub(crate) async fn erase_shares(shared: Arc<Shared>) -> Infallible {
    let mut complaints = Complaints::default();
    let mut rest = REST;
    loop {
        tokio::time::sleep(rest).await;
        let erased = complaints.note("retiring from a committee", erase_free(&shared).await);
        rest = if erased == Some(true) { REST } else { (2 * rest).min(LONG_REST) };
    }
}
