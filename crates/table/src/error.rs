//! What can be wrong with a file, and what the user can do about it.

use std::fmt;

use crate::{Rows, Summary};

/// Why a file or a value was refused. A message quotes at most one value.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message describes it and its fields")]
pub enum Error {
    #[error("the file is too large: the limit is {0}; keep only the rows and columns needed")]
    TooLarge(&'static str),
    #[error("the file is {0}; save it as CSV or xlsx")]
    Format(&'static str),
    #[error("unknown encoding {0}; --encoding takes names like utf-8, windows-1251 or shift_jis")]
    UnknownEncoding(Quoted),
    #[error("row {row} is not valid {encoding}; save the file as UTF-8 or pass --encoding")]
    Undecodable { row: usize, encoding: &'static str },
    #[error("--delimiter must be a tab, a space or ASCII punctuation other than a quote")]
    BadDelimiter,
    #[error("row {row}: a quote opens a field and does not close it; fix the quotes")]
    OpenQuote { row: usize },
    #[error(
        "row {row} should have {expected} fields but has {found}; put quotes around a value that holds the \
         separator, give every column a field, or pass --delimiter"
    )]
    Ragged { row: usize, found: usize, expected: usize },
    #[error(
        "row {row}: {text} may be one number or several; pass --decimal-mark if it is one, \
         or --delimiter if it is several"
    )]
    OneOrSeveral { row: usize, text: Quoted },
    #[error(
        "row {row}: commas or spaces may separate these numbers; put one number on each line, or \
         pass --delimiter"
    )]
    WhichDelimiter { row: usize },
    #[error("--sheet was given, but the file is text, not an xlsx workbook")]
    NoSheets,
    #[error("no sheet is named {name}; the sheets are {}", List(known))]
    UnknownSheet { name: Quoted, known: Vec<Quoted> },
    #[error("the workbook has the sheets {}; choose one with --sheet", List(known))]
    WhichSheet { known: Vec<Quoted> },
    #[error(
        "no column is named {name}; the columns are {}{}",
        List(known),
        if known.iter().all(|name| name.0.is_ascii()) { "" } else { "; if they look garbled, pass --encoding" }
    )]
    UnknownColumn { name: Quoted, known: Vec<Quoted> },
    #[error(
        "no column is named {name}, and the one at that place holds no numbers; the columns are {}",
        List(known)
    )]
    NoNumbersThere { name: Quoted, known: Vec<Quoted> },
    #[error(
        "several columns begin with {name}: {}; give more of the name, or the letter",
        List(known)
    )]
    SeveralColumns { name: Quoted, known: Vec<Quoted> },
    #[error("the file has the columns {}; choose one with --column", List(known))]
    WhichColumn { known: Vec<Quoted> },
    #[error(
        "row {row}: several columns are named {name}; choose one by its number or its letter, as a spreadsheet shows it"
    )]
    DuplicateColumn { row: usize, name: Quoted },
    #[error(
        "found no row of column names; add one, or give each column by its number or letter, \
         as in --column B; a bare list of numbers needs no --column"
    )]
    NoHeader,
    #[error(
        "row {row}: {text} may be a column's name or a value; pass it to --column if it is a \
         name, or put a row of names above it"
    )]
    NameOrValue { row: usize, text: Quoted },
    #[error("--owner-column must not be the column of numbers")]
    OwnerIsValue,
    #[error("row {row} has a number but no owner; fill in the owner column")]
    NoOwner { row: usize },
    #[error("--group-column must not be the column of numbers")]
    GroupIsValue,
    #[error("row {row} has a number but no group; fill in the group column")]
    NoGroup { row: usize },
    #[error("--count-column must not be the column of numbers")]
    CountIsValue,
    #[error(
        "row {row}: {text} is not a count of people; give a whole number, or pass --skip-rows {row}"
    )]
    BadCount { row: usize, text: Quoted },
    #[error("row {row}: the counts add up to more values than can be read; check --count-column")]
    TooManyCounted { row: usize },
    #[error("write row numbers and ranges, counted from 1, such as 5,9,13-17")]
    BadRows,
    #[error("write COLUMN=VALUE, such as Currency=USD")]
    BadCondition,
    #[error("there is no row {row}, since the last is row {last}; correct --skip-rows")]
    NoSuchRow { row: usize, last: usize },
    #[error("no row has {value} in column {column}; correct --where")]
    NoMatch { column: Quoted, value: Quoted },
    #[error("no values are left; check --where, --hidden and --count-column")]
    AllLeftOut,
    #[error(
        "row {row} is labelled {label}, so it looks like a summary of other rows; pass --skip-rows {row} \
         to leave it out, or --keep-rows {row} if it is somebody's value"
    )]
    Total { row: usize, label: Quoted },
    /// `skip` has these rows and those that were skipped already.
    #[error(
        "{}; pass --skip-rows {skip} to leave out such summaries of other rows, or --keep-rows for \
         any that is somebody's value",
        List(found)
    )]
    Summaries { found: Vec<Summary>, skip: Rows },
    #[error("row {row}: {text} {fault}{}", if fault.is_text() { ", or pass --skip-text" } else { "" })]
    Cell { row: usize, text: Quoted, fault: Fault },
    #[error(
        "{} rows have no number ({}), the first of them {text}; correct them, or pass --skip-text \
         to leave them out",
        rows.count(),
        rows.in_words()
    )]
    Texts { rows: Rows, text: Quoted },
    #[error("row {row}: {text} {fault}. No other row has a number either")]
    AllText { row: usize, text: Quoted, fault: Fault },
    #[error("{text} {fault}")]
    Value { text: Quoted, fault: Fault },
    #[error("the file has no values")]
    Empty,
    #[error("the column has no values: every cell ({missing}) is empty or marked as missing")]
    AllMissing { missing: usize },
}

/// Why one cell or typed value is not taken as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message describes it and its fields")]
pub enum Fault {
    #[error("is not a number; correct or remove it")]
    NotANumber,
    #[error("is {0}, not a number; correct or remove it")]
    Typed(&'static str),
    #[error("is not a number but a band, which has no exact median; give the exact figure")]
    Band,
    #[error("is a percentage, which has two readings (5% is 5 or 0.05); make it a plain number")]
    Percentage,
    #[error("has more than 100 digits when written out; correct or remove it")]
    TooLong,
    #[error(
        "is ambiguous: its mark may start a fraction or group thousands; pass \
         --decimal-mark point or --decimal-mark comma"
    )]
    Ambiguous,
    #[error("does not fit the --decimal-mark given; correct the value or the flag")]
    WrongMark,
    #[error("has another decimal mark than row {other_row}; write both in the same way")]
    MixedMarks { other_row: usize },
    #[error("is in another currency than row {other_row}; convert one of them")]
    MixedCurrencies { other_row: usize },
}

impl Fault {
    /// Whether the cell is not meant as one number, so that `--skip-text` leaves it out.
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::NotANumber | Self::Typed(_) | Self::Band)
    }
}

/// Text from a file or a flag, cut short, which prints in quotes and cannot steer a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quoted(String);

impl Quoted {
    pub(crate) fn new(text: &str) -> Self {
        Self(match text.char_indices().nth(60) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text.to_owned(),
        })
    }
}

impl fmt::Display for Quoted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}

pub(crate) struct List<'a, T>(pub(crate) &'a [T]);

impl<T: fmt::Display> fmt::Display for List<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 100;
        let names: Vec<_> = self.0.iter().take(SHOWN).map(T::to_string).collect();
        f.write_str(&names.join(", "))?;
        if self.0.len() > SHOWN {
            write!(f, " and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}
