//! Chooses the rows that the user asked for, and keeps account of the rest.

use std::collections::BTreeMap;

use crate::grid::Row;
use crate::layout::Layout;
use crate::{
    Condition, DecimalMark, Error, Hidden, Notice, Options, Quoted, Reason, Rows, name_key,
};

/// The rows that gave no value, by the reason.
#[derive(Default)]
pub(crate) struct LeftOut(BTreeMap<Reason, Vec<usize>>);

impl LeftOut {
    pub(crate) fn add<'a>(&mut self, reason: Reason, rows: impl IntoIterator<Item = &'a Row>) {
        for row in rows {
            self.0.entry(reason).or_default().push(row.line);
        }
    }

    pub(crate) fn notices(self) -> impl Iterator<Item = Notice> {
        self.0.into_iter().map(|(reason, rows)| Notice::LeftOut(rows.into_iter().collect(), reason))
    }
}

/// Takes out the rows of `--skip-rows`. That comes first, since they may hide the table's layout.
pub(crate) fn take_skipped(rows: &mut Vec<Row>, skip: &Rows) -> Result<Vec<Row>, Error> {
    let last = rows.last().ok_or(Error::Empty)?.line;
    if let Some(row) = skip.beyond(last) {
        return Err(Error::NoSuchRow { row, last });
    }
    Ok(rows.extract_if(.., |row| skip.contains(row.line)).collect())
}

/// The rows of the body that pass `--hidden` and `--where`.
pub(crate) fn choose<'a>(
    layout: &Layout<'a>,
    options: &Options,
    left_out: &mut LeftOut,
) -> Result<Vec<&'a Row>, Error> {
    let mut wanted = BTreeMap::<usize, Vec<String>>::new();
    for (&column, Condition { column: name, value }) in
        layout.tested.iter().zip(&options.conditions)
    {
        let key = match_key(value);
        // A misspelt value among several would otherwise lose its rows without a word.
        if !layout.body.iter().any(|row| match_key(row.text(column)) == key) {
            return Err(Error::NoMatch { column: Quoted::new(name), value: Quoted::new(value) });
        }
        wanted.entry(column).or_default().push(key);
    }
    let reason_against = |row: &Row| {
        if row.is_hidden && options.hidden == Some(Hidden::Skip) {
            return Some(Reason::Hidden);
        }
        let failed = wanted.iter().filter(|(at, keys)| !keys.contains(&match_key(row.text(**at))));
        let reason = |column| row.get(column).map_or(Reason::Blank, |_| Reason::Unmatched);
        failed.map(|(column, _)| reason(*column)).min()
    };
    let mut chosen = Vec::new();
    for row in layout.body {
        match reason_against(row) {
            Some(reason) => left_out.add(reason, [row]),
            None => chosen.push(row),
        }
    }
    if chosen.is_empty() && !layout.body.is_empty() {
        return Err(Error::AllLeftOut);
    }
    Ok(chosen)
}

/// As names are matched, except that `2024.0`, as pandas writes it, is `2024`.
fn match_key(text: &str) -> String {
    let is_padded = text.ends_with(".0") || text.ends_with(".00");
    let number = is_padded.then(|| crate::number(text, Some(DecimalMark::Point)).ok()).flatten();
    number.unwrap_or_else(|| name_key(text))
}
