//! One typed value. What is read prints as text that reads the same, and the two parsers agree.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use blindrank_protocol::{Decimal, Range, Statistic};
use blindrank_table::{DecimalMark, number, number_for_survey};

/// Printing adds a zero to `.5`, which would take the longest decimals past their limit.
const LONGEST_REPRINTED: usize = 1000;

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        "-0012.500",
        "-1.5..250000",
        "quartiles, p99.9,rank:17,iqr,mean",
        "($1,234.50)",
        "1.234,5 €",
        "12,34,567",
        "£1.2m",
        "85,000",
        "−1.5E+20",
        "１２ ３４５",
    ];
    texts.map(Vec::from).into()
}

fn reprinted<T: FromStr + Display + Debug + PartialEq>(text: &str) -> Option<T> {
    let value: T = text.parse().ok()?;
    if text.len() <= LONGEST_REPRINTED {
        assert_eq!(value.to_string().parse().ok().as_ref(), Some(&value));
    }
    Some(value)
}

pub(crate) fn float(number: &impl ToString) -> f64 {
    number.to_string().parse().expect("a decimal reads as a float")
}

/// Checks that `text` is in the one form that both crates print.
pub(crate) fn assert_canonical(text: &str) {
    assert_eq!(text.parse::<Decimal>().map(|number| number.to_string()).as_deref(), Ok(text));
    assert_eq!(number(text, Some(DecimalMark::Point)).ok().as_deref(), Some(text));
}

pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let [unmarked, point, comma] = [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)]
        .map(|mark| number(text, mark).ok());
    [&point, &comma].into_iter().flatten().for_each(|value| assert_canonical(value));
    // With no mark there is a value exactly when the marks do not disagree.
    let disagree = point.is_some() && comma.is_some() && point != comma;
    assert_eq!(unmarked, point.clone().or(comma).filter(|_| !disagree));
    // A survey's decimals only settle a doubt, and only in favour of a whole number.
    assert_eq!(number_for_survey(text, None, 1).ok(), unmarked);
    match number_for_survey(text, None, 0).ok() {
        Some(whole) if unmarked.is_none() => assert!(disagree && !whole.contains('.')),
        other => assert_eq!(other, unmarked),
    }

    if let Some(decimal) = reprinted::<Decimal>(text) {
        assert_eq!(float(&decimal), float(&text));
        if text.len() <= 100 {
            assert_eq!(point, Some(decimal.to_string()));
        }
    }
    if let Some(range) = reprinted::<Range>(text) {
        assert!(range.low() < range.high() && float(range.low()) <= float(range.high()));
        let around = Range::around([range.high(), range.low()].into_iter(), range.decimals());
        assert_eq!(around, Some(range));
    }
    reprinted::<Statistic>(text);
    if let Ok(list) = Statistic::parse_list(text) {
        let names: Vec<_> = list.iter().map(Statistic::to_string).collect();
        assert_eq!(Statistic::parse_list(&names.join(",")), Ok(list));
    }
}
