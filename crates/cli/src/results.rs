//! A survey's results by group: as tables for a terminal, and as CSV for a spreadsheet.

use anyhow::Result;
use blindrank_protocol::Statistic;
use blindrank_report::{Results, Row};

use crate::output::table;
use crate::spreadsheet::{self, Cell};

/// More statistics go on in another table, since a terminal would fold the lines.
const STATISTICS_A_TABLE: usize = 7;

/// A row for each group and one overall, and a sentence on what that leaves out.
pub(crate) fn by_group(results: &Results) -> Vec<String> {
    let part = |(index, statistics): (usize, &[Statistic])| {
        let names = statistics.iter().map(Statistic::to_string);
        let head = ["group".into(), "values".into()].into_iter().chain(names).collect();
        let line = |row: &Row| {
            let figures = row.figures.chunks(STATISTICS_A_TABLE).nth(index);
            let figures = figures.map_or_else(|| vec![results.why_withheld()], <[_]>::to_vec);
            [vec![row.name.clone(), row.count.to_string()], figures].concat()
        };
        table([head].into_iter().chain(results.rows().map(line)))
    };
    let parts = results.statistics.chunks(STATISTICS_A_TABLE).enumerate().map(part);
    let parts: Vec<_> = parts.chain(results.left_out().map(|sentence| vec![sentence])).collect();
    parts.join(&String::new())
}

/// The last row is the overall one. A survey with no results has only the heading.
pub(crate) fn csv(statistics: &[Statistic], results: Option<&Results>) -> Result<String> {
    let names = statistics.iter().map(Statistic::to_string);
    let head = ["group".into(), "count".into()].into_iter().chain(names).chain(["note".into()]);
    let line = |row: &Row, note: Option<String>| {
        let figure = |index| row.figures.get(index).map(Cell::number).unwrap_or_default();
        let mut cells = vec![Cell::text(&row.name), Cell::number(row.count)];
        cells.extend((0..statistics.len()).map(figure));
        cells.push(note.map(Cell::text).unwrap_or_default());
        cells
    };
    let mut rows = vec![head.map(Cell::text).collect()];
    if let Some(results) = results {
        let why = |group: &Row| group.is_withheld().then(|| results.why_withheld());
        rows.extend(results.groups.iter().map(|group| line(group, why(group))));
        rows.push(line(&results.overall, results.left_out()));
    }
    spreadsheet::csv(rows)
}

#[cfg(test)]
mod tests {
    use blindrank_protocol::Spec;

    use super::*;

    /// Three values in the first group, two in the second, and one too few in the third.
    fn results(statistics: &str, groups: &[&str]) -> Results {
        let mut spec = Spec::new("-10..100".parse().unwrap(), 0);
        spec.stats = Statistic::parse_list(statistics).unwrap();
        spec.groups = groups.iter().map(ToString::to_string).collect();
        let values = [(0, 0), (5, 0), (7, 0), (20, 1), (31, 1), (99, 2)];
        Results::of_outcome(&spec, &spec.plain_results_by_group(&values, 2), 6, 2).unwrap()
    }

    fn csv_of(results: &Results) -> String {
        csv(&results.statistics, Some(results)).unwrap().replace('"', "")
    }

    #[test]
    fn the_table_lines_up_and_says_what_is_withheld() {
        assert_eq!(
            by_group(&results("min,median", &["営業", "a\u{202e}", "Board"])),
            [
                "group      values  min  median",
                "営業       3       -10  -5",
                "a\\u{202e}  2       10   15.5",
                "Board      1       withheld: fewer than 2 values",
                "Overall    5       -10  -3",
                "",
                "The overall figures leave out the withheld group.",
            ]
        );
    }

    #[test]
    fn many_statistics_go_on_in_another_table() {
        let lines = by_group(&results("p1,p2,p3,p4,p5,p6,p7,max", &["A", "B", "C"]));
        assert_eq!(lines[5..8], ["", "group    values  max", "A        3       -3"]);
    }

    #[test]
    fn in_csv_a_name_stays_text_and_a_figure_a_number() {
        assert_eq!(
            csv_of(&results("min,median", &["=1+1", "B", "C"])),
            "group,count,min,median,note\n\
             '=1+1,3,-10,-5,\n\
             B,2,10,15.5,\n\
             C,1,,,withheld: fewer than 2 values\n\
             Overall,5,-10,-3,The overall figures leave out the withheld group.\n"
        );
    }

    #[test]
    fn a_survey_without_groups_has_only_the_overall_row() {
        assert_eq!(csv_of(&results("max", &[])), "group,count,max,note\nOverall,6,89,\n");
    }
}
