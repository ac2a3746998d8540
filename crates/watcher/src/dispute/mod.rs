//! Bringing a report to the contract.
//!
//! Nothing is kept between runs. The claim's salt comes from the reporter's key, and a dispute's
//! progress is in the contract, so an interrupted report goes on from where the chain says it is.

mod case;
mod reporter;

use alloy_primitives::keccak256;
use alloy_sol_types::SolValue;
use blindrank_chain::abi::IBlindrank as abi;
use blindrank_chain::{Error, Sender, Sent, Slash, SurveyInfo};
use blindrank_protocol::{B256, Evidence, EvidenceError, SignedHeader};

pub use self::case::Case;
use self::reporter::{Progress, Reporter};

/// The contract's `DisputeState.Open`.
const OPEN: u8 = 1;
/// A claim, and a report that slashes: storage and signatures, whose prices hardly move.
pub(crate) const REPORT_GAS: u64 = 600_000;

/// Why a report was not made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum DisputeError {
    #[error("this evidence would not convict, so nothing was sent: {0}")]
    Evidence(#[from] EvidenceError),
    #[error("everyone whom this evidence convicts has been slashed already, so nothing was sent")]
    Punished,
    #[error("the survey takes no more reports: its audit window is over")]
    TooLate,
    #[error("the contract ended the dispute without convicting")]
    Dismissed,
    #[error(transparent)]
    Chain(#[from] Error),
}

/// What a report would cost and earn, in wei.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Quote {
    /// Paid in when a dispute opens, and credited back on conviction.
    pub stake: u128,
    /// The part of the reporter's own bond that stands for the stake, if it is one of the survey's workers.
    pub pledge: u128,
    /// The reporter's quarter of what is slashed; 0 if another reporter was first.
    pub reward: u128,
    /// Set aside from the accused's bond to repay the gas, whoever convicts it in the end.
    pub cover: u128,
    /// Roughly the gas of all the transactions, from the node's own estimate.
    pub gas: u64,
    /// That gas at today's price.
    pub cost: u128,
    /// Whether a dispute on this record is open already, and will be taken further.
    pub resumes: bool,
    /// Whether the dispute might be overdue before it is finished, which would lose the stake.
    pub is_pressed_for_time: bool,
    /// Whether the report brings back at least what it costs.
    pub pays: bool,
}

/// A report that succeeded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conviction {
    /// The transactions that this run sent.
    pub transactions: Vec<Sent>,
    /// What the accused lost.
    pub slashed: Vec<Slash>,
}

/// Checks `evidence` as the contract will, and works out what reporting it would cost and earn.
pub async fn quote(
    sender: &Sender,
    info: &SurveyInfo,
    evidence: &Evidence,
) -> Result<Quote, DisputeError> {
    Ok(Case::assess(sender, info, evidence).await?.quote())
}

/// Sends the transactions that convict on `evidence`, calling `progress` after each. Evidence that
/// would not convict is refused before any gas is spent.
pub async fn submit(
    sender: &Sender,
    info: &SurveyInfo,
    evidence: &Evidence,
    progress: Progress<'_>,
) -> Result<Conviction, DisputeError> {
    Case::assess(sender, info, evidence).await?.bring(progress).await
}

/// Demands of `seat` the step after `previous`: every seat's header for one step, or none for step 0.
pub async fn demand(
    sender: &Sender,
    survey: B256,
    seat: u8,
    previous: &[SignedHeader],
) -> Result<Vec<Sent>, Error> {
    let step = match previous.first() {
        Some(signed) => signed.header.step.saturating_add(1),
        None => sender.contract().first_step_of_the_attempt(survey).await?,
    };
    let call = |salt| abi::demandCall {
        survey,
        seat,
        previous: previous.iter().map(Into::into).collect(),
        salt,
    };
    let mut reporter = Reporter::new(sender, &|_, _| {});
    let salt =
        reporter.claim(keccak256((survey, u16::from(seat), step).abi_encode()), 0, call).await?;
    reporter.send("demand", &call(salt), 0).await?;
    Ok(reporter.transactions)
}
