//! What a worker's operator decides: which committees and surveys, and when to leave them.

use alloy::sol_types::SolValue;
use alloy_primitives::{B256, U256, keccak256};
use blindrank_chain::Charter;
use blindrank_chain::abi::IBlindrank as abi;
use blindrank_client::create_committee;
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, LocalWorker};
use blindrank_protocol::{ContractVersion, Mode, State};
use serde_json::json;

use crate::harness::{Database, Lab, connect, eventually, operator};

async fn declines(worker: &mut LocalWorker, survey: B256, reason: &str) {
    let line =
        worker.process().unwrap().announces(&format!("declined a survey survey={survey}")).await;
    assert!(line.as_ref().unwrap().contains(reason), "{line:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn short_windows_are_refused_by_default_on_any_chain_but_the_local_one() {
    let configure = |_, worker: &mut LocalWorker| {
        worker.set("CONFIRMATIONS", 0);
        worker.set("POLL_INTERVAL", "100ms");
    };
    let mut lab = Lab::on(Lab::mainnet().await, Suite::ElGamal, 2, configure).await;
    lab.open(|_| {}).await;

    for (flag, response, audit) in
        [("min-response-window", 1799, 86_400), ("min-audit-window", 3600, 21_599)]
    {
        let workers = lab.workers.iter().map(|worker| worker.sender().identity().address());
        let mut charter = Charter::new(workers.collect(), Suite::ElGamal);
        (charter.response_window, charter.audit_window) = (response, audit);
        let (id, _) = create_committee(lab.devnet.organiser(), charter, None, lab.devnet.folder())
            .await
            .unwrap();
        let join = format!("committee join {id}");
        operator(&lab.workers[0], &join).await.fails_with(flag);
        operator(&lab.workers[0], &format!("{join} --{flag} 1s")).await.ok();
        let config = lab.workers[1].home().join("config.toml");
        std::fs::write(config, format!("[worker]\n{flag} = \"1s\"\n")).unwrap();
        operator(&lab.workers[1], &join).await.ok();

        // The daemon has been told of no exception.
        let info = lab.propose(|terms| terms.committee = id).await;
        declines(&mut lab.workers[0], info.survey.id(), flag).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_retainer_is_paid_for_a_void_survey_and_a_worker_leaves_one_that_never_starts() {
    let configure = |seat, worker: &mut LocalWorker| {
        worker.set("MIN_RETAINER", ["0", "0.2eth"][seat]);
        worker.set("MAX_START_WAIT", "10m");
    };
    let mut lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, configure).await;
    let (contract, first) =
        (lab.devnet.contract().clone(), lab.workers[0].sender().identity().address());
    let spam = lab.propose(|terms| terms.fee = ETHER).await;
    declines(&mut lab.workers[1], spam.survey.id(), "--min-retainer").await;
    lab.until(&spam, "one bond is locked", |state| state.view.seats[0].accepted).await;
    let left = eventually("that worker has left", async || {
        lab.devnet.anvil().jump(60).await.unwrap();
        Some(lab.state(&spam).await).filter(|state| state.view.settled)
    });
    let left = left.await;
    assert_eq!((left.void_reason, left.halts[0].blamed), (Some("halt"), 1));
    assert_eq!(contract.balances(first).await.unwrap().locked, 0);

    let organiser = lab.user().await;
    let open = format!(
        "survey open --committee {} --range 0..9 --fee 1eth --retainer 0.2eth --json",
        lab.committee
    );
    let id = organiser.run(&open).await.ok()["survey"].as_str().unwrap().parse().unwrap();
    let empty = contract.survey(id).await.unwrap();
    lab.until(&empty, "it runs", |state| state.view.state == State::Running).await;
    organiser.run(&format!("survey close {id}")).await.ok();
    lab.until(&empty, "it is void", |state| state.view.state == State::Void).await;
    lab.settle(&empty).await;
    assert_eq!(contract.balances(first).await.unwrap().credit, U256::from(ETHER / 10));
    assert_eq!(
        organiser.run("account withdraw --json").await.ok()["withdrawn_wei"],
        ETHER.to_string()
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_retired_worker_finishes_what_it_has_begun_and_then_erases_its_share() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let (id, retire) = (lab.committee, format!("committee retire {} --json", lab.committee));
    let has_share =
        |worker: &LocalWorker| worker.home().join(format!("shares/{id}.share")).exists();
    let begun = lab.open(|terms| terms.spec.mode = Mode::NonInteractive).await;
    operator(&lab.workers[0], &format!("committee retire {}", B256::ZERO))
        .await
        .fails_with("no key share");
    let retired = operator(&lab.workers[0], &retire).await.ok();
    assert_eq!(
        (&retired["erased"], &retired["unsettled"]),
        (&json!(false), &json!([begun.survey.id()]))
    );

    lab.contribute(&begun, &[4]).await;
    lab.close(&begun).await;
    lab.expect_median(&begun, "4").await;
    lab.workers[1].kill();
    let later = lab.propose(|_| {}).await;
    declines(&mut lab.workers[0], later.survey.id(), "retired").await;
    assert!(has_share(&lab.workers[0]));
    lab.settle(&begun).await;
    eventually("the daemon erases it", async || (!has_share(&lab.workers[0])).then_some(())).await;
    operator(&lab.workers[0], &format!("committee join {id}")).await.fails_with("has retired");

    // With nothing to wait for, it takes no daemon.
    assert_eq!(operator(&lab.workers[1], &retire).await.ok()["erased"], true);
    assert!(!has_share(&lab.workers[1]));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_dealer_is_named_where_the_contract_has_it_and_the_first_says_what_it_lacks() {
    for version in [ContractVersion::V1, ContractVersion::V2] {
        let lab = Lab::on(Lab::devnet_of(version).await, Suite::Paillier, 2, |_, _| {}).await;
        let (info, user) =
            tokio::join!(lab.open(|terms| terms.spec.mode = Mode::NonInteractive), lab.user());
        let dealer = lab.devnet.organiser().identity().address();
        let shown = user.run(&format!("committee show {}", lab.committee)).await.stdout;
        let told = user.run(&format!("contribute {} --value 1", info.survey.id())).await.stderr;
        for text in [shown, told] {
            assert_eq!(
                text.contains(&format!("{dealer} dealt")),
                version == ContractVersion::V2,
                "{text}"
            );
            assert_eq!(
                text.contains("version 1: it does not"),
                version == ContractVersion::V1,
                "{text}"
            );
            assert!(text.contains("up to 4352 bits"), "{text}");
        }
        let retained = user
            .run(&format!("survey open --committee {} --range 0..9 --retainer 1wei", lab.committee))
            .await;
        assert_eq!(retained.stderr.contains("needs version 2"), version == ContractVersion::V1);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_with_a_trivial_h_is_refused_and_a_bond_already_locked_under_it_is_saved() {
    let devnet = Lab::devnet_of(ContractVersion::V1).await;
    let url = Database::Sqlite.create(devnet.folder(), None).await;
    let mut workers = devnet.workers(2, |_, _| {}).await.unwrap();
    workers[0].set("DATABASE_URL", &url);
    workers[0].start().await.unwrap();
    let (contract, organiser) = (devnet.contract(), devnet.organiser());
    let chain = (contract.domain().chain_id(), contract.address());

    let mut dealing = Suite::Paillier.deal(2, None, &mut rand::rng()).unwrap().public;
    dealing[258..][..512].fill(0);
    dealing[258 + 511] = 1;
    let charter = abi::Charter {
        workers: workers.iter().map(|worker| worker.sender().identity().address()).collect(),
        bond: ETHER,
        auditWindow: 3600,
        responseWindow: 3600,
        dealing: dealing.into(),
        suite: 0,
        fullVerification: false,
        salt: B256::ZERO,
    };
    let committee = keccak256((chain.0, chain.1, charter.clone()).abi_encode_params());
    organiser.send(&abi::createCommitteeCall { charter }, 0).await.unwrap();
    let now = contract.node().latest().await.unwrap().timestamp;
    let terms = abi::Terms {
        committee,
        closesAt: now + 9000,
        deadline: now + 99_000,
        roundWindow: 60,
        minValues: 1,
        maxValues: 9,
        spec: blindrank_protocol::Spec::new("0..9".parse().unwrap(), 0).to_bytes().unwrap().into(),
        fee: 0,
        deposit: 0,
        restricted: false,
        salt: B256::ZERO,
    };
    let survey = keccak256(
        (chain.0, chain.1, organiser.identity().address(), terms.clone()).abi_encode_params(),
    );
    // As the first release would have done.
    for worker in &workers {
        worker.sender().join(committee, Vec::new()).await.unwrap();
    }
    organiser.send(&abi::openCall { terms }, 0).await.unwrap();
    for worker in &workers {
        worker.sender().accept(survey).await.unwrap();
    }
    let active = sqlx::query("INSERT INTO surveys (id, stage, found_at) VALUES ($1, 'active', 0)");
    active.bind(survey.to_vec()).execute(&mut connect(&url).await).await.unwrap();

    operator(&workers[1], &format!("contribute {survey} --value 1"))
        .await
        .fails_with("hides nothing");
    eventually("the worker halts it", async || {
        contract.read(abi::surveyOfCall { survey }).await.unwrap().seats[0].halted.then_some(())
    })
    .await;
}
