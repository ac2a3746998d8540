//! Starting a worker, and what its tasks share.

use std::collections::HashMap;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use alloy_primitives::U256;
use blindrank_chain::{Sender, SurveyInfo};
use blindrank_client::{HttpError, Network, ShareStore};
use blindrank_crypto::KeyShare;
use blindrank_protocol::{B256, Stock};
use tokio::sync::watch;

use crate::db::Db;
use crate::driver::Run;
use crate::http::{Metrics, Server};
use crate::presence::{self, Presence};
use crate::settings::Settings;
use crate::{retirement, stock, supervisor};

/// Why a worker cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Error {
    #[error("cannot open the database: {0}")]
    Database(String),
    #[error("the database belongs to {0}; give each worker and deployment its own")]
    Foreign(String),
    #[error("cannot listen on {address}: {cause}; check --listen")]
    Listen { address: SocketAddr, cause: String },
    #[error("cannot serve HTTPS: {0}; check --tls-cert and --tls-key")]
    Tls(String),
    #[error(transparent)]
    Network(#[from] HttpError),
}

/// A failure in a background task. It is logged, and the work tried again.
pub(crate) type Trouble = Box<dyn std::error::Error + Send + Sync>;

/// Logs a task's failures, but not the same one over and over.
#[derive(Default)]
pub(crate) struct Complaints(Option<String>);

impl Complaints {
    pub(crate) fn note<T>(
        &mut self,
        doing: &str,
        result: Result<T, impl Into<Trouble>>,
    ) -> Option<T> {
        let (value, error) = result.map_or_else(
            |error| (None, Some(error.into().to_string())),
            |value| (Some(value), None),
        );
        if let Some(error) = error.as_ref().filter(|_| error != self.0) {
            tracing::warn!(error, "trouble {doing}; trying again");
        }
        self.0 = error;
        value
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Shared {
    pub(crate) settings: Settings,
    pub(crate) db: Db,
    pub(crate) sender: Sender,
    pub(crate) network: Network,
    pub(crate) shares: ShareStore,
    pub(crate) presence: watch::Sender<Presence>,
    /// This worker's URL as the contract last had it; empty until that has been read.
    pub(crate) registered_url: Mutex<String>,
    /// The surveys that this process is driving.
    pub(crate) runs: Mutex<HashMap<B256, Arc<Run>>>,
    /// By committee.
    pub(crate) stocks: Mutex<HashMap<B256, Arc<Stock>>>,
    /// The wei that reports under way will need.
    pub(crate) earmarked: Mutex<U256>,
    /// The account's ether, as of the block with this hash.
    pub(crate) ether: tokio::sync::Mutex<(B256, U256)>,
    pub(crate) metrics: Metrics,
}

impl Shared {
    /// About the time of a block: twelve seconds, at the default rate of polling.
    pub(crate) fn block_interval(&self) -> Duration {
        6 * self.sender.contract().node().poll_interval()
    }

    /// This worker's share of a survey's key. A wrong one would make invalid proofs, and those cost the bond.
    pub(crate) fn key_share(&self, info: &SurveyInfo, seat: u8) -> Result<KeyShare, Trouble> {
        let share = self.shares.share(info.committee.id)?;
        let share = share.ok_or(
            "this worker has no key share for the survey's committee; restore it from a backup",
        )?;
        info.survey.key().check_share(seat, &share)?;
        Ok(share)
    }
}

/// A worker that has opened its database and its port.
pub struct Daemon {
    shared: Arc<Shared>,
    server: Server,
    /// For its own URL, which its operator chose and so may be private.
    own_network: Network,
}

impl Daemon {
    /// Opens the database, migrating it if need be, and the port.
    pub async fn start(sender: Sender, settings: Settings) -> Result<Daemon, Error> {
        let (identity, domain) = (sender.identity(), sender.contract().domain());
        let owner = format!(
            "worker {} of contract {} on chain {}",
            identity.address(),
            domain.contract(),
            domain.chain_id()
        );
        let server = Server::bind(&settings).await?;
        let roots = settings.extra_roots.as_deref();
        let (network, own_network) =
            (Network::new(settings.allow_private_urls, roots)?, Network::new(true, roots)?);
        let shared = Shared {
            db: Db::open(&settings, &owner).await?,
            shares: ShareStore::new(settings.shares_folder(), identity.clone()),
            presence: watch::Sender::default(),
            registered_url: Mutex::default(),
            runs: Mutex::default(),
            stocks: Mutex::default(),
            earmarked: Mutex::default(),
            ether: Default::default(),
            metrics: Metrics::default(),
            settings,
            sender,
            network,
        };
        Ok(Daemon { shared: Arc::new(shared), server, own_network })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.server.address
    }

    /// Works until `shutdown` completes. Being killed instead loses nothing.
    pub async fn run(self, shutdown: impl Future<Output = ()>) {
        let Daemon { shared, server, own_network } = self;
        let mut tasks = tokio::task::JoinSet::<Infallible>::new();
        tasks.spawn(server.serve(shared.clone()));
        tasks.spawn(presence::heartbeat(shared.clone()));
        tasks.spawn(presence::check_own_url(shared.clone(), own_network));
        tasks.spawn(supervisor::supervise(shared.clone()));
        tasks.spawn(retirement::erase_shares(shared.clone()));
        tasks.spawn(stock::refill(shared.clone()));
        tokio::select! {
            () = shutdown => {}
            // Half a worker is worse than none: a service manager restarts a process that dies.
            Some(Err(failure)) = tasks.join_next() => std::panic::resume_unwind(failure.into_panic()),
        }
        tasks.shutdown().await;
        Complaints::default().note("signing off", shared.db.sign_off().await);
    }
}
