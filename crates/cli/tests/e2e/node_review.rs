//! Honest nodes that fail at the worst moment.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use alloy::sol_types::SolCall;
use alloy_primitives::{Address, U160};
use axum::http::StatusCode;
use blindrank_chain::abi::v2::IBlindrankV2;
use blindrank_chain::{Contract, Discovery, Feed, Node, NodeSettings, SurveyInfo};
use blindrank_crypto::Suite;
use blindrank_devnet::{Devnet, ETHER};
use blindrank_protocol::{B256, ContractVersion, Header, Mode, SignedHeader};
use serde_json::{Value, json};

use crate::harness::{
    Failure, Fault, Habits, Lab, Provider, Pruning, Relay, User, eventually, for_each, mine,
    until_pending,
};
use crate::payments::{STAKE, stake_of, staker};

const GWEI: u64 = 1_000_000_000;
/// For what takes a few seconds, or else for ever.
const PATIENCE: Duration = Duration::from_secs(30);

async fn soon<T>(what: &str, work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("never: {what}"))
}

async fn connect(devnet: &Devnet, urls: &[&str]) -> Contract {
    let mut settings = NodeSettings::new(urls[0]);
    settings.fallback_urls = urls[1..].iter().map(ToString::to_string).collect();
    let node = Node::connect(&settings).await.unwrap();
    Contract::connect(node, devnet.contract().address()).await.unwrap()
}

async fn height(devnet: &Devnet) -> u64 {
    devnet.anvil().node().latest().await.unwrap().number
}

fn failing(strikes: fn(&Value) -> bool, reply: Failure) -> Habits {
    Habits { fault: Some(Fault { strikes, forwards: false, reply }), ..Habits::default() }
}

/// Closes the inputs, and demands the first step of worker 0, which has no time left to wait for it.
async fn demand_of_the_first(lab: &Lab, info: &SurveyInfo) {
    lab.close(info).await;
    blindrank_watcher::demand(lab.devnet.organiser(), info.survey.id(), 0, &[]).await.unwrap();
    lab.devnet.anvil().jump(info.survey.rules().response_window / 2).await.unwrap();
}

async fn expect_an_answer(lab: &Lab, info: &SurveyInfo) {
    let answered = lab.until(info, "it is answered", |state| state.view.demand_on(0).is_none());
    assert!(soon("the demand is answered", answered).await.slashes.is_empty());
}

/// Worker 1 posts a header for this step that belongs to no batch.
async fn post_a_stray_header(lab: &Lab, info: &SurveyInfo, step: u32) {
    let (survey, cheat, zero) = (info.survey.id(), lab.workers[1].sender(), B256::ZERO);
    let header =
        Header { survey, step, kind: 0, seat: 1, root: zero, count: 0, body: zero, previous: zero };
    let signed = SignedHeader::new(header, info.survey.domain(), cheat.identity());
    cheat.commit(&[signed]).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_that_starts_while_its_node_catches_up_still_defends_its_bond() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let behind = Habits { stalled_at: Some(height(&lab.devnet).await), ..Habits::default() };
    let provider = Provider::new(&lab.devnet, behind, 0).await;
    let info = lab.open(|_| {}).await;
    lab.contribute(&info, &[1]).await;

    lab.workers[1].kill();
    lab.workers[0].set("RPC_URL", &provider.url);
    lab.workers[0].start().await.unwrap();
    eventually("it has looked", async || (provider.books().requests > 30).then_some(())).await;
    provider.books().habits = Habits::default();

    demand_of_the_first(&lab, &info).await;
    expect_an_answer(&lab, &info).await;
}

/// Workers and watchers never look again at a survey whose error is a lasting one.
#[tokio::test(flavor = "multi_thread")]
async fn a_listed_survey_is_not_called_unknown_by_a_node_that_is_behind() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let behind = Habits { stalled_at: Some(height(&lab.devnet).await), ..Habits::default() };
    let spare = Provider::new(&lab.devnet, behind, 0).await;
    let first = Relay::to(&[lab.devnet.anvil().url()]).await;
    let contract = connect(&lab.devnet, &[&first.url, &spare.url]).await;
    lab.open(|_| {}).await;
    let listed = Discovery::new(&contract, None).poll().await.unwrap();

    first.controls.down.store(true, SeqCst);
    let error = contract.survey(listed[0]).await.unwrap_err();
    assert!(error.is_transient(), "{error}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_leaves_a_node_that_refuses_every_request() {
    let devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, Habits::default(), 0).await;
    let urls = [&provider.url, devnet.anvil().url()].join(",");
    let mut lab =
        Lab::on(devnet, Suite::ElGamal, 2, |_, worker| worker.set("RPC_URL", &urls)).await;
    let info = lab.open(|_| {}).await;
    lab.workers[1].kill();

    provider.books().habits = failing(|_| true, Failure::Words("API key is disabled"));
    demand_of_the_first(&lab, &info).await;
    expect_an_answer(&lab, &info).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rate_limit_is_waited_out_also_when_the_spare_node_is_down() {
    let devnet = Lab::devnet().await;
    let limiting = Habits { limits_one_in: Some(3), ..Habits::default() };
    let provider = Provider::new(&devnet, limiting, 0).await;
    let spare = Relay::to(&[devnet.anvil().url()]).await;
    spare.controls.down.store(true, SeqCst);
    let mut user = User::new(&devnet).await;
    user.set("RPC_URL", format!("{},{}", provider.url, spare.url));
    user.run("account show").await.ok();
    assert!(provider.books().limited > 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_may_refuse_a_call_with_no_recipient_by_an_http_error() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let info = lab.open(|_| {}).await;
    let is_a_creation =
        |call: &Value| call["method"] == "eth_call" && call["params"][0]["to"].is_null();
    let habits = failing(is_a_creation, Failure::Status(StatusCode::FORBIDDEN));
    let provider = Provider::new(&lab.devnet, habits, 0).await;
    lab.workers[1].kill();
    lab.workers[0].set("RPC_URL", &provider.url);
    lab.workers[0].start().await.unwrap();
    demand_of_the_first(&lab, &info).await;
    expect_an_answer(&lab, &info).await;
}

/// The organiser decides how long the roster is, and so how long it takes to read at one block.
#[tokio::test(flavor = "multi_thread")]
async fn a_demand_is_answered_though_the_roster_takes_longer_to_read_than_state_is_kept() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let info = lab.open(|terms| terms.restricted = true).await;
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    let crowd: Vec<Address> = (1..=6000).map(|at| U160::from(at).into()).collect();
    lab.devnet.organiser().allow(info.survey.id(), &crowd).await.unwrap();
    demand_of_the_first(&lab, &info).await;
    lab.devnet.anvil().call("anvil_mine", json!([9])).await.unwrap();

    let habits = Habits {
        pruning: Some(Pruning::Silent { keeps: 5 }),
        keeps_state: Some(2),
        latency: Duration::from_millis(200),
        ..Habits::default()
    };
    let provider = Provider::new(&lab.devnet, habits, 0).await;
    lab.workers[0].set("RPC_URL", &provider.url);
    lab.workers[0].start().await.unwrap();
    lab.devnet.anvil_mut().mine_every(1).await.unwrap();
    let answered = async || {
        let call = blindrank_chain::abi::IBlindrank::surveyOfCall { survey: info.survey.id() };
        let stored = lab.devnet.contract().read(call).await.unwrap();
        (stored.seats[0].demandDue == 0).then_some(())
    };
    soon("the demand is answered", eventually("it is answered", answered)).await;
}

/// A posted header may be the only evidence of an equivocation, and only its log has the signature.
#[tokio::test(flavor = "multi_thread")]
async fn a_posted_header_is_still_seen_after_one_request_for_logs_has_failed() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let info = lab.open(|_| {}).await;
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    let provider = Provider::new(&lab.devnet, Habits::default(), 0).await;
    let mut feed = Feed::new(&connect(&lab.devnet, &[&provider.url]).await, &info);
    feed.refresh().await.unwrap();

    let outage = Failure::Status(StatusCode::BAD_GATEWAY);
    provider.books().habits = failing(|call| call["method"] == "eth_getLogs", outage);
    post_a_stray_header(&lab, &info, 0).await;
    let _ = feed.refresh().await;
    provider.books().habits = Habits::default();
    let seen = feed.until(|state| state.view.committed.contains_key(&(0, 1)));
    soon("the header is read", seen).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_equivocation_whose_log_is_out_of_reach_is_not_called_valid() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let (info, mut user) =
        tokio::join!(lab.open(|terms| terms.spec.mode = Mode::NonInteractive), lab.user());
    lab.contribute(&info, &[4]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "4").await;
    user.run(&format!("audit {} --export transcript", info.survey.id())).await.ok();
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    let view = lab.state(&info).await.view;
    post_a_stray_header(&lab, &info, (1..).find(|step| !view.has_posted(*step, 1)).unwrap()).await;
    lab.devnet.anvil().call("anvil_mine", json!([200])).await.unwrap();
    let audit = "audit --archive transcript --json";
    assert_eq!(user.run(audit).await.exited(3)["faults"][0]["fault"], "equivocation");

    let provider = Provider::new(&lab.devnet, Habits::default(), 0).await;
    user.set("RPC_URL", &provider.url);
    for habits in [
        Habits { log_range: Some(10), ..Habits::default() },
        Habits { pruning: Some(Pruning::Silent { keeps: 5 }), ..Habits::default() },
    ] {
        provider.books().habits = habits;
        let ran = user.run(audit).await;
        assert!(
            ran.code == 3 || (ran.code == 1 && ran.stderr.contains("missing history")),
            "{ran:?}"
        );
    }
}

/// Strangers can fill a block with more of the contract's logs than a node gives at once.
#[tokio::test(flavor = "multi_thread")]
async fn a_node_that_refuses_all_of_the_contracts_logs_is_asked_for_the_surveys() {
    // Version 2 would fall back on its storage.
    let lab =
        Lab::on(Lab::devnet_of(ContractVersion::V1).await, Suite::ElGamal, 2, |_, _| {}).await;
    let unfiltered =
        |call: &Value| call["method"] == "eth_getLogs" && call["params"][0]["topics"] == json!([]);
    let habits = failing(unfiltered, Failure::Words("query returned more than 10000 results"));
    let provider = Provider::new(&lab.devnet, habits, 0).await;
    let info = lab.open(|terms| terms.restricted = true).await;
    let mut feed = Feed::new(&connect(&lab.devnet, &[&provider.url]).await, &info);
    feed.refresh().await.unwrap();
    lab.devnet.organiser().allow(info.survey.id(), &[Address::repeat_byte(1)]).await.unwrap();
    assert_eq!(feed.refresh().await.unwrap().view.roster.allowed.len(), 1);
}

/// While Anvil mines a block, a call in the one before can see it. So can nodes on two sides of a fork.
#[tokio::test(flavor = "multi_thread")]
async fn a_count_from_a_later_block_hides_no_event() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let info = lab.open(|terms| terms.restricted = true).await;
    let stalled_at = Some(height(&lab.devnet).await);
    lab.devnet.organiser().allow(info.survey.id(), &[Address::repeat_byte(1)]).await.unwrap();
    let runs_ahead = Some(IBlindrankV2::loggedOfCall::SELECTOR);
    let habits = Habits { stalled_at, runs_ahead, ..Habits::default() };
    let provider = Provider::new(&lab.devnet, habits, 0).await;
    let mut feed = Feed::new(&connect(&lab.devnet, &[&provider.url]).await, &info);
    assert!(feed.refresh().await.unwrap().view.roster.allowed.is_empty());
    provider.books().habits = Habits::default();
    assert_eq!(feed.refresh().await.unwrap().view.roster.allowed.len(), 1);
}

/// A gateway passes the transaction on and then fails, and the spare node will not take it.
async fn a_payment_that_a_failing_gateway_passed_on_is_not_made_again(reply: Failure) {
    let mut devnet = Lab::devnet().await;
    let strikes = |call: &Value| call["method"] == "eth_sendRawTransaction";
    let fault = Some(Fault { strikes, forwards: true, reply });
    let gateway = Provider::new(&devnet, Habits { fault, ..Habits::default() }, 0).await;
    let spare = Provider::new(&devnet, Habits { fee_cap: Some(1), ..Habits::default() }, 0).await;
    let mut user = staker(&devnet, &gateway).await;
    user.set("RPC_URL", format!("{},{}", gateway.url, spare.url));
    devnet.anvil_mut().mine_every(1).await.unwrap();

    if user.run(STAKE).await.code != 0 {
        gateway.books().habits = Habits::default();
        user.run(STAKE).await.ok();
    }
    assert_eq!(stake_of(&user).await, 10 * ETHER);
}
for_each!(a_payment_that_a_failing_gateway_passed_on_is_not_made_again:
    retry_after = Failure::GatewayTimeout,
    unknown_words = Failure::Words("context deadline exceeded"));

#[tokio::test(flavor = "multi_thread")]
async fn a_payment_whose_receipt_is_pruned_is_named_as_mined() {
    let mut devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, Habits { swallows: true, ..Habits::default() }, 0).await;
    let user = staker(&devnet, &provider).await;
    devnet.anvil_mut().mine_every(0).await.unwrap();
    let doomed = user.spawn(STAKE);
    until_pending(&devnet).await;
    drop(doomed);
    devnet.anvil().call("anvil_mine", json!([100])).await.unwrap();

    provider.books().habits =
        Habits { pruning: Some(Pruning::Silent { keeps: 5 }), ..Habits::default() };
    let blocks = async { mine(&devnet, Duration::from_millis(200), GWEI).await };
    let again = soon("the command ends", user.run(STAKE));
    let ran = tokio::select! { ran = again => ran, () = blocks => unreachable!() };
    ran.fails_with("missing history");
    ran.fails_with("was mined");
    assert_eq!(stake_of(&user).await, 10 * ETHER);
}
