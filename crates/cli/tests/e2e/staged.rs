//! Surveys whose terms are chosen so that whoever serves or watches them loses money.

use alloy_primitives::U256;
use blindrank_chain::Charter;
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, LocalWorker};
use blindrank_protocol::{ContractVersion, State, StepKind};
use serde_json::json;

use crate::fraud::cheated;
use crate::harness::{Lab, eventually, for_each_contract};
use crate::reporting::{watch, worth};

async fn a_watcher_stakes_nothing_on_a_dispute_that_it_has_no_time_to_finish(
    version: ContractVersion,
) {
    let mut lab = Lab::on(Lab::devnet_of(version).await, Suite::Paillier, 2, |_, _| {}).await;
    let mut charter = Charter::new(Vec::new(), Suite::Paillier);
    // A dispute is due one audit window after it opens, and this one takes more than one block.
    charter.audit_window = 10;
    lab.committee = lab.devnet.committee(&lab.workers, charter, None).await.unwrap();
    let (_, watcher) = tokio::join!(cheated(&lab), lab.user());
    lab.devnet.anvil().call("anvil_setBlockTimestampInterval", json!([12])).await.unwrap();
    // The watcher judges the chain's pace by its latest blocks.
    lab.devnet.anvil().call("anvil_mine", json!([32])).await.unwrap();

    let before = worth(&watcher).await;
    let trouble = watch(&watcher).announces("trouble").await.unwrap();
    let lost = before.saturating_sub(worth(&watcher).await);
    assert_eq!(lost, U256::ZERO, "{trouble}");
}
for_each_contract!(a_watcher_stakes_nothing_on_a_dispute_that_it_has_no_time_to_finish);

#[tokio::test(flavor = "multi_thread")]
async fn an_organiser_cannot_get_its_retainer_back_by_making_the_workers_halt() {
    const DAY: u64 = 24 * 3600;
    let configure = |_, worker: &mut LocalWorker| worker.set("MIN_RETAINER", "1eth");
    let lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, configure).await;
    // The first round of votes outlasts the survey, and its one voter never answers.
    let info = lab
        .open(|terms| {
            (terms.retainer, terms.search_window) = (ETHER, 28 * DAY);
            terms.round_window = 30 * DAY as u32;
        })
        .await;
    let (id, input) = (info.survey.id(), Lab::contributor(&info, &[7]).input(0).unwrap());
    let worker = lab.devnet.network().worker(lab.workers[0].url());
    eventually("the input is in", async || worker.submit(id, input.to_bytes().into()).await.ok())
        .await;
    lab.close(&info).await;
    let step = lab.progress(&info, 0, |progress| progress.kind == StepKind::Votes).await.step;

    let listed = worker.batches(id, step - 1, false).await.unwrap();
    let mut previous: Vec<_> = listed.iter().map(|listed| listed.manifest.signed).collect();
    previous.retain(|signed| signed.header.step == step - 1);
    previous.sort_by_key(|signed| signed.header.seat);
    for seat in info.survey.seats() {
        blindrank_watcher::demand(lab.devnet.organiser(), id, seat, &previous).await.unwrap();
    }
    lab.devnet.anvil().jump(29 * DAY + 1).await.unwrap();
    let void = lab.until(&info, "it is void, and no demand is left", |state| {
        state.view.state == State::Void && state.view.seats.iter().all(|seat| seat.demand.is_none())
    });
    assert_eq!(void.await.void_reason, Some("deadline"));

    lab.settle(&info).await;
    for worker in info.survey.workers() {
        let paid = lab.devnet.contract().balances(*worker).await.unwrap().credit;
        assert_eq!(paid, U256::from(ETHER / 2));
    }
}
