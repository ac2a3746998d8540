//! What an operator decides.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use blindrank_chain::SurveyInfo;
use blindrank_protocol::Address;

/// Which surveys a worker locks its bond for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// Only these organisers'; anyone's, if empty.
    pub organisers: Vec<Address>,
    /// The least fee, in wei, for the whole committee.
    pub min_fee: u128,
    /// The most values that a survey may take.
    pub max_values: u32,
    /// The most surveys that are open or running at once.
    pub max_open_surveys: usize,
    /// The least time that contributors must be given for a round.
    pub min_round_window: Duration,
    /// The furthest that a survey's deadline may lie.
    pub max_duration: Duration,
    /// The ether, in wei, kept back for each locked bond so that a demand can always be answered.
    pub gas_reserve: u128,
}

impl Default for Policy {
    fn default() -> Policy {
        Policy {
            organisers: Vec::new(),
            min_fee: 0,
            max_values: 100_000,
            max_open_surveys: 16,
            min_round_window: Duration::from_secs(30),
            max_duration: Duration::from_secs(30 * 24 * 3600),
            gas_reserve: 20_000_000_000_000_000,
        }
    }
}

impl Policy {
    /// Why a survey is declined, if it is. `now` is the block time.
    pub(crate) fn objection(&self, info: &SurveyInfo, now: u64) -> Option<&'static str> {
        let rules = info.survey.rules();
        let objections = [
            (
                !self.organisers.is_empty() && !self.organisers.contains(&info.organiser),
                "its organiser is not in --organisers",
            ),
            (info.fee < self.min_fee, "its fee is below --min-fee"),
            (rules.max_values > self.max_values, "it takes more values than --max-values"),
            (
                rules.round_window < self.min_round_window.as_secs(),
                "its round window is below --min-round-window",
            ),
            (
                rules.deadline.saturating_sub(now) > self.max_duration.as_secs(),
                "its deadline is past --max-duration",
            ),
        ];
        objections.into_iter().find_map(|(applies, why)| applies.then_some(why))
    }
}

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

    /// Where the key shares are.
    pub fn shares_folder(&self) -> PathBuf {
        self.folder.join("shares")
    }
}
