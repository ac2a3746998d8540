//! What the user should know about a file that was read.

use std::fmt;

use crate::error::List;
use crate::{Quoted, Rows};

/// Something that the reader decided or doubts. It prints as one line, which holds no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The header has several rows.
    Header(Rows),
    /// These rows gave no value.
    LeftOut(Rows, Reason),
    /// These rows gave values, though the sheet hides them.
    HiddenRead(Rows),
    /// Another column gives the values several currencies.
    #[non_exhaustive]
    Currencies {
        /// Its name, or else its letter.
        column: Quoted,
        /// The currencies, in the file's order.
        found: Vec<Quoted>,
    },
    /// This row gave a value that looks like a year, and is far from the others.
    Year(usize),
    /// Each of this many rows gave its value as often as the count column says.
    Counted(usize),
}

/// Why rows were left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Reason {
    /// They are in [`Options::skip_rows`](crate::Options::skip_rows).
    Skipped,
    /// The sheet hides them.
    Hidden,
    /// They do not meet the conditions.
    Unmatched,
    /// They have nothing in the column of a condition, as under a merged cell.
    Blank,
    /// They have text in place of a number.
    Text,
    /// Their count is 0.
    Nobody,
    /// They are notes under the table.
    Note,
}

impl Notice {
    /// Whether the values may not be the ones that the user means.
    pub fn is_warning(&self) -> bool {
        matches!(
            self,
            Self::HiddenRead(_)
                | Self::Year(_)
                | Self::Currencies { .. }
                | Self::LeftOut(_, Reason::Blank)
        )
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Header(rows) => write!(f, "took {} as the header", rows.in_words()),
            Self::LeftOut(rows, reason) => {
                let count = counted(rows.count(), "row");
                let what = match reason {
                    Reason::Skipped => format!("{count} by --skip-rows"),
                    Reason::Hidden => counted(rows.count(), "hidden row"),
                    Reason::Unmatched => format!("{count} by --where"),
                    Reason::Blank => format!("{count} with nothing in a column of --where"),
                    Reason::Text => format!("{count} with text in place of a number"),
                    Reason::Nobody => format!("{count} with a count of 0"),
                    Reason::Note => "a note under the table".into(),
                };
                write!(f, "left out {what} ({})", rows.in_words())
            }
            Self::HiddenRead(rows) => write!(
                f,
                "read {} ({}); pass --hidden skip to leave hidden and filtered rows out, or \
                 --hidden read to keep them",
                counted(rows.count(), "hidden row"),
                rows.in_words()
            ),
            Self::Currencies { column, found } => write!(
                f,
                "column {column} has several currencies ({}), and the values are not converted; \
                 choose one with --where {column}={}",
                List(found),
                List(found.get(..1).unwrap_or_default())
            ),
            Self::Year(row) => write!(
                f,
                "row {row} was read as a value, but looks like a year; if it is one, pass --skip-rows {row}"
            ),
            Self::Counted(rows) => {
                write!(f, "took the values from {}, by --count-column", counted(*rows, "row"))
            }
        }
    }
}
