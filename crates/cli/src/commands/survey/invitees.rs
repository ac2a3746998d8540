//! `blindrank survey invitees`. Who has answered is the workers' word: the chain does not know.

use std::collections::{BTreeSet, HashMap};
use std::ops::Bound::{Excluded, Unbounded};

use anyhow::{Result, ensure};
use blindrank_client::api::MAX_CONTRIBUTIONS_LISTED;
use blindrank_client::{HttpError, WorkerClient};
use blindrank_protocol::{Address, B256};
use serde_json::json;

use super::guest_list::{self, Guest, GuestList};
use crate::output::{Reply, say, table};
use crate::session::Session;

/// How many values a worker holds from each of `allowed` that has given any.
async fn held(
    worker: &WorkerClient,
    survey: B256,
    allowed: &BTreeSet<Address>,
) -> Result<HashMap<Address, u32>, HttpError> {
    let mut held = HashMap::new();
    let mut next = Some(Address::ZERO);
    // Each request begins at a later account of the list, so no worker can keep this going.
    while let Some(from) = next {
        let listed = worker.contributors(survey, from).await?;
        let is_full = listed.len() >= MAX_CONTRIBUTIONS_LISTED as usize;
        let reached = listed.last().filter(|_| is_full).map(|last| last.address.max(from));
        next = reached.and_then(|last| allowed.range((Excluded(last), Unbounded)).next().copied());
        let ours = listed.into_iter().filter(|given| allowed.contains(&given.address));
        held.extend(ours.map(|given| (given.address, given.values)));
    }
    Ok(held)
}

pub(super) async fn run(session: &Session, survey: B256) -> Result<Reply> {
    let contract = session.contract().await?;
    let info = contract.survey(survey).await?;
    ensure!(
        info.survey.rules().restricted,
        "this survey has no allow-list, and so no invitees; `survey status` says how many values it has"
    );
    let roster = contract.state_of(&info).await?.view.roster;
    let network = session.network()?;
    let mut accounts = Vec::new();
    for (seat, member) in info.committee.members.iter().enumerate() {
        match held(&network.worker(&member.url), survey, &roster.allowed).await {
            Ok(held) => accounts.push(held),
            Err(error) => say(format!("warning: the worker in seat {seat} did not say: {error}")),
        }
    }
    ensure!(
        !accounts.is_empty(),
        "no worker said who has answered; try again later, unless they have dropped this survey's transcript"
    );

    let mut list = GuestList::load(&guest_list::path(session, survey)?)?;
    list.guests.retain(|guest| roster.allowed.contains(&guest.address));
    list.add(roster.allowed.iter().map(|&address| Guest { address, name: String::new() }));
    let mut rows = vec![["answered", "account", "who"].map(String::from)];
    let mut invitees = Vec::new();
    let mut answered = 0;
    for Guest { address, name } in list.guests {
        let counts: Vec<_> = accounts.iter().filter_map(|held| held.get(&address)).collect();
        let has_answered = !counts.is_empty();
        answered += usize::from(has_answered);
        let word = match counts.len() {
            0 => "no".into(),
            holders if holders == accounts.len() => "yes".into(),
            holders => format!("at {holders} of {} workers", accounts.len()),
        };
        invitees.push(json!({
            "address": address, "name": Some(&name).filter(|name| !name.is_empty()), "answered": has_answered,
            "values": counts.iter().max().map_or(0, |values| **values), "workers": counts.len(),
        }));
        rows.push([word, address.to_string(), name]);
    }
    say(format!("{answered} of {} have answered", invitees.len()));
    let json = json!({ "survey": survey, "invited": invitees.len(), "answered": answered, "invitees": invitees });
    Ok(Reply::new(json, table(rows)))
}
