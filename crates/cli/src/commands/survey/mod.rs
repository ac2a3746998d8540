//! `blindrank survey`

mod allow_list;
mod guest_list;
mod invite;
mod invitees;
mod link;
mod open;
mod result;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use blindrank_chain::{Contract, Discovery};
use blindrank_client::{Report, ether, survey_page, utc};
use blindrank_protocol::{Attempt, B256, State};
use serde_json::json;

use super::known_state;
use crate::output::{Reply, confirm, fields, say, slash_line, table};
use crate::results::by_group;
use crate::session::Session;

const WORKER_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Open a survey
    Open(Box<open::Args>),
    /// List the contract's surveys
    List,
    /// Show how far a survey has got
    Status {
        /// The survey's id
        survey: B256,
    },
    /// Print the result, from the chain
    Result {
        /// The survey's id
        survey: B256,
        /// Wait until the survey is final or void
        #[arg(long)]
        wait: bool,
        /// Print CSV for a spreadsheet: a row for each group, and one overall
        #[arg(long)]
        csv: bool,
    },
    /// Write a survey's page as one HTML file
    Report {
        /// The survey's id
        survey: B256,
        /// The file [default: survey-<id>.html]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Print the link by which people answer in a browser
    Link(link::Args),
    /// As the organiser, make a personal link for each of some people, and add them to the allow-list
    Invite(Box<invite::Args>),
    /// Show who on the allow-list has answered
    Invitees {
        /// The survey's id
        survey: B256,
    },
    /// As the organiser, add to the allow-list
    Allow {
        /// The survey's id
        survey: B256,
        /// Addresses, one a line
        file: PathBuf,
    },
    /// As the organiser, stop taking contributions now, so that the search begins
    Close {
        /// The survey's id
        survey: B256,
    },
    /// As a worker, stop a survey or leave one that has not started, at no cost. If the others can go on, resign for the forfeit
    Halt {
        /// The survey's id
        survey: B256,
        /// Do not ask before a resignation
        #[arg(long, short)]
        yes: bool,
    },
    /// Do what time has made due. Workers and watchers do this by themselves
    Settle {
        /// The survey's id
        survey: B256,
    },
}

/// The chain's account of a survey, with that of the first worker to answer.
async fn report(session: &Session, contract: &Contract, id: B256) -> Result<Report> {
    let (info, network) = (contract.survey(id).await?, session.network()?);
    let (mut stakes, mut progress, mut trouble) = (Vec::new(), None, String::new());
    for member in &info.committee.members {
        stakes.push(contract.balances(member.address).await?.stake);
        if progress.is_none() {
            let asked =
                tokio::time::timeout(WORKER_TIMEOUT, network.worker(&member.url).progress(id))
                    .await;
            progress = asked
                .map_err(|_| "it is slow to answer".into())
                .and_then(|asked| asked.map_err(|error| error.to_string()))
                .map_err(|why| trouble = why)
                .ok();
        }
    }
    if progress.is_none() {
        say(format!(
            "note: no worker gave its progress, so this is from the chain alone ({trouble})"
        ));
    }
    Ok(Report::new(&info, &known_state(contract, &info).await?, &stakes, progress))
}

fn status(report: &Report) -> Vec<String> {
    let spec = &report.spec;
    let stats: Vec<_> = spec.stats.iter().map(ToString::to_string).collect();
    let step = spec.step.as_ref().map(|step| format!(", in steps of {step}")).unwrap_or_default();
    let mut lines = vec![
        ("survey", format!("{} {}", report.survey, spec.title)),
        ("state", report.standing()),
        ("asks for", format!("{} of values in {}{step}", stats.join(", "), spec.range)),
    ];
    lines.extend((!spec.groups.is_empty()).then(|| ("groups", spec.groups.join(", "))));
    lines.push(("inputs close", utc(report.closes_at)));
    lines.extend(report.audit_ends_at.map(|time| ("audit ends", utc(time))));
    lines.extend(report.admitted().map(|count| ("values", count.to_string())));
    if let Some(progress) = &report.progress {
        lines.push((
            "progress",
            format!(
                "{} values received, {} counts opened, {} masking blanks in stock",
                progress.received,
                progress.thresholds.len(),
                progress.stock
            ),
        ));
        let waiting = progress.waiting_for.iter().filter(|_| report.state == State::Running);
        lines.extend(waiting.map(|seat| ("waiting", format!("for seat {seat}"))));
        lines.extend(progress.stopped.clone().map(|why| ("stopped", why)));
    }
    for worker in &report.workers {
        let accepted = if worker.accepted { "accepted" } else { "has not accepted" };
        let demanded = worker
            .demanded_step
            .map(|step| format!(", {} demanded", Attempt::step_name(step)))
            .unwrap_or_default();
        let objections: String =
            worker.objects_to.iter().map(|seat| format!(", objects to seat {seat}")).collect();
        lines.push((
            "worker",
            format!(
                "{} {accepted}, stake {}, {} headers posted{demanded}{objections}",
                worker.address,
                ether(&worker.stake_wei),
                worker.commitments.len()
            ),
        ));
    }
    let attempts = report.attempt_log.iter();
    lines.extend(
        attempts.map(|report| ("attempt", format!("{}: {}", report.attempt, report.story()))),
    );
    lines.extend(
        report.halts.iter().map(|halt| {
            ("halt", format!("by seat {}, which blames seat {}", halt.seat, halt.blamed))
        }),
    );
    lines.extend(report.slashed.iter().map(|slash| ("slashed", slash_line(slash))));
    let label = if report.state == State::Running { "provisional" } else { "result" };
    let Some(results) = report.rows().filter(|results| !results.groups.is_empty()) else {
        let values = report.values().into_iter();
        lines.extend(values.map(|(name, value)| (label, format!("{name} {value}"))));
        return fields(lines);
    };
    lines.push((label, "by group:".into()));
    [fields(lines), by_group(&results)].join(&String::new())
}

async fn list(contract: &Contract) -> Result<Reply> {
    let (mut rows, mut documents) =
        (vec![["survey", "state", "title"].map(String::from)], Vec::new());
    for id in Discovery::new(contract, None).poll().await? {
        match contract.survey(id).await {
            Ok(info) => {
                let report = Report::new(&info, &contract.known_state_of(&info).await?, &[], None);
                rows.push([id.to_string(), report.standing(), report.spec.title.clone()]);
                documents.push(json!({ "survey": id, "state": report.state, "title": report.spec.title, "committee": report.committee }));
            }
            Err(error) if error.is_transient() => return Err(error.into()),
            Err(error) => say(format!("note: skipping survey {id}: {error}")),
        }
    }
    Ok(Reply::new(json!({ "surveys": documents }), table(rows)))
}

async fn halt(session: &Session, id: B256, yes: bool) -> Result<Reply> {
    let sender = session.leaving_sender().await?;
    let (contract, info) = (sender.contract(), sender.contract().survey(id).await?);
    let seat = info.survey.seat_of(sender.identity().address());
    let seat = seat.context("this account is not one of the survey's workers")?;
    let view = contract.known_state_of(&info).await?.view;
    let quorum = info.committee.charter.quorum;
    let forfeit =
        quorum.filter(|_| view.has_jury(&info.survey)).map(|quorum| ether(quorum.forfeit));
    let line = match (forfeit, view.state) {
        (_, State::Open) if quorum.is_some() => {
            sender.leave(id).await?;
            "Left: this worker's bond is free again".into()
        }
        (_, State::Running) if !view.current_attempt(&info.survey).seated.contains(seat) => {
            bail!("this worker has no seat in the survey")
        }
        (Some(forfeit), _) => {
            confirm(
                &format!("Resign? The others go on, and this worker forfeits {forfeit}."),
                yes,
            )?;
            sender.halt(id, seat).await?;
            format!("Resigned, for {forfeit}: the survey goes on without this worker")
        }
        (None, _) => {
            sender.halt(id, seat).await?;
            "Halted: the survey is void".into()
        }
    };
    Ok(Reply::new(json!({ "survey": id }), [line]))
}

pub(crate) async fn run(session: &Session, command: Command) -> Result<Reply> {
    match command {
        Command::Open(args) => open::run(session, *args).await,
        Command::List => list(&session.contract().await?).await,
        Command::Result { survey, wait, csv } => result::run(session, survey, wait, csv).await,
        Command::Status { survey } => {
            let report = report(session, &session.contract().await?, survey).await?;
            Ok(Reply::new(serde_json::to_value(&report)?, status(&report)))
        }
        Command::Report { survey, out } => {
            let page =
                survey_page(&report(session, &session.contract().await?, survey).await?, false);
            let path =
                out.unwrap_or_else(|| format!("survey-{:.10}.html", survey.to_string()).into());
            std::fs::write(&path, page)
                .with_context(|| format!("cannot write {}", path.display()))?;
            Ok(Reply::new(json!({ "file": path.to_string_lossy() }), [path.display().to_string()]))
        }
        Command::Link(args) => link::run(session, args).await,
        Command::Invite(args) => invite::run(session, *args).await,
        Command::Invitees { survey } => invitees::run(session, survey).await,
        Command::Allow { survey, file } => {
            let allowed = allow_list::read_allow_list(&file)?;
            ensure!(!allowed.is_empty(), "{} lists no address", file.display());
            session.sender().await?.allow(survey, &allowed).await?;
            Ok(Reply::new(
                json!({ "survey": survey, "allowed": allowed.len() }),
                [format!("Allowed {} addresses", allowed.len())],
            ))
        }
        Command::Close { survey } => {
            session.sender().await?.close(survey).await?;
            Ok(Reply::new(
                json!({ "survey": survey }),
                ["Inputs are closed; the search begins".into()],
            ))
        }
        Command::Halt { survey, yes } => halt(session, survey, yes).await,
        Command::Settle { survey } => {
            let sender = session.leaving_sender().await?;
            let (contract, info) = (sender.contract(), sender.contract().survey(survey).await?);
            if contract.known_state_of(&info).await?.view.settle_is_due(info.survey.rules()) {
                sender.settle(survey).await?;
            }
            sender.release(survey, &contract.known_state_of(&info).await?.unpaid_fines()).await?;
            let report = Report::new(&info, &contract.known_state_of(&info).await?, &[], None);
            let line = format!(
                "The survey is {}, and {}",
                report.standing(),
                if report.settled { "settled" } else { "not yet settled" }
            );
            Ok(Reply::new(
                json!({ "survey": survey, "state": report.state, "settled": report.settled }),
                [line],
            ))
        }
    }
}
