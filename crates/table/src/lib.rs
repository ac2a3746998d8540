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

mod columns;
mod currency;
mod decode;
mod delimited;
mod entries;
mod error;
mod grid;
mod header;
mod layout;
mod notes;
mod notice;
mod numeral;
mod options;
mod rows;
mod selection;
mod separator;
mod subheader;
mod summaries;
mod table;
mod values;
mod xlsx;

use std::fmt;

pub use error::{Error, Fault, Quoted};
pub use notice::{Notice, Reason};
pub use options::{Condition, DecimalMark, Hidden, Options};
pub use rows::Rows;
pub use summaries::Summary;
pub use table::{Record, Table};

/// The size of the largest file that [`read`] takes.
pub const MAX_BYTES: usize = 64 << 20;

/// The numbers of one column. `Debug` hides them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Column {
    /// The name in the header, if there is one. It is the file's text: escape it for a terminal.
    pub name: Option<String>,
    /// The numbers in the file's order; at least one. A row that counts for several is repeated.
    pub cells: Vec<Cell>,
    /// How many cells were skipped as empty or marked missing.
    pub missing: usize,
    /// What else was left out, and what the user should check.
    pub notices: Vec<Notice>,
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
    let grid = grid_of(bytes, options, |sheet| layout::merit(sheet, options))?;
    values::read(grid, options)
}

/// Reads the header and all the rows of a file as text. It need not hold any number.
///
/// Of the options, only the delimiter, the encoding and the sheet apply.
pub fn read_table(bytes: &[u8], options: &Options) -> Result<Table, Error> {
    table::read(&grid_of(bytes, options, |sheet| usize::from(!sheet.rows.is_empty()))?.rows)
}

/// Of a workbook's sheets, the one with the highest `merit` above 0 is read.
fn grid_of(
    bytes: &[u8],
    options: &Options,
    merit: impl Fn(&grid::Grid) -> usize,
) -> Result<grid::Grid, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::TooLarge("64 MiB"));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return xlsx::read(bytes, options, merit);
    }
    let text = decode::text(bytes, options.encoding.as_deref())?;
    if options.sheet.is_some() {
        return Err(Error::NoSheets);
    }
    separator::split(&text, options)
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
