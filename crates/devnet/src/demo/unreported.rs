//! A demo that stops while its fraud is still unreported, for a person to report.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use blindrank_chain::SurveyInfo;
use blindrank_protocol::{Address, B256, Evidence};
use blindrank_watcher::{Replay, Source};

use super::{Demo, Plan, Say};
use crate::cheats::Cheat;

const LOOK: Duration = Duration::from_millis(250);

/// Fraud that awaits its reporter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unreported {
    /// The survey.
    pub survey: B256,
    /// What an audit finds.
    pub evidence: Evidence,
    /// A funded account.
    pub reporter: Address,
    /// Its home folder, which has its keystore and, in `password`, that one's password.
    pub home: PathBuf,
}

impl Demo {
    /// Runs a plan with a cheat that leaves evidence, with no watcher and no worker that can pay for a
    /// report. Returns the network, still up, once an audit finds the fraud.
    pub async fn run_unreported(
        plan: &Plan,
        anvil: &Path,
        binary: &Path,
        say: Say<'_>,
    ) -> Result<(Demo, Unreported)> {
        ensure!(
            plan.cheat.is_some_and(Cheat::leaves_evidence),
            "--unreported needs a cheat that leaves evidence: invalid-proof, bad-mask, bad-share or equivocate"
        );
        let (mut demo, info, crowd) = Demo::set_the_stage(plan, anvil, binary, say).await?;
        let devnet = demo.devnet.clone();
        for worker in info.survey.workers() {
            devnet.anvil().fund(*worker, 0).await?;
        }
        say("No watcher runs, and no worker has gas money, so nobody will report it".into());
        let found = async {
            demo.close_inputs(plan, &info, &crowd, say).await?;
            demo.until_fraud_shows(&info).await
        };
        let contributing = async {
            crowd.take_part(&devnet, &info, say).await;
            std::future::pending().await
        };
        let evidence = tokio::select! { found = found => found?, never = contributing => never };

        let account = devnet.account().await?;
        let home = devnet.folder().join("reporter");
        devnet.write_account(&home, account.identity()).await?;
        let reporter = account.identity().address();
        Ok((demo, Unreported { survey: info.survey.id(), evidence, reporter, home }))
    }

    /// Audits afresh each time, as the person will, and only once a worker has stopped over it: the
    /// fraud is then among what the honest workers serve.
    async fn until_fraud_shows(&mut self, info: &SurveyInfo) -> Result<Evidence> {
        loop {
            tokio::time::sleep(LOOK).await;
            self.check_processes()?;
            let network = self.devnet.network();
            let mut stopped = false;
            for worker in &self.workers[..self.workers.len() - 1] {
                let progress = network.worker(worker.url()).progress(info.survey.id()).await;
                stopped |= progress.is_ok_and(|progress| progress.stopped.is_some());
            }
            let view = self.devnet.contract().state_of(info).await?.view;
            ensure!(
                view.outcome.is_none(),
                "the survey ended before the cheat had its chance; give it more values"
            );
            if stopped {
                let replay = Replay::new(
                    info.survey.clone(),
                    &view,
                    Source::workers(network, info, &[]),
                    None,
                );
                if let Some(evidence) = replay.catch_up(&view).await?.evidence().into_iter().next()
                {
                    return Ok(evidence);
                }
            }
        }
    }
}
