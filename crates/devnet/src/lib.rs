//! A local Anvil with blindrank's parties, honest or not: for the demo and the tests.
//!
//! Workers are real `blindrank worker run` processes. All misbehaviour lives here, outside them.

mod anvil;
mod cheats;
mod demo;
mod network;
mod process;
mod worker;

pub use anvil::{Anvil, find_anvil};
pub use cheats::{Cheat, accomplice_of, forged_input, plant_input};
pub use demo::{Demo, Measurements, Plan, Unreported};
pub use network::{Devnet, ETHER};
pub use process::Process;
pub use worker::LocalWorker;
