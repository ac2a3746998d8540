//! One module for each command.

pub(crate) mod account;
pub(crate) mod audit;
pub(crate) mod committee;
pub(crate) mod contribute;
pub(crate) mod demo;
pub(crate) mod fraud;
pub(crate) mod page;
pub(crate) mod survey;
pub(crate) mod watch;
pub(crate) mod worker;

use anyhow::Result;
use blindrank_chain::{Contract, Sent, SurveyInfo, SurveyState};
use blindrank_protocol::ContractVersion;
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
        json!({ "contract": address, "chain_id": chain_id, "transaction": sent.hash, "gas": sent.gas, "version": contract.version() as u8 }),
        [address.to_string()],
    ))
}

/// For the users of a contract that is not of the latest version.
fn what_the_contract_lacks(contract: &Contract) -> Option<&'static str> {
    (contract.version() == ContractVersion::V1).then_some(
        "version 1: it does not repay a reporter's gas, take a bond as a dispute's stake, pay a retainer, \
         let a worker leave before the start, name the dealer, or do without old logs; a worker can hide behind its own demand, \
         and workers together can admit more than --max-values. `blindrank deploy` makes a new one",
    )
}

/// Tells the user if a payment turned out to have been made by an earlier run.
fn note_if_resumed(sent: &Sent) {
    if sent.resumed {
        say(format!(
            "An earlier run that was cut short had sent this already, in {}, so it was not sent again. To do it a second time, run this once more.",
            sent.hash
        ));
    }
}

/// A survey's state as far as it can be known, with a warning if that is not all of it.
async fn known_state(contract: &Contract, info: &SurveyInfo) -> Result<SurveyState> {
    let state = contract.known_state_of(info).await?;
    warn_of_missing_history(&state);
    Ok(state)
}

fn warn_of_missing_history(state: &SurveyState) {
    if let Some(missing) = &state.missing_history {
        say(format!(
            "warning: {missing}. Its state and result are right, but its headers, halts and slashes may not be whole"
        ));
    }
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
