//! The rows and fields of a table, whichever format they came from.

use unicode_normalization::UnicodeNormalization;

use crate::currency::Shown;
use crate::numeral::Numeral;
use crate::{DecimalMark, Error, Fault};

pub(crate) const MAX_ROWS: usize = 1 << 20;
pub(crate) const MAX_CELLS: usize = 5_000_000;
pub(crate) const TOO_MANY_CELLS: Error = Error::TooLarge("5,000,000 cells");

const MISSING: [&str; 13] = [
    "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "missing",
    "\\n",
];

/// Words that head a column of people.
const HEADINGS: &str = "NAME NAMES NOM NOMBRE NAAM EMAIL EMAILS MAIL ADDRESS ID PERSON PEOPLE EMPLOYEE \
                        STAFF MEMBER PARTICIPANT INVITEE COMPANY FIRM WHO";

/// A table without its blank rows and empty fields.
#[derive(Default)]
pub(crate) struct Grid {
    pub(crate) rows: Vec<Row>,
    pub(crate) comma_separated: bool,
    /// The currency that each of a workbook's styles shows.
    pub(crate) currencies: Vec<Option<Shown>>,
}

pub(crate) struct Row {
    /// The line or row that a person sees, from 1.
    pub(crate) line: usize,
    /// The number of fields, empty ones included. A sheet has none: its cells cannot shift.
    pub(crate) width: Option<usize>,
    /// In the order of their columns.
    pub(crate) fields: Box<[Field]>,
    pub(crate) follows_blank: bool,
    pub(crate) is_hidden: bool,
}

pub(crate) struct Field {
    pub(crate) column: usize,
    pub(crate) text: Box<str>,
    pub(crate) kind: Kind,
    /// The index of a sheet cell's style.
    pub(crate) style: u32,
    /// Whether it has a formula that sums up its own column.
    pub(crate) sums_up: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// A sheet's number cell. Its text has a decimal point, whatever the locale.
    Number,
    Date,
    Boolean,
    Error,
}

impl Grid {
    /// A format shows its currency only beside a number.
    pub(crate) fn currency_of(&self, field: &Field) -> Option<&Shown> {
        self.currencies.get(field.style as usize)?.as_ref().filter(|_| field.kind == Kind::Number)
    }
}

impl Row {
    pub(crate) fn get(&self, column: usize) -> Option<&Field> {
        let index = self.fields.binary_search_by_key(&column, |field| field.column).ok()?;
        self.fields.get(index)
    }

    /// The text in a column, or none.
    pub(crate) fn text(&self, column: usize) -> &str {
        self.get(column).map_or("", |field| &field.text)
    }

    /// The number of columns up to its last field.
    pub(crate) fn extent(&self) -> usize {
        self.fields.last().map_or(0, |field| field.column + 1)
    }

    pub(crate) fn has_number(&self) -> bool {
        self.fields.iter().any(Field::is_numeric)
    }

    pub(crate) fn has_name(&self, folded: &str) -> bool {
        self.fields.iter().any(|field| fold(&field.text) == folded)
    }
}

impl Field {
    pub(crate) fn new(column: usize, text: &str, kind: Kind) -> Self {
        Self { column, text: text.into(), kind, style: 0, sums_up: false }
    }

    pub(crate) fn is_missing(&self) -> bool {
        MISSING.iter().any(|mark| self.text.eq_ignore_ascii_case(mark))
            || self.text.chars().all(|c| "-–—−.…*?".contains(c))
    }

    pub(crate) fn numeral(&self) -> Result<Numeral, Fault> {
        match self.kind {
            Kind::Text => Numeral::parse(&self.text),
            Kind::Number => Numeral::parse(&self.text).and_then(Numeral::with_point),
            Kind::Date => Err(Fault::Typed("formatted as a date or time")),
            Kind::Boolean => Err(Fault::Typed("a truth value")),
            Kind::Error => Err(Fault::Typed("a spreadsheet error")),
        }
    }

    /// Whether this is meant as a number, even one that will be refused.
    pub(crate) fn is_numeric(&self) -> bool {
        !matches!(self.numeral(), Err(Fault::NotANumber | Fault::Typed(_)))
    }

    /// Text that could be a name: not a value, nor what a program prints in place of one.
    pub(crate) fn is_label(&self) -> bool {
        let text = self.text.trim_start_matches(['+', '-']);
        let is_infinity =
            ["inf", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word));
        let is_error = text.starts_with('#') && text.ends_with(['!', '?']);
        self.kind == Kind::Text
            && !(self.is_numeric() || self.is_missing() || is_infinity || is_error)
    }

    /// Whether this is a number with a `k` or an `M`, which may as well be a name.
    pub(crate) fn is_short(&self) -> bool {
        self.numeral().is_ok_and(|numeral| numeral.is_short)
    }

    /// Roughly how large its number is.
    pub(crate) fn size(&self) -> Option<f64> {
        let numeral = self.numeral().ok()?;
        let mark = numeral.mark_if_whole().or(numeral.evidence()).unwrap_or(DecimalMark::Point);
        numeral.value(Some(mark)).ok()?.parse().ok().map(f64::abs)
    }

    /// Whether this is a number, a date or a time.
    pub(crate) fn is_figure(&self) -> bool {
        let starts_as_date = || {
            let mut parts = self.text.split(['-', '/', '.', ':', ' ', 'T']);
            (0..3).all(|_| parts.next().is_some_and(|part| part.parse::<u16>().is_ok()))
        };
        self.kind == Kind::Date || self.is_numeric() || starts_as_date()
    }

    /// Whether it has only words such as head a column of people: `Employee name`.
    pub(crate) fn is_heading(&self) -> bool {
        let words = words(&self.text);
        !words.is_empty() && words.iter().all(|word| is_heading_word(word))
    }

    /// A year that a pay report may be about. The round 2000 is likelier somebody's pay.
    pub(crate) fn is_recent_year(&self) -> bool {
        self.year().is_some_and(|year| (2010..2040).contains(&year))
    }

    pub(crate) fn year(&self) -> Option<u16> {
        year(&self.text)
    }
}

/// Strips white space and the invisible characters that exports and copying leave around a value.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c, '\0' | '\x1A' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{FEFF}')
    })
}

/// One spelling for text that looks the same: composed accents and single spaces.
pub(crate) fn tidy(text: &str) -> String {
    trim(text).split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect()
}

/// The form in which names are compared.
pub(crate) fn fold(name: &str) -> String {
    // Upper case, because "ß" and "SS" meet only there.
    tidy(name).nfkc().flat_map(char::to_uppercase).collect()
}

/// The words of a name, folded.
pub(crate) fn words(name: &str) -> Vec<String> {
    let folded = fold(name);
    folded.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).map(Into::into).collect()
}

pub(crate) fn is_heading_word(word: &str) -> bool {
    HEADINGS.split(' ').any(|known| known == word)
}

fn year(text: &str) -> Option<u16> {
    text.parse().ok().filter(|year| (1900..2100).contains(year))
}

/// True of a mistyped first value ("12x", "about 5"), but not of "Q1" or "pay 2024".
pub(crate) fn holds_a_quantity(name: &str) -> bool {
    name.split(|c: char| !c.is_alphanumeric() && c != '_')
        .any(|word| word.starts_with(char::is_numeric) && year(word).is_none())
}

/// The most frequent of some counts, the larger on a tie, and how often it occurs.
pub(crate) fn mode(counts: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts: Vec<_> = counts.collect();
    counts.sort_unstable();
    counts.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).max_by_key(|&(_, times)| times)
}
