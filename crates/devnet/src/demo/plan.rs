//! What a demo runs, and the terms that it takes for that.

use anyhow::{Result, bail};
use blindrank_chain::{Charter, Quorum, Terms};
use blindrank_crypto::Suite;
use blindrank_protocol::{B256, Mode, Spec, Verification};

use crate::cheats::Cheat;
use crate::network::ETHER;

const HOUR: u32 = 3600;

/// What to run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    /// What is computed.
    pub spec: Spec,
    /// Each contributor's scaled values.
    pub datasets: Vec<Vec<u64>>,
    /// Those values' places in the list of groups, if the survey has one.
    pub groups: Vec<Vec<u8>>,
    /// How many workers there are.
    pub workers: usize,
    /// The committee's suite.
    pub suite: Suite,
    /// Its key size, if not the default.
    pub bits: Option<usize>,
    /// Its verification mode.
    pub verification: Verification,
    /// Its quorum, if fewer than all workers can decrypt.
    pub quorum: Option<Quorum>,
    /// With fewer values, nothing is opened.
    pub min_values: u32,
    /// Who misbehaves. A worker that does is the last.
    pub cheat: Option<Cheat>,
}

impl Plan {
    /// Three honest workers, with the default suite and terms.
    pub fn new(spec: Spec, datasets: Vec<Vec<u64>>) -> Plan {
        let (suite, verification) = (Suite::Paillier, Verification::Split);
        Plan {
            spec,
            datasets,
            groups: Vec::new(),
            workers: 3,
            suite,
            bits: None,
            verification,
            quorum: None,
            min_values: 8,
            cheat: None,
        }
    }

    /// The committee's terms, but for its workers.
    pub fn charter(&self) -> Charter {
        let mut charter = Charter::new(Vec::new(), self.suite);
        (charter.verification, charter.quorum) = (self.verification, self.quorum);
        charter
    }

    /// The values of the outcome that sorting gives.
    pub fn plain_results(&self) -> Vec<String> {
        let groups = self.groups.iter().flatten().copied().chain(std::iter::repeat(0));
        let values: Vec<_> = self.datasets.iter().flatten().copied().zip(groups).collect();
        self.spec.plain_results_by_group(&values, self.min_values)
    }

    /// Fails if the cheat would have no chance in this survey.
    pub(super) fn check_cheat(&self) -> Result<()> {
        match (self.cheat, self.spec.mode) {
            (Some(Cheat::ContributorQuits), mode) if mode != Mode::Interactive => bail!(
                "--cheat contributor-quits needs --mode interactive: in the other modes every contributor leaves"
            ),
            (Some(Cheat::BadMask), Mode::Shuffled) => {
                bail!("nothing is masked in a shuffled survey; try --cheat bad-shuffle")
            }
            (Some(Cheat::BadShuffle), mode) if mode != Mode::Shuffled => {
                bail!("--cheat bad-shuffle needs --mode shuffled")
            }
            _ => Ok(()),
        }
    }

    pub(super) fn values(&self) -> usize {
        self.datasets.iter().map(Vec::len).sum()
    }

    /// How many contributors leave. In an interactive survey, only that brings about any masking.
    pub(super) fn quitters(&self) -> usize {
        let leave = matches!(self.cheat, Some(Cheat::ContributorQuits | Cheat::BadMask))
            && self.spec.mode == Mode::Interactive;
        if leave { self.datasets.len().div_ceil(10) } else { 0 }
    }

    pub(super) fn terms(&self, committee: B256) -> Terms {
        let (spec, values) = (&self.spec, self.values() as u32);
        let mut terms = Terms::new(committee, spec.clone());
        (terms.fee, terms.deposit) = (3 * ETHER / 10, ETHER / 100);
        terms.min_values = self.min_values;
        // Moving the clock on for a quitter must never reach the deadline.
        terms.search_window *= 20;
        terms.max_values = (values + u32::from(self.cheat == Some(Cheat::InvalidProof)))
            .max(self.min_values)
            .max(spec.min_contributors.unwrap_or(0));
        // Workers time a round by their own clocks, so a window that has to run out is kept short:
        // some ten times what the votes take.
        let nodes = if spec.narrow {
            64
        } else {
            (spec.stats.len() as u32 * ((1 << spec.lookahead) - 1)).min(64)
        };
        terms.round_window = if self.quitters() > 0 {
            10 + values * nodes * self.workers as u32 / 150
        } else {
            HOUR
        };
        terms
    }
}
