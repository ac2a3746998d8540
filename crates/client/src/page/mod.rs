//! The status pages: plain HTML with no script and no outside asset.

mod charts;

use blindrank_protocol::{Attempt, Mode, State, Verification};

use crate::api::WorkerInfo;
use crate::report::{Report, ether, printable, utc};

/// Anything that did not come from this program, made inert.
fn text(raw: &str) -> String {
    printable(raw)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn code(value: impl ToString) -> String {
    format!("<code>{}</code>", text(&value.to_string()))
}

fn document(title: &str, refreshes: bool, body: &str) -> String {
    let refresh = if refreshes { r#"<meta http-equiv="refresh" content="5">"# } else { "" };
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">{refresh}
<title>{title}</title><style>{}</style></head>
<body>{body}</body></html>
"#,
        include_str!("style.css")
    )
}

/// Cells are HTML already.
fn table<const N: usize>(head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let row = |cells: [String; N]| format!("<tr><td>{}</td></tr>", cells.join("</td><td>"));
    let rows: String = rows.into_iter().map(row).collect();
    format!(
        r#"<div class="scroll"><table><tr><th>{}</th></tr>{rows}</table></div>"#,
        head.join("</th><th>")
    )
}

fn title(report: &Report) -> String {
    if report.spec.title.trim().is_empty() {
        format!("Survey {:.10}", report.survey.to_string())
    } else {
        text(&report.spec.title)
    }
}

fn state(report: &Report) -> String {
    format!(r#"<span class="state {:?}">{}</span>"#, report.state, text(&report.standing()))
}

fn count(report: &Report) -> Option<u32> {
    report.count.or_else(|| {
        report.progress.as_ref().map(|progress| progress.count.unwrap_or(progress.received))
    })
}

/// A worker's surveys.
pub fn index_page(worker: &WorkerInfo, reports: &[Report]) -> String {
    let row = |report: &Report| {
        let values: Vec<_> = report
            .values()
            .iter()
            .take(3)
            .map(|(name, value)| text(&format!("{name} {value}")))
            .collect();
        let link = format!(r#"<a href="surveys/{}">{}</a>"#, report.survey, title(report));
        [
            link,
            state(report),
            count(report).unwrap_or(0).to_string(),
            values.join(", "),
            report.slashed.len().to_string(),
        ]
    };
    let surveys = match reports {
        [] => "<p>No surveys yet.</p>".into(),
        _ => table(["Survey", "State", "Values", "Result", "Slashes"], reports.iter().map(row)),
    };
    let (address, contract) = (code(worker.address), code(worker.contract));
    let body = format!(
        r#"<h1>blindrank worker</h1><p class="note">{address}<br>contract {contract} on chain {}</p><h2>Surveys</h2>{surveys}"#,
        worker.chain_id
    );
    document("blindrank worker", true, &body)
}

fn result_section(report: &Report) -> String {
    let values = report.values();
    if values.is_empty() {
        return String::new();
    }
    let heading = if report.state == State::Running { "Provisional result" } else { "Result" };
    let figures: String = values
        .iter()
        .map(|(name, value)| format!("<div><dt>{}</dt><dd>{}</dd></div>", text(name), text(value)))
        .collect();
    format!(
        r#"<h2>{heading}</h2><dl class="figures">{figures}</dl>{}"#,
        charts::box_plot(&report.spec.range, &values)
    )
}

fn search_section(report: &Report) -> String {
    let Some(progress) = &report.progress else { return String::new() };
    let stopped = progress
        .stopped
        .iter()
        .map(|why| format!(r#"<p class="Void">The worker has stopped: {}.</p>"#, text(why)));
    let chart = match &progress.thresholds[..] {
        [] => "<p>No count has been opened.</p>".into(),
        opened => charts::search(&report.spec.range, opened),
    };
    format!("<h2>The search</h2>{}{chart}", stopped.collect::<String>())
}

fn attempts_section(report: &Report) -> String {
    if report.attempts.is_empty() {
        return String::new();
    }
    let rows =
        report.attempts.iter().map(|attempt| [attempt.attempt.to_string(), text(&attempt.story())]);
    format!("<h2>Attempts</h2>{}", table(["Attempt", "What happened"], rows))
}

fn workers_section(report: &Report) -> String {
    let seats = || report.workers.iter().enumerate();
    let workers = seats().map(|(seat, worker)| {
        let bond = match (worker.slashed, worker.demanded_step) {
            (true, _) => r#"<span class="Void">slashed</span>"#.into(),
            (_, Some(step)) => format!("{} demanded", Attempt::step_name(step)),
            _ if !worker.accepted => "not locked".into(),
            _ => if report.settled { "released" } else { "locked" }.into(),
        };
        [
            seat.to_string(),
            format!("{}<br>{}", code(worker.address), code(&worker.url)),
            ether(&worker.stake_wei),
            bond,
        ]
    });
    let mut html =
        format!("<h2>Workers</h2>{}", table(["Seat", "Worker", "Stake", "Bond"], workers));
    if !report.slashed.is_empty() {
        let rows = report.slashed.iter().map(|slash| {
            [code(slash.address), text(&slash.role), text(&slash.offence), ether(&slash.amount_wei)]
        });
        html += &format!("<h2>Slashes</h2>{}", table(["Account", "Role", "Offence", "Lost"], rows));
    }
    let posted = seats()
        .flat_map(|(seat, worker)| worker.commitments.iter().map(move |posted| (seat, posted)));
    let rows: Vec<_> = posted
        .map(|(seat, c)| {
            [seat.to_string(), Attempt::step_name(c.step), c.records.to_string(), code(c.root)]
        })
        .collect();
    let summary = format!("{} batch headers are on chain", rows.len());
    html + &format!(
        "<h2>Commitments</h2><details><summary>{summary}</summary>{}</details>",
        table(["Seat", "Step", "Records", "Merkle root"], rows)
    )
}

fn terms_section(report: &Report) -> String {
    let spec = &report.spec;
    let mode = if spec.mode == Mode::Interactive { "interactive" } else { "non-interactive" };
    let verification = if report.verification == Verification::Full { "full" } else { "split" };
    let stats: Vec<_> = spec.stats.iter().map(ToString::to_string).collect();
    let workers = report.workers.len();
    let quorum = match (report.threshold, &report.forfeit_wei) {
        (Some(threshold), Some(forfeit)) => {
            format!("any {threshold} of {workers} workers; a quitter forfeits {}", ether(forfeit))
        }
        _ => format!("all {workers} workers"),
    };
    let terms = [
        ("Statistics", text(&stats.join(", "))),
        ("Range", format!("{}, with {} decimals", spec.range, spec.decimals)),
        ("Protocol", format!("{mode}, {}, {verification} verification", text(&report.suite))),
        ("Who can decrypt", quorum),
        (
            "Money",
            format!(
                "bond {}, deposit {}, fee {}",
                ether(&report.bond_wei),
                ether(&report.deposit_wei),
                ether(&report.fee_wei)
            ),
        ),
        ("Inputs close", utc(report.closes_at)),
        ("Audit window ends", report.audit_ends_at.map_or("it has not begun".into(), utc)),
        ("Organiser", code(report.organiser)),
        ("Committee", code(report.committee)),
    ];
    let rows: String = terms
        .iter()
        .map(|(name, value)| format!("<tr><th>{name}</th><td>{value}</td></tr>"))
        .collect();
    format!(
        r#"<h2>Terms</h2><table>{rows}</table><p class="note">As of {}.</p>"#,
        utc(report.as_of)
    )
}

/// One survey. A `live` page is one that a worker serves: it links back, and reloads until the survey is settled.
pub fn survey_page(report: &Report, live: bool) -> String {
    let back = if live { r#"<p><a href="..">All surveys</a></p>"# } else { "" };
    let values = count(report).map(|count| format!(" · {count} values")).unwrap_or_default();
    let head = format!(
        r#"{back}<h1>{}</h1><p>{}{values}<br><span class="note">{}</span></p>"#,
        title(report),
        state(report),
        code(report.survey)
    );
    let sections = [
        head,
        result_section(report),
        search_section(report),
        attempts_section(report),
        workers_section(report),
        terms_section(report),
    ];
    document(&title(report), live && !report.settled, &sections.concat())
}
