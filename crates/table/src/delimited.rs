//! Splits text into rows and fields at a known separator.

use crate::Error;
use crate::grid::{Field, Kind, MAX_CELLS, MAX_ROWS, Row, TOO_MANY_CELLS, trim};

/// The first `limit` rows that are not blank. With no delimiter, each line is one field.
pub(crate) fn rows(text: &str, delimiter: Option<u8>, limit: usize) -> Result<Vec<Row>, Error> {
    // Decoding has removed every carriage return.
    let delimiter = delimiter.unwrap_or(b'\r');
    let separator = char::from(delimiter);
    if text.matches(separator).count() > MAX_CELLS {
        return Err(TOO_MANY_CELLS);
    }
    // The parser sees a quote only at the very start of a field.
    let text = text.replace(&format!("{separator} \""), &format!("{separator}\""));
    let text = text.trim_start_matches('\u{FEFF}');
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());

    let mut record = csv::StringRecord::new();
    let mut rows = Vec::new();
    let (mut start, mut next_line) = (0, 1);
    let mut line_after_last = None;
    while rows.len() < limit
        && reader.read_record(&mut record).map_err(|_| Error::Format("not text"))?
    {
        let end = reader.position().byte() as usize;
        let consumed = text.get(start..end).unwrap_or_default();
        let raw = consumed.trim_start_matches('\n');
        let line = next_line + consumed.len() - raw.len();
        (start, next_line) = (end, line + raw.matches('\n').count());

        if !quotes_close(raw, &record, separator) {
            return Err(Error::OpenQuote { row: line });
        }
        let row = row(line, &record, raw, separator);
        if !row.fields.is_empty() && !raw.starts_with("```") {
            let follows_blank = line_after_last.replace(next_line).is_some_and(|next| next < line);
            rows.push(Row { follows_blank, ..row });
        }
        if rows.len() > MAX_ROWS {
            return Err(Error::TooLarge("1,048,576 rows"));
        }
    }
    Ok(rows)
}

fn row(line: usize, record: &csv::StringRecord, raw: &str, separator: char) -> Row {
    // Spaces align columns, so a run of them is one separator.
    let texts = record.iter().map(trim).filter(|text| separator != ' ' || !text.is_empty());
    let mut width = 0;
    // A lone "" is how a one-column export tells a missing value from a blank line.
    let keep_empty = raw.trim_end() == "\"\"";
    let fields = texts
        .inspect(|_| width += 1)
        .enumerate()
        .filter(|(_, text)| keep_empty || !text.is_empty())
        .map(|(column, text)| Field::new(column, text, Kind::Text))
        .collect();
    Row { line, width: Some(width), fields, follows_blank: false, is_hidden: false }
}

/// The parser lets a stray quote swallow the rows after it. A field that spans lines must
/// therefore appear in the file exactly as a writer would have quoted it.
fn quotes_close(mut raw: &str, record: &csv::StringRecord, separator: char) -> bool {
    record.iter().filter(|field| field.contains('\n')).all(|field| {
        let quoted = format!("\"{}\"", field.replace('"', "\"\""));
        raw.split_once(&quoted).is_some_and(|(_, rest)| {
            raw = rest;
            rest.is_empty() || rest.starts_with([separator, '\n'])
        })
    })
}
