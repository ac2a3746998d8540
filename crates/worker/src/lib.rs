//! The worker daemon: a thin shell of HTTP, SQL and transactions around the protocol's state machines.

mod daemon;
mod db;
mod driver;
mod http;
mod presence;
mod reserve;
mod settings;
mod stock;
mod supervisor;

pub use daemon::{Daemon, Error};
pub use settings::{Limits, Policy, Settings, Tls};
