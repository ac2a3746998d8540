//! Finds the header among the titles.

use std::collections::BTreeMap;

use crate::columns::from_letters;
use crate::grid::{Field, Row, fold, mode, tidy};
use crate::subheader::{continues, is_import_row, names_with_numbers};
use crate::{Options, Quoted};

const MOST_ROWS: usize = 4;

/// The rows that name the columns.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) rows: &'a [Row],
    /// The one that was found first, and that the others adjoin.
    pub(crate) main: &'a Row,
}

impl Header<'_> {
    /// Each column's whole name, from the top row down: `Site B Women`.
    pub(crate) fn names(&self) -> BTreeMap<usize, String> {
        let mut parts = BTreeMap::<usize, Vec<String>>::new();
        for (column, part) in (0..self.rows.len()).flat_map(|index| self.level(index)) {
            let parts = parts.entry(column).or_default();
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        parts.into_iter().map(|(column, parts)| (column, parts.join(" "))).collect()
    }

    pub(crate) fn known(&self) -> Vec<Quoted> {
        self.names().values().map(|name| Quoted::new(name)).collect()
    }

    /// The ways to name the columns: by the main row, by each other row, and by all of them.
    pub(crate) fn levels(&self) -> Vec<BTreeMap<usize, String>> {
        let mut order: Vec<_> = (0..self.rows.len()).collect();
        order.sort_by_key(|&index| self.rows[index].line != self.main.line);
        let whole = (self.rows.len() > 1).then(|| self.names());
        order.into_iter().map(|index| self.level(index)).chain(whole).collect()
    }

    /// One row's names. A merged cell has its text in its first column, and names the others too.
    fn level(&self, index: usize) -> BTreeMap<usize, String> {
        /// It bounds the copies that a long name over many columns would take.
        const LONGEST_SPREAD: usize = 200;
        let row = &self.rows[index];
        if is_import_row(row) {
            return BTreeMap::new();
        }
        let mut names: BTreeMap<_, _> =
            row.fields.iter().map(|f| (f.column, tidy(&f.text))).collect();
        let Some(lower) = self.rows.get(index + 1) else { return names };
        for column in lower.fields.iter().map(|field| field.column).filter(|&column| column > 0) {
            let spread = names.get(&(column - 1)).filter(|_| lower.get(column - 1).is_some());
            if let Some(name) = spread.map(|name| name.chars().take(LONGEST_SPREAD).collect()) {
                names.entry(column).or_insert(name);
            }
        }
        names
    }
}

/// The header, if there is one, and the rows under it.
pub(crate) fn split<'a>(rows: &'a [Row], options: &Options) -> (Option<Header<'a>>, &'a [Row]) {
    let data = first_data_row(rows);
    let guess = guess_header(&rows[..data], rows.get(data));
    let heads_data = |row: &Row| {
        guess.is_none_or(|index| is_title(&rows[index]) && rows[index].fields[0].column == 0)
            && names_with_numbers(row, &rows[data + 1..])
    };
    let likely = if rows.get(data).is_some_and(heads_data) { Some(data) } else { guess };
    let likely = likely.map(|index| around(rows, index));

    let named = [&options.column, &options.owner_column, &options.group_column];
    let has_name = |name: &&str| {
        likely.is_some_and(|(header, _)| header.rows.iter().any(|row| row.has_name(&fold(name))))
    };
    let elsewhere = named.into_iter().find_map(Option::as_deref).filter(|name| !has_name(name));
    let found =
        elsewhere.and_then(|name| named_header(rows, data, guess, name, options.column.is_some()));
    match found.map(|index| around(rows, index)).or(likely) {
        Some((header, body)) => (Some(header), body),
        None => (None, &rows[rows.iter().position(|row| !is_title(row)).unwrap_or(0)..]),
    }
}

/// The header that has the row at `main`, and the rows under it.
fn around(rows: &[Row], main: usize) -> (Header<'_>, &[Row]) {
    let mut end = main + 1;
    while end < rows.len().min(main + MOST_ROWS)
        && continues(&rows[main], &rows[end], &rows[end + 1..])
    {
        end += 1;
    }
    let adjoins = |upper: &Row, row: &Row| {
        !row.follows_blank
            && upper.width == row.width
            && upper.extent() > 1
            && upper.fields.iter().all(|field| field.is_label() || field.year().is_some())
    };
    let mut start = main;
    while start > end.saturating_sub(MOST_ROWS)
        && adjoins(&rows[start - 1], &rows[start])
        && continues(&rows[start - 1], &rows[start], &rows[start + 1..])
    {
        start -= 1;
    }
    (Header { rows: &rows[start..end], main: &rows[main] }, &rows[end..])
}

fn is_title(row: &Row) -> bool {
    matches!(&row.fields[..], [field] if field.is_label())
}

/// The first row with a number and the shape of most such rows, which "Exported,2024" lacks.
fn first_data_row(rows: &[Row]) -> usize {
    let numeric = || rows.iter().enumerate().filter(|(_, row)| row.has_number());
    let sample = || numeric().take(1000).map(|(_, row)| row);
    let filled = mode(sample().map(|row| row.fields.len())).map_or(0, |(filled, _)| filled);
    let width = mode(sample().filter_map(|row| row.width)).map(|(width, _)| width);
    numeric()
        .find(|(_, row)| 2 * row.fields.len() > filled && row.width >= width)
        .map_or(rows.len(), |(index, _)| index)
}

/// The first of the rows above the data that have the most labels. A later one may be faulty
/// data, which must be reported and not skipped.
fn guess_header(above: &[Row], data: Option<&Row>) -> Option<usize> {
    let is_split = data.is_some_and(|row| row.width > Some(1));
    let labels = |row: &Row| {
        let can_head = !(row.has_number() || is_split && row.width == Some(1));
        row.fields.iter().filter(|field| can_head && field.is_label()).count()
    };
    let most = above.iter().map(labels).max().filter(|&most| most > 0)?;
    let mut candidates = above.iter().enumerate().filter(|(_, row)| labels(row) == most);
    let mut header = candidates.next()?;
    // Above a single column, a title is as wide as the name. It shows by its words or by a gap.
    for next in candidates.filter(|(_, row)| data.is_some() && row.fields.len() == 1 && !is_split) {
        let row = header.1;
        if row.fields[0].text.contains(' ') || next.1.line > above[next.0 - 1].line + 1 {
            header = next;
        }
    }
    Some(header.0)
}

/// The row in which `name` heads a column, and is not a title or a value that happens to match.
fn named_header(
    rows: &[Row],
    data: usize,
    guess: Option<usize>,
    name: &str,
    heads_numbers: bool,
) -> Option<usize> {
    let name = fold(name);
    if let Some(index) = guess.filter(|&index| rows[index].has_name(&name)) {
        return Some(index);
    }
    if crate::number(&name, Some(crate::DecimalMark::Point)).is_ok() {
        // Years head columns, but "2" is more likely meant as a position and matched by chance.
        let row = rows.get(data)?;
        let is_position = name.parse().is_ok_and(|n: usize| n <= row.fields.len());
        let is_first = guess.is_none_or(|index| rows[index].fields.len() < row.fields.len());
        return (is_first && !is_position && row.has_name(&name)).then_some(data);
    }
    let mut matches = rows.iter().enumerate().filter(|(_, row)| row.has_name(&name));
    let first = matches.next()?;
    let (index, row) = match matches.next() {
        Some(second) if is_title(first.1) && second.0 <= data => second,
        _ => first,
    };
    // A title that spans the table says nothing of its first column.
    if is_title(row) && guess.is_some_and(|g| g > index && rows[g].fields.len() > 1) {
        return None;
    }
    let column = row.fields.iter().find(|field| fold(&field.text) == name)?.column;
    // In the data, a lone `B` is a grade or a team, and the user means the second column.
    let is_letter = from_letters(&name).is_some_and(|column| column < row.extent());
    if is_letter && (index > data || index == data && !heads_numbers) {
        return None;
    }
    let has_numbers = || rows[index..].iter().filter_map(|r| r.get(column)).any(Field::is_numeric);
    (index <= data && guess.is_none() || !heads_numbers || has_numbers()).then_some(index)
}
