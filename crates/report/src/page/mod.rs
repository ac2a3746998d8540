//! The status pages: plain HTML with no script and no outside asset.

mod axis;
mod box_plot;
mod search_chart;
mod templates;

use blindrank_protocol::State;
use minijinja::value::Serde;
use minijinja::{Value, context};

use self::box_plot::BoxPlot;
use self::search_chart::SearchChart;
use self::templates::render;
use crate::attempts::AttemptReport;
use crate::report::Report;
use crate::results::Results;
use crate::worker::WorkerInfo;

fn title(report: &Report) -> String {
    if report.spec.title.trim().is_empty() {
        format!("Survey {:.10}", report.survey.to_string())
    } else {
        report.spec.title.clone()
    }
}

fn count(report: &Report) -> Option<u32> {
    report.admitted().or_else(|| {
        report.progress.as_ref().map(|progress| progress.count.unwrap_or(progress.received))
    })
}

/// What both pages say of a survey.
fn summary(report: &Report) -> Value {
    let results = report.rows();
    context! {
        id => report.survey.to_string(),
        title => title(report),
        state => Serde(report.state),
        standing => report.standing(),
        count => count(report),
        slashes => report.slashed.len(),
        why_withheld => results.as_ref().map(Results::why_withheld),
        left_out => results.as_ref().and_then(Results::left_out),
        results => Serde(&results),
    }
}

/// A worker's surveys.
pub fn index_page(worker: &WorkerInfo, reports: &[Report]) -> String {
    let page = context! {
        worker => Serde(worker),
        surveys => reports.iter().map(summary).collect::<Value>(),
        reloads => true,
    };
    render("index.html", page)
}

/// One survey. A `live` page is one that a worker serves: it links back, and reloads until there is a result.
pub fn survey_page(report: &Report, live: bool) -> String {
    let range = &report.spec.range;
    let opened = report.progress.as_ref().map_or(&[][..], |progress| &progress.thresholds);
    // A reload takes a screen reader back to the top, and an audit window lasts for hours.
    let is_under_way = matches!(report.state, State::Open | State::Running);
    let page = context! {
        survey => summary(report),
        report => Serde(report),
        plot => Serde(report.rows().and_then(|results| BoxPlot::new(range, &results))),
        search => Serde(SearchChart::new(range, opened)),
        stories => report.attempt_log.iter().map(AttemptReport::story).collect::<Value>(),
        live => live,
        reloads => live && is_under_way,
    };
    render("survey.html", page)
}
