//! `blindrank account`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use blindrank_chain::{Error, Sender};
use blindrank_client::ether;
use blindrank_protocol::{Address, B256, Identity};
use serde_json::json;
use zeroize::Zeroizing;

use crate::output::{Reply, fields, say};
use crate::session::{Session, read_secret};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a new key, in an encrypted keystore
    New,
    /// Take over a key: from another wallet's keystore, or in hex from a prompt or standard input
    Import {
        /// A keystore with the same password
        keystore_file: Option<PathBuf>,
    },
    /// Show the address and, given a contract, the money
    Show,
    /// Take out all that is due: deposits of ended surveys, fees, rewards and unbonded stake
    Withdraw,
}

fn store(session: &Session, identity: &Identity) -> Result<Reply> {
    let (path, address) = (session.save_identity(identity)?, identity.address());
    say(format!(
        "Wrote {}. Back it up, and keep its password: neither can be recovered.",
        path.display()
    ));
    Ok(Reply::new(
        json!({ "address": address, "keystore": path.to_string_lossy() }),
        [address.to_string()],
    ))
}

fn typed_key() -> Result<Identity> {
    let mut key = Zeroizing::new([0; 32]);
    let decoded = alloy_primitives::hex::decode_to_slice(
        read_secret("Private key, in hex: ")?.trim(),
        &mut *key,
    );
    decoded
        .ok()
        .and_then(|()| Identity::from_secret(&key))
        .context("that is not a private key: it takes 64 hex digits")
}

async fn show(session: &Session) -> Result<Reply> {
    let address = session.identity()?.address();
    if !session.names_contract() {
        return Ok(Reply::new(
            json!({ "address": address }),
            fields([("address", address.to_string())]),
        ));
    }
    let money = session.contract().await?.balances(address).await?;
    let json = json!({
        "address": address, "balance_wei": money.ether.to_string(), "credit_wei": money.credit.to_string(),
        "stake_wei": money.stake.to_string(), "locked_wei": money.locked.to_string(), "unbonding_wei": money.leaving.to_string(),
        "withdrawable_wei": money.withdrawable().to_string(),
    });
    let stake = format!(
        "{} ({} bonded to surveys, {} unbonding)",
        ether(money.stake),
        ether(money.locked),
        ether(money.leaving)
    );
    let lines = [
        ("address", address.to_string()),
        ("balance", ether(money.ether)),
        ("stake", stake),
        ("withdrawable", ether(money.withdrawable())),
    ];
    Ok(Reply::new(json, fields(lines)))
}

/// Releases this account's deposit in one survey if it can be, and returns the gas that cost, in wei.
async fn free_deposit(sender: &Sender, survey: B256) -> Result<u128> {
    let (contract, own) = (sender.contract(), sender.identity().address());
    let info = contract.survey(survey).await?;
    let mut cost = 0;
    if contract.known_state_of(&info).await?.view.settle_is_due(info.survey.rules()) {
        cost += sender.settle(survey).await?.cost;
    }
    let view = contract.known_state_of(&info).await?.view;
    if view.settled {
        cost += sender.release(survey, &[own]).await?.iter().map(|sent| sent.cost).sum::<u128>();
    } else {
        say(format!(
            "The deposit of {} in survey {survey} is held until that has ended and its audit window is over",
            ether(info.deposit)
        ));
    }
    Ok(cost)
}

/// The surveys that this home folder has a saved contribution of the account to.
fn saved_surveys(session: &Session, own: Address) -> Result<Vec<B256>> {
    let entries = session.home()?.join("contributions").read_dir().into_iter().flatten().flatten();
    let survey = |entry: std::fs::DirEntry| {
        entry.file_name().to_str()?.strip_suffix(&format!("-{own}"))?.parse().ok()
    };
    Ok(entries.filter_map(survey).collect())
}

async fn withdraw(session: &Session) -> Result<Reply> {
    let sender = &session.leaving_sender().await?;
    let (contract, own) = (sender.contract(), sender.identity().address());
    let (surveys, missing) = match contract.deposits_of(own).await {
        Err(missing @ Error::MissingHistory(_)) => (saved_surveys(session, own)?, Some(missing)),
        found => (found?, None),
    };
    let mut cost = 0;
    for survey in surveys {
        if contract.holds_deposit(survey, own).await? {
            cost += free_deposit(sender, survey).await?;
        }
    }
    let amount = contract.balances(own).await?.withdrawable();
    if let Some(missing) = missing {
        let unknown = format!(
            "{missing}. Only the deposits that were paid from this home folder could be looked for"
        );
        ensure!(!amount.is_zero(), unknown);
        say(format!("warning: {unknown}"));
    }
    let mut line = "Nothing to withdraw".into();
    if !amount.is_zero() {
        cost += sender.withdraw().await?.cost;
        line = format!("Withdrew {}", ether(amount));
    }
    Ok(Reply::new(
        json!({ "withdrawn_wei": amount.to_string(), "gas_cost_wei": cost.to_string() }),
        [line],
    ))
}

pub(crate) async fn run(session: &Session, command: Command) -> Result<Reply> {
    match command {
        Command::New => store(session, &Identity::random(&mut rand::rng())),
        Command::Import { keystore_file } => {
            store(session, &keystore_file.map_or_else(typed_key, |path| session.unlock(&path))?)
        }
        Command::Show => show(session).await,
        Command::Withdraw => withdraw(session).await,
    }
}
