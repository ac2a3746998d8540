use blindrank_table::{Condition, Rows, read};

use crate::{notices, options, reads, refuses};

const STAFF: &str =
    "team,year,pay,paid in\nIT,2023,5,USD\nIT,2024.0,6,USD\nHR,2024,700,JPY\nYard,2024,8,usd\n";

#[test]
fn conditions_on_one_column_are_alternatives_and_on_several_must_all_hold() {
    reads(STAFF, &["column=pay", "where=team=it", "where=A=Yard"], "5 6 8");
    reads(STAFF, &["where=team=IT", "where=year=2024"], "6");
    assert_eq!(
        notices(STAFF, &["column=pay", "where=team=IT"]),
        "left out 2 rows by --where (rows 4, 5)"
    );
    refuses(STAFF, &["column=pay", "where=team=IT", "where=team=Yrad"], &["no row has \"Yrad\""]);
    refuses(STAFF, &["where=team=HR", "where=year=2023"], &["no values are left"]);
    refuses(STAFF, &["column=pay", "where=site=Bern"], &["no column is named \"site\""]);
    assert!(["team", "=IT", "team!=IT"].iter().all(|text| text.parse::<Condition>().is_err()));
}

#[test]
fn rows_under_a_merged_cell_are_not_lost_without_a_warning() {
    let column = read(b"team,pay\nIT,5\n,6\nHR,7\n", &options(&["where=team=IT"])).unwrap();
    let warnings: Vec<_> = column.notices.iter().filter(|notice| notice.is_warning()).collect();
    assert!(matches!(warnings[..], [only] if only.to_string().contains("(row 3)")));
}

#[test]
fn faults_in_rows_that_are_left_out_do_not_matter() {
    reads("team,pay\nIT,$5\nHR,€6\nHR,unknown\n", &["where=team=IT"], "5");
    reads("team,pay\nIT,5\nHR,1,234\nHR,7\n", &["skip=3"], "5 7");
    refuses("pay,team\n5,IT\n1,234,IT\n", &["column=pay", "where=team=IT"], &["row 3", "fields"]);
}

#[test]
fn a_column_of_several_currencies_gets_a_warning() {
    let warning = notices(STAFF, &["column=pay"]);
    assert!(
        warning.contains(r#"("USD", "JPY")"#) && warning.ends_with(r#"--where "paid in"="USD""#)
    );
    assert!(!notices(STAFF, &["column=pay", "where=paid in=USD"]).contains("currencies"));
    assert!(notices("pay,Currency\n5,Euro\n6,Yen\n", &[]).contains("several currencies"));
    assert_eq!(notices("pay,currency,skill\n5,EUR,PHP\n6,€,Rust\n", &[]), "");
}

#[test]
fn a_list_of_rows_reads_as_it_prints() {
    let rows: Rows = "13-15, 5,16..17,9,10,5".parse().unwrap();
    assert_eq!((rows.to_string().as_str(), rows.count()), ("5,9,10,13-17", 8));
    assert!(["", "0", "3-2", "1,,2", "-1", "x"].iter().all(|list| list.parse::<Rows>().is_err()));
    reads("pay\n5\n6\n7\n", &[&format!("skip=3-{}", usize::MAX)], "5");
    refuses("pay\n5\n", &["skip=9"], &["no row 9"]);
}

#[test]
fn all_the_rows_with_text_are_named_or_skipped() {
    let file = "name,pay\nA,5\nB,rather not\nC,NA\nD,3000-4000\nE,6\nF,#REF!\n";
    refuses(file, &[], &["rows 3, 5, 7", "\"rather not\"", "--skip-text"]);
    reads(file, &["skip=text"], "5 6");
    let column = read(file.as_bytes(), &options(&["skip=text"])).unwrap();
    assert_eq!(column.missing, 1);
    assert!(column.notices[0].to_string().ends_with("(rows 3, 5, 7)"));
    refuses("pay\n5\n6%\n", &["skip=text"], &["percentage"]);
}

#[test]
fn bands_are_refused_as_bands() {
    for flags in [&["column=pay"][..], &["column=pay", "skip=text"]] {
        refuses("name,pay\nA,$50k - $60k\nB,$60k - $70k\n", flags, &["row 2", "no exact median"]);
    }
}

#[test]
fn a_row_stands_for_as_many_people_as_its_count_says() {
    const COUNT: &[&str] = &["count=staff"];
    let file = "grade,pay,staff\nA,5,3\nB,6,0\nC,7,1.0\nD,,\n";
    reads(file, COUNT, "5 5 5 7");
    assert!(notices(file, COUNT).contains("1 row with a count of 0 (row 3)"));
    for count in ["", "-1", "0.5", "many", "$2"] {
        refuses(format!("pay,staff\n5,1\n6,{count}\n"), COUNT, &["row 3", "count of people"]);
    }
    refuses("pay,staff\n5,1.000\n", COUNT, &["row 2", "--decimal-mark"]);
    refuses("pay,staff\n5,1e30\n", COUNT, &["row 2", "--count-column"]);
    refuses(file, &["column=staff", "count=staff"], &["--count-column"]);
    let long_name = format!("who,pay,staff\n{},5,1000000\n", "x".repeat(1000));
    refuses(long_name, &["count=staff", "owner=who"], &["--count-column"]);
}
