use blindrank_table::read_table;

use crate::options;

/// The header, then each row with its number.
fn shown(file: impl AsRef<[u8]>) -> String {
    let table = read_table(file.as_ref(), &options(&[])).unwrap();
    let rows = table.rows.iter().map(|row| format!(" {}:{}", row.row, row.fields.join("|")));
    table.header.map_or("-".into(), |names| names.join("|")) + &rows.collect::<String>()
}

#[test]
fn a_table_of_people_keeps_its_text_and_its_gaps() {
    assert_eq!(
        shown("Invitees\n\nwho;team;phone\n\"Lee; Ada\";;007\n\nBo;NA;1,50\nCy\n"),
        "who|team|phone 4:Lee; Ada||007 6:Bo|NA|1,50 7:Cy||"
    );
    assert_eq!(shown("Vorname,Ort\nAda,Bern\n"), "Vorname|Ort 2:Ada|Bern");
}

#[test]
fn the_first_person_of_a_list_is_not_taken_for_a_header() {
    assert_eq!(shown("ada@x.org\nbo@x.org\n"), "- 1:ada@x.org 2:bo@x.org");
    assert_eq!(shown("Ada Lee\nBo Ek\n"), "- 1:Ada Lee 2:Bo Ek");
    assert_eq!(shown("Ada,\nBo,bo@x.org\nCy,cy@x.org\n"), "- 1:Ada| 2:Bo|bo@x.org 3:Cy|cy@x.org");
    assert_eq!(shown("Full name\nAda Lee\n"), "Full name 2:Ada Lee");
    assert_eq!(shown("courriel\nada@x.org\n"), "courriel 2:ada@x.org");
}

#[test]
fn a_workbook_of_people_needs_no_number() {
    use crate::xlsx::{text, value, workbook};
    let cells = text("A1", "name") + &text("B1", "since") + &text("A2", "Ada");
    let file =
        workbook(&[("Empty", ""), ("Staff", &(cells + &value("B2", r#"s="1""#, "45000")))], &[]);
    assert_eq!(shown(file), "name|since 2:Ada|2023-03-15");
}
