use std::io::{Cursor, Write};

use blindrank_table::read;
use zip::write::SimpleFileOptions;

use crate::{notices, options, reads, refuses};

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
fn a_whole_name_outranks_its_start_on_another_sheet() {
    let sheet = |name, number| text("A1", name) + &value("A2", "", number);
    let file = workbook(&[("A", &sheet("pay grade", "3")), ("B", &sheet("pay", "5"))], &[]);
    reads(&file, &["column=pay"], "5");
    reads(&file, &["column=pay gr"], "3");
}

/// Three values in B4:B6, then one by this formula.
fn with_formula(formula: &str) -> Vec<u8> {
    let last = format!(r#"<c r="B7"><f>{formula}</f><v>77</v></c>"#);
    pay(&[value("B4", "", "5"), value("B5", "", "6"), value("B6", "", "9"), last])
}

#[test]
fn a_formula_over_its_own_column_is_nobodys_value() {
    for formula in [
        "SUM(B4:B6)",
        "ROUND(AVERAGE($B$4:$B$6),0)",
        "SUBTOTAL(9,B4:B6)/12",
        "_xlfn.STDEV.S(B4:B6)",
        r#"SUMIF(A4:A6,"x",B4:B6)"#,
        "B4+B5+B6",
        "SUM(B4,B6)",
        "SUBTOTAL(109,Staff[Pay])",
    ] {
        refuses(with_formula(formula), &["column=pay"], &["cell B7", "--skip-rows 7"]);
        reads(with_formula(formula), &["column=pay", "skip=7"], "5 6 9");
    }
}

#[test]
fn a_formula_that_works_out_one_value_is_data() {
    for formula in [
        "SUM(C7:E7)",
        "B6*1.03",
        "B6+$B$1",
        "B6+C7",
        "MAX(B6,30000)",
        "C7/SUM(C4:C6)",
        "SUM(Months!B4:B6)",
        "SUM('Last year'!B4:B6)",
        "VLOOKUP(A7,A4:B6,2)",
        "SUM(Staff[[#This Row],[Base]:[Bonus]])",
    ] {
        reads(with_formula(formula), &["column=pay"], "5 6 9 77");
    }
}

#[test]
fn a_copied_formula_is_judged_like_its_original() {
    let cells = [
        text("A1", "age") + &text("B1", "pay"),
        value("A2", "", "30")
            + &value("B2", "", "5")
            + &value("A3", "", "40")
            + &value("B3", "", "6"),
        r#"<c r="A4"><f t="shared" si="0" ref="A4:B4">MAX(A2:A3)</f><v>40</v></c>"#.into(),
        r#"<c r="B4"><f t="shared" si="0"/><v>6</v></c>"#.into(),
    ];
    refuses(workbook(&[("A", &cells.concat())], &[]), &["column=pay"], &["cell B4"]);
}

#[test]
fn hidden_rows_are_read_with_a_warning_unless_the_user_chooses() {
    let row = |line, attributes, pay| {
        format!(r#"</row><row r="{line}" {attributes}>{}"#, value(&format!("A{line}"), "", pay))
    };
    let rows = [row(2, "", "5"), row(3, r#"hidden="1""#, "6"), row(5, r#"hidden="0""#, "7")];
    let cells = text("A1", "pay") + &rows.concat() + &row(6, r#"ht="0""#, "8");
    let file = workbook(&[("Notes", &text("A1", "draft")), ("Staff", &cells)], &[]);
    reads(&file, &[], "5 6 7 8");
    assert!(notices(&file, &[]).starts_with("read 2 hidden rows (rows 3, 6); pass --hidden skip"));
    assert_eq!(notices(&file, &["hidden=read"]), "");
    reads(&file, &["hidden=skip"], "5 7");
    assert_eq!(notices(&file, &["hidden=skip"]), "left out 2 hidden rows (rows 3, 6)");
}

#[test]
fn a_currency_in_a_cells_format_counts() {
    let file = |first: &str, second: &str| {
        let [first, second] = [first, second].map(|code| code.replace('"', "&quot;"));
        let styles = format!(
            r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="{first}"/>
               <numFmt numFmtId="165" formatCode="{second}"/></numFmts>
               <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>"#
        );
        let cells =
            text("A1", "pay") + &value("A2", r#"s="1""#, "5") + &value("A3", r#"s="2""#, "6");
        workbook(&[("A", &cells)], &[("xl/styles.xml", &styles)])
    };
    for (first, second) in [
        ("[$$-409]#,##0", "[$¥-411]#,##0"),
        (r##""$"#,##0"##, r"#,##0\ \€"),
        ("[$$-409]0", "[$$-1009]0"),
        (r#"0 "CHF""#, "[$PHP] 0"),
    ] {
        refuses(file(first, second), &[], &["row 3", "another currency than row 2"]);
    }
    for (first, second) in [
        ("[$$-409]#,##0", r##"_("$"* #,##0.00_)"##),
        ("0 [$€-407]", "[$€-1809]0"),
        ("[$EUR] 0", r#"0 "€""#),
        ("[$£-809]0", r"#,##0\ _€"),
        ("[$£-809]0", "[$-409]0"),
    ] {
        reads(file(first, second), &[], "5 6");
    }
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
