//! Reads the file of those who may contribute.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use blindrank_protocol::Address;
use blindrank_table::{Error, Options, Record, Table, name_key, read_table};

use crate::output::say;
use crate::session::read_file;

const MAX_LIST_BYTES: usize = 16 << 20;
const HEADINGS: [&str; 4] = ["address", "addresses", "wallet", "account"];

/// A bare list of addresses, or a table with a column of them.
pub(super) fn read_allow_list(path: &Path) -> Result<Vec<Address>> {
    let bytes = read_file(path, MAX_LIST_BYTES)?;
    let mut addresses = addresses_in(&bytes).with_context(|| path.display().to_string())?;
    addresses.sort_unstable();
    addresses.dedup();
    Ok(addresses)
}

fn addresses_in(bytes: &[u8]) -> Result<Vec<Address>> {
    bare_list(bytes).map_or_else(|| column_of(&table_in(bytes)?), Ok)
}

/// Addresses are ASCII, so names in an unknown code page are no reason to refuse the file.
fn table_in(bytes: &[u8]) -> Result<Table, Error> {
    let mut options = Options::default();
    match read_table(bytes, &options) {
        Err(Error::Undecodable { .. }) => {
            options.encoding = Some("windows-1252".into());
            read_table(bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes), &options)
        }
        outcome => outcome,
    }
}

/// Words are apart by spaces, commas or semicolons. `#` starts a comment.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let text = text.split('#').next().unwrap_or_default();
    text.split(|c: char| c.is_whitespace() || ",;\"".contains(c)).filter(|word| !word.is_empty())
}

/// `None` unless every word is an address.
fn bare_list(bytes: &[u8]) -> Option<Vec<Address>> {
    // An address is ASCII, so dropping zero bytes and the byte-order mark reads UTF-16 too.
    let ascii = bytes.iter().copied().filter(|byte| *byte != 0).skip_while(|byte| !byte.is_ascii());
    let ascii: Vec<_> = ascii.collect();
    String::from_utf8_lossy(&ascii).split(['\n', '\r']).flat_map(words).map(address).collect()
}

/// Mixed case is a checksum, which must hold.
fn address(word: &str) -> Option<Address> {
    let digits = || word.chars().skip(2);
    if digits().any(char::is_lowercase) && digits().any(char::is_uppercase) {
        Address::parse_checksummed(word, None).ok()
    } else {
        word.parse().ok()
    }
}

/// Whether a word is an address, or a mistyped one. A hash is longer, and a UUID has dashes.
fn resembles_address(word: &&str) -> bool {
    (36..=46).contains(&word.len())
        && !word.contains(['-', '@'])
        && word.chars().filter(char::is_ascii_hexdigit).count() >= 34
}

/// Every row must have an address in the one column, so that nobody is dropped unnoticed.
fn column_of(table: &Table) -> Result<Vec<Address>> {
    let has_address =
        |row: &Record| row.fields.iter().flat_map(|f| words(f)).any(|w| resembles_address(&w));
    // `#1` may be a row's number.
    let is_comment = |row: &Record| {
        row.fields
            .first()
            .and_then(|first| first.strip_prefix('#'))
            .is_some_and(|rest| rest.parse::<u64>().is_err() || !has_address(row))
    };
    let rows: Vec<_> = table.rows.iter().filter(|row| !is_comment(row)).collect();
    let mut columns = BTreeSet::new();
    for row in &rows {
        for (column, text) in row.fields.iter().enumerate() {
            for word in words(text).filter(resembles_address) {
                address(word).with_context(|| not_an_address(row, word))?;
                columns.insert(column);
            }
        }
    }
    let column = choose(&columns, table.header.as_deref())?;
    let mut addresses = Vec::new();
    for row in rows {
        let text = row.fields.get(column).map_or("", String::as_str);
        let before = addresses.len();
        addresses.extend(words(text).filter_map(address));
        let broken = words(text).find(|word| word.starts_with("0x") && address(word).is_none());
        ensure!(
            addresses.len() > before && broken.is_none(),
            not_an_address(row, broken.unwrap_or(text))
        );
    }
    if let Some(name) = table.header.as_ref().and_then(|names| names.get(column)) {
        say(format!("Read the addresses under the heading {name:?}"));
    }
    Ok(addresses)
}

fn not_an_address(row: &Record, text: &str) -> String {
    match text {
        "" => format!("line {} has no address; fill it in, or remove the line", row.row),
        _ => format!("line {}: {text:.50} is not an address, or its checksum is wrong", row.row),
    }
}

/// The only column with addresses, or the one whose heading says that it is meant.
fn choose(columns: &BTreeSet<usize>, header: Option<&[String]>) -> Result<usize> {
    if columns.len() <= 1 {
        return Ok(columns.first().copied().unwrap_or(0));
    }
    let heading =
        |column: usize| header.and_then(|names| names.get(column)).map_or("", String::as_str);
    let is_meant = |column: &usize| HEADINGS.map(name_key).contains(&name_key(heading(*column)));
    let meant: Vec<_> = columns.iter().copied().filter(is_meant).collect();
    match meant[..] {
        [column] if columns.iter().all(|&other| !heading(other).is_empty()) => Ok(column),
        _ => bail!(
            "several columns hold addresses; give each a heading and call the right one \"address\", \
             or list nothing but addresses"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads a file in which `<1>` and `<2>` stand for addresses, and gives their digits.
    fn read(file: &str) -> Result<Vec<u8>> {
        let [one, two] = [0x11, 0x22].map(|byte| Address::repeat_byte(byte).to_string());
        let file = file.replace("<1>", &one).replace("<2>", &two);
        Ok(addresses_in(file.as_bytes())?.iter().map(|address| address[0] & 0xF).collect())
    }

    #[test]
    fn a_header_comments_and_other_columns_change_nothing() {
        for file in [
            "<1>, <2> # staff",
            "address\n<1>\n# gone\n<2> # new\n",
            "Staff\n\nname;Wallet;team\nAda;<1>;#1\nBo;<2>;\n",
            "Ada,<1>\nBo,<2>\n",
            "<1> Ada\n<2> Bo\n",
            "manager,address\n<2>,<1>\n<2>,<2>\n",
        ] {
            assert_eq!(read(file).unwrap(), [1, 2], "{file}");
        }
    }

    #[test]
    fn a_garbled_name_does_not_matter() {
        let address = Address::repeat_byte(0x11);
        let file = [b"name,address\nZo\xC3\xAB \xFF,", address.to_string().as_bytes()].concat();
        assert_eq!(addresses_in(&file).unwrap(), [address]);
    }

    #[test]
    fn nobody_is_dropped_without_a_word() {
        for (file, cause) in [
            ("0x1234\n<1>\n", "line 1: 0x1234 is not an address"),
            ("ada.eth\n<1>\n", "line 1: ada.eth is not an address"),
            ("<1> 0x1234\n<2>\n", "line 1: 0x1234 is not an address"),
            ("<1>,<2>\n<1>,<2>f\n", "line 2: 0x2222"),
            ("name,address\nAda,\nBo,<2>\n", "line 2 has no address"),
            ("address\n<1>\nBo\n", "line 3: Bo is not an address"),
            ("from,to\n<1>,<2>\n", "several columns"),
            ("address\n<1>,<2>\n", "several columns"),
        ] {
            let error = read(file).unwrap_err().to_string();
            assert!(error.contains(cause), "{file}: {error}");
        }
    }
}
