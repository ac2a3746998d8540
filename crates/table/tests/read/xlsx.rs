use std::io::{Cursor, Write};

use blindrank_table::read;
use zip::write::SimpleFileOptions;

use crate::{options, reads, refuses};

/// Style 1 is a date, 2 a percentage and 3 has two decimals.
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/>
    <xf numFmtId="10"/><xf numFmtId="2"/></cellXfs></styleSheet>"#;

/// A workbook from its sheets' names and cells, with parts added or replaced.
pub(crate) fn workbook(sheets: &[(&str, &str)], extra: &[(&str, &str)]) -> Vec<u8> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{TYPES}/{kind}" Target="{target}"/>"#)
    };
    let mut parts = std::collections::BTreeMap::new();
    let (mut list, mut links) = (String::new(), String::new());
    for (name, cells) in sheets {
        let state = if *name == "Hidden" { "hidden" } else { "visible" };
        list += &format!(r#"<sheet name="{name}" state="{state}" r:id="{name}"/>"#);
        links += &link(name, "worksheet", &format!("worksheets/{name}.xml"));
        let xml = format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>");
        parts.insert(format!("xl/worksheets/{name}.xml"), xml);
    }
    let root = link("root", "officeDocument", "xl/workbook.xml");
    let book = format!(r#"<workbook xmlns:r="{TYPES}"><sheets>{list}</sheets></workbook>"#);
    parts.insert("xl/workbook.xml".into(), book);
    for (path, links) in [("_rels/.rels", root), ("xl/_rels/workbook.xml.rels", links)] {
        parts.insert(path.into(), format!("<Relationships>{links}</Relationships>"));
    }
    parts.insert("xl/styles.xml".into(), STYLES.into());
    parts.extend(extra.iter().map(|&(path, xml)| (path.into(), xml.into())));

    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, xml) in parts {
        archive.start_file(path, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(crate) fn text(place: &str, text: &str) -> String {
    format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#)
}

pub(crate) fn value(place: &str, attributes: &str, value: &str) -> String {
    format!(r#"<c r="{place}" {attributes}><v>{value}</v></c>"#)
}

/// A sheet with the column "pay" at B3, under a title.
fn pay(cells: &[String]) -> Vec<u8> {
    workbook(&[("One", &(text("A1", "Report") + &text("B3", "Pay") + &cells.concat()))], &[])
}

#[test]
fn a_number_cell_has_fifteen_significant_digits() {
    let file = pay(&[
        value("B4", "", "0.30000000000000004"),
        value("B5", r#"s="3""#, "1.234"),
        value("B7", "", "-1.5E+20"),
        value("B8", r#"t="e""#, "#N/A"),
        text("B9", "1.234,5"),
    ]);
    reads(&file, &["column=pay"], "0.3 1.234 -150000000000000000000 1234.5");
    let column = read(&file, &options(&[])).unwrap();
    assert_eq!((column.cells[2].row, column.missing), (7, 1));
}

#[test]
fn number_cells_do_not_settle_the_mark_of_text_cells() {
    refuses(pay(&[value("B4", "", "0.5"), text("B5", "1.234")]), &[], &["row 5", "--decimal-mark"]);
}

#[test]
fn dates_truth_values_errors_and_percentages_are_not_numbers() {
    for (attributes, content, cause) in [
        (r#"s="1""#, "45000", "date"),
        (r#"t="d""#, "2024-01-31", "date"),
        (r#"t="b""#, "1", "truth value"),
        (r#"t="e""#, "#DIV/0!", "spreadsheet error"),
        (r#"s="2""#, "0.125", "\"12.5%\" is a percentage"),
        ("", "1e300", "100 digits"),
        ("", "inf", "not a number"),
    ] {
        let file = pay(&[value("B4", "", "5"), value("B5", attributes, content)]);
        refuses(file, &["column=pay"], &["row 5", cause]);
    }
}

#[test]
fn a_sheet_is_chosen_only_when_there_is_no_doubt() {
    let sheet = |name, number| text("A1", name) + &value("A2", "", number);
    let (pay, old, age) = (sheet("pay", "5"), sheet("pay", "4"), sheet("age", "30"));
    let notes = text("A1", "pay");
    let file = workbook(&[("Notes", &notes), ("Hidden", &old), ("A", &age), ("B", &pay)], &[]);
    reads(&file, &["column=pay"], "5");
    reads(&file, &["sheet=hidden"], "4");
    refuses(&file, &[], &["--sheet", "\"A\", \"B\""]);
    refuses(&file, &["sheet=C"], &["no sheet", "\"A\", \"B\""]);
    refuses(workbook(&[("A", &old), ("B", &pay)], &[]), &["column=pay"], &["--sheet"]);
}

#[test]
fn a_damaged_workbook_is_refused() {
    let file = pay(&[value("B4", "", "5")]);
    refuses(&file[..file.len() / 2], &[], &["damaged"]);
    refuses(pay(&[value("B4", "", "5"), value("B4", "", "6")]), &[], &["damaged"]);
}

#[test]
fn a_small_workbook_cannot_fill_the_memory() {
    let corners = value("A1", "", "5") + &text("XFD1048576", "end");
    reads(workbook(&[("A", &corners)], &[]), &[], "5");

    let one = value("A1", "", "5");
    let padding = " ".repeat(128 << 20);
    refuses(workbook(&[("A", &one)], &[("xl/padding", &padding)]), &[], &["128 MiB unpacked"]);

    let long = "x".repeat(1 << 20);
    let strings = format!("<sst><si><t>{long}</t></si></sst>");
    let copies = r#"<c t="s"><v>0</v></c>"#.repeat(65);
    refuses(workbook(&[("A", &copies)], &[("xl/sharedStrings.xml", &strings)]), &[], &["of text"]);

    let styles = format!(
        r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="{long}"/></numFmts>
           <cellXfs>{}</cellXfs></styleSheet>"#,
        r#"<xf numFmtId="164"/>"#.repeat(600)
    );
    refuses(workbook(&[("A", &one)], &[("xl/styles.xml", &styles)]), &[], &["too large"]);
}
