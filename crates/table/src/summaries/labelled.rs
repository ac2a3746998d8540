//! Summaries that a label gives away.
//!
//! `Total Wine` is a firm and `Average` a rating. So a label counts only if it can be nothing
//! else, or if the row's number or shape bears it out.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::wording::{Claim, Wording, subject};
use super::{Figure, Run, Sign};
use crate::Quoted;
use crate::grid::Field;

struct Label<'a> {
    field: &'a Field,
    claim: Claim,
    /// Whether it has only words of a summary, and perhaps a name that other rows have.
    is_plain: bool,
}

pub(super) fn mark(
    figures: &[Figure<'_>],
    column: usize,
    usual_labels: usize,
    signs: &mut [Option<Sign>],
) {
    let labels = labels(figures, column);
    let is_data = |index: usize| {
        signs[index].is_none()
            && labels.get(&index).is_none_or(|it| !it.is_plain || it.claim == Claim::MaybeName)
    };
    let mut agreeing = agree_with_earlier(figures, &labels, 0..figures.len(), is_data);
    agreeing.extend(agree_with_earlier(figures, &labels, (0..figures.len()).rev(), is_data));

    let categories = inner_categories(figures, &labels);
    let mut by_text = BTreeMap::<_, Vec<_>>::new();
    for (&index, label) in &labels {
        by_text.entry((label.field.column, &label.field.text)).or_default().push((index, label));
    }
    for rows in by_text.into_values() {
        let may_be_rating = |label: &Label<'_>| {
            label.claim == Claim::Mean && categories.contains(&label.field.column)
        };
        let is_borne_out = |&&(index, label): &&(usize, &Label<'_>)| {
            let is_sparse = figures[index].labels < usual_labels;
            let agrees = agreeing.contains(&index);
            match label.claim {
                Claim::MaybeName => agrees && (is_sparse || is_among_statistics(&labels, index)),
                _ if may_be_rating(label) => agrees && is_sparse,
                _ => agrees || label.is_plain && is_sparse,
            }
        };
        let is_certain = |(index, label): (usize, &Label<'_>)| {
            !may_be_rating(label) && needs_no_proof(label, &figures[index])
        };
        // A label that many rows share is a category, unless most of them bear it out.
        let is_summary = 2 * rows.iter().filter(is_borne_out).count() > rows.len()
            || matches!(rows[..], [only] if is_certain(only));
        for (index, label) in rows.into_iter().filter(|_| is_summary) {
            signs[index] = Some(Sign::Label(Quoted::new(&label.field.text)));
        }
    }
}

fn needs_no_proof(label: &Label<'_>, figure: &Figure<'_>) -> bool {
    let leads = figure.row.fields.first().is_some_and(|first| first.column == label.field.column);
    label.is_plain && (label.claim == Claim::Sum || leads && label.claim != Claim::MaybeName)
}

/// The columns of labels, other than the table's first, in which other texts recur as ratings do.
fn inner_categories(
    figures: &[Figure<'_>],
    labels: &BTreeMap<usize, Label<'_>>,
) -> BTreeSet<usize> {
    let first =
        figures.iter().filter_map(|figure| figure.row.fields.first()).map(|f| f.column).min();
    let mut columns: BTreeSet<_> = labels.values().map(|label| label.field.column).collect();
    columns.retain(|&column| {
        let plain = (0..figures.len()).filter(|index| !labels.contains_key(index)).take(100);
        let texts: Vec<_> = plain.map(|index| figures[index].row.text(column)).collect();
        Some(column) != first && 2 * texts.iter().collect::<HashSet<_>>().len() <= texts.len()
    });
    columns
}

/// Max may earn as much as the best paid before him, but does not stand beside another statistic.
fn is_among_statistics(labels: &BTreeMap<usize, Label<'_>>, index: usize) -> bool {
    let column = labels.get(&index).map(|label| label.field.column);
    let neighbours =
        [index.wrapping_sub(1), index + 1].into_iter().filter_map(|at| labels.get(&at));
    neighbours.filter(|label| label.is_plain).any(|label| Some(label.field.column) == column)
}

/// Each row's label, by its index: the first such text before its number, or else the next after it.
fn labels<'a>(figures: &[Figure<'a>], column: usize) -> BTreeMap<usize, Label<'a>> {
    let fields = |figure: &Figure<'a>| {
        let row = figure.row;
        let before = row.fields.partition_point(|field| field.column < column);
        row.fields.iter().filter(move |field| field.column != column).take(before.max(1))
    };
    let mut wordings = HashMap::new();
    for field in figures.iter().flat_map(fields).filter(|f| f.text.contains(char::is_alphabetic)) {
        wordings.entry(&field.text).or_insert_with(|| Wording::of(&field.text));
    }
    let mut names = HashSet::new();
    if wordings.values().flatten().any(|wording| !wording.is_plain) {
        let others = wordings.iter().filter(|(_, wording)| wording.is_none());
        names.extend(others.map(|(text, _)| subject(text)));
    }
    let label = |field: &'a Field| {
        let wording = wordings.get(&field.text)?.as_ref()?;
        let is_plain = wording.is_plain || names.contains(&wording.subject);
        Some(Label { field, claim: wording.claim, is_plain })
    };
    let of_row = |figure| fields(figure).filter_map(label).min_by_key(|label| !label.is_plain);
    (0..).zip(figures).filter_map(|(index, figure)| Some((index, of_row(figure)?))).collect()
}

/// The labelled rows whose number is what they claim, of the rows that come before them in `order`.
fn agree_with_earlier(
    figures: &[Figure<'_>],
    labels: &BTreeMap<usize, Label<'_>>,
    order: impl Iterator<Item = usize>,
    is_data: impl Fn(usize) -> bool,
) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    let mut all = Run::default();
    let mut block = Run::default();
    let mut is_closed = false;
    for index in order {
        let figure = &figures[index];
        let agrees = |label| [block, all].iter().any(|run| bears_out(run, label, figure));
        if labels.get(&index).is_some_and(agrees) {
            found.insert(index);
        }
        if !is_data(index) || found.contains(&index) {
            // The block stays, since an average and a count may follow its total.
            is_closed = true;
            continue;
        }
        if std::mem::take(&mut is_closed) {
            block = Run::default();
        }
        block.add(figure);
        all.add(figure);
    }
    found
}

fn bears_out(run: &Run, label: &Label<'_>, figure: &Figure<'_>) -> bool {
    let count = run.count as f64;
    match label.claim {
        Claim::Sum => run.adds_up_to(figure),
        Claim::Mean => run.averages(figure),
        Claim::Count => run.count > 0 && figure.value == count,
        Claim::MaybeName => {
            let held = match label.field.text.to_lowercase() {
                text if text.contains("min") => run.least,
                text if text.contains("max") => run.greatest,
                _ => Some(count),
            };
            run.count >= 2 && held == Some(figure.value)
        }
        Claim::Other => false,
    }
}
