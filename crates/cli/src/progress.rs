//! The progress bar of long work. It is drawn on standard error, and only if that is a terminal.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use blindrank_chain::SurveyInfo;
use blindrank_client::Network;
use blindrank_protocol::{Node, StepKind, Survey};
use blindrank_report::SurveyProgress;
use indicatif::{ProgressBar, ProgressStyle, WeakProgressBar};
use tokio::task::AbortHandle;

use crate::values::counted;

pub(crate) const PROVING: &str = "Encrypting and proving";
const TICK: Duration = Duration::from_millis(120);
const BETWEEN_LOOKS: Duration = Duration::from_secs(1);
const WORKER_TIMEOUT: Duration = Duration::from_secs(5);

/// The latest bar. A command has one at a time.
static SHOWN: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// Takes the bar off the screen while `print` writes whole lines.
pub(crate) fn above<T>(print: impl FnOnce() -> T) -> T {
    let shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner).clone();
    match shown.and_then(|bar| bar.upgrade()) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// What a bar shows. The words are never other people's.
#[derive(Debug, PartialEq)]
pub(crate) enum Work {
    /// Its end is not known.
    Open(String),
    Measured {
        doing: String,
        done: usize,
        total: usize,
    },
}

impl Work {
    pub(crate) fn measured(doing: impl Into<String>, done: usize, total: usize) -> Work {
        Work::Measured { doing: doing.into(), done: done.min(total), total }
    }

    /// What a worker's account of a survey comes to. `expected` values are being sent from here.
    fn of_survey(progress: &SurveyProgress, levels: usize, expected: usize) -> Work {
        let received = progress.received as usize;
        let deepest = progress.thresholds.iter().map(|opened| usize::from(opened.level) + 1).max();
        match progress.count {
            _ if progress.provisional.is_some() || progress.stopped.is_some() => {
                Work::Open("Waiting for the survey to end on chain".into())
            }
            None if received < expected => Work::measured(PROVING, received, expected),
            None => {
                Work::Open(format!("Waiting for the search: {} in", counted(received, "value")))
            }
            Some(_) if progress.kind == StepKind::Shuffle => Work::Open("Shuffling".into()),
            Some(_) => Work::measured("Searching", deepest.unwrap_or(0), levels),
        }
    }

    fn draw(self, bar: &ProgressBar) {
        if bar.is_hidden() {
            return;
        }
        let (doing, template) = match self {
            Work::Open(doing) => (doing, "{spinner} {wide_msg} {elapsed}"),
            Work::Measured { doing, done, total } => {
                bar.set_length(total as u64);
                bar.set_position(done as u64);
                (doing, "{spinner} {msg} {wide_bar} {percent:>3}% {elapsed}")
            }
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        bar.set_message(doing);
    }
}

/// How deep the search goes at most.
fn levels(survey: &Survey) -> usize {
    let divides = |level: &u8| {
        let values = survey.values_under(Node { level: *level, path: 0 });
        values.start() < values.end()
    };
    (0..u64::BITS as u8).take_while(divides).count()
}

/// A bar, which leaves the screen when it is dropped.
pub(crate) struct Bar {
    drawn: ProgressBar,
    follower: OnceLock<AbortHandle>,
}

impl Bar {
    pub(crate) fn new(doing: &str) -> Bar {
        let drawn = ProgressBar::no_length();
        if !drawn.is_hidden() {
            Work::Open(doing.into()).draw(&drawn);
            drawn.enable_steady_tick(TICK);
            *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) = Some(drawn.downgrade());
        }
        Bar { drawn, follower: OnceLock::new() }
    }

    pub(crate) fn show(&self, work: Work) {
        work.draw(&self.drawn);
    }

    /// From now on, shows how far a worker says that the survey has got. With no terminal, none is asked.
    /// `expected` is how many values this process is sending to it.
    pub(crate) fn follow(&self, network: &Network, info: &SurveyInfo, expected: usize) {
        if self.drawn.is_hidden() {
            return;
        }
        self.follower.get_or_init(|| {
            let looking = look(self.drawn.clone(), network.clone(), info.clone(), expected);
            tokio::spawn(looking).abort_handle()
        });
    }
}

/// Stays with each worker for as long as it answers.
async fn look(bar: ProgressBar, network: Network, info: SurveyInfo, expected: usize) {
    let levels = levels(&info.survey);
    for member in info.committee.members.iter().cycle() {
        let worker = network.worker(&member.url);
        let ask = || tokio::time::timeout(WORKER_TIMEOUT, worker.progress(info.survey.id()));
        while let Ok(Ok(progress)) = ask().await {
            Work::of_survey(&progress, levels, expected).draw(&bar);
            tokio::time::sleep(BETWEEN_LOOKS).await;
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.follower.get().into_iter().for_each(AbortHandle::abort);
        self.drawn.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    use blindrank_report::Threshold;

    use super::*;

    #[test]
    fn a_survey_is_measured_in_values_sent_and_then_in_levels() {
        let mut progress = SurveyProgress::default();
        progress.received = 30;
        assert_eq!(Work::of_survey(&progress, 7, 40), Work::measured(PROVING, 30, 40));
        progress.count = Some(40);
        progress.thresholds = vec![Threshold::default(); 3];
        progress.thresholds[1].level = 4;
        assert_eq!(Work::of_survey(&progress, 7, 40), Work::measured("Searching", 5, 7));
        progress.thresholds[1].level = u8::MAX;
        assert_eq!(Work::of_survey(&progress, 7, 40), Work::measured("Searching", 7, 7));
    }
}
