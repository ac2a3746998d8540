//! Running the binary as a person would.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use blindrank_chain::Sender;
use blindrank_devnet::{Devnet, LocalWorker, Process};
use serde_json::Value;
use tokio::io::AsyncWriteExt;

use super::{HANG, binary, path};

/// A finished command.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    #[track_caller]
    pub(crate) fn exited(&self, code: i32) -> Value {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap_or(Value::Null)
    }

    /// Its JSON, if it printed any.
    #[track_caller]
    pub(crate) fn ok(&self) -> Value {
        self.exited(0)
    }

    #[track_caller]
    pub(crate) fn fails_with(&self, cause: &str) {
        assert!(
            self.code != 0 && self.stderr.contains(cause) && !self.stderr.contains("panicked"),
            "expected {cause:?}: {self:#?}"
        );
    }
}

/// Runs `line`, split at spaces, in `folder`, with no settings but those in `env`.
pub(crate) async fn blindrank(
    folder: &Path,
    env: &[(String, String)],
    line: &str,
    stdin: &[u8],
) -> Ran {
    let mut command = tokio::process::Command::new(binary());
    command
        .args(line.split_whitespace())
        .current_dir(folder)
        .env_clear()
        .env("PATH", path())
        .env("HOME", folder)
        .envs(env.iter().cloned());
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let _ = child.stdin.take().unwrap().write_all(stdin).await;
    let output = tokio::time::timeout(HANG, child.wait_with_output())
        .await
        .unwrap_or_else(|_| panic!("`{line}` hangs"))
        .unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap_or(-1), stdout, stderr }
}

/// Runs `line` as a worker's operator.
pub(crate) async fn operator(worker: &LocalWorker, line: &str) -> Ran {
    blindrank(worker.home(), &worker.environment(), line, b"").await
}

/// Somebody with a home folder and a funded account.
pub(crate) struct User {
    pub(crate) sender: Sender,
    pub(crate) home: PathBuf,
    pub(crate) env: Vec<(String, String)>,
}

impl User {
    pub(crate) async fn new(devnet: &Devnet) -> User {
        let sender = devnet.account().await.unwrap();
        let home = devnet.folder().join(sender.identity().address().to_string());
        std::fs::create_dir(&home).unwrap();
        let env = [
            ("HOME", home.display().to_string()),
            ("PASSWORD", "test".into()),
            ("RPC_URL", devnet.anvil().url().into()),
            ("CONTRACT", devnet.contract().address().to_string()),
            ("ALLOW_PRIVATE_URLS", "true".into()),
        ];
        let keystore = super::keystore::cheap(sender.identity(), "test");
        blindrank_chain::write_private(&home.join("keystore.json"), keystore.as_bytes()).unwrap();
        User {
            sender,
            home,
            env: env.map(|(name, value)| (format!("BLINDRANK_{name}"), value)).into(),
        }
    }

    /// Sets the variable `BLINDRANK_<name>` for its commands.
    pub(crate) fn set(&mut self, name: &str, value: impl ToString) {
        self.env.push((format!("BLINDRANK_{name}"), value.to_string()));
    }

    pub(crate) async fn run(&self, line: &str) -> Ran {
        blindrank(&self.home, &self.env, line, b"").await
    }

    /// Starts a command that is left running, or killed.
    pub(crate) fn spawn(&self, line: &str) -> Process {
        let log = self.home.join(format!("{:x}.log", rand::random::<u32>()));
        Process::spawn(binary(), &line.split_whitespace().collect::<Vec<_>>(), &self.env, &log)
            .unwrap()
    }
}
