//! A box plot for each row of the results, all on one axis: as much of each as the survey asked for.

use blindrank_protocol::{Range, Statistic};
use serde::Serialize;

use super::axis::{Axis, Share, Stretch, float};
use crate::results::{Results, Row};

/// How a statistic is drawn.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    /// One of the two sides of the box.
    Side,
    Median,
    /// The least or the greatest value.
    End,
    /// Any other percentile or rank.
    Tick,
    Mean,
}

impl Shape {
    /// `None` for a statistic that is no place among the values, such as a spread.
    fn of(statistic: &Statistic, has_box: bool) -> Option<Shape> {
        Some(match (statistic, statistic.to_string().as_str()) {
            (_, "p25" | "p75") if has_box => Shape::Side,
            (_, "median" | "p50") => Shape::Median,
            (_, "min" | "max" | "p0" | "p100") => Shape::End,
            (Statistic::Percentile(_) | Statistic::Rank(_), _) => Shape::Tick,
            (Statistic::Mean, _) => Shape::Mean,
            _ => return None,
        })
    }
}

/// A statistic that is drawn, and its place in a row's figures.
struct Column {
    index: usize,
    name: String,
    shape: Shape,
}

#[derive(Serialize)]
struct Mark {
    shape: Shape,
    at: Share,
    label: String,
}

/// One row's drawing.
#[derive(Serialize)]
struct Strip {
    row: Row,
    marks: Vec<Mark>,
    whiskers: Option<Stretch>,
    quartiles: Option<Stretch>,
}

/// An entry of the legend.
#[derive(Serialize)]
struct Key {
    shape: Shape,
    names: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct BoxPlot {
    axis: Axis,
    strips: Vec<Strip>,
    legend: Vec<Key>,
}

fn columns(statistics: &[Statistic]) -> Vec<Column> {
    let names: Vec<_> = statistics.iter().map(Statistic::to_string).collect();
    let has_box = ["p25", "p75"].iter().all(|side| names.iter().any(|name| name == side));
    let column = |(index, (statistic, name))| {
        Some(Column { index, name, shape: Shape::of(statistic, has_box)? })
    };
    statistics.iter().zip(names).enumerate().filter_map(column).collect()
}

/// From the lowest to the highest of the marks whose shape is `wanted`.
fn reach(marks: &[Mark], wanted: impl Fn(Shape) -> bool) -> Option<Stretch> {
    let places = || marks.iter().filter(|mark| wanted(mark.shape)).map(|mark| mark.at.0);
    Some(Stretch::new(Share(places().reduce(f64::min)?), Share(places().reduce(f64::max)?)))
}

fn strip(row: &Row, columns: &[Column], axis: &Axis) -> Strip {
    let mark = |column: &Column| {
        let figure = row.figures.get(column.index)?;
        let label = format!("{} {figure}", column.name);
        Some(Mark { shape: column.shape, at: axis.place(figure)?, label })
    };
    let marks: Vec<_> = columns.iter().filter_map(mark).collect();
    Strip {
        row: row.clone(),
        whiskers: reach(&marks, |shape| shape != Shape::Mean),
        quartiles: reach(&marks, |shape| shape == Shape::Side),
        marks,
    }
}

fn legend(columns: &[Column]) -> Vec<Key> {
    let key = |shape| {
        let drawn = columns.iter().filter(|column| column.shape == shape);
        Key { shape, names: drawn.map(|column| column.name.clone()).collect() }
    };
    let keys = [Shape::Side, Shape::Median, Shape::End, Shape::Tick, Shape::Mean].map(key);
    keys.into_iter().filter(|key| !key.names.is_empty()).collect()
}

impl BoxPlot {
    /// `None` if there is nothing to draw.
    pub(super) fn new(range: &Range, results: &Results) -> Option<BoxPlot> {
        let columns = columns(&results.statistics);
        let figures = results.rows().flat_map(|row| {
            columns.iter().filter_map(|column| float(row.figures.get(column.index)?))
        });
        let figures: Vec<_> = figures.collect();
        let least = figures.iter().copied().reduce(f64::min)?;
        let most = figures.iter().copied().reduce(f64::max)?;
        // A survey's range is often far wider than its values, and would squeeze the boxes together.
        let axis = Axis::around(least, most).unwrap_or_else(|| Axis::whole(range));
        let strips = results.rows().map(|row| strip(row, &columns, &axis)).collect();
        Some(BoxPlot { axis, strips, legend: legend(&columns) })
    }
}
