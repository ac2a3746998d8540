//! A committee of real workers on a real chain.

use std::sync::Arc;

use blindrank_chain::{
    Charter, Contract, Node, NodeSettings, Quorum, SurveyInfo, SurveyState, Terms,
};
use blindrank_client::api::SurveyProgress;
use blindrank_client::{Event, participate};
use blindrank_crypto::Suite;
use blindrank_devnet::{Devnet, ETHER, LocalWorker};
use blindrank_protocol::{B256, ContractVersion, Contributor, Identity, Spec, State};
use serde_json::json;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;

use super::{Database, User, binary, eventually, root, tool};

pub(crate) struct Lab {
    pub(crate) workers: Vec<LocalWorker>,
    pub(crate) committee: B256,
    /// The contributors that run in this process.
    crowds: std::sync::Mutex<JoinSet<()>>,
    pub(crate) devnet: Devnet,
}

impl Lab {
    pub(crate) async fn devnet() -> Devnet {
        Devnet::start(&tool("anvil"), binary())
            .await
            .unwrap()
            .with_keystores(super::keystore::cheap)
    }

    /// With the contract of this release.
    pub(crate) async fn devnet_of(version: ContractVersion) -> Devnet {
        let devnet = Lab::devnet().await;
        if version != ContractVersion::V1 {
            return devnet;
        }
        let code = std::fs::read_to_string(root().join("contracts/released/v1.bin")).unwrap();
        let anvil = devnet.anvil();
        let from = anvil.call("eth_accounts", json!([])).await.unwrap()[0].clone();
        let creation =
            json!([{ "from": from, "data": format!("0x{}", code.trim()), "gas": "0xf00000" }]);
        let hash = anvil.call("eth_sendTransaction", creation).await.unwrap();
        let address = eventually("it is deployed", async || {
            let receipt = anvil.call("eth_getTransactionReceipt", json!([hash])).await.unwrap();
            receipt["contractAddress"].as_str()?.parse().ok()
        });
        let contract = Contract::connect(anvil.node().clone(), address.await).await.unwrap();
        assert_eq!(contract.version(), version);
        devnet.with_contract(contract)
    }

    /// A chain that calls itself Ethereum, so that nothing takes it for a local one.
    pub(crate) async fn mainnet() -> Devnet {
        let devnet = Lab::devnet().await;
        devnet.anvil().call("anvil_setChainId", json!([1])).await.unwrap();
        let mut settings = NodeSettings::new(devnet.anvil().url());
        (settings.confirmations, settings.poll_interval) =
            (Some(0), Some(std::time::Duration::from_millis(50)));
        let node = Node::connect(&settings).await.unwrap();
        let (contract, _) = Contract::deploy(node, devnet.organiser().identity()).await.unwrap();
        devnet.with_contract(contract)
    }

    pub(crate) async fn on(
        devnet: Devnet,
        suite: Suite,
        count: usize,
        configure: impl Fn(usize, &mut LocalWorker),
    ) -> Lab {
        let workers = devnet.workers(count, configure).await.unwrap();
        let committee =
            devnet.committee(&workers, Charter::new(Vec::new(), suite), None).await.unwrap();
        Lab { workers, committee, crowds: Default::default(), devnet }
    }

    pub(crate) async fn new(suite: Suite, count: usize) -> Lab {
        Lab::on(Lab::devnet().await, suite, count, |_, _| {}).await
    }

    /// Any `threshold` of them can decrypt, and the forfeit is one ether.
    pub(crate) async fn quorum(
        devnet: Devnet,
        suite: Suite,
        (threshold, count): (u8, usize),
        configure: impl Fn(usize, &mut LocalWorker),
    ) -> Lab {
        let workers = devnet.workers(count, configure).await.unwrap();
        let mut charter = Charter::new(Vec::new(), suite);
        charter.quorum = Some(Quorum { threshold, forfeit: ETHER });
        let committee = devnet.committee(&workers, charter, None).await.unwrap();
        Lab { workers, committee, crowds: Default::default(), devnet }
    }

    /// Three workers, each with a database of its own.
    pub(crate) async fn with(database: Database, suite: Suite) -> Lab {
        let devnet = Lab::devnet().await;
        let urls = futures_util::future::join_all(
            [(); 3].map(|()| database.create(devnet.folder(), None)),
        )
        .await;
        Lab::on(devnet, suite, 3, |seat, worker| worker.set("DATABASE_URL", &urls[seat])).await
    }

    pub(crate) async fn user(&self) -> User {
        User::new(&self.devnet).await
    }

    /// A survey for the median of values in 0..100, not yet accepted.
    pub(crate) async fn propose(&self, alter: impl FnOnce(&mut Terms)) -> SurveyInfo {
        let mut terms = Terms::new(self.committee, Spec::new("0..100".parse().unwrap(), 0));
        terms.min_values = 1;
        alter(&mut terms);
        let (id, _) = self.devnet.organiser().open(&terms).await.unwrap();
        self.devnet.contract().survey(id).await.unwrap()
    }

    /// The same, running.
    pub(crate) async fn open(&self, alter: impl FnOnce(&mut Terms)) -> SurveyInfo {
        let info = self.propose(alter).await;
        self.until(&info, "it runs", |state| state.view.state == State::Running).await;
        info
    }

    pub(crate) async fn state(&self, info: &SurveyInfo) -> SurveyState {
        eventually("the chain can be read", async || {
            self.devnet.contract().state_of(info).await.ok()
        })
        .await
    }

    pub(crate) async fn until(
        &self,
        info: &SurveyInfo,
        what: &str,
        reached: impl Fn(&SurveyState) -> bool,
    ) -> SurveyState {
        eventually(what, async || Some(self.state(info).await).filter(&reached)).await
    }

    pub(crate) async fn progress(
        &self,
        info: &SurveyInfo,
        seat: usize,
        reached: impl Fn(&SurveyProgress) -> bool,
    ) -> SurveyProgress {
        let worker = self.devnet.network().worker(self.workers[seat].url());
        eventually("a worker has got far enough", async || {
            worker.progress(info.survey.id()).await.ok().filter(&reached)
        })
        .await
    }

    pub(crate) fn contributor(info: &SurveyInfo, values: &[u64]) -> Arc<Contributor> {
        Contributor::new(
            info.survey.clone(),
            Identity::random(&mut rand::rng()),
            &rand::random(),
            values.to_vec(),
        )
        .unwrap()
        .into()
    }

    /// Adds one contributor for each value, and returns once their inputs are in. They stay to vote.
    pub(crate) async fn contribute(&self, info: &SurveyInfo, values: &[u64]) {
        let contributors: Vec<_> =
            values.iter().map(|value| Lab::contributor(info, &[*value])).collect();
        if info.deposit > 0 {
            self.devnet
                .deposit_for(info, &contributors.iter().map(|c| c.identity()).collect::<Vec<_>>())
                .await
                .unwrap();
        }
        self.join(info, contributors).await;
    }

    pub(crate) async fn join(&self, info: &SurveyInfo, contributors: Vec<Arc<Contributor>>) {
        let (contract, network, done) = (
            self.devnet.contract().clone(),
            self.devnet.network().clone(),
            Arc::new(Semaphore::new(0)),
        );
        let seated = self.state(info).await.view.current_attempt(&info.survey).seated.len();
        let (info, finished) = (info.clone(), done.clone());
        self.crowds.lock().unwrap().spawn(async move {
            let note = |event| {
                finished.add_permits(usize::from(matches!(event, Event::InputsDone { .. })))
            };
            participate(&contract, &network, &info, contributors, &note).await;
        });
        eventually("the inputs are in", async || {
            (done.available_permits() >= seated).then_some(())
        })
        .await;
    }

    /// Waits until a worker's metrics have this line.
    pub(crate) async fn metric(&self, seat: usize, line: &str) {
        let url = format!("{}/metrics", self.workers[seat].url());
        eventually(line, async || {
            let metrics = super::http().get(&url).send().await.ok()?.text().await.ok()?;
            metrics.lines().any(|shown| shown == line).then_some(())
        })
        .await
    }

    pub(crate) async fn close(&self, info: &SurveyInfo) {
        self.devnet.organiser().close(info.survey.id()).await.unwrap();
    }

    /// Waits for the survey to end, and asserts that it has this median, with nobody slashed or absent.
    pub(crate) async fn expect_median(&self, info: &SurveyInfo, median: &str) -> SurveyState {
        let state =
            self.until(info, "the survey ends", |state| state.view.state != State::Running).await;
        let outcome = state
            .view
            .outcome
            .as_ref()
            .unwrap_or_else(|| panic!("no result: {:?} {:?}", state.void_reason, state.halts));
        assert_eq!(
            (&outcome.values[0][..], outcome.absentees.len(), state.slashes.len()),
            (median, 0, 0)
        );
        state
    }

    /// Moves past the audit window, and waits for somebody to settle.
    pub(crate) async fn settle(&self, info: &SurveyInfo) -> SurveyState {
        self.devnet.anvil().jump(u64::from(info.committee.charter.audit_window) + 1).await.unwrap();
        self.until(info, "it is settled", |state| state.view.settled).await
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        for (seat, worker) in
            self.workers.iter_mut().enumerate().filter(|_| std::thread::panicking())
        {
            let log = worker.process().map(|process| process.output()).unwrap_or_default();
            log.lines()
                .rev()
                .take(3)
                .for_each(|line| eprintln!("worker {seat}, latest first: {line}"));
        }
    }
}
