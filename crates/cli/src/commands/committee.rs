//! `blindrank committee`

use std::path::PathBuf;

use anyhow::Result;
use blindrank_chain::{Charter, Committee};
use blindrank_client::{ShareStore, create_committee, ether, join_committee};
use blindrank_protocol::{Address, B256, Verification};
use blindrank_worker::Settings;
use serde_json::json;

use crate::output::{Reply, confirm, fields, say};
use crate::session::Session;
use crate::spec_args::KeyArgs;
use crate::units;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Create a committee. For paillier this makes the key, and whoever runs it is its dealer
    Create {
        /// The workers' addresses, 2 to 16 of them
        #[arg(long, required = true, value_delimiter = ',', value_name = "ADDRESSES")]
        workers: Vec<Address>,
        /// What each worker can lose in one survey [default: 10eth]
        #[arg(long, value_parser = units::amount, value_name = "AMOUNT")]
        bond: Option<u128>,
        /// How long fraud can be reported after a survey ends [default: 1d]
        #[arg(long, value_parser = units::seconds, value_name = "TIME")]
        audit_window: Option<u32>,
        /// How long a worker has to answer a demand [default: 1h]
        #[arg(long, value_parser = units::seconds, value_name = "TIME")]
        response_window: Option<u32>,
        /// The folder for the workers' sealed share files
        #[arg(long, default_value = "shares", value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        key: KeyArgs,
    },
    /// Take this worker's seat
    Join {
        /// The committee's id
        committee: B256,
        /// This worker's file from the dealer; elgamal needs none
        #[arg(long, value_name = "FILE")]
        share: Option<PathBuf>,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
    /// Show a committee's terms and workers
    Show {
        /// The committee's id
        committee: B256,
    },
}

/// A committee's terms, with what they mean for those who rely on it.
pub(super) fn terms(committee: &Committee) -> Vec<(&'static str, String)> {
    let charter = &committee.charter;
    let trust = match charter.dealing.len() {
        0 => "no dealer: one honest worker keeps the values secret",
        _ => {
            "whoever created the committee dealt its key, and could read every value if it kept a copy"
        }
    };
    let verification = match charter.verification {
        Verification::Full => "full: every worker checks every proof before anything is decrypted",
        Verification::Split => {
            "split: a worker that colludes with a contributor can have some values decrypted, at the price of its bond"
        }
    };
    let worker = |(member, joined): (&blindrank_chain::Member, &bool)| {
        (
            "worker",
            format!(
                "{} at {}{}",
                member.address,
                member.url,
                if *joined { "" } else { " (has not joined)" }
            ),
        )
    };
    let mut terms = vec![("committee", committee.id.to_string())];
    terms.extend(committee.members.iter().zip(&committee.joined).map(worker));
    terms.extend([
        ("suite", format!("{}; {trust}", charter.suite.name())),
        ("verification", verification.into()),
        ("bond", format!("{} a worker, in each survey", ether(charter.bond))),
        (
            "windows",
            format!(
                "{} to report fraud, {} to answer a demand",
                units::span(charter.audit_window),
                units::span(charter.response_window)
            ),
        ),
    ]);
    terms
}

fn show(committee: &Committee) -> Reply {
    let charter = &committee.charter;
    let members = committee.members.iter().zip(&committee.joined);
    let workers: Vec<_> = members
        .map(|(m, joined)| json!({ "address": m.address, "url": m.url, "joined": joined }))
        .collect();
    let json = json!({
        "committee": committee.id, "ready": committee.key.is_some(), "suite": charter.suite.name(), "verification": charter.verification,
        "bond_wei": charter.bond.to_string(), "audit_window": charter.audit_window, "response_window": charter.response_window, "workers": workers,
    });
    Reply::new(json, fields(terms(committee)))
}

pub(crate) async fn run(session: &Session, command: Command) -> Result<Reply> {
    match command {
        Command::Create { workers, bond, audit_window, response_window, out, key } => {
            let mut charter = Charter::new(workers, key.suite);
            (charter.verification, charter.bond) = (key.verify, bond.unwrap_or(charter.bond));
            charter.audit_window = audit_window.unwrap_or(charter.audit_window);
            charter.response_window = response_window.unwrap_or(charter.response_window);
            let workers = charter.workers.clone();
            let (id, files) =
                create_committee(&session.sender().await?, charter, key.bits, &out).await?;
            for (file, worker) in files.iter().zip(workers) {
                say(format!(
                    "Give {} to worker {worker}; only that account can open it",
                    file.display()
                ));
            }
            say("Each worker now runs `blindrank committee join` with this id:");
            let files: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
            Ok(Reply::new(json!({ "committee": id, "shares": files }), [id.to_string()]))
        }
        Command::Join { committee, share, yes } => {
            let sender = session.sender().await?;
            let committee = sender.contract().committee(committee).await?;
            fields(terms(&committee)).iter().for_each(say);
            confirm(
                "Join? This worker will lock that bond for each survey that its policy accepts.",
                yes,
            )?;
            let folder = Settings::new(session.home()?).shares_folder();
            let seat = join_committee(
                &sender,
                &ShareStore::new(folder.clone(), sender.identity().clone()),
                &committee,
                share.as_deref(),
            )
            .await?;
            let line = format!(
                "Joined in seat {seat}. Back up {}: the committee cannot work without this share.",
                folder.display()
            );
            Ok(Reply::new(json!({ "committee": committee.id, "seat": seat }), [line]))
        }
        Command::Show { committee } => {
            Ok(show(&session.contract().await?.committee(committee).await?))
        }
    }
}
