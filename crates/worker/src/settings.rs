//! What an operator decides.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use crate::policy::Policy;

/// What callers may use. One address gets a quarter of the connections and of the memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Open connections.
    pub connections: usize,
    /// Requests a second, from one address.
    pub requests_per_second: u32,
    /// Bytes of requests and replies held at once.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { connections: 4096, requests_per_second: 10_000, memory: 256 << 20 }
    }
}

/// The PEM files that HTTPS is served with.
#[derive(Clone, Debug)]
pub struct Tls {
    /// The certificate chain.
    pub certificate: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

/// How a worker runs. It has no `Debug`, since a database URL may hold a password.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// Holds `shares/` and, unless there is a database URL, `worker.sqlite`.
    pub folder: PathBuf,
    /// A `postgres://` or `sqlite:` URL.
    pub database_url: Option<String>,
    /// Where to listen.
    pub listen: SocketAddr,
    /// Serve HTTPS.
    pub tls: Option<Tls>,
    /// Whether peers' URLs may lead to private addresses.
    pub allow_private_urls: bool,
    /// PEM certificates to trust beside the system's.
    pub extra_roots: Option<Vec<u8>>,
    /// Which surveys to accept.
    pub policy: Policy,
    /// What callers may use.
    pub limits: Limits,
    /// How many masking blanks to keep ready for each committee.
    pub stock: usize,
    /// How long after a survey is settled its transcript is kept.
    pub keep_transcripts: Duration,
}

impl Settings {
    /// The defaults: loopback only, and SQLite in `folder`.
    pub fn new(folder: PathBuf) -> Settings {
        Settings {
            folder,
            database_url: None,
            listen: (Ipv4Addr::LOCALHOST, 7400).into(),
            tls: None,
            allow_private_urls: false,
            extra_roots: None,
            policy: Policy::default(),
            limits: Limits::default(),
            stock: 10_000,
            keep_transcripts: Duration::from_secs(30 * 24 * 3600),
        }
    }

    /// Where evidence of peers' fraud is saved.
    pub fn evidence_folder(&self) -> PathBuf {
        self.folder.join("evidence")
    }

    /// Where the key shares are.
    pub fn shares_folder(&self) -> PathBuf {
        self.folder.join("shares")
    }
}
