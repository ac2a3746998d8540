//! Counters and gauges, in Prometheus's text format.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::daemon::{Shared, lock};
use crate::presence::Standing;

#[derive(Default)]
pub(crate) struct Metrics {
    responses: Mutex<BTreeMap<u16, u64>>,
    work: Mutex<Duration>,
}

impl Metrics {
    pub(crate) fn answered(&self, status: u16) {
        *lock(&self.responses).entry(status).or_default() += 1;
    }

    pub(crate) fn worked(&self, time: Duration) {
        *lock(&self.work) += time;
    }
}

/// One metric. Each sample is its labels, in braces or empty, and its value.
fn family(
    name: &str,
    kind: &str,
    help: &str,
    samples: impl IntoIterator<Item = (String, f64)>,
) -> String {
    let samples: String = samples
        .into_iter()
        .map(|(labels, value)| format!("blindrank_{name}{labels} {value}\n"))
        .collect();
    format!("# HELP blindrank_{name} {help}\n# TYPE blindrank_{name} {kind}\n{samples}")
}

pub(super) fn render(shared: &Shared) -> String {
    let (presence, metrics) = (shared.presence(), &shared.metrics);
    let flag = |name, help, set: bool| {
        family(name, "gauge", help, [(String::new(), f64::from(u8::from(set)))])
    };
    let runs: Vec<_> = lock(&shared.runs).values().cloned().collect();
    let by_survey = |name, help, value: &dyn Fn(&crate::driver::Run) -> u32| {
        family(
            name,
            "gauge",
            help,
            runs.iter().map(|run| (format!("{{survey=\"{}\"}}", run.id()), f64::from(value(run)))),
        )
    };
    let stocks: Vec<_> = lock(&shared.stocks)
        .iter()
        .map(|(id, stock)| (format!("{{committee=\"{id}\"}}"), stock.ready() as f64))
        .collect();
    let responses: Vec<_> = lock(&metrics.responses)
        .iter()
        .map(|(status, count)| (format!("{{status=\"{status}\"}}"), *count as f64))
        .collect();
    let work = [(String::new(), lock(&metrics.work).as_secs_f64())];
    [
        flag("node_up", "Whether the Ethereum node answers.", presence.node_up),
        flag("database_up", "Whether the database answers.", presence.database_up),
        flag(
            "serving",
            "Whether the registered URL leads to this database, so that this process may sign.",
            presence.standing == Standing::Serving,
        ),
        flag("leader", "Whether this process sends the worker's transactions.", presence.leads),
        by_survey("survey_step", "The step under way.", &|run| run.progress().step),
        by_survey("survey_stopped", "Whether this worker has stopped signing.", &|run| {
            run.progress().stop.is_some().into()
        }),
        by_survey("survey_objections", "How many peers object to this worker.", &|run| {
            let view = &run.chain().view;
            let objections =
                view.seating.iter().flat_map(|seating| seating.objections.iter().flatten());
            objections.filter(|named| named.contains(run.seat)).count() as u32
        }),
        by_survey("survey_demanded", "Whether this worker has a demand to answer.", &|run| {
            run.chain().view.demand_on(run.seat).is_some().into()
        }),
        by_survey(
            "survey_unreported",
            "Whether this worker has evidence that it cannot bring to the contract.",
            &|run| run.cannot_report.load(Relaxed).into(),
        ),
        family("stock_ready", "gauge", "Masking blanks made ahead.", stocks),
        family("http_responses_total", "counter", "Responses given.", responses),
        family("search_seconds_total", "counter", "Time spent making and checking batches.", work),
    ]
    .concat()
}
