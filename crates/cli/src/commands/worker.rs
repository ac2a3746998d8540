//! `blindrank worker`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use blindrank_chain::write_private;
use blindrank_client::{Network, ether};
use blindrank_protocol::{Address, Identity};
use blindrank_worker::{Daemon, Limits, Policy, Settings, Tls};
use serde_json::json;

use crate::output::{Output, Reply, say, start_logs};
use crate::session::Session;
use crate::units;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a worker's account and settings file
    Init {
        /// Where peers and contributors will reach it
        #[arg(long, env = "BLINDRANK_URL")]
        url: String,
        /// Where it will listen
        #[arg(long, env = "BLINDRANK_LISTEN", default_value_t = defaults().listen, value_name = "ADDRESS:PORT")]
        listen: SocketAddr,
    },
    /// Add to the stake, and publish the worker's URL
    Stake {
        /// Such as 20eth; 0 only publishes the URL
        #[arg(value_parser = units::amount)]
        amount: u128,
        /// Where peers and contributors reach it
        #[arg(long, env = "BLINDRANK_URL")]
        url: Option<String>,
    },
    /// Run the daemon
    Run(Box<RunArgs>),
    /// Stop stake from backing new surveys; `account withdraw` pays it once no survey holds it
    Unstake {
        /// How much [default: all]
        #[arg(value_parser = units::amount)]
        amount: Option<u128>,
    },
}

fn defaults() -> Settings {
    Settings::new(PathBuf::new())
}

fn shown(duration: Duration) -> String {
    units::span(duration.as_secs())
}

/// The part of the policy that is about a committee, which `committee join` applies too.
#[derive(clap::Args)]
pub(crate) struct CharterPolicy {
    /// The least time that a committee must give for answering a demand [default: 30m; on chain 31337, none]
    #[arg(long, env = "BLINDRANK_MIN_RESPONSE_WINDOW", value_parser = units::duration, value_name = "TIME", help_heading = "Policy")]
    min_response_window: Option<Duration>,
    /// The least time that a committee must give for reporting fraud [default: 6h; on chain 31337, none]
    #[arg(long, env = "BLINDRANK_MIN_AUDIT_WINDOW", value_parser = units::duration, value_name = "TIME", help_heading = "Policy")]
    min_audit_window: Option<Duration>,
}

impl CharterPolicy {
    pub(super) fn policy(&self) -> Policy {
        let mut policy = Policy::default();
        policy.min_response_window = self.min_response_window;
        policy.min_audit_window = self.min_audit_window;
        policy
    }
}

#[derive(clap::Args)]
pub(crate) struct RunArgs {
    /// Where to listen
    #[arg(long, env = "BLINDRANK_LISTEN", default_value_t = defaults().listen, value_name = "ADDRESS:PORT")]
    listen: SocketAddr,
    /// A postgres:// URL [default: SQLite in the home folder]
    #[arg(long, env = "BLINDRANK_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
    /// Serve HTTPS with this PEM certificate chain
    #[arg(long, env = "BLINDRANK_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM key
    #[arg(long, env = "BLINDRANK_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Masking blanks to keep ready for each committee, at about 4 KB each
    #[arg(long, env = "BLINDRANK_STOCK", default_value_t = defaults().stock, value_name = "N")]
    stock: usize,
    /// How long after a survey is settled its transcript is pruned
    #[arg(long, env = "BLINDRANK_KEEP_TRANSCRIPTS", value_parser = units::duration, default_value = shown(defaults().keep_transcripts), value_name = "TIME")]
    keep_transcripts: Duration,

    /// Accept only these organisers' surveys [default: anyone's]
    #[arg(
        long,
        env = "BLINDRANK_ORGANISERS",
        value_delimiter = ',',
        value_name = "ADDRESSES",
        help_heading = "Policy"
    )]
    organisers: Vec<Address>,
    /// The least fee, for the whole committee
    #[arg(long, env = "BLINDRANK_MIN_FEE", value_parser = units::amount, default_value = "0", value_name = "AMOUNT", help_heading = "Policy")]
    min_fee: u128,
    /// The least retainer, for the whole committee. Unlike the fee, it is paid even if the survey goes void
    #[arg(long, env = "BLINDRANK_MIN_RETAINER", value_parser = units::amount, default_value = "0", value_name = "AMOUNT", help_heading = "Policy")]
    min_retainer: u128,
    /// The most values that a survey may take
    #[arg(long, env = "BLINDRANK_MAX_VALUES", default_value_t = Policy::default().max_values, value_name = "N", help_heading = "Policy")]
    max_values: u32,
    /// The most surveys that are open or running at once
    #[arg(long, env = "BLINDRANK_MAX_OPEN_SURVEYS", default_value_t = Policy::default().max_open_surveys, value_name = "N", help_heading = "Policy")]
    max_open_surveys: usize,
    /// The least time that contributors must be given for a round
    #[arg(long, env = "BLINDRANK_MIN_ROUND_WINDOW", value_parser = units::duration, default_value = shown(Policy::default().min_round_window), value_name = "TIME", help_heading = "Policy")]
    min_round_window: Duration,
    /// The furthest that a survey's deadline may lie
    #[arg(long, env = "BLINDRANK_MAX_DURATION", value_parser = units::duration, default_value = shown(Policy::default().max_duration), value_name = "TIME", help_heading = "Policy")]
    max_duration: Duration,
    #[command(flatten)]
    charter: CharterPolicy,
    /// Leave a survey that the other workers have not all accepted in this time
    #[arg(long, env = "BLINDRANK_MAX_START_WAIT", value_parser = units::duration, default_value = shown(Policy::default().max_start_wait), value_name = "TIME", help_heading = "Policy")]
    max_start_wait: Duration,
    /// Ether kept back for each locked bond, so that a demand can always be answered
    #[arg(long, env = "BLINDRANK_GAS_RESERVE", value_parser = units::amount, default_value = ether(Policy::default().gas_reserve), value_name = "AMOUNT", help_heading = "Policy")]
    gas_reserve: u128,

    /// Open connections; one address gets a quarter
    #[arg(long, env = "BLINDRANK_MAX_CONNECTIONS", default_value_t = Limits::default().connections, value_name = "N", help_heading = "Limits")]
    max_connections: usize,
    /// Requests a second, from one address
    #[arg(long, env = "BLINDRANK_MAX_REQUEST_RATE", default_value_t = Limits::default().requests_per_second, value_name = "N", help_heading = "Limits")]
    max_request_rate: u32,
    /// MiB of requests and replies held at once; one address gets a quarter
    #[arg(long, env = "BLINDRANK_MAX_BUFFER_MIB", default_value_t = (Limits::default().memory >> 20) as u16, value_parser = clap::value_parser!(u16).range(32..), value_name = "N", help_heading = "Limits")]
    max_buffer_mib: u16,
}

impl RunArgs {
    fn settings(self, session: &Session) -> Result<Settings> {
        ensure!(
            self.tls_cert.is_some() == self.tls_key.is_some(),
            "HTTPS takes both --tls-cert and --tls-key"
        );
        let mut settings = Settings::new(session.home()?);
        (settings.listen, settings.database_url) = (self.listen, self.database_url);
        (settings.stock, settings.keep_transcripts) = (self.stock, self.keep_transcripts);
        (settings.allow_private_urls, settings.extra_roots) =
            (session.allow_private_urls, session.extra_roots()?);
        settings.tls =
            self.tls_cert.zip(self.tls_key).map(|(certificate, key)| Tls { certificate, key });
        settings.policy = self.charter.policy();
        let Settings { policy, limits, .. } = &mut settings;
        (policy.organisers, policy.min_fee, policy.max_values) =
            (self.organisers, self.min_fee, self.max_values);
        (policy.max_open_surveys, policy.min_round_window, policy.max_duration) =
            (self.max_open_surveys, self.min_round_window, self.max_duration);
        (limits.connections, limits.requests_per_second) =
            (self.max_connections, self.max_request_rate);
        policy.min_retainer = self.min_retainer;
        policy.max_start_wait = self.max_start_wait;
        policy.gas_reserve = self.gas_reserve;
        limits.memory = usize::from(self.max_buffer_mib) << 20;
        Ok(settings)
    }
}

fn check_url(url: &str) -> Result<()> {
    Ok(Network::new(true, None)?.worker(url).check_url()?)
}

async fn init(session: &Session, url: String, listen: SocketAddr) -> Result<Reply> {
    check_url(&url)?;
    let (contract, path) = (session.contract().await?, session.config_path()?);
    ensure!(!path.exists(), "{} exists already; edit it, or pass another --home", path.display());
    let address = if session.keystore_path()?.exists() {
        session.identity()?.address()
    } else {
        let identity = Identity::random(&mut rand::rng());
        say(format!("Wrote {}", session.save_identity(&identity)?.display()));
        identity.address()
    };
    let settings = json!({
        "rpc-url": session.rpc_urls().join(","), "chain-id": contract.domain().chain_id(), "contract": contract.address().to_string(),
        "allow-private-urls": session.allow_private_urls, "worker": { "url": url, "listen": listen },
    });
    write_private(&path, toml::to_string(&settings)?.as_bytes())
        .with_context(|| format!("cannot write {}", path.display()))?;
    say(format!(
        "Wrote {}. Send ether to this address, then run `blindrank worker stake AMOUNT`:",
        path.display()
    ));
    Ok(Reply::new(
        json!({ "address": address, "config": path.to_string_lossy() }),
        [address.to_string()],
    ))
}

async fn stake(session: &Session, amount: u128, url: Option<String>) -> Result<Reply> {
    let sender = session.sender().await?;
    let (contract, own) = (sender.contract(), sender.identity().address());
    let registered = contract.member(own).await?.url;
    let url = url
        .or(Some(registered.clone()).filter(|url| !url.is_empty()))
        .context("where is this worker reached? Pass --url, or run `blindrank worker init`")?;
    check_url(&url)?;
    if url != registered {
        sender.register(&url).await?;
    }
    if amount > 0 {
        super::note_if_resumed(&sender.stake(amount).await?);
    }
    let stake = contract.balances(own).await?.stake;
    let line = format!("Worker {own} at {url} has a stake of {}", ether(stake));
    Ok(Reply::new(json!({ "address": own, "url": url, "stake_wei": stake.to_string() }), [line]))
}

async fn unstake(session: &Session, amount: Option<u128>) -> Result<Reply> {
    let sender = session.leaving_sender().await?;
    let balances = async || sender.contract().balances(sender.identity().address()).await;
    let before = balances().await?;
    super::note_if_resumed(
        &sender.unbond(amount.unwrap_or(before.stake.saturating_sub(before.leaving))).await?,
    );
    let money = balances().await?;
    let mut lines = vec![format!(
        "{} is unbonding; `blindrank account withdraw` would pay {} now",
        ether(money.leaving),
        ether(money.withdrawable())
    )];
    lines.extend((money.locked > 0).then(|| {
        format!(
            "Surveys hold {}, which stays slashable: keep the worker running until they settle",
            ether(money.locked)
        )
    }));
    Ok(Reply::new(
        json!({ "unbonding_wei": money.leaving.to_string(), "locked_wei": money.locked.to_string() }),
        lines,
    ))
}

async fn serve(session: &Session, args: RunArgs) -> Result<Reply> {
    let settings = args.settings(session)?;
    let (scheme, sender) =
        (if settings.tls.is_some() { "https" } else { "http" }, session.sender().await?);
    let (address, interrupted) = (sender.identity().address(), super::interruption()?);
    start_logs(session.json);
    if let Some(lacks) = super::what_the_contract_lacks(sender.contract()) {
        tracing::warn!("the contract is of {lacks}");
    }
    let daemon = Daemon::start(sender, settings).await?;
    let url = format!("{scheme}://{}", daemon.address());
    Output { json: session.json }.finish(Reply::new(
        json!({ "address": address, "listening": url }),
        [format!("Listening on {url}")],
    ));
    daemon.run(interrupted).await;
    Ok(Reply::nothing())
}

pub(crate) async fn run(session: &Session, command: Command) -> Result<Reply> {
    match command {
        Command::Init { url, listen } => init(session, url, listen).await,
        Command::Stake { amount, url } => stake(session, amount, url).await,
        Command::Run(args) => serve(session, *args).await,
        Command::Unstake { amount } => unstake(session, amount).await,
    }
}
