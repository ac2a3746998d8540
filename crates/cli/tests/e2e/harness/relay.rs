//! A proxy on loopback: a flaky node provider in front of Anvil, or a load balancer in front of workers.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{Method, StatusCode, Uri};
use serde_json::{Value, json};
use tokio::task::JoinSet;

/// The most blocks that it gives logs for at once.
const LOG_RANGE: u64 = 5;

#[derive(Default)]
pub(crate) struct Controls {
    /// Taken in turn; one that does not answer is passed over.
    pub(crate) targets: Mutex<Vec<String>>,
    pub(crate) down: AtomicBool,
    /// It passes transactions on, but loses the node's answer.
    pub(crate) loses_answers: AtomicBool,
    pub(crate) refused_ranges: AtomicUsize,
    turn: AtomicUsize,
}

pub(crate) struct Relay {
    pub(crate) url: String,
    pub(crate) controls: Arc<Controls>,
    _server: JoinSet<std::io::Result<()>>,
}

async fn forward(
    State((controls, http)): State<(Arc<Controls>, reqwest::Client)>,
    method: Method,
    uri: Uri,
    body: Bytes,
) -> (StatusCode, Bytes) {
    let call: Value = serde_json::from_slice(&body).unwrap_or_default();
    let block = |end: &str| {
        call["params"][0][end]
            .as_str()
            .and_then(|hex| u64::from_str_radix(&hex[2..], 16).ok())
            .unwrap_or(0)
    };
    if call["method"] == "eth_getLogs" && block("toBlock") - block("fromBlock") >= LOG_RANGE {
        controls.refused_ranges.fetch_add(1, SeqCst);
        let error = json!({ "jsonrpc": "2.0", "id": call["id"], "error": { "code": -32005, "message": "block range is too wide" } });
        return (StatusCode::OK, error.to_string().into());
    }
    let (targets, turn) =
        (controls.targets.lock().unwrap().clone(), controls.turn.fetch_add(1, SeqCst));
    for target in targets
        .iter()
        .cycle()
        .skip(turn % targets.len())
        .take(targets.len())
        .filter(|_| !controls.down.load(SeqCst))
    {
        let request = http
            .request(method.clone(), format!("{target}{uri}"))
            .header("content-type", "application/json");
        if let Ok(reply) = request.body(body.clone()).send().await
            && !(call["method"] == "eth_sendRawTransaction" && controls.loses_answers.load(SeqCst))
        {
            return (reply.status(), reply.bytes().await.unwrap_or_default());
        }
    }
    (StatusCode::BAD_GATEWAY, Bytes::new())
}

impl Relay {
    pub(crate) async fn to(targets: &[&str]) -> Relay {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let controls = Arc::new(Controls {
            targets: Mutex::new(targets.iter().map(ToString::to_string).collect()),
            ..Controls::default()
        });
        let (url, mut server) =
            (format!("http://{}", listener.local_addr().unwrap()), JoinSet::new());
        server.spawn(
            axum::serve(
                listener,
                axum::Router::new().fallback(forward).with_state((controls.clone(), super::http())),
            )
            .into_future(),
        );
        Relay { url, controls, _server: server }
    }
}
