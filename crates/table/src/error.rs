//! What can be wrong with a file, and what the user can do about it.

use std::fmt;

/// Why a file or a value was refused. A message quotes at most one cell of data.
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
    #[error("the file has the columns {}; choose one with --column", List(known))]
    WhichColumn { known: Vec<Quoted> },
    #[error("row {row}: several columns are named {name}; rename all but one")]
    DuplicateColumn { row: usize, name: Quoted },
    #[error(
        "found no row of column names; add one and pass --column, or leave --column and \
         --owner-column out for a bare list of numbers"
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
    #[error("row {row} is labelled {label}, so it looks like a sum of other rows; delete it")]
    Total { row: usize, label: Quoted },
    #[error("row {row}: {text} {fault}")]
    Cell { row: usize, text: Quoted, fault: Fault },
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

struct List<'a>(&'a [Quoted]);

impl fmt::Display for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 100;
        let names: Vec<_> = self.0.iter().take(SHOWN).map(Quoted::to_string).collect();
        f.write_str(&names.join(", "))?;
        if self.0.len() > SHOWN {
            write!(f, " and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}
