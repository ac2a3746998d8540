//! This process's place among the others that may hold the same key.
//!
//! Processes on one database are one worker, and the oldest that is alive sends its transactions. A
//! process on another database is a second copy, and would sign steps twice. So a process signs only
//! while the worker's registered URL leads to its own database, which it asks by its random id.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindrank_chain::Followed;
use blindrank_chain::abi::IBlindrank::profileOfCall;
use blindrank_client::api::Code;
use blindrank_client::{HttpError, Network};

use crate::daemon::{Complaints, Shared, Trouble, lock};

const HEARTBEAT: Duration = Duration::from_secs(1);
const URL_CHECK: Duration = Duration::from_secs(5);
/// The most blocks between an idle worker's looks at its registration.
const IDLE_BLOCKS: u32 = 50;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Standing {
    /// The URL has not answered yet. Nothing is signed, but demands are answered.
    #[default]
    Unconfirmed,
    Serving,
    /// The URL leads to another database.
    Displaced,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Presence {
    pub(crate) standing: Standing,
    pub(crate) leads: bool,
    /// Whether surveys are waiting to be accepted.
    pub(crate) has_offers: bool,
    /// Whether the database and the node answered when last asked.
    pub(crate) database_up: bool,
    pub(crate) node_up: bool,
}

impl Shared {
    pub(crate) fn presence(&self) -> Presence {
        *self.presence.borrow()
    }

    pub(crate) fn update_presence(&self, change: impl FnOnce(&mut Presence)) {
        self.presence.send_if_modified(|presence| {
            let before = *presence;
            change(presence);
            *presence != before
        });
    }
}

pub(crate) async fn heartbeat(shared: Arc<Shared>) -> Infallible {
    let mut complaints = Complaints::default();
    loop {
        let leads = complaints.note("with the database", shared.db.heartbeat().await);
        // With the database down nobody can tell who leads, and a demand must still get its halt.
        shared.update_presence(|presence| {
            (presence.leads, presence.database_up) = (leads.unwrap_or(true), leads.is_some())
        });
        tokio::time::sleep(HEARTBEAT).await;
    }
}

/// This worker's URL as the contract has it.
struct Registration {
    profile: Followed<profileOfCall>,
    url: String,
    /// With no survey, nothing is signed, so the chain is asked ever more rarely.
    idle_rest: Duration,
    read_at: Option<Instant>,
}

impl Registration {
    async fn url(&mut self, shared: &Shared) -> Result<&str, Trouble> {
        let is_busy = shared.presence().has_offers || !lock(&shared.runs).is_empty();
        if is_busy {
            self.url = self.profile.poll().await?.url;
        } else if self.read_at.is_none_or(|at| at.elapsed() > self.idle_rest) {
            self.read_at = Some(Instant::now());
            self.idle_rest = (2 * self.idle_rest).min(IDLE_BLOCKS * shared.block_interval());
            self.url =
                shared.sender.contract().member(shared.sender.identity().address()).await?.url;
        }
        Ok(&self.url)
    }
}

async fn standing(
    shared: &Shared,
    network: &Network,
    registration: &mut Registration,
) -> Result<Standing, Trouble> {
    let url = registration.url(shared).await?;
    url.clone_into(&mut lock(&shared.registered_url));
    match network.worker(url).knows_process(shared.db.process).await {
        Ok(()) => Ok(Standing::Serving),
        Err(HttpError::Problem(problem)) if problem.code == Code::UnknownProcess => {
            Ok(Standing::Displaced)
        }
        Err(error) => Err(error.into()),
    }
}

pub(crate) async fn check_own_url(shared: Arc<Shared>, network: Network) -> Infallible {
    let mut complaints = Complaints::default();
    let own = profileOfCall { worker: shared.sender.identity().address() };
    let mut registration = Registration {
        profile: Followed::new(shared.sender.contract(), &own),
        url: String::new(),
        idle_rest: shared.sender.contract().node().poll_interval(),
        read_at: None,
    };
    loop {
        let found = complaints.note(
            "reaching this worker at its registered URL",
            standing(&shared, &network, &mut registration).await,
        );
        if let Some(standing) = found.filter(|standing| *standing != shared.presence().standing) {
            match standing {
                Standing::Displaced => tracing::error!(
                    "another copy of this worker serves its registered URL; this one signs nothing"
                ),
                _ => tracing::info!("this worker answers at its registered URL"),
            }
            shared.update_presence(|presence| presence.standing = standing);
        }
        tokio::time::sleep(if found.is_some() { URL_CHECK } else { HEARTBEAT / 4 }).await;
    }
}
