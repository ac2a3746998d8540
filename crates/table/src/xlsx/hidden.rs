//! Finds the rows that a sheet hides, which calamine does not report.

use std::io::{Cursor, Read};

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::Rows;

type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

/// The workbook's unpacked size must have been checked. `None` if it is damaged.
pub(super) fn rows(bytes: &[u8], sheet: &str) -> Option<Rows> {
    let mut archive = Archive::new(Cursor::new(bytes)).ok()?;
    let path = path_of(&mut archive, sheet)?;
    let mut hidden = Vec::new();
    let mut line: usize = 0;
    visit(&mut archive, &path, "row", |row| {
        line = attribute(row, "r").and_then(|r| r.parse().ok()).unwrap_or(line.saturating_add(1));
        let is_marked = attribute(row, "hidden").is_some_and(|flag| flag == "1" || flag == "true");
        if is_marked || attribute(row, "ht").is_some_and(|height| height.parse() == Ok(0.0)) {
            hidden.push(line);
        }
    })?;
    Some(hidden.into_iter().collect())
}

fn path_of(archive: &mut Archive<'_>, sheet: &str) -> Option<String> {
    let is_book = |link: &BytesStart<'_>| {
        attribute(link, "Type").is_some_and(|kind| kind.ends_with("/officeDocument"))
    };
    let book = find(archive, "_rels/.rels", "Relationship", is_book, "Target")?;
    let (folder, file) = book.split_at(book.rfind('/').map_or(0, |slash| slash + 1));
    let is_sheet = |tag: &BytesStart<'_>| attribute(tag, "name").as_deref() == Some(sheet);
    let id = find(archive, &book, "sheet", is_sheet, "id")?;
    let is_link = |link: &BytesStart<'_>| attribute(link, "Id").as_ref() == Some(&id);
    let links = format!("{folder}_rels/{file}.rels");
    let target = find(archive, &links, "Relationship", is_link, "Target")?;
    Some(if target.starts_with('/') { target } else { format!("{folder}{target}") })
}

/// An attribute of the first element of a part that has this name and is wanted.
fn find(
    archive: &mut Archive<'_>,
    path: &str,
    element: &str,
    is_wanted: impl Fn(&BytesStart<'_>) -> bool,
    key: &str,
) -> Option<String> {
    let mut found = None;
    visit(archive, path, element, |tag| {
        if found.is_none() && is_wanted(tag) {
            found = attribute(tag, key);
        }
    })?;
    found
}

fn visit(
    archive: &mut Archive<'_>,
    path: &str,
    element: &str,
    mut visitor: impl FnMut(&BytesStart<'_>),
) -> Option<()> {
    let xml = part(archive, path)?;
    let mut reader = quick_xml::Reader::from_reader(&xml[..]);
    reader.config_mut().check_end_names = false;
    loop {
        match reader.read_event().ok()? {
            Event::Eof => return Some(()),
            Event::Start(tag) | Event::Empty(tag) if tag.local_name().as_ref() == element => {
                visitor(&tag);
            }
            _ => {}
        }
    }
}

/// Writers differ in the case and the slashes of a part's name.
fn part(archive: &mut Archive<'_>, path: &str) -> Option<Vec<u8>> {
    let plain = |name: &str| name.replace('\\', "/").trim_start_matches('/').to_ascii_lowercase();
    let wanted = plain(path);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).ok()?;
        if plain(&String::from_utf8_lossy(part.name_raw())) == wanted {
            let mut content = Vec::new();
            return part.read_to_end(&mut content).ok().map(|_| content);
        }
    }
    None
}

fn attribute(tag: &BytesStart<'_>, key: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let mut valid = attributes.with_checks(false).map_while(Result::ok);
    let found = valid.find(|attribute| attribute.key.local_name().as_ref() == key)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}
