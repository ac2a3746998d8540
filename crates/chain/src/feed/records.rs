//! What a survey's events say, read from the storage of version 2 of the contract instead.

use std::sync::Arc;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use blindrank_protocol::{Roster, State};

use super::state::{CONTRIBUTOR, QUIT};
use super::{Halt, SurveyState};
use crate::abi::v2::IBlindrankV2 as v2;
use crate::contract::Contract;
use crate::error::Error;
use crate::node::Block;
use crate::survey::SurveyInfo;

/// Entries a request: a few million gas at the most.
const PAGE: usize = 500;

/// A whole list. `page` makes the call for what follows the entries so far.
async fn list<T, C: SolCall<Return = Vec<T>>>(
    contract: &Contract,
    block: &Block,
    page: impl Fn(&[T], U256) -> C,
) -> Result<Vec<T>, Error> {
    let mut entries = Vec::new();
    loop {
        let more = contract.read_at(page(&entries, U256::from(PAGE)), block).await?;
        let is_last = more.len() < PAGE;
        entries.extend(more);
        if is_last {
            return Ok(entries);
        }
    }
}

/// `state` has the survey's storage at `block`, and gets the rest. Of a header, storage has only the
/// place: those whose logs were read are kept. Returns how many events the records stand for.
pub(super) async fn read_records(
    contract: &Contract,
    info: &SurveyInfo,
    block: &Block,
    state: &mut SurveyState,
) -> Result<u64, Error> {
    let survey = info.survey.id();
    let roster = list(contract, block, |so_far: &[v2::RosterEntry], most| v2::rosterOfCall {
        survey,
        last: so_far.last().map_or(Address::ZERO, |entry| entry.account),
        most,
    });
    let roster = roster.await?;
    let posted = list(contract, block, |so_far, most| v2::postedOfCall {
        survey,
        first: U256::from(so_far.len()),
        most,
    })
    .await?;
    let slashes = list(contract, block, |so_far, most| v2::slashesOfCall {
        survey,
        first: U256::from(so_far.len()),
        most,
    })
    .await?;
    let disputes = list(contract, block, |so_far, most| v2::disputesOfCall {
        survey,
        first: U256::from(so_far.len()),
        most,
    })
    .await?;
    let halts = contract.read_at(v2::haltsOfCall { survey }, block).await?;

    state.disputes = disputes;
    state.halts = halts.iter().map(|halt| Halt { seat: halt.seat, blamed: halt.blamed }).collect();
    state.view.posted = posted.iter().map(|place| (place.step, place.seat)).collect();
    let mut whole = Roster::default();
    whole.allowed =
        roster.iter().filter(|entry| entry.allowed).map(|entry| entry.account).collect();
    whole.deposits = roster
        .iter()
        .filter(|entry| entry.deposited)
        .map(|entry| (entry.account, entry.index))
        .collect();
    state.view.roster = Arc::new(whole);

    state.slashes.clear();
    state.view.fined.clear();
    for slash in slashes {
        state.slash(slash.offender, slash.role, slash.offence, slash.amount, slash.reporter);
    }
    let outcome = state.view.outcome.clone().filter(|_| state.view.state == State::Final);
    let was_fined = |entry: &&v2::RosterEntry| {
        entry.deposited
            && !entry.held
            && outcome.as_ref().is_some_and(|outcome| outcome.is_absent(entry.index))
    };
    for absentee in roster.iter().rev().filter(was_fined) {
        state.slash(absentee.account, CONTRIBUTOR, QUIT, info.deposit, Address::ZERO);
    }
    let Roster { allowed, deposits, .. } = &*state.view.roster;
    let of_the_roster = allowed.len() + deposits.len();
    Ok((of_the_roster + posted.len() + halts.len() + state.slashes.len() + state.disputes.len())
        as u64)
}
