//! What outsiders can and cannot make a worker do.

use std::time::Duration;

use blindrank_client::Network;
use blindrank_crypto::Suite;
use blindrank_devnet::LocalWorker;
use blindrank_protocol::{B256, MAX_MESSAGE_BYTES, Mode, State};
use rand::rngs::ChaCha20Rng;
use rand::{Rng, RngExt, SeedableRng};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};

use crate::harness::{Database, Lab, blindrank, eventually, http};

/// A connection from another loopback address than the survey's parties use.
async fn stranger(worker: &LocalWorker, host: u8) -> TcpStream {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, host], 0).into()).unwrap();
    socket.connect(worker.url().trim_start_matches("http://").parse().unwrap()).await.unwrap()
}

async fn reply(stream: &mut TcpStream, request: &str) -> String {
    let (_, mut buffer) = (stream.write_all(request.as_bytes()).await, [0; 2048]);
    let length = stream.read(&mut buffer).await.unwrap_or(0);
    String::from_utf8_lossy(&buffer[..length]).into()
}

#[tokio::test(flavor = "multi_thread")]
#[cfg_attr(not(target_os = "linux"), ignore = "needs all of 127.0.0.0/8")]
async fn past_a_limit_the_refusal_is_clear_and_others_are_still_served() {
    let configure = |_, worker: &mut LocalWorker| {
        [("MAX_CONNECTIONS", 128), ("MAX_REQUEST_RATE", 50), ("MAX_BUFFER_MIB", 32)]
            .iter()
            .for_each(|(name, limit)| worker.set(name, limit));
    };
    let lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, configure).await;
    let (info, worker) = (lab.open(|_| {}).await, &lab.workers[0]);
    lab.progress(&info, 0, |_| true).await;
    let upload = |length: usize| {
        format!(
            "POST /v1/surveys/{}/messages HTTP/1.1\r\nhost: x\r\ncontent-length: {length}\r\n\r\n",
            info.survey.id()
        )
    };
    assert!(
        reply(&mut stranger(worker, 2).await, &upload(MAX_MESSAGE_BYTES + 1))
            .await
            .contains(r#""code":"too-large""#)
    );

    // One upload that stalls takes most of its address's quarter of the memory.
    let mut stalled = stranger(worker, 3).await;
    assert!(
        reply(
            &mut stalled,
            &upload(MAX_MESSAGE_BYTES).replace("host: x", "host: x\r\nexpect: 100-continue")
        )
        .await
        .contains("100 Continue")
    );
    assert!(
        reply(&mut stranger(worker, 3).await, &upload(MAX_MESSAGE_BYTES))
            .await
            .contains(r#""code":"busy""#)
    );

    let mut hasty = stranger(worker, 4).await;
    let mut replies = String::new();
    hasty
        .write_all(
            ("GET /v1/worker HTTP/1.1\r\nhost: x\r\n\r\n".repeat(999) + "GET / HTTP/1.0\r\n\r\n")
                .as_bytes(),
        )
        .await
        .unwrap();
    hasty.read_to_string(&mut replies).await.unwrap();
    assert!(replies.starts_with("HTTP/1.1 200") && replies.contains(r#""code":"rate-limited""#));

    let idle = futures_util::future::join_all([(); 32].map(|()| stranger(worker, 5))).await;
    assert!(reply(&mut stranger(worker, 5).await, "").await.contains("too many connections"));

    lab.contribute(&info, &[1, 2, 3]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "2").await;
    drop((idle, stalled));
}

#[tokio::test(flavor = "multi_thread")]
#[cfg_attr(not(target_os = "linux"), ignore = "needs all of 127.0.0.0/8")]
async fn strangers_stalled_uploads_do_not_cost_a_quorums_worker_its_seat() {
    const LENGTH: usize = 2 << 20;
    let lab = Lab::quorum(Lab::devnet().await, Suite::ElGamal, (2, 3), |_, _| {}).await;
    let info = lab.open(|terms| terms.spec.mode = Mode::NonInteractive).await;
    lab.contribute(&info, &[1, 2, 3]).await;

    // Four addresses announce their quarter of the default memory each, and send none of it.
    let head = format!(
        "POST /v1/surveys/{}/messages HTTP/1.1\r\nhost: x\r\nexpect: 100-continue\r\ncontent-length: {LENGTH}\r\n\r\n",
        info.survey.id()
    );
    let mut stalled = Vec::new();
    for host in (2..6).flat_map(|host| [host; 17]) {
        let mut stream = stranger(&lab.workers[0], host).await;
        reply(&mut stream, &head).await;
        stalled.push(stream);
    }
    lab.close(&info).await;
    let ended = eventually("the survey ends", async || {
        let mut is_awaited = true;
        for seat in [1, 2] {
            is_awaited &= lab.progress(&info, seat, |_| true).await.waiting_for == [0];
        }
        lab.devnet.anvil().jump(if is_awaited { 225 } else { 1 }).await.unwrap();
        tokio::time::sleep(Duration::from_millis(150)).await;
        Some(lab.state(&info).await).filter(|state| state.view.state != State::Running)
    });
    assert_eq!(ended.await.view.seating.unwrap().losses, []);
}

#[tokio::test(flavor = "multi_thread")]
async fn outsiders_junk_is_never_stored_and_stops_nothing() {
    let lab = Lab::with(Database::Sqlite, Suite::ElGamal).await;
    let info = lab.open(|terms| terms.deposit = 1).await;
    let (member, http, rng) =
        (Lab::contributor(&info, &[2]), http(), &mut ChaCha20Rng::seed_from_u64(1));
    lab.devnet.deposit_for(&info, &[member.identity()]).await.unwrap();
    lab.contribute(&info, &[1, 3]).await;
    let (base, id) = (lab.workers[0].url(), info.survey.id());
    // Noise, a stranger's valid input, and a depositor's input with one byte changed.
    for case in 0..300 {
        let mut junk = if case % 3 == 1 { Lab::contributor(&info, &[9]) } else { member.clone() }
            .input(0)
            .unwrap()
            .to_bytes();
        let at = rng.random_range(0..junk.len());
        match case % 3 {
            0 => rng.fill_bytes(&mut junk[..=at]),
            1 => {}
            _ => junk[at] ^= 1 << rng.random_range(0..8),
        }
        let response =
            http.post(format!("{base}/v1/surveys/{id}/messages")).body(junk).send().await.unwrap();
        assert!(!response.status().is_success() && response.status() != 500, "case {case}");
    }
    let routes = [
        ("/v1/surveys/zz", "malformed"),
        ("/nowhere", "not-found"),
        (&format!("/v1/surveys/{}", B256::ZERO), "unknown-survey"),
        (&format!("/v1/surveys/{id}/messages"), "method-not-allowed"),
    ];
    for (route, code) in routes {
        let response = http.get(format!("{base}{route}")).send().await.unwrap();
        assert_eq!(response.headers()["content-type"], "application/problem+json");
        let problem: Value = response.json().await.unwrap();
        assert_eq!(
            (&problem["code"], &problem["type"]),
            (&code.into(), &format!("urn:blindrank:problem:{code}").into())
        );
    }
    assert_eq!(Database::count(&Database::url_of(&lab.workers[0]), "inbox").await, 2);
    lab.join(&info, vec![member]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "2").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn workers_serve_and_speak_https() {
    let (devnet, certified) = (
        Lab::devnet().await,
        rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap(),
    );
    let [certificate, key] =
        [("cert.pem", certified.cert.pem()), ("key.pem", certified.signing_key.serialize_pem())]
            .map(|(name, pem)| {
                std::fs::write(devnet.folder().join(name), pem).unwrap();
                devnet.folder().join(name).display().to_string()
            });
    let configure = |_, worker: &mut LocalWorker| {
        [("TLS_CERT", &certificate), ("TLS_KEY", &key), ("CA_FILE", &certificate)]
            .iter()
            .for_each(|(name, file)| worker.set(name, file))
    };
    let lab = Lab::on(devnet, Suite::ElGamal, 2, configure).await;
    let (info, user) = tokio::join!(
        lab.open(|terms| terms.spec.mode = blindrank_protocol::Mode::NonInteractive),
        lab.user()
    );
    assert!(lab.workers[0].url().starts_with("https://127.0.0.1:"));
    let untrusting = Network::new(true, None).unwrap().worker(lab.workers[0].url());
    assert!(untrusting.info().await.unwrap_err().to_string().contains("certificate"));

    let contributed = user
        .run(&format!("contribute {} --value 42 --ca-file {certificate} --json", info.survey.id()))
        .await
        .ok();
    assert_eq!(
        contributed["receipts"]
            .as_array()
            .unwrap()
            .iter()
            .map(|receipts| receipts.as_array().unwrap().len())
            .collect::<Vec<_>>(),
        [1, 1]
    );
    lab.close(&info).await;
    lab.expect_median(&info, "42").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_listens_on_loopback_and_opens_only_its_own_database() {
    let mut lab = Lab::with(Database::Sqlite, Suite::ElGamal).await;
    let help = blindrank(lab.devnet.folder(), &[], "worker run --help", b"").await.stdout;
    assert!(help.contains("[default: 127.0.0.1:7400]"));
    let anothers = Database::url_of(&lab.workers[1]);
    lab.workers[0].set("DATABASE_URL", anothers);
    let refusal = eventually("it is refused", async || lab.workers[0].start().await.err()).await;
    assert!(format!("{refusal:#}").contains("the database belongs to worker"));
}
