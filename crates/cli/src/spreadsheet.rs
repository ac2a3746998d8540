//! CSV for people to open in a spreadsheet, which would run other people's text as a formula.

use anyhow::Result;
use blindrank_protocol::Decimal;
use csv::{QuoteStyle, WriterBuilder};

/// What a formula can begin with. Some spreadsheets take the full-width forms too.
const FORMULA_LEADS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// A spreadsheet that expects another separator than the comma begins a cell after these, quoted or not.
const CELL_BREAKS: [char; 4] = [';', '\t', '\r', '\n'];
/// Without it, Excel reads UTF-8 as the system's old code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

/// One cell, as it will be written.
#[derive(Clone, Default)]
pub(crate) struct Cell(String);

impl Cell {
    /// Anyone's text. It gets an apostrophe wherever a spreadsheet could find the start of a formula.
    pub(crate) fn text(text: impl AsRef<str>) -> Cell {
        let mut inert = String::new();
        for piece in text.as_ref().split_inclusive(CELL_BREAKS) {
            let leads_with_a_break = inert.is_empty() && piece.starts_with(['\t', '\r', '\n']);
            if leads_with_a_break || is_formula(piece) {
                inert.push('\'');
            }
            inert.push_str(piece);
        }
        Cell(inert)
    }

    /// A number, which keeps its sign. Whatever is not a plain decimal is written as text.
    pub(crate) fn number(number: impl ToString) -> Cell {
        let number = number.to_string();
        if number.parse::<Decimal>().is_ok() { Cell(number) } else { Cell::text(number) }
    }
}

/// Spreadsheets may drop spaces and quotes from the front of a cell before they read it.
fn is_formula(text: &str) -> bool {
    let is_dropped =
        |c: char| c.is_whitespace() || c.is_control() || matches!(c, '"' | BYTE_ORDER_MARK);
    text.trim_start_matches(is_dropped).starts_with(FORMULA_LEADS)
}

/// The whole file. Rows may differ in length.
pub(crate) fn csv(rows: impl IntoIterator<Item = Vec<Cell>>) -> Result<String> {
    let mut writer = WriterBuilder::new()
        .flexible(true)
        .quote_style(QuoteStyle::NonNumeric)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| &cell.0))?;
    }
    let file = String::from_utf8(writer.into_inner()?)?;
    Ok(if file.is_ascii() { file } else { format!("{BYTE_ORDER_MARK}{file}") })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_looks_like_a_formula_stays_text() {
        for text in ["=1+1", "+1", "-1+2", "-1", "@x", "\tx", "\rx", " =1", "\"=1", "＝1"] {
            assert_eq!(Cell::text(text).0, format!("'{text}"));
        }
    }

    #[test]
    fn no_formula_begins_after_another_locales_separator() {
        assert_eq!(Cell::text("a;=1+1;b\n@x\t-1").0, "a;'=1+1;b\n'@x\t'-1");
    }

    #[test]
    fn other_text_is_unchanged() {
        for text in ["", "R&D", "a-b@example.org", "https://example.org/#a=1", "a; b\r\nc"] {
            assert_eq!(Cell::text(text).0, text);
        }
    }

    #[test]
    fn only_a_plain_decimal_passes_as_a_number() {
        assert_eq!(["-1.5", "-1+2", "=1"].map(|n| Cell::number(n).0), ["-1.5", "'-1+2", "'=1"]);
    }

    #[test]
    fn text_is_quoted_and_numbers_are_bare() {
        let rows = [vec![Cell::text("a,\"b\""), Cell::number(-3)], vec![Cell::text("=1+1")]];
        assert_eq!(csv(rows).unwrap(), "\"a,\"\"b\"\"\",-3\n\"'=1+1\"\n");
    }

    #[test]
    fn a_file_beyond_ascii_says_that_it_is_utf8() {
        assert_eq!(csv([vec![Cell::text("Löhne")]]).unwrap(), "\u{feff}\"Löhne\"\n");
    }
}
