//! The statistics that a survey can ask for, as exact functions of order statistics and power sums.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::decimal::Decimal;
use crate::spec::SpecError;

/// The result of a statistic that the values do not have: a rank above their count, an
/// exclusive percentile beyond their ends, or the skewness or kurtosis of equal values.
pub const UNDEFINED: &str = "undefined";

/// How a percentile that falls between two values is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Interpolated: R's type 7, Excel's PERCENTILE.INC.
    #[default]
    Linear,
    /// The least value with at least that share of the values at or below it.
    NearestRank,
    /// Interpolated: R's type 6, Excel's PERCENTILE.EXC, SPSS's default. Of n values, a share below
    /// 1/(n+1) or above n/(n+1) is [`UNDEFINED`].
    Exclusive,
}

/// One statistic, named as in `--stats`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Statistic {
    /// `median`
    Median,
    /// `p25`, `p99.9`
    Percentile(Decimal),
    /// `iqr`: p75 − p25
    Iqr,
    /// `min`
    Min,
    /// `max`
    Max,
    /// `rank:17`: the 17th smallest
    Rank(u64),
    /// `mean`
    Mean,
    /// `stddev`, of the population
    Stddev,
    /// `skewness`
    Skewness,
    /// `kurtosis`, not excess
    Kurtosis,
}

const NAMES: [(&str, Statistic); 8] = [
    ("median", Statistic::Median),
    ("iqr", Statistic::Iqr),
    ("min", Statistic::Min),
    ("max", Statistic::Max),
    ("mean", Statistic::Mean),
    ("stddev", Statistic::Stddev),
    ("skewness", Statistic::Skewness),
    ("kurtosis", Statistic::Kurtosis),
];

/// Enough for any percentile that 2^32 values could tell apart, and it keeps results short.
const MAX_PERCENTILE_DECIMALS: u32 = 10;

/// A sum of order statistics, as ranks from 1 and their weights.
pub(crate) type Blend = Vec<(u64, Decimal)>;

/// `None` if the percentile lies before the first value or after the last.
fn percentile(percent: &Decimal, count: u64, method: Method) -> Option<Blend> {
    let one = Decimal::new(1, 0);
    let last = Decimal::new(count, 0);
    let share = percent.times(&Decimal::new(1, 2));
    let position = match method {
        Method::NearestRank => Decimal::new(share.times(&last).ceil(0), 0).max(one.clone()),
        Method::Linear => share.times(&last.minus(&one)).plus(&one),
        Method::Exclusive => share.times(&last.plus(&one)),
    };
    if position < one || position > last {
        return None;
    }
    let below = u64::try_from(position.floor(0)).ok()?;
    let fraction = position.minus(&Decimal::new(below, 0));
    let blend = [(below, one.minus(&fraction)), (below + 1, fraction)];
    Some(blend.into_iter().filter(|(_, weight)| *weight != Decimal::new(0, 0)).collect())
}

impl Statistic {
    /// Parses a comma-separated list. `quartiles` stands for three, and repeats are dropped.
    pub fn parse_list(list: &str) -> Result<Vec<Statistic>, SpecError> {
        let mut statistics = Vec::new();
        for name in list.split(',').map(|name| name.trim().to_ascii_lowercase()) {
            let names =
                if name == "quartiles" { vec!["p25", "median", "p75"] } else { vec![&*name] };
            for name in names {
                let statistic = name.parse()?;
                if !statistics.contains(&statistic) {
                    statistics.push(statistic);
                }
            }
        }
        Ok(statistics)
    }

    /// The highest power sum that it needs; 0 for a rank statistic.
    pub(crate) fn degree(&self) -> u8 {
        match self {
            Statistic::Mean => 1,
            Statistic::Stddev => 2,
            Statistic::Skewness => 3,
            Statistic::Kurtosis => 4,
            _ => 0,
        }
    }

    /// `None` for a moment, and for a rank that `count` values (at least one) do not have.
    pub(crate) fn blend(&self, count: u64, method: Method) -> Option<Blend> {
        let at = |percent: u8| percentile(&Decimal::new(percent, 0), count, method);
        let only = |rank| vec![(rank, Decimal::new(1, 0))];
        Some(match self {
            Statistic::Median => at(50)?,
            Statistic::Percentile(percent) => percentile(percent, count, method)?,
            Statistic::Min => only(1),
            Statistic::Max => only(count),
            Statistic::Iqr => {
                let lower = at(25)?
                    .into_iter()
                    .map(|(rank, weight)| (rank, Decimal::new(0, 0).minus(&weight)));
                lower.chain(at(75)?).collect()
            }
            Statistic::Rank(rank) if *rank <= count => only(*rank),
            _ => return None,
        })
    }
}

impl FromStr for Statistic {
    type Err = SpecError;

    fn from_str(name: &str) -> Result<Statistic, SpecError> {
        let shown = || name.chars().take(40).collect();
        if let Some((_, statistic)) = NAMES.iter().find(|(known, _)| *known == name) {
            return Ok(statistic.clone());
        }
        if let Some(rank) = name.strip_prefix("rank:") {
            let rank = rank.parse().ok().filter(|rank| *rank > 0);
            return rank.map(Statistic::Rank).ok_or_else(|| SpecError::Rank(shown()));
        }
        let percent = name.strip_prefix('p').and_then(|percent| percent.parse::<Decimal>().ok());
        let percent = percent.ok_or_else(|| SpecError::UnknownStatistic(shown()))?;
        let possible = (Decimal::new(0, 0)..=Decimal::new(100, 0)).contains(&percent);
        if !possible || percent.decimals() > MAX_PERCENTILE_DECIMALS {
            return Err(SpecError::Percentile(shown()));
        }
        Ok(Statistic::Percentile(percent))
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Statistic::Percentile(percent) => write!(f, "p{percent}"),
            Statistic::Rank(rank) => write!(f, "rank:{rank}"),
            _ => f.write_str(NAMES.iter().find(|(_, known)| known == self).ok_or(fmt::Error)?.0),
        }
    }
}

impl TryFrom<String> for Statistic {
    type Error = SpecError;

    fn try_from(name: String) -> Result<Statistic, SpecError> {
        name.parse()
    }
}

impl From<Statistic> for String {
    fn from(statistic: Statistic) -> String {
        statistic.to_string()
    }
}
