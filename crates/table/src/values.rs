//! From a table's layout to its column of values.

use std::collections::{BTreeMap, BTreeSet};

use crate::entries::{self, Entry, refuse};
use crate::grid::{Grid, MAX_ROWS, Row, tidy};
use crate::layout::{self, Layout};
use crate::selection::{self, LeftOut};
use crate::subheader::Sample;
use crate::summaries::{self, Figure};
use crate::{
    Cell, Column, DecimalMark, Error, MAX_BYTES, Notice, Options, Quoted, Reason, Rows, currency,
    name_key,
};

pub(crate) fn read(mut grid: Grid, options: &Options) -> Result<Column, Error> {
    let skipped = selection::take_skipped(&mut grid.rows, &options.skip_rows)?;
    let layout = layout::find(&grid, options)?;
    layout::check_widths(&layout)?;

    let mut left_out = LeftOut::default();
    left_out.add(Reason::Skipped, &skipped);
    left_out.add(Reason::Note, layout.notes);
    let rows = selection::choose(&layout, options, &mut left_out)?;
    let (entries, missing) = entries::read(&rows, layout.column, options.skip_text, &mut left_out)?;
    entries::check_currency(&grid, &entries)?;
    let mark = match options.decimal_mark {
        Some(mark) => Some(mark),
        None => entries::mark(&grid, &layout, &entries)?,
    };
    check_no_summary(&layout, &skipped, &entries, mark, options)?;

    let (cells, used) = cells(&layout, entries, mark, &mut left_out)?;
    Ok(Column {
        name: layout.name(layout.column),
        cells,
        missing,
        notices: notices(&layout, &used, left_out, options),
    })
}

/// A total is of the whole table, so the rows that the user left out still help to find it.
fn check_no_summary(
    layout: &Layout<'_>,
    skipped: &[Row],
    entries: &[Entry<'_>],
    mark: Option<DecimalMark>,
    options: &Options,
) -> Result<(), Error> {
    let top = layout.header.map_or(0, |header| header.main.line);
    let mut rows: Vec<_> = layout.body.iter().chain(skipped).filter(|row| row.line > top).collect();
    rows.sort_by_key(|row| row.line);
    let figure = |row| {
        let numeral = Row::get(row, layout.column)?.numeral().ok()?;
        let mark = numeral.evidence().or(mark).unwrap_or(DecimalMark::Point);
        Figure::new(row, &numeral.value(Some(mark)).ok()?)
    };
    let figures = rows.into_iter().filter_map(figure).collect();
    let mut found = summaries::find(figures, layout.column, &options.keep_rows);
    let chosen: BTreeSet<_> = entries.iter().map(|entry| entry.row.line).collect();
    found.retain(|summary| chosen.contains(&summary.row));
    summaries::refuse(found, &options.skip_rows)
}

/// A cell for each person, and the rows that they are from.
fn cells<'a>(
    layout: &Layout<'_>,
    entries: Vec<Entry<'a>>,
    mark: Option<DecimalMark>,
    left_out: &mut LeftOut,
) -> Result<(Vec<Cell>, Vec<&'a Row>), Error> {
    let mut owners = Names::of(layout.owner);
    let mut groups = Names::of(layout.group);
    let mut cells = Vec::new();
    let mut used = Vec::new();
    let mut copied_bytes: usize = 0;
    for Entry { row, field, numeral } in entries {
        let count = layout.count.map_or(Ok(1), |column| count_in(row, column, mark))?;
        if count == 0 {
            left_out.add(Reason::Nobody, [row]);
            continue;
        }
        let cell = Cell {
            row: row.line,
            number: numeral.value(mark).map_err(|fault| refuse(row, field, fault))?,
            owner: owners.in_row(row, Error::NoOwner { row: row.line })?,
            group: groups.in_row(row, Error::NoGroup { row: row.line })?,
        };
        let name_bytes: usize = cell.owner.iter().chain(&cell.group).map(String::len).sum();
        copied_bytes = copied_bytes.saturating_add(name_bytes.saturating_mul(count - 1));
        if count > MAX_ROWS - cells.len() || copied_bytes > MAX_BYTES {
            return Err(Error::TooManyCounted { row: row.line });
        }
        cells.extend(std::iter::repeat_n(cell, count));
        used.push(row);
    }
    if cells.is_empty() {
        return Err(Error::AllLeftOut);
    }
    Ok((cells, used))
}

/// How many people a row stands for. `1.000` is not guessed at: it may be one full-time post.
fn count_in(row: &Row, column: usize, mark: Option<DecimalMark>) -> Result<usize, Error> {
    let bad = || Error::BadCount { row: row.line, text: Quoted::new(row.text(column)) };
    let field = row.get(column).ok_or_else(bad)?;
    let numeral = field.numeral().ok().filter(|it| it.currency.is_none()).ok_or_else(bad)?;
    let mark = numeral.evidence().or(mark);
    let number = numeral.value(mark).map_err(|fault| refuse(row, field, fault))?;
    if !number.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(bad());
    }
    Ok(number.parse().unwrap_or(usize::MAX))
}

fn notices(
    layout: &Layout<'_>,
    used: &[&Row],
    left_out: LeftOut,
    options: &Options,
) -> Vec<Notice> {
    let mut notices = Vec::new();
    if let Some(header) = layout.header.filter(|header| header.rows.len() > 1) {
        notices.push(Notice::Header(header.rows.iter().map(|row| row.line).collect()));
    }
    notices.extend(layout.count.map(|_| Notice::Counted(used.len())));
    notices.extend(left_out.notices());
    let hidden: Rows = used.iter().filter(|row| row.is_hidden).map(|row| row.line).collect();
    if options.hidden.is_none() && hidden.count() > 0 {
        notices.push(Notice::HiddenRead(hidden));
    }
    notices.extend(stray_years(layout, used));
    notices.extend(currency::mixed_columns(layout, used));
    notices
}

/// A year at either end of the table may be left over from its header or its notes.
fn stray_years(layout: &Layout<'_>, used: &[&Row]) -> Vec<Notice> {
    let [first, inner @ .., last] = used else { return Vec::new() };
    let sample = Sample::of(inner.iter().copied());
    let is_stray = |row: &&&Row| {
        row.get(layout.column)
            .is_some_and(|field| field.is_recent_year() && sample.is_unlike(field))
    };
    [first, last].into_iter().filter(is_stray).map(|row| Notice::Year(row.line)).collect()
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
