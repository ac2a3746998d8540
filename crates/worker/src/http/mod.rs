//! The worker's HTTP side.

mod limits;
mod metrics;
mod routes;
mod server;

pub(crate) use metrics::Metrics;
pub(crate) use server::Server;
