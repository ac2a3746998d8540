//! Tells a formula that sums up its own column from one that works out a person's value.

use crate::columns::from_letters;

/// The starts of the names of functions that make one number of many.
const AGGREGATES: [&str; 13] = [
    "SUM",
    "SUBTOTAL",
    "AGGREGATE",
    "AVERAGE",
    "COUNT",
    "MEDIAN",
    "MIN",
    "MAX",
    "STDEV",
    "VAR",
    "PERCENTILE",
    "QUARTILE",
    "TRIMMEAN",
];

/// One end of a reference: `B5`, or the `B` of `B:B`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    column: usize,
    row: Option<u32>,
    /// `B$1`, as a rate or a constant is referred to.
    is_fixed: bool,
}

pub(super) fn sums_up(formula: &str, column: usize) -> bool {
    let formula = formula.split('"').step_by(2).collect::<String>().to_ascii_uppercase();
    let aggregates = calls_an_aggregate(&formula);
    if formula.contains('[') {
        // A table's row of totals has `SUBTOTAL(109,Staff[Pay])`.
        let is_whole_column = formula.matches('[').count() == 1 && !formula.contains('@');
        return aggregates && is_whole_column && formula.ends_with("])");
    }
    let mut own_cells = 0;
    let mut other_cells = 0;
    for token in formula.split(|c: char| !c.is_alphanumeric() && !"$:!_.(".contains(c)) {
        // What stands before a bracket is a function's name.
        let token = token.rsplit('(').next().unwrap_or(token);
        if let Some((first, last)) = range(token) {
            let runs_down = first.row.is_none() || first.row != last.row || first == last;
            if aggregates && runs_down && (first.column..=last.column).contains(&column) {
                return true;
            }
            other_cells += 1;
        } else if let Some(cell) = place(token).filter(|cell| cell.row.is_some()) {
            let is_own = cell.column == column && !cell.is_fixed;
            own_cells += usize::from(is_own);
            other_cells += usize::from(!is_own);
        }
    }
    let adds = formula.contains('+') && !formula.contains(['*', '-']);
    own_cells >= 2 && other_cells == 0 && (aggregates || adds)
}

fn calls_an_aggregate(formula: &str) -> bool {
    formula.rsplit('(').skip(1).any(|before| {
        let name = before.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '.').next();
        let mut parts = name.unwrap_or_default().split('.');
        parts.any(|part| AGGREGATES.iter().any(|start| part.starts_with(start)))
    })
}

fn range(token: &str) -> Option<(Place, Place)> {
    let (first, last) = token.split_once(':')?;
    place(first).zip(place(last))
}

/// `None` also for a place on another sheet.
fn place(token: &str) -> Option<Place> {
    let token = token.trim_start_matches('$');
    let end = token.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(token.len());
    let (letters, digits) = token.split_at(end);
    let row = match digits {
        "" => None,
        _ => Some(digits.trim_start_matches('$').parse().ok()?),
    };
    Some(Place { column: from_letters(letters)?, row, is_fixed: digits.starts_with('$') })
}
