//! One module for each command.

pub(crate) mod account;
pub(crate) mod audit;
pub(crate) mod committee;
pub(crate) mod contribute;
pub(crate) mod demo;
pub(crate) mod fraud;
pub(crate) mod survey;
pub(crate) mod watch;
pub(crate) mod worker;

use anyhow::Result;
use blindrank_chain::Contract;
use clap::CommandFactory;
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};

use crate::output::{Reply, say};
use crate::session::Session;

pub(crate) async fn deploy(session: &Session) -> Result<Reply> {
    let node = session.node().await?;
    let (contract, sent) = Contract::deploy(node, &session.identity()?).await?;
    let (address, chain_id) = (contract.address(), contract.domain().chain_id());
    say(format!(
        "Deployed on chain {chain_id} for {} gas. Give this address as --contract or BLINDRANK_CONTRACT:",
        sent.gas
    ));
    Ok(Reply::new(
        json!({ "contract": address, "chain_id": chain_id, "transaction": sent.hash, "gas": sent.gas }),
        [address.to_string()],
    ))
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Reply {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut crate::Cli::command(), "blindrank", &mut script);
    let script = String::from_utf8_lossy(&script);
    Reply::new(json!({ "script": script }), script.lines().map(Into::into))
}

/// A future that completes at Ctrl-C or SIGTERM, any time from now. SIGHUP is left alone, so `nohup` works.
fn interruption() -> Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
