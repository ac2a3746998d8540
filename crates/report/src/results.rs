//! A survey's results as rows, so that the terminal, a spreadsheet and the pages all say the same.

use blindrank_protocol::{Decimal, GroupResult, Spec, Statistic, UNDEFINED};
use serde::Serialize;
use serde_json::Value;

use crate::report::Report;

const OVERALL: &str = "Overall";
/// Stands for a figure that is no number, which only a faulty worker gives.
const UNREADABLE: &str = "unreadable";

/// The figures over one group's values, or over all.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The group's name, or `Overall`. Untrusted text.
    pub name: String,
    /// How many values the row is about.
    pub count: u32,
    /// For each statistic a decimal, `undefined` or `unreadable`. None if the row is withheld.
    pub figures: Vec<String>,
}

impl Row {
    fn new(name: &str, count: u32, figures: &[String]) -> Row {
        let checked = |figure: &String| {
            let is_readable = figure == UNDEFINED || figure.parse::<Decimal>().is_ok();
            if is_readable { figure.clone() } else { UNREADABLE.into() }
        };
        let is_blank = figures.iter().all(String::is_empty);
        let figures = if is_blank { Vec::new() } else { figures.iter().map(checked).collect() };
        Row { name: name.into(), count, figures }
    }

    /// Whether it has too few values for any figure to be opened.
    pub fn is_withheld(&self) -> bool {
        self.figures.is_empty()
    }
}

/// A survey's results, overall and by group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// What each row's figures are.
    pub statistics: Vec<Statistic>,
    /// A row for each of the survey's groups, if it has any.
    pub groups: Vec<Row>,
    /// The row for all values but those of withheld groups.
    pub overall: Row,
    min_values: u32,
}

impl Results {
    /// The results in an outcome's `values`, over `count` values. `None` if they are not laid out for `spec`.
    pub fn of_outcome(
        spec: &Spec,
        values: &[String],
        count: u32,
        min_values: u32,
    ) -> Option<Results> {
        let row = |group: GroupResult| Row::new(&group.name, group.count, &group.results);
        let groups = spec.group_results(values).into_iter().map(row).collect();
        Results::new(spec, values.get(..spec.stats.len())?, groups, count, min_values)
    }

    fn new(
        spec: &Spec,
        overall: &[String],
        groups: Vec<Row>,
        count: u32,
        min_values: u32,
    ) -> Option<Results> {
        let shown = groups.iter().filter(|group| !group.is_withheld());
        let in_shown_groups = shown.map(|group| group.count).fold(0, u32::saturating_add);
        let count = if groups.is_empty() { count } else { in_shown_groups };
        let overall = Row::new(OVERALL, count, overall);
        let is_empty = groups.is_empty() && overall.is_withheld();
        let is_whole = groups.len() == spec.groups.len();
        let statistics = spec.stats.clone();
        (is_whole && !is_empty).then_some(Results { statistics, groups, overall, min_values })
    }

    /// Each group's row, and then the overall one.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.groups.iter().chain([&self.overall])
    }

    /// What stands in a withheld row in place of its figures.
    pub fn why_withheld(&self) -> String {
        match self.min_values {
            0 | 1 => "withheld: no values".into(),
            least => format!("withheld: fewer than {least} values"),
        }
    }

    /// A sentence on what the overall figures leave out, if any group is withheld.
    pub fn left_out(&self) -> Option<String> {
        let withheld = self.groups.iter().filter(|group| group.is_withheld()).count();
        Some(match withheld {
            0 => return None,
            _ if withheld == self.groups.len() => {
                "Every group is withheld, so there are no overall figures.".into()
            }
            1 => "The overall figures leave out the withheld group.".into(),
            _ => format!("The overall figures leave out the {withheld} withheld groups."),
        })
    }
}

impl Report {
    /// The results on chain or, before that, a worker's provisional ones. `None` if there are neither.
    pub fn rows(&self) -> Option<Results> {
        if self.results.is_empty() && self.groups.is_empty() {
            let count = self.progress.as_ref()?.count.unwrap_or(0);
            return Results::of_outcome(&self.spec, self.provisional(), count, self.min_values);
        }
        let row = |name: &String| {
            let group = self.groups.get(name)?;
            let count = group["count"].as_u64()?.try_into().ok()?;
            Some(Row::new(name, count, &self.in_order(|name| group["results"].get(name))))
        };
        let groups = self.spec.groups.iter().filter_map(row).collect();
        let overall = self.in_order(|name| self.results.get(name));
        Results::new(&self.spec, &overall, groups, self.count.unwrap_or(0), self.min_values)
    }

    /// The figure that `named` has for each statistic, or a blank.
    fn in_order<'a>(&self, named: impl Fn(&str) -> Option<&'a Value>) -> Vec<String> {
        let figure = |statistic: &Statistic| named(&statistic.to_string())?.as_str();
        self.spec.stats.iter().map(|name| figure(name).unwrap_or_default().into()).collect()
    }
}
