//! A byte of options, then a file. A column is well formed and reads back once written plainly,
//! and a refusal cannot drive a terminal.

use std::io::{Cursor, Write};

use blindrank_table::{DecimalMark, Hidden, Options, read, read_table};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::typed::assert_canonical;

/// The parts of a workbook. The fuzzer writes them and they are zipped for it, since a changed
/// archive fails its checksum before any XML is read.
const PARTS: [(&str, &str); 6] = [
    (
        "xl/worksheets/a.xml",
        r#"<worksheet><dimension ref="A1:B5"/><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row><row r="2"><c t="inlineStr"><is><t>Ada</t></is></c><c s="0"><f>SUM(C2:D2)+B1</f><v>1.5E+3</v></c></row><row hidden="1"><c r="A3" t="str"><v>Bo</v></c><c r="B3" t="e"><v>#N/A</v></c><c s="1"><v>45000</v></c><c s="2"><v>0.5</v></c><c t="b"><v>1</v></c></row></sheetData></worksheet>"#,
    ),
    (
        "xl/sharedStrings.xml",
        r#"<sst count="2" uniqueCount="2"><si><t>name</t></si><si><r><rPr><b/><color rgb="FF00FF00"/></rPr><t>p_x0061_y</t></r></si></sst>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red][$€-407]0.0%;\-0"/></numFmts><fonts><font><sz val="11"/><color rgb="FF000000"/><name val="A"/></font></fonts><fills><fill><patternFill patternType="solid"><fgColor theme="1" tint="0.5"/></patternFill></fill></fills><cellXfs><xf numFmtId="0" fontId="0" fillId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><workbookPr date1904="1"/><sheets><sheet name="One" state="visible" r:id="a"/></sheets></workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/a.xml"/></Relationships>"#,
    ),
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
    ),
];

fn options(flags: u8) -> Options {
    let (mut options, set) = (Options::default(), |bit: u8| flags >> bit & 1 == 1);
    options.column = set(0).then(|| "pay".into());
    options.owner_column = set(1).then(|| "name".into());
    options.decimal_mark =
        set(2).then_some(if set(3) { DecimalMark::Comma } else { DecimalMark::Point });
    options.delimiter = set(4).then_some(b';');
    options.encoding = set(5).then(|| if set(3) { "shift_jis" } else { "windows-1251" }.into());
    options.sheet = (set(6) && set(7)).then(|| "one".into());
    if set(6) && !set(7) {
        options.skip_text = true;
        options.hidden = Some(Hidden::Skip);
        options.skip_rows = "3".parse().expect("a list");
    }
    if set(7) && !set(6) {
        options.count_column = set(3).then(|| "C".into());
        options.conditions = vec!["1=Ada".parse().expect("a condition")];
    }
    options
}

/// A workbook with part number `replaced` swapped for `content`.
fn workbook(replaced: usize, content: &[u8], method: CompressionMethod) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (index, (path, xml)) in PARTS.into_iter().enumerate() {
        let options = SimpleFileOptions::default().compression_method(method);
        archive.start_file(path, options).expect("a new name");
        archive
            .write_all(if index == replaced { content } else { xml.as_bytes() })
            .expect("memory");
    }
    archive.finish().expect("memory").into_inner()
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let xlsx = workbook(0, PARTS[0].1.as_bytes(), CompressionMethod::Deflated);
    assert_eq!(read(&xlsx, &options(3)).expect("the seed is a workbook").cells[0].number, "1500");
    let utf16 = "\u{FEFF}name\tpay\r\nAda\t12\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    let files = [
        "Pay, 2024\n\nname;pay\nAda;1.234,50\nBo;n/a\nTotal;3\n".into(),
        "name,pay,age\n\"A, \"\"B\"\"\",\"$46,000\",3.5\nC,(7),4\n".into(),
        "sep=|\nname|pay\nAda|1e3\n".into(),
        "name,pay,\n,2023,2024\nAda,5k,2\nBo,6,1\n,5006,\nMean,2503,\n\nNote: gross\n".into(),
        "1\n2.5\n-3\n".into(),
        utf16.collect(),
        xlsx,
    ];
    files
        .iter()
        .flat_map(|file| [0, 3, 0x41, 0x89].map(|flags| [&[flags], &file[..]].concat()))
        .collect()
}

pub(crate) fn part_seeds() -> Vec<Vec<u8>> {
    (0..).zip(PARTS).map(|(part, (_, xml))| [&[3, part], xml.as_bytes()].concat()).collect()
}

fn check_file(file: &[u8], flags: u8) {
    let given = options(flags);
    if let Ok(table) = read_table(file, &given) {
        let rows = table.header.iter().chain(table.rows.iter().map(|row| &row.fields));
        assert_eq!(rows.clone().map(Vec::len).min(), rows.map(Vec::len).max());
    }
    let column = match read(file, &given) {
        Ok(column) => column,
        Err(error) => return assert!(!error.to_string().contains(char::is_control), "{error:?}"),
    };
    assert!(column.cells.first().is_some_and(|cell| cell.row >= 1));
    let on_one_line = column.cells.iter().all(|cell| cell.row == column.cells[0].row);
    let may_repeat = on_one_line || given.count_column.is_some();
    assert!(column.cells.is_sorted_by(|a, b| a.row < b.row || may_repeat && a.row == b.row));
    assert!(column.notices.iter().all(|notice| !notice.to_string().contains(char::is_control)));
    let mut plain = String::from("pay\n");
    for cell in &column.cells {
        assert_canonical(&cell.number);
        assert_eq!(cell.owner.is_some(), given.owner_column.is_some());
        plain += &format!("{}\n", cell.number);
    }
    // Without its labels, a value may pass for the sum of the others.
    let mut trusting = options(0b101);
    trusting.keep_rows = (1..=column.cells.len() + 1).collect();
    let again = read(plain.as_bytes(), &trusting).expect("a plain column is read");
    let [again, first] = [again, column].map(|read| read.cells.into_iter().map(|cell| cell.number));
    assert!(again.eq(first));
}

pub(crate) fn check(bytes: &[u8]) {
    if let [flags, file @ ..] = bytes {
        check_file(file, *flags);
    }
}

/// As [`check`], but a second byte names the part of a workbook that the rest replaces.
pub(crate) fn check_parts(bytes: &[u8]) {
    if let [flags, part, xml @ ..] = bytes {
        let part = usize::from(*part) % PARTS.len();
        check_file(&workbook(part, xml, CompressionMethod::Stored), *flags);
    }
}
