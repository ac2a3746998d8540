use blindrank_table::read;

use crate::{notices, options, reads, refuses};

const PAY: &[&str] = &["column=pay"];

#[test]
fn a_qualtrics_export_is_read_by_either_of_its_names() {
    let file = "EndDate,Q1,Q7\nEnd Date,Team,Pay in the last 12 months\n\
                \"{\"\"ImportId\"\":\"\"endDate\"\"}\",\"{\"\"ImportId\"\":\"\"QID1\"\"}\",x\n\
                2024-05-01 10:00:00,A,5100\n2024-05-02 11:00:00,B,4200\n";
    for flags in [&["column=Q7"][..], &["column=pay in the"], &["column=C", "owner=team"], &[]] {
        reads(file, flags, "5100 4200");
        assert_eq!(notices(file, flags), "took rows 1-3 as the header");
    }
}

#[test]
fn a_second_row_of_questions_years_or_units_is_no_value() {
    for header in [
        "id,pay\n,Open-Ended Response",
        "name,pay\n,2024",
        "name,pay\nYear,2024",
        "name,pay\nunit,USD",
        "name,pay\n,£000",
        "name,pay\ntext,(€ per year)",
        "name,pay\nFull name,Yearly pay",
        "name,pay\nEmployee,Annual salary",
        "name,pay\nWho are you?,What do you earn?",
    ] {
        let file = format!("{header}\nAda,51000\nBo,42000\n");
        reads(&file, PAY, "51000 42000");
        assert_eq!(notices(&file, PAY), "took rows 1, 2 as the header", "{header}");
    }
    reads("name,pay,bonus\n,2024,2024\nAda,3100,1500\n", PAY, "3100");
    let years = "name,pay,\n,2023,2024\n,EUR,EUR\nAda,2000,2100\nBo,1900,1950\n";
    for column in ["column=2024", "column=pay 2024", "column=C"] {
        reads(years, &[column], "2100 1950");
    }
    refuses(years, PAY, &["several columns", "letter"]);
}

#[test]
fn a_first_row_of_data_is_not_taken_for_a_header() {
    reads("name,pay\nAda,2024\nBo,51000\n", PAY, "2024 51000");
    reads("name,pay\n,2000\nBo,2300\n", PAY, "2000 2300");
    reads("name,jan,pay\nAda,2000,2001\nBo,51000,52000\n", PAY, "2001 52000");
    reads("name,pay\n,85k\nBo,5\n", PAY, "85000 5");
    refuses("name,pay\n,about 500\nBo,5\n", PAY, &["row 2"]);
    refuses("name,age,pay\nAda,declined,declined\nBo,30,5\n", PAY, &["row 2"]);
    refuses("Q1,Q2\nIT,rather not say\nIT,5\n", &["column=Q2"], &["row 2"]);
}

#[test]
fn a_value_that_may_be_a_year_gets_a_warning() {
    assert!(notices("pay\n2024\n51000\n42000\n", PAY).ends_with("--skip-rows 2"));
    assert_eq!(notices("pay\n2024\n2300\n1950\n", PAY), "");
}

#[test]
fn a_merged_heading_names_all_its_columns() {
    let file = "grade,Bern,,Oslo,\n,women,men,women,men\nG1,1,2,3,4\nG2,5,6,7,8\n";
    for column in ["column=D", "column=4", "column=oslo women"] {
        reads(file, &[column, "owner=grade"], "3 7");
    }
    let column = read(file.as_bytes(), &options(&["column=E"])).unwrap();
    assert_eq!(column.name.as_deref(), Some("Oslo men"));
    refuses(file, &["column=Oslo"], &["several columns"]);
    refuses(file, &["column=women"], &["several columns"]);
}

#[test]
fn a_column_goes_by_its_number_its_letter_or_the_start_of_its_name() {
    let file = "team,\"Pay? (Before tax,\nin a year)\",Payroll id,Q20\nB,5,71,1\nA,6,72,2\n";
    for column in ["column=2", "column=B", "column=b", "column=pay", "column=Pay? (before tax, in"]
    {
        reads(file, &[column], "5 6");
    }
    reads(file, &["column=payr"], "71 72");
    refuses(file, &["column=pa"], &["\"B: Pay?", "\"C: Payroll id\""]);
    for column in ["column=Q2", "column=5", "column=0", "column=E", "column="] {
        refuses(file, &[column], &["no column is named"]);
    }
    reads("Ada,5,30\nBo,6,40\n", &["column=C", "owner=A"], "30 40");
    reads("B,A\n5,6\n", &["column=A"], "6");
    reads("name,2023,2024\nAda,51000,52000\n", &["column=C"], "52000");
    refuses("name,2024\nAda,51000\n", &["column=B"], &["row 1", "name or a value"]);
}

#[test]
fn a_name_with_a_k_or_an_m_is_no_number() {
    reads("name,pay,401k\nAda,5,yes\nBo,6,no\n", &[], "5 6");
    reads("name,pay,401k\nAda,5,300\nBo,6,400\n", &["column=401k"], "300 400");
    reads("firm,pay\n3M,5\nAcme,6\n", &[], "5 6");
    refuses("401k\n300\n400\n", &[], &["row 1", "name or a value"]);
    reads("55.8k\n41000\n", &[], "55800 41000");
    reads("name,pay\nAda,85k\nBo,1.2M\n", &[], "85000 1200000");
}

#[test]
fn notes_under_the_table_are_left_out_and_reported() {
    for note in [
        ",Figures are before tax",
        "Source: HR, 2024",
        "Note: gross, in USD, rounded",
        ",税引前",
        "\nDraft",
    ] {
        let file = format!("name,pay\nAda,5\nBo,6\n{note}\n");
        reads(&file, PAY, "5 6");
        assert!(notices(&file, PAY).starts_with("left out a note under the table (row "), "{note}");
    }
    reads("pay\n5\n6\n\nFigures are before tax\nDraft\n", &[], "5 6");
}

#[test]
fn a_last_answer_is_not_taken_for_a_note() {
    for last in ["Cy,rather not say", "\nCy,unknown", "\n,12x"] {
        refuses(format!("name,pay\nAda,5\nBo,6\n{last}\n"), PAY, &["not a number"]);
    }
    refuses("pay\n5\n6\nrather not say\n", PAY, &["row 4"]);
    assert_eq!(read(b"name,pay\nAda,5\nBo,\n", &options(PAY)).unwrap().missing, 1);
}
