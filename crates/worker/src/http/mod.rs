//! The worker's HTTP side.

mod cors;
mod limits;
mod metrics;
mod published;
mod routes;
mod server;

pub(crate) use metrics::Metrics;
pub(crate) use server::Server;
