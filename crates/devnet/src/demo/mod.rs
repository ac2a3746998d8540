//! One whole survey on a local network.

mod crowd;
mod ending;
mod guest;
mod plan;
mod unreported;

use std::ops::Add;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use blindrank_chain::{Feed, SurveyInfo};
use blindrank_client::{Report, ether};
use blindrank_protocol::{Attempt, State};
use blindrank_watcher::{Notice, Scope};
use serde::Serialize;
use tokio::task::JoinSet;

use self::crowd::Crowd;
pub use self::plan::Plan;
pub use self::unreported::Unreported;
use crate::cheats::{Cheat, Impostor, accomplice_of, forged_input, plant_input};
use crate::network::{Devnet, ETHER};
use crate::process::processor_time;
use crate::worker::LocalWorker;

const ACCEPTANCE: Duration = Duration::from_secs(60);

type Say<'a> = &'a (dyn Fn(String) + Sync);

/// What a run cost. What the system cannot tell is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Measurements {
    /// From starting Anvil to the last withdrawal.
    pub seconds: f64,
    /// Processor time of the contributors, the watcher and the workers, from the first input to the survey's end.
    pub processor_seconds: Option<f64>,
    /// The part of that which the busiest worker took.
    pub worker_processor_seconds: Option<f64>,
    /// The most memory that any worker had.
    pub worker_memory_bytes: Option<u64>,
    /// The bytes of all contributors' messages to one worker.
    pub bytes_to_a_worker: u64,
    /// How many messages were asked of a contributor, its input included.
    pub rounds_asked: u32,
}

/// A local network with a committee on it. Dropping it ends every process.
pub struct Demo {
    workers: Vec<LocalWorker>,
    impostor: Option<Impostor>,
    cheat: Option<Cheat>,
    servers: JoinSet<std::io::Result<()>>,
    devnet: std::sync::Arc<Devnet>,
}

impl Demo {
    /// Runs the plan, telling `say` how it goes. Returns the network, still up, and the survey as the chain has it.
    pub async fn run(
        plan: &Plan,
        anvil: &Path,
        binary: &Path,
        say: Say<'_>,
    ) -> Result<(Demo, Report, Measurements)> {
        Demo::run_announcing(plan, anvil, binary, say, |_, _| {}).await
    }

    /// The same, and gives `announce` the survey just before its contributors begin.
    pub async fn run_announcing(
        plan: &Plan,
        anvil: &Path,
        binary: &Path,
        say: Say<'_>,
        announce: impl FnOnce(&Demo, &SurveyInfo),
    ) -> Result<(Demo, Report, Measurements)> {
        let started = Instant::now();
        let (mut demo, info, crowd) = Demo::set_the_stage(plan, anvil, binary, say).await?;
        announce(&demo, &info);
        let devnet = demo.devnet.clone();
        let (watcher, verified, before) =
            (devnet.account().await?, AtomicBool::new(false), demo.processor_times());
        let notify = |_, notice| match notice {
            Notice::Verified(records) => {
                say(format!(
                    "The watcher has replayed the survey, with {records} proofs: its result holds"
                ));
                verified.store(true, Relaxed);
            }
            Notice::Found(evidence) => {
                let header = evidence.accused().header;
                say(format!(
                    "The watcher has found {} by worker {} in {}",
                    evidence.offence(),
                    header.seat,
                    Attempt::step_name(header.step)
                ));
            }
            Notice::Convicted(conviction) if !conviction.transactions.is_empty() => {
                let gas: u64 = conviction.transactions.iter().map(|sent| sent.gas).sum();
                say(format!(
                    "The contract has convicted; the watcher spent {gas} gas in {} transactions",
                    conviction.transactions.len()
                ));
            }
            _ => {}
        };
        let mut scope = Scope::default();
        (scope.committees, scope.max_values) = (vec![info.committee.id], u32::MAX);
        let run = async {
            demo.close_inputs(plan, &info, &crowd, say).await?;
            demo.see_through(&info, &verified, say).await
        };
        tokio::select! {
            ended = run => ended?,
            _ = async { tokio::join!(crowd.take_part(&devnet, &info, say), blindrank_watcher::watch(&watcher, devnet.network(), &scope, &notify)) } => {}
        }

        let spent: Vec<_> = (demo.processor_times().into_iter().zip(before))
            .map(|(after, before)| Some(after?.saturating_sub(before?)))
            .collect();
        let report = demo.pay_out(&info, &watcher, say).await?;
        let measurements = Measurements {
            seconds: started.elapsed().as_secs_f64(),
            processor_seconds: spent
                .iter()
                .flatten()
                .copied()
                .reduce(Add::add)
                .map(|all| all.as_secs_f64()),
            worker_processor_seconds: spent[1..].iter().flatten().max().map(Duration::as_secs_f64),
            worker_memory_bytes: demo
                .workers
                .iter_mut()
                .filter_map(|worker| worker.process()?.peak_memory())
                .max(),
            bytes_to_a_worker: crowd.bytes.load(Relaxed),
            rounds_asked: crowd.round.load(Relaxed) + 1,
        };
        Ok((demo, report, measurements))
    }

    /// The network.
    pub fn devnet(&self) -> &Devnet {
        &self.devnet
    }

    /// The workers, in seat order.
    pub fn workers(&self) -> &[LocalWorker] {
        &self.workers
    }

    /// A running survey, with its contributors' deposits paid and its cheat ready.
    async fn set_the_stage(
        plan: &Plan,
        anvil: &Path,
        binary: &Path,
        say: Say<'_>,
    ) -> Result<(Demo, SurveyInfo, Crowd)> {
        plan.check_cheat()?;
        let (demo, info) = Demo::open(plan, anvil, binary, say).await?;
        let crowd = Crowd::new(&info, plan)?;
        let paid = if info.deposit > 0 {
            demo.devnet.deposit_for(&info, &crowd.identities()).await?;
            format!(" have each paid a deposit of {}; they", ether(info.deposit))
        } else {
            String::new()
        };
        say(format!(
            "{} contributors{paid} now encrypt {} values",
            plan.datasets.len(),
            plan.values()
        ));
        demo.prepare_cheat(&info, say).await?;
        Ok((demo, info, crowd))
    }

    async fn close_inputs(
        &mut self,
        plan: &Plan,
        info: &SurveyInfo,
        crowd: &Crowd,
        say: Say<'_>,
    ) -> Result<()> {
        crowd.inputs_are_in(self.workers.len()).await;
        if plan.has_guest {
            self.await_guest(info, plan.values(), say).await?;
        }
        self.devnet.organiser().close(info.survey.id()).await?;
        say("Inputs are closed; the search begins".into());
        Ok(())
    }

    async fn open(
        plan: &Plan,
        anvil: &Path,
        binary: &Path,
        say: Say<'_>,
    ) -> Result<(Demo, SurveyInfo)> {
        let devnet = Devnet::start(anvil, binary).await?;
        say(format!(
            "Anvil is at {}, with the contract at {}",
            devnet.anvil().url(),
            devnet.contract().address()
        ));
        let workers =
            devnet.workers(plan.workers, |_, worker| worker.set("MAX_VALUES", u32::MAX)).await?;
        say(format!(
            "{} workers have staked and are running; making their {} key",
            workers.len(),
            plan.suite.name()
        ));
        let mut impostor = None;
        if let Some(cheat) = plan.cheat.filter(|cheat| cheat.needs_an_impostor()) {
            let seat = plan.workers - 1;
            impostor = Some(Impostor::install(cheat, &workers[seat], seat as u8, &devnet).await?);
        }
        let committee = devnet.committee(&workers, plan.charter(), plan.bits).await?;
        let (id, _) = devnet.organiser().open(&plan.terms(committee)).await?;
        let info = devnet.contract().survey(id).await?;
        let mut demo = Demo {
            workers,
            impostor,
            cheat: plan.cheat,
            servers: JoinSet::new(),
            devnet: devnet.into(),
        };
        let mut feed = Feed::new(demo.devnet.contract(), &info);
        let accepted = tokio::time::timeout(
            ACCEPTANCE,
            feed.until(|state| state.view.state == State::Running),
        )
        .await
        .is_ok();
        demo.check_processes()?;
        ensure!(accepted, "the workers did not accept the survey");
        say(format!(
            "Survey {id} is running: each worker has locked a bond of {}",
            ether(info.committee.charter.bond)
        ));
        Ok((demo, info))
    }

    async fn prepare_cheat(&self, info: &SurveyInfo, say: Say<'_>) -> Result<()> {
        let (seat, cheater) = (self.workers.len() - 1, &self.workers[self.workers.len() - 1]);
        let deed = match self.cheat {
            Some(Cheat::InvalidProof) => {
                let accomplice = accomplice_of(&info.survey, seat as u8);
                self.devnet.deposit_for(info, &[&accomplice]).await?;
                plant_input(cheater, &info.survey, &forged_input(&info.survey, &accomplice)?)
                    .await?;
                "vouch for an accomplice's invalid proof"
            }
            Some(Cheat::BadMask) => "sign a forged masking hop",
            Some(Cheat::BadShuffle) => "sign a shuffle in which one row has taken another's sign",
            Some(Cheat::BadShare) => "sign a wrong decryption share",
            Some(Cheat::Equivocate) => "sign two batches for one step",
            Some(Cheat::WrongLink) => "sign a valid decryption share of the wrong ciphertext",
            Some(Cheat::Withhold) => "sign a batch, post its header, and serve none of it",
            Some(Cheat::Dawdle) => "be a little late at every step",
            Some(Cheat::WorkerHalts) => "halt as soon as it has seen the answer",
            _ => return Ok(()),
        };
        say(format!("CHEAT: worker {seat} will {deed}; nobody else is told"));
        // Its honest daemon would get in the cheat's way, so its operator leaves it no gas money.
        self.devnet.anvil().fund(cheater.sender().identity().address(), 0).await
    }

    /// Of this process, and then of each worker.
    fn processor_times(&mut self) -> Vec<Option<Duration>> {
        let own =
            std::fs::read_to_string("/proc/self/stat").ok().and_then(|stat| processor_time(&stat));
        let workers = self.workers.iter_mut().map(|worker| worker.process()?.processor_time());
        [own].into_iter().chain(workers).collect()
    }

    /// Releases every deposit, and has the workers, the watcher and the organiser take what is theirs.
    async fn pay_out(
        &self,
        info: &SurveyInfo,
        watcher: &blindrank_chain::Sender,
        say: Say<'_>,
    ) -> Result<Report> {
        let (contract, id) = (self.devnet.contract(), info.survey.id());
        let depositors: Vec<_> =
            contract.state_of(info).await?.view.roster.deposits.keys().copied().collect();
        self.devnet.organiser().release(id, &depositors).await?;
        if self.cheat.is_some() {
            self.devnet
                .anvil()
                .fund(self.workers[self.workers.len() - 1].sender().identity().address(), ETHER)
                .await?;
        }
        let mut stakes = Vec::new();
        let workers = self
            .workers
            .iter()
            .enumerate()
            .map(|(seat, worker)| (format!("Worker {seat}"), worker.sender()));
        for (name, party) in workers.chain([
            ("The watcher".into(), watcher),
            ("The organiser".into(), self.devnet.organiser()),
        ]) {
            let balances = contract.balances(party.identity().address()).await?;
            stakes.push(balances.stake);
            if !balances.credit.is_zero() {
                party.withdraw().await?;
                say(format!("{name} has withdrawn {}", ether(balances.credit)));
            }
        }
        let progress = self.devnet.network().worker(self.workers[0].url()).progress(id).await.ok();
        Ok(Report::new(info, &contract.state_of(info).await?, &stakes, progress))
    }
}
