//! From a user's file to the integers that are encrypted. All of it happens before anything is sent or paid.

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, bail};
use blindrank_chain::read_bounded;
use blindrank_protocol::{Decimal, Spec};
use blindrank_table::{
    Column, Condition, DecimalMark, Hidden, MAX_BYTES, Options, Rows, number_for_survey,
};

use crate::output::say;
use crate::session::read_file;
use crate::spec_args::one_of;

pub(crate) fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if byte.is_ascii() => Ok(*byte),
        _ => Err("write one character, or `tab`"),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct FileArgs {
    /// The column with the values: its name or the start of it, its number, or its letter
    #[arg(long, value_name = "NAME", requires = "file")]
    column: Option<String>,
    /// The column that says how many people each row stands for
    #[arg(long, value_name = "NAME", requires = "file")]
    count_column: Option<String>,
    /// Read only the rows with this value. Repeat it for other columns, or for more values of one
    #[arg(long = "where", value_name = "COLUMN=VALUE", requires = "file")]
    conditions: Vec<Condition>,
    /// Leave out these rows, numbered as in the file: 5,9,13-17
    #[arg(long, value_name = "LIST", requires = "file")]
    skip_rows: Vec<Rows>,
    /// Read these rows, though they look like totals
    #[arg(long, value_name = "LIST", requires = "file")]
    keep_rows: Vec<Rows>,
    /// Leave out rows with text in place of a number, rather than refuse the file
    #[arg(long, requires = "file")]
    skip_text: bool,
    /// What to do with a sheet's hidden and filtered rows [default: read, with a warning]
    #[arg(long, value_parser = one_of(&[("read", Hidden::Read), ("skip", Hidden::Skip)]), requires = "file")]
    hidden: Option<Hidden>,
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

impl Values {
    fn one(number: &str) -> Result<Values> {
        let value = Value { row: None, number: number.parse()?, owner: None, group: None };
        Ok(Values { values: vec![value], missing: 0 })
    }
}

/// `1 value` or `2 values`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Says how many values were read and what was left out, without showing any.
fn report(column: &Column, source: &str) {
    let of_column = match &column.name {
        Some(name) => format!("column {name:?} of "),
        None => String::new(),
    };
    let skipped = match column.missing {
        0 => String::new(),
        missing => format!("; skipped {}", counted(missing, "missing value")),
    };
    say(format!("Read {} from {of_column}{source}{skipped}", counted(column.cells.len(), "value")));
    for notice in &column.notices {
        say(format!("{}: {notice}", if notice.is_warning() { "warning" } else { "note" }));
    }
}

/// A stray total or code shows at the ends. They are somebody's values, so they stay out of logs.
fn show_ends(values: &[Value]) {
    let numbers = || values.iter().map(|value| &value.number);
    if std::io::stderr().is_terminal()
        && let Some((least, greatest)) = numbers().min().zip(numbers().max())
    {
        say(format!("The least is {least} and the greatest {greatest}"));
    }
}

impl FileArgs {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.column = self.column.clone();
        options.count_column = self.count_column.clone();
        options.conditions = self.conditions.clone();
        options.skip_rows = self.skip_rows.iter().cloned().collect();
        options.keep_rows = self.keep_rows.iter().cloned().collect();
        options.skip_text = self.skip_text;
        options.hidden = self.hidden;
        options.decimal_mark = self.decimal_mark;
        options.delimiter = self.delimiter;
        options.encoding = self.encoding.clone();
        options.sheet = self.sheet.clone();
        options
    }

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
        let mut options = self.options();
        options.owner_column = owner_column.map(Into::into);
        options.group_column = group_column.map(Into::into);
        let column = blindrank_table::read(&bytes, &options).with_context(|| name.clone())?;
        report(&column, &name);
        let value = |cell: blindrank_table::Cell| {
            let number = cell.number.parse().with_context(|| format!("row {}", cell.row))?;
            Ok(Value { row: Some(cell.row), number, owner: cell.owner, group: cell.group })
        };
        let values = column.cells.into_iter().map(value).collect::<Result<Vec<_>>>()?;
        show_ends(&values);
        Ok(Values { values, missing: column.missing })
    }

    /// A value from the command line. Unless it is in plain digits, it is echoed as it was read.
    pub(crate) fn typed(&self, text: &str, spec: &Spec) -> Result<Values> {
        let number = number_for_survey(text, self.decimal_mark, spec.decimals)?;
        if number != text.trim() {
            say(format!("Read {:?} as {number}", text.trim()));
        }
        Values::one(&number)
    }

    /// A value from a prompt or a pipe, which was kept off the screen and stays off it.
    pub(crate) fn typed_unseen(&self, text: &str, spec: &Spec) -> Result<Values> {
        let number = number_for_survey(text, self.decimal_mark, spec.decimals)?;
        if blindrank_table::number(text, self.decimal_mark).is_err() {
            say(
                "Read the mark in your value as grouping thousands, since the survey has no decimals",
            );
        }
        Values::one(&number)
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
            let unit = match &spec.step {
                Some(step) => format!("steps of {step}"),
                None => counted(spec.decimals as usize, "decimal"),
            };
            let rounded = counted(rounded, "value");
            say(format!("warning: rounded {rounded}, half to even, to the survey's {unit}"));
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
