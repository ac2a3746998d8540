//! The worker daemon: a thin shell of HTTP, SQL and transactions around the protocol's state machines.

mod daemon;
mod db;
mod driver;
mod http;
mod policy;
mod presence;
mod reserve;
mod retirement;
mod settings;
mod stock;
mod supervisor;

pub use daemon::{Daemon, Error};
pub use policy::Policy;
pub use settings::{Limits, Settings, Tls};
