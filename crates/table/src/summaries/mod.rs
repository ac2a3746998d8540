//! Finds the rows that are nobody's value: totals, averages and counts.
//!
//! Floating point is good enough here, since it decides only whether to stop and ask.

mod labelled;
mod unlabelled;
mod wording;

use std::fmt;

use crate::grid::{Row, mode};
use crate::{Error, Quoted, Rows};

/// A row that looks like a summary of others. It prints as its number and what gave it away.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The line or row that a person sees in the file, from 1.
    pub row: usize,
    sign: Sign,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Sign {
    Label(Quoted),
    /// In the column with these letters.
    Formula(String),
    Sum,
    Mean,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = self.row;
        match &self.sign {
            Sign::Label(label) => write!(f, "row {row} is labelled {label}"),
            Sign::Formula(column) => {
                write!(f, "row {row} has a formula over its own column, in cell {column}{row}")
            }
            Sign::Sum => write!(f, "row {row} is the sum of the rows beside it"),
            Sign::Mean => write!(f, "row {row} is the average of the rows beside it"),
        }
    }
}

/// A row with a number in the column.
pub(crate) struct Figure<'a> {
    row: &'a Row,
    value: f64,
    /// The worth of its last digit.
    unit: f64,
    /// How many fields say whose it is: those before it, or in a first column those after it.
    labels: usize,
}

impl<'a> Figure<'a> {
    pub(crate) fn new(row: &'a Row, number: &str) -> Option<Self> {
        let decimals = number.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let unit = 0.1f64.powi(decimals.try_into().ok()?);
        Some(Self { row, value: number.parse().ok()?, unit, labels: 0 })
    }
}

/// What some neighbouring rows add up to.
#[derive(Clone, Copy, Default)]
struct Run {
    count: usize,
    nonzero: usize,
    sum: f64,
    least: Option<f64>,
    greatest: Option<f64>,
}

impl Run {
    fn add(&mut self, figure: &Figure<'_>) {
        self.count += 1;
        self.nonzero += usize::from(figure.value != 0.0);
        self.sum += figure.value;
        self.least = Some(self.least.map_or(figure.value, |least| least.min(figure.value)));
        self.greatest = Some(self.greatest.map_or(figure.value, |most| most.max(figure.value)));
    }

    fn averages(&self, figure: &Figure<'_>) -> bool {
        let rounding = figure.unit.min(figure.value.abs() / 100.0);
        self.count >= 2 && (self.sum / self.count as f64 - figure.value).abs() <= rounding
    }

    /// An export rounds each row, so a large total may be off in its last digits.
    fn adds_up_to(&self, figure: &Figure<'_>) -> bool {
        let size = figure.value.abs();
        let rounding = (self.count as f64 * figure.unit / 2.0).min(size * 1e-4);
        self.nonzero > 0 && size > 0.0 && (self.sum - figure.value).abs() <= rounding + size * 1e-12
    }
}

/// The summaries among `figures`, which are in the file's order. Rows in `kept` are taken as data.
pub(crate) fn find(mut figures: Vec<Figure<'_>>, column: usize, kept: &Rows) -> Vec<Summary> {
    let before = |row: &Row| row.fields.partition_point(|field| field.column < column);
    let is_first = figures.iter().all(|figure| before(figure.row) == 0);
    for figure in &mut figures {
        figure.labels = if is_first { figure.row.fields.len() - 1 } else { before(figure.row) };
    }
    let usual_labels = mode(figures.iter().map(|figure| figure.labels)).map_or(0, |(most, _)| most);

    let mut signs = by_formula(&figures, column);
    labelled::mark(&figures, column, usual_labels, &mut signs);
    for (figure, sign) in figures.iter().zip(&mut signs) {
        sign.take_if(|_| kept.contains(figure.row.line));
    }
    unlabelled::mark(&figures, column, usual_labels, &mut signs);
    let summary = |(figure, sign): (&Figure<'_>, Option<Sign>)| {
        Some(Summary { row: figure.row.line, sign: sign? }).filter(|it| !kept.contains(it.row))
    };
    figures.iter().zip(signs).filter_map(summary).collect()
}

fn by_formula(figures: &[Figure<'_>], column: usize) -> Vec<Option<Sign>> {
    let sums_up = |figure: &Figure<'_>| figure.row.get(column).is_some_and(|field| field.sums_up);
    // Where nearly every row has such a formula, it is how the values are made.
    let is_series = 4 * figures.iter().filter(|figure| sums_up(figure)).count() > 3 * figures.len();
    let sign = || Sign::Formula(crate::columns::letters(column));
    figures.iter().map(|figure| (!is_series && sums_up(figure)).then(sign)).collect()
}

/// Refuses a file that has these summaries, if it has any. `skipped` is what the user left out already.
pub(crate) fn refuse(found: Vec<Summary>, skipped: &Rows) -> Result<(), Error> {
    match &found[..] {
        [] => Ok(()),
        [Summary { row, sign: Sign::Label(label) }] if skipped.count() == 0 => {
            Err(Error::Total { row: *row, label: label.clone() })
        }
        _ => {
            let rows: Rows = found.iter().map(|summary| summary.row).collect();
            Err(Error::Summaries { found, skip: [rows, skipped.clone()].into_iter().collect() })
        }
    }
}
