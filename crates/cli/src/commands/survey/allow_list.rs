//! Reads the file of those who may contribute.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use blindrank_protocol::Address;

use crate::session::read_file;

const MAX_LIST_BYTES: usize = 16 << 20;

/// Addresses, apart by lines, spaces, commas or semicolons. `#` starts a comment.
pub(super) fn read_allow_list(path: &Path) -> Result<Vec<Address>> {
    // An address is ASCII, so dropping zero bytes and the byte-order mark reads UTF-16 too.
    let bytes: Vec<_> = read_file(path, MAX_LIST_BYTES)?
        .into_iter()
        .filter(|byte| *byte != 0)
        .skip_while(|byte| !byte.is_ascii())
        .collect();
    let mut addresses = Vec::new();
    for (line, text) in
        (1..).zip(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").split(['\n', '\r']))
    {
        let words = text
            .split('#')
            .next()
            .unwrap_or_default()
            .split(|c: char| c.is_whitespace() || ",;\"".contains(c));
        for word in words.filter(|word| !word.is_empty()) {
            let mixed_case = word.chars().skip(2).any(char::is_lowercase)
                && word.chars().skip(2).any(char::is_uppercase);
            let address = if mixed_case {
                Address::parse_checksummed(word, None).ok()
            } else {
                word.parse().ok()
            };
            addresses.push(address.with_context(|| {
                format!(
                    "{}, line {line}: {word:.50} is not an address, or its checksum is wrong",
                    path.display()
                )
            })?);
        }
    }
    addresses.sort_unstable();
    addresses.dedup();
    ensure!(!addresses.is_empty(), "{} lists no address", path.display());
    Ok(addresses)
}
