//! Totals that only their number gives away.
//!
//! Among round salaries, one is often the sum of the two above it. So a sum counts only in a row
//! that is set apart from the others, or where chance cannot explain it.

use std::collections::BTreeMap;

use super::{Figure, Run, Sign};

/// With fewer values under the totals, a match may be chance.
const FEWEST_SUMMED: usize = 5;

pub(super) fn mark(
    figures: &[Figure<'_>],
    column: usize,
    usual_labels: usize,
    signs: &mut [Option<Sign>],
) {
    let downwards: Vec<_> = (0..figures.len()).collect();
    let upwards: Vec<_> = (0..figures.len()).rev().collect();
    for order in [downwards, upwards] {
        let apart = set_apart(figures, &order, usual_labels, signs);
        apart.into_iter().for_each(|(index, sign)| signs[index] = Some(sign));

        let data: Vec<_> = order.into_iter().filter(|&index| signs[index].is_none()).collect();
        let beyond_chance = of_all(figures, &data).or_else(|| of_each_block(figures, &data));
        let is_person = |index: &usize| is_filled_in_like_a_person(figures, *index, column);
        for index in beyond_chance.filter(|found| !found.iter().any(is_person)).unwrap_or_default()
        {
            signs[index] = Some(Sign::Sum);
        }
    }
}

/// The summaries in rows that lack a label, or that stand between blank rows.
fn set_apart(
    figures: &[Figure<'_>],
    order: &[usize],
    usual_labels: usize,
    signs: &[Option<Sign>],
) -> Vec<(usize, Sign)> {
    /// The rows of one unusual shape.
    #[derive(Default)]
    struct Shape {
        rows: usize,
        found: Vec<(usize, Sign)>,
        has_several_terms: bool,
    }
    let mut shapes = BTreeMap::<_, Shape>::new();
    let mut all = Run::default();
    let mut block = Run::default();
    let mut closed = Run::default();
    let mut team = Run::default();
    let mut team_name = "";
    for &index in order {
        let figure = &figures[index];
        let is_alone = figure.row.follows_blank
            && figures.get(index + 1).is_none_or(|next| next.row.follows_blank);
        let is_below_summary = block.count == 0;
        let mut is_summary = signs[index].is_some();
        if !is_summary && (figure.labels < usual_labels || is_alone && usual_labels == 0) {
            let shape = shapes.entry(figure.labels).or_default();
            shape.rows += 1;
            if let Some(run) = [all, block, team].iter().find(|run| run.adds_up_to(figure)) {
                shape.found.push((index, Sign::Sum));
                shape.has_several_terms |= run.nonzero >= 2;
                is_summary = true;
            } else if is_below_summary && [all, closed].iter().any(|run| run.averages(figure)) {
                shape.found.push((index, Sign::Mean));
                is_summary = true;
            }
        }
        if is_summary {
            if !is_below_summary {
                closed = std::mem::take(&mut block);
            }
            team = Run::default();
            continue;
        }
        let name = figure.row.fields.first().map_or("", |field| &field.text);
        if !figure.row.text(0).is_empty() && std::mem::replace(&mut team_name, name) != name {
            team = Run::default();
        }
        [&mut all, &mut block, &mut team].into_iter().for_each(|run| run.add(figure));
    }
    // Where labels are often missing, a few of those rows match by chance.
    let is_of_totals =
        |shape: &Shape| shape.has_several_terms && 2 * shape.found.len() > shape.rows;
    shapes.into_values().filter(is_of_totals).flat_map(|shape| shape.found).collect()
}

/// Small whole numbers, such as scores, add up to one another all the time.
fn is_large(figure: &Figure<'_>) -> bool {
    figure.value.abs() >= 100.0 * figure.unit
}

/// The last row, if it is the sum of all the others.
fn of_all(figures: &[Figure<'_>], order: &[usize]) -> Option<Vec<usize>> {
    let (&last, rest) = order.split_last()?;
    let mut all = Run::default();
    rest.iter().for_each(|&index| all.add(&figures[index]));
    let total = &figures[last];
    (all.nonzero >= FEWEST_SUMMED && is_large(total) && all.adds_up_to(total)).then(|| vec![last])
}

/// The ends of the blocks, if the whole table is made of blocks that each end in their sum.
fn of_each_block(figures: &[Figure<'_>], order: &[usize]) -> Option<Vec<usize>> {
    let mut sums = Vec::new();
    let mut all = Run::default();
    let mut block = Run::default();
    let mut longest = 0;
    for &index in order {
        let figure = &figures[index];
        let run = if block.count == 0 { all } else { block };
        if run.nonzero >= 2 && is_large(figure) && run.adds_up_to(figure) {
            sums.push(index);
            longest = longest.max(std::mem::take(&mut block).nonzero);
        } else {
            block.add(figure);
            all.add(figure);
        }
    }
    (block.count == 0 && longest >= 3 && all.nonzero >= FEWEST_SUMMED).then_some(sums)
}

/// Whether a row has several labels, or one numbered like its neighbour's, and no fewer than that.
fn is_filled_in_like_a_person(figures: &[Figure<'_>], index: usize, column: usize) -> bool {
    let figure = &figures[index];
    let Some(neighbour) = figures.get(index.checked_sub(1).unwrap_or(1)) else { return false };
    let pattern = |figure: &Figure<'_>| {
        let label = figure.row.fields.iter().find(|field| field.column != column)?;
        label.text.contains(char::is_numeric).then(|| label.text.replace(char::is_numeric, ""))
    };
    figure.labels >= neighbour.labels
        && (figure.labels >= 2
            || pattern(figure).is_some_and(|own| pattern(neighbour) == Some(own)))
}
