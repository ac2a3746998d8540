//! `blindrank survey result`

use anyhow::{Result, bail, ensure};
use blindrank_chain::{Feed, SurveyState};
use blindrank_protocol::{B256, State};
use blindrank_report::{Report, utc};
use serde_json::{Value, json};

use crate::commands::warn_of_missing_history;
use crate::output::{Reply, say, table};
use crate::progress::Bar;
use crate::results;
use crate::session::Session;

fn document(report: &Report) -> Value {
    let Report { survey, state, void_reason, count, results, rounds, slashed, .. } = report;
    let mut json = json!({ "survey": survey, "state": state, "void_reason": void_reason, "count": count, "results": results, "rounds": rounds, "slashed": slashed, "attempts": report.attempts, "attempt_log": report.attempt_log });
    if !report.spec.groups.is_empty() {
        json["groups"] = report.groups.clone().into();
        json["min_values"] = report.min_values.into();
    }
    json
}

fn figures(report: &Report) -> Vec<String> {
    match report.rows() {
        Some(results) if !results.groups.is_empty() => results::by_group(&results),
        _ => table(report.values().into_iter().map(|(name, value)| [name, value])),
    }
}

pub(super) async fn run(session: &Session, id: B256, wait: bool, csv: bool) -> Result<Reply> {
    // clap would miss a conflict with a --json that comes before the subcommand.
    ensure!(!(csv && session.json), "--csv and --json both take standard output; leave one out");
    let contract = session.contract().await?;
    let info = contract.survey(id).await?;
    let state = if wait {
        let has_ended =
            |state: &SurveyState| matches!(state.view.state, State::Final | State::Void);
        let bar = Bar::new("Waiting for the survey to end");
        // The result is the chain's alone, so a network that cannot be set up only stills the bar.
        session.network().iter().for_each(|network| bar.follow(network, &info, 0));
        Feed::new(&contract, &info).until(has_ended).await.clone()
    } else {
        contract.known_state_of(&info).await?
    };
    warn_of_missing_history(&state);
    let report = Report::new(&info, &state, &[], None);
    let mut lines = if csv {
        results::csv(&report.spec.stats, report.rows().as_ref())?.lines().map(Into::into).collect()
    } else {
        figures(&report)
    };
    let no_result = format!("No result: the survey is {}", report.standing());
    match report.state {
        State::Open | State::Running => {
            bail!("there is no result yet: the survey is {}; pass --wait", report.standing())
        }
        State::Proposed => say(format!(
            "Signed by every seated worker, and final once the audit window ends at {}",
            utc(report.audit_ends_at.unwrap_or(0))
        )),
        State::Final => say(format!("Final, over {} values", report.count.unwrap_or(0))),
        State::Void if csv => say(no_result),
        State::Void => lines.push(no_result),
    }
    Ok(Reply::new(document(&report), lines))
}
