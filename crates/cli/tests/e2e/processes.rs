//! One worker's key in several processes.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use blindrank_chain::SurveyInfo;
use blindrank_crypto::Suite;
use blindrank_devnet::{LocalWorker, accomplice_of};
use blindrank_protocol::{Contributor, State, StepKind};

use crate::harness::{Database, Lab, Relay, eventually, for_each_database};

/// A twin of `worker` with a folder of its own, which has the keystore and nothing else.
fn twin_elsewhere(worker: &LocalWorker) -> (LocalWorker, std::path::PathBuf) {
    let home = worker.home().join("elsewhere");
    std::fs::create_dir_all(home.join("shares")).unwrap();
    std::fs::copy(worker.home().join("keystore.json"), home.join("keystore.json")).unwrap();
    let mut twin = worker.twin();
    twin.set("HOME", home.display());
    (twin, home)
}

fn copy_share(lab: &Lab, home: &std::path::Path) {
    let share = format!("shares/{}.share", lab.committee);
    std::fs::copy(lab.workers[0].home().join(&share), home.join(&share)).unwrap();
}

/// Sends the contributor's message for one round to the worker at `url`.
async fn send(lab: &Lab, info: &SurveyInfo, url: &str, contributor: &Contributor, round: u32) {
    let (worker, id) = (lab.devnet.network().worker(url), info.survey.id());
    eventually("the worker takes it", async || {
        let message = match round {
            0 => contributor.input(0),
            _ => contributor.answer(&worker.question(id, round - 1).await.ok()??, 0),
        };
        worker.submit(id, message?.to_bytes().into()).await.ok()
    })
    .await;
}

/// A contributor whose messages are the first worker's to bring.
fn in_the_first_workers_care(info: &SurveyInfo, value: u64) -> Contributor {
    Contributor::new(info.survey.clone(), accomplice_of(&info.survey, 0), &[1; 32], vec![value])
        .unwrap()
}

async fn a_rounds_window_waits_for_a_process_that_has_not_reached_the_round(database: Database) {
    const WINDOW: u32 = 4;
    let lab = Lab::with(database, Suite::ElGamal).await;
    // Until it has the key share it stays where a process is that has only just restarted.
    let (mut behind, home) = twin_elsewhere(&lab.workers[0]);
    behind.start().await.unwrap();
    let info = lab
        .open(|terms| {
            (terms.round_window, terms.deposit, terms.spec.range) =
                (WINDOW, 1, "0..3".parse().unwrap())
        })
        .await;
    let contributor = in_the_first_workers_care(&info, 2);
    lab.devnet.deposit_for(&info, &[contributor.identity()]).await.unwrap();
    send(&lab, &info, lab.workers[0].url(), &contributor, 0).await;
    lab.close(&info).await;
    lab.progress(&info, 0, |progress| progress.kind == StepKind::Votes).await;
    tokio::time::sleep(Duration::from_secs((WINDOW + 2).into())).await;
    assert_eq!(lab.progress(&info, 0, |_| true).await.kind, StepKind::Votes);

    copy_share(&lab, &home);
    send(&lab, &info, behind.url(), &contributor, 1).await;
    lab.expect_median(&info, "2").await;
}
for_each_database!(a_rounds_window_waits_for_a_process_that_has_not_reached_the_round);

#[tokio::test(flavor = "multi_thread")]
async fn a_process_that_does_not_lead_answers_a_demand_when_time_runs_short() {
    let devnet = Lab::devnet().await;
    let leaders_node = Relay::to(&[devnet.anvil().url()]).await;
    let mut lab =
        Lab::on(devnet, Suite::ElGamal, 2, |_, worker| worker.set("RPC_URL", &leaders_node.url))
            .await;
    let mut second = lab.workers[0].twin();
    second.set("RPC_URL", lab.devnet.anvil().url());
    second.start().await.unwrap();
    let info = lab.open(|_| {}).await;
    lab.workers[1].kill();
    leaders_node.controls.down.store(true, SeqCst);

    lab.close(&info).await;
    blindrank_watcher::demand(lab.devnet.organiser(), info.survey.id(), 0, &[]).await.unwrap();
    let rules = info.survey.rules();
    lab.devnet.anvil().jump(rules.round_window + rules.response_window / 2).await.unwrap();
    let answered =
        lab.until(&info, "it is answered", |state| state.view.demand_on(0).is_none()).await;
    assert!(answered.slashes.is_empty());
    lab.metric(0, "blindrank_leader 1").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_process_that_was_displaced_asks_its_peers_before_it_signs_again() {
    let mut lab = Lab::with(Database::Sqlite, Suite::ElGamal).await;
    let url = Relay::to(&[lab.workers[0].url()]).await;
    let point_at = |target: &str| *url.controls.targets.lock().unwrap() = vec![target.into()];
    lab.workers[0].sender().register(&url.url).await.unwrap();
    let info = lab.open(|terms| terms.spec.range = "0..7".parse().unwrap()).await;
    let contributor = in_the_first_workers_care(&info, 5);
    send(&lab, &info, &url.url, &contributor, 0).await;
    lab.close(&info).await;
    lab.progress(&info, 0, |progress| progress.kind == StepKind::Votes).await;

    // A copy takes over for one round, and signs the votes and the shares that follow.
    let (mut copy, home) = twin_elsewhere(&lab.workers[0]);
    copy_share(&lab, &home);
    let original = Database::url_of(&lab.workers[0]);
    copy.set("DATABASE_URL", Database::Sqlite.create(&home, Some(&original)).await);
    copy.start().await.unwrap();
    point_at(copy.url());
    lab.workers[0].process().unwrap().announces("another copy").await.unwrap();
    send(&lab, &info, &url.url, &contributor, 1).await;
    lab.progress(&info, 1, |progress| progress.thresholds.len() == 2).await;
    lab.progress(&info, 2, |progress| progress.thresholds.len() == 2).await;
    copy.kill();

    point_at(lab.workers[0].url());
    send(&lab, &info, &url.url, &contributor, 2).await;
    assert_eq!(lab.expect_median(&info, "5").await.view.state, State::Proposed);
}
