//! The numbers of the chosen rows, and the decimal mark and currency that they must share.

use std::collections::BTreeMap;

use crate::currency::usual_sign;
use crate::grid::{Field, Grid, Row};
use crate::layout::Layout;
use crate::numeral::{Numeral, is_band};
use crate::selection::LeftOut;
use crate::{DecimalMark, Error, Fault, Quoted, Reason};

/// A row's number, before its decimal mark is known.
pub(crate) struct Entry<'a> {
    pub(crate) row: &'a Row,
    pub(crate) field: &'a Field,
    pub(crate) numeral: Numeral,
}

pub(crate) fn refuse(row: &Row, field: &Field, fault: Fault) -> Error {
    Error::Cell { row: row.line, text: Quoted::new(&field.text), fault }
}

/// The numbers in a column, at least one, and how many of its cells are missing.
pub(crate) fn read<'a>(
    rows: &[&'a Row],
    column: usize,
    skip_text: bool,
    left_out: &mut LeftOut,
) -> Result<(Vec<Entry<'a>>, usize), Error> {
    let mut entries = Vec::new();
    let mut texts = Vec::new();
    for &row in rows {
        let Some(field) = row.get(column).filter(|field| !field.is_missing()) else { continue };
        match field.numeral() {
            Ok(numeral) => entries.push(Entry { row, field, numeral }),
            Err(fault) if fault.is_text() => texts.push((row, field, fault)),
            Err(fault) => return Err(refuse(row, field, fault)),
        }
    }
    if let Some(&(row, field, fault)) = texts.first().filter(|_| !skip_text || entries.is_empty()) {
        let fault =
            if fault == Fault::NotANumber && is_band(&field.text) { Fault::Band } else { fault };
        let text = Quoted::new(&field.text);
        return Err(match texts.len() {
            1 => refuse(row, field, fault),
            _ if entries.is_empty() => Error::AllText { row: row.line, text, fault },
            _ => Error::Texts { rows: texts.iter().map(|(row, ..)| row.line).collect(), text },
        });
    }
    let missing = rows.len() - entries.len() - texts.len();
    if entries.is_empty() {
        return Err(if missing == 0 { Error::Empty } else { Error::AllMissing { missing } });
    }
    left_out.add(Reason::Text, texts.iter().map(|(row, ..)| *row));
    Ok((entries, missing))
}

/// Refuses two currencies, whether they are written or shown by the cells' formats.
pub(crate) fn check_currency(grid: &Grid, entries: &[Entry<'_>]) -> Result<(), Error> {
    let mixed = |other_row| Fault::MixedCurrencies { other_row };
    let shown = |entry: &Entry<'_>| grid.currency_of(entry.field);
    let sign = |entry: &Entry<'_>| entry.numeral.currency.or_else(|| Some(&*shown(entry)?.sign));
    agreed(entries, |entry| entry.numeral.currency, mixed)?;
    agreed(entries, |entry| sign(entry).map(usual_sign), mixed)?;
    agreed(entries, |entry| shown(entry)?.locale, mixed)?;
    Ok(())
}

/// The decimal mark that the column shows, or else the rest of the file.
pub(crate) fn mark(
    grid: &Grid,
    layout: &Layout<'_>,
    entries: &[Entry<'_>],
) -> Result<Option<DecimalMark>, Error> {
    let mixed = |other_row| Fault::MixedMarks { other_row };
    let shown = agreed(entries, |entry| entry.numeral.evidence(), mixed)?;
    Ok(shown.or_else(|| mark_of_the_file(grid, layout, entries)))
}

/// The property that all cells which have one share.
fn agreed<T: PartialEq>(
    entries: &[Entry<'_>],
    property: impl Fn(&Entry<'_>) -> Option<T>,
    conflict: impl Fn(usize) -> Fault,
) -> Result<Option<T>, Error> {
    let mut found = entries.iter().filter_map(|entry| Some((entry, property(entry)?)));
    let Some((first, value)) = found.next() else {
        return Ok(None);
    };
    match found.find(|(_, other)| *other != value) {
        Some((entry, _)) => Err(refuse(entry.row, entry.field, conflict(first.row.line))),
        None => Ok(Some(value)),
    }
}

/// The mark for a column that proves none itself, from the other columns or else the separator.
fn mark_of_the_file(
    grid: &Grid,
    layout: &Layout<'_>,
    entries: &[Entry<'_>],
) -> Option<DecimalMark> {
    let ambiguous = || entries.iter().filter(|entry| entry.numeral.is_ambiguous());
    ambiguous().next()?;

    // Per column, whether it shows a decimal point and a decimal comma; `None` once it shows text.
    let mut columns = BTreeMap::new();
    for field in layout.body.iter().flat_map(|row| &row.fields).filter(|f| !f.is_missing()) {
        let seen = columns.entry(field.column).or_insert(Some((false, false)));
        *seen = seen.and_then(|(point, comma)| {
            let mark = field.numeral().ok()?.evidence();
            Some((
                point || mark == Some(DecimalMark::Point),
                comma || mark == Some(DecimalMark::Comma),
            ))
        });
    }
    let seen = || columns.values().flatten();
    match (seen().any(|marks| marks.0), seen().any(|marks| marks.1)) {
        (true, false) => Some(DecimalMark::Point),
        (false, true) => Some(DecimalMark::Comma),
        (true, true) => None,
        (false, false) => {
            // Commas between fields mean a decimal point, except from online spreadsheets, which
            // keep their locale: so money and round figures like 46.500 are still in doubt.
            let looks_grouped = |entry: &Entry<'_>| {
                let text = &entry.field.text;
                text.contains('.') && (text.ends_with('0') || entry.numeral.currency.is_some())
            };
            (grid.comma_separated && !ambiguous().all(looks_grouped)).then_some(DecimalMark::Point)
        }
    }
}
