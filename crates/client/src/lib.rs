//! The workers' HTTP API and its client, and what contributors and organisers do with it.

pub mod api;
mod ceremony;
mod committee;
mod contribute;
mod http;
mod outbox;
mod receipts;
#[cfg(test)]
mod released;
mod saved;
mod shares;

pub use blindrank_report::{
    AttemptReport, Commitment, LostSeat, Report, WorkerReport, ether, index_page, printable,
    survey_page, utc,
};
pub use committee::{
    CommitteeError, create_committee, erase_retired_share, join_committee, join_committee_with_news,
};
pub use contribute::{Event, Participation, participate};
pub use http::{HttpError, Network, WorkerClient};
pub use saved::{SavedContribution, SavedError};
pub use shares::ShareStore;
