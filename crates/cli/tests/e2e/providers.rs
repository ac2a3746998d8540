//! Node providers: their limits, their outages, and how much is asked of them.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use alloy_primitives::U256;
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, LocalWorker};
use blindrank_protocol::{Mode, State};
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::harness::{Habits, Lab, Provider, Pruning, Relay, eventually, mine};

fn from_env(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |number| number.parse().unwrap())
}

/// A survey by the separate commands, with every party behind a provider that has every bad habit.
async fn run_through_a_bad_provider(seed: u64) {
    let rng = &mut ChaCha20Rng::seed_from_u64(seed);
    let keeps = rng.random_range(40..60);
    let habits = Habits {
        receipt_lag: rng.random_range(1..=6),
        lag: rng.random_range(1..=2),
        limits_one_in: Some(rng.random_range(60..200)),
        fee_cap: Some(ETHER / 28),
        log_range: Some(rng.random_range(3..20)),
        pruning: Some(if rng.random() {
            Pruning::Silent { keeps }
        } else {
            Pruning::Told { keeps }
        }),
        ..Habits::default()
    };
    let devnet = Lab::devnet().await;
    let provider = Provider::new(&devnet, habits.clone(), seed).await;
    devnet.anvil().call("anvil_mine", json!([9])).await.unwrap();
    let configure = |seat, worker: &mut LocalWorker| {
        worker.set("RPC_URL", format!("{}/worker-{seat}", provider.url));
        worker.set("CONFIRMATIONS", 3);
    };
    let mut lab = Lab::on(devnet, Suite::ElGamal, 2, configure).await;
    let mut users = futures_util::future::join_all([(); 3].map(|()| lab.user())).await;
    for (index, user) in users.iter_mut().enumerate() {
        user.set("RPC_URL", format!("{}/user-{index}", provider.url));
        user.set("CONFIRMATIONS", 3);
    }
    let [organiser, first, second] = &users[..] else { unreachable!() };
    let contract = lab.devnet.contract().clone();
    let held = async || contract.balances(contract.address()).await.unwrap().ether;
    let staked = held().await;
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    // So that the committee is whole even as a lagging provider shows it.
    lab.devnet.anvil().call("anvil_mine", json!([6])).await.unwrap();
    let (devnet, committee, workers) = (&lab.devnet, lab.committee, &mut lab.workers);

    let survey = async {
        let terms = "--range 0..15 --min-values 2 --fee 1eth --deposit 2eth --json";
        let id = organiser.run(&format!("survey open --committee {committee} {terms}")).await.ok()
            ["survey"]
            .take();
        let id = id.as_str().unwrap();
        let mut contributing = [(first, 3), (second, 12)]
            .map(|(user, value)| user.spawn(&format!("contribute {id} --value {value}")));
        for process in &mut contributing {
            process.announces("Waiting for the search").await.unwrap();
        }
        // It comes back to find the deposits' logs gone.
        let victim = &mut workers[seed as usize % 2];
        victim.kill();
        devnet.anvil().call("anvil_mine", json!([keeps])).await.unwrap();
        victim.start().await.unwrap();
        organiser.run(&format!("survey close {id}")).await.ok();
        assert_eq!(held().await, staked + U256::from(5 * ETHER), "{habits:?}");

        let info = contract.survey(id.parse().unwrap()).await.unwrap();
        let state = async || contract.state_of(&info).await.unwrap().view.state;
        eventually("it has a result", async || (state().await != State::Running).then_some(()))
            .await;
        devnet.anvil().jump(24 * 3600 + 1).await.unwrap();
        let result = organiser.run(&format!("survey result {id} --wait --json")).await.ok();
        assert_eq!(
            json!([result["state"], result["results"], result["slashed"]]),
            json!(["final", { "median": "7.5" }, []]),
            "{habits:?}"
        );
        let audit = format!("audit {id} --json");
        let (audit, withdrawn) =
            tokio::join!(organiser.run(&audit), first.run("account withdraw --json"));
        assert_eq!(
            (&audit.ok()["verdict"], &withdrawn.ok()["withdrawn_wei"]),
            (&json!("valid"), &json!((2 * ETHER).to_string()))
        );
    };
    let blocks = async { mine(devnet, Duration::from_millis(400), 40_000_000_000).await };
    tokio::select! { () = survey => {}, () = blocks => {} }
    let books = provider.books();
    println!(
        "seed {seed}: {} requests, {} limited, {} over the fee cap",
        books.requests, books.limited, books.over_fee_cap
    );
    assert!(books.limited > 0 && books.over_fee_cap > 0);
}

/// `BLINDRANK_PROVIDERS` runs more.
#[tokio::test(flavor = "multi_thread")]
async fn a_survey_is_exact_through_a_provider_that_lags_limits_caps_and_prunes() {
    for seed in 0..from_env("BLINDRANK_PROVIDERS", 1) {
        run_through_a_bad_provider(seed).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rate_limit_is_waited_out_for_as_long_as_it_says() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let (info, mut user) =
        tokio::join!(lab.open(|terms| terms.spec.mode = Mode::NonInteractive), lab.user());
    lab.contribute(&info, &[4]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "4").await;
    let provider =
        Provider::new(&lab.devnet, Habits { limits_one_in: Some(12), ..Habits::default() }, 0)
            .await;
    for (index, command) in ["survey status", "survey result", "audit"].into_iter().enumerate() {
        user.set("RPC_URL", format!("{}/{index}", provider.url));
        user.run(&format!("{command} {}", info.survey.id())).await.ok();
    }
    let books = provider.books();
    assert!(
        books.limited >= 3 && books.hasty == 0,
        "{} limited, {} hasty",
        books.limited,
        books.hasty
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_goes_on_to_the_next_node_that_is_up_moving_and_on_its_chain() {
    let (devnet, other) = tokio::join!(Lab::devnet(), Lab::devnet());
    other.anvil().call("anvil_setChainId", json!([5])).await.unwrap();
    let first = Relay::to(&[devnet.anvil().url()]).await;
    let stalling = Provider::new(&devnet, Habits::default(), 0).await;
    let urls = [&first.url, other.anvil().url(), &stalling.url, devnet.anvil().url()].join(",");
    let lab = Lab::on(devnet, Suite::ElGamal, 2, |_, worker| worker.set("RPC_URL", &urls)).await;
    first.controls.down.store(true, SeqCst);
    let info = lab.open(|_| {}).await;
    lab.contribute(&info, &[1, 2, 3]).await;
    assert!(stalling.books().requests > 0);
    let head = lab.devnet.anvil().node().latest().await.unwrap().number;
    stalling.books().habits.stalled_at = Some(head);
    lab.close(&info).await;
    lab.expect_median(&info, "2").await;

    let flags = format!("--rpc-url {} --rpc-url {}", first.url, lab.devnet.anvil().url());
    lab.user().await.run(&format!("survey list {flags}")).await.ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rollup_with_another_block_number_is_refused_by_name() {
    let devnet = Lab::devnet().await;
    let rollup = Provider::new(
        &devnet,
        Habits { parent_chain_height: Some(24_000_000), ..Habits::default() },
        0,
    )
    .await;
    let mut user = crate::harness::User::new(&devnet).await;
    user.set("RPC_URL", &rollup.url);
    for line in ["deploy", "worker stake 1eth", "survey list"] {
        user.run(line).await.fails_with("Arbitrum");
    }
    user.run("account withdraw").await.ok();
    rollup.books().habits = Habits::default();
    devnet.anvil().call("anvil_setChainId", json!([42161])).await.unwrap();
    user.run("deploy").await.fails_with("chain 42161 is Arbitrum");
}

/// `BLINDRANK_BLOCK_SECONDS=12` measures in real time. Less speeds the chain and the polling up alike.
#[tokio::test(flavor = "multi_thread")]
async fn a_worker_asks_little_when_idle_and_no_more_for_more_surveys() {
    const BLOCKS: u32 = 10;
    const BLOCKS_A_DAY: f64 = 7200.0;
    let seconds = from_env("BLINDRANK_BLOCK_SECONDS", 1);
    let block = Duration::from_secs(seconds);
    let devnet = Lab::mainnet().await;
    let provider = Provider::new(&devnet, Habits::default(), 0).await;
    let configure = |seat, worker: &mut LocalWorker| {
        worker.set("POLL_INTERVAL", format!("{}ms", (block / 6).as_millis()));
        worker.set("CONFIRMATIONS", 0);
        if seat == 0 {
            worker.set("RPC_URL", &provider.url);
        }
    };
    let mut lab = Lab::on(devnet, Suite::ElGamal, 2, configure).await;
    let requests_a_day = async |lab: &Lab| {
        lab.devnet.anvil().call("evm_setIntervalMining", json!([seconds])).await.unwrap();
        tokio::time::sleep(6 * block).await;
        let (before, started) = (provider.books().requests, Instant::now());
        tokio::time::sleep(BLOCKS * block).await;
        let requests = (provider.books().requests - before) as f64;
        lab.devnet.anvil().call("evm_setAutomine", json!([true])).await.unwrap();
        requests * BLOCKS_A_DAY / started.elapsed().div_duration_f64(block)
    };
    lab.devnet.anvil_mut().mine_every(seconds).await.unwrap();
    let idle = requests_a_day(&lab).await;
    futures_util::future::join_all([(); 10].map(|()| lab.open(|_| {}))).await;
    lab.workers[1].kill();
    lab.workers[0].set("CONFIRMATIONS", 3);
    lab.workers[0].start().await.unwrap();
    let busy = requests_a_day(&lab).await;
    println!("requests a day: {idle:.0} when idle, and {busy:.0} with ten surveys");
    // One request a block for each survey would be 72,000.
    assert!(idle <= 10_000.0 && busy <= 45_000.0, "{idle} and {busy}");
}
