//! Reads the cells of the chosen column under one decimal mark.

use std::collections::BTreeMap;

use crate::grid::{Field, Grid, Row, fold, mode, tidy};
use crate::layout::Layout;
use crate::numeral::Numeral;
use crate::{Cell, Column, DecimalMark, Error, Fault, Quoted, name_key};

const TOTALS: [&str; 8] =
    ["TOTAL", "TOTALS", "GRAND TOTAL", "SUM", "SUMME", "GESAMT", "TOTALE", "TOTAAL"];

struct Entry<'a> {
    row: &'a Row,
    field: &'a Field,
    numeral: Numeral,
}

pub(crate) fn read(
    grid: &Grid,
    layout: &Layout<'_>,
    given: Option<DecimalMark>,
) -> Result<Column, Error> {
    check_widths(layout)?;
    let mut entries = Vec::new();
    for row in layout.body {
        if let Some(field) = row.get(layout.column).filter(|field| !field.is_missing()) {
            let numeral = field.numeral().map_err(|fault| refuse(row, field, fault))?;
            entries.push(Entry { row, field, numeral });
        }
    }
    let missing = layout.body.len() - entries.len();
    if entries.is_empty() {
        return Err(if missing == 0 { Error::Empty } else { Error::AllMissing { missing } });
    }
    check_no_total(&entries)?;
    agreed(&entries, |n| n.currency, |other_row| Fault::MixedCurrencies { other_row })?;
    let mark = match given {
        Some(mark) => Some(mark),
        None => agreed(&entries, Numeral::evidence, |other_row| Fault::MixedMarks { other_row })?
            .or_else(|| mark_of_the_file(grid, layout, &entries)),
    };

    let mut owners = Names::of(layout.owner);
    let mut groups = Names::of(layout.group);
    let cell = |Entry { row, field, numeral }| {
        Ok(Cell {
            row: row.line,
            number: numeral.value(mark).map_err(|fault| refuse(row, field, fault))?,
            owner: owners.in_row(row, Error::NoOwner { row: row.line })?,
            group: groups.in_row(row, Error::NoGroup { row: row.line })?,
        })
    };
    Ok(Column {
        name: layout.header.and_then(|row| row.get(layout.column)).map(|name| tidy(&name.text)),
        cells: entries.into_iter().map(cell).collect::<Result<_, Error>>()?,
        missing,
    })
}

/// The names in a column. "Acme Inc." and "ACME Inc" are one, which keeps its first spelling.
struct Names {
    column: Option<usize>,
    spellings: BTreeMap<String, String>,
}

impl Names {
    fn of(column: Option<usize>) -> Self {
        Self { column, spellings: BTreeMap::new() }
    }

    fn in_row(&mut self, row: &Row, if_empty: Error) -> Result<Option<String>, Error> {
        let Some(column) = self.column else { return Ok(None) };
        let name = &row.get(column).ok_or(if_empty)?.text;
        Ok(Some(self.spellings.entry(name_key(name)).or_insert_with(|| tidy(name)).clone()))
    }
}

fn refuse(row: &Row, field: &Field, fault: Fault) -> Error {
    Error::Cell { row: row.line, text: Quoted::new(&field.text), fault }
}

/// A row with a field too many or too few may have put another column's value in ours.
fn check_widths(layout: &Layout<'_>) -> Result<(), Error> {
    // A row that ends before the column, such as a footnote, is only a missing value.
    let rows = || layout.body.iter().filter(|row| row.width > Some(layout.column));
    let Some((usual, times)) = mode(rows().filter_map(|row| row.width)) else {
        return Ok(());
    };
    let filled = |row: &Row| row.fields.last().map_or(0, |field| field.column + 1);
    let expected = match layout.header {
        // Some programs end every row with a separator, but not the header, or the reverse.
        Some(header)
            if times == rows().count()
                && usual >= filled(header)
                && rows().all(|row| filled(row) <= filled(header)) =>
        {
            usual
        }
        header => header.and_then(|row| row.width).unwrap_or(usual),
    };
    match rows().find(|row| row.width != Some(expected)) {
        Some(row) => Err(Error::Ragged { row: row.line, found: row.width.unwrap_or(0), expected }),
        None => Ok(()),
    }
}

/// A label that occurs once, at the foot of the table, is not a category.
fn check_no_total(entries: &[Entry<'_>]) -> Result<(), Error> {
    for Entry { row, .. } in entries.iter().skip(1).rev().take(3) {
        let label = &row.fields[0];
        let is_same = |entry: &&Entry<'_>| entry.row.fields[0].text == label.text;
        if TOTALS.contains(&fold(&label.text).trim_end_matches(':'))
            && entries.iter().filter(is_same).count() == 1
        {
            return Err(Error::Total { row: row.line, label: Quoted::new(&label.text) });
        }
    }
    Ok(())
}

/// The property that all cells which have one share.
fn agreed<T: PartialEq>(
    entries: &[Entry<'_>],
    property: impl Fn(&Numeral) -> Option<T>,
    conflict: impl Fn(usize) -> Fault,
) -> Result<Option<T>, Error> {
    let mut found = entries.iter().filter_map(|entry| Some((entry, property(&entry.numeral)?)));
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
