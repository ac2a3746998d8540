//! The workers' HTTP API and its client, and what contributors and organisers do with it.

pub mod api;
mod attempts;
mod ceremony;
mod committee;
mod contribute;
mod http;
mod outbox;
mod page;
mod report;
mod saved;
mod shares;

pub use attempts::{AttemptReport, LostSeat};
pub use committee::{
    CommitteeError, create_committee, erase_retired_share, join_committee, join_committee_with_news,
};
pub use contribute::{Event, Participation, participate};
pub use http::{HttpError, Network, WorkerClient};
pub use page::{index_page, survey_page};
pub use report::{Commitment, Report, WorkerReport, ether, printable, utc};
pub use saved::{SavedContribution, SavedError};
pub use shares::ShareStore;
