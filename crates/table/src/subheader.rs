//! Tells a further row of the header from the first row of data.
//!
//! Text over a column of numbers may be either, and a faulty answer must be reported. So a row
//! joins the header only on some sign that it is nobody's.

use std::collections::BTreeSet;

use crate::currency::is_currency;
use crate::grid::{Field, Row, fold, holds_a_quantity, words};

const UNITS: &str = "000 000S THOUSAND THOUSANDS MILLION MILLIONS IN PER OF A P PA GROSS NET DOLLARS \
                     EURO EUROS POUNDS YEAR YEARS YR YEARLY ANNUAL ANNUM MONTH MONTHS MONTHLY MO WEEK \
                     WEEKS WEEKLY DAY DAYS HOUR HOURS HOURLY HR HRS H MIN S MS K KG G LB LBS MM CM M KM \
                     MPH L C F KWH FTE";

/// The first rows with numbers under a row, which show what each column holds.
pub(crate) struct Sample<'a>(Vec<&'a Row>);

impl<'a> Sample<'a> {
    pub(crate) fn of(below: impl IntoIterator<Item = &'a Row>) -> Self {
        Self(below.into_iter().take(1000).filter(|row| row.has_number()).take(30).collect())
    }

    fn column(&self, column: usize) -> impl Iterator<Item = &'a Field> {
        self.0.iter().filter_map(move |row| row.get(column)).filter(|field| !field.is_missing())
    }

    fn holds_figures(&self, column: usize) -> bool {
        let figures = self.column(column).filter(|field| field.is_figure()).count();
        2 * figures > self.column(column).count()
    }

    /// Whether a number is far from all those under it, as 2024 is from salaries.
    pub(crate) fn is_unlike(&self, field: &Field) -> bool {
        let Some(size) = field.size() else { return false };
        let mut sizes = self.column(field.column).filter_map(Field::size);
        self.column(field.column).next().is_some()
            && sizes.all(|other| other > 3.0 * size || 3.0 * other < size)
    }

    /// Whether a row leaves empty the first column that the data always fill, or all their text.
    fn is_anonymous(&self, row: &Row) -> bool {
        let columns =
            || self.0.iter().take(1).flat_map(|row| &row.fields).map(|field| field.column);
        let key = columns().find(|&column| self.0.iter().all(|row| row.get(column).is_some()));
        let mut texts = columns().filter(|&column| !self.holds_figures(column)).peekable();
        key.is_some_and(|column| row.get(column).is_none())
            || texts.peek().is_some() && texts.all(|column| row.get(column).is_none())
    }

    fn repeats(&self, field: &Field) -> bool {
        self.column(field.column).any(|other| other.text == field.text)
    }
}

/// Qualtrics ends its header with a row of `{"ImportId":"QID1"}`.
pub(crate) fn is_import_row(row: &Row) -> bool {
    row.fields.iter().any(|field| field.text.starts_with('{') && field.text.contains("ImportId"))
}

/// Whether `row` belongs to the header that has the row `upper`.
pub(crate) fn continues(upper: &Row, row: &Row, below: &[Row]) -> bool {
    if is_import_row(row) || below.first().is_some_and(is_import_row) {
        return true;
    }
    let sample = Sample::of(below);
    let has_run = run_of_years(row) >= 2;
    let is_anonymous = sample.is_anonymous(row);
    let says_year = row.fields.first().is_some_and(|label| fold(&label.text) == "YEAR");
    let can_name = |field: &Field| {
        field.is_label()
            || field.is_missing()
            || is_unit(&field.text)
            || field.year().is_some() && (has_run || sample.is_unlike(field))
            || field.is_recent_year() && (is_anonymous || says_year)
    };
    if !row.fields.iter().all(can_name) {
        return false;
    }
    let heads_figures = |field: &&Field| !field.is_missing() && sample.holds_figures(field.column);
    let names: Vec<_> = row.fields.iter().filter(heads_figures).collect();
    match names[..] {
        [] => false,
        _ if names.iter().all(|name| is_unit(&name.text)) => true,
        [name] if is_mistyped_value(name) => false,
        _ if is_anonymous || says_year => true,
        _ if row.fields.iter().any(|field| field.is_label() && sample.repeats(field)) => false,
        _ => explains(upper, row, &names) || names.len() >= 2 && spans(upper, &names),
    }
}

/// Whether a first row is a header in spite of its numbers: `Name,2023,2024` or `Name,Pay,401k`.
pub(crate) fn names_with_numbers(row: &Row, below: &[Row]) -> bool {
    let sample = Sample::of(below);
    let run = run_of_years(row);
    let is_name = |field: &Field| {
        field.year().is_some() && run >= 3
            || (field.year().is_some() || field.is_short()) && sample.is_unlike(field)
    };
    let heads_figures = |field: &Field| field.is_label() && sample.holds_figures(field.column);
    row.fields.iter().all(|field| field.is_label() || is_name(field))
        && (run >= 2 || row.fields.iter().any(heads_figures))
}

/// How many years a row has, if they follow one another.
fn run_of_years(row: &Row) -> usize {
    let years: BTreeSet<_> = row.fields.iter().filter_map(Field::year).collect();
    let span = years.first().zip(years.last()).map(|(first, last)| usize::from(last - first) + 1);
    span.filter(|&span| span == years.len()).unwrap_or(0)
}

/// `USD`, `(€ per year)`, `£000` or `kg`.
fn is_unit(text: &str) -> bool {
    let is_known = |word: &String| is_currency(word) || UNITS.split(' ').any(|unit| unit == word);
    let words = words(text);
    let is_zero = text.chars().all(|c| "0.,-".contains(c)) || text.contains(".0");
    let has_sign = text.contains(['$', '€', '£', '¥', '%']);
    is_currency(text) || !is_zero && (has_sign || !words.is_empty()) && words.iter().all(is_known)
}

pub(crate) fn is_mistyped_value(field: &Field) -> bool {
    holds_a_quantity(&field.text) && field.text.split_whitespace().count() < 4
}

/// Whether a row spells out the short names above it.
fn explains(upper: &Row, row: &Row, names: &[&Field]) -> bool {
    let squashed = |text: &str| words(text).concat();
    let pairs = row.fields.iter().map(|f| (squashed(upper.text(f.column)), squashed(&f.text)));
    let pairs: Vec<_> = pairs.filter(|(short, _)| !short.is_empty()).collect();
    let is_question = |name: &&Field| {
        name.text.ends_with('?') || name.text.contains(' ') && is_code(upper.text(name.column))
    };
    pairs.iter().any(|(short, long)| short == long)
        || pairs.iter().filter(|(short, long)| long.contains(short)).count() >= 2
        || names.iter().any(is_question)
        || names.len() >= 3 && names.iter().all(|name| name.is_label()) && are_distinct(names)
        || row.fields.first().is_some_and(Field::is_heading)
            && names.iter().all(|name| name.is_label())
}

/// `Q2`, `V14` or `Q3_1`, as survey tools name questions.
fn is_code(name: &str) -> bool {
    let rest = name.strip_prefix("QID").or_else(|| name.strip_prefix(['Q', 'q', 'V']));
    rest.is_some_and(|rest| rest.starts_with(char::is_numeric) && !rest.contains(' '))
}

/// Whether the row above fails to tell these columns apart, as a merged cell does.
fn spans(upper: &Row, names: &[&Field]) -> bool {
    let above: Option<Vec<_>> = names.iter().map(|name| upper.get(name.column)).collect();
    above.is_none_or(|above| !are_distinct(&above))
}

fn are_distinct(fields: &[&Field]) -> bool {
    fields.iter().map(|field| &field.text).collect::<BTreeSet<_>>().len() == fields.len()
}
