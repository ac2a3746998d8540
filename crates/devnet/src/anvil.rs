//! A local chain under mainnet's rules.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result};
use blindrank_chain::{Node, NodeSettings};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::process::Process;

/// The same as in package.json, which a test checks.
const VERSION: &str = "1.7.1";
const FLAGS: &str = "--hardfork osaka --enable-tx-gas-limit --host 127.0.0.1 --port 0 --gas-limit 200000000 --prune-history 64";
const HOW_TO_GET: &str = "the demo needs Anvil: install Foundry (https://getfoundry.sh) so that `anvil` is on PATH, \
                          or install Node.js so that npm can fetch it";

fn is_recent(anvil: &Path) -> bool {
    let help = Command::new(anvil).arg("--help").stdin(Stdio::null()).output();
    help.is_ok_and(|help| String::from_utf8_lossy(&help.stdout).contains("--enable-tx-gas-limit"))
}

/// The native program in an npm prefix. The package's own entry point is a Node wrapper around it.
fn installed_in(prefix: &Path) -> Option<PathBuf> {
    let packages = prefix.join("node_modules/@foundry-rs").read_dir().ok()?.flatten();
    packages
        .filter(|package| package.file_name() != "anvil")
        .map(|package| package.path().join("bin/anvil"))
        .find(|program| program.is_file())
}

/// `anvil` from PATH if it is recent enough; else the pinned npm package, fetched into the user's cache once.
pub fn find_anvil(say: &dyn Fn(String)) -> Result<PathBuf> {
    if is_recent(Path::new("anvil")) {
        return Ok("anvil".into());
    }
    let cache = std::env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let cache = cache.context(HOW_TO_GET)?.join("blindrank");
    let prefix = cache.join(format!("anvil-{VERSION}"));
    if installed_in(&prefix).is_none() {
        say(format!(
            "No recent anvil on PATH; fetching @foundry-rs/anvil {VERSION} with npm into {}",
            prefix.display()
        ));
        std::fs::create_dir_all(&cache).context(HOW_TO_GET)?;
        // Moved into place only when whole, so that an interrupted fetch leaves nothing to trip over.
        let staging = tempfile::tempdir_in(&cache)?;
        let mut npm = Command::new("npm");
        npm.args(["install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix"])
            .arg(staging.path());
        let fetched = npm
            .arg(format!("@foundry-rs/anvil@{VERSION}"))
            .stdin(Stdio::null())
            .output()
            .context(HOW_TO_GET)?;
        anyhow::ensure!(
            fetched.status.success(),
            "{HOW_TO_GET}; npm said: {}",
            String::from_utf8_lossy(&fetched.stderr).trim()
        );
        let _ = std::fs::rename(staging.path(), &prefix);
    }
    installed_in(&prefix).context(HOW_TO_GET)
}

/// A running Anvil. It mines each transaction at once, and empty blocks so that its clock moves.
pub struct Anvil {
    url: String,
    node: Node,
    heartbeat: JoinSet<()>,
    _process: Process,
}

impl Anvil {
    /// Starts `program` on a free loopback port, with its log in `folder`.
    pub async fn start(program: &Path, folder: &Path) -> Result<Anvil> {
        Anvil::start_with(program, folder, &[]).await
    }

    /// The same, with these calls made before it mines by itself. A block that is mined while a state is
    /// being loaded spoils that state.
    pub async fn start_with(
        program: &Path,
        folder: &Path,
        calls: &[(&'static str, Value)],
    ) -> Result<Anvil> {
        let mut process = Process::spawn(
            program,
            &FLAGS.split(' ').collect::<Vec<_>>(),
            &[],
            &folder.join("anvil.log"),
        )?;
        let url = format!(
            "http://{}",
            process.announces("Listening on ").await.context("Anvil did not start")?
        );
        let mut anvil = Anvil::attach(url, process).await?;
        anvil.call("anvil_setLoggingEnabled", json!([false])).await?;
        for (method, params) in calls {
            anvil.call(method, params.clone()).await?;
        }
        let node = anvil.node.clone();
        anvil.heartbeat.spawn(async move {
            loop {
                // A block costs Anvil time in proportion to its whole state.
                let started = Instant::now();
                let _ = node.request::<Value>("evm_mine", json!([])).await;
                tokio::time::sleep(
                    (40 * started.elapsed()).clamp(Duration::from_secs(1), Duration::from_secs(20)),
                )
                .await;
            }
        });
        Ok(anvil)
    }

    /// Takes over a node that is running already, and that mines by itself. Hardhat's will do too.
    pub async fn attach(url: String, process: Process) -> Result<Anvil> {
        let mut settings = NodeSettings::new(&url);
        settings.poll_interval = Some(Duration::from_millis(50));
        Ok(Anvil {
            node: Node::connect(&settings).await?,
            url,
            heartbeat: JoinSet::new(),
            _process: process,
        })
    }

    /// Its URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// A connection to it.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// Any of its RPC methods.
    pub async fn call(&self, method: &'static str, params: Value) -> Result<Value> {
        self.node.request(method, params).await.with_context(|| format!("Anvil failed at {method}"))
    }

    /// Sets an account's ether.
    pub async fn fund(&self, account: Address, wei: u128) -> Result<()> {
        self.call("hardhat_setBalance", json!([account, U256::from(wei)])).await.map(drop)
    }

    /// Moves the clock forward, and mines a block.
    pub async fn jump(&self, seconds: u64) -> Result<()> {
        self.call("evm_increaseTime", json!([seconds])).await?;
        self.call("evm_mine", json!([])).await.map(drop)
    }

    /// From now on, mines one block every `seconds` and at no other time.
    pub async fn mine_every(&mut self, seconds: u64) -> Result<()> {
        self.heartbeat.shutdown().await;
        self.call("evm_setAutomine", json!([false])).await?;
        self.call("evm_setIntervalMining", json!([seconds])).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_demo_fetches_the_anvil_that_the_tests_use() {
        let manifest =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../package.json"))
                .unwrap();
        assert!(manifest.contains(&format!(r#""@foundry-rs/anvil": "{}""#, super::VERSION)));
    }
}
