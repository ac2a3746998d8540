//! Nodes that keep only the newest logs.

use blindrank_chain::SurveyInfo;
use blindrank_crypto::Suite;
use blindrank_devnet::ETHER;
use blindrank_protocol::{ContractVersion, State};
use serde_json::json;

use crate::harness::{Habits, Lab, Provider, Pruning, User, for_each_contract};

const PRUNINGS: [Pruning; 2] = [Pruning::Silent { keeps: 5 }, Pruning::Told { keeps: 5 }];

async fn grow_old(lab: &Lab) {
    lab.devnet.anvil().call("anvil_mine", json!([20])).await.unwrap();
}

/// A survey on an allow-list, with deposits, that `user` has contributed to and then missed the votes of.
async fn deserted_by(lab: &Lab, user: &User) -> SurveyInfo {
    let info = lab
        .open(|terms| {
            (terms.deposit, terms.restricted, terms.round_window) = (ETHER, true, 1);
            terms.spec.range = "0..3".parse().unwrap();
        })
        .await;
    lab.devnet
        .organiser()
        .allow(info.survey.id(), &[user.sender.identity().address()])
        .await
        .unwrap();
    user.spawn(&format!("contribute {} --value 2", info.survey.id()))
        .announces("Waiting for the search")
        .await
        .unwrap();
    info
}

#[tokio::test(flavor = "multi_thread")]
async fn the_second_contract_needs_no_old_log() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let mut user = lab.user().await;
    let provider =
        Provider::new(&lab.devnet, Habits { pruning: Some(PRUNINGS[0]), ..Habits::default() }, 0)
            .await;
    let fined = deserted_by(&lab, &user).await;
    let halted = deserted_by(&lab, &user).await;
    lab.workers[1].sender().halt(halted.survey.id(), 0).await.unwrap();
    grow_old(&lab).await;
    lab.workers[0].set("RPC_URL", &provider.url);
    lab.workers[0].start().await.unwrap();
    lab.close(&fined).await;
    lab.until(&fined, "it has a result", |state| state.view.state == State::Proposed).await;
    lab.settle(&fined).await;
    lab.until(&fined, "the absentee is fined", |state| state.slashes.len() == 1).await;
    grow_old(&lab).await;

    let status = async |user: &User, info: &SurveyInfo| {
        let report = user.run(&format!("survey status {} --json", info.survey.id())).await.ok();
        json!(["state", "results", "slashed", "halts", "deposits"].map(|field| &report[field]))
    };
    let whole = [status(&user, &fined).await, status(&user, &halted).await];
    user.set("RPC_URL", &provider.url);
    for pruning in PRUNINGS {
        provider.books().habits.pruning = Some(pruning);
        assert_eq!([status(&user, &fined).await, status(&user, &halted).await], whole);
        assert_eq!(
            user.run(&format!("audit {} --json", fined.survey.id())).await.ok()["verdict"],
            "valid"
        );
        assert_eq!(
            user.run("survey list --json").await.ok()["surveys"].as_array().unwrap().len(),
            2
        );
    }
    std::fs::remove_dir_all(user.home.join("contributions")).unwrap();
    assert_eq!(user.run("account withdraw --json").await.ok()["withdrawn_wei"], ETHER.to_string());
}

#[tokio::test(flavor = "multi_thread")]
async fn on_the_first_contract_missing_history_is_named_and_is_never_a_verdict() {
    let lab =
        Lab::on(Lab::devnet_of(ContractVersion::V1).await, Suite::ElGamal, 2, |_, _| {}).await;
    let (info, mut user) = tokio::join!(lab.open(|terms| terms.deposit = ETHER), lab.user());
    let id = info.survey.id();
    let mut contributing = user.spawn(&format!("contribute {id} --value 2"));
    contributing.announces("Waiting for the search").await.unwrap();
    lab.close(&info).await;
    lab.expect_median(&info, "2").await;
    lab.settle(&info).await;
    grow_old(&lab).await;

    let provider = Provider::new(&lab.devnet, Habits::default(), 0).await;
    user.set("RPC_URL", &provider.url);
    let saved = user.home.join("contributions");
    std::fs::rename(&saved, user.home.join("aside")).unwrap();
    for pruning in PRUNINGS {
        provider.books().habits.pruning = Some(pruning);
        for line in [&format!("audit {id}"), "survey list", "account withdraw"] {
            let ran = user.run(line).await;
            ran.fails_with("missing history");
            ran.exited(1);
        }
        let result = user.run(&format!("survey result {id} --json")).await;
        assert!(
            result.ok()["results"]["median"] == "2" && result.stderr.contains("missing history")
        );
    }
    std::fs::rename(user.home.join("aside"), saved).unwrap();
    assert_eq!(user.run("account withdraw --json").await.ok()["withdrawn_wei"], ETHER.to_string());
}

async fn a_demand_is_answered_without_any_old_log(version: ContractVersion) {
    let mut lab = Lab::on(Lab::devnet_of(version).await, Suite::ElGamal, 2, |_, _| {}).await;
    let info = lab.open(|terms| terms.deposit = 1).await;
    lab.contribute(&info, &[1]).await;
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    lab.close(&info).await;
    blindrank_watcher::demand(lab.devnet.organiser(), info.survey.id(), 0, &[]).await.unwrap();
    lab.devnet.anvil().jump(info.survey.rules().response_window / 2).await.unwrap();
    grow_old(&lab).await;
    let provider =
        Provider::new(&lab.devnet, Habits { pruning: Some(PRUNINGS[1]), ..Habits::default() }, 0)
            .await;
    lab.workers[0].set("RPC_URL", &provider.url);
    lab.workers[0].start().await.unwrap();
    let answered =
        lab.until(&info, "it is answered", |state| state.view.demand_on(0).is_none()).await;
    assert!(answered.slashes.is_empty());
}
for_each_contract!(a_demand_is_answered_without_any_old_log);
