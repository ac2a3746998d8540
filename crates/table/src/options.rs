//! What the user says about a file.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Rows};

/// What the user has said about a file. Whatever is `None` is worked out from the file.
///
/// A column is given by its name, the start of its name, its number from 1, or its letter.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `--column`: the column of numbers.
    pub column: Option<String>,
    /// `--owner-column`: the column that says whose each number is.
    pub owner_column: Option<String>,
    /// `--group-column`: the column that says which group each number is in.
    pub group_column: Option<String>,
    /// `--count-column`: the column that says how many people each row stands for.
    pub count_column: Option<String>,
    /// `--decimal-mark`.
    pub decimal_mark: Option<DecimalMark>,
    /// `--delimiter`: the ASCII character between the fields of a text file.
    pub delimiter: Option<u8>,
    /// `--encoding`: a WHATWG label, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// `--sheet`: the name of a sheet of an xlsx workbook.
    pub sheet: Option<String>,
    /// `--where`: a row is read if it meets one of the conditions on each column that has any.
    pub conditions: Vec<Condition>,
    /// `--skip-rows`: rows to leave out.
    pub skip_rows: Rows,
    /// `--keep-rows`: rows that are somebody's value, though they look like totals.
    pub keep_rows: Rows,
    /// `--skip-text`: leave out a row with text in place of its number, rather than refuse the file.
    pub skip_text: bool,
    /// `--hidden`. With `None`, hidden rows are read with a warning.
    pub hidden: Option<Hidden>,
}

/// The character before a number's fraction. The other of the two may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What to do with the rows that a sheet hides, by hand or by a filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hidden {
    /// Read them like the rest.
    Read,
    /// Leave them out.
    Skip,
}

/// `COLUMN=VALUE`. The value is matched as [names](crate::name_key) are. `Debug` hides it.
#[derive(Clone)]
pub struct Condition {
    pub(crate) column: String,
    pub(crate) value: String,
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.split_once('=').filter(|(column, _)| !column.trim().is_empty());
        match parts {
            Some((column, value)) if !column.ends_with(['!', '<', '>']) => {
                Ok(Self { column: column.into(), value: value.into() })
            }
            _ => Err(Error::BadCondition),
        }
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition").field("column", &self.column).finish_non_exhaustive()
    }
}
