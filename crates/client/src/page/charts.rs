//! The two drawings, as inline SVG. Floats place the marks; every number shown is the exact text.

use std::collections::BTreeMap;
use std::fmt::Write;

use blindrank_protocol::Range;

use super::text;
use crate::api::Threshold;

/// The height of one level of the search.
const ROW: usize = 18;

/// Maps the survey's range onto part of the drawing's width.
struct Axis {
    low: f64,
    span: f64,
    left: f64,
    width: f64,
}

impl Axis {
    fn new(range: &Range, left: f64, width: f64) -> Axis {
        let [low, high] =
            [range.low(), range.high()].map(|end| end.to_string().parse::<f64>().unwrap_or(0.0));
        Axis { low, span: high - low, left, width }
    }

    fn x(&self, value: &str) -> Option<f64> {
        let share = (value.parse::<f64>().ok()? - self.low) / self.span;
        share.is_finite().then(|| self.left + self.width * share.clamp(0.0, 1.0))
    }

    fn draw(&self, range: &Range, y: usize) -> String {
        let (left, right, below) = (self.left, self.left + self.width, y + 16);
        format!(
            r#"<line class="axis" x1="{left}" x2="{right}" y1="{y}" y2="{y}"/><text x="{left}" y="{below}">{}</text><text x="{right}" y="{below}" text-anchor="end">{}</text>"#,
            range.low(),
            range.high()
        )
    }
}

fn svg(label: &str, height: usize, body: &str) -> String {
    format!(
        r#"<div class="scroll"><svg role="img" aria-label="{label}" viewBox="0 0 900 {height}">{body}</svg></div>"#
    )
}

/// A box from p25 to p75, whiskers to the minimum and maximum, and a mark for each rank statistic:
/// as much of that as the survey asked for. Empty if it asked for none.
pub(super) fn box_plot(range: &Range, values: &[(String, String)]) -> String {
    let axis = Axis::new(range, 30.0, 840.0);
    let is_a_value =
        |name: &str| name.starts_with(['p', 'r']) || matches!(name, "median" | "min" | "max");
    let marks = values
        .iter()
        .filter(|(name, _)| is_a_value(name))
        .filter_map(|(name, value)| Some((axis.x(value)?, name.as_str())));
    let mut marks: Vec<_> = marks.collect();
    marks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some((first, last)) = marks.first().zip(marks.last()) else { return String::new() };
    let mut body = format!(r#"<line x1="{:.1}" x2="{:.1}" y1="50" y2="50"/>"#, first.0, last.0);
    let at = |wanted| marks.iter().find(|(_, name)| *name == wanted).map(|(x, _)| *x);
    if let Some((left, right)) = at("p25").zip(at("p75")) {
        let _ = write!(
            body,
            r#"<rect class="box" x="{left:.1}" y="30" width="{:.1}" height="40"/>"#,
            (right - left).max(1.0)
        );
    }
    let mut labelled = f64::MIN;
    for (x, name) in &marks {
        let reach = if matches!(*name, "median" | "p25" | "p75") { 20 } else { 10 };
        let _ = write!(
            body,
            r#"<line x1="{x:.1}" x2="{x:.1}" y1="{}" y2="{}"/>"#,
            50 - reach,
            50 + reach
        );
        if x - labelled > 40.0 {
            let _ = write!(
                body,
                r#"<text x="{x:.1}" y="22" text-anchor="middle">{}</text>"#,
                text(name)
            );
            labelled = *x;
        }
    }
    svg("Box plot of the result", 110, &(body + &axis.draw(range, 86)))
}

/// One row for each level, with a bar for each node opened there: the values still in question, and
/// the threshold that divided them.
pub(super) fn search(range: &Range, thresholds: &[Threshold]) -> String {
    let axis = Axis::new(range, 30.0, 620.0);
    let (mut body, mut levels) = (String::new(), BTreeMap::<u8, Vec<String>>::new());
    for node in thresholds {
        let [low, high, x] = [&node.low, &node.high, &node.threshold]
            .map(|value| axis.x(value).unwrap_or(axis.left));
        let (y, count) = (
            ROW * usize::from(node.level),
            format!("{} at or below {}", node.at_or_below, text(&node.threshold)),
        );
        let _ = write!(
            body,
            r#"<g><title>{count}</title><rect x="{low:.1}" y="{y}" width="{:.1}" height="14"/><line x1="{x:.1}" x2="{x:.1}" y1="{y}" y2="{}"/></g>"#,
            (high - low).max(0.0),
            y + 14,
        );
        levels.entry(node.level).or_default().push(count);
    }
    for (level, counts) in &levels {
        let label = if let [count] = &counts[..] {
            count.clone()
        } else {
            format!("{} counts", counts.len())
        };
        let _ =
            write!(body, r#"<text x="670" y="{}">{label}</text>"#, ROW * usize::from(*level) + 11);
    }
    let bottom = ROW * levels.keys().last().map_or(0, |level| usize::from(*level) + 1) + 4;
    svg("The search closing in", bottom + 24, &(body + &axis.draw(range, bottom)))
}
