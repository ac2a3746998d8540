//! No payment is made twice, and one that cannot be made is refused at once.

use std::time::Duration;

use blindrank_chain::Discovery;
use blindrank_crypto::Suite;
use blindrank_devnet::{Devnet, ETHER};
use blindrank_protocol::ContractVersion;
use serde_json::json;

use crate::fraud::cheated;
use crate::harness::{
    Habits, Lab, Provider, User, eventually, for_each_contract, mine, until_pending,
};

const GWEI: u64 = 1_000_000_000;
pub(crate) const STAKE: &str = "worker stake 10eth --url http://127.0.0.1:1";

/// A registered worker's operator, who reaches the chain through `provider`.
pub(crate) async fn staker(devnet: &Devnet, provider: &Provider) -> User {
    let mut user = User::new(devnet).await;
    user.sender.register("http://127.0.0.1:1").await.unwrap();
    user.set("RPC_URL", &provider.url);
    user
}

pub(crate) async fn stake_of(user: &User) -> u128 {
    user.sender.contract().balances(user.sender.identity().address()).await.unwrap().stake
}

#[tokio::test(flavor = "multi_thread")]
async fn a_late_transaction_with_a_late_receipt_is_paid_once() {
    let mut devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, Habits { receipt_lag: 12, ..Habits::default() }, 0).await;
    let user = staker(&devnet, &provider).await;
    devnet.anvil_mut().mine_every(0).await.unwrap();
    let late = async {
        until_pending(&devnet).await;
        // Too dear for it, in the first two blocks.
        for _ in 0..2 {
            let _ = tokio::time::timeout(
                Duration::from_secs(1),
                mine(&devnet, Duration::from_secs(9), 900 * GWEI),
            )
            .await;
        }
        mine(&devnet, Duration::from_millis(400), 1).await
    };
    tokio::select! { ran = user.run(STAKE) => ran.ok(), _ = late => unreachable!() };
    assert_eq!(stake_of(&user).await, 10 * ETHER);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_command_that_is_run_again_after_a_crash_does_not_pay_again() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let provider = Provider::new(&lab.devnet, Habits::default(), 0).await;
    let user = staker(&lab.devnet, &provider).await;
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let open = format!("survey open --committee {} --range 0..9 --fee 1eth", lab.committee);
    // The transaction is mined while nothing runs, or the pool forgets it.
    for fate in ["evm_mine", "anvil_dropAllTransactions"] {
        for line in [STAKE, &open] {
            provider.books().habits.swallows = true;
            let doomed = user.spawn(line);
            until_pending(&lab.devnet).await;
            drop(doomed);
            lab.devnet.anvil().call(fate, json!([])).await.unwrap();
            provider.books().habits.swallows = false;
            let blocks = async { mine(&lab.devnet, Duration::from_millis(200), 1).await };
            let again =
                tokio::select! { ran = user.run(line) => ran, () = blocks => unreachable!() };
            assert!(
                again.code == 0 && (fate != "evm_mine" || again.stderr.contains("not sent again")),
                "{again:?}"
            );
            if line == open {
                lab.devnet.contract().survey(again.stdout.trim().parse().unwrap()).await.unwrap();
            }
        }
    }
    let surveys = Discovery::new(lab.devnet.contract(), None).poll().await.unwrap();
    assert_eq!((stake_of(&user).await, surveys.len()), (20 * ETHER, 2));
    assert_eq!(user.home.join("payments").read_dir().unwrap().count(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_crashed_opening_is_not_taken_for_one_with_another_allow_list() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let user = lab.user().await;
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let (committee, list) = (lab.committee, user.home.join("list"));
    let open =
        format!("survey open --committee {committee} --range 0..9 --allow-list {}", list.display());
    std::fs::write(&list, format!("{:#042x}", 1)).unwrap();
    let doomed = user.spawn(&open);
    until_pending(&lab.devnet).await;
    drop(doomed);
    lab.devnet.anvil().call("evm_mine", json!([])).await.unwrap();

    std::fs::write(&list, format!("{:#042x}", 2)).unwrap();
    let blocks = async { mine(&lab.devnet, Duration::from_millis(200), 1).await };
    tokio::select! { ran = user.run(&open) => ran.ok(), () = blocks => unreachable!() };
    assert_eq!(Discovery::new(lab.devnet.contract(), None).poll().await.unwrap().len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lasting_refusal_is_told_at_once_in_the_nodes_words() {
    let devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, Habits::default(), 0).await;
    let user = staker(&devnet, &provider).await;
    let besu = "Upfront cost exceeds account balance";
    for (habits, told) in [
        (Habits { refusal: Some(besu), ..Habits::default() }, [besu, "too little ether"]),
        (
            Habits { refusal: Some("Sender account not authorized"), ..Habits::default() },
            ["not authorized", "will not take"],
        ),
        (
            Habits { fee_cap: Some(1), ..Habits::default() },
            ["exceeds the configured cap", "higher fee cap"],
        ),
    ] {
        provider.books().habits = habits;
        let ran = user.run(STAKE).await;
        told.iter().for_each(|words| ran.fails_with(words));
    }
    provider.books().habits = Habits::default();
    user.run(STAKE).await.ok();
    assert_eq!(stake_of(&user).await, 10 * ETHER);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lasting_refusal_is_told_also_after_a_passing_one() {
    let devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, Habits::default(), 0).await;
    let user = staker(&devnet, &provider).await;
    provider.books().habits.refusal = Some("txpool is full");
    let node = async {
        let notes = user.home.join("payments");
        eventually("it has been sent", async || notes.exists().then_some(())).await;
        tokio::time::sleep(Duration::from_secs(1)).await;
        provider.books().habits.refusal = Some("Sender account not authorized");
        mine(&devnet, Duration::from_millis(200), GWEI).await
    };
    tokio::select! { ran = user.run(STAKE) => ran.fails_with("not authorized"), () = node => {} }
    provider.books().habits = Habits::default();
    user.run(STAKE).await.ok();
    assert_eq!(stake_of(&user).await, 10 * ETHER);
}

async fn a_dispute_and_an_allow_list_are_cut_to_fit_under_a_fee_cap(version: ContractVersion) {
    let mut lab = Lab::on(Lab::devnet_of(version).await, Suite::Paillier, 2, |_, _| {}).await;
    let ((info, _), mut user) = tokio::join!(cheated(&lab), lab.user());
    let provider =
        Provider::new(&lab.devnet, Habits { fee_cap: Some(ETHER / 10), ..Habits::default() }, 0)
            .await;
    user.set("RPC_URL", &provider.url);
    let evidence = user.run(&format!("audit {} --json", info.survey.id())).await.exited(3)["faults"][0]["evidence"].take();
    let addresses: String = (1..=200).map(|at| format!("{at:#042x}\n")).collect();
    std::fs::write(user.home.join("list"), addresses).unwrap();
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();

    // Even at the base fee alone, a whole transaction's gas is over the cap.
    let submit = format!("fraud submit {} --json", evidence.as_str().unwrap());
    let blocks = async { mine(&lab.devnet, Duration::from_millis(200), 8 * GWEI).await };
    let report =
        tokio::select! { ran = user.run(&submit) => ran.ok(), () = blocks => unreachable!() };
    assert_eq!(report["slashed"][0]["address"], json!(info.survey.workers()[1]));

    let open =
        format!("survey open --committee {} --range 0..9 --allow-list list --json", lab.committee);
    let blocks = async { mine(&lab.devnet, Duration::from_millis(200), 40 * GWEI).await };
    let opened =
        tokio::select! { ran = user.run(&open) => ran.ok(), () = blocks => unreachable!() };
    let listed = lab
        .devnet
        .contract()
        .survey(opened["survey"].as_str().unwrap().parse().unwrap())
        .await
        .unwrap();
    assert_eq!(lab.state(&listed).await.view.roster.allowed.len(), 200);
    assert!(provider.books().over_fee_cap >= 2);
}
for_each_contract!(a_dispute_and_an_allow_list_are_cut_to_fit_under_a_fee_cap);

#[tokio::test(flavor = "multi_thread")]
async fn a_fee_that_no_pool_has_taken_follows_the_base_fee_down() {
    let mut devnet = Lab::devnet().await;
    let full = Habits { refusal: Some("txpool is full"), ..Habits::default() };
    let provider = Provider::new(&devnet, full, 0).await;
    let user = staker(&devnet, &provider).await;
    devnet.anvil_mut().mine_every(0).await.unwrap();
    let _ = tokio::time::timeout(
        Duration::from_secs(1),
        mine(&devnet, Duration::from_secs(9), 900 * GWEI),
    )
    .await;
    let spike = async {
        let note = user.home.join("payments");
        eventually("it has been offered", async || note.read_dir().ok()?.next()).await.unwrap();
        tokio::time::sleep(Duration::from_secs(1)).await;
        provider.books().habits = Habits { fee_cap: Some(ETHER / 100), ..Habits::default() };
        mine(&devnet, Duration::from_millis(200), GWEI).await
    };
    tokio::select! { ran = user.run(STAKE) => ran.ok(), _ = spike => unreachable!() };
    assert_eq!((stake_of(&user).await, provider.books().over_fee_cap), (10 * ETHER, 0));
}
