//! The blindrank protocol as state machines. Nothing here touches a socket, a disk or a clock.
//!
//! A survey's transcript is a list of steps, each with one signed batch from every seated worker. The
//! [`Ledger`] is the public state that follows from it. A [`Worker`] extends the transcript, an
//! [`Auditor`] re-checks it, and a [`Contributor`] answers its questions.

mod audit;
mod batch;
mod contributor;
mod decimal;
mod endorsement;
mod evidence;
mod groups;
mod identity;
mod ledger;
mod merkle;
mod message;
mod moments;
mod reading;
mod round;
mod scale;
mod seal;
mod search;
mod seating;
mod spec;
mod statistic;
mod survey;
#[cfg(test)]
mod tests;
mod tree;
mod view;
mod worker;

pub use alloy_primitives::{Address, B256};
pub use audit::{Auditor, Finding};
pub use batch::{Header, MAX_PAGE_BYTES, Manifest, Outcome, SignedHeader, StepKind, most_pages};
pub use contributor::Contributor;
pub use decimal::{Decimal, Range};
pub use evidence::{Authorship, Dereliction, Evidence, EvidenceError, Fault};
pub use groups::GroupResult;
pub use identity::{Domain, Identity, Signature};
pub use ledger::{Flaw, Ledger, Opened, split_leak_bits};
pub use message::{MAX_MESSAGE_BYTES, Message, PartId, Question, Receipt};
pub use round::{Refusal, Round};
pub use scale::{OutOfRange, Scaled};
pub use seal::{SealError, seal};
pub use seating::{Attempt, Loss, Pin, SeatSet, Seating, Unseating};
pub use spec::{Mode, Spec, SpecError};
pub use statistic::{Method, Statistic, UNDEFINED};
pub use survey::{ContractVersion, Rules, Survey, Verification};
pub use tree::Node;
pub use view::{ChainView, Demand, Roster, Seat, State};
pub use worker::{
    Cause, Duty, Entry, Errand, Guard, Held, Job, JobId, Pace, Progress, SendQueue, Stock, Stop,
    Store, StoreError, Worker, admit,
};

fn keccak(parts: &[&[u8]]) -> B256 {
    blindrank_crypto::keccak(parts).into()
}
