//! All that is public about a survey, in one document: for `survey status`, the workers' API and their pages.

use blindrank_chain::{Halt, Slash, SurveyInfo, SurveyState};
use blindrank_protocol::{Address, Attempt, B256, GroupResult, Spec, State, Verification};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::attempts::AttemptReport;
use crate::text::printable;
use crate::worker::SurveyProgress;

/// A header that a worker posted on chain.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Commitment {
    /// Its step.
    pub step: u32,
    /// How many records it vouches for.
    pub records: u32,
    /// Their Merkle root.
    pub root: B256,
}

/// One worker's part in a survey.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorkerReport {
    /// Its account.
    pub address: Address,
    /// Its URL. Untrusted text.
    pub url: String,
    /// Its whole stake.
    pub stake_wei: String,
    /// Whether it has locked its bond.
    pub accepted: bool,
    /// Whether it has lost it.
    pub slashed: bool,
    /// The step that it has been demanded and has not answered for.
    pub demanded_step: Option<u32>,
    /// The seats that it objects to in the attempt under way.
    #[serde(default)]
    pub objects_to: Vec<u8>,
    /// What it has posted.
    pub commitments: Vec<Commitment>,
}

/// A survey's terms, state and result. Amounts are decimal strings, and times are Unix seconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The survey's id.
    pub survey: B256,
    /// Its state on chain.
    pub state: State,
    /// Why it is void.
    pub void_reason: Option<String>,
    /// How many values were admitted, once the result is on chain.
    pub count: Option<u32>,
    /// Each statistic's name and value. Empty unless the state is `proposed` or `final`.
    pub results: Map<String, Value>,
    /// For each group's name, its `count` and `results`. A withheld group has no results.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub groups: Map<String, Value>,
    /// How many messages were asked of a contributor, once the result is on chain.
    pub rounds: Option<u32>,
    /// Who lost what.
    pub slashed: Vec<Slash>,
    /// Who halted, blaming whom.
    pub halts: Vec<Halt>,
    /// Whether bonds and the fee have been released.
    pub settled: bool,
    /// What it computes.
    pub spec: Spec,
    /// Who opened it.
    pub organiser: Address,
    /// Its committee.
    pub committee: B256,
    /// The committee's suite.
    pub suite: String,
    /// The committee's verification mode.
    pub verification: Verification,
    /// How many workers can decrypt, if that is fewer than all.
    #[serde(default)]
    pub threshold: Option<u8>,
    /// What a worker of such a committee pays if it resigns or is voted out.
    #[serde(default)]
    pub forfeit_wei: Option<String>,
    /// How many attempts there have been. Only such a committee makes more than one.
    #[serde(default = "one_attempt")]
    pub attempts: u32,
    /// What happened in each of such a committee's.
    #[serde(default)]
    pub attempt_log: Vec<AttemptReport>,
    /// What each worker can lose.
    pub bond_wei: String,
    /// What the workers are paid.
    pub fee_wei: String,
    /// What they are paid even if it goes void.
    #[serde(default = "no_wei")]
    pub retainer_wei: String,
    /// What each contributor can lose.
    pub deposit_wei: String,
    /// How many deposits were paid.
    pub deposits: usize,
    /// With fewer values, nothing is opened.
    pub min_values: u32,
    /// The time of the block that this was read at.
    pub as_of: u64,
    /// When inputs close.
    pub closes_at: u64,
    /// When the result is due.
    pub deadline: u64,
    /// When the audit window ends, once it has begun.
    pub audit_ends_at: Option<u64>,
    /// The workers, in seat order.
    pub workers: Vec<WorkerReport>,
    /// One worker's account of the search.
    pub progress: Option<SurveyProgress>,
}

/// For reports that were stored before their field existed.
fn no_wei() -> String {
    "0".into()
}

fn one_attempt() -> u32 {
    1
}

fn named(spec: &Spec, values: &[String]) -> Map<String, Value> {
    let pairs = spec.stats.iter().zip(values);
    pairs.map(|(name, value)| (name.to_string(), value.clone().into())).collect()
}

impl Report {
    /// Where the survey stands, in a few words.
    pub fn standing(&self) -> String {
        match (self.state, &self.progress) {
            (State::Open, _) => "open: waiting for the workers to accept".into(),
            (State::Running, _) if self.as_of < self.closes_at => {
                "running: taking contributions".into()
            }
            (State::Running, Some(progress)) if progress.provisional.is_some() => {
                "running: cross-checking".into()
            }
            (State::Running, Some(progress)) => {
                format!("running: searching, at {}", Attempt::step_name(progress.step))
            }
            (State::Running, None) => "running: searching".into(),
            (State::Proposed, _) if self.threshold.is_some() => {
                "proposed: signed by all seated workers, in its audit window".into()
            }
            (State::Proposed, _) => "proposed: signed by all, in its audit window".into(),
            (State::Final, _) => "final".into(),
            (State::Void, _) if !self.groups.is_empty() => {
                "void: too few values in every group".into()
            }
            (State::Void, _) if self.count == Some(0) && self.spec.min_contributors.is_some() => {
                "void: too few contributors".into()
            }
            (State::Void, _) => format!(
                "void: {}",
                printable(self.void_reason.as_deref().unwrap_or_default()).replace('-', " ")
            ),
        }
    }

    /// Each statistic and its value: the chain's or, before that, a worker's provisional one.
    pub fn values(&self) -> Vec<(String, String)> {
        let posted = self.results.values().map(|value| value.as_str().unwrap_or_default());
        let values = posted.chain(self.provisional().iter().map(String::as_str));
        self.spec
            .stats
            .iter()
            .zip(values)
            .filter(|(_, value)| !value.is_empty())
            .map(|(name, value)| (name.to_string(), printable(value)))
            .collect()
    }

    /// How many values were admitted, once the outcome is on chain. Unlike `count`, it includes those of a
    /// survey whose every group was withheld.
    pub fn admitted(&self) -> Option<u32> {
        let sizes = self.groups.values().filter_map(|group| group["count"].as_u64());
        let in_groups = sizes.reduce(u64::saturating_add);
        in_groups.and_then(|count| count.try_into().ok()).or(self.count)
    }

    /// What a worker says that the outcome will be, while the chain has none. It may be anything.
    pub(crate) fn provisional(&self) -> &[String] {
        let progress = self.progress.as_ref().filter(|_| self.state == State::Running);
        progress.and_then(|progress| progress.provisional.as_deref()).unwrap_or_default()
    }

    /// `stakes` are the workers' whole stakes, in seat order.
    pub fn new(
        info: &SurveyInfo,
        state: &SurveyState,
        stakes: &[u128],
        progress: Option<SurveyProgress>,
    ) -> Report {
        let (view, spec, charter) = (&state.view, info.survey.spec(), &info.committee.charter);
        let values = view.outcome.as_ref().map_or(&[][..], |outcome| &outcome.values);
        // A void survey has no result. If every group was too small, their sizes say why.
        let is_void = view.state == State::Void;
        let mut groups = spec.group_results(values);
        groups.retain(|_| !is_void || view.outcome.as_ref().is_some_and(|o| o.count == 0));
        let group = |group: GroupResult| {
            (group.name, json!({"count": group.count, "results": named(spec, &group.results)}))
        };
        let worker = |(seat, member): (usize, &blindrank_chain::Member)| {
            let standing = view.seats.get(seat).cloned().unwrap_or_default();
            let headers = view
                .committed
                .values()
                .map(|signed| signed.header)
                .filter(|header| usize::from(header.seat) == seat);
            let objection =
                view.seating.as_ref().and_then(|seating| seating.objection_of(seat as u8));
            WorkerReport {
                objects_to: objection.unwrap_or_default().iter().collect(),
                address: member.address,
                url: member.url.clone(),
                stake_wei: stakes.get(seat).unwrap_or(&0).to_string(),
                accepted: standing.accepted,
                slashed: standing.slashed,
                demanded_step: standing.demand.map(|demand| demand.step),
                commitments: headers
                    .map(|header| Commitment {
                        step: header.step,
                        records: header.count,
                        root: header.root,
                    })
                    .collect(),
            }
        };
        Report {
            survey: info.survey.id(),
            state: view.state,
            void_reason: state.void_reason.map(Into::into),
            count: view.outcome.as_ref().map(|outcome| outcome.count),
            results: named(spec, if is_void { &[] } else { values }),
            groups: groups.into_iter().map(group).collect(),
            rounds: view.outcome.as_ref().map(|outcome| outcome.rounds),
            slashed: state.slashes.clone(),
            halts: state.halts.clone(),
            settled: view.settled,
            spec: spec.clone(),
            organiser: info.organiser,
            committee: info.committee.id,
            suite: charter.suite.name().into(),
            verification: if info.survey.checks_everything() {
                Verification::Full
            } else {
                Verification::Split
            },
            threshold: charter.quorum.map(|quorum| quorum.threshold),
            forfeit_wei: charter.quorum.map(|quorum| quorum.forfeit.to_string()),
            attempts: view.current_attempt(&info.survey).number + 1,
            attempt_log: AttemptReport::all(view),
            bond_wei: charter.bond.to_string(),
            fee_wei: info.fee.to_string(),
            retainer_wei: info.retainer.to_string(),
            deposit_wei: info.deposit.to_string(),
            deposits: view.roster.deposits.len().max(state.deposits as usize),
            min_values: info.survey.rules().min_values,
            as_of: view.now,
            closes_at: view.closes_at,
            deadline: view.deadline(info.survey.rules()),
            audit_ends_at: Some(view.audit_ends_at).filter(|time| *time > 0),
            workers: info.committee.members.iter().enumerate().map(worker).collect(),
            progress,
        }
    }
}
