//! Follows the demo's survey to its end. Windows are hours long, as in earnest, so the chain's clock
//! is moved on, but only when no honest party still needs the time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use blindrank_chain::{Feed, SurveyInfo, SurveyState};
use blindrank_client::AttemptReport;
use blindrank_protocol::State;

use super::{Demo, Say};
use crate::cheats::Cheat;

const LOOK: Duration = Duration::from_millis(50);
/// Time for the honest parties to notice one jump of the clock before the next.
const BETWEEN_JUMPS: Duration = Duration::from_millis(250);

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

    fn has_struck(&self) -> bool {
        self.cheat == Some(Cheat::InvalidProof)
            || self.impostor.as_ref().is_some_and(|impostor| *impostor.struck.borrow())
    }

    /// Whether all that must happen before the audit window ends has happened.
    fn is_decided(&self, state: &SurveyState, verified: bool) -> bool {
        let view = &state.view;
        let quiet =
            view.disputes_end_at == 0 && view.seats.iter().all(|seat| seat.demand.is_none());
        let is_provable = self.has_struck() && self.cheat.is_some_and(Cheat::leaves_evidence);
        let is_paid_for = !is_provable || view.seats.iter().any(|seat| seat.slashed);
        match view.state {
            State::Proposed => quiet && is_paid_for && verified,
            State::Void => quiet && is_paid_for,
            _ => false,
        }
    }

    /// Whether every honest worker has nothing to do but wait for the cheat.
    async fn waits_for_the_cheat(&self, info: &SurveyInfo) -> bool {
        let Some((_, honest)) = self.workers.split_last() else { return false };
        for worker in honest {
            let progress =
                self.devnet.network().worker(worker.url()).progress(info.survey.id()).await;
            if !progress.is_ok_and(|progress| progress.waiting_for == [honest.len() as u8]) {
                return false;
            }
        }
        true
    }

    /// Moves the clock on a little, if the survey waits for nothing else.
    async fn wait_out_the_cheat(
        &mut self,
        info: &SurveyInfo,
        state: &SurveyState,
        say: Say<'_>,
    ) -> Result<()> {
        let (view, rules, cheater) = (&state.view, info.survey.rules(), self.workers.len() - 1);
        if !self.has_struck() || !self.cheat.is_some_and(Cheat::stalls) {
            return Ok(());
        }
        if self.cheat == Some(Cheat::WorkerQuits) && self.workers[cheater].process().is_some() {
            self.workers[cheater].kill();
            say(format!(
                "CHEAT: worker {cheater} is killed; the clock moves on while the others wait for it"
            ));
        }
        let is_demanded = view.demand_on(cheater as u8).is_some();
        if view.seats[..cheater].iter().all(|seat| seat.demand.is_none())
            && state.slashes.is_empty()
            && (is_demanded
                || (view.state == State::Running && self.waits_for_the_cheat(info).await))
        {
            // A jury takes a longer gap for trouble of its own.
            let parts = if is_demanded { 2 } else { 16 };
            self.devnet.anvil().jump(rules.response_window / parts).await?;
            tokio::time::sleep(BETWEEN_JUMPS).await;
        }
        Ok(())
    }

    /// Returns once the survey is settled. `verified` is set when the watcher has replayed it.
    pub(super) async fn see_through(
        &mut self,
        info: &SurveyInfo,
        verified: &AtomicBool,
        say: Say<'_>,
    ) -> Result<()> {
        let (mut feed, mut shown, mut losses) = (Feed::new(self.devnet.contract(), info), 0, 0);
        loop {
            self.check_processes()?;
            self.narrate(info, &mut shown, say).await;
            let state = feed.refresh().await?;
            for lost in
                AttemptReport::all(&state.view).iter().flat_map(|report| &report.lost).skip(losses)
            {
                say(format!("The worker in {}; the others begin again without it", lost.story()));
                losses += 1;
            }
            if self.is_decided(state, verified.load(Relaxed)) {
                break;
            }
            self.wait_out_the_cheat(info, state, say).await?;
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
