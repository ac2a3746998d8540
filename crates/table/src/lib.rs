//! Reads a column of numbers from the files that people really have.
//!
//! CSV, TSV, xlsx and bare lists are told apart by their bytes. A number comes out as an exact
//! decimal string. Where a file can be read in two ways, the [`Error`] names the row and the
//! flag that settles it. `docs/files.md` has the rules.
//!
//! ```
//! let file = "Pay, 2024\n\nname;Salary\nAda;1.234,50\nBo;n/a\n";
//! let column = blindrank_table::read(file.as_bytes(), &Default::default())?;
//! assert_eq!((column.cells[0].row, column.cells[0].number.as_str()), (4, "1234.5"));
//! assert_eq!(column.missing, 1);
//! # Ok::<(), blindrank_table::Error>(())
//! ```

mod decode;
mod delimited;
mod error;
mod grid;
mod layout;
mod numeral;
mod separator;
mod values;
mod xlsx;

use std::fmt;

pub use error::{Error, Fault, Quoted};

/// The size of the largest file that [`read`] takes.
pub const MAX_BYTES: usize = 64 << 20;

/// What the user has said about a file. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `--column`: the name of the column of numbers.
    pub column: Option<String>,
    /// `--owner-column`: the name of the column that says whose each number is.
    pub owner_column: Option<String>,
    /// `--group-column`: the name of the column that says which group each number is in.
    pub group_column: Option<String>,
    /// `--decimal-mark`.
    pub decimal_mark: Option<DecimalMark>,
    /// `--delimiter`: the ASCII character between the fields of a text file.
    pub delimiter: Option<u8>,
    /// `--encoding`: a WHATWG label, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// `--sheet`: the name of a sheet of an xlsx workbook.
    pub sheet: Option<String>,
}

/// The character before a number's fraction. The other of the two may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The numbers of one column. `Debug` hides them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Column {
    /// The name in the header, if there is one. It is the file's text: escape it for a terminal.
    pub name: Option<String>,
    /// The numbers in the file's order; at least one.
    pub cells: Vec<Cell>,
    /// How many cells were skipped as empty or marked missing.
    pub missing: usize,
}

/// One number and its place. `Debug` shows the place alone.
#[derive(Clone)]
#[non_exhaustive]
pub struct Cell {
    /// The line or row that a person sees in the file, from 1.
    pub row: usize,
    /// `-?digits(.digits)?`, with no needless zero and no `-0`.
    pub number: String,
    /// The row's entry in the owner column, if one was asked for, in its first spelling.
    pub owner: Option<String>,
    /// The row's entry in the group column, if one was asked for, in its first spelling.
    pub group: Option<String>,
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Column")
            .field("name", &self.name)
            .field("count", &self.cells.len())
            .field("missing", &self.missing)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell").field("row", &self.row).finish_non_exhaustive()
    }
}

/// Reads one column of numbers from the bytes of a file.
pub fn read(bytes: &[u8], options: &Options) -> Result<Column, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::TooLarge("64 MiB"));
    }
    let grid = if bytes.starts_with(b"PK\x03\x04") {
        xlsx::read(bytes, options)?
    } else {
        let text = decode::text(bytes, options.encoding.as_deref())?;
        if options.sheet.is_some() {
            return Err(Error::NoSheets);
        }
        separator::split(&text, options)?
    };
    values::read(&grid, &layout::find(&grid, options)?, options.decimal_mark)
}

/// Reads one typed value, in any form that a cell may have, into the form of [`Cell::number`].
///
/// With no `mark`, `1.234` and `1,234` are refused as ambiguous.
pub fn number(text: &str, mark: Option<DecimalMark>) -> Result<String, Error> {
    let text = grid::trim(text);
    numeral::Numeral::parse(text)
        .and_then(|numeral| numeral.value(mark))
        .map_err(|fault| Error::Value { text: Quoted::new(text), fault })
}

/// As [`number`], for a survey that keeps `decimals` decimals.
///
/// Where it keeps none, the mark in `85,000` or `85.000` groups thousands. `1.250M` stays ambiguous,
/// since both of its readings are whole.
pub fn number_for_survey(
    text: &str,
    mark: Option<DecimalMark>,
    decimals: u32,
) -> Result<String, Error> {
    let numeral = numeral::Numeral::parse(grid::trim(text)).ok().filter(|_| decimals == 0);
    number(text, mark.or_else(|| numeral?.mark_if_whole()))
}

/// The form in which the names of owners and groups are matched.
///
/// Names that differ only in case, spacing, Unicode form or a final full stop have the same key.
///
/// ```
/// use blindrank_table::name_key;
/// assert_eq!(name_key("Acme  Inc."), name_key(" ACME Inc"));
/// ```
pub fn name_key(name: &str) -> String {
    grid::fold(grid::trim(name).trim_end_matches('.'))
}
