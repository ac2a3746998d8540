//! The flags that describe a survey or a committee, shared by `demo` and the separate commands.

use anyhow::{Result, ensure};
use blindrank_chain::Quorum;
use blindrank_crypto::Suite;
use blindrank_protocol::{Decimal, Method, Mode, Range, Spec, Statistic, Verification};
use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses one of some names into its value.
pub(crate) fn one_of<T: Clone + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(|chosen| {
        choices
            .iter()
            .find(|(name, _)| *name == chosen)
            .map(|(_, value)| value.clone())
            .ok_or("unknown")
    })
}

const METHODS: &[(&str, Method)] = &[
    ("linear", Method::Linear),
    ("nearest-rank", Method::NearestRank),
    ("exclusive", Method::Exclusive),
];
const MODES: &[(&str, Mode)] = &[
    ("interactive", Mode::Interactive),
    ("non-interactive", Mode::NonInteractive),
    ("shuffled", Mode::Shuffled),
];
const VERIFICATIONS: &[(&str, Verification)] =
    &[("split", Verification::Split), ("full", Verification::Full)];
const SUITES: &[(&str, Suite)] = &[("paillier", Suite::Paillier), ("elgamal", Suite::ElGamal)];

#[derive(clap::Args)]
#[command(next_help_heading = "What is computed")]
pub(crate) struct SpecArgs {
    /// The values allowed, both ends included
    #[arg(long, value_name = "LO..HI", allow_hyphen_values = true)]
    range: Option<String>,
    /// Values are rounded to this many decimals
    #[arg(long, value_name = "D")]
    pub(crate) decimals: Option<u32>,
    /// Any of median, p25, p99.9, quartiles, iqr, min, max, rank:17, mean, stddev, skewness and kurtosis
    #[arg(long, default_value = "median", value_name = "LIST")]
    stats: String,
    /// How a percentile between two values is read
    #[arg(long, default_value = "linear", value_parser = one_of(METHODS))]
    method: Method,
    /// Whether contributors stay to vote, leave that to the workers, or have their inputs shuffled, which
    /// is the cheapest for many statistics and needs `elgamal`. Groups imply shuffled [default: interactive]
    #[arg(long, value_parser = one_of(MODES))]
    pub(crate) mode: Option<Mode>,
    /// Give results for each of these 2 to 32 groups too. A name with a comma goes in double quotes
    #[arg(long, value_name = "A,B,…")]
    groups: Option<String>,
    /// Round each value to the nearest multiple of this above the range's lower end
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    step: Option<Decimal>,
    /// With fewer values, nothing is opened. A group with fewer is withheld
    #[arg(long, default_value_t = 8, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) min_values: u32,
    /// With values from fewer accounts, nothing is opened
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    min_contributors: Option<u32>,
    /// Stop at an answer that is at most this many ranks off
    #[arg(long, default_value_t = 0, value_name = "N")]
    tolerance: u32,
    /// Cover this many levels of the search in one message (1 to 4)
    #[arg(long, default_value_t = 1, value_name = "D")]
    lookahead: u8,
    /// Open the mean and deviation first, to save rounds
    #[arg(long)]
    narrow: bool,
    /// A name for the survey
    #[arg(long, default_value = "", hide_default_value = true, value_name = "TEXT")]
    title: String,
}

impl SpecArgs {
    pub(crate) fn range(&self) -> Result<Option<Range>> {
        Ok(self.range.as_deref().map(str::parse).transpose()?)
    }

    /// The decimals that the flags themselves call for.
    pub(crate) fn fewest_decimals(&self, range: Option<&Range>) -> u32 {
        let step = self.step.as_ref().map_or(0, Decimal::decimals);
        range.map_or(0, Range::decimals).max(step)
    }

    /// `groups` stand unless --groups is given.
    pub(crate) fn spec(&self, range: Range, decimals: u32, groups: Vec<String>) -> Result<Spec> {
        let mut spec = Spec::new(range, decimals);
        spec.stats = Statistic::parse_list(&self.stats)?;
        spec.method = self.method;
        spec.step.clone_from(&self.step);
        spec.groups = self.groups.as_deref().map_or(Ok(groups), crate::groups::parse_list)?;
        let usual = if spec.groups.is_empty() { Mode::default() } else { Mode::Shuffled };
        spec.mode = self.mode.unwrap_or(usual);
        (spec.tolerance, spec.lookahead, spec.narrow) =
            (self.tolerance, self.lookahead, self.narrow);
        spec.min_contributors = self.min_contributors;
        spec.title.clone_from(&self.title);
        spec.validate()?;
        Ok(spec)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "The committee")]
pub(crate) struct KeyArgs {
    /// The encryption scheme. Whoever makes a paillier key must be trusted; elgamal has no dealer
    #[arg(long, default_value = "paillier", value_parser = one_of(SUITES))]
    pub(crate) suite: Suite,
    /// The size of a paillier key: 2048 or 3072 [default: 2048]
    #[arg(long)]
    pub(crate) bits: Option<usize>,
    /// Whether each worker checks its part of the proofs before decryption, or all of them
    #[arg(long, default_value = "split", value_parser = one_of(VERIFICATIONS))]
    pub(crate) verify: Verification,
    /// How many workers can decrypt: more than half. With fewer than all, a survey goes on without a
    /// quitter, and every proof is checked in full [default: all]
    #[arg(long, value_name = "T")]
    threshold: Option<u8>,
    /// What a quitter then pays, at most half of the bond [default: a tenth of the bond]
    #[arg(long, value_parser = crate::units::amount, requires = "threshold", value_name = "AMOUNT")]
    forfeit: Option<u128>,
}

impl KeyArgs {
    /// `None` if it takes all the workers to decrypt.
    pub(crate) fn quorum(&self, workers: usize, bond: u128) -> Result<Option<Quorum>> {
        let Some(threshold) = self.threshold.filter(|given| usize::from(*given) != workers) else {
            ensure!(
                self.forfeit.is_none(),
                "--forfeit needs a --threshold below the number of workers"
            );
            return Ok(None);
        };
        let quorum = Quorum { threshold, forfeit: self.forfeit.unwrap_or(bond / 10) };
        quorum.check(workers, bond)?;
        Ok(Some(quorum))
    }
}
