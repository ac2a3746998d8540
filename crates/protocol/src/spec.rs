//! What a survey computes: the part of its terms that the contract keeps but does not read.

use blindrank_crypto::PublicKey;
use num_bigint::{BigInt, BigUint};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::decimal::{Decimal, Range};
use crate::groups::{MAX_GROUPS, MAX_NAME_CHARS};
use crate::moments::PowerSums;
use crate::statistic::{Method, Statistic, UNDEFINED};

const VERSION: u32 = 1;
const MAX_BYTES: usize = 4096;
/// The contract takes no more results.
pub(crate) const MAX_RESULTS: usize = 200;
pub(crate) const MAX_DECIMALS: u32 = 18;
const MAX_TITLE_CHARS: usize = 200;
const MAX_LOOKAHEAD: u8 = 4;

/// Why a survey cannot be as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum SpecError {
    #[error("{0:?} is not a number; write digits with at most one decimal point")]
    Number(String),
    #[error("{0:?} is not a range; write LO..HI, such as 0..250000 or -1.5..1.5")]
    RangeSyntax(String),
    #[error("the range {0} is reversed; put its lower end first")]
    ReversedRange(String),
    #[error("the range {0} holds a single value, so there is nothing to learn; widen it")]
    PointRange(String),
    #[error("the range {0} has more decimals than the survey's {1}; raise --decimals")]
    RangeDecimals(String, u32),
    #[error(
        "the range {0} at {1} decimals is too large (2^64 steps or more, or an end past 2^128); narrow it or lower --decimals"
    )]
    Span(String, u32),
    #[error("a survey has at most {MAX_DECIMALS} decimals, not {0}; lower --decimals")]
    Decimals(u32),
    #[error(
        "unknown statistic {0:?}; the known ones are median, pNN, quartiles, iqr, min, max, rank:K, mean, stddev, skewness and kurtosis"
    )]
    UnknownStatistic(String),
    #[error(
        "there is no percentile {0}: percentiles run from p0 to p100, with at most 10 decimals"
    )]
    Percentile(String),
    #[error("{0:?} is no rank: ranks are whole numbers from 1, as in rank:17")]
    Rank(String),
    #[error("rank:{0} is above the count: there are at most {1} values")]
    RankAboveCount(u64, u32),
    #[error("a survey asks for 1 to {MAX_RESULTS} statistics, not {0}")]
    Statistics(usize),
    #[error("--lookahead is 1 to {MAX_LOOKAHEAD}, not {0}")]
    Lookahead(u8),
    #[error(
        "--lookahead and --narrow save a contributor's round trips, so they need --mode interactive"
    )]
    NeedsInteractive,
    #[error(
        "the sum of up to {values} values to the power {degree} is too large for this committee's suite to open; use a `paillier` committee, or a narrower range"
    )]
    PowerSum { degree: u8, values: u32 },
    #[error("the title has more than {MAX_TITLE_CHARS} characters")]
    Title,
    #[error(
        "the survey's description takes more than {MAX_BYTES} bytes; shorten its title or its groups' names, or ask for fewer statistics"
    )]
    TooLong,
    #[error("the survey's description cannot be read by this version of blindrank: {0}")]
    Unreadable(String),
    #[error("--min-contributors {0} can never be reached: there are at most {1} values")]
    Contributors(u32, u32),
    #[error(
        "--step {0} does not fit the range {1}; it must be above 0, and at most the range's width"
    )]
    Step(String, String),
    #[error("--step {0} has more decimals than the survey's {1}; raise --decimals")]
    StepDecimals(String, u32),
    #[error(
        "a `paillier` committee cannot shuffle; use an `elgamal` committee, or --mode non-interactive and one survey for each group"
    )]
    CannotShuffle,
    #[error("groups are opened only after a shuffle, so they need --mode shuffled")]
    NeedsShuffle,
    #[error("a survey has 2 to {MAX_GROUPS} groups, not {0}")]
    Groups(usize),
    #[error(
        "{0:?} cannot name a group: a name has 1 to {MAX_NAME_CHARS} characters, on one line and with no space at its ends"
    )]
    GroupName(String),
    #[error("the group {0:?} is listed twice")]
    RepeatedGroup(String),
    #[error(
        "{statistics} statistics, for {groups} groups and overall, make more than the {MAX_RESULTS} results that the contract takes; ask for at most {most}, or list fewer groups"
    )]
    Results { statistics: usize, groups: usize, most: usize },
}

/// Who casts the votes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Contributors stay online and vote in each round.
    #[default]
    Interactive,
    /// Contributors send their input and leave; the workers vote for them.
    NonInteractive,
    /// Contributors send their input and leave; the workers shuffle the inputs, and nobody votes.
    Shuffled,
}

/// What a survey computes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spec {
    version: u32,
    /// The organiser's words. Untrusted text.
    pub title: String,
    /// The values allowed.
    pub range: Range,
    /// Values are rounded to this many decimals.
    pub decimals: u32,
    /// What is wanted.
    pub stats: Vec<Statistic>,
    /// How percentiles are read.
    pub method: Method,
    /// Who casts the votes.
    pub mode: Mode,
    /// How many ranks off an answer may be.
    pub tolerance: u32,
    /// How many levels of the tree one message covers.
    pub lookahead: u8,
    /// Whether the mean and deviation are opened first, to save rounds.
    pub narrow: bool,
    /// The most values that one contributor may give, if fewer than the survey takes in all.
    pub max_each: Option<u32>,
    /// With values from fewer accounts, none are admitted.
    // Left out unless used, since a worker refuses a description with a field that it does not know.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_contributors: Option<u32>,
    /// The names of the groups that a value can be in, if results are wanted by group. Untrusted text.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    /// Values are rounded to the nearest multiple of this above the range's lower end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<Decimal>,
}

impl Spec {
    /// The exact median, interactively.
    pub fn new(range: Range, decimals: u32) -> Spec {
        Spec {
            version: VERSION,
            title: String::new(),
            range,
            decimals,
            stats: vec![Statistic::Median],
            method: Method::default(),
            mode: Mode::default(),
            tolerance: 0,
            lookahead: 1,
            narrow: false,
            max_each: None,
            min_contributors: None,
            groups: Vec::new(),
            step: None,
        }
    }

    /// Reads and validates a description from the chain.
    pub fn from_bytes(bytes: &[u8]) -> Result<Spec, SpecError> {
        let unreadable = |error: serde_json::Error| SpecError::Unreadable(error.to_string());
        let spec: Spec = serde_json::from_slice(bytes).map_err(unreadable)?;
        // Nobody may take part on terms that it cannot read in full. A mere report of them may have more fields.
        let given: Map<String, Value> = serde_json::from_slice(bytes).map_err(unreadable)?;
        let known = serde_json::to_value(&spec).map_err(unreadable)?;
        if let Some(name) = given.keys().find(|name| known.get(name).is_none()) {
            return Err(SpecError::Unreadable(format!("it has the unknown field {name:?}")));
        }
        spec.validate()?;
        Ok(spec)
    }

    /// The description as it goes on chain.
    pub fn to_bytes(&self) -> Result<Vec<u8>, SpecError> {
        self.validate()?;
        let bytes =
            serde_json::to_vec(self).map_err(|error| SpecError::Unreadable(error.to_string()))?;
        if bytes.len() > MAX_BYTES { Err(SpecError::TooLong) } else { Ok(bytes) }
    }

    /// Checks all that does not depend on the committee or the count.
    pub fn validate(&self) -> Result<(), SpecError> {
        self.tree()?;
        if self.version != VERSION {
            Err(SpecError::Unreadable(format!("its version is {}", self.version)))
        } else if self.title.chars().count() > MAX_TITLE_CHARS {
            Err(SpecError::Title)
        } else if !(1..=MAX_RESULTS).contains(&self.stats.len()) {
            Err(SpecError::Statistics(self.stats.len()))
        } else if !(1..=MAX_LOOKAHEAD).contains(&self.lookahead) {
            Err(SpecError::Lookahead(self.lookahead))
        } else if self.mode != Mode::Interactive && (self.lookahead > 1 || self.narrow) {
            Err(SpecError::NeedsInteractive)
        } else {
            self.check_groups()
        }
    }

    /// Checks that `max_values` values leave room for the contributors that the survey needs.
    pub fn check_contributors(&self, max_values: u32) -> Result<(), SpecError> {
        match self.min_contributors {
            Some(least) if least > max_values => Err(SpecError::Contributors(least, max_values)),
            _ => Ok(()),
        }
    }

    /// Checks that every rank asked for could exist among `max_values` values.
    pub fn check_ranks(&self, max_values: u32) -> Result<(), SpecError> {
        self.stats.iter().try_for_each(|statistic| match statistic {
            Statistic::Rank(rank) if *rank > u64::from(max_values) => {
                Err(SpecError::RankAboveCount(*rank, max_values))
            }
            _ => Ok(()),
        })
    }

    /// Checks that `key` serves the mode, and can open the power sums of `max_values` values.
    pub fn check_key(&self, key: &PublicKey, max_values: u32) -> Result<(), SpecError> {
        if self.mode == Mode::Shuffled && !key.can_shuffle() {
            return Err(SpecError::CannotShuffle);
        }
        let largest = BigUint::from(self.tree()?.span()).pow(self.degree().into()) * max_values;
        if largest.bits() > key.opening_bits() as u64 {
            return Err(SpecError::PowerSum { degree: self.degree(), values: max_values });
        }
        Ok(())
    }

    /// The highest power of the values whose sum is opened; 0 if none is.
    pub fn degree(&self) -> u8 {
        let wanted = self.stats.iter().map(Statistic::degree).max().unwrap_or(0);
        wanted.max(if self.narrow { 2 } else { 0 })
    }

    /// The ranks that the search must find among `count` values.
    pub(crate) fn ranks(&self, count: u64) -> Vec<u64> {
        let blends = self.stats.iter().filter_map(|statistic| statistic.blend(count, self.method));
        let mut ranks: Vec<_> = blends.flatten().map(|(rank, _)| rank).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    /// Each statistic, from the scaled value at each rank and the power sums.
    pub(crate) fn results(
        &self,
        count: u64,
        at_rank: impl Fn(u64) -> Option<u64>,
        sums: &PowerSums,
    ) -> Vec<String> {
        let result = |statistic: &Statistic| match statistic.blend(count, self.method) {
            Some(blend) => blend.iter().try_fold(Decimal::new(0, 0), |sum, (rank, weight)| {
                Some(sum.plus(&self.unscale(at_rank(*rank)?).times(weight)))
            }),
            None => sums.times(&self.unit()).statistic(statistic, &self.low(), self.decimals),
        };
        self.stats
            .iter()
            .map(|statistic| result(statistic).map_or(UNDEFINED.into(), |r| r.to_string()))
            .collect()
    }

    /// The results for scaled values that are in the clear, by sorting them.
    pub fn plain_results(&self, values: &[u64]) -> Vec<String> {
        if values.is_empty() {
            return vec![UNDEFINED.into(); self.stats.len()];
        }
        let mut sorted = values.to_vec();
        sorted.sort_unstable();
        let sums = (0..=self.degree())
            .map(|k| values.iter().map(|v| BigInt::from(*v).pow(k.into())).sum());
        let at_rank = |rank: u64| sorted.get(rank as usize - 1).copied();
        self.results(values.len() as u64, at_rank, &PowerSums(sums.collect()))
    }
}
