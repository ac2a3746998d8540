//! Re-checks surveys from public data, and brings fraud to the contract.
//!
//! The checks themselves are [`blindrank_protocol::Auditor`]'s, which workers run too. This crate
//! fetches what they need, and sends what they find.

mod archive;
mod dispute;
mod evidence;
mod replay;
mod source;
mod watch;

pub use archive::{Archive, ArchiveError, ArchiveWriter};
pub use dispute::{Case, Conviction, DisputeError, Quote, demand, quote, submit};
pub use evidence::save_evidence;
pub use replay::{Audit, Headway, Replay, Verdict};
pub use source::Source;
pub use watch::{Notice, Scope, watch};
