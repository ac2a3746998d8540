//! `kill -9`, lost databases and second copies, with real processes.

use std::time::Duration;

use blindrank_crypto::Suite;
use blindrank_devnet::ETHER;
use blindrank_protocol::{Mode, State, StepKind};
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

use crate::harness::{Database, Lab, Relay, eventually, for_each_database, http};

/// `BLINDRANK_KILLS` asks for more.
const KILLS: usize = 12;

async fn killing_anyone_at_any_point_changes_nothing(database: Database) {
    let mut lab = Lab::with(
        database,
        if database == Database::Sqlite { Suite::Paillier } else { Suite::ElGamal },
    )
    .await;
    let (user, watcher) = tokio::join!(lab.user(), lab.user());
    let (wanted, rng) = (
        std::env::var("BLINDRANK_KILLS").map_or(KILLS, |kills| kills.parse().unwrap()),
        &mut ChaCha20Rng::seed_from_u64(1),
    );
    let watch = format!("watch --out {}", watcher.home.display());
    let (mut watching, mut kills) = (watcher.spawn(&watch), [0; 3]);
    for mode in [Mode::Interactive, Mode::NonInteractive].into_iter().cycle() {
        let info = lab
            .open(|terms| {
                (terms.spec.mode, terms.deposit, terms.spec.range) =
                    (mode, ETHER, "0..4000".parse().unwrap())
            })
            .await;
        let contribute = format!("contribute {} --value 55", info.survey.id());
        let mut contributing = user.spawn(&contribute);
        lab.contribute(&info, &[10, 3900, 70, 20]).await;
        for seat in 0..3 {
            lab.progress(&info, seat, |progress| progress.received == 5).await;
        }
        lab.close(&info).await;
        while lab.state(&info).await.view.state == State::Running
            && kills.iter().sum::<usize>() < wanted
        {
            tokio::time::sleep(Duration::from_millis(rng.random_range(0..700))).await;
            let victim = rng.random_range(0..5usize);
            match victim {
                3 => (_, contributing) = (drop(contributing), user.spawn(&contribute)),
                4 => (_, watching) = (drop(watching), watcher.spawn(&watch)),
                seat => {
                    eventually("its port is free", async || lab.workers[seat].start().await.ok())
                        .await
                }
            }
            kills[victim.saturating_sub(2)] += 1;
        }
        lab.expect_median(&info, "55").await;
        assert!(
            eventually("the contributor is done", async || contributing.exit()).await,
            "{}",
            contributing.output()
        );
        assert!(lab.settle(&info).await.slashes.is_empty());
        assert_eq!(
            user.run("account withdraw --json").await.ok()["withdrawn_wei"],
            ETHER.to_string()
        );
        if kills.iter().sum::<usize>() >= wanted && mode == Mode::NonInteractive
            || kills.iter().sum::<usize>() >= wanted && wanted > KILLS
        {
            break;
        }
    }
    println!("kills of workers, contributors and watchers: {kills:?}");
    watching.check().unwrap();
}
for_each_database!(killing_anyone_at_any_point_changes_nothing);

async fn a_lost_restored_or_copied_database_signs_nothing_twice(database: Database) {
    let mut lab = Lab::with(database, Suite::ElGamal).await;
    let (info, user) = tokio::join!(lab.open(|_| {}), lab.user());
    let contribute = format!("contribute {} --value 55", info.survey.id());
    // While this contributor is away, the survey rests in its first round of votes.
    user.spawn(&contribute).announces("Waiting for the search").await.unwrap();
    let crowd = [10, 90].map(|value| Lab::contributor(&info, &[value]));
    lab.join(&info, crowd.to_vec()).await;
    lab.workers[0].kill();
    let backup =
        database.create(lab.devnet.folder(), Some(&Database::url_of(&lab.workers[0]))).await;
    let copy = database.create(lab.devnet.folder(), Some(&backup)).await;
    lab.workers[0].start().await.unwrap();
    lab.close(&info).await;

    let mut second = lab.workers[0].twin();
    second.set("DATABASE_URL", &copy);
    second.start().await.unwrap();
    second.process().unwrap().announces("another copy").await.unwrap();
    assert_eq!(http().get(format!("{}/healthz", second.url())).send().await.unwrap().status(), 503);

    let empty = database.create(lab.devnet.folder(), None).await;
    let is_resting =
        |progress: &blindrank_client::api::SurveyProgress| progress.kind == StepKind::Votes;
    for (seat, url) in [(0, backup), (1, empty)] {
        for seat in 0..3 {
            lab.progress(&info, seat, is_resting).await;
        }
        // Two of the three have signed the round, and each has both headers.
        for worker in &lab.workers {
            eventually("all rests", async || {
                (Database::count(
                    &Database::url_of(worker),
                    "batches WHERE step = 3 AND complete = 1",
                )
                .await
                    >= 2)
                    .then_some(())
            })
            .await;
        }
        lab.workers[seat].set("DATABASE_URL", url);
        lab.workers[seat].start().await.unwrap();
    }
    lab.progress(&info, 1, is_resting).await;
    // Votes went with the lost inboxes. Sending them again saves waiting out the round.
    lab.join(&info, crowd.to_vec()).await;
    user.run(&contribute).await.ok();
    let state =
        lab.until(&info, "the survey ends", |state| state.view.state != State::Running).await;
    assert_eq!(
        (state.view.outcome.unwrap().values, state.slashes),
        (vec!["55".to_owned()], vec![])
    );
    assert_eq!(
        user.run(&format!("audit {} --json", info.survey.id())).await.ok()["verdict"],
        "valid"
    );
    assert_eq!(Database::count(&copy, "batches").await, 0);
}
for_each_database!(a_lost_restored_or_copied_database_signs_nothing_twice);

async fn processes_on_one_database_are_one_worker(database: Database) {
    let mut lab = Lab::with(database, Suite::Paillier).await;
    let mut twin = lab.workers[0].twin();
    for process in [&mut lab.workers[0], &mut twin] {
        process.set("LOG", "blindrank=debug");
        process.start().await.unwrap();
    }
    let balancer = Relay::to(&[lab.workers[0].url(), twin.url()]).await;
    twin.sender().register(&balancer.url).await.unwrap();
    let checked = |worker: &mut blindrank_devnet::LocalWorker| {
        let log = worker.process().unwrap().output();
        log.lines()
            .filter_map(|line| Some(line.split_once("checking a peer's proofs")?.1.to_owned()))
            .collect::<Vec<_>>()
    };

    let values: Vec<_> = (0..=40).collect();
    let shared = lab.open(|terms| terms.spec.mode = Mode::NonInteractive).await;
    lab.contribute(&shared, &values).await;
    lab.close(&shared).await;
    lab.expect_median(&shared, "20").await;
    let (first, second) = (checked(&mut lab.workers[0]), checked(&mut twin));
    let jobs = Database::count(&Database::url_of(&twin), "jobs").await as usize;
    assert!(
        !first.is_empty() && !second.is_empty() && first.len() + second.len() < jobs * 3 / 2,
        "{} and {} of {jobs}",
        first.len(),
        second.len()
    );

    // The older one, which sends the transactions, dies midway and does not come back.
    let survived = lab.open(|_| {}).await;
    lab.contribute(&survived, &values).await;
    lab.close(&survived).await;
    lab.progress(&survived, 0, |progress| progress.step >= 4).await;
    lab.workers[0].kill();
    lab.expect_median(&survived, "20").await;
    lab.until(&survived, "the other has posted its headers", |state| {
        state.view.committed.keys().any(|(_, seat)| *seat == 0)
    })
    .await;
}
for_each_database!(processes_on_one_database_are_one_worker);

async fn several_surveys_run_at_once_and_old_ones_are_pruned(database: Database) {
    let mut lab = Lab::with(database, Suite::ElGamal).await;
    let mut surveys = Vec::new();
    for (index, mode) in
        [Mode::Interactive, Mode::NonInteractive, Mode::Interactive].into_iter().enumerate()
    {
        let info = lab.open(|terms| terms.spec.mode = mode).await;
        lab.contribute(&info, &[0, 50 + index as u64, 100]).await;
        surveys.push(info);
    }
    futures_util::future::join_all(surveys.iter().map(|info| lab.close(info))).await;
    for (info, median) in surveys.iter().zip(["50", "51", "52"]) {
        lab.expect_median(info, median).await;
    }

    lab.workers[0].set("KEEP_TRANSCRIPTS", "0s");
    lab.workers[0].start().await.unwrap();
    let [pruning, keeping] = [0, 1].map(|seat| Database::url_of(&lab.workers[seat]));
    lab.progress(&surveys[2], 0, |progress| progress.provisional.is_some()).await;
    assert!(Database::count(&pruning, "pages").await > 0, "nothing goes during the audit window");
    lab.settle(&surveys[0]).await;
    eventually("all are pruned", async || {
        (Database::count(&pruning, "surveys WHERE stage = 'pruned'").await == 3).then_some(())
    })
    .await;
    assert_eq!(
        (Database::count(&pruning, "pages").await, Database::count(&keeping, "pages").await > 0),
        (0, true)
    );
    assert_eq!(lab.progress(&surveys[1], 0, |_| true).await.count, Some(3), "its report stays");
}
for_each_database!(several_surveys_run_at_once_and_old_ones_are_pruned);
