//! Groups' names as users give them, and their places in a survey's list.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use blindrank_client::printable;
use blindrank_protocol::{Spec, SpecError};
use blindrank_table::name_key;

use crate::values::Value;

/// The names of `--groups`. No two may be such that a contributor could not tell them apart.
pub(crate) fn parse_list(list: &str) -> Result<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.has_headers(false).flexible(true).from_reader(list.as_bytes());
    let mut names: Vec<String> = Vec::new();
    for record in reader.records() {
        for name in record.context("cannot read --groups")?.iter().map(str::trim) {
            ensure!(
                !name.starts_with('"'),
                "in --groups, a name in quotes must follow its comma with no space"
            );
            if names.iter().any(|known| name_key(known) == name_key(name)) {
                return Err(SpecError::RepeatedGroup(name.into()).into());
            }
            names.push(name.into());
        }
    }
    ensure!(!names.is_empty(), SpecError::Groups(0));
    Ok(names)
}

/// The groups that these values name, in the order of the alphabet and each in its first spelling.
pub(crate) fn found_in(values: &[Value]) -> Vec<String> {
    let mut names = BTreeMap::new();
    for name in values.iter().filter_map(|value| value.group.as_ref()) {
        names.entry(name_key(name)).or_insert(name);
    }
    names.into_values().cloned().collect()
}

/// A survey's groups, for a person to read.
pub(crate) fn listed(spec: &Spec) -> String {
    let quoted: Vec<_> =
        spec.groups.iter().map(|name| format!("\"{}\"", printable(name))).collect();
    quoted.join(", ")
}

/// The place of the one listed group that `name` means.
fn place(spec: &Spec, name: &str) -> Option<u8> {
    let groups = (0..).zip(&spec.groups);
    if let Some((place, _)) = groups.clone().find(|(_, listed)| *listed == name) {
        return Some(place);
    }
    let key = name_key(name);
    let mut alike = groups.filter(|(_, listed)| name_key(listed) == key);
    alike.next().filter(|_| alike.next().is_none()).map(|(place, _)| place)
}

/// Each value's place in the survey's list; nothing if it has no list.
pub(crate) fn places(spec: &Spec, values: &[Value]) -> Result<Vec<u8>> {
    if spec.groups.is_empty() {
        ensure!(
            values.iter().all(|value| value.group.is_none()),
            "this survey has no groups; leave out --group and --group-column"
        );
        return Ok(Vec::new());
    }
    let of = |value: &Value| {
        let Some(name) = &value.group else {
            bail!(
                "this survey asks for each value's group; pass --group or --group-column. Its groups are {}",
                listed(spec)
            );
        };
        // A typed one may have been hidden from the screen.
        let which = || value.row.map_or("that".into(), |row| format!("row {row}: {name:?}"));
        place(spec, name).with_context(|| {
            format!("{} is not one of the survey's groups, which are {}", which(), listed(spec))
        })
    };
    values.iter().map(of).collect()
}
