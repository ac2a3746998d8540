//! Accepts connections, up to the limit, and speaks HTTP or HTTPS on them.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use blindrank_client::api::{Code, Problem};
use hyper::service::Service;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use super::limits::{Caller, Meter, Resource};
use super::routes;
use crate::daemon::{Error, Shared, Trouble};
use crate::settings::{Settings, Tls};

/// For a handshake, and for the head of each request. It also ends an idle connection.
const PATIENCE: Duration = Duration::from_secs(20);
/// After this long a connection is asked to close, so that one which never reads lets go of its reply.
const LIFETIME: Duration = Duration::from_secs(300);
const LAST_REQUEST: Duration = Duration::from_secs(60);
/// Also the most that a request's head may have.
const BUFFER: usize = 32 << 10;

pub(crate) struct Server {
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    pub(crate) address: SocketAddr,
}

fn acceptor(tls: &Tls) -> Result<TlsAcceptor, Trouble> {
    let chain = CertificateDer::pem_file_iter(&tls.certificate)?.collect::<Result<_, _>>()?;
    // Connecting to the node has installed one.
    let provider = rustls::crypto::CryptoProvider::get_default()
        .ok_or("no TLS provider is installed")?
        .clone();
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_no_client_auth();
    Ok(Arc::new(config.with_single_cert(chain, PrivateKeyDer::from_pem_file(&tls.key)?)?).into())
}

fn listen(address: SocketAddr) -> std::io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(4096)?, address))
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    router: Router,
    caller: Caller,
) {
    let router = TowerToHyperService::new(router);
    let service =
        hyper::service::service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
            request.extensions_mut().insert(caller.clone());
            router.call(request)
        });
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(BUFFER);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
    if tokio::time::timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = tokio::time::timeout(LAST_REQUEST, connection).await;
    }
}

/// Says why, as far as that can be done without waiting for the caller.
fn turn_away(stream: TcpStream) {
    let body =
        serde_json::to_string(&Problem::new(Code::Busy, "too many connections; try again shortly"))
            .unwrap_or_default();
    let head = "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\naccess-control-allow-origin: *\r\nconnection: close";
    if let Ok(mut stream) = stream.into_std() {
        let _ = std::io::Write::write_all(
            &mut stream,
            format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        );
    }
}

impl Server {
    pub(crate) async fn bind(settings: &Settings) -> Result<Server, Error> {
        let tls = settings
            .tls
            .as_ref()
            .map(acceptor)
            .transpose()
            .map_err(|error| Error::Tls(error.to_string()))?;
        let (listener, address) = listen(settings.listen).map_err(|error| Error::Listen {
            address: settings.listen,
            cause: error.to_string(),
        })?;
        Ok(Server { listener, tls, address })
    }

    pub(crate) async fn serve(self, shared: Arc<Shared>) -> Infallible {
        let (meter, router, mut connections) =
            (Meter::new(shared.settings.limits), routes::router(shared.clone()), JoinSet::new());
        loop {
            while connections.try_join_next().is_some() {}
            let Ok((stream, peer)) = self.listener.accept().await else {
                // Out of file descriptors, most likely.
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            };
            let (caller, router, tls) = (meter.caller(peer.ip()), router.clone(), self.tls.clone());
            let Some(hold) = caller.hold(Resource::Connections, 1) else {
                shared.metrics.answered(503);
                if tls.is_none() {
                    turn_away(stream);
                }
                continue;
            };
            let _ = stream.set_nodelay(true);
            connections.spawn(async move {
                let talk = async {
                    match tls {
                        None => converse(stream, router, caller.clone()).await,
                        Some(tls) => {
                            if let Ok(Ok(stream)) =
                                tokio::time::timeout(PATIENCE, tls.accept(stream)).await
                            {
                                converse(stream, router, caller.clone()).await;
                            }
                        }
                    }
                };
                tokio::select! { () = talk => {}, () = caller.is_displaced() => {} }
                drop(hold);
            });
        }
    }
}
