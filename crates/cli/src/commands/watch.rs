//! `blindrank watch`

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::Result;
use blindrank_protocol::B256;
use blindrank_watcher::{Notice, Scope, save_evidence};
use serde_json::json;

use crate::output::{Reply, slash_line, start_logs};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Watch only these committees' surveys, whatever it costs. Without it, only what pays is done [default: all]
    #[arg(long, value_delimiter = ',', value_name = "IDS")]
    committees: Vec<B256>,
    /// Skip surveys that take more values than this
    #[arg(long, default_value_t = Scope::default().max_values, value_name = "N")]
    max_values: u32,
    /// The folder for evidence files
    #[arg(long, default_value = "evidence", value_name = "DIR")]
    out: PathBuf,
}

pub(crate) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let (sender, network, interrupted) =
        (session.sender().await?, session.network()?, super::interruption()?);
    let mut scope = Scope::default();
    (scope.committees, scope.max_values) = (args.committees, args.max_values);
    start_logs(session.json);
    if let Some(lacks) = super::what_the_contract_lacks(sender.contract()) {
        tracing::warn!("the contract is of {lacks}");
    }
    let slashed = Mutex::new(Vec::new());
    let notify = |survey: B256, notice| match notice {
        Notice::Watching => tracing::info!(%survey, "watching"),
        Notice::Verified(proofs) => tracing::info!(%survey, proofs, "all is valid"),
        Notice::Found(evidence) => match save_evidence(&args.out, &evidence) {
            Ok(path) => {
                tracing::warn!(%survey, offence = evidence.offence(), evidence = %path.display(), "found fraud")
            }
            Err(error) => {
                tracing::warn!(%survey, offence = evidence.offence(), "found fraud, and {error:#}")
            }
        },
        Notice::Convicted(conviction) => {
            conviction
                .slashed
                .iter()
                .for_each(|slash| tracing::warn!(%survey, "{}", slash_line(slash)));
            slashed
                .lock()
                .iter_mut()
                .for_each(|slashed| slashed.extend(conviction.slashed.clone()));
        }
        Notice::Demanded { seat, step } => {
            tracing::warn!(%survey, seat, step, "demanded a step of a silent worker")
        }
        Notice::Settled(state) => tracing::info!(%survey, ?state, "settled"),
        Notice::Trouble(error) => tracing::warn!(%survey, error, "trouble"),
        other => tracing::info!(%survey, "{other:?}"),
    };
    tracing::info!(account = %sender.identity().address(), "watching the contract");
    tokio::select! {
        () = interrupted => {}
        never = blindrank_watcher::watch(&sender, &network, &scope, &notify) => match never {},
    }
    Ok(Reply::new(json!({ "slashed": slashed.into_inner().unwrap_or_default() }), []))
}
