//! A file of people: who is in it, and the same file with a link for each.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use blindrank_chain::{read_bounded, replace_private};
use blindrank_table::{MAX_BYTES, Options, Table, name_key};
use blindrank_web::Link;

use crate::output::say;
use crate::session::read_file;
use crate::spreadsheet::{self, Cell};
use crate::values::{counted, delimiter};

const LINK_COLUMN: &str = "link";
/// So many of a row's first fields name its person in `survey invitees`.
const NAMING_FIELDS: usize = 3;

#[derive(clap::Args)]
#[command(next_help_heading = "The file")]
pub(super) struct FileArgs {
    /// Where to write it with the links, as CSV [default: its name with -links.csv]
    #[arg(long, value_name = "FILE", conflicts_with = "count")]
    out: Option<PathBuf>,
    /// What separates columns, where the file leaves that open: a character, or `tab`
    #[arg(long, value_parser = delimiter, value_name = "CHAR", conflicts_with = "count")]
    delimiter: Option<u8>,
    /// The file's encoding, such as windows-1252
    #[arg(long, value_name = "NAME", conflicts_with = "count")]
    encoding: Option<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME", conflicts_with = "count")]
    sheet: Option<String>,
}

pub(super) struct Person {
    pub(super) name: String,
    /// The same for the same person, wherever the row stands and however the file was saved.
    pub(super) identity: String,
}

pub(super) struct People {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    pub(super) out: PathBuf,
}

fn read_table(path: &Path, args: &FileArgs) -> Result<Table> {
    let bytes = match path.to_str() {
        Some("-") => {
            read_bounded(std::io::stdin(), MAX_BYTES).context("cannot read standard input")?
        }
        _ => read_file(path, MAX_BYTES)?,
    };
    let mut options = Options::default();
    options.delimiter = args.delimiter;
    options.encoding.clone_from(&args.encoding);
    options.sheet.clone_from(&args.sheet);
    blindrank_table::read_table(&bytes, &options).with_context(|| path.display().to_string())
}

fn beside(path: &Path) -> PathBuf {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = if stem == "-" { "people" } else { stem.trim_end_matches("-links") };
    path.with_file_name(format!("{stem}-links.csv"))
}

/// A mail merge needs a header.
fn made_up_header(columns: usize) -> Vec<String> {
    (1..=columns).map(|column| format!("column {column}")).collect()
}

/// Writing the file may have put in apostrophes, but never within a word: O'Brien is not Obrien.
fn unguarded(field: &str) -> String {
    let before = std::iter::once(' ').chain(field.chars());
    let kept =
        before.zip(field.chars()).filter(|(before, own)| *own != '\'' || before.is_alphanumeric());
    kept.map(|(_, own)| own).collect()
}

/// A row's fields in one spelling and one order.
fn folded(row: &[String]) -> Vec<String> {
    let filled = row.iter().filter(|field| !field.is_empty());
    let mut keys: Vec<_> = filled.map(|field| name_key(&unguarded(field))).collect();
    keys.sort_unstable();
    keys
}

/// `None` unless the row has exactly one.
fn mail_address(row: &[String]) -> Option<String> {
    let is_address = |field: &String| {
        let parts = field.split_once('@').filter(|_| !field.contains(' '));
        parts.is_some_and(|(user, domain)| !user.is_empty() && domain.contains('.'))
    };
    let mut addresses = folded(row).into_iter().filter(is_address);
    addresses.next().filter(|_| addresses.next().is_none())
}

impl People {
    /// `-` is standard input.
    pub(super) fn read(path: &Path, args: &FileArgs) -> Result<People> {
        let Table { header, rows, .. } = read_table(path, args)?;
        let rows: Vec<_> = rows.into_iter().map(|record| record.fields).collect();
        ensure!(!rows.is_empty(), "{} has a header, and nobody under it", path.display());
        say(match &header {
            Some(header) => format!("Read {} under {:?}", counted(rows.len(), "row"), header),
            None => format!("Read {}, with no header", counted(rows.len(), "row")),
        });
        let header = header.unwrap_or_else(|| made_up_header(rows[0].len()));
        let out = args.out.clone().unwrap_or_else(|| beside(path));
        let mut people = People { header, rows, out };
        people.drop_earlier_links();
        Ok(people)
    }

    /// A file that was written here may come back, with more people in it.
    fn drop_earlier_links(&mut self) {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().any(|row| Link::resembles(&row[column])) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
    }

    /// One for each row. A mail address of its own says who it is, so its other fields may change.
    /// Equal rows are as many people, since two can share a name.
    pub(super) fn persons(&self) -> Vec<Person> {
        let mut sharers = HashMap::<_, u32>::new();
        for address in self.rows.iter().filter_map(|row| mail_address(row)) {
            *sharers.entry(address).or_default() += 1;
        }
        let mut seen = HashMap::<_, u32>::new();
        let person = |row: &Vec<String>| {
            let own_address = mail_address(row).filter(|address| sharers[address] == 1);
            let text = own_address.unwrap_or_else(|| folded(row).join("\t"));
            let occurrence = *seen.entry(text.clone()).and_modify(|count| *count += 1).or_insert(1);
            let filled = row.iter().filter(|field| !field.is_empty());
            let name: Vec<_> = filled.take(NAMING_FIELDS).map(String::as_str).collect();
            Person { name: name.join(", "), identity: format!("row {occurrence}\t{text}") }
        };
        let persons: Vec<_> = self.rows.iter().map(person).collect();
        if persons.len() > seen.len() {
            let repeats = counted(persons.len() - seen.len(), "repeated row");
            say(format!("warning: the file has {repeats}; each gets an invitation of its own"));
        }
        persons
    }

    fn link_column(&self) -> String {
        let is_free = |name: &String| !self.header.iter().any(|own| own.eq_ignore_ascii_case(name));
        let numbered = (2..).map(|number| format!("{LINK_COLUMN} {number}"));
        std::iter::once(LINK_COLUMN.into()).chain(numbered).find(is_free).unwrap_or_default()
    }

    /// Only its owner can read the file, for each link is a key.
    pub(super) fn write_with(&self, links: &[String]) -> Result<()> {
        let line = |fields: &[String], last: &str| {
            fields.iter().map(Cell::text).chain([Cell::text(last)]).collect()
        };
        let rows = self.rows.iter().zip(links).map(|(fields, link)| line(fields, link));
        let csv =
            spreadsheet::csv([line(&self.header, &self.link_column())].into_iter().chain(rows))?;
        replace_private(&self.out, csv.as_bytes())
            .with_context(|| format!("cannot write {}; pass another --out", self.out.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_apostrophe_within_a_word_tells_two_people_apart() {
        let key = |field: &str| folded(&[field.into()]);
        assert_ne!(key("o'brien@example.org"), key("obrien@example.org"));
        assert_eq!(key("'=team;'+1"), key("=team;+1"));
    }
}
