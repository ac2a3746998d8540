//! Nodes and chains that misbehave.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use alloy_primitives::U256;
use blindrank_chain::{Contract, Feed, Node, NodeSettings, Sender};
use blindrank_crypto::Suite;
use blindrank_devnet::{Devnet, ETHER};
use blindrank_protocol::{ContractVersion, Mode, State};
use serde_json::json;

use crate::harness::{Lab, Relay, eventually, for_each_contract, http, until_pending};

async fn connect(devnet: &Devnet, url: &str, confirmations: u64) -> Contract {
    let mut settings = NodeSettings::new(url);
    settings.confirmations = Some(confirmations);
    Contract::connect(Node::connect(&settings).await.unwrap(), devnet.contract().address())
        .await
        .unwrap()
}

async fn workers_ride_out_an_outage_capped_logs_and_lost_answers(version: ContractVersion) {
    let devnet = Lab::devnet_of(version).await;
    let provider = Relay::to(&[devnet.anvil().url()]).await;
    provider.controls.loses_answers.store(true, SeqCst);
    let lab =
        Lab::on(devnet, Suite::ElGamal, 2, |_, worker| worker.set("RPC_URL", &provider.url)).await;
    let info = lab.open(|terms| terms.deposit = 1).await;
    lab.contribute(&info, &[1, 2, 3]).await;

    provider.controls.down.store(true, SeqCst);
    let health = async || {
        http().get(format!("{}/healthz", lab.workers[0].url())).send().await.unwrap().status()
    };
    eventually("the worker notices", async || (health().await == 503).then_some(())).await;
    lab.close(&info).await;
    lab.devnet.anvil().call("anvil_mine", json!([40])).await.unwrap();
    provider.controls.down.store(false, SeqCst);
    lab.expect_median(&info, "2").await;
    // The second version's counters show that there is nothing to look for.
    assert!(provider.controls.refused_ranges.load(SeqCst) > 0 || version > ContractVersion::V1);
    eventually("it is healthy again", async || (health().await == 200).then_some(())).await;
}
for_each_contract!(workers_ride_out_an_outage_capped_logs_and_lost_answers);

#[tokio::test(flavor = "multi_thread")]
async fn a_stuck_dropped_or_orphaned_transaction_is_paid_exactly_once() {
    let mut devnet = Lab::devnet().await;
    devnet.anvil_mut().mine_every(0).await.unwrap();
    let (anvil, sender) = (devnet.anvil(), devnet.account().await.unwrap());
    let stake =
        async || devnet.contract().balances(sender.identity().address()).await.unwrap().stake;
    let mine_at = async |fee: u64| {
        loop {
            anvil.call("anvil_setNextBlockBaseFeePerGas", json!([U256::from(fee)])).await.unwrap();
            anvil.call("evm_mine", json!([])).await.unwrap();
            tokio::time::sleep(Duration::from_millis(300)).await;
        }
    };
    // The base fee leaps to far above what was offered.
    let spike = async {
        until_pending(&devnet).await;
        mine_at(500_000_000_000).await
    };
    tokio::select! { sent = sender.stake(1) => assert!(sent.map(|sent| sent.cost / u128::from(sent.gas)).unwrap() >= 500_000_000_000), () = spike => {} }
    assert_eq!(stake().await, 1);

    let forgetful = async {
        until_pending(&devnet).await;
        anvil.call("anvil_dropAllTransactions", json!([])).await.unwrap();
        mine_at(1_000_000_000).await
    };
    tokio::select! { sent = sender.stake(10) => drop(sent.unwrap()), () = forgetful => {} }
    assert_eq!(stake().await, 11);

    // A process dies with a transaction pending, and its successor sends the next.
    tokio::select! { _ = sender.stake(100) => unreachable!(), () = until_pending(&devnet) => {} }
    let successor = Sender::new(devnet.contract().clone(), sender.identity().clone());
    tokio::select! { sent = successor.stake(1000) => drop(sent.unwrap()), () = mine_at(1_000_000_000) => {} }
    assert_eq!(stake().await, 1111);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reorg_is_noticed_and_shallow_blocks_are_not_believed() {
    let mut lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, |seat, worker| {
        worker.set("CONFIRMATIONS", 2 * seat)
    })
    .await;
    let info = lab.open(|terms| terms.deposit = ETHER).await;
    lab.contribute(&info, &[1, 2, 3]).await;
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let (anvil, id) = (lab.devnet.anvil(), info.survey.id());
    let mut eager = Feed::new(lab.devnet.contract(), &info);
    let mut careful = Feed::new(&connect(&lab.devnet, anvil.url(), 2).await, &info);
    let deposits = async |feed: &mut Feed| feed.refresh().await.unwrap().view.roster.deposits.len();

    // Worker 0 takes an input on the strength of a deposit that the chain then forgets.
    let orphan = Lab::contributor(&info, &[100]);
    lab.devnet.deposit_for(&info, &[orphan.identity()]).await.unwrap();
    assert_eq!((deposits(&mut eager).await, deposits(&mut careful).await), (4, 3));
    let (worker, input) =
        (lab.devnet.network().worker(lab.workers[0].url()), orphan.input(0).unwrap().to_bytes());
    eventually("it is taken", async || worker.submit(id, input.clone().into()).await.ok()).await;
    anvil.call("anvil_reorg", json!([1, []])).await.unwrap();
    anvil.call("anvil_dropAllTransactions", json!([])).await.unwrap();
    assert_eq!((deposits(&mut eager).await, deposits(&mut careful).await), (3, 3));

    lab.devnet.anvil_mut().mine_every(1).await.unwrap();
    lab.close(&info).await;
    assert_eq!(lab.expect_median(&info, "2").await.view.outcome.unwrap().count, 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_survey_runs_on_twelve_second_blocks() {
    let mut lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, |_, worker| {
        worker.set("POLL_INTERVAL", "2s")
    })
    .await;
    lab.devnet.anvil_mut().mine_every(12).await.unwrap();
    let info = lab.open(|terms| terms.spec.mode = Mode::NonInteractive).await;
    lab.contribute(&info, &[1, 2, 3]).await;
    lab.close(&info).await;
    assert_eq!(lab.expect_median(&info, "2").await.view.state, State::Proposed);
}
