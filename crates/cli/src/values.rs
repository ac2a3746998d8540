//! From a user's file to the integers that are encrypted. All of it happens before anything is sent or paid.

use std::path::Path;

use anyhow::{Context, Result, bail};
use blindrank_chain::read_bounded;
use blindrank_protocol::{Decimal, Spec};
use blindrank_table::{DecimalMark, MAX_BYTES, Options};

use crate::output::say;
use crate::session::read_file;
use crate::spec_args::one_of;

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if byte.is_ascii() => Ok(*byte),
        _ => Err("write one character, or `tab`"),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct FileArgs {
    /// The column with the values
    #[arg(long, value_name = "NAME", requires = "file")]
    column: Option<String>,
    /// Move a value outside the range to its nearer end, rather than refuse it
    #[arg(long)]
    clamp: bool,
    /// What separates decimals, where the numbers leave that open
    #[arg(long, value_parser = one_of(&[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)]))]
    decimal_mark: Option<DecimalMark>,
    /// What separates columns, where the file leaves that open: a character, or `tab`
    #[arg(long, value_parser = delimiter, value_name = "CHAR", requires = "file")]
    delimiter: Option<u8>,
    /// The file's encoding, such as windows-1252
    #[arg(long, value_name = "NAME", requires = "file")]
    encoding: Option<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME", requires = "file")]
    sheet: Option<String>,
}

/// One of the user's numbers.
pub(crate) struct Value {
    /// `None` if it was typed.
    pub(crate) row: Option<usize>,
    pub(crate) number: Decimal,
    pub(crate) owner: Option<String>,
    pub(crate) group: Option<String>,
}

/// A file's values, and how many of its cells had none.
#[derive(Default)]
pub(crate) struct Values {
    pub(crate) values: Vec<Value>,
    pub(crate) missing: usize,
}

/// `1 value` or `2 values`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl FileArgs {
    /// `-` is standard input.
    pub(crate) fn read(
        &self,
        path: &Path,
        owner_column: Option<&str>,
        group_column: Option<&str>,
    ) -> Result<Values> {
        let (name, bytes) = match path.to_str() {
            Some("-") => (
                "standard input".into(),
                read_bounded(std::io::stdin(), MAX_BYTES).context("cannot read standard input")?,
            ),
            _ => (path.display().to_string(), read_file(path, MAX_BYTES)?),
        };
        let mut options = Options::default();
        (options.column, options.owner_column) =
            (self.column.clone(), owner_column.map(Into::into));
        options.group_column = group_column.map(Into::into);
        (options.decimal_mark, options.delimiter) = (self.decimal_mark, self.delimiter);
        (options.encoding, options.sheet) = (self.encoding.clone(), self.sheet.clone());
        let column = blindrank_table::read(&bytes, &options).with_context(|| name.clone())?;
        let of_column =
            column.name.map(|column| format!("column {column:?} of ")).unwrap_or_default();
        let skipped = if column.missing > 0 {
            format!("; skipped {}", counted(column.missing, "missing value"))
        } else {
            String::new()
        };
        say(format!(
            "Read {} from {of_column}{name}{skipped}",
            counted(column.cells.len(), "value")
        ));
        let value = |cell: blindrank_table::Cell| {
            let number = cell.number.parse().with_context(|| format!("row {}", cell.row))?;
            Ok(Value { row: Some(cell.row), number, owner: cell.owner, group: cell.group })
        };
        Ok(Values {
            values: column.cells.into_iter().map(value).collect::<Result<_>>()?,
            missing: column.missing,
        })
    }

    pub(crate) fn typed(&self, text: &str) -> Result<Values> {
        let number = blindrank_table::number(text, self.decimal_mark)?.parse()?;
        Ok(Values {
            values: vec![Value { row: None, number, owner: None, group: None }],
            missing: 0,
        })
    }

    /// Scales each value into the survey's range, with a warning for any that had to change.
    pub(crate) fn scale(&self, spec: &Spec, values: &[Value]) -> Result<Vec<u64>> {
        let (mut scaled, mut rounded, mut clamped) = (Vec::new(), 0, 0);
        for value in values {
            scaled.push(match spec.scale(&value.number) {
                Ok(fitted) => {
                    rounded += usize::from(fitted.rounded);
                    fitted.value
                }
                Err(outside) if self.clamp => {
                    clamped += 1;
                    outside.clamped
                }
                Err(outside) => {
                    // A typed value may have been hidden from the screen.
                    let which = value
                        .row
                        .map_or("the value".into(), |row| format!("row {row}: {}", value.number));
                    let side = if outside.above { "above" } else { "below" };
                    bail!(
                        "{which} is {side} the survey's range {}; fix the value or pass --clamp",
                        spec.range
                    );
                }
            });
        }
        if rounded > 0 {
            say(format!(
                "warning: rounded {}, half to even, to the survey's {}",
                counted(rounded, "value"),
                counted(spec.decimals as usize, "decimal")
            ));
        }
        if clamped > 0 {
            say(format!(
                "warning: clamped {} into the range {}",
                counted(clamped, "value"),
                spec.range
            ));
        }
        Ok(scaled)
    }
}
