//! Keeps values in different currencies from being pooled.

use std::collections::{BTreeMap, BTreeSet};

use crate::columns::letters;
use crate::grid::{Row, fold, words};
use crate::layout::Layout;
use crate::numeral::CURRENCIES;
use crate::{Notice, Quoted};

/// Codes that name a currency in a column or a format, beside those that a number may carry.
const OTHER_CODES: &str = "AED ARS BDT BGN BRL CLP COP CZK EGP HKD HUF IDR ILS ISK KES KRW MXN MYR \
                           NGN NZD PHP PKR RMB RON RUB SAR SGD THB TRY TWD UAH VND ZAR";
const HEADINGS: &str = "CURRENCY CURRENCIES CCY CURR WÄHRUNG DEVISE MONEDA MOEDA VALUTA WALUTA";

/// The currency that a cell's format shows.
#[derive(Clone)]
pub(crate) struct Shown {
    pub(crate) sign: Box<str>,
    /// Windows's number for the country, where several use the sign.
    pub(crate) locale: Option<u16>,
}

pub(crate) fn is_currency(text: &str) -> bool {
    CURRENCIES.contains(&text) || OTHER_CODES.split(' ').any(|code| code == text)
}

/// One spelling for a currency that has a sign and a code.
pub(crate) fn usual_sign(currency: &str) -> &str {
    match currency {
        "USD" | "US$" => "$",
        "EUR" => "€",
        "GBP" => "£",
        "JPY" | "￥" => "¥",
        "INR" => "₹",
        "PLN" => "zł",
        "kr." => "kr",
        other => other,
    }
}

/// A warning for each column that gives these rows more than one currency.
///
/// It is no error, because the values may have been converted already.
pub(crate) fn mixed_columns(layout: &Layout<'_>, rows: &[&Row]) -> Vec<Notice> {
    /// A column with more texts than this is not one of currencies.
    const MOST: usize = 200;
    let mut columns = BTreeMap::<usize, Vec<&str>>::new();
    for field in rows.iter().flat_map(|row| &row.fields) {
        if !field.text.contains(char::is_numeric) && !field.is_missing() {
            let texts = columns.entry(field.column).or_default();
            if texts.len() <= MOST && !texts.contains(&&*field.text) {
                texts.push(&field.text);
            }
        }
    }
    let mixed = |(column, mut texts): (usize, Vec<&str>)| {
        let mut seen = BTreeSet::new();
        texts.retain(|text| seen.insert(fold(usual_sign(&text.to_ascii_uppercase()))));
        if !(2..=MOST).contains(&texts.len()) {
            return None;
        }
        let name = layout.name(column).unwrap_or_else(|| letters(column));
        let is_named = words(&name).iter().any(|word| HEADINGS.split(' ').any(|h| h == word));
        let is_known = |text: &&&str| is_currency(text) || is_currency(&text.to_ascii_uppercase());
        let known = texts.iter().filter(is_known).count();
        (is_named || 2 * known > texts.len()).then(|| Notice::Currencies {
            column: Quoted::new(&name),
            found: texts.into_iter().map(Quoted::new).collect(),
        })
    };
    columns.into_iter().filter_map(mixed).collect()
}
