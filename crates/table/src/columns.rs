//! Finds a column by its name, the start of its name, its number or its letter.

use std::collections::{BTreeMap, BTreeSet};

use crate::grid::{Field, Row, fold, holds_a_quantity, tidy};
use crate::header::Header;
use crate::subheader::Sample;
use crate::{Error, Quoted};

/// The columns of a table, with or without a header.
pub(crate) struct Columns<'a> {
    header: Option<Header<'a>>,
    body: &'a [Row],
}

/// `A` for the first column, and `AA` for the 27th.
pub(crate) fn letters(column: usize) -> String {
    let before = if column < 26 { String::new() } else { letters(column / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

pub(crate) fn from_letters(letters: &str) -> Option<usize> {
    if letters.len() > 3 || !letters.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return None;
    }
    let digits = letters.bytes().map(|byte| usize::from(byte.to_ascii_uppercase() - b'A') + 1);
    digits.fold(0, |number, digit| 26 * number + digit).checked_sub(1)
}

impl<'a> Columns<'a> {
    pub(crate) fn new(header: Option<Header<'a>>, body: &'a [Row]) -> Self {
        Self { header, body }
    }

    /// The column that the user calls `name`.
    pub(crate) fn find(&self, name: &str) -> Result<usize, Error> {
        self.named(name)?.or_else(|| self.placed(name)).map_or_else(|| self.begun(name), Ok)
    }

    /// As [`find`](Self::find), for the column of numbers.
    pub(crate) fn find_values(&self, name: &str) -> Result<usize, Error> {
        let column = self.find(name)?;
        if self.named(name)?.is_some() {
            return Ok(column);
        }
        let has_digits = |row: &Row| row.text(column).contains(char::is_numeric);
        match self.header {
            Some(header) if self.placed(name).is_some() && !self.body.iter().any(has_digits) => {
                Err(Error::NoNumbersThere { name: Quoted::new(name), known: header.known() })
            }
            Some(_) => Ok(column),
            // Under `1;2`, the first row may as well be a header that has this name.
            None if self.body.first().is_some_and(|row| row.text(column) == name) => {
                Err(Error::NoHeader)
            }
            None => self.undoubted(column),
        }
    }

    /// By its exact spelling if that exists, else in any case.
    fn named(&self, name: &str) -> Result<Option<usize>, Error> {
        let Some(header) = self.header else { return Ok(None) };
        for form in [tidy, fold] {
            let wanted = form(name);
            for names in header.levels() {
                match matching(&names, |text| form(text) == wanted)[..] {
                    [] => {}
                    [column] => return Ok(Some(column)),
                    _ => {
                        let row = header.main.line;
                        return Err(Error::DuplicateColumn { row, name: Quoted::new(name) });
                    }
                }
            }
        }
        Ok(None)
    }

    /// By its number or letter. In a wide table `ID` is a letter too, but `ID card` is likelier meant.
    fn placed(&self, name: &str) -> Option<usize> {
        let name = name.trim();
        let column = match name.parse::<usize>() {
            Ok(number) => number.checked_sub(1)?,
            Err(_) if name.len() > 1 && !self.starting(name, true).is_empty() => return None,
            Err(_) => from_letters(name)?,
        };
        let header_rows = self.header.map_or(&[][..], |header| header.rows);
        header_rows.iter().chain(self.body).any(|row| column < row.extent()).then_some(column)
    }

    /// By the start of its name. Whole words come first, so that `pay` is not taken for `Payroll id`.
    fn begun(&self, start: &str) -> Result<usize, Error> {
        let header = self.header.ok_or(Error::NoHeader)?;
        let mut columns = self.starting(start, true);
        if columns.is_empty() {
            columns = self.starting(start, false);
        }
        let name = Quoted::new(start);
        match columns.first() {
            None => Err(Error::UnknownColumn { name, known: header.known() }),
            Some(&column) if columns.len() == 1 => Ok(column),
            Some(_) => {
                let names = header.names();
                let shown = |column| {
                    let text = names.get(&column).map_or("", String::as_str);
                    Quoted::new(&format!("{}: {text}", letters(column)))
                };
                Err(Error::SeveralColumns { name, known: columns.into_iter().map(shown).collect() })
            }
        }
    }

    fn starting(&self, start: &str, whole_words: bool) -> BTreeSet<usize> {
        let start = fold(start.trim_end_matches(['.', '…']));
        let splits = |rest: &str, is_part: fn(char) -> bool| {
            start.ends_with(is_part) && rest.starts_with(is_part)
        };
        // `Q2` does not begin `Q20`.
        let is_part = if whole_words { char::is_alphanumeric } else { char::is_numeric };
        let begins = |text: &str| {
            !start.is_empty()
                && fold(text).strip_prefix(&start).is_some_and(|rest| !splits(rest, is_part))
        };
        let levels = self.header.iter().flat_map(|header| header.levels());
        levels.flat_map(|names| matching(&names, begins)).collect()
    }

    /// The one column of numbers, apart from those `taken` for something else.
    pub(crate) fn only_numeric(&self, taken: &BTreeSet<usize>) -> Result<usize, Error> {
        let all = self.body.iter().flat_map(|row| &row.fields);
        let fields = all.filter(|field| !taken.contains(&field.column));
        let mut columns = numeric_columns(fields.clone(), self.body.len());
        let names = self.header.iter().flat_map(|header| header.rows).flat_map(|row| &row.fields);
        if columns.is_empty() {
            columns.extend(names.clone().chain(fields).map(|field| field.column));
        }
        // pandas and R write their row numbers in a first column with no name.
        if columns.len() > 1 && self.header.is_some() && names.clone().all(|name| name.column > 0) {
            columns.remove(&0);
        }
        match (columns.pop_first(), columns.first(), self.header) {
            (Some(column), None, _) => self.undoubted(column),
            _ if self.body.is_empty() => Err(Error::Empty),
            (_, _, Some(header)) => Err(Error::WhichColumn { known: header.known() }),
            (_, _, None) => Err(Error::NoHeader),
        }
    }

    /// Refuses a column whose name may be a mistyped value, or whose first value may be its name.
    fn undoubted(&self, column: usize) -> Result<usize, Error> {
        let named = self.header.and_then(|header| Some((header.main, header.main.get(column)?)));
        let doubtful = match (named, self.body) {
            (Some((_, name)), _) => named.filter(|_| holds_a_quantity(&name.text)),
            (None, [first, rest @ ..]) => {
                let may_be_name = |value: &&Field| {
                    first.fields.len() > 1 && value.year().is_some() && !self.has_several_rows()
                        || value.is_short() && Sample::of(rest).is_unlike(value)
                };
                first.get(column).filter(may_be_name).map(|value| (first, value))
            }
            (None, []) => None,
        };
        doubtful.map_or(Ok(column), |(row, field)| {
            Err(Error::NameOrValue { row: row.line, text: Quoted::new(&field.text) })
        })
    }

    fn has_several_rows(&self) -> bool {
        self.header.is_some_and(|header| header.rows.len() > 1)
    }
}

fn matching(names: &BTreeMap<usize, String>, is_match: impl Fn(&str) -> bool) -> Vec<usize> {
    names.iter().filter(|(_, name)| is_match(name)).map(|(column, _)| *column).collect()
}

/// One plain number makes a column numeric, but a firm called `3M` does not.
fn numeric_columns<'a>(fields: impl Iterator<Item = &'a Field>, rows: usize) -> BTreeSet<usize> {
    let mut columns = BTreeSet::new();
    let mut short = BTreeMap::<usize, usize>::new();
    for field in fields {
        if columns.contains(&field.column) || !field.is_numeric() {
            continue;
        }
        if field.is_short() {
            *short.entry(field.column).or_default() += 1;
        } else {
            columns.insert(field.column);
        }
    }
    let is_alone = columns.is_empty();
    short.retain(|_, count| is_alone || 2 * *count > rows);
    columns.extend(short.into_keys());
    columns
}
