//! A whole table as text, for files of people rather than of numbers.

use std::fmt;

use crate::Error;
use crate::grid::{Field, MAX_CELLS, Row, TOO_MANY_CELLS, is_heading_word, mode, words};

/// The header and rows of a file. `Debug` hides the text.
///
/// It is the file's text, trimmed: escape it for a terminal. The header and every row have the same
/// number of fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Table {
    /// The names of the columns, if the file has them.
    pub header: Option<Vec<String>>,
    /// The rows under the header, without blank ones.
    pub rows: Vec<Record>,
}

/// One row of a [`Table`]. `Debug` shows its place alone.
#[derive(Clone)]
#[non_exhaustive]
pub struct Record {
    /// The line or row that a person sees in the file, from 1.
    pub row: usize,
    /// One text for each column, which may be empty.
    pub fields: Vec<String>,
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("rows", &self.rows.len()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record").field("row", &self.row).finish_non_exhaustive()
    }
}

pub(crate) fn read(rows: &[Row]) -> Result<Table, Error> {
    let rows = without_titles(rows);
    let (first, rest) = rows.split_first().ok_or(Error::Empty)?;
    let width = rows.iter().map(Row::extent).max().unwrap_or(0);
    if width.saturating_mul(rows.len()) > MAX_CELLS {
        return Err(TOO_MANY_CELLS);
    }
    let texts = |row: &Row| (0..width).map(|column| row.text(column).to_owned()).collect();
    let has_header = is_header(first, rest);
    let body = if has_header { rest } else { rows };
    Ok(Table {
        header: has_header.then(|| texts(first)),
        rows: body.iter().map(|row| Record { row: row.line, fields: texts(row) }).collect(),
    })
}

/// Drops comments, and lone texts above a wider header. Above no header, a lone text is a person.
fn without_titles(rows: &[Row]) -> &[Row] {
    let is_comment = |row: &&Row| row.text(0).starts_with("# ");
    let rows = &rows[rows.iter().take_while(is_comment).count()..];
    let filled = mode(rows.iter().map(|row| row.fields.len())).map_or(0, |(filled, _)| filled);
    let is_title = |row: &&Row| 2 * row.fields.len() <= filled && !row.fields.iter().any(is_datum);
    match &rows[rows.iter().take_while(is_title).count()..] {
        table @ [first, rest @ ..] if is_header(first, rest) => table,
        _ => rows,
    }
}

/// In a single column, plain text with no word of a heading is a person.
fn is_header(first: &Row, rest: &[Row]) -> bool {
    let heads_data = |field: &Field| {
        let below = rest.iter().filter_map(|row| row.get(field.column));
        2 * below.filter(|field| is_datum(field)).count() > rest.len()
    };
    let has_heading_word =
        |field: &Field| words(&field.text).iter().any(|word| is_heading_word(word));
    let is_name_of_a_year = |field: &Field| field.year().is_some() && first.fields.len() > 1;
    if first.fields.iter().any(|field| is_datum(field) && !is_name_of_a_year(field)) {
        return false;
    }
    first
        .fields
        .iter()
        .any(|field| has_heading_word(field) || !is_datum(field) && heads_data(field))
        || first.fields.len() > 1 && !first.has_number()
}

/// What no column is called: a number, a date, or an address for mail or on a chain.
fn is_datum(field: &Field) -> bool {
    let is_hex = |word: &str| word.chars().filter(char::is_ascii_hexdigit).count() >= 20;
    field.is_figure()
        || field.text.contains('@')
        || field.text.starts_with("0x")
        || field.text.ends_with(".eth")
        || field.text.split(|c: char| !c.is_ascii_alphanumeric()).any(is_hex)
}
