//! A proxy in front of an honest daemon. It holds the same key, and swaps one batch for a forgery.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{Method, StatusCode, Uri};
use blindrank_chain::Sender;
use blindrank_client::api::Listed;
use blindrank_client::{Network, WorkerClient};
use blindrank_protocol::{Auditor, B256, Manifest, SignedHeader, StepKind};
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, watch};
use tokio::task::JoinSet;

use super::Cheat;
use crate::worker::LocalWorker;

/// The first step after the inputs.
const MIDWAY: u32 = 2;

struct Forgery {
    manifest: Manifest,
    pages: Vec<Vec<u8>>,
}

struct Proxy {
    cheat: Cheat,
    seat: u8,
    sender: Sender,
    daemon_url: String,
    daemon: WorkerClient,
    http: reqwest::Client,
    forgery: Mutex<Option<Forgery>>,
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
        network: &Network,
    ) -> Result<Impostor> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let (struck, watched) = watch::channel(false);
        let (sender, http) =
            (worker.sender().clone(), blindrank_chain::http_client().no_proxy().build()?);
        let (daemon_url, daemon) = (worker.url().into(), network.worker(worker.url()));
        let proxy = Proxy {
            cheat,
            seat,
            sender,
            daemon_url,
            daemon,
            http,
            forgery: Mutex::default(),
            struck,
        };
        let relay = async |State(proxy): State<Arc<Proxy>>, method, uri, body| {
            proxy
                .relay(method, uri, body)
                .await
                .unwrap_or_else(|error| (StatusCode::BAD_GATEWAY, error.to_string().into()))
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
        let asked_for =
            |page: &&Vec<u8>| uri.path().ends_with(&Manifest::page_hash(page).to_string());
        if uri.path().contains("/pages/")
            && let Some(page) =
                self.forgery.lock().await.iter().flat_map(|forgery| &forgery.pages).find(asked_for)
        {
            return Ok((StatusCode::OK, page.clone().into()));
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
        let mut listing: Vec<Listed> = serde_json::from_slice(&body)?;
        for listed in
            listing.iter_mut().filter(|listed| listed.manifest.signed.header.seat == self.seat)
        {
            self.tamper(&mut listed.manifest).await?;
        }
        Ok((status, serde_json::to_vec(&listing)?.into()))
    }

    async fn tamper(&self, manifest: &mut Manifest) -> Result<()> {
        let (header, mut forgery) = (manifest.signed.header, self.forgery.lock().await);
        let is_target = match self.cheat {
            Cheat::BadMask => header.kind == StepKind::Mask as u8,
            Cheat::BadShare => header.kind == StepKind::Shares as u8,
            Cheat::Equivocate => true,
            _ => {
                self.struck.send_modify(|struck| *struck |= header.step >= MIDWAY);
                ensure!(header.step < MIDWAY, "this worker has left");
                false
            }
        };
        match &*forgery {
            None if is_target && header.count > 0 => {
                *manifest = forgery.insert(self.forge(manifest).await?).manifest.clone()
            }
            // An equivocator shows its forgery to the first who asks, and the real batch to the rest.
            Some(forged)
                if forged.manifest.signed.header.step == header.step
                    && self.cheat != Cheat::Equivocate =>
            {
                *manifest = forged.manifest.clone();
            }
            _ => return Ok(()),
        }
        self.struck.send_replace(true);
        Ok(())
    }

    /// Replays the survey up to the real batch's step, and signs another that fits there.
    async fn forge(&self, real: &Manifest) -> Result<Forgery> {
        let (id, step) = (real.signed.header.survey, real.signed.header.step);
        let info = self.sender.contract().survey(id).await?;
        let mut auditor = Auditor::new(
            info.survey.clone(),
            self.sender.contract().state_of(&info).await?.view.roster,
        );
        let (daemon, runtime) = (self.daemon.clone(), Handle::current());
        let replay = tokio::task::spawn_blocking(move || {
            while auditor.ledger().step() < step {
                for listed in
                    runtime.block_on(daemon.batches(id, auditor.ledger().step(), false))?
                {
                    auditor.examine(&listed.manifest, |hash| {
                        runtime.block_on(daemon.page(id, *hash)).ok()
                    });
                }
                ensure!(auditor.advance(), "the daemon's own transcript does not replay");
            }
            Ok(auditor)
        });
        let mut pages = Vec::new();
        for hash in real.pages.iter().filter(|_| self.cheat != Cheat::Equivocate) {
            pages.push(self.daemon.page(id, *hash).await?);
        }
        if self.cheat != Cheat::Equivocate {
            // A mask sends Y, Z1, Z2 and a share D, A, B: the masked indicator, or the share, becomes its neighbour.
            let (width, victim) = (
                info.survey.key().ciphertext_len(),
                if self.cheat == Cheat::BadMask { 2 } else { 0 },
            );
            pages
                .first_mut()
                .context("an empty batch")?
                .copy_within(width..2 * width, victim * width);
        }
        let header = replay.await??.ledger().header_for(self.seat, &pages)?;
        let signed = SignedHeader::new(header, info.survey.domain(), self.sender.identity());
        let hashes: Vec<B256> = pages.iter().map(|page| Manifest::page_hash(page)).collect();
        Ok(Forgery { manifest: Manifest { signed, pages: hashes }, pages })
    }
}
