//! The settings that all commands share, and the connections and keys made from them.

use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use blindrank_chain::{
    Contract, Journal, Node, NodeSettings, Sender, keystore, read_bounded, write_private,
};
use blindrank_client::Network;
use blindrank_protocol::{Address, Identity};
use clap::builder::BoolishValueParser;
use zeroize::Zeroizing;

use crate::units;

const SMALL_FILE: usize = 1 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub(crate) struct Session {
    /// Print one JSON document on standard output
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The folder for keys, settings and state [default: ~/.blindrank]
    #[arg(long, global = true, env = "BLINDRANK_HOME", value_name = "DIR")]
    home: Option<PathBuf>,
    /// The TOML file [default: config.toml in the home folder]
    #[arg(long, global = true, env = "BLINDRANK_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The Ethereum node. Give several, or a list with commas, and each takes over when the one before fails
    #[arg(
        long,
        global = true,
        env = "BLINDRANK_RPC_URL",
        hide_env_values = true,
        default_value = "http://127.0.0.1:8545",
        value_name = "URL"
    )]
    rpc_url: Vec<String>,
    /// Refuse a node on any other chain
    #[arg(long, global = true, env = "BLINDRANK_CHAIN_ID", value_name = "ID")]
    chain_id: Option<u64>,
    /// The contract's address
    #[arg(long, global = true, env = "BLINDRANK_CONTRACT", value_name = "ADDRESS")]
    contract: Option<Address>,
    /// Blocks that must follow one before it is believed [default: 3; on chain 31337, 0]
    #[arg(
        long,
        global = true,
        env = "BLINDRANK_CONFIRMATIONS",
        value_name = "N",
        hide_short_help = true
    )]
    confirmations: Option<u64>,
    /// How often to look for a new block [default: 2s; on chain 31337, 100ms]
    #[arg(long, global = true, env = "BLINDRANK_POLL_INTERVAL", value_parser = units::duration, value_name = "TIME", hide_short_help = true)]
    poll_interval: Option<Duration>,
    /// The account's encrypted key [default: keystore.json in the home folder]
    #[arg(
        long,
        global = true,
        env = "BLINDRANK_KEYSTORE",
        value_name = "FILE",
        hide_short_help = true
    )]
    keystore: Option<PathBuf>,
    /// A file with the keystore's password; else BLINDRANK_PASSWORD, else a prompt
    #[arg(long, global = true, env = "BLINDRANK_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// Reach workers whose URLs lead to loopback or private addresses
    #[arg(long, global = true, env = "BLINDRANK_ALLOW_PRIVATE_URLS", value_parser = BoolishValueParser::new())]
    pub(crate) allow_private_urls: bool,
    /// PEM certificates to trust for workers, beside the system's
    #[arg(
        long,
        global = true,
        env = "BLINDRANK_CA_FILE",
        value_name = "FILE",
        hide_short_help = true
    )]
    ca_file: Option<PathBuf>,
    #[arg(skip)]
    journal: OnceLock<Journal>,
}

pub(crate) fn read_file(path: &Path, limit: usize) -> Result<Vec<u8>> {
    File::open(path)
        .and_then(|file| read_bounded(file, limit))
        .with_context(|| format!("cannot read {}", path.display()))
}

/// A line typed unseen at a terminal, or all of standard input if that is no terminal.
pub(crate) fn read_secret(prompt: &str) -> Result<Zeroizing<String>> {
    if std::io::stdin().is_terminal() {
        return Ok(Zeroizing::new(rpassword::prompt_password(prompt)?));
    }
    let bytes = Zeroizing::new(
        read_bounded(std::io::stdin(), SMALL_FILE).context("cannot read standard input")?,
    );
    Ok(Zeroizing::new(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().into()))
}

impl Session {
    pub(crate) fn home(&self) -> Result<PathBuf> {
        self.home
            .clone()
            .or_else(|| Some(std::env::home_dir()?.join(".blindrank")))
            .context("there is no home folder; pass --home")
    }

    fn in_home(&self, chosen: &Option<PathBuf>, name: &str) -> Result<PathBuf> {
        chosen.clone().map_or_else(|| Ok(self.home()?.join(name)), Ok)
    }

    pub(crate) fn config_path(&self) -> Result<PathBuf> {
        self.in_home(&self.config, "config.toml")
    }

    pub(crate) fn names_config(&self) -> bool {
        self.config.is_some()
    }

    pub(crate) fn keystore_path(&self) -> Result<PathBuf> {
        self.in_home(&self.keystore, "keystore.json")
    }

    /// `None` if it has to be asked for.
    fn given_password(&self) -> Result<Option<Zeroizing<String>>> {
        let Some(path) = &self.password_file else {
            return Ok(std::env::var("BLINDRANK_PASSWORD").ok().map(Zeroizing::new));
        };
        let bytes = Zeroizing::new(read_file(path, SMALL_FILE)?);
        Ok(Some(Zeroizing::new(
            String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).into(),
        )))
    }

    fn ask_password(prompt: &str) -> Result<Zeroizing<String>> {
        let typed = rpassword::prompt_password(prompt).ok();
        typed.map(Zeroizing::new).context(
            "the keystore needs a password; pass --password-file, or set BLINDRANK_PASSWORD",
        )
    }

    /// Opens the keystore at `path`.
    pub(crate) fn unlock(&self, path: &Path) -> Result<Identity> {
        let json = read_file(path, SMALL_FILE)?;
        let password = self
            .given_password()?
            .map_or_else(|| Session::ask_password("Keystore password: "), Ok)?;
        keystore::decrypt(&json, &password)
            .with_context(|| format!("cannot open {}", path.display()))
    }

    pub(crate) fn identity(&self) -> Result<Identity> {
        let path = self.keystore_path()?;
        ensure!(
            path.exists(),
            "there is no account at {}; run `blindrank account new`, or pass --keystore",
            path.display()
        );
        self.unlock(&path)
    }

    /// Writes the keystore, unless there is one.
    pub(crate) fn save_identity(&self, identity: &Identity) -> Result<PathBuf> {
        let path = self.keystore_path()?;
        ensure!(
            !path.exists(),
            "{} holds an account already; pass another --home or --keystore",
            path.display()
        );
        let password = match self.given_password()? {
            Some(password) => password,
            None => {
                let password = Session::ask_password("New keystore password: ")?;
                ensure!(
                    password == Session::ask_password("Once more: ")?,
                    "the two passwords differ; nothing was written"
                );
                password
            }
        };
        ensure!(!password.is_empty(), "the password is empty; nothing was written");
        write_private(&path, keystore::encrypt(identity, &password)?.as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    /// A comma parts two URLs only where a scheme follows it, since a URL may hold one.
    pub(crate) fn rpc_urls(&self) -> Vec<String> {
        let mut urls: Vec<String> = Vec::new();
        for given in &self.rpc_url {
            for (index, piece) in given.split(',').enumerate() {
                match urls.last_mut() {
                    Some(url) if index > 0 && !piece.trim().starts_with("http") => {
                        *url += &format!(",{piece}")
                    }
                    _ => urls.push(piece.trim().into()),
                }
            }
        }
        urls
    }

    pub(crate) async fn node(&self) -> Result<Node> {
        let mut urls = self.rpc_urls().into_iter();
        let mut settings = NodeSettings::new(urls.next().unwrap_or_default());
        settings.fallback_urls = urls.collect();
        (settings.chain_id, settings.confirmations, settings.poll_interval) =
            (self.chain_id, self.confirmations, self.poll_interval);
        Ok(Node::connect(&settings).await?)
    }

    pub(crate) fn names_contract(&self) -> bool {
        self.contract.is_some()
    }

    async fn contract_on(&self, connect: impl Future<Output = Result<Node>>) -> Result<Contract> {
        let address = self.contract.context(
            "which contract? Pass --contract, set BLINDRANK_CONTRACT, or run `blindrank deploy`",
        )?;
        Ok(Contract::connect(connect.await?, address).await?)
    }

    pub(crate) async fn contract(&self) -> Result<Contract> {
        self.contract_on(async {
            let node = self.node().await?;
            node.refuse_rollup().await?;
            Ok(node)
        })
        .await
    }

    fn sender_to(&self, contract: Contract) -> Result<Sender> {
        let sender = Sender::new(contract, self.identity()?);
        // With only --keystore given, there may be no home folder.
        let folder =
            self.home().or_else(|_| self.keystore_path().map(|path| path.with_file_name("")))?;
        Ok(sender.with_journal(
            self.journal.get_or_init(|| Journal::new(folder.join("payments"))).clone(),
        ))
    }

    pub(crate) async fn sender(&self) -> Result<Sender> {
        self.sender_to(self.contract().await?)
    }

    /// For taking money out, which must work on any chain that it has been put in on.
    pub(crate) async fn leaving_sender(&self) -> Result<Sender> {
        self.sender_to(self.contract_on(self.node()).await?)
    }

    /// The user has been told of this run's payments, so the same command may make them again.
    pub(crate) fn acknowledge_payments(&self) {
        self.journal.get().into_iter().for_each(Journal::acknowledge);
    }

    pub(crate) fn extra_roots(&self) -> Result<Option<Vec<u8>>> {
        self.ca_file.as_deref().map(|path| read_file(path, SMALL_FILE)).transpose()
    }

    pub(crate) fn network(&self) -> Result<Network> {
        Ok(Network::new(self.allow_private_urls, self.extra_roots()?.as_deref())?)
    }
}
