//! `blindrank committee`

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use blindrank_chain::{Charter, Committee, Contract, Quorum};
use blindrank_client::{
    ShareStore, create_committee, erase_retired_share, ether, join_committee_with_news,
};
use blindrank_protocol::{Address, B256, Verification, split_leak_bits};
use blindrank_worker::Settings;
use serde_json::json;

use super::worker::CharterPolicy;
use crate::output::{Reply, confirm, fields, say};
use crate::session::Session;
use crate::spec_args::KeyArgs;
use crate::units;
use crate::values::counted;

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
    /// Take this worker's seat. With elgamal and a threshold, it waits for the others to run this too
    Join {
        /// The committee's id
        committee: B256,
        /// This worker's file from the dealer; elgamal needs none
        #[arg(long, value_name = "FILE")]
        share: Option<PathBuf>,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
        #[command(flatten)]
        policy: CharterPolicy,
    },
    /// Take no more of a committee's surveys, and erase this worker's key share once they are settled
    Retire {
        /// The committee's id
        committee: B256,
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

fn trust(committee: &Committee) -> String {
    if committee.charter.dealing.is_empty() {
        return "no dealer: nobody has ever had the whole key".into();
    }
    let dealer = committee
        .creator
        .map_or("whoever created the committee".into(), |dealer| dealer.to_string());
    format!("{dealer} dealt its key, and could read every value if it kept a copy")
}

/// Who could read a value, and what a quitter can do.
fn threshold(charter: &Charter) -> String {
    let workers = charter.workers.len();
    match charter.quorum {
        Some(Quorum { threshold, forfeit }) => format!(
            "any {threshold} of the {workers} workers could read a value if they colluded; a survey goes on \
             without a quitter, which forfeits {}",
            ether(forfeit)
        ),
        None => format!(
            "all {workers} workers would have to collude to read a value; any one of them can stop a survey, at no cost"
        ),
    }
}

fn verification(committee: &Committee) -> String {
    if committee.charter.verification == Verification::Full || committee.charter.quorum.is_some() {
        return "full: every worker checks every proof before anything is decrypted".into();
    }
    let leak = committee
        .key
        .as_ref()
        .map_or("some values".into(), |key| format!("up to {} bits", split_leak_bits(key)));
    format!(
        "split: a worker that colludes with a contributor can have {leak} decrypted, from any survey \
         of this committee, for each bond that it gives up"
    )
}

/// A committee's terms, with what they mean for those who rely on it.
pub(super) fn terms(contract: &Contract, committee: &Committee) -> Vec<(&'static str, String)> {
    let charter = &committee.charter;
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
        ("suite", format!("{}; {}", charter.suite.name(), trust(committee))),
        ("threshold", threshold(charter)),
        ("verification", verification(committee)),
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
    terms.extend(super::what_the_contract_lacks(contract).map(|lacks| ("contract", lacks.into())));
    terms
}

fn show(contract: &Contract, committee: &Committee) -> Reply {
    let charter = &committee.charter;
    let members = committee.members.iter().zip(&committee.joined);
    let workers: Vec<_> = members
        .map(|(m, joined)| json!({ "address": m.address, "url": m.url, "joined": joined }))
        .collect();
    let json = json!({
        "committee": committee.id, "ready": committee.key.is_some(), "suite": charter.suite.name(), "verification": charter.verification,
        "bond_wei": charter.bond.to_string(), "audit_window": charter.audit_window, "response_window": charter.response_window, "workers": workers,
        "dealer": committee.creator.filter(|_| !charter.dealing.is_empty()), "contract_version": contract.version() as u8,
        "threshold": charter.threshold(), "forfeit_wei": charter.quorum.map(|quorum| quorum.forfeit.to_string()),
    });
    Reply::new(json, fields(terms(contract, committee)))
}

async fn retire(session: &Session, id: B256, yes: bool) -> Result<Reply> {
    let contract = session.contract().await?;
    let shares =
        ShareStore::new(Settings::new(session.home()?).shares_folder(), session.identity()?);
    ensure!(
        shares.is_retired(id) || shares.committees()?.contains(&id),
        "this worker's folder has no key share of committee {id}; check the id and --home"
    );
    confirm("Retire? This worker can then never serve the committee again.", yes)?;
    shares.retire(id)?;
    let unsettled = erase_retired_share(&contract, &shares, id).await?;
    let line = if unsettled.is_empty() {
        "Retired, and the key share is erased. Erase its backups too, and the dealer's file if there was one.".into()
    } else {
        format!(
            "Retired. The worker's daemon erases the key share once {} settled; then erase its backups too.",
            counted(unsettled.len(), "survey") + if unsettled.len() == 1 { " is" } else { " are" }
        )
    };
    Ok(Reply::new(
        json!({ "committee": id, "erased": unsettled.is_empty(), "unsettled": unsettled }),
        [line],
    ))
}

pub(crate) async fn run(session: &Session, command: Command) -> Result<Reply> {
    match command {
        Command::Create { workers, bond, audit_window, response_window, out, key } => {
            let mut charter = Charter::new(workers, key.suite);
            (charter.verification, charter.bond) = (key.verify, bond.unwrap_or(charter.bond));
            charter.audit_window = audit_window.unwrap_or(charter.audit_window);
            charter.response_window = response_window.unwrap_or(charter.response_window);
            charter.quorum = key.quorum(charter.workers.len(), charter.bond)?;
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
        Command::Join { committee, share, yes, policy } => {
            let sender = session.sender().await?;
            let committee = sender.contract().committee(committee).await?;
            fields(terms(sender.contract(), &committee)).iter().for_each(say);
            let node = sender.contract().node();
            if let Some(objection) = policy.policy().objection_to_charter(&committee.charter, node)
            {
                bail!("did not join: {objection}");
            }
            confirm(
                "Join? This worker will lock that bond for each survey that its policy accepts.",
                yes,
            )?;
            let folder = Settings::new(session.home()?).shares_folder();
            let on_wait = |seats: &[u8]| {
                let workers = seats
                    .iter()
                    .map(|seat| committee.charter.workers[usize::from(*seat)].to_string());
                say(format!(
                    "Making the key together; waiting for {}. You can stop, and run this again later",
                    workers.collect::<Vec<_>>().join(", ")
                ));
            };
            let seat = join_committee_with_news(
                &sender,
                &ShareStore::new(folder.clone(), sender.identity().clone()),
                &committee,
                share.as_deref(),
                &on_wait,
            )
            .await?;
            let line = format!(
                "Joined in seat {seat}. Back up {}: this worker cannot serve without its share.",
                folder.display()
            );
            Ok(Reply::new(json!({ "committee": committee.id, "seat": seat }), [line]))
        }
        Command::Show { committee } => {
            let contract = session.contract().await?;
            Ok(show(&contract, &contract.committee(committee).await?))
        }
        Command::Retire { committee, yes } => retire(session, committee, yes).await,
    }
}
