//! The reader, through its public interface.

#![allow(clippy::unwrap_used, reason = "the helpers here are test code too")]

mod choosing;
mod headers;
mod numbers;
mod summaries;
mod tables;
mod text;
mod xlsx;

use blindrank_table::{Hidden, Options, read};

/// Options from flags written as `column=pay`.
fn options(flags: &[&str]) -> Options {
    use blindrank_table::DecimalMark::{Comma, Point};
    let mut options = Options::default();
    for flag in flags {
        match flag.split_once('=').unwrap() {
            ("column", name) => options.column = Some(name.into()),
            ("owner", name) => options.owner_column = Some(name.into()),
            ("group", name) => options.group_column = Some(name.into()),
            ("count", name) => options.count_column = Some(name.into()),
            ("where", condition) => options.conditions.push(condition.parse().unwrap()),
            ("skip", "text") => options.skip_text = true,
            ("skip", rows) => options.skip_rows = rows.parse().unwrap(),
            ("keep", rows) => options.keep_rows = rows.parse().unwrap(),
            ("hidden", "read") => options.hidden = Some(Hidden::Read),
            ("hidden", "skip") => options.hidden = Some(Hidden::Skip),
            ("mark", mark) => options.decimal_mark = Some(if mark == "," { Comma } else { Point }),
            ("delimiter", byte) => options.delimiter = byte.bytes().next(),
            ("encoding", label) => options.encoding = Some(label.into()),
            ("sheet", name) => options.sheet = Some(name.into()),
            _ => panic!("unknown flag {flag}"),
        }
    }
    options
}

#[track_caller]
fn reads(file: impl AsRef<[u8]>, flags: &[&str], expected: &str) {
    let shown = String::from_utf8_lossy(file.as_ref());
    let column = read(file.as_ref(), &options(flags)).unwrap_or_else(|e| panic!("{shown:?}: {e}"));
    let numbers: Vec<_> = column.cells.iter().map(|cell| cell.number.as_str()).collect();
    assert_eq!(numbers.join(" "), expected, "{shown:?}");
}

/// What the reader says of a file, one notice a line.
#[track_caller]
fn notices(file: impl AsRef<[u8]>, flags: &[&str]) -> String {
    let column = read(file.as_ref(), &options(flags)).unwrap();
    column.notices.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn refuses(file: impl AsRef<[u8]>, flags: &[&str], parts: &[&str]) {
    let Err(error) = read(file.as_ref(), &options(flags)) else {
        panic!("accepted {:?}", String::from_utf8_lossy(file.as_ref()));
    };
    for part in parts {
        assert!(error.to_string().contains(part), "{part:?} is not in: {error}");
    }
}
