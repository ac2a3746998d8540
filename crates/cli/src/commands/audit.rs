//! `blindrank audit`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use blindrank_chain::{Contract, SurveyInfo, SurveyState};
use blindrank_client::AttemptReport;
use blindrank_protocol::{Attempt, B256, Finding, SignedHeader, State};
use blindrank_watcher::{
    Archive, ArchiveWriter, Audit, Headway, Replay, Source, Verdict, save_evidence,
};
use serde_json::{Value, json};

use crate::output::{Reply, say};
use crate::progress::{Bar, Work};
use crate::session::Session;

#[derive(clap::Args)]
#[command(
    after_help = "Exits 0 if all is valid, 3 if something is invalid, and 4 if the transcript could not be fetched whole."
)]
pub(crate) struct Args {
    /// The survey's id
    #[arg(required_unless_present = "archive")]
    survey: Option<B256>,
    /// The folder for evidence files
    #[arg(long, default_value = "evidence", value_name = "DIR")]
    out: PathBuf,
    /// Save the whole transcript as one archive
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    /// Read the transcript from an archive, not from the workers
    #[arg(long, value_name = "FILE")]
    archive: Option<PathBuf>,
    /// Ask this URL too, beside those on chain
    #[arg(long, value_name = "URL", conflicts_with = "archive")]
    mirror: Vec<String>,
}

fn describe(info: &SurveyInfo, finding: &Finding, folder: &Path) -> Result<(Value, String)> {
    let worker = |seat: u8| info.survey.workers()[usize::from(seat)];
    Ok(match finding {
        Finding::Fraud(evidence) => {
            let (header, path) = (evidence.accused().header, save_evidence(folder, evidence)?);
            let (offence, step, address) = (evidence.offence(), header.step, worker(header.seat));
            let line = format!(
                "{offence} by worker {address} in {}; report it with `blindrank fraud submit {}`",
                Attempt::step_name(step),
                path.display()
            );
            (
                json!({ "fault": offence, "step": step, "seat": header.seat, "worker": address, "evidence": path.to_string_lossy() }),
                line,
            )
        }
        Finding::Flaw { step, seat, flaw } => {
            let line = format!(
                "worker {} signed a batch in {} that the others cannot go on from: {flaw}",
                worker(*seat),
                Attempt::step_name(*step)
            );
            (
                json!({ "fault": "flaw", "step": step, "seat": seat, "worker": worker(*seat), "detail": flaw.to_string() }),
                line,
            )
        }
        Finding::Impossible { step } => (
            json!({ "fault": "impossible", "step": step }),
            format!(
                "{} opened a plaintext that valid records cannot give",
                Attempt::step_name(*step)
            ),
        ),
        other => (json!({ "fault": "other" }), format!("{other:?}")),
    })
}

fn reply(info: &SurveyInfo, state: &SurveyState, audit: &Audit, folder: &Path) -> Result<Reply> {
    let described = audit.findings.iter().map(|finding| describe(info, finding, folder));
    let (faults, mut lines): (Vec<_>, Vec<_>) = described.collect::<Result<_>>()?;
    lines.extend(
        audit
            .wrong_result
            .then(|| "the result on chain is not the one that the transcript gives".into()),
    );
    let attempts = AttemptReport::all(&state.view);
    lines.extend(
        attempts.iter().map(|report| format!("attempt {}: {}", report.attempt, report.story())),
    );
    let at_fault = faults.iter().find_map(|fault| fault["seat"].as_u64());
    let lost =
        |seat: u8| attempts.iter().flat_map(|report| &report.lost).any(|lost| lost.seat == seat);
    for halt in
        state.halts.iter().filter(|halt| state.view.state == State::Void && !lost(halt.seat))
    {
        let cause = at_fault
            .map_or("the signed data that could be fetched shows nobody at fault".into(), |seat| {
                format!("the signed data shows seat {seat} at fault")
            });
        lines.push(format!(
            "seat {} halted the survey and blames seat {}; {cause}",
            halt.seat, halt.blamed
        ));
    }
    let checked = format!("{} proofs in {} steps", audit.records, audit.steps);
    let (code, summary) = match audit.verdict {
        Verdict::Valid if !faults.is_empty() => (
            0,
            format!(
                "Valid, after checking {checked}: the faults are in attempts that the result does not rest on"
            ),
        ),
        Verdict::Valid => {
            (0, format!("Valid: {checked}, every sum and decryption, and the result"))
        }
        Verdict::Invalid => (3, format!("Invalid, after checking {checked}")),
        _ => (
            4,
            format!(
                "Could not fetch {} of seats {:?}. Nothing is wrong in the {checked} before it",
                Attempt::step_name(audit.next_step),
                audit.missing
            ),
        ),
    };
    let json = json!({
        "survey": info.survey.id(), "verdict": audit.verdict, "state": state.view.state, "steps": audit.steps, "records": audit.records,
        "faults": faults, "wrong_result": audit.wrong_result, "missing_seats": audit.missing,
        "attempts": attempts.len().max(1), "attempt_log": attempts, "halts": state.halts, "halt_caused_by": at_fault.filter(|_| !state.halts.is_empty()),
    });
    lines.push(summary);
    Ok(Reply::new(json, lines).exiting(code))
}

/// Of a posted header whose log could not be had, storage has the digest. That shows an equivocation,
/// though it is no evidence without the signature.
async fn compare_unread_headers(
    contract: &Contract,
    state: &SurveyState,
    headers: &[SignedHeader],
) -> Result<()> {
    for SignedHeader { header, .. } in headers {
        let place @ (step, seat) = (header.step, header.seat);
        let is_unread =
            state.view.posted.contains(&place) && !state.view.committed.contains_key(&place);
        ensure!(
            !is_unread || !contract.contradicts(header).await?,
            "missing history: seat {seat} has posted another header for step {step} than the transcript's, and its log is needed as evidence; use a node that keeps old logs and searches wide ranges"
        );
    }
    Ok(())
}

pub(crate) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let open = |path: &PathBuf| {
        Archive::open(path).with_context(|| format!("cannot read {}", path.display()))
    };
    let archive = args.archive.as_ref().map(open).transpose()?;
    let archived = archive.as_ref().map(Archive::survey);
    let id = args.survey.or(archived).context("which survey?")?;
    ensure!(archived.is_none_or(|archived| archived == id), "the archive is of another survey");
    let contract = session.contract().await?;
    let info = contract.survey(id).await?;
    let state = contract.state_of(&info).await?;
    ensure!(
        state.view.closed(),
        "there is nothing to audit: the survey has not started, or its inputs are still open"
    );

    let source = match archive {
        Some(archive) => Source::archive(archive),
        None => Source::workers(&session.network()?, &info, &args.mirror),
    };
    let create = |path: &PathBuf| {
        ArchiveWriter::create(path, id).with_context(|| format!("cannot write {}", path.display()))
    };
    let replay = Replay::new(
        info.survey.clone(),
        &state.view,
        source,
        args.export.as_ref().map(create).transpose()?,
    );
    say("Replaying the survey");
    let bar = Bar::new("Auditing");
    let show = move |read: Headway| {
        let doing = format!("Auditing {}", Attempt::step_name(read.step));
        bar.show(Work::measured(doing, read.pages_checked, read.pages));
    };
    let replay = replay.catch_up_reporting(&state.view, show).await?;
    let headers = replay.auditor().ledger().history().concat();
    let audit = replay.conclude(&state.view).context("cannot write the archive")?;
    if audit.verdict != Verdict::Invalid {
        compare_unread_headers(&contract, &state, &headers).await?;
    }
    audit
        .unreachable
        .iter()
        .for_each(|(index, why)| say(format!("note: source {index} failed: {why}")));
    args.export.iter().for_each(|path| say(format!("Wrote {}", path.display())));
    reply(&info, &state, &audit, &args.out)
}
