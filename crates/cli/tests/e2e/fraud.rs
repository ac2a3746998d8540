//! Auditing, reporting and withdrawing, through the separate commands.

use alloy_primitives::U256;
use blindrank_chain::SurveyInfo;
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, accomplice_of, forged_input, plant_input};
use blindrank_protocol::{Header, Identity, Manifest, Mode, SignedHeader, State};
use serde_json::{Value, json};

use crate::harness::{
    Database, Lab, blindrank, connect, eventually, for_each_suite, until_pending,
};

const BOND: u128 = 10 * ETHER;
const DEPOSIT: u128 = ETHER / 10;

/// Runs a survey in which the last worker vouches for a forged input. No worker has gas to report it.
pub(crate) async fn cheated(lab: &Lab) -> (SurveyInfo, Identity) {
    let info =
        lab.open(|terms| (terms.deposit, terms.spec.mode) = (DEPOSIT, Mode::NonInteractive)).await;
    let last = lab.workers.len() - 1;
    let accomplice = accomplice_of(&info.survey, last as u8);
    lab.devnet.deposit_for(&info, &[&accomplice]).await.unwrap();
    lab.contribute(&info, &[10, 20, 30]).await;
    plant_input(
        &lab.workers[last],
        &info.survey,
        &forged_input(&info.survey, &accomplice).unwrap(),
    )
    .await
    .unwrap();
    for worker in &lab.workers {
        lab.devnet.anvil().fund(worker.sender().identity().address(), 0).await.unwrap();
    }
    lab.close(&info).await;
    lab.progress(&info, 0, |progress| progress.stopped.is_some()).await;
    (info, accomplice)
}

fn wei(value: &Value) -> U256 {
    value.as_str().unwrap().parse().unwrap()
}

async fn a_report_moves_exactly_the_money_that_the_rules_say(suite: Suite) {
    let mut lab = Lab::new(suite, 3).await;
    let ((info, accomplice), reporter) = tokio::join!(cheated(&lab), lab.user());
    let (id, contract, own) =
        (info.survey.id(), lab.devnet.contract().clone(), reporter.sender.identity().address());
    let online = reporter.run(&format!("audit {id} --export transcript --json")).await.exited(3);
    lab.workers.iter_mut().for_each(|worker| worker.kill());
    assert_eq!(
        reporter.run(&format!("audit {id} --json")).await.exited(4)["verdict"],
        "could-not-fetch"
    );
    let offline = reporter.run("audit --archive transcript --json").await.exited(3);
    assert_eq!((&offline["faults"], &offline["faults"][0]["seat"]), (&online["faults"], &json!(2)));

    // Evidence that would not convict costs nothing.
    let file = offline["faults"][0]["evidence"].as_str().unwrap();
    let evidence: Value =
        serde_json::from_slice(&std::fs::read(reporter.home.join(file)).unwrap()).unwrap();
    let start = contract.balances(own).await.unwrap().ether;
    for (field, value, cause) in [
        ("index", json!(999), "not in the signed batch"),
        ("equation", json!(0), "names equation 0"),
        ("chain_id", json!(1), "on chain 1"),
    ] {
        let mut framing = evidence.clone();
        framing[field] = value;
        std::fs::write(reporter.home.join("framing.json"), framing.to_string()).unwrap();
        reporter.run("fraud submit framing.json").await.fails_with(cause);
    }
    assert_eq!(contract.balances(own).await.unwrap().ether, start);

    let report = reporter.run(&format!("fraud submit {file} --json")).await.ok();
    let lost: Vec<_> = report["slashed"]
        .as_array()
        .unwrap()
        .iter()
        .map(|slash| (slash["address"].clone(), wei(&slash["amount_wei"])))
        .collect();
    assert_eq!(
        lost,
        [
            (json!(info.survey.workers()[2]), U256::from(BOND)),
            (json!(accomplice.address()), U256::from(DEPOSIT))
        ]
    );
    let (gas, transactions) =
        (report["gas"].as_u64().unwrap(), report["transactions"].as_array().unwrap());
    assert!(
        if suite == Suite::ElGamal {
            transactions.len() == 2 && gas <= 1_500_000
        } else {
            gas <= 30_000_000
        },
        "{report}"
    );
    reporter.run(&format!("fraud submit {file}")).await.fails_with("slashed already");

    let quarter = U256::from((BOND + DEPOSIT) / 4);
    let paid = reporter.run("account withdraw --json").await.ok();
    let repaid = wei(&paid["withdrawn_wei"]) - quarter - U256::from(BOND / 20);
    let spent = wei(&report["gas_cost_wei"]);
    assert!(spent <= repaid && repaid < spent * U256::from(2), "{repaid} for {spent}");
    assert_eq!(
        contract.balances(own).await.unwrap().ether,
        start + quarter + repaid - wei(&report["gas_cost_wei"]) - wei(&paid["gas_cost_wei"])
    );

    lab.devnet.anvil().jump(24 * 3600 + 1).await.unwrap();
    assert_eq!(reporter.run(&format!("survey settle {id} --json")).await.ok()["settled"], true);
    let honest_share = U256::from(100 * ETHER) + quarter / U256::from(2);
    for (worker, due) in
        lab.workers.iter().zip([honest_share, honest_share, U256::from(90 * ETHER)])
    {
        let (address, env) = (worker.sender().identity().address(), worker.environment());
        lab.devnet.anvil().fund(address, ETHER).await.unwrap();
        blindrank(worker.home(), &env, "worker unstake", b"").await.ok();
        let before = contract.balances(address).await.unwrap().ether;
        let paid = blindrank(worker.home(), &env, "account withdraw --json", b"").await.ok();
        assert_eq!(
            contract.balances(address).await.unwrap().ether,
            before + due - wei(&paid["gas_cost_wei"])
        );
    }
    // What is left is the burnt half less the reporter's gas, and the three honest deposits.
    assert_eq!(
        contract.balances(contract.address()).await.unwrap().ether,
        U256::from((BOND + DEPOSIT) / 2 + 3 * DEPOSIT) - repaid
    );
}
for_each_suite!(a_report_moves_exactly_the_money_that_the_rules_say);

#[tokio::test(flavor = "multi_thread")]
async fn a_report_that_is_killed_at_each_transaction_goes_on_from_the_chain() {
    let mut lab = Lab::new(Suite::Paillier, 2).await;
    let ((info, _), reporter) = tokio::join!(cheated(&lab), lab.user());
    let evidence = reporter.home.join("evidence").display().to_string();
    let file = reporter
        .run(&format!("audit {} --out {evidence} --json", info.survey.id()))
        .await
        .exited(3)["faults"][0]["evidence"]
        .clone();
    let submit = format!("fraud submit {}", file.as_str().unwrap());
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();

    // The claim and the accusation are each left pending by a process that dies: one of each kind.
    for line in [submit.clone(), format!("watch --out {evidence}")] {
        let doomed = reporter.spawn(&line);
        until_pending(&lab.devnet).await;
        drop(doomed);
        lab.devnet.anvil().call("evm_mine", json!([])).await.unwrap();
    }
    assert_eq!(
        (lab.state(&info).await.disputes.len(), lab.state(&info).await.slashes.len()),
        (1, 0)
    );
    lab.devnet.anvil().call("evm_setAutomine", json!([true])).await.unwrap();
    let ran = reporter.run(&submit).await;
    assert!(
        ran.code == 0 && ran.stderr.contains("open already") && !ran.stderr.contains("Sent accuse"),
        "{ran:?}"
    );
    let state = lab.state(&info).await;
    assert_eq!(
        (state.disputes.len(), state.slashes[0].reporter),
        (1, Some(reporter.sender.identity().address()))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_watcher_gets_past_hostile_surveys_and_demands_a_silent_workers_step() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let mut junk = blindrank_chain::abi::IBlindrank::Terms {
        committee: lab.committee,
        fee: 0,
        deposit: 0,
        closesAt: lab.devnet.anvil().node().latest().await.unwrap().timestamp + 9999,
        deadline: 0,
        roundWindow: 1,
        minValues: 1,
        maxValues: 1,
        restricted: false,
        spec: b"\xff{\"range\":".into(),
        salt: Default::default(),
    };
    junk.deadline = junk.closesAt + 1;
    lab.devnet
        .organiser()
        .send(&blindrank_chain::abi::IBlindrank::openCall { terms: junk }, 0)
        .await
        .unwrap();
    let (info, watcher) = tokio::join!(lab.open(|terms| terms.search_window *= 20), lab.user());
    lab.contribute(&info, &[1, 2, 3]).await;
    // The one that stays has gas for an answer, but none to spare for a demand of its own.
    lab.devnet.anvil().fund(info.survey.workers()[0], ETHER / 100).await.unwrap();
    lab.workers[1].kill();
    let mut watching = watcher.spawn(&format!("watch --out {}", watcher.home.display()));
    watching.announces(&info.survey.id().to_string()).await.unwrap();
    lab.close(&info).await;
    // The clock races from here on, so the honest one must have signed.
    let stays = lab.devnet.network().worker(lab.workers[0].url());
    eventually("it has signed", async || {
        stays.batches(info.survey.id(), 0, true).await.unwrap().pop()
    })
    .await;
    let state = eventually("the quitter is slashed", async || {
        lab.devnet.anvil().jump(200).await.unwrap();
        Some(lab.state(&info).await).filter(|state| state.view.state == State::Void)
    });
    let state = state.await;
    let slashes: Vec<_> = state
        .slashes
        .iter()
        .map(|slash| (slash.address, &slash.offence[..], slash.reporter))
        .collect();
    assert_eq!(
        slashes,
        [(info.survey.workers()[1], "quit", Some(watcher.sender.identity().address()))]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_reports_fraud_against_its_bond_and_answers_demands_by_itself() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let (info, _) = cheated(&lab).await;
    let honest = info.survey.workers()[0];
    // What it takes to accept a survey, and far from a dispute's stake.
    lab.devnet.anvil().fund(honest, ETHER / 25).await.unwrap();
    blindrank_watcher::demand(lab.devnet.organiser(), info.survey.id(), 0, &[]).await.unwrap();
    let state = lab
        .until(&info, "it has answered and reported", |state| {
            !state.slashes.is_empty() && state.view.seats[0].demand.is_none()
        })
        .await;
    assert_eq!(
        (state.slashes[0].reporter, state.view.committed.contains_key(&(0, 0))),
        (Some(honest), true)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_audit_names_who_caused_a_halt_and_nobody_is_fined() {
    let lab = Lab::with(Database::Sqlite, Suite::ElGamal).await;
    let (info, user) = tokio::join!(lab.open(|_| {}), lab.user());
    // Worker 2 signs an empty batch under a root that is not its own, and has no gas to halt first.
    let (id, cheat, body) = (
        info.survey.id(),
        lab.workers[2].sender().identity(),
        blindrank_crypto::keccak(&[]).into(),
    );
    let header = Header {
        survey: id,
        step: 0,
        kind: 0,
        seat: 2,
        root: id,
        count: 0,
        body,
        previous: Default::default(),
    };
    let manifest = json!(Manifest {
        signed: SignedHeader::new(header, info.survey.domain(), cheat),
        pages: Vec::new()
    });
    let insert = sqlx::query("INSERT INTO batches VALUES ($1, 0, 2, $2, 1)")
        .bind(id.to_vec())
        .bind(manifest.to_string());
    insert.execute(&mut connect(&Database::url_of(&lab.workers[2])).await).await.unwrap();
    lab.devnet.anvil().fund(cheat.address(), 0).await.unwrap();
    lab.close(&info).await;

    let state = lab.until(&info, "it is halted", |state| state.view.state == State::Void).await;
    assert_eq!((state.void_reason, state.halts[0].blamed), (Some("halt"), 2));
    let audit = user.run(&format!("audit {id} --json")).await.exited(3);
    assert_eq!(
        (&audit["halt_caused_by"], &audit["faults"][0]["fault"]),
        (&json!(2), &json!("flaw"))
    );
    assert!(lab.settle(&info).await.slashes.is_empty());
}
