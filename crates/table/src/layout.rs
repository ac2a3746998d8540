//! Works out which rows and columns of a file hold what.

use std::collections::BTreeMap;

use crate::columns::Columns;
use crate::grid::{Field, Grid, Row, fold, mode};
use crate::header::{self, Header};
use crate::{Error, Options, notes};

/// Where the numbers are.
pub(crate) struct Layout<'a> {
    pub(crate) header: Option<Header<'a>>,
    pub(crate) body: &'a [Row],
    pub(crate) notes: &'a [Row],
    pub(crate) column: usize,
    pub(crate) owner: Option<usize>,
    pub(crate) group: Option<usize>,
    pub(crate) count: Option<usize>,
    /// The column of each `--where`.
    pub(crate) tested: Vec<usize>,
    names: BTreeMap<usize, String>,
}

impl Layout<'_> {
    pub(crate) fn name(&self, column: usize) -> Option<String> {
        self.names.get(&column).cloned()
    }
}

pub(crate) fn find<'a>(grid: &'a Grid, options: &Options) -> Result<Layout<'a>, Error> {
    if grid.rows.is_empty() {
        return Err(Error::Empty);
    }
    let (header, body) = header::split(&grid.rows, options);
    let columns = Columns::new(header, body);
    let named = options.column.as_deref().map(|name| columns.find_values(name)).transpose()?;
    let find = |name: &Option<String>| name.as_deref().map(|name| columns.find(name)).transpose();
    let owner = find(&options.owner_column)?;
    let group = find(&options.group_column)?;
    let count = find(&options.count_column)?;
    let tested = options.conditions.iter().map(|condition| columns.find(&condition.column));
    let tested: Vec<_> = tested.collect::<Result<_, _>>()?;

    let taken = [owner, group, count].into_iter().flatten().chain(tested.iter().copied()).collect();
    let column = named.map_or_else(|| columns.only_numeric(&taken), Ok)?;
    let clashes =
        [(owner, Error::OwnerIsValue), (group, Error::GroupIsValue), (count, Error::CountIsValue)];
    if let Some((_, error)) = clashes.into_iter().find(|(other, _)| *other == Some(column)) {
        return Err(error);
    }
    let (body, notes) = notes::split(body, column);
    let names = header.map(|header| header.names()).unwrap_or_default();
    Ok(Layout { header, body, notes, column, owner, group, count, tested, names })
}

/// How likely it is that the user means this sheet; 0 if it cannot be.
pub(crate) fn merit(grid: &Grid, options: &Options) -> usize {
    let lacks_column = || {
        matches!(
            find(grid, options),
            Err(Error::UnknownColumn { .. } | Error::NoNumbersThere { .. } | Error::NoHeader)
        )
    };
    if !grid.rows.iter().any(Row::has_number) || options.column.is_some() && lacks_column() {
        return 0;
    }
    // A whole name is better than the start of one, and a plain number better than a `401k`.
    let name = options.column.as_deref().map(fold);
    let has_name = name.is_some_and(|name| grid.rows.iter().any(|row| row.has_name(&name)));
    let is_plain = |field: &Field| field.is_numeric() && !field.is_short();
    let has_plain = grid.rows.iter().flat_map(|row| &row.fields).any(is_plain);
    1 + usize::from(has_name) + 2 * usize::from(has_plain)
}

/// A row with a field too many or too few may have put another column's value in ours.
pub(crate) fn check_widths(layout: &Layout<'_>) -> Result<(), Error> {
    // A row that ends before the column, such as a footnote, is only a missing value.
    let rows = || layout.body.iter().filter(|row| row.width > Some(layout.column));
    let Some((usual, times)) = mode(rows().filter_map(|row| row.width)) else {
        return Ok(());
    };
    let expected = match layout.header.map(|header| header.main) {
        // Some programs end every row with a separator, but not the header, or the reverse.
        Some(header)
            if times == rows().count()
                && usual >= header.extent()
                && rows().all(|row| row.extent() <= header.extent()) =>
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
