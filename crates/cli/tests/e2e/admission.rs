//! Getting values into a survey, and knowing that they are in.

use std::sync::Arc;

use blindrank_chain::SurveyInfo;
use blindrank_client::HttpError;
use blindrank_client::api::Code;
use blindrank_crypto::Suite;
use blindrank_devnet::{accomplice_of, forged_input};
use blindrank_protocol::{Contributor, Message, Mode};
use serde_json::json;

use crate::harness::{Database, Lab, connect, eventually, for_each_database, root};

/// Hands a message to the first worker, and returns the code of its refusal.
async fn refusal(lab: &Lab, info: &SurveyInfo, message: &Message) -> Option<Code> {
    let worker = lab.devnet.network().worker(lab.workers[0].url());
    eventually("the worker answers for it", async || {
        match worker.submit(info.survey.id(), message.to_bytes().into()).await {
            Ok(_) => Some(None),
            Err(HttpError::Problem(problem)) if !problem.code.is_transient() => {
                Some(Some(problem.code))
            }
            Err(_) => None,
        }
    })
    .await
}

async fn small_survey(lab: &Lab, max_values: u32) -> SurveyInfo {
    lab.open(|terms| {
        (terms.spec.mode, terms.max_values) = (Mode::NonInteractive, max_values);
        terms.spec.range = "0..3".parse().unwrap();
    })
    .await
}

async fn junk_and_unfinished_datasets_take_no_room_from_real_ones(database: Database) {
    let lab = Lab::with(database, Suite::ElGamal).await;
    let info = small_survey(&lab, 40).await;
    let send = async |contributor: &Arc<Contributor>, part| {
        refusal(&lab, &info, &contributor.input(part).unwrap()).await
    };
    // Under `split` this one is another seat's to check.
    let junk = forged_input(&info.survey, &accomplice_of(&info.survey, 1)).unwrap();
    assert_eq!(refusal(&lab, &info, &junk).await, Some(Code::InvalidProof));

    let slow = Lab::contributor(&info, &[2; 33]);
    assert_eq!(send(&slow, 0).await, None);
    let resized =
        Contributor::new(info.survey.clone(), slow.identity().clone(), &[0; 32], vec![2; 20]);
    assert_eq!(send(&resized.unwrap().into(), 1).await, Some(Code::Conflict));
    for _ in 0..5 {
        assert_eq!(send(&Lab::contributor(&info, &[0; 17]), 0).await, None);
    }
    let url = Database::url_of(&lab.workers[0]);
    assert_eq!(Database::count(&url, "inbox").await, 2, "no more than the survey's size is kept");
    assert_eq!(lab.progress(&info, 0, |_| true).await.received, 0);
    assert_eq!(send(&slow, 1).await, Some(Code::Dropped));

    lab.join(&info, vec![slow]).await;
    lab.contribute(&info, &[1; 7]).await;
    assert_eq!(lab.progress(&info, 0, |_| true).await.received, 40);
    assert_eq!(send(&Lab::contributor(&info, &[3]), 0).await, Some(Code::Full));
    lab.close(&info).await;
    assert_eq!(lab.expect_median(&info, "2").await.view.outcome.unwrap().count, 40);
}
for_each_database!(junk_and_unfinished_datasets_take_no_room_from_real_ones);

#[tokio::test(flavor = "multi_thread")]
async fn a_dataset_whose_first_part_comes_last_is_not_dropped_in_silence() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let info = small_survey(&lab, 40).await;
    let send = async |contributor: &Arc<Contributor>, part| {
        refusal(&lab, &info, &contributor.input(part).unwrap()).await
    };
    // `contribute` has many parts under way at once, and any of them may have to be tried again.
    let slow = Lab::contributor(&info, &[2; 33]);
    assert_eq!((send(&slow, 1).await, send(&slow, 2).await), (None, None));
    for _ in 0..5 {
        assert_eq!(send(&Lab::contributor(&info, &[0; 17]), 0).await, None);
    }
    let worker = lab.devnet.network().worker(lab.workers[0].url());
    let last = worker.submit(info.survey.id(), slow.input(0).unwrap().to_bytes().into()).await;
    assert_eq!(last.unwrap().whole, Some(false), "every part has had a receipt, and two are gone");
    lab.join(&info, vec![slow]).await;
    assert_eq!(lab.progress(&info, 0, |_| true).await.received, 33);
}

async fn an_upgrade_counts_only_the_whole_datasets_of_an_inbox(database: Database) {
    let folder = tempfile::tempdir().unwrap();
    let mut connection = connect(&database.create(folder.path(), None).await).await;
    let engine = if database == Database::Sqlite { "sqlite" } else { "postgres" };
    let migrator =
        sqlx::migrate::Migrator::new(root().join("migrations").join(engine)).await.unwrap();
    migrator.run_to(1, &mut connection).await.unwrap();
    let survey = sqlx::query(
        "INSERT INTO surveys (id, stage, found_at, received) VALUES ($1, 'active', 0, 49)",
    );
    survey.bind(vec![1u8]).execute(&mut connection).await.unwrap();
    for (author, total, part) in
        [(1u8, 1u32, 0i64), (2, 20, 0), (2, 20, 1), (3, 0x01_02ac, 0), (3, 0x01_02ac, 0x102a)]
    {
        let insert = sqlx::query("INSERT INTO inbox VALUES ($1, 0, $2, $3, $2, 1, 1, $4)");
        let bytes = [&[0xff; 24][..], &total.to_be_bytes(), &[0xff; 9]].concat();
        insert
            .bind(vec![1u8])
            .bind(vec![author])
            .bind(part)
            .bind(bytes)
            .execute(&mut connection)
            .await
            .unwrap();
    }
    migrator.run(&mut connection).await.unwrap();
    let datasets: Vec<(i64, i64, i64)> =
        sqlx::query_as("SELECT total, held, received FROM datasets, surveys ORDER BY author")
            .fetch_all(&mut connection)
            .await
            .unwrap();
    assert_eq!(datasets, [(1, 1, 21), (20, 20, 21), (0x01_02ac, 28, 21)]);
}
for_each_database!(an_upgrade_counts_only_the_whole_datasets_of_an_inbox);

#[tokio::test(flavor = "multi_thread")]
async fn a_contributor_does_not_leave_on_one_workers_word_and_can_check_it_afterwards() {
    let mut lab = Lab::with(Database::Sqlite, Suite::ElGamal).await;
    let (info, patient, late) = tokio::join!(small_survey(&lab, 9), lab.user(), lab.user());
    let id = info.survey.id();
    let (contribute, check) =
        (format!("contribute {id} --value 2"), format!("contribute {id} --check --json"));
    // Worker 0 gives receipts and drops what they are for.
    let mut liars_database = connect(&Database::url_of(&lab.workers[0])).await;
    let mut drop_inputs =
        async || sqlx::query("DELETE FROM inbox").execute(&mut liars_database).await.unwrap();

    lab.workers[1..].iter_mut().for_each(|worker| worker.kill());
    let mut waiting = patient.spawn(&contribute);
    assert!(
        waiting
            .announces("Still trying workers 1, 2")
            .await
            .unwrap()
            .contains("until inputs close")
    );
    assert_eq!(patient.run(&check).await.exited(4)["admitted"], json!(null));
    waiting.check().unwrap();
    for worker in &mut lab.workers[1..] {
        worker.start().await.unwrap();
    }
    assert!(eventually("it has every receipt", async || waiting.exit()).await);
    assert!(waiting.output().contains("receipts from 3 of 3"));

    lab.workers[1..].iter_mut().for_each(|worker| worker.kill());
    let mut waiting = late.spawn(&contribute);
    waiting.announces("Still trying").await.unwrap();
    drop_inputs().await;
    lab.close(&info).await;
    eventually("it gives up", async || waiting.exit()).await;
    assert!(
        waiting.output().contains("no receipt from worker 1")
            && waiting.output().contains("--check")
    );
    for worker in &mut lab.workers[1..] {
        worker.start().await.unwrap();
    }
    lab.expect_median(&info, "2").await;
    let (admitted, left_out) = (patient.run(&check).await.ok(), late.run(&check).await.exited(3));
    assert_eq!((&admitted["count"], &left_out["admitted"]), (&json!(1), &json!(false)));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_contributor_is_told_which_minimum_protects_it_and_too_few_accounts_open_nothing() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let user = lab.user().await;
    let open = format!(
        "survey open --committee {} --range 0..9 --mode non-interactive --min-values 2",
        lab.committee
    );
    user.run(&format!("{open} --min-contributors 9 --max-values 8"))
        .await
        .fails_with("never be reached");
    std::fs::write(user.home.join("values"), "1\n2\n3\n").unwrap();
    for (flags, told) in [
        ("", "no minimum of contributors protects you"),
        ("--min-contributors 3", "2 values from 3 accounts"),
    ] {
        let id = user.run(&format!("{open} {flags}")).await.stdout.trim().to_owned();
        let ran = user.run(&format!("contribute {id} values")).await;
        assert!(ran.code == 0 && ran.stderr.contains(told), "{ran:?}");
        user.run(&format!("survey close {id}")).await.ok();
        if !flags.is_empty() {
            let ended = user.run(&format!("survey result {id} --wait")).await;
            assert!(ended.stdout.contains("too few contributors"), "{ended:?}");
            assert!(
                user.run(&format!("contribute {id} --check"))
                    .await
                    .stdout
                    .contains("too few contributors")
            );
        }
    }
}
