//! Finds the header among the titles, and the wanted columns in the header.

use std::collections::BTreeSet;

use crate::grid::{Field, Grid, Kind, Row, fold, mode, tidy};
use crate::{Error, Options, Quoted};

/// Where the numbers are.
pub(crate) struct Layout<'a> {
    pub(crate) header: Option<&'a Row>,
    pub(crate) body: &'a [Row],
    pub(crate) column: usize,
    pub(crate) owner: Option<usize>,
    pub(crate) group: Option<usize>,
}

pub(crate) fn find<'a>(grid: &'a Grid, options: &Options) -> Result<Layout<'a>, Error> {
    let rows = &grid.rows[..];
    if rows.is_empty() {
        return Err(Error::Empty);
    }
    let data = first_data_row(rows);
    let guess = guess_header(&rows[..data], rows.get(data));
    let named = [&options.column, &options.owner_column, &options.group_column];
    let named = named.into_iter().find_map(Option::as_deref);
    let header_index = match named {
        Some(name) => {
            let found = named_header(rows, data, guess, name, options.column.is_some());
            Some(found.ok_or_else(|| unknown(name, guess.map(|index| &rows[index])))?)
        }
        None => guess,
    };
    let header = header_index.map(|index| &rows[index]);
    let body = match header_index {
        Some(index) => &rows[index + 1..],
        None => &rows[rows.iter().position(|row| !is_title(row)).unwrap_or(0)..],
    };

    let position = |name: &Option<String>| name.as_deref().map(|name| position(header, name));
    let owner = position(&options.owner_column).transpose()?;
    let group = position(&options.group_column).transpose()?;
    let column = match position(&options.column) {
        Some(column) => column?,
        None => only_numeric_column(header, body, &[owner, group])?,
    };
    if owner == Some(column) {
        return Err(Error::OwnerIsValue);
    }
    if group == Some(column) {
        return Err(Error::GroupIsValue);
    }
    Ok(Layout { header, body, column, owner, group })
}

fn is_title(row: &Row) -> bool {
    matches!(&row.fields[..], [field] if is_label(field))
}

/// Text that could be a name: not a value, nor what a program prints in place of one.
fn is_label(field: &Field) -> bool {
    let text = field.text.trim_start_matches(['+', '-']);
    let is_infinity = ["inf", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word));
    let is_error = text.starts_with('#') && text.ends_with(['!', '?']);
    field.kind == Kind::Text
        && !(field.is_numeric() || field.is_missing() || is_infinity || is_error)
}

/// The first row with a number and the shape of most such rows, which "Exported,2024" lacks.
fn first_data_row(rows: &[Row]) -> usize {
    let numeric = || rows.iter().enumerate().filter(|(_, row)| row.has_number());
    let sample = || numeric().take(1000).map(|(_, row)| row);
    let filled = mode(sample().map(|row| row.fields.len())).map_or(0, |(filled, _)| filled);
    let width = mode(sample().filter_map(|row| row.width)).map(|(width, _)| width);
    numeric()
        .find(|(_, row)| 2 * row.fields.len() > filled && row.width >= width)
        .map_or(rows.len(), |(index, _)| index)
}

/// The first of the rows above the data that have the most labels. A later one may be faulty
/// data, which must be reported and not skipped.
fn guess_header(above: &[Row], data: Option<&Row>) -> Option<usize> {
    let is_split = data.is_some_and(|row| row.width > Some(1));
    let labels = |row: &Row| {
        let can_head = !(row.has_number() || is_split && row.width == Some(1));
        row.fields.iter().filter(|field| can_head && is_label(field)).count()
    };
    let most = above.iter().map(labels).max().filter(|&most| most > 0)?;
    let mut candidates = above.iter().enumerate().filter(|(_, row)| labels(row) == most);
    let mut header = candidates.next()?;
    // Above a single column, a title is as wide as the name. It shows by its words or by a gap.
    for next in candidates.filter(|(_, row)| data.is_some() && row.fields.len() == 1 && !is_split) {
        let row = header.1;
        if row.fields[0].text.contains(' ') || next.1.line > above[next.0 - 1].line + 1 {
            header = next;
        }
    }
    Some(header.0)
}

/// The row in which `name` heads a column, and is not a title or a value that happens to match.
fn named_header(
    rows: &[Row],
    data: usize,
    guess: Option<usize>,
    name: &str,
    heads_numbers: bool,
) -> Option<usize> {
    let name = fold(name);
    if let Some(index) = guess.filter(|&index| rows[index].has_name(&name)) {
        return Some(index);
    }
    if crate::number(&name, Some(crate::DecimalMark::Point)).is_ok() {
        // Years head columns, but "2" is more likely meant as a position and matched by chance.
        let row = rows.get(data)?;
        let is_position = name.parse().is_ok_and(|n: usize| n <= row.fields.len());
        let is_first = guess.is_none_or(|index| rows[index].fields.len() < row.fields.len());
        return (is_first && !is_position && row.has_name(&name)).then_some(data);
    }
    let mut matches = rows.iter().enumerate().filter(|(_, row)| row.has_name(&name));
    let first = matches.next()?;
    let (index, row) = match matches.next() {
        Some(second) if is_title(first.1) && second.0 <= data => second,
        _ => first,
    };
    // A title that spans the table says nothing of its first column.
    if is_title(row) && guess.is_some_and(|g| g > index && rows[g].fields.len() > 1) {
        return None;
    }
    let column = row.fields.iter().find(|field| fold(&field.text) == name)?.column;
    let has_numbers = || rows[index..].iter().filter_map(|r| r.get(column)).any(Field::is_numeric);
    (index <= data && guess.is_none() || !heads_numbers || has_numbers()).then_some(index)
}

fn names(header: &Row) -> Vec<Quoted> {
    header.fields.iter().map(|field| Quoted::new(&field.text)).collect()
}

fn unknown(name: &str, header: Option<&Row>) -> Error {
    header.map_or(Error::NoHeader, |header| Error::UnknownColumn {
        name: Quoted::new(name),
        known: names(header),
    })
}

/// The column called `name`: by its exact spelling if that exists, else in any case.
fn position(header: Option<&Row>, name: &str) -> Result<usize, Error> {
    let row = header.ok_or(Error::NoHeader)?;
    for form in [tidy, fold] {
        let wanted = form(name);
        let mut matches = row.fields.iter().filter(|field| form(&field.text) == wanted);
        match (matches.next(), matches.next()) {
            (Some(field), None) => return Ok(field.column),
            (Some(_), Some(_)) => {
                return Err(Error::DuplicateColumn { row: row.line, name: Quoted::new(name) });
            }
            (None, _) => {}
        }
    }
    Err(unknown(name, header))
}

fn only_numeric_column(
    header: Option<&Row>,
    body: &[Row],
    taken: &[Option<usize>],
) -> Result<usize, Error> {
    let fields =
        || body.iter().flat_map(|row| &row.fields).filter(|f| !taken.contains(&Some(f.column)));
    let mut columns = BTreeSet::new();
    for field in fields() {
        if !columns.contains(&field.column) && field.is_numeric() {
            columns.insert(field.column);
        }
    }
    if columns.is_empty() {
        columns.extend(header.iter().flat_map(|row| &row.fields).chain(fields()).map(|f| f.column));
    }
    // pandas and R write their row numbers in a first column with no name.
    if columns.len() > 1 && header.is_some_and(|row| row.get(0).is_none()) {
        columns.remove(&0);
    }
    let (Some(column), None) = (columns.pop_first(), columns.first()) else {
        return Err(match header {
            _ if body.is_empty() => Error::Empty,
            Some(header) => Error::WhichColumn { known: names(header) },
            None => Error::NoHeader,
        });
    };

    let doubtful = match header.and_then(|row| Some((row, row.get(column)?))) {
        Some((row, name)) => holds_a_quantity(&name.text).then_some((row, name)),
        None => body
            .first()
            .and_then(|row| Some((row, row.get(column)?)))
            .filter(|(row, value)| row.fields.len() > 1 && is_year(&value.text)),
    };
    match doubtful {
        Some((row, field)) => {
            Err(Error::NameOrValue { row: row.line, text: Quoted::new(&field.text) })
        }
        None => Ok(column),
    }
}

fn is_year(text: &str) -> bool {
    text.parse().is_ok_and(|year: u16| (1900..2100).contains(&year))
}

/// True of a mistyped first value ("12x", "about 5"), but not of "Q1" or "pay 2024".
fn holds_a_quantity(name: &str) -> bool {
    name.split(|c: char| !c.is_alphanumeric() && c != '_')
        .any(|word| word.starts_with(char::is_numeric) && !is_year(word))
}
