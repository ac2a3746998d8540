//! Follows the demo's survey to its end. Windows are hours long, as in earnest, so the chain's clock
//! is moved on, but only when no honest party still needs the time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use blindrank_chain::{Feed, SurveyInfo, SurveyState};
use blindrank_protocol::State;

use super::{Demo, Say};
use crate::cheats::Cheat;

const LOOK: Duration = Duration::from_millis(50);
/// Time for the honest parties to notice one jump of the clock before the next.
const BETWEEN_JUMPS: Duration = Duration::from_millis(400);

impl Demo {
    /// Prints the counts that have been opened since `shown` of them were.
    async fn narrate(&self, info: &SurveyInfo, shown: &mut usize, say: Say<'_>) {
        let Ok(progress) =
            self.devnet.network().worker(self.workers[0].url()).progress(info.survey.id()).await
        else {
            return;
        };
        for opened in progress.thresholds.iter().skip(*shown) {
            say(format!(
                "  in {}..{}: {} of {} values are at most {}",
                opened.low,
                opened.high,
                opened.at_or_below,
                progress.count.unwrap_or(0),
                opened.threshold
            ));
            *shown += 1;
        }
    }

    pub(super) fn check_processes(&mut self) -> Result<()> {
        self.workers
            .iter_mut()
            .filter_map(|worker| worker.process())
            .try_for_each(|process| process.check())
    }

    /// Whether all that must happen before the audit window ends has happened.
    fn is_decided(&self, state: &SurveyState, verified: bool) -> bool {
        let view = &state.view;
        let quiet =
            view.disputes_end_at == 0 && view.seats.iter().all(|seat| seat.demand.is_none());
        let cheated = self.cheat == Some(Cheat::InvalidProof)
            || self.impostor.as_ref().is_some_and(|impostor| *impostor.struck.borrow());
        match view.state {
            State::Proposed => quiet && verified,
            State::Void => quiet && (!cheated || !state.slashes.is_empty()),
            _ => false,
        }
    }

    /// Returns once the survey is settled. `verified` is set when the watcher has replayed it.
    pub(super) async fn see_through(
        &mut self,
        info: &SurveyInfo,
        verified: &AtomicBool,
        say: Say<'_>,
    ) -> Result<()> {
        let (mut feed, mut shown, cheater) =
            (Feed::new(self.devnet.contract(), info), 0, self.workers.len() - 1);
        let rules = info.survey.rules();
        loop {
            self.check_processes()?;
            self.narrate(info, &mut shown, say).await;
            let state = feed.refresh().await?;
            if self.is_decided(state, verified.load(Relaxed)) {
                break;
            }
            let has_left = self.cheat == Some(Cheat::WorkerQuits)
                && self.impostor.as_ref().is_some_and(|impostor| *impostor.struck.borrow());
            if has_left && self.workers[cheater].process().is_some() {
                self.workers[cheater].kill();
                say(format!(
                    "CHEAT: worker {cheater} is killed; the clock moves on while the others demand its step"
                ));
            }
            if has_left
                && state.view.seats[..cheater].iter().all(|seat| seat.demand.is_none())
                && state.slashes.is_empty()
            {
                tokio::time::sleep(BETWEEN_JUMPS).await;
                self.devnet.anvil().jump((rules.response_window + rules.round_window) / 4).await?;
            }
            tokio::time::sleep(LOOK).await;
        }
        say("Moving the clock past the audit window".into());
        self.devnet.anvil().jump(u64::from(info.committee.charter.audit_window) + 1).await?;
        while !feed.refresh().await?.view.settled {
            self.check_processes()?;
            tokio::time::sleep(LOOK).await;
        }
        Ok(())
    }
}
