//! Works out what separates the fields of a text file, if anything does.

use crate::delimited::rows;
use crate::grid::{Field, Grid, MAX_ROWS, Row, fold, mode};
use crate::{DecimalMark, Error, Options, Quoted};

/// From the likeliest to occur inside a value to the least likely. A tie goes to the later one.
const CANDIDATES: [u8; 4] = [b',', b'|', b';', b'\t'];
const SAMPLE_ROWS: usize = 1000;

pub(crate) fn split(text: &str, options: &Options) -> Result<Grid, Error> {
    let (declared, text) = match text.as_bytes() {
        // Excel's hint. Its line end stays, so that rows keep their numbers.
        [b's', b'e', b'p', b'=', byte, b'\n', ..] => (Some(*byte), &text[5..]),
        _ => (None, text),
    };
    let delimiter = match options.delimiter.or(declared) {
        Some(byte) if can_separate(byte) => Some(byte),
        Some(_) => return Err(Error::BadDelimiter),
        None => detect(text, options)?,
    };
    let mut rows = rows(text, delimiter, usize::MAX)?;
    let is_table = rows.len() > 1 && rows.iter().any(|row| row.width > Some(1));
    if let [row] = &mut rows[..]
        && row.fields.iter().all(|field| field.is_numeric() || field.is_missing())
    {
        rows = stand_up(row)?;
    }
    Ok(Grid { rows, comma_separated: is_table && delimiter == Some(b','), currencies: Vec::new() })
}

fn can_separate(byte: u8) -> bool {
    byte == b'\t' || byte == b' ' || byte.is_ascii_punctuation() && byte != b'"'
}

/// Turns a list on one line into a column.
fn stand_up(row: &mut Row) -> Result<Vec<Row>, Error> {
    if row.fields.len() > MAX_ROWS {
        return Err(Error::TooLarge("1,048,576 rows"));
    }
    let line = row.line;
    let alone = |field| Row {
        line,
        width: Some(1),
        fields: [Field { column: 0, ..field }].into(),
        follows_blank: false,
        is_hidden: false,
    };
    Ok(std::mem::take(&mut row.fields).into_iter().map(alone).collect())
}

fn detect(text: &str, options: &Options) -> Result<Option<u8>, Error> {
    // Quotes that make sense only around fields are a sign of a table, not yet an error.
    let lines = rows(text, None, SAMPLE_ROWS).unwrap_or_default();
    if is_one_column(&lines) {
        return match doubtful_line(&lines) {
            Some(row) if options.decimal_mark.is_none() => {
                Err(Error::OneOrSeveral { row: row.line, text: Quoted::new(&row.fields[0].text) })
            }
            _ => Ok(None),
        };
    }
    if let [line] = &lines[..]
        && mixes_commas_and_spaces(&line.fields[0].text)
    {
        return Err(Error::WhichDelimiter { row: line.line });
    }
    let wanted = options.column.as_deref().map(fold);
    let mut refusal = None;
    let mut best = None;
    let spaces = (lines.len() == 1).then_some(b' ');
    for delimiter in spaces.into_iter().chain(CANDIDATES) {
        if text.as_bytes().contains(&delimiter) {
            match rows(text, Some(delimiter), SAMPLE_ROWS) {
                Ok(rows) => {
                    let fit = Fit::of(&rows, wanted.as_deref());
                    if fit.is_some() && fit >= best.map(|(fit, _)| fit) {
                        best = fit.map(|fit| (fit, delimiter));
                    }
                }
                Err(error) => refusal = Some(error),
            }
        }
    }
    match (best, refusal) {
        (Some((fit, delimiter)), _) if fit.has_numbers => Ok(Some(delimiter)),
        (_, Some(error)) => Err(error),
        (best, None) => Ok(best.map(|(_, delimiter)| delimiter).filter(|&byte| byte != b' ')),
    }
}

/// Whether whole lines are numbers, under a heading that does not split like them.
fn is_one_column(lines: &[Row]) -> bool {
    let Some(first) = lines.iter().position(Row::has_number) else {
        return false;
    };
    let (above, body) = lines.split_at(first);
    let holds = |row: &Row, byte: u8| row.fields[0].text.as_bytes().contains(&byte);
    let is_value = |row: &&Row| row.has_number() || row.fields[0].is_missing();
    let heading = above.iter().rfind(|row| !row.fields[0].is_missing());
    let splits = |byte| {
        heading.is_some_and(|row| holds(row, byte))
            && (above.len() > 1 || byte != b',' || body.iter().any(|row| holds(row, byte)))
    };
    2 * body.iter().filter(is_value).count() > body.len() && !CANDIDATES.into_iter().any(splits)
}

/// With no heading, `1,5` on every line may be two columns, and `100 200 300` alone a list.
fn doubtful_line(lines: &[Row]) -> Option<&Row> {
    let first = lines.first()?;
    let bare = |row: &Row, separator: char| {
        let text = &row.fields[0].text;
        text.contains(separator)
            && text.chars().all(|c| c.is_ascii_digit() || c == '-' || c == separator)
    };
    let has_decimal_comma =
        |row: &Row| row.fields[0].numeral().is_ok_and(|n| n.evidence() == Some(DecimalMark::Comma));
    let pairs = lines.iter().all(|row| bare(row, ',')) && lines.iter().any(has_decimal_comma);
    let list = lines.len() == 1 && (bare(first, ',') || bare(first, ' '));
    (pairs || list).then_some(first)
}

/// `1,500 200,000` and `1,000, 2,000` split into numbers in more than one way.
fn mixes_commas_and_spaces(line: &str) -> bool {
    let inner_comma = line.as_bytes().windows(2).any(|w| w[0] == b',' && w[1].is_ascii_digit());
    inner_comma && line.contains(' ') && !line.contains([';', '|', '\t'])
}

/// How much like a table a file is under one separator. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    has_numbers: bool,
    names_the_column: bool,
    has_header: bool,
    mostly_even: bool,
}

impl Fit {
    fn of(rows: &[Row], wanted: Option<&str>) -> Option<Self> {
        let (width, times) = mode(rows.iter().filter_map(|row| row.width).filter(|&w| w > 1))?;
        let even = || rows.iter().filter(|row| row.width == Some(width));
        let split = || rows.iter().filter(|row| row.width > Some(1));
        Some(Self {
            has_numbers: split().any(Row::has_number),
            names_the_column: wanted.is_some_and(|name| split().any(|row| row.has_name(name))),
            has_header: even().next().is_some_and(|row| !row.has_number()),
            mostly_even: 2 * times > rows.len(),
        })
    }
}
