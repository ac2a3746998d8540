//! Promise 4: whatever the cheat does, reporting it leaves nobody out of pocket.

use alloy::sol_types::SolValue;
use alloy_primitives::{B256, U256, keccak256};
use blindrank_chain::abi::IBlindrank as abi;
use blindrank_chain::{Charter, SurveyInfo};
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, Process};
use blindrank_protocol::{
    ContractVersion, Dereliction, Evidence, Fault, Header, SignedHeader, State,
};
use serde_json::json;

use crate::fraud::cheated;
use crate::harness::{Lab, User, eventually, for_each_contract, until_pending};

const STAKE: u128 = ETHER / 2;

/// What the first worker has saved.
async fn saved_evidence(lab: &Lab) -> Evidence {
    let folder = lab.workers[0].home().join("evidence");
    eventually("the evidence is saved", async || {
        Evidence::from_json(&std::fs::read(folder.read_dir().ok()?.next()?.ok()?.path()).ok()?).ok()
    })
    .await
}

/// The cheat's own accusation, which it takes no further.
async fn open_idle_dispute(lab: &Lab, fault: &Dereliction) {
    let (cheat, salt) = (lab.devnet.account().await.unwrap(), B256::ZERO);
    let signed = fault.authorship.as_ref().unwrap();
    let message = abi::Message {
        survey: fault.batch.header.survey,
        round: signed.round,
        total: signed.total,
        part: signed.part,
        root: signed.root,
        count: signed.count,
    };
    let accusation = abi::Accusation {
        batch: (&fault.batch).into(),
        index: fault.index,
        path: fault.path.clone(),
        record: fault.record.clone(),
        equation: fault.equation,
        authorship: abi::Authorship {
            message,
            signature: signed.signature.0.into(),
            index: signed.index,
            path: signed.path.clone(),
        },
    };
    let subject = keccak256((accusation.batch.header.clone(), fault.index).abi_encode_params());
    let commitment = keccak256((subject, cheat.identity().address(), salt).abi_encode());
    cheat.send(&abi::claimCall { commitment }, 0).await.unwrap();
    cheat.send(&abi::accuseCall { accusation, salt, operations: U256::ZERO }, STAKE).await.unwrap();
}

/// All that an account has, with the contract or outside it.
pub(crate) async fn worth(user: &User) -> U256 {
    let money = user.sender.contract().balances(user.sender.identity().address()).await.unwrap();
    money.ether + money.credit
}

pub(crate) fn watch(user: &User) -> Process {
    user.spawn(&format!("watch --out {}", user.home.display()))
}

async fn an_idle_dispute_by_the_cheat_costs_a_watcher_nothing(version: ContractVersion) {
    let lab = Lab::on(Lab::devnet_of(version).await, Suite::Paillier, 2, |_, _| {}).await;
    let ((info, _), watcher) = tokio::join!(cheated(&lab), lab.user());
    let Fault::Dereliction(fault) = saved_evidence(&lab).await.fault else { panic!() };
    open_idle_dispute(&lab, &fault).await;

    let before = worth(&watcher).await;
    let mut watching = watch(&watcher);
    // Version 1 repays nothing, and the reward is the cheat's.
    let is_repaid = version == ContractVersion::V2;
    watching
        .announces(if is_repaid { "lost 10 ETH" } else { "cost more than it can bring back" })
        .await
        .unwrap();
    assert_eq!(lab.state(&info).await.view.seats[1].slashed, is_repaid);
    assert!(worth(&watcher).await >= before);
}
for_each_contract!(an_idle_dispute_by_the_cheat_costs_a_watcher_nothing);

/// Evidence of a second header for the step that the cheat is accused in.
fn equivocation(lab: &Lab, info: &SurveyInfo, mut evidence: Evidence) -> Evidence {
    let first = *evidence.accused();
    let cheat = lab.workers[1].sender().identity();
    let second =
        SignedHeader::new(Header { count: 0, ..first.header }, info.survey.domain(), cheat);
    evidence.fault = Fault::Equivocation { headers: Box::new([first, second]) };
    evidence
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_that_reports_itself_midway_leaves_its_accuser_whole() {
    let mut lab = Lab::new(Suite::Paillier, 2).await;
    let ((info, _), watcher) = tokio::join!(cheated(&lab), lab.user());
    let (cheat, confession) = (
        lab.devnet.account().await.unwrap(),
        equivocation(&lab, &info, saved_evidence(&lab).await),
    );
    let before = worth(&watcher).await;
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let anvil = lab.devnet.anvil();
    let watching = watch(&watcher);
    until_pending(&lab.devnet).await;
    anvil.call("evm_mine", json!([])).await.unwrap();
    until_pending(&lab.devnet).await;
    drop(watching);
    anvil.call("evm_mine", json!([])).await.unwrap();
    anvil.call("evm_setAutomine", json!([true])).await.unwrap();
    assert!(worth(&watcher).await < before - U256::from(STAKE), "it has staked, and paid for gas");

    blindrank_watcher::submit(&cheat, &info, &confession, &|_, _| {}).await.unwrap();
    watch(&watcher).announces("lost 10 ETH").await.unwrap();
    assert!(worth(&watcher).await >= before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_watcher_spends_nothing_on_a_trifling_bond_unless_its_committee_is_named() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let mut charter = Charter::new(Vec::new(), Suite::ElGamal);
    charter.bond = 100;
    lab.committee = lab.devnet.committee(&lab.workers, charter, None).await.unwrap();
    let ((info, _), watcher) = tokio::join!(cheated(&lab), lab.user());
    let before = worth(&watcher).await;
    watch(&watcher).announces("cost more than it can bring back").await.unwrap();
    assert_eq!(
        (worth(&watcher).await, lab.state(&info).await.view.state),
        (before, State::Running)
    );

    let named = format!("watch --committees {} --out {}", lab.committee, watcher.home.display());
    watcher.spawn(&named).announces("lost 0.0000000000000001 ETH").await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_that_cannot_report_halts_and_leaves_the_evidence_for_anyone() {
    let lab =
        Lab::on(Lab::devnet_of(ContractVersion::V1).await, Suite::ElGamal, 2, |_, _| {}).await;
    let ((info, _), reporter) = tokio::join!(cheated(&lab), lab.user());
    // Enough for gas, but this version takes a dispute's stake only in ether.
    lab.devnet.anvil().fund(info.survey.workers()[0], ETHER / 25).await.unwrap();
    let halted = lab.until(&info, "it halts", |state| state.view.state == State::Void).await;
    assert_eq!((halted.halts[0].seat, halted.halts[0].blamed, halted.slashes.len()), (0, 1, 0));
    lab.metric(0, &format!("blindrank_survey_unreported{{survey=\"{}\"}} 1", info.survey.id()))
        .await;

    let file = lab.workers[0].home().join("evidence").join(saved_evidence(&lab).await.file_name());
    let report = reporter.run(&format!("fraud submit {} --json", file.display())).await.ok();
    assert_eq!(report["slashed"][0]["address"], json!(info.survey.workers()[1]));
}
