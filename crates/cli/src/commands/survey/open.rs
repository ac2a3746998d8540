//! `blindrank survey open`

use std::path::PathBuf;

use anyhow::{Context, Result};
use blindrank_chain::Terms;
use blindrank_protocol::B256;
use serde_json::json;

use super::allow_list::read_allow_list;
use crate::output::{Reply, say};
use crate::session::Session;
use crate::spec_args::SpecArgs;
use crate::units;
use crate::values::counted;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The committee that computes it
    #[arg(long, value_name = "ID")]
    committee: B256,
    /// Paid to the workers if the result stands
    #[arg(long, value_parser = units::amount, default_value = "0", value_name = "AMOUNT")]
    fee: u128,
    /// Paid to the workers for locking their bonds, even if the survey goes void
    #[arg(long, value_parser = units::amount, default_value = "0", value_name = "AMOUNT")]
    retainer: u128,
    /// What each contributor pays in, and loses by leaving midway; with 0 it needs no funds
    #[arg(long, value_parser = units::amount, default_value = "0", value_name = "AMOUNT")]
    deposit: u128,
    /// A file of the only addresses that may contribute, one a line
    #[arg(long, value_name = "FILE")]
    allow_list: Option<PathBuf>,
    /// Start with an empty allow-list, for `survey invite` to add to
    #[arg(long, conflicts_with = "allow_list")]
    invite_only: bool,
    /// How long contributions are taken [default: 1d]
    #[arg(long, value_parser = units::seconds, value_name = "TIME")]
    input_window: Option<u32>,
    /// How long the workers then have for the result [default: 1d]
    #[arg(long, value_parser = units::seconds, value_name = "TIME")]
    search_window: Option<u32>,
    /// How long contributors have for each round [default: 5m]
    #[arg(long, value_parser = units::seconds, value_name = "TIME")]
    round_window: Option<u32>,
    /// The most values in all [default: 100000]
    #[arg(long, value_name = "N")]
    max_values: Option<u32>,
    /// The most values from one contributor. An empty allow-list makes it 1, unless it is given [default: with an allow-list, an equal share of --max-values]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_each: Option<u32>,
    #[command(flatten)]
    spec: SpecArgs,
}

pub(super) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let range =
        args.spec.range()?.context("a survey fixes its range beforehand; pass --range LO..HI")?;
    let decimals = args.spec.decimals.unwrap_or(args.spec.fewest_decimals(Some(&range)));
    let mut terms = Terms::new(args.committee, args.spec.spec(range, decimals, Vec::new())?);
    let allowed = args.allow_list.as_deref().map(read_allow_list).transpose()?;
    let allowed = allowed.or(args.invite_only.then(Vec::new));
    (terms.fee, terms.deposit, terms.restricted) = (args.fee, args.deposit, allowed.is_some());
    (terms.min_values, terms.max_values) =
        (args.spec.min_values, args.max_values.unwrap_or(terms.max_values));
    terms.retainer = args.retainer;
    let listed: Vec<_> = allowed.iter().flatten().map(|address| address.as_slice()).collect();
    terms.distinction = blindrank_crypto::keccak(&listed).into();
    // An equal share each, so that nobody on the list can crowd another out.
    let share = allowed
        .as_ref()
        .map(|allowed| terms.max_values.checked_div(allowed.len() as u32).unwrap_or(1).max(1));
    terms.spec.max_each = args.max_each.or(share);
    terms.input_window = args.input_window.map_or(terms.input_window, u64::from);
    terms.search_window = args.search_window.map_or(terms.search_window, u64::from);
    terms.round_window = args.round_window.unwrap_or(terms.round_window);

    let sender = session.sender().await?;
    let (id, sent) = sender.open(&terms).await?;
    crate::commands::note_if_resumed(&sent);
    if let Some(allowed) = &allowed {
        let unfinished = || {
            format!(
                "survey {id} is open, but its allow-list is not whole; finish it with `blindrank survey allow`"
            )
        };
        sender.allow(id, allowed).await.with_context(unfinished)?;
    }
    if allowed.is_some_and(|allowed| allowed.is_empty()) {
        say("note: the allow-list is empty; add to it with `survey invite` or `survey allow`");
    }
    say(format!(
        "Opened, for values in {} with {}. It starts when every worker has accepted it:",
        terms.spec.range,
        counted(decimals as usize, "decimal")
    ));
    Ok(Reply::new(json!({ "survey": id }), [id.to_string()]))
}
