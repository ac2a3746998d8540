//! What the user sees. Every line passes through `printable`, since many quote other people's text.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use blindrank_chain::Slash;
use blindrank_client::{ether, printable};
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::progress;

/// A command's result, both as JSON and for a person.
pub(crate) struct Reply {
    json: Value,
    lines: Vec<String>,
    code: u8,
}

impl Reply {
    pub(crate) fn new(json: Value, lines: impl IntoIterator<Item = String>) -> Reply {
        Reply { json, lines: lines.into_iter().collect(), code: 0 }
    }

    /// For a command that has printed its result already.
    pub(crate) fn nothing() -> Reply {
        Reply::new(Value::Null, [])
    }

    pub(crate) fn exiting(self, code: u8) -> Reply {
        Reply { code, ..self }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints the result. A reader that has gone away is no error.
    pub(crate) fn finish(self, reply: Reply) -> ExitCode {
        let text = match self.json {
            true if reply.json.is_null() => String::new(),
            true => inert_json(&reply.json) + "\n",
            false => reply.lines.iter().map(|line| printable(line) + "\n").collect(),
        };
        match std::io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                say(format!("error: cannot write the result: {error}"));
                ExitCode::FAILURE
            }
            _ => reply.code.into(),
        }
    }
}

/// JSON escapes only some of what can drive a terminal. This escapes the rest, to the same meaning.
fn inert_json(json: &Value) -> String {
    let escape = |c: char| {
        if c.is_ascii() && c != '\u{7f}' || printable(&c.to_string()) == c.to_string() {
            c.to_string()
        } else {
            format!("\\u{:04x}", c as u32)
        }
    };
    format!("{json:#}").chars().map(escape).collect()
}

/// Progress, on standard error.
pub(crate) fn say(text: impl AsRef<str>) {
    let _ = progress::above(|| writeln!(std::io::stderr(), "{}", printable(text.as_ref())));
}

/// Asks a person at a terminal. A script has given its consent by running the command.
pub(crate) fn confirm(question: &str, yes: bool) -> Result<()> {
    if yes || !std::io::stdin().is_terminal() {
        return Ok(());
    }
    let _ = write!(std::io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    ensure!(
        matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"),
        "cancelled; nothing was sent"
    );
    Ok(())
}

/// Rows, with their columns lined up. A row's last cell may run on under the columns that it lacks.
pub(crate) fn table(rows: impl IntoIterator<Item = impl AsRef<[String]>>) -> Vec<String> {
    // Escapes take room, so they are made before anything is measured.
    let escaped = |row: &[String]| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>();
    let rows: Vec<_> = rows.into_iter().map(|row| escaped(row.as_ref())).collect();
    let width = |column: usize| {
        let followed = rows.iter().filter(|row| column + 1 < row.len());
        followed.map(|row| row[column].width()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    // Not by `format!`, which panics at a width above 65,535.
    let padded = |(cell, width): (&String, &usize)| {
        cell.clone() + &" ".repeat(width.saturating_sub(cell.width()) + 2)
    };
    let line = |row: &Vec<String>| row.iter().zip(&widths).map(padded).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

/// Names and their values.
pub(crate) fn fields<'a>(fields: impl IntoIterator<Item = (&'a str, String)>) -> Vec<String> {
    table(fields.into_iter().map(|(name, value)| [name.into(), value]))
}

pub(crate) fn slash_line(slash: &Slash) -> String {
    format!(
        "{} {} lost {} ({})",
        slash.role,
        slash.address,
        ether(&slash.amount_wei),
        slash.offence
    )
}

/// Starts the logs of a long-running command: one JSON object a line under `--json`.
pub(crate) fn start_logs(json: bool) {
    let filter = tracing_subscriber::EnvFilter::try_from_env("BLINDRANK_LOG")
        .unwrap_or_else(|_| "warn,blindrank=info,sqlx=error".into());
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_target(false);
    if json { logs.json().init() } else { logs.with_ansi(std::io::stderr().is_terminal()).init() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_of_any_length_fits_in_a_table() {
        let lines = table([["9".repeat(70_000), "a".into()], [String::new(), "b".into()]]);
        assert_eq!(lines[1].find('b'), Some(70_002));
    }
}
