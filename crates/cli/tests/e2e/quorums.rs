//! Quorum committees, with real workers that die, resign or never come.

use std::time::Duration;

use blindrank_chain::{SurveyInfo, SurveyState};
use blindrank_crypto::Suite;
use blindrank_devnet::{ETHER, LocalWorker, Process};
use blindrank_protocol::{
    B256, ContractVersion, Header, Identity, Manifest, Mode, SignedHeader, State, Survey,
};
use num_bigint::BigUint;
use serde_json::json;

use crate::harness::{Database, Lab, binary, connect, eventually, for_each, operator};

const VALUES: [u64; 5] = [3, 80, 41, 7, 55];

pub(crate) fn addresses(workers: &[LocalWorker]) -> String {
    let addresses = workers.iter().map(|worker| worker.sender().identity().address().to_string());
    addresses.collect::<Vec<_>>().join(",")
}

/// Moves the clock on whenever the living wait for the dead alone, until the survey has ended.
pub(crate) async fn outlast(lab: &Lab, info: &SurveyInfo, dead: &[u8]) -> SurveyState {
    eventually("the survey ends", async || {
        let state = lab.state(info).await;
        let mut is_stalled = true;
        for seat in info.survey.seats().filter(|seat| !dead.contains(seat)) {
            let waiting_for = lab.progress(info, seat.into(), |_| true).await.waiting_for;
            is_stalled &=
                !waiting_for.is_empty() && waiting_for.iter().all(|seat| dead.contains(seat));
        }
        // The pin and the result are posted in turns, and the first may be a dead worker's.
        lab.devnet.anvil().jump(if is_stalled { 225 } else { 1 }).await.unwrap();
        tokio::time::sleep(Duration::from_millis(150)).await;
        (state.view.state != State::Running).then_some(state)
    })
    .await
}

/// `BLINDRANK_KILLS` tries that many steps.
async fn workers_that_die_for_good_pay_the_forfeit(
    (suite, quorum, dead): (Suite, (u8, usize), &[u8]),
) {
    let mut lab = Lab::quorum(Lab::devnet().await, suite, quorum, |_, _| {}).await;
    let steps = std::env::var("BLINDRANK_KILLS")
        .map_or(vec![4], |count| (0..count.parse().unwrap()).collect());
    for step in steps {
        let mode = if (step as usize + dead.len()).is_multiple_of(2) {
            Mode::NonInteractive
        } else {
            Mode::Interactive
        };
        let info = lab.open(|terms| (terms.spec.mode, terms.deposit) = (mode, ETHER / 100)).await;
        lab.contribute(&info, &VALUES).await;
        lab.close(&info).await;
        let reached = lab.progress(&info, dead[0].into(), |progress| progress.step >= step).await;
        dead.iter().for_each(|seat| lab.workers[usize::from(*seat)].kill());
        println!("killed at step {}, {:?}", reached.step, reached.kind);

        let outcome = outlast(&lab, &info, dead).await.view.outcome.unwrap();
        assert_eq!((&outcome.values[0][..], outcome.absentees.len()), ("41", 0));
        lab.devnet.anvil().jump(24 * 3600 + 1).await.unwrap();
        lab.devnet.organiser().settle(info.survey.id()).await.unwrap();
        let state = lab.state(&info).await;
        let mut paid: Vec<_> =
            state.slashes.iter().map(|slash| (slash.address, slash.amount_wei.clone())).collect();
        paid.sort_by_key(|(address, _)| info.survey.seat_of(*address));
        let due =
            dead.iter().map(|seat| (info.survey.workers()[usize::from(*seat)], ETHER.to_string()));
        assert_eq!((state.view.state, paid), (State::Final, due.collect()));
        for seat in dead {
            lab.workers[usize::from(*seat)].start().await.unwrap();
        }
    }
}
for_each!(workers_that_die_for_good_pay_the_forfeit:
    two_of_three = (Suite::Paillier, (2, 3), &[0][..]),
    three_of_five = (Suite::ElGamal, (3, 5), &[0, 3][..]),
);

async fn a_resignation_is_shown_and_the_result_audited(database: Database) {
    let devnet = Lab::devnet().await;
    let urls =
        futures_util::future::join_all([(); 3].map(|()| database.create(devnet.folder(), None)))
            .await;
    let configure = |seat: usize, worker: &mut LocalWorker| worker.set("DATABASE_URL", &urls[seat]);
    let mut lab = Lab::quorum(devnet, Suite::ElGamal, (2, 3), configure).await;
    let (info, user) = tokio::join!(lab.open(|terms| terms.deposit = ETHER), lab.user());
    let id = info.survey.id();
    // It never votes, and so holds the first attempt up after the pin.
    let mut contributing = user.spawn(&format!("contribute {id} --value 41"));
    contributing.announces("Waiting for the search").await.unwrap();
    // That is said after any worker's answer, and only a receipt promises that the value counts.
    contributing.announces("has signed for your input").await.unwrap();
    assert!(contributing.output().contains("any 2 of the 3 workers could read a value"));
    drop(contributing);
    lab.contribute(&info, &[3, 80]).await;
    lab.close(&info).await;
    lab.progress(&info, 0, |progress| progress.thresholds.len() == 1).await;

    assert!(
        operator(&lab.workers[1], &format!("survey halt {id}"))
            .await
            .stdout
            .contains("Resigned, for 1 ETH")
    );
    lab.workers[0].start().await.unwrap();
    let state = outlast(&lab, &info, &[1]).await;
    assert_eq!(state.view.outcome.unwrap().absentees.len(), 0);

    let attempts = json!([
        { "attempt": 0, "seated": [0, 1, 2], "pinned": true, "lost": [{ "seat": 1, "cause": "resignation" }] },
        { "attempt": 1, "seated": [0, 2], "pinned": false, "lost": [] },
    ]);
    let audit = user.run(&format!("audit {id} --export saved --json")).await.ok();
    assert_eq!((&audit["verdict"], &audit["attempt_log"]), (&json!("valid"), &attempts));
    let status = user.run(&format!("survey status {id} --json")).await.ok();
    assert_eq!((&status["results"]["median"], &status["attempt_log"]), (&json!("41"), &attempts));
    let page = crate::harness::http()
        .get(format!("{}/surveys/{id}", lab.workers[0].url()))
        .send()
        .await
        .unwrap();
    assert!(page.text().await.unwrap().contains("seat 1 resigned, and paid the forfeit"));
    user.run(&format!("contribute {id} --check")).await.ok();
    lab.workers.iter_mut().for_each(LocalWorker::kill);
    assert!(user.run("audit --archive saved").await.stdout.contains("seat 1 resigned"));
    user.run("audit --archive saved").await.ok();
}
crate::harness::for_each_database!(a_resignation_is_shown_and_the_result_audited);

async fn database_of(worker: &LocalWorker) -> sqlx::AnyConnection {
    connect(&format!("sqlite://{}", worker.home().join("worker.sqlite").display())).await
}

/// Has a worker serve this manifest, as one of its `batches` or `conflicts`.
async fn plant(worker: &LocalWorker, table: &str, manifest: &Manifest) {
    let insert = match table {
        "batches" => {
            "REPLACE INTO batches (survey, step, seat, manifest, complete) VALUES ($1, $2, $3, $4, 1)"
        }
        _ => "REPLACE INTO conflicts (survey, step, seat, manifest) VALUES ($1, $2, $3, $4)",
    };
    let Header { survey, step, seat, .. } = manifest.signed.header;
    let insert = sqlx::query(insert).bind(survey.to_vec()).bind(i64::from(step));
    let insert = insert.bind(i64::from(seat)).bind(serde_json::to_string(manifest).unwrap());
    insert.execute(&mut database_of(worker).await).await.unwrap();
}

/// Another valid signature on `header`, made with the nonce of `other`.
fn sign_again(
    survey: &Survey,
    signer: &Identity,
    header: Header,
    other: SignedHeader,
) -> SignedHeader {
    let order = b"fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141";
    let (order, number) = (BigUint::parse_bytes(order, 16).unwrap(), BigUint::from_bytes_be);
    let mut signature = other.signature;
    let (r, s) = (number(&signature.0[..32]), number(&signature.0[32..64]));
    let term =
        |header: Header| number(&header.digest(survey.domain()).0) + &r * number(&*signer.secret());
    let mut s = s * term(header) * term(other.header).modinv(&order).unwrap() % &order;
    if s > &order / 2u8 {
        (s, signature.0[64]) = (&order - s, 27 + 28 - signature.0[64]);
    }
    signature.0[32..64].copy_from_slice(&B256::left_padding_from(&s.to_bytes_be()).0);
    SignedHeader { header, signature }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_audit_follows_the_header_that_most_workers_hold_however_it_is_signed() {
    let lab = Lab::quorum(Lab::devnet().await, Suite::ElGamal, (2, 3), |_, _| {}).await;
    let (info, user) = tokio::join!(lab.open(|_| {}), lab.user());
    let (id, survey, cheat) = (info.survey.id(), &info.survey, lab.workers[0].sender());
    // It never votes, and so holds the first attempt up after the pin.
    let input = Lab::contributor(&info, &[41]).input(0).unwrap();
    let worker = lab.devnet.network().worker(lab.workers[1].url());
    eventually("the input is in", async || worker.submit(id, input.to_bytes().into()).await.ok())
        .await;
    lab.close(&info).await;
    lab.progress(&info, 1, |progress| progress.thresholds.len() == 1).await;
    cheat.halt(id, 0).await.unwrap();
    outlast(&lab, &info, &[0]).await;
    lab.settle(&info).await;

    // Each honest worker got another signature on the same header. The cheat now serves a rival.
    let real = worker.batches(id, 0, false).await.unwrap().remove(0).manifest;
    let header = Header { root: B256::repeat_byte(1), ..real.signed.header };
    let rival = SignedHeader::new(header, survey.domain(), cheat.identity());
    let again = sign_again(survey, cheat.identity(), real.signed.header, rival);
    assert!(again.is_authentic(survey));
    plant(&lab.workers[0], "batches", &Manifest { signed: rival, ..real.clone() }).await;
    plant(&lab.workers[1], "batches", &Manifest { signed: again, ..real }).await;
    assert_eq!(user.run(&format!("audit {id} --json")).await.ok()["verdict"], "valid");
}

/// Alone, a header without its pages would pass for a flawed batch, which no peer could be shown.
#[tokio::test(flavor = "multi_thread")]
async fn two_rival_headers_are_stored_together_or_not_at_all() {
    let mut lab = Lab::quorum(Lab::devnet().await, Suite::ElGamal, (2, 3), |_, _| {}).await;
    let info = lab.open(|_| {}).await;
    let mut database = database_of(&lab.workers[0]).await;
    // A fetch is also cut short whenever the step changes, at a moment that a peer can choose.
    let interrupt =
        "CREATE TRIGGER cut BEFORE INSERT ON conflicts BEGIN SELECT RAISE(FAIL, 'cut short'); END";
    sqlx::query(interrupt).execute(&mut database).await.unwrap();
    let (cheat, zero) = (&lab.workers[2], B256::ZERO);
    for (table, count) in [("batches", 1), ("conflicts", 2)] {
        let header = Header {
            survey: info.survey.id(),
            step: 7,
            kind: 0,
            seat: 2,
            root: zero,
            count,
            body: zero,
            previous: zero,
        };
        let signed = SignedHeader::new(header, info.survey.domain(), cheat.sender().identity());
        plant(cheat, table, &Manifest { signed, pages: Vec::new() }).await;
    }
    lab.close(&info).await;
    lab.workers[0].process().unwrap().announces("cut short").await.unwrap();
    let held = sqlx::query("SELECT seat FROM batches WHERE step = 7").fetch_all(&mut database);
    assert_eq!(held.await.unwrap().len(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_survey_starts_without_a_dead_worker_and_is_left_if_too_few_accept() {
    let configure = |_, worker: &mut LocalWorker| worker.set("MAX_START_WAIT", "2h");
    let mut lab = Lab::quorum(Lab::devnet().await, Suite::ElGamal, (2, 3), configure).await;
    lab.workers[0].kill();
    let wait_until = async |lab: &Lab, info, reached: fn(&SurveyState) -> bool| {
        eventually("the workers have waited long enough", async || {
            lab.devnet.anvil().jump(300).await.unwrap();
            tokio::time::sleep(Duration::from_millis(100)).await;
            Some(lab.state(info).await).filter(reached)
        })
        .await
    };
    let info = lab.propose(|terms| terms.fee = ETHER).await;
    lab.until(&info, "two accept", |state| state.view.seats[1..].iter().all(|seat| seat.accepted))
        .await;
    wait_until(&lab, &info, |state| state.view.state == State::Running).await;
    lab.contribute(&info, &VALUES).await;
    lab.close(&info).await;
    lab.expect_median(&info, "41").await;
    lab.settle(&info).await;

    lab.workers[1].kill();
    let lonely = lab.propose(|_| {}).await;
    lab.until(&lonely, "one accepts", |state| state.view.seats[2].accepted).await;
    wait_until(&lab, &lonely, |state| !state.view.seats[2].accepted).await;
    let balances = lab.devnet.contract().balances(info.survey.workers()[2]).await.unwrap();
    assert_eq!((balances.locked, balances.credit.to::<u128>()), (0, ETHER / 2));
}

#[tokio::test(flavor = "multi_thread")]
async fn joining_waits_for_the_others_and_can_be_run_again() {
    let devnet = Lab::devnet().await;
    let (workers, user) =
        tokio::join!(devnet.workers(3, |_, _| {}), crate::harness::User::new(&devnet));
    let workers = workers.unwrap();
    let create =
        format!("committee create --workers {} --suite elgamal --json", addresses(&workers));
    for (flags, cause) in [
        ("--threshold 1", "more than half"),
        ("--threshold 4", "at most all"),
        ("--threshold 2 --forfeit 5.1eth", "at most half of the bond"),
        ("--threshold 3 --forfeit 1eth", "below the number of workers"),
    ] {
        user.run(&format!("{create} {flags}")).await.fails_with(cause);
    }
    let id = user.run(&format!("{create} --threshold 2")).await.ok()["committee"].take();
    let id = id.as_str().unwrap();

    let log = devnet.folder().join("join.log");
    let mut first =
        Process::spawn(binary(), &["committee", "join", id], &workers[0].environment(), &log)
            .unwrap();
    let awaited = first.announces("waiting for ").await.unwrap();
    assert!(awaited.contains(&workers[2].sender().identity().address().to_string()));
    drop(first);
    let join = format!("committee join {id}");
    for ran in
        futures_util::future::join_all(workers.iter().map(|worker| operator(worker, &join))).await
    {
        ran.ok();
    }
    operator(&workers[0], &join).await.ok();
    let shown = user.run(&format!("committee show {id} --json")).await.ok();
    assert_eq!(
        json!([shown["ready"], shown["threshold"], shown["forfeit_wei"]]),
        json!([true, 2, ETHER.to_string()])
    );
    // The pieces on chain were sealed to a key that is gone.
    let files: Vec<_> = workers[0].home().join("shares").read_dir().unwrap().flatten().collect();
    assert_eq!(
        files.iter().map(|file| file.file_name()).collect::<Vec<_>>(),
        [&*format!("{id}.share")]
    );

    // Seat 2 deals pieces that are not its commitment's.
    let id: B256 = user.run(&format!("{create} --threshold 2")).await.ok()["committee"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    let cheat = async {
        let sender = workers[2].sender();
        sender
            .post_key_message(id, 0, [&[1][..], &sender.identity().sealing_key()].concat())
            .await
            .unwrap();
        let (commitment, _) =
            blindrank_crypto::Ceremony::new(&id.0, 3, 2).unwrap().deal(2, &mut rand::rng());
        let dealing = [vec![1], commitment, vec![7; 3 * 82]].concat();
        eventually("it has dealt", async || {
            sender.post_key_message(id, 1, dealing.clone()).await.ok()
        })
        .await
    };
    let join = format!("committee join {id}");
    let (first, second, _) =
        tokio::join!(operator(&workers[0], &join), operator(&workers[1], &join), cheat);
    [first, second].iter().for_each(|ran| ran.fails_with("seat 2 dealt an invalid"));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_first_contract_refuses_a_quorum_by_name() {
    let devnet = Lab::devnet_of(ContractVersion::V1).await;
    let workers: Vec<_> = (1..=3).map(|at| format!("{at:#042x}")).collect();
    let create = format!("committee create --workers {} --threshold 2", workers.join(","));
    crate::harness::User::new(&devnet)
        .await
        .run(&create)
        .await
        .fails_with("needs version 2 of the contract");
}
