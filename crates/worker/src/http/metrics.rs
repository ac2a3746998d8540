//! Counters and gauges, in Prometheus's text format.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use prometheus::core::Collector;
use prometheus::{Counter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder};

use crate::daemon::{Shared, lock};
use crate::driver::Run;
use crate::presence::Standing;

/// The library refuses only a name that is malformed or taken, and no name here comes from outside.
const WELL_NAMED: &str = "the metrics' names are valid and distinct";

pub(crate) struct Metrics {
    responses: IntCounterVec,
    work: Counter,
}

fn named(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("blindrank")
}

impl Default for Metrics {
    fn default() -> Metrics {
        let responses = named("http_responses_total", "Responses given.");
        let work = named("search_seconds_total", "Time spent making and checking batches.");
        Metrics {
            responses: IntCounterVec::new(responses, &["status"]).expect(WELL_NAMED),
            work: Counter::with_opts(work).expect(WELL_NAMED),
        }
    }
}

impl Metrics {
    pub(crate) fn answered(&self, status: u16) {
        self.responses.with_label_values(&[status.to_string()]).inc();
    }

    pub(crate) fn worked(&self, time: Duration) {
        self.work.inc_by(time.as_secs_f64());
    }
}

/// One reading of everything. Gauges are made anew for each, so a survey that has ended leaves none behind.
struct Scrape {
    registry: Registry,
    runs: Vec<Arc<Run>>,
}

impl Scrape {
    fn add(&self, metric: impl Collector + 'static) -> prometheus::Result<()> {
        self.registry.register(Box::new(metric))
    }

    fn flag(&self, name: &str, help: &str, is_set: bool) -> prometheus::Result<()> {
        let gauge = IntGauge::with_opts(named(name, help))?;
        gauge.set(is_set.into());
        self.add(gauge)
    }

    fn by_survey(&self, name: &str, help: &str, value: fn(&Run) -> i64) -> prometheus::Result<()> {
        let gauges = IntGaugeVec::new(named(name, help), &["survey"])?;
        for run in &self.runs {
            gauges.with_label_values(&[run.id().to_string()]).set(value(run));
        }
        self.add(gauges)
    }

    fn presence(&self, shared: &Shared) -> prometheus::Result<()> {
        let presence = shared.presence();
        self.flag("node_up", "Whether the Ethereum node answers.", presence.node_up)?;
        self.flag("database_up", "Whether the database answers.", presence.database_up)?;
        self.flag(
            "serving",
            "Whether the registered URL leads to this database, so that this process may sign.",
            presence.standing == Standing::Serving,
        )?;
        self.flag("leader", "Whether this process sends the worker's transactions.", presence.leads)
    }

    fn surveys(&self) -> prometheus::Result<()> {
        self.by_survey("survey_step", "The step under way.", |run| run.progress().step.into())?;
        self.by_survey("survey_stopped", "Whether this worker has stopped signing.", |run| {
            run.progress().stop.is_some().into()
        })?;
        self.by_survey("survey_objections", "How many peers object to this worker.", |run| {
            let view = &run.chain().view;
            let objections =
                view.seating.iter().flat_map(|seating| seating.objections.iter().flatten());
            objections.filter(|named| named.contains(run.seat)).count() as i64
        })?;
        self.by_survey("survey_demanded", "Whether this worker has a demand to answer.", |run| {
            run.chain().view.demand_on(run.seat).is_some().into()
        })?;
        self.by_survey(
            "survey_unreported",
            "Whether this worker has evidence that it cannot bring to the contract.",
            |run| run.cannot_report.load(Relaxed).into(),
        )
    }

    fn stocks(&self, shared: &Shared) -> prometheus::Result<()> {
        let ready = named("stock_ready", "Masking blanks made ahead.");
        let gauges = IntGaugeVec::new(ready, &["committee"])?;
        for (committee, stock) in lock(&shared.stocks).iter() {
            gauges.with_label_values(&[committee.to_string()]).set(stock.ready() as i64);
        }
        self.add(gauges)
    }

    fn text(&self, shared: &Shared) -> prometheus::Result<String> {
        self.presence(shared)?;
        self.surveys()?;
        self.stocks(shared)?;
        self.add(shared.metrics.responses.clone())?;
        self.add(shared.metrics.work.clone())?;
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}

pub(super) fn render(shared: &Shared) -> String {
    let runs = lock(&shared.runs).values().cloned().collect();
    Scrape { registry: Registry::new(), runs }.text(shared).expect(WELL_NAMED)
}
