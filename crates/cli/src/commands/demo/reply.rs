//! What the demo prints.

use std::path::Path;

use blindrank_client::Report;
use blindrank_devnet::{Demo, Measurements, Plan, Unreported};
use blindrank_protocol::State;
use serde_json::{Map, Value as Json, json};

use crate::output::{Reply, slash_line, table};
use crate::results;
use crate::values::counted;

fn network(demo: &Demo, workers: Json) -> Json {
    json!({ "rpc_url": demo.devnet().anvil().url(), "contract": demo.devnet().contract().address(), "workers": workers })
}

/// The shell command that points the other commands at the demo's network.
pub(super) fn export(demo: &Demo) -> String {
    let (url, contract) = (demo.devnet().anvil().url(), demo.devnet().contract().address());
    format!(
        "export BLINDRANK_RPC_URL={url} BLINDRANK_CONTRACT={contract} BLINDRANK_ALLOW_PRIVATE_URLS=true"
    )
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}

pub(super) fn how_to_report(demo: &Demo, fraud: &Unreported) -> Reply {
    let commands = [
        export(demo),
        format!(
            "export BLINDRANK_HOME={} BLINDRANK_PASSWORD_FILE={}",
            quoted(&fraud.home),
            quoted(&fraud.home.join("password"))
        ),
        format!("blindrank audit {}", fraud.survey),
        format!("blindrank fraud submit evidence/{}", fraud.evidence.file_name()),
        "blindrank account withdraw".into(),
    ];
    let workers = demo.workers().iter().map(
        |worker| json!({ "address": worker.sender().identity().address(), "url": worker.url() }),
    );
    let json = json!({
        "survey": fraud.survey, "state": State::Running, "slashed": [], "offence": fraud.evidence.offence(),
        "reporter": { "address": fraud.reporter, "home": fraud.home.to_string_lossy() },
        "commands": commands, "network": network(demo, workers.collect()),
    });
    Reply::new(json, commands)
}

pub(super) fn reply(
    plan: &Plan,
    missing: usize,
    demo: &Demo,
    report: &Report,
    measured: &Measurements,
) -> Reply {
    let values = plan.datasets.concat();
    let sorted = plan.plain_results();
    let plain: Map<_, _> = plan
        .spec
        .stats
        .iter()
        .map(ToString::to_string)
        .zip(sorted.iter().map(|result| Json::from(result.as_str())))
        .collect();
    let (count, rounds) = (
        report.count.unwrap_or(values.len() as u32),
        report.rounds.unwrap_or(measured.rounds_asked),
    );
    let mut json = json!({
        "count": count, "results": report.results, "rounds": rounds, "state": report.state, "slashed": report.slashed,
        "attempts": report.attempts, "attempt_log": report.attempt_log, "void_reason": report.void_reason, "plain": plain, "missing": missing, "contributors": plan.datasets.len(),
        "range": plan.spec.range, "decimals": plan.spec.decimals, "survey": report.survey, "progress": report.progress, "measured": measured,
        "network": network(demo, report.workers.iter().map(|worker| json!({ "address": worker.address, "url": worker.url })).collect()),
    });
    if !plan.spec.groups.is_empty() {
        json["groups"] = report.groups.clone().into();
    }
    // Nobody here knows the guest's value.
    let plain_heading =
        if plan.has_guest { "without your answer" } else { "from the plain values" };
    if plan.has_guest {
        json["plain"] = Json::Null;
        json["contributors"] = (plan.datasets.len() + 1).into();
    }
    let mut lines = vec![String::new()];
    if report.state == State::Final {
        let rows =
            report.values().into_iter().zip(plain.values()).map(|((name, value), plain)| {
                [name, value, plain.as_str().unwrap_or_default().into()]
            });
        lines.extend(table(
            [["", "from the chain", plain_heading].map(String::from)].into_iter().chain(rows),
        ));
        lines.push(String::new());
    }
    if let Some(results) = report.rows().filter(|_| !report.groups.is_empty()) {
        lines.extend(results::by_group(&results));
        lines.push(String::new());
    }
    lines.extend(report.slashed.iter().map(slash_line));
    let (values, rounds) = (counted(count as usize, "value"), counted(rounds as usize, "round"));
    let slashed = if report.slashed.is_empty() { ", nobody slashed" } else { "" };
    lines.push(format!(
        "The survey is {}. {values}, {rounds}{slashed}, {:.1} s.",
        report.standing(),
        measured.seconds
    ));
    Reply::new(json, lines)
}
