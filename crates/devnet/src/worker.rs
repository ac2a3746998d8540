//! A worker daemon on the local network.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use blindrank_chain::Sender;
use blindrank_client::ShareStore;

use crate::network::Devnet;
use crate::process::Process;

/// A worker's account, folder and process.
pub struct LocalWorker {
    sender: Sender,
    home: PathBuf,
    binary: PathBuf,
    /// `BLINDRANK_` settings for its next start, without that prefix.
    settings: Vec<(String, String)>,
    url: String,
    process: Option<Process>,
    starts: usize,
}

impl LocalWorker {
    pub(crate) async fn new(devnet: &Devnet) -> Result<LocalWorker> {
        let sender = devnet.account().await?;
        let home =
            devnet.folder().join(format!("worker-{:.8}", sender.identity().address().to_string()));
        devnet.write_account(&home, sender.identity()).await?;
        let settings = [
            ("HOME", home.display().to_string()),
            ("PASSWORD_FILE", home.join("password").display().to_string()),
            ("RPC_URL", devnet.anvil().url().into()),
            ("CONTRACT", devnet.contract().address().to_string()),
            ("ALLOW_PRIVATE_URLS", "true".into()),
            ("LISTEN", "127.0.0.1:0".into()),
            ("MIN_ROUND_WINDOW", "1s".into()),
            ("STOCK", "0".into()),
        ];
        let settings = settings.map(|(name, value)| (name.into(), value)).into();
        Ok(LocalWorker {
            sender,
            home,
            binary: devnet.binary().into(),
            settings,
            url: String::new(),
            process: None,
            starts: 0,
        })
    }

    /// Its account.
    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    /// Its folder, with its keystore, shares and database.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// Its key shares.
    pub fn shares(&self) -> ShareStore {
        ShareStore::new(self.home.join("shares"), self.sender.identity().clone())
    }

    /// Where it listens, once it has been started.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Its process, unless it has been killed.
    pub fn process(&mut self) -> Option<&mut Process> {
        self.process.as_mut()
    }

    /// Sets the environment variable `BLINDRANK_<name>` for its next start.
    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.settings.push((name.into(), value.to_string()));
    }

    /// The environment that its commands run in.
    pub fn environment(&self) -> Vec<(String, String)> {
        self.settings
            .iter()
            .map(|(name, value)| (format!("BLINDRANK_{name}"), value.clone()))
            .collect()
    }

    /// Another process with the same account and settings, on a port of its own. It is not yet started.
    pub fn twin(&self) -> LocalWorker {
        let (sender, home, binary, settings) =
            (self.sender.clone(), self.home.clone(), self.binary.clone(), self.settings.clone());
        let mut twin = LocalWorker {
            sender,
            home,
            binary,
            settings,
            url: String::new(),
            process: None,
            starts: 1000 + self.starts,
        };
        twin.set("LISTEN", "127.0.0.1:0");
        twin
    }

    /// Runs `worker run`, on the port that it had before if it has run before.
    pub async fn start(&mut self) -> Result<()> {
        self.kill();
        self.starts += 1;
        let log = self.home.join(format!("run-{}.log", self.starts));
        let process = self.process.insert(Process::spawn(
            &self.binary,
            &["worker", "run"],
            &self.environment(),
            &log,
        )?);
        self.url = process.announces("Listening on ").await.context("a worker did not start")?;
        let address =
            self.url.split_once("://").map_or_else(String::new, |(_, address)| address.into());
        self.set("LISTEN", address);
        Ok(())
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        self.process = None;
    }
}
