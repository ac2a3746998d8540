//! Which committees a worker joins, and which surveys it locks its bond for.

use std::time::Duration;

use blindrank_chain::{Charter, Node, SurveyInfo};
use blindrank_protocol::Address;

/// A quarter of it is for getting answers mined: on 12-second blocks, three bursts of them.
const SAFE_RESPONSE_WINDOW: Duration = Duration::from_secs(30 * 60);
/// Time to cross-check the largest survey and to open a dispute, also after a restart.
const SAFE_AUDIT_WINDOW: Duration = Duration::from_secs(6 * 3600);

/// Which surveys a worker locks its bond for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// Only these organisers'; anyone's, if empty.
    pub organisers: Vec<Address>,
    /// The least fee, in wei, for the whole committee.
    pub min_fee: u128,
    /// The most values that a survey may take.
    pub max_values: u32,
    /// The most surveys that are open or running at once.
    pub max_open_surveys: usize,
    /// The least time that contributors must be given for a round.
    pub min_round_window: Duration,
    /// The furthest that a survey's deadline may lie.
    pub max_duration: Duration,
    /// The ether, in wei, kept back for each locked bond so that a demand can always be answered.
    pub gas_reserve: u128,
    /// The least retainer, in wei, for the whole committee.
    pub min_retainer: u128,
    /// The least time that a committee must give for answering a demand. `None` is 30 minutes, or
    /// nothing on a local chain.
    pub min_response_window: Option<Duration>,
    /// The least time that it must give for reporting fraud. `None` is 6 hours, or nothing on a local chain.
    pub min_audit_window: Option<Duration>,
    /// How long a bond stays locked in a survey that the other workers have not all accepted.
    pub max_start_wait: Duration,
}

impl Default for Policy {
    fn default() -> Policy {
        Policy {
            organisers: Vec::new(),
            min_fee: 0,
            max_values: 100_000,
            max_open_surveys: 16,
            min_round_window: Duration::from_secs(30),
            max_duration: Duration::from_secs(30 * 24 * 3600),
            gas_reserve: 20_000_000_000_000_000,
            min_retainer: 0,
            min_response_window: None,
            min_audit_window: None,
            max_start_wait: Duration::from_secs(24 * 3600),
        }
    }
}

impl Policy {
    /// Why a bond would not be safe under this charter on the node's chain, if it would not.
    pub fn objection_to_charter(&self, charter: &Charter, node: &Node) -> Option<&'static str> {
        let is_below = |window: u32, least: Option<Duration>, safe: Duration| {
            let default = if node.is_local() { Duration::ZERO } else { safe };
            Duration::from_secs(window.into()) < least.unwrap_or(default)
        };
        if is_below(charter.response_window, self.min_response_window, SAFE_RESPONSE_WINDOW) {
            Some(
                "the committee's response window is below --min-response-window, so an honest worker might not answer a demand in time",
            )
        } else if is_below(charter.audit_window, self.min_audit_window, SAFE_AUDIT_WINDOW) {
            Some(
                "the committee's audit window is below --min-audit-window, so a cheat could outrun its accuser",
            )
        } else {
            None
        }
    }

    /// Why a survey is declined, if it is. `now` is the block time.
    pub(crate) fn objection(&self, info: &SurveyInfo, now: u64) -> Option<&'static str> {
        let rules = info.survey.rules();
        let objections = [
            (
                !self.organisers.is_empty() && !self.organisers.contains(&info.organiser),
                "its organiser is not in --organisers",
            ),
            (info.fee < self.min_fee, "its fee is below --min-fee"),
            (info.retainer < self.min_retainer, "its retainer is below --min-retainer"),
            (rules.max_values > self.max_values, "it takes more values than --max-values"),
            (
                rules.round_window < self.min_round_window.as_secs(),
                "its round window is below --min-round-window",
            ),
            (
                rules.deadline.saturating_sub(now) > self.max_duration.as_secs(),
                "its deadline is past --max-duration",
            ),
        ];
        objections.into_iter().find_map(|(applies, why)| applies.then_some(why))
    }
}
