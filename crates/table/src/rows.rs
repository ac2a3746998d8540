//! Sets of row numbers, as flags take them and messages give them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::Error;

/// Row numbers, from 1. They are read and printed as `5,9,13-17`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    /// Ascending, with a gap between each two.
    runs: Vec<RangeInclusive<usize>>,
}

impl Rows {
    fn of_runs(mut given: Vec<RangeInclusive<usize>>) -> Self {
        given.sort_unstable_by_key(|run| *run.start());
        let mut runs: Vec<RangeInclusive<usize>> = Vec::new();
        for run in given {
            match runs.last_mut() {
                Some(last) if run.start().saturating_sub(1) <= *last.end() => {
                    *last = *last.start()..=*last.end().max(run.end());
                }
                _ => runs.push(run),
            }
        }
        Self { runs }
    }

    /// Whether `row` is one of them.
    pub fn contains(&self, row: usize) -> bool {
        let index = self.runs.partition_point(|run| *run.end() < row);
        self.runs.get(index).is_some_and(|run| run.contains(&row))
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.runs.iter().map(|run| (run.end() - run.start()).saturating_add(1)).sum()
    }

    /// The first row of a run that lies wholly below `last`.
    pub(crate) fn beyond(&self, last: usize) -> Option<usize> {
        self.runs.iter().map(|run| *run.start()).find(|&start| start > last)
    }

    /// `row 5` or `rows 5, 9, 13-17`, cut short for a sentence.
    pub(crate) fn in_words(&self) -> String {
        const SHOWN: usize = 30;
        let noun = if self.count() == 1 { "row" } else { "rows" };
        let more = if self.items().nth(SHOWN).is_some() { " and more" } else { "" };
        format!("{noun} {}{more}", self.items().take(SHOWN).collect::<Vec<_>>().join(", "))
    }

    fn items(&self) -> impl Iterator<Item = String> {
        self.runs.iter().flat_map(|run| match run.end() - run.start() {
            0 | 1 => run.clone().map(|row| row.to_string()).collect(),
            _ => vec![format!("{}-{}", run.start(), run.end())],
        })
    }
}

impl FromIterator<usize> for Rows {
    fn from_iter<I: IntoIterator<Item = usize>>(rows: I) -> Self {
        Self::of_runs(rows.into_iter().map(|row| row..=row).collect())
    }
}

/// The union of several sets.
impl FromIterator<Rows> for Rows {
    fn from_iter<I: IntoIterator<Item = Rows>>(sets: I) -> Self {
        Self::of_runs(sets.into_iter().flat_map(|set| set.runs).collect())
    }
}

impl FromStr for Rows {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self, Error> {
        let row = |text: &str| text.trim().parse().ok().filter(|&row: &usize| row > 0);
        let run = |item: &str| {
            let ends = item.split_once('-').or_else(|| item.split_once(".."));
            let (first, last) = ends.unwrap_or((item, item));
            Some(row(first)?..=row(last)?).filter(|run| !run.is_empty())
        };
        list.split(',').map(run).collect::<Option<_>>().map(Self::of_runs).ok_or(Error::BadRows)
    }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.items().collect::<Vec<_>>().join(","))
    }
}
