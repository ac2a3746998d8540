//! What a release stored, every later one must open whole.
//!
//! Each folder under `tests/fixtures` holds what one release wrote in a survey that was left midway,
//! with the state of its chain. None is ever changed. A release with a new format adds its own:
//! `BLINDRANK_WRITE_FIXTURES=NAME cargo test --test e2e -- --ignored write_fixtures`. The keys in them guard nothing.

use std::path::{Path, PathBuf};

use blindrank_chain::{Contract, SurveyInfo, keystore};
use blindrank_client::{SavedContribution, ShareStore};
use blindrank_crypto::Suite;
use blindrank_devnet::{Anvil, ETHER, Process, accomplice_of, forged_input, plant_input};
use blindrank_protocol::{Evidence, Mode, State};
use serde_json::{Value, json};
use sqlx::{Column, Row};

use crate::harness::{
    Database, Lab, binary, blindrank, connect, eventually, for_each_database, tool,
};

const PASSWORD: &str = "test";
const TABLES: [&str; 8] =
    ["settings", "surveys", "batches", "conflicts", "pages", "inbox", "jobs", "job_records"];

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

fn copy(from: &Path, to: &Path) {
    assert!(
        std::process::Command::new("cp").arg("-R").args([from, to]).status().unwrap().success()
    );
}

/// Loads a SQLite fixture's rows into PostgreSQL, under the schema of the fixture's own release.
async fn to_postgres(sqlite: &Path, folder: &Path) -> String {
    let url = Database::Postgres.create(folder, None).await;
    let (mut source, mut target) =
        (connect(&format!("sqlite://{}", sqlite.display())).await, connect(&url).await);
    let version: i64 = sqlx::query_scalar("SELECT MAX(version) FROM _sqlx_migrations")
        .fetch_one(&mut source)
        .await
        .unwrap();
    let migrations = crate::harness::root().join("migrations/postgres");
    sqlx::migrate::Migrator::new(migrations)
        .await
        .unwrap()
        .run_to(version, &mut target)
        .await
        .unwrap();
    for table in TABLES {
        for row in sqlx::query(sqlx::AssertSqlSafe(format!("SELECT * FROM {table}")))
            .fetch_all(&mut source)
            .await
            .unwrap()
        {
            let literal = |at: usize| match (
                row.try_get::<Option<i64>, _>(at),
                row.try_get::<String, _>(at),
                row.try_get::<Vec<u8>, _>(at),
            ) {
                (Ok(number), ..) => number.map_or("NULL".into(), |number| number.to_string()),
                (_, Ok(text), _) => format!("'{}'", text.replace('\'', "''")),
                (.., bytes) => format!("'\\x{}'", alloy_primitives::hex::encode(bytes.unwrap())),
            };
            let (names, values): (Vec<_>, Vec<_>) = row
                .columns()
                .iter()
                .map(|column| (column.name(), literal(column.ordinal())))
                .unzip();
            let insert = format!(
                "INSERT INTO {table} ({}) VALUES ({})",
                names.join(", "),
                values.join(", ")
            );
            sqlx::raw_sql(sqlx::AssertSqlSafe(insert)).execute(&mut target).await.unwrap();
        }
    }
    url
}

/// Brings the stored chain, workers and contributor back to life, and has them finish what they had begun.
async fn resume(release: &Path, database: Database) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("release");
    copy(release, &folder);
    let facts: Value =
        serde_json::from_slice(&std::fs::read(folder.join("facts.json")).unwrap()).unwrap();
    let state = alloy_primitives::Bytes::from(std::fs::read(folder.join("chain.json.gz")).unwrap());
    let restore = [
        ("anvil_loadState", json!([state])),
        ("evm_setTime", json!([facts["time"]])),
        ("evm_mine", json!([])),
    ];
    let anvil = Anvil::start_with(&tool("anvil"), scratch.path(), &restore).await.unwrap();
    let contract = Contract::connect(
        anvil.node().clone(),
        serde_json::from_value(facts["contract"].clone()).unwrap(),
    )
    .await
    .unwrap();
    let survey = async |name: &str| {
        contract.survey(serde_json::from_value(facts[name].clone()).unwrap()).await.unwrap()
    };
    let (midway, cheated) = (survey("midway").await, survey("cheated").await);
    let env = |home: &str| {
        let env = [
            ("HOME", folder.join(home).display().to_string()),
            ("PASSWORD", PASSWORD.into()),
            ("RPC_URL", anvil.url().into()),
        ];
        let shared = [
            ("CONTRACT", contract.address().to_string()),
            ("ALLOW_PRIVATE_URLS", "true".into()),
            ("STOCK", "0".into()),
        ];
        env.into_iter()
            .chain(shared)
            .map(|(name, value)| (format!("BLINDRANK_{name}"), value))
            .collect::<Vec<_>>()
    };

    let audit =
        blindrank(&folder, &env("contributor"), "audit --archive cheated.transcript --json", b"")
            .await
            .exited(3);
    let read =
        |path: &str| Evidence::from_json(&std::fs::read(folder.join(path)).unwrap()).unwrap();
    assert_eq!(read(audit["faults"][0]["evidence"].as_str().unwrap()), read("dereliction.json"));
    assert_eq!(read("equivocation.json").check(&cheated.survey), Ok(()));

    let mut workers = Vec::new();
    for home in ["worker-0", "worker-1"] {
        let mut env = env(home);
        if database == Database::Postgres {
            env.push((
                "BLINDRANK_DATABASE_URL".into(),
                to_postgres(&folder.join(home).join("worker.sqlite"), &folder).await,
            ));
        }
        let args = ["worker", "run", "--listen", "127.0.0.1:0"];
        let mut worker =
            Process::spawn(binary(), &args, &env, &folder.join(home).join("log")).unwrap();
        let url = worker.announces("Listening on ").await.unwrap();
        let identity = keystore::decrypt(
            &std::fs::read(folder.join(home).join("keystore.json")).unwrap(),
            PASSWORD,
        )
        .unwrap();
        anvil.fund(identity.address(), ETHER / 10).await.unwrap();
        blindrank(&folder, &env, &format!("worker stake 0 --url {url}"), b"").await.ok();
        workers.push(worker);
    }
    // Its votes hold only if the saved seed still gives the very ciphertexts that the workers stored.
    blindrank(&folder, &env("contributor"), &format!("contribute {}", midway.survey.id()), b"")
        .await
        .ok();
    let ended = async || {
        Some(contract.state_of(&midway).await.unwrap())
            .filter(|state| state.view.state != State::Running)
    };
    let outcome = eventually("the stored survey ends", ended).await.view.outcome.unwrap();
    assert_eq!((outcome.values, outcome.absentees.len()), (vec!["2".to_owned()], 0));
    let settled = blindrank(
        &folder,
        &env("contributor"),
        &format!("survey status {} --json", facts["settled"].as_str().unwrap()),
        b"",
    )
    .await
    .ok();
    assert_eq!(
        (&settled["results"]["median"], &settled["progress"]["count"]),
        (&json!("1"), &json!(1))
    );
}

async fn every_releases_files_and_databases_still_work(database: Database) {
    let releases: Vec<_> =
        fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        resume(&release, database).await;
    }
}
for_each_database!(every_releases_files_and_databases_still_work);

async fn small_survey(lab: &Lab, mode: Mode) -> SurveyInfo {
    lab.open(|terms| {
        (terms.spec.range, terms.spec.mode, terms.deposit) = ("0..3".parse().unwrap(), mode, 1)
    })
    .await
}

async fn write(folder: &Path, suite: Suite) {
    std::fs::create_dir(folder).unwrap();
    let mut lab = Lab::new(suite, 2).await;
    let (user, settled) = tokio::join!(lab.user(), small_survey(&lab, Mode::NonInteractive));
    lab.contribute(&settled, &[1]).await;
    lab.close(&settled).await;
    lab.expect_median(&settled, "1").await;
    lab.settle(&settled).await;

    let (midway, cheated) = (
        small_survey(&lab, Mode::Interactive).await,
        small_survey(&lab, Mode::NonInteractive).await,
    );
    for worker in cheated.survey.workers() {
        lab.devnet.anvil().fund(*worker, 0).await.unwrap();
    }
    let accomplice = accomplice_of(&cheated.survey, 1);
    lab.devnet.deposit_for(&cheated, &[&accomplice]).await.unwrap();
    plant_input(
        &lab.workers[1],
        &cheated.survey,
        &forged_input(&cheated.survey, &accomplice).unwrap(),
    )
    .await
    .unwrap();
    lab.close(&cheated).await;
    lab.progress(&cheated, 0, |progress| progress.stopped.is_some()).await;
    let line = format!(
        "audit {} --export {}/cheated.transcript --json",
        cheated.survey.id(),
        folder.display()
    );
    copy(
        &user.home.join(user.run(&line).await.exited(3)["faults"][0]["evidence"].as_str().unwrap()),
        &folder.join("dereliction.json"),
    );
    let mut evidence =
        Evidence::from_json(&std::fs::read(folder.join("dereliction.json")).unwrap()).unwrap();
    let (first, cheat) = (*evidence.accused(), lab.workers[1].sender().identity());
    let second = blindrank_protocol::SignedHeader::new(
        blindrank_protocol::Header { count: 0, ..first.header },
        cheated.survey.domain(),
        cheat,
    );
    evidence.fault = blindrank_protocol::Fault::Equivocation { headers: Box::new([first, second]) };
    std::fs::write(folder.join("equivocation.json"), serde_json::to_vec_pretty(&evidence).unwrap())
        .unwrap();

    user.spawn(&format!("contribute {} --value 2", midway.survey.id()))
        .announces("Waiting for the search")
        .await
        .unwrap();
    lab.progress(&midway, 0, |progress| progress.received == 1).await;
    lab.progress(&midway, 1, |progress| progress.received == 1).await;
    lab.close(&midway).await;
    for seat in 0..2 {
        lab.progress(&midway, seat, |progress| progress.step == 3).await;
    }
    std::fs::create_dir(folder.join("contributor")).unwrap();
    ["keystore.json", "contributions"]
        .iter()
        .for_each(|name| copy(&user.home.join(name), &folder.join("contributor")));
    let saved = folder.join(format!(
        "contributor/contributions/{}-{}",
        midway.survey.id(),
        user.sender.identity().address()
    ));
    assert!(
        SavedContribution::load(&saved, user.sender.identity(), midway.survey.id())
            .unwrap()
            .is_some()
    );

    for (seat, worker) in lab.workers.iter_mut().enumerate() {
        worker.kill();
        let home = folder.join(format!("worker-{seat}"));
        let env = [("PASSWORD", PASSWORD.into()), ("HOME", home.display().to_string())]
            .map(|(name, value)| (format!("BLINDRANK_{name}"), value));
        let (identity, network) = (
            worker.sender().identity(),
            format!(
                "--rpc-url {} --contract {}",
                lab.devnet.anvil().url(),
                lab.devnet.contract().address()
            ),
        );
        blindrank(
            folder,
            &env,
            "account import",
            alloy_primitives::hex::encode(*identity.secret()).as_bytes(),
        )
        .await
        .ok();
        blindrank(folder, &env, &format!("worker init --url {} {network}", worker.url()), b"")
            .await
            .ok();
        ["shares", "signed"].iter().for_each(|name| copy(&worker.home().join(name), &home));
        assert!(
            ShareStore::new(home.join("shares"), identity.clone())
                .share(lab.committee)
                .unwrap()
                .is_some()
        );
        let backup = Database::Sqlite
            .create(&home, Some(&format!("sqlite://{}/worker.sqlite", worker.home().display())))
            .await;
        std::fs::rename(
            &backup["sqlite://".len()..backup.len() - "?mode=rwc".len()],
            home.join("worker.sqlite"),
        )
        .unwrap();
    }
    let state: alloy_primitives::Bytes = serde_json::from_value(
        lab.devnet.anvil().call("anvil_dumpState", json!([])).await.unwrap(),
    )
    .unwrap();
    std::fs::write(folder.join("chain.json.gz"), state).unwrap();
    let facts = json!({
        "contract": lab.devnet.contract().address(), "time": lab.devnet.anvil().node().latest().await.unwrap().timestamp + 1,
        "settled": settled.survey.id(), "cheated": cheated.survey.id(), "midway": midway.survey.id(),
    });
    std::fs::write(folder.join("facts.json"), format!("{facts:#}\n")).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "writes a new release's fixtures"]
async fn write_fixtures() {
    let name = std::env::var("BLINDRANK_WRITE_FIXTURES").unwrap();
    for suite in crate::harness::SUITES {
        let folder = fixtures().join(format!("{name}-{}", suite.name()));
        write(&folder, suite).await;
        resume(&folder, Database::Sqlite).await;
    }
}
