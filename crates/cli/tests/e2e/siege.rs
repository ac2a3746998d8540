//! A peer that is after an honest daemon's bonds, on a chain with real delays.

use std::collections::BTreeSet;
use std::time::Duration;

use alloy::sol_types::SolEvent;
use blindrank_chain::abi::IBlindrank::Halted;
use blindrank_crypto::Suite;
use blindrank_devnet::ETHER;
use blindrank_protocol::{ContractVersion, State};
use futures_util::future::join_all;
use serde_json::json;

use crate::harness::{Lab, for_each_contract};

const SURVEYS: usize = 16;
/// A block of twelve seconds on the chain's clock takes this long on ours.
const BLOCK: Duration = Duration::from_millis(200);

async fn demands_in_sixteen_surveys_at_once_cost_no_bond(version: ContractVersion) {
    let configure = |_, worker: &mut blindrank_devnet::LocalWorker| worker.set("CONFIRMATIONS", 3);
    let mut lab = Lab::on(Lab::devnet_of(version).await, Suite::ElGamal, 2, configure).await;
    lab.workers[1].kill();
    for worker in &lab.workers {
        worker.sender().stake(60 * ETHER).await.unwrap();
    }
    let outsiders = join_all([(); SURVEYS].map(|()| lab.devnet.account())).await;
    let mut surveys = Vec::new();
    for _ in 0..SURVEYS {
        let info = lab.propose(|_| {}).await;
        lab.workers[1].sender().accept(info.survey.id()).await.unwrap();
        surveys.push(info);
    }
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let anvil = lab.devnet.anvil();
    anvil.call("anvil_setBlockTimestampInterval", json!([12])).await.unwrap();
    let mine = async {
        loop {
            anvil.call("evm_mine", json!([])).await.unwrap();
            tokio::time::sleep(BLOCK).await;
        }
    };
    let besiege = async {
        for info in &surveys {
            lab.until(info, "it runs", |state| state.view.state == State::Running).await;
        }
        // All their inputs close in one block.
        let last = lab.state(&surveys[SURVEYS - 1]).await.view.closes_at;
        anvil.call("evm_setNextBlockTimestamp", json!([last])).await.unwrap();
        lab.until(&surveys[SURVEYS - 1], "they have closed", |state| state.view.closed()).await;
        let demands = surveys.iter().zip(&outsiders).map(|(info, outsider)| {
            blindrank_watcher::demand(outsider.as_ref().unwrap(), info.survey.id(), 0, &[])
        });
        assert!(join_all(demands).await.iter().all(Result::is_ok));
        let mut unanswered = 0;
        for info in &surveys {
            let decided = lab.until(info, "the demand is answered or overdue", |state| {
                state.view.demand_on(0).is_none_or(|demand| state.view.now > demand.due)
            });
            let view = decided.await.view;
            unanswered += usize::from(view.demand_on(0).is_some() || view.seats[0].slashed);
        }
        unanswered
    };
    let bonds_lost = tokio::select! { lost = besiege => lost, () = mine => unreachable!() };
    assert_eq!(bonds_lost, 0);

    let filter = json!([{ "fromBlock": "0x0", "topics": [Halted::SIGNATURE_HASH] }]);
    let halts = anvil.call("eth_getLogs", filter).await.unwrap();
    let halts = halts.as_array().unwrap();
    let blocks: BTreeSet<_> = halts.iter().map(|log| log["blockNumber"].as_str()).collect();
    assert!(halts.len() == SURVEYS && blocks.len() <= SURVEYS / 2, "{blocks:?}");
}
for_each_contract!(demands_in_sixteen_surveys_at_once_cost_no_bond);
