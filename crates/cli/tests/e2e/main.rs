//! The real binary, with real Anvil, HTTP, databases and keys.

#![allow(clippy::unwrap_used, reason = "tests")]

mod bad_input;
mod chain_faults;
mod crashes;
mod demo;
mod differential;
mod fixtures;
mod fraud;
mod harness;
mod limits;
mod seeing;
mod walkthrough;
