//! The real binary, with real Anvil, HTTP, databases and keys.

#![allow(clippy::unwrap_used, reason = "tests")]

mod admission;
mod bad_input;
mod chain_faults;
mod crashes;
mod demo;
mod differential;
mod files;
mod fixtures;
mod fraud;
mod hardhat;
mod harness;
mod invitations;
mod limits;
mod node_review;
mod payments;
mod pgbouncer;
mod policy;
mod processes;
mod providers;
mod pruning;
mod quorums;
mod reporting;
mod seeing;
mod shuffles;
mod siege;
mod staged;
mod terminal;
mod walkthrough;
mod web;
