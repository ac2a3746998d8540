use blindrank_table::DecimalMark::{Comma, Point};
use blindrank_table::{Error, Fault, number, number_for_survey};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn fault(text: &str) -> Fault {
    match number(text, None) {
        Err(Error::Value { fault, .. }) => fault,
        other => panic!("{text}: {other:?}"),
    }
}

#[test]
fn every_usual_form_gives_its_exact_value() {
    for (value, forms) in [
        ("1234.5", &["1,234.50", "1.234,50", "1 234,50", "1\u{202F}234,5 €", "CHF 1’234.50"][..]),
        ("46000", &["$46,000.00", "$46,000", "46 000", "+46000.", "4.6e4", "４６０００", "046000"]),
        ("-0.2", &["-.20", "−0,2", "0.2-", "-$0.20", "$-0.20", "-2E-1", "\u{200E}-0.200 "]),
        ("-12.5", &["(12.50)", "($12.50)", "$ (12.50)"]),
        ("150000", &["1.5E+05", "1,500E+05", "1.500E+05", "1,50,000"]),
        ("1234567", &["1,234,567", "1.234.567", "R$ 1.234.567,00"]),
        ("0", &["-0", "0.000", "(0,0)", "0e99999999999999999999"]),
        ("18446744073709551615.000000001", &["18446744073709551615.000000001"]),
    ] {
        for form in forms {
            assert_eq!(number(form, None).unwrap(), value, "{form}");
        }
    }
}

#[test]
fn what_only_resembles_a_number_is_refused() {
    let texts = "|-|$|e5|1e|--5|(-5)|+-5|1,23,4|12 34|1.2.3|1,234,56.7|0,123.4|1 234,567.8|10²|½|\
                 0x1F|inf|NaN|5kg|1-2|2024-01-31|31.01.2024|12:30|$5€|12,-|(5|1_000|1\t234";
    for text in texts.split('|') {
        assert_eq!(fault(text), Fault::NotANumber, "{text}");
    }
    assert_eq!(fault("12.5 %"), Fault::Percentage);
}

#[test]
fn three_digits_after_one_mark_need_the_flag() {
    for text in ["1,234", "1.234", "$46.000", "-999,000 €"] {
        assert_eq!(fault(text), Fault::Ambiguous);
    }
    assert_eq!(number("1,234", Some(Point)).unwrap(), "1234");
    assert_eq!(number("1,234", Some(Comma)).unwrap(), "1.234");
    assert!(number("1,5", Some(Point)).is_err());
    assert!(number("1.5", Some(Comma)).is_err());
}

/// The browser's contributor is held to the same file.
#[test]
fn typed_numbers_are_read_as_the_shared_vectors_say() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../vectors/numbers.json");
    let cases: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert!(cases.len() >= 80);
    for case in cases {
        let decimals = case["decimals"].as_u64().unwrap().try_into().unwrap();
        let outcome = number_for_survey(case["text"].as_str().unwrap(), None, decimals);
        let (key, found) = match &outcome {
            Ok(number) => ("number", number.as_str()),
            Err(Error::Value { fault: Fault::NotANumber, .. }) => ("error", "not-a-number"),
            Err(Error::Value { fault: Fault::Ambiguous, .. }) => ("error", "ambiguous"),
            Err(Error::Value { fault: Fault::Percentage, .. }) => ("error", "percentage"),
            Err(Error::Value { fault: Fault::TooLong, .. }) => ("error", "too-long"),
            Err(other) => panic!("{case}: {other}"),
        };
        assert_eq!(case[key], found, "{case}");
    }
}

#[test]
fn a_given_mark_outranks_the_surveys_decimals() {
    assert_eq!(number_for_survey("85,500", Some(Comma), 0).unwrap(), "85.5");
}

#[test]
fn an_exponent_cannot_fill_the_memory() {
    assert_eq!(number("1e99", None).unwrap().len(), 100);
    for text in ["1e100", "1e-101", "1e-2147483648", "1e9999999999999999999", &"7".repeat(101)] {
        assert_eq!(fault(text), Fault::TooLong);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_number_in_any_locale_is_read_rightly_or_called_ambiguous(
        whole in "0|[1-9][0-9]{0,12}", fraction in "([0-9]{0,4}[1-9])?", locale in 0..4usize,
    ) {
        let (mark, point, group) =
            [(Point, ".", ","), (Comma, ",", "."), (Comma, ",", " "), (Point, ".", "")][locale];
        let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        let tail = |mark| if fraction.is_empty() { String::new() } else { format!("{mark}{fraction}") };
        let (text, value) = (groups.join(group) + &tail(point), whole.clone() + &tail("."));
        prop_assert_eq!(&number(&text, Some(mark)).unwrap(), &value);
        match number(&text, None) {
            Ok(read) => prop_assert_eq!(read, value),
            Err(_) => prop_assert_eq!(fault(&text), Fault::Ambiguous),
        }
    }

    #[test]
    fn any_text_gives_canonical_numbers_or_a_printable_error(
        file in "([-0-9.,;\t\n\r\" akM$(é\u{FEFF}\u{1B}]|\n1|,2|\na,b){0,40}", named: bool,
    ) {
        let flags: &[&str] = if named { &["column=a"] } else { &[] };
        match blindrank_table::read(file.as_bytes(), &crate::options(flags)) {
            Ok(column) => for cell in column.cells {
                prop_assert_eq!(number(&cell.number, Some(Point)).unwrap(), cell.number);
            },
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}

#[test]
fn a_bare_decimal_mark_may_end_a_negative_number() {
    for text in ["-2.", "-2,", "(2.)", "-$2."] {
        assert_eq!(number(text, None).unwrap(), "-2", "{text}");
    }
}

#[test]
fn a_dash_for_no_cents_is_never_a_minus() {
    for text in ["12.-", "12, -", "12. – €", "12 kr.-"] {
        assert_eq!(fault(text), Fault::NotANumber, "{text}");
    }
}
