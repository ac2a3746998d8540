use blindrank_table::{MAX_BYTES, read};

use crate::{options, reads, refuses};

const PAY: &[&str] = &["column=pay"];

#[test]
fn encodings_separators_and_line_ends_change_nothing() {
    for separator in [",", ";", "\t", "|", ", "] {
        for end in ["\n", "\r\n", "\r"] {
            let text = "name,Gehalt €\nZoë,\"1,200.5\"\n\nBo,7\n"
                .replace(",G", &format!("{separator}G"))
                .replace("ë,", &format!("ë{separator}"))
                .replace("o,", &format!("o{separator}"))
                .replace('\n', end);
            let marked = format!("\u{FEFF}{text}");
            let mut files = vec![encoding_rs::WINDOWS_1252.encode(&text).0.into_owned()];
            for text in [&text, &marked] {
                files.push(text.clone().into_bytes());
                files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
                files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            }
            for file in files {
                reads(&file, &[], "1200.5 7");
                let column = read(&file, &options(&["column= gehalt  €", "owner=NAME"])).unwrap();
                assert_eq!(column.cells[0].owner.as_deref(), Some("Zoë"));
                assert_eq!((column.cells[0].row, column.cells[1].row), (2, 4));
            }
        }
    }
}

#[test]
fn another_code_page_takes_the_flag() {
    let file = encoding_rs::WINDOWS_1251.encode("имя;оклад\nЯ;5\n").0;
    refuses(&file, &["column=оклад"], &["--encoding"]);
    reads(&file, &["column=ОКЛАД", "encoding=cp1251"], "5");
    refuses(&file, &["encoding=klingon"], &["unknown encoding"]);
    refuses(b"who,pay\nZo\xC3\xAB,5\nZo\xEB,6\n", &[], &["row 3", "--encoding"]);
    refuses(b"\xEF\xBB\xBFpay\n5\n\xFF\n", &[], &["row 3", "UTF-8"]);
}

#[test]
fn other_formats_are_named() {
    refuses(b"\xD0\xCF\x11\xE0\xA1\xB1", &[], &[".xls", "save it as"]);
    refuses((0..=255).collect::<Vec<u8>>(), &[], &["not text"]);
    refuses("5\n", &["sheet=a"], &["--sheet"]);
}

#[test]
fn titles_above_the_header_are_skipped() {
    for title in [
        "Report\n",
        "Pay\n\n",
        "Pay,,\n,,\n",
        "Staff, 2024\n",
        "Source,HR\nRows,2\n\n",
        "# made on 2024-01-31; draft\n",
        "sep=,\n",
        ",money,\n",
        "```csv\n",
    ] {
        let file = format!("{title}name,pay,team\nA,5,x\nB,6,y\n");
        reads(&file, PAY, "5 6");
        reads(&file, &[], "5 6");
    }
    reads("Staff, all\nDraft, final\nname;pay\nA;1,5\nB;2,5\n", &[], "1.5 2.5");
    reads("Rows,2\n\nname,pay\nA,5\nB,6\n", PAY, "5 6");
    reads("Pay\n\npay\n5\n6\n", PAY, "5 6");
    reads("All staff\npay\n5\n6\n", &[], "5 6");
    reads("Staff, all\n\npay\n5\n6\n", &[], "5 6");
}

#[test]
fn a_bare_list_needs_no_flags() {
    for list in ["1\n2.5\n3", "1\n2,5\n3\n", "1, 2.5, 3", "1,2.5,3\n", "1 2.5  3", "1;2,5;3"] {
        reads(list, &[], "1 2.5 3");
    }
    reads("pay\n1,5\n2,5\n", PAY, "1.5 2.5");
    reads("1,234.50\n$46,000.00\n", &[], "1234.5 46000");
    reads("1 234,50\n2 000,00\n", &[], "1234.5 2000");
    reads("1,\n2,\n3\n", &[], "1 2 3");
    reads("Ada,5\nBo,6\n", &[], "5 6");
    reads("42", &[], "42");
}

#[test]
fn one_number_is_not_confused_with_several() {
    refuses("1,5\n2,25\n", &[], &["row 1", "\"1,5\"", "--decimal-mark", "--delimiter"]);
    reads("1,5\n2,25\n", &["mark=,"], "1.5 2.25");
    refuses("100,200,300", &[], &["--delimiter"]);
    reads("100,200,300", &["delimiter=,"], "100 200 300");
    refuses("100 200 300", &[], &["--delimiter"]);
    reads("100 200 300", &["delimiter= "], "100 200 300");
    refuses("1,000, 2,000", &[], &["--delimiter"]);
    refuses("1,5 200,5", &[], &["--delimiter"]);
    reads("id,pay\n1,5\n2,250\n", PAY, "5 250");
    reads("name,pay,tags\nA,1,3;4\nB,2,5;6\n", &[], "1 2");
    refuses("5", &["delimiter=5"], &["--delimiter"]);
}

#[test]
fn the_whole_column_decides_the_decimal_mark() {
    reads("pay\n1.234\n2.5\n", &[], "1.234 2.5");
    reads("pay\n1.234\n2,5\n", &[], "1234 2.5");
    reads("pay\n1,234\n1,000,000\n", &[], "1234 1000000");
    refuses("pay\n7\n1,234\n", &[], &["row 3", "\"1,234\"", "--decimal-mark"]);
    reads("pay\n7\n1,234\n", &["mark=."], "7 1234");
    refuses("pay\n1.5\n2,5\n", &[], &["row 3", "row 2", "decimal mark"]);
    refuses("pay\n1.5\n", &["mark=,"], &["row 2", "--decimal-mark"]);
}

#[test]
fn the_rest_of_the_file_decides_what_the_column_leaves_open() {
    reads("rate;pay\n0,5;1.234\n", PAY, "1234");
    reads("rate;pay\n0.5;1.234\n", PAY, "1.234");
    refuses("a;b;pay\n0.5;0,5;1.234\n", PAY, &["--decimal-mark"]);
    refuses("part;pay\n1.2;1.234\nannex;5\n", PAY, &["--decimal-mark"]);
    reads("name,pay\nA,1.234\n", PAY, "1.234");
    reads("name,pay\nA,\"91,000\"\n", PAY, "91000");
    refuses("name,pay\nA,46.000\nB,52.500\n", PAY, &["--decimal-mark"]);
}

#[test]
fn missing_values_are_counted_and_blank_rows_are_not() {
    let marks = ["", " ", "NA", "n/a", "#N/A", "NaN", "NULL", "None", "-", "—", ".", "***", "?"];
    let rows: String = marks.iter().map(|mark| format!("A,{mark}\n\n,\n")).collect();
    let column = read(format!("name,pay\n{rows}B,5\n").as_bytes(), &options(&[])).unwrap();
    assert_eq!((column.cells.len(), column.missing), (1, marks.len()));
    assert_eq!(read(b"pay\nNA\n\"\"\n\n5\n", &options(&[])).unwrap().missing, 2);
}

#[test]
fn no_values_is_an_error() {
    for file in ["", "\n \n", "pay\n", "name,pay\n", "name,pay\nA,NA\n"] {
        refuses(file, PAY, &["no values"]);
    }
    refuses("name,pay\n", &[], &["no values"]);
}

#[test]
fn a_faulty_cell_is_refused_with_its_line() {
    refuses("note,pay\n\"two\nlines\",5\n\nx,#DIV/0!\n", PAY, &["row 5", "#DIV/0!"]);
    refuses("name,pay\nA,unknown\nB,5\n", &[], &["row 2", "unknown"]);
    refuses("pay\n$5\n€6\n", &[], &["row 3", "currency"]);
    refuses("id,pay\n1,5%\n", &[], &["--column"]);
}

#[test]
fn a_first_value_is_not_mistaken_for_a_name_nor_a_name_for_a_value() {
    refuses("12x\n13\n", &[], &["row 1", "12x"]);
    refuses("pay\nunknown\n6\n", &[], &["row 2", "unknown"]);
    refuses("inf\n6\n", &[], &["row 1", "inf"]);
    refuses("net pay\n#DIV/0!\n6\n", &[], &["row 2", "not a number"]);
    refuses("net pay\nabout 5\n6\n", &[], &["row 2", "about 5"]);
    refuses("country,2023\nA,5\n", &[], &["row 1", "--column"]);
    reads("country,2022,2023\nA,5,6\n", &["column=2023"], "6");
    reads("Title,,\ncountry,2022,2023\nA,5,6\n", &["column=2023", "owner=country"], "6");
    refuses("1;2\n3;4\n", &["column=2"], &["no row of column names"]);
    refuses("a,b\n1,70\n3,4\n", &["column=70"], &["no column is named"]);
}

#[test]
fn a_row_that_may_have_shifted_is_refused() {
    refuses("name,pay\nA,5\nB,1,234\n", PAY, &["row 3", "2 fields but has 3"]);
    refuses("name,pay\nA,1,234\nB,2,345\n", PAY, &["row 2"]);
    refuses("name,pay,note\nA,5,\nB,1,234,\n", PAY, &["row 3"]);
    refuses("name,pay,bonus\nA,5,1\nB,2\n", PAY, &["row 3"]);
    reads("name,pay\nA,5,\nB,6,\n", PAY, "5 6");
    reads("name,pay,\nA,5\nB,6\nSource: HR\n", PAY, "5 6");
}

#[test]
fn a_stray_quote_cannot_swallow_rows() {
    refuses("pay,note\n5,\"open\n6,x\n", PAY, &["row 2", "quote"]);
    refuses("pay,note\n5,\"open\n6,\"shut\"\n7,x\n", PAY, &["row 2", "quote"]);
    reads("pay,note\n5,a 12\" disc\n6,\"a \"\"b\"\"\nc\"\n", PAY, "5 6");
}

#[test]
fn a_total_is_not_taken_for_a_value() {
    refuses("name,pay\nA,5\nB,6\nTotal:,11\n", PAY, &["row 4", "sum"]);
    reads("kind,pay\ntotal,5\npart,6\ntotal,7\n", PAY, "5 6 7");
}

#[test]
fn a_column_is_chosen_only_when_there_is_no_doubt() {
    let file = "name,pay,Pay,age,age\nA,1,2,3,4\nB,5,6,7,8\n";
    refuses(file, &[], &["\"name\", \"pay\"", "--column"]);
    refuses(file, &["column=wage"], &["\"wage\"", "\"name\", \"pay\""]);
    refuses(file, &["column=A"], &["no column is named"]);
    reads(file, &["column=Pay"], "2 6");
    refuses(file, &["column=PAY"], &["several columns"]);
    refuses(file, &["column=age"], &["several columns"]);
    reads(",pay\n0,5\n1,6\n", &[], "5 6");
    reads("id,pay\n1,5\n", &["owner=id"], "5");
    reads("a,Größe\n1,5\n", &["column=GRO\u{308}SSE"], "5");
}

#[test]
fn every_number_has_an_owner_in_one_spelling() {
    let flags = ["column=pay", "owner=who"];
    let column =
        read("who,pay\nZoë A,5\n Zoe\u{308}  A,6\n,\nZOË a.,7\n".as_bytes(), &options(&flags));
    assert!(column.unwrap().cells.iter().all(|cell| cell.owner.as_deref() == Some("Zoë A")));
    refuses("who,pay\nA,5\n,6\n", &flags, &["row 3", "owner"]);
    refuses("name,pay\nA,5\n", &flags, &["\"who\"", "\"name\""]);
    refuses("who,pay\nA,5\n", &["column=pay", "owner=PAY"], &["--owner-column"]);
}

#[test]
fn every_number_has_a_group_in_one_spelling() {
    let file = "team,pay\nField  Sales,5\nIT,6\n,\nfield sales.,7\n";
    let column = read(file.as_bytes(), &options(&["group=team"])).unwrap();
    let groups: Vec<_> = column.cells.iter().map(|cell| cell.group.as_deref().unwrap()).collect();
    assert_eq!(groups, ["Field Sales", "IT", "Field Sales"]);
    reads("grade,pay\n1,5\n2,6\n", &["group=grade"], "5 6");
    refuses("team,pay\nA,5\n,6\n", &["group=team"], &["row 3", "no group"]);
    refuses("team,pay\nA,5\n", &["column=pay", "group=PAY"], &["--group-column"]);
}

#[test]
fn neither_debug_nor_a_list_of_names_shows_a_number() {
    let column = read(b"who,pay\nAda,98765\n", &options(&["owner=who"])).unwrap();
    let shown = format!("{column:?} {:?}", column.cells);
    assert!(!shown.contains("98765") && !shown.contains("Ada"), "{shown}");
    let error = read(b"Ada,98765\nBo,5\n", &options(PAY)).unwrap_err();
    assert!(!format!("{error} {error:?}").contains("98765"));
}

#[test]
fn a_quoted_cell_is_short_and_cannot_steer_the_terminal() {
    let file = format!("pay\n5\n6\n\x1B[2J\u{202E}{}\n", "x".repeat(9999));
    let message = read(file.as_bytes(), &options(PAY)).unwrap_err().to_string();
    assert!(message.contains(r"\u{1b}[2J\u{202e}") && message.len() < 200, "{message}");
}

#[test]
fn the_size_of_a_file_is_bounded() {
    refuses(vec![b'1'; MAX_BYTES + 1], &[], &["64 MiB"]);
    refuses(",".repeat(5_000_001), &["delimiter=,"], &["cells"]);
    refuses("x\n".repeat((1 << 20) + 1), &["delimiter=,"], &["1,048,576 rows"]);
}
