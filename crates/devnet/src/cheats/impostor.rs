//! A proxy in front of an honest daemon. It holds the same key, and hides or replaces the daemon's batches.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, ensure};
use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{Method, StatusCode, Uri};
use blindrank_chain::{Node, Sender};
use blindrank_client::api::Listed;
use blindrank_protocol::{B256, Manifest, StepKind};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::{Mutex, watch};
use tokio::task::JoinSet;

use super::Cheat;
use super::forgery::{Forger, Forgery};
use crate::network::{Devnet, ETHER};
use crate::worker::LocalWorker;

/// The first step after the inputs.
const MIDWAY: u32 = 2;
/// How late a dawdler is, in seconds of block time: well within the default response window's first half.
const DAWDLING: u64 = 12 * 60;

#[derive(Default)]
struct Deeds {
    forgery: Option<Forgery>,
    withheld: Vec<B256>,
    /// The block time from which each step's batch is shown.
    shown_from: BTreeMap<u32, u64>,
}

struct Proxy {
    cheat: Cheat,
    seat: u8,
    forger: Forger,
    daemon_url: String,
    node: Node,
    http: reqwest::Client,
    deeds: Mutex<Deeds>,
    struck: watch::Sender<bool>,
}

pub(crate) struct Impostor {
    /// Whether it has misbehaved yet.
    pub(crate) struck: watch::Receiver<bool>,
    _server: JoinSet<std::io::Result<()>>,
}

impl Impostor {
    /// Registers itself as the URL of `worker`, which will sit in `seat`.
    pub(crate) async fn install(
        cheat: Cheat,
        worker: &LocalWorker,
        seat: u8,
        devnet: &Devnet,
    ) -> Result<Impostor> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let (struck, watched) = watch::channel(false);
        let daemon = devnet.network().worker(worker.url());
        let proxy = Proxy {
            cheat,
            seat,
            forger: Forger { sender: worker.sender().clone(), shares: worker.shares(), daemon },
            daemon_url: worker.url().into(),
            node: devnet.anvil().node().clone(),
            http: blindrank_chain::http_client().no_proxy().build()?,
            deeds: Mutex::default(),
            struck,
        };
        // In a task of its own, so that a caller that hangs up does not cut a misdeed short.
        let relay = async |State(proxy): State<Arc<Proxy>>, method, uri, body| {
            let relayed = tokio::spawn(async move { proxy.relay(method, uri, body).await }).await;
            let relayed = relayed.unwrap_or_else(|error| Err(error.into()));
            relayed.unwrap_or_else(|error| (StatusCode::BAD_GATEWAY, error.to_string().into()))
        };
        let router =
            Router::new().fallback(relay).layer(axum::extract::DefaultBodyLimit::disable());
        let mut server = JoinSet::new();
        server.spawn(axum::serve(listener, router.with_state(Arc::new(proxy))).into_future());
        worker.sender().register(&url).await?;
        Ok(Impostor { struck: watched, _server: server })
    }
}

impl Proxy {
    async fn relay(&self, method: Method, uri: Uri, body: Bytes) -> Result<(StatusCode, Bytes)> {
        if let Some(hash) = uri.path().split_once("/pages/").and_then(|(_, hash)| hash.parse().ok())
        {
            let deeds = self.deeds.lock().await;
            ensure!(!deeds.withheld.contains(&hash), "this worker does not serve that page");
            let mut forged = deeds.forgery.iter().flat_map(|forgery| &forgery.pages);
            if let Some(page) = forged.find(|page| Manifest::page_hash(page) == hash) {
                return Ok((StatusCode::OK, page.clone().into()));
            }
        }
        let reply = self
            .http
            .request(method, format!("{}{uri}", self.daemon_url))
            .body(body)
            .send()
            .await?;
        let (status, body) = (reply.status(), reply.bytes().await?);
        if !status.is_success() || !uri.path().contains("/steps/") {
            return Ok((status, body));
        }
        let mut listing = Vec::new();
        for mut listed in serde_json::from_slice::<Vec<Listed>>(&body)? {
            let is_own = listed.manifest.signed.header.seat == self.seat;
            if !is_own || self.tamper(&mut listed.manifest).await? {
                listing.push(listed);
            }
        }
        listing.extend(self.slip(&listing).await);
        Ok((status, serde_json::to_vec(&listing)?.into()))
    }

    /// The one caller that got an equivocator's forgery may have hung up. So that the demo always has
    /// something to catch, the forgery slips out again beside the next step's batch.
    async fn slip(&self, listing: &[Listed]) -> Option<Listed> {
        let deeds = self.deeds.lock().await;
        let forged = &deeds.forgery.as_ref().filter(|_| self.cheat == Cheat::Equivocate)?.manifest;
        let next = (forged.signed.header.step + 1, self.seat);
        let mut headers = listing.iter().map(|listed| listed.manifest.signed.header);
        headers
            .any(|header| (header.step, header.seat) == next)
            .then(|| Listed::new(forged.clone(), false))
    }

    /// Returns whether the batch is shown at all.
    async fn tamper(&self, manifest: &mut Manifest) -> Result<bool> {
        let (signed, mut deeds) = (manifest.signed, self.deeds.lock().await);
        let (header, has_struck) = (signed.header, *self.struck.borrow());
        let is = |kind: StepKind| header.kind == kind as u8 && header.count > 0;
        let shown = match self.cheat {
            Cheat::BadMask if is(StepKind::Mask) => self.swap(&mut deeds, manifest).await?,
            Cheat::BadShuffle
                if header.kind == StepKind::Shuffle as u8 && !manifest.pages.is_empty() =>
            {
                self.swap(&mut deeds, manifest).await?
            }
            Cheat::BadShare | Cheat::WrongLink if is(StepKind::Shares) => {
                self.swap(&mut deeds, manifest).await?
            }
            // An equivocator shows its forgery to the first who asks, and the real batch to the rest.
            Cheat::Equivocate if header.count > 0 && !has_struck => {
                self.swap(&mut deeds, manifest).await?
            }
            Cheat::WorkerQuits if header.step >= MIDWAY => false,
            Cheat::WorkerHalts if header.kind == StepKind::Result as u8 => {
                if !has_struck {
                    self.paying(async |sender| sender.halt(header.survey, self.seat).await).await?;
                }
                false
            }
            Cheat::Withhold if is(StepKind::Shares) => {
                deeds.withheld.extend(&manifest.pages);
                if !has_struck {
                    self.paying(async |sender| sender.commit(&[signed]).await).await?;
                }
                true
            }
            Cheat::Dawdle => {
                let now = self.node.latest().await?.timestamp;
                now >= *deeds.shown_from.entry(header.step).or_insert(now + DAWDLING)
            }
            _ => return Ok(true),
        };
        self.struck.send_replace(true);
        Ok(shown)
    }

    /// Puts the one forgery in the place of its step's real batch.
    async fn swap(&self, deeds: &mut Deeds, manifest: &mut Manifest) -> Result<bool> {
        if deeds.forgery.is_none() {
            deeds.forgery = Some(self.forger.forge(self.cheat, manifest).await?);
        }
        let forged = deeds.forgery.as_ref().map(|forgery| &forgery.manifest);
        if let Some(forged) =
            forged.filter(|forged| forged.signed.header.step == manifest.signed.header.step)
        {
            manifest.clone_from(forged);
        }
        Ok(true)
    }

    /// Sends one transaction from the account, which is otherwise left without gas money.
    async fn paying<T>(
        &self,
        send: impl AsyncFnOnce(&Sender) -> Result<T, blindrank_chain::Error>,
    ) -> Result<()> {
        let sender = &self.forger.sender;
        let fund = async |wei: u128| {
            let params = json!([sender.identity().address(), format!("{wei:#x}")]);
            self.node.request::<Value>("anvil_setBalance", params).await
        };
        // Less than the daemon's reserve, so that it sends nothing of its own meanwhile.
        fund(ETHER / 100).await?;
        send(sender).await?;
        Ok(fund(0).await.map(drop)?)
    }
}
