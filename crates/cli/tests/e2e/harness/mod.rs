//! What the end-to-end tests share.

mod cli;
mod keystore;
mod lab;
mod postgres;
mod provider;
mod relay;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use blindrank_crypto::Suite;
use blindrank_devnet::Devnet;
use serde_json::json;

pub(crate) use cli::{Ran, User, blindrank, operator};
pub(crate) use lab::Lab;
pub(crate) use postgres::{Database, connect};
pub(crate) use provider::{Failure, Fault, Habits, Provider, Pruning};
pub(crate) use relay::Relay;

pub(crate) const SUITES: [Suite; 2] = [Suite::Paillier, Suite::ElGamal];
/// Only so that a broken test ends. Nothing is expected to come near it.
pub(crate) const HANG: Duration = Duration::from_secs(240);

pub(crate) fn binary() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_blindrank"))
}

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) fn tool(name: &str) -> PathBuf {
    let path = root().join(".tools/bin").join(name);
    assert!(path.exists(), "run scripts/install-tools first");
    path
}

/// PATH, with the binary under test and the pinned Foundry first.
pub(crate) fn path() -> String {
    let [own, tools] = [binary().to_owned(), tool("anvil")]
        .map(|program| program.parent().unwrap().display().to_string());
    format!("{own}:{tools}:{}", std::env::var("PATH").unwrap())
}

pub(crate) fn http() -> reqwest::Client {
    blindrank_chain::http_client().no_proxy().build().unwrap()
}

/// Waits until `check` gives something.
pub(crate) async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = check().await {
            return found;
        }
        assert!(started.elapsed() < HANG, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(40)).await;
    }
}

pub(crate) async fn until_pending(devnet: &Devnet) {
    let pending =
        async || devnet.anvil().call("txpool_status", json!([])).await.unwrap()["pending"] != "0x0";
    eventually("a transaction is pending", async || pending().await.then_some(())).await;
}

/// Mines a block at this interval, for as long as it is polled.
pub(crate) async fn mine(devnet: &Devnet, every: Duration, base_fee: u64) -> ! {
    loop {
        let fee = json!([alloy_primitives::U256::from(base_fee)]);
        devnet.anvil().call("anvil_setNextBlockBaseFeePerGas", fee).await.unwrap();
        devnet.anvil().call("evm_mine", json!([])).await.unwrap();
        tokio::time::sleep(every).await;
    }
}

/// Runs `$body` as one test for each of the named values, so that they share a source and run side by side.
macro_rules! for_each {
    ($body:ident: $($name:ident = $value:expr),+ $(,)?) => {
        mod $body {
            #[allow(unused_imports, reason = "not every value needs them")]
            use super::*;
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $name() {
                super::$body($value).await;
            })+
        }
    };
}

macro_rules! for_each_suite {
    ($body:ident) => {
        $crate::harness::for_each!($body: paillier = $crate::harness::SUITES[0], elgamal = $crate::harness::SUITES[1]);
    };
}

macro_rules! for_each_contract {
    ($body:ident) => {
        $crate::harness::for_each!($body:
            v1 = blindrank_protocol::ContractVersion::V1, v2 = blindrank_protocol::ContractVersion::V2);
    };
}

/// `scripts/test` includes the PostgreSQL test if `BLINDRANK_TEST_POSTGRES` names a server, and says so if not.
macro_rules! for_each_database {
    ($body:ident) => {
        mod $body {
            #[tokio::test(flavor = "multi_thread")]
            async fn sqlite() {
                super::$body($crate::harness::Database::Sqlite).await;
            }

            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs BLINDRANK_TEST_POSTGRES"]
            async fn postgres() {
                super::$body($crate::harness::Database::Postgres).await;
            }
        }
    };
}

pub(crate) use {for_each, for_each_contract, for_each_database, for_each_suite};
