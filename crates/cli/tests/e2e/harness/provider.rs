//! A node provider in front of Anvil, with the habits and the words of real ones.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::eips::Decodable2718;
use alloy_primitives::{Bytes, U64};
use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use blindrank_devnet::Devnet;
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tokio::task::JoinSet;

/// What it does about the logs and receipts of all but the newest blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pruning {
    /// As older versions of reth.
    Silent { keeps: u64 },
    /// With error 4444.
    Told { keeps: u64 },
}

/// How it fails some of the requests.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fault {
    pub(crate) strikes: fn(&Value) -> bool,
    /// Whether the node behind it gets the request all the same.
    pub(crate) forwards: bool,
    pub(crate) reply: Failure,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    /// A JSON-RPC error.
    Words(&'static str),
    /// An HTTP error with no body.
    Status(StatusCode),
    /// HTTP 504, with a Retry-After.
    GatewayTimeout,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Habits {
    /// A receipt shows only this many blocks after its own.
    pub(crate) receipt_lag: u64,
    /// Each request goes to a node that is up to this many blocks behind.
    pub(crate) lag: u64,
    /// One in this many requests gets HTTP 429, as does any from that client within its Retry-After.
    pub(crate) limits_one_in: Option<u32>,
    /// The most that a transaction may pay, in wei.
    pub(crate) fee_cap: Option<u128>,
    /// The most blocks that it gives logs for at once.
    pub(crate) log_range: Option<u64>,
    pub(crate) pruning: Option<Pruning>,
    /// It refuses every transaction, in these words.
    pub(crate) refusal: Option<&'static str>,
    /// It passes transactions on, and never answers.
    pub(crate) swallows: bool,
    /// It shows this block as the newest, for good.
    pub(crate) stalled_at: Option<u64>,
    /// It runs the view with this selector in the newest block, whichever is asked for.
    pub(crate) runs_ahead: Option<[u8; 4]>,
    /// What a contract sees as `block.number`.
    pub(crate) parent_chain_height: Option<u64>,
    pub(crate) fault: Option<Fault>,
    /// How long each request takes to reach it.
    pub(crate) latency: Duration,
    /// It runs calls at no more than this many blocks before the newest.
    pub(crate) keeps_state: Option<u64>,
}

pub(crate) struct Books {
    pub(crate) habits: Habits,
    pub(crate) requests: usize,
    /// The replies with status 429, and those of them that a client brought on itself by not waiting.
    pub(crate) limited: usize,
    pub(crate) hasty: usize,
    pub(crate) over_fee_cap: usize,
    /// When each client, told apart by its URL's path, was limited.
    limited_at: HashMap<String, Instant>,
    rng: ChaCha20Rng,
}

struct Backend {
    anvil: String,
    http: reqwest::Client,
    books: Mutex<Books>,
}

pub(crate) struct Provider {
    pub(crate) url: String,
    backend: Arc<Backend>,
    _server: JoinSet<std::io::Result<()>>,
}

type Refusal = (i64, String);

fn number(value: &Value) -> Option<u64> {
    serde_json::from_value::<U64>(value.clone()).ok().map(|number| number.to())
}

fn begins_with(call: &Value, start: &[u8]) -> bool {
    serde_json::from_value::<Bytes>(call["params"][0]["data"].clone()).unwrap().starts_with(start)
}

impl Books {
    fn limits(&mut self, client: &str) -> bool {
        self.requests += 1;
        let Some(one_in) = self.habits.limits_one_in else { return false };
        let since = self.limited_at.get(client).map(Instant::elapsed);
        let is_resting = since.is_some_and(|since| since < Duration::from_secs(1));
        // What was under way already is no offence.
        self.hasty += usize::from(is_resting && since > Some(Duration::from_millis(600)));
        let starts = !is_resting && self.rng.random_ratio(1, one_in);
        if starts {
            self.limited_at.insert(client.into(), Instant::now());
        }
        self.limited += usize::from(starts || is_resting);
        starts || is_resting
    }

    fn screen_transaction(&mut self, raw: &Value) -> Result<(), Refusal> {
        let raw: Bytes = serde_json::from_value(raw.clone()).unwrap();
        let transaction = TxEnvelope::decode_2718(&mut &raw[..]).unwrap();
        let fee = transaction.max_fee_per_gas() * u128::from(transaction.gas_limit());
        if let Some(cap) = self.habits.fee_cap.filter(|cap| fee > *cap) {
            self.over_fee_cap += 1;
            let [fee, cap] = [fee, cap].map(|wei| wei as f64 / 1e18);
            return Err((
                -32000,
                format!("tx fee ({fee:.2} ether) exceeds the configured cap ({cap:.2} ether)"),
            ));
        }
        self.habits.refusal.map_or(Ok(()), |words| Err((-32004, words.into())))
    }
}

impl Backend {
    async fn ask(&self, call: &Value) -> Value {
        self.http.post(&self.anvil).json(call).send().await.unwrap().json().await.unwrap()
    }

    /// The newest block, as the node that gets this request has it.
    async fn head(&self, habits: &Habits) -> u64 {
        let real = self
            .ask(&json!({ "jsonrpc": "2.0", "id": 1, "method": "eth_blockNumber", "params": [] }))
            .await;
        let lag = self.books.lock().unwrap().rng.random_range(0..=habits.lag);
        habits.stalled_at.unwrap_or(number(&real["result"]).unwrap().saturating_sub(lag))
    }

    async fn answer(&self, mut call: Value) -> Result<Value, Refusal> {
        let habits = self.books.lock().unwrap().habits.clone();
        let head = self.head(&habits).await;
        let first_kept = match habits.pruning {
            Some(Pruning::Silent { keeps } | Pruning::Told { keeps }) => head.saturating_sub(keeps),
            None => 0,
        };
        let reply = |result: Value| Ok(json!({ "jsonrpc": "2.0", "id": 1, "result": result }));
        let method = call["method"].as_str().unwrap().to_owned();
        match method.as_str() {
            "eth_sendRawTransaction" => {
                self.books.lock().unwrap().screen_transaction(&call["params"][0])?;
                if habits.swallows {
                    self.ask(&call).await;
                    std::future::pending::<()>().await;
                }
            }
            "eth_getTransactionReceipt" => {
                let receipt = self.ask(&call).await["result"].take();
                let shown = first_kept..=head.saturating_sub(habits.receipt_lag);
                let is_shown =
                    number(&receipt["blockNumber"]).is_some_and(|block| shown.contains(&block));
                return reply(if is_shown { receipt } else { Value::Null });
            }
            "eth_getLogs" => {
                let filter = &mut call["params"][0];
                let [from, to] = ["fromBlock", "toBlock"].map(|end| number(&filter[end]).unwrap());
                if habits.log_range.is_some_and(|most| to - from >= most) {
                    return Err((-32005, "block range is too wide".into()));
                }
                if from < first_kept && matches!(habits.pruning, Some(Pruning::Told { .. })) {
                    return Err((4444, "pruned history unavailable".into()));
                }
                let (from, to) = (from.max(first_kept), to.min(head));
                if from > to {
                    return reply(json!([]));
                }
                (filter["fromBlock"], filter["toBlock"]) =
                    (json!(U64::from(from)), json!(U64::from(to)));
            }
            "eth_call"
                if habits.runs_ahead.is_some_and(|selector| begins_with(&call, &selector)) =>
            {
                call["params"][1] = json!("latest");
            }
            "eth_call" if begins_with(&call, &[0x43]) => {
                if let Some(height) = habits.parent_chain_height {
                    return reply(json!(format!("{height:#066x}")));
                }
            }
            "eth_getBlockByNumber" | "eth_call" | "eth_getBalance" | "eth_getTransactionCount" => {
                let is_a_block = method == "eth_getBlockByNumber";
                let tag = &mut call["params"][usize::from(!is_a_block)];
                if *tag == "latest" && (habits.lag > 0 || habits.stalled_at.is_some()) {
                    *tag = json!(U64::from(head));
                } else if number(tag).is_some_and(|block| block > head) {
                    return if is_a_block {
                        reply(Value::Null)
                    } else {
                        Err((-32000, "header not found".into()))
                    };
                } else if let (Some(block), Some(keeps)) = (number(tag), habits.keeps_state)
                    && !is_a_block
                    && block + keeps < head
                {
                    return Err((-32000, "missing trie node".into()));
                }
            }
            _ => {}
        }
        Ok(self.ask(&call).await)
    }
}

async fn serve(State(backend): State<Arc<Backend>>, uri: Uri, Json(call): Json<Value>) -> Response {
    if backend.books.lock().unwrap().limits(uri.path()) {
        return (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "1")]).into_response();
    }
    let id = call["id"].clone();
    let refuse = |(code, message)| json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } });
    let Habits { fault, latency, .. } = backend.books.lock().unwrap().habits;
    if !latency.is_zero() {
        tokio::time::sleep(latency).await;
    }
    let Some(fault) = fault.filter(|fault| (fault.strikes)(&call)) else {
        return Json(backend.answer(call).await.unwrap_or_else(refuse)).into_response();
    };
    if fault.forwards {
        backend.ask(&call).await;
    }
    match fault.reply {
        Failure::Words(words) => Json(refuse((-32000, words.into()))).into_response(),
        Failure::Status(status) => status.into_response(),
        Failure::GatewayTimeout => {
            (StatusCode::GATEWAY_TIMEOUT, [("retry-after", "1")]).into_response()
        }
    }
}

impl Provider {
    pub(crate) async fn new(devnet: &Devnet, habits: Habits, seed: u64) -> Provider {
        let (limited_at, rng) = (HashMap::new(), ChaCha20Rng::seed_from_u64(seed));
        let books =
            Books { habits, requests: 0, limited: 0, hasty: 0, over_fee_cap: 0, limited_at, rng };
        let backend = Arc::new(Backend {
            anvil: devnet.anvil().url().into(),
            http: super::http(),
            books: books.into(),
        });
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let mut server = JoinSet::new();
        let router = axum::Router::new().fallback(serve).with_state(backend.clone());
        server.spawn(axum::serve(listener, router).into_future());
        Provider { url, backend, _server: server }
    }

    pub(crate) fn books(&self) -> MutexGuard<'_, Books> {
        self.backend.books.lock().unwrap()
    }
}
