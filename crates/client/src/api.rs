//! The JSON of the workers' API. The worker serves its OpenAPI description at `/v1/openapi.json`.

use std::fmt;

use blindrank_protocol::Address;
use blindrank_protocol::Manifest;
use blindrank_report::printable;
pub use blindrank_report::{SurveyProgress, Threshold, WorkerInfo};
use serde::{Deserialize, Serialize};

/// The most contributors that one reply lists.
pub const MAX_CONTRIBUTIONS_LISTED: u32 = 1000;

/// An account whose whole input a worker has received.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contribution {
    /// The account.
    pub address: Address,
    /// How many values it gave.
    pub values: u32,
}

impl Contribution {
    /// An entry of a listing.
    pub fn new(address: Address, values: u32) -> Contribution {
        Contribution { address, values }
    }
}

/// A batch that a worker knows of.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listed {
    /// Its signed header and page hashes.
    #[serde(flatten)]
    pub manifest: Manifest,
    /// Whether this worker can serve its pages.
    pub complete: bool,
}

impl Listed {
    /// An entry of a listing.
    pub fn new(manifest: Manifest, complete: bool) -> Listed {
        Listed { manifest, complete }
    }
}

/// The kinds of error, which a [`Problem`] names in its `code`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Code {
    /// The request does not parse, or does not fit the round.
    Malformed,
    /// The message's signature is not its author's.
    BadSignature,
    /// A proof is invalid or copied.
    InvalidProof,
    /// The worker has not seen the author on the allow-list.
    Outsider,
    /// The worker has not seen the author's deposit confirmed.
    NoDeposit,
    /// These values are not being asked for votes.
    NotAsked,
    /// The inputs, or this round, have closed.
    Closed,
    /// The author has sent something else already.
    Conflict,
    /// The survey has as many values as it takes.
    Full,
    /// The body is over the limit.
    TooLarge,
    /// The caller is over its rate.
    RateLimited,
    /// The worker is out of room, or has not reached that point yet.
    Busy,
    /// The worker does not serve this survey, or not yet.
    UnknownSurvey,
    /// The database behind this URL is not that process's.
    UnknownProcess,
    /// There is no such route or page.
    NotFound,
    /// The route does not take this method.
    MethodNotAllowed,
    /// The earlier parts of this unfinished dataset have been dropped, to make room.
    Dropped = 17,
    /// The worker has a fault of its own, or named a code that this version does not know.
    // Serde needs it to stand last, and it keeps the number that it was released with.
    #[serde(other)]
    Internal = 16,
}

impl Code {
    fn status_and_title(self) -> (u16, &'static str) {
        match self {
            Code::Malformed => (400, "Malformed request"),
            Code::BadSignature => (403, "Bad signature"),
            Code::InvalidProof => (422, "Invalid proof"),
            Code::Outsider => (403, "Not on the allow-list"),
            Code::NoDeposit => (402, "No deposit"),
            Code::NotAsked => (409, "Not asked to vote"),
            Code::Closed => (410, "Closed"),
            Code::Conflict => (409, "Already contributed"),
            Code::Full => (409, "Survey full"),
            Code::Dropped => (409, "Dataset dropped"),
            Code::TooLarge => (413, "Too large"),
            Code::RateLimited => (429, "Too many requests"),
            Code::Busy => (503, "Busy"),
            Code::UnknownSurvey => (404, "Unknown survey"),
            Code::UnknownProcess => (404, "Unknown process"),
            Code::NotFound => (404, "Not found"),
            Code::MethodNotAllowed => (405, "Method not allowed"),
            Code::Internal => (500, "Internal error"),
        }
    }

    /// Whether the same request may succeed later.
    pub fn is_transient(self) -> bool {
        matches!(
            self,
            Code::Outsider
                | Code::NoDeposit
                | Code::RateLimited
                | Code::Busy
                | Code::UnknownSurvey
                | Code::Internal
        )
    }
}

/// An error, as `application/problem+json` (RFC 9457).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The kind of error, as a URI that ends in its `code`. The first release sends none.
    #[serde(rename = "type", default)]
    pub kind: String,
    /// The HTTP status.
    pub status: u16,
    /// The kind of error, in words.
    pub title: String,
    /// Its cause.
    pub detail: String,
    /// The kind of error, for programs.
    pub code: Code,
}

impl Problem {
    /// A problem of this kind.
    pub fn new(code: Code, detail: impl fmt::Display) -> Problem {
        let (status, title) = code.status_and_title();
        let name = serde_json::json!(code);
        let kind = format!("urn:blindrank:problem:{}", name.as_str().unwrap_or_default());
        Problem { kind, status, title: title.into(), detail: detail.to_string(), code }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.detail.chars().take(300).collect::<String>()))
    }
}
