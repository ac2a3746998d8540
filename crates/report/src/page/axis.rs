//! An axis of values across a drawing. Floats only place the marks; every figure shown is the exact text.

use blindrank_protocol::{Decimal, Range};
use serde::{Serialize, Serializer};

/// With the ends rounded outwards, this makes at most six steps.
const STEPS: f64 = 5.0;
/// How many characters of labels fit across a phone, with a space after each.
const ROOM: usize = 46;
/// A float tells labels of this many digits apart.
const MOST_DIGITS: usize = 14;

/// A share of a drawing's width. In percent, so that the drawing fits any screen while its text keeps its size.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct Share(pub(super) f64);

impl Serialize for Share {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:.2}%", 100.0 * self.0))
    }
}

/// A stretch of a drawing's width.
#[derive(Debug, Serialize)]
pub(super) struct Stretch {
    from: Share,
    to: Share,
    width: Share,
}

impl Stretch {
    pub(super) fn new(from: Share, to: Share) -> Stretch {
        Stretch { from, to, width: Share((to.0 - from.0).max(0.0)) }
    }
}

#[derive(Debug, Serialize)]
struct Tick {
    at: Share,
    label: String,
}

#[derive(Debug, Serialize)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    ticks: Vec<Tick>,
}

/// `None` for whatever is not a decimal that a float can hold.
pub(super) fn float(figure: &str) -> Option<f64> {
    figure.parse::<Decimal>().ok()?;
    figure.parse().ok().filter(|float: &f64| float.is_finite())
}

impl Axis {
    /// The survey's whole range, with a label at each end.
    pub(super) fn whole(range: &Range) -> Axis {
        let low = range.low().to_string();
        let high = range.high().to_string();
        Axis {
            low: float(&low).unwrap_or(0.0),
            high: float(&high).unwrap_or(0.0),
            ticks: vec![Tick { at: Share(0.0), label: low }, Tick { at: Share(1.0), label: high }],
        }
    }

    /// A little more than `least..most`, with round labels. `None` if there are none that fit.
    pub(super) fn around(least: f64, most: f64) -> Option<Axis> {
        let rough_step = Some((most - least) / STEPS).filter(|step| step.is_normal())?;
        let power = rough_step.log10().floor() as i32;
        let round_steps = [(1.0, power), (2.0, power), (5.0, power)];
        let round_steps = round_steps.into_iter().chain(round_steps.map(|(n, p)| (n, p + 1)));
        round_steps
            .map(|(digit, power)| (digit * 10f64.powi(power), power))
            .filter(|(step, _)| *step >= rough_step)
            .find_map(|(step, power)| Axis::in_steps(least, most, step, power))
    }

    /// `step` is a digit times ten to the `power`.
    fn in_steps(least: f64, most: f64, step: f64, power: i32) -> Option<Axis> {
        let first = (least / step).floor();
        let steps = ((most / step).ceil() - first).clamp(1.0, STEPS + 2.0);
        let decimals = usize::try_from(-power).unwrap_or(0);
        let tick = |index: u8| Tick {
            at: Share(f64::from(index) / steps),
            label: format!("{:.decimals$}", (first + f64::from(index)) * step),
        };
        let ticks: Vec<_> = (0..=steps as u8).map(tick).collect();
        let longest = ticks.iter().map(|tick| tick.label.len()).max()?;
        // The labels at the ends lie wholly inside the axis, so one step holds a label and a half.
        let fits = (3 * longest / 2 + 1) * steps as usize <= ROOM && longest <= MOST_DIGITS;
        fits.then_some(Axis { low: first * step, high: (first + steps) * step, ticks })
    }

    /// Where a figure lies, or the end that it is past. `None` if it is no number.
    pub(super) fn place(&self, figure: &str) -> Option<Share> {
        let share = (float(figure)? - self.low) / (self.high - self.low);
        share.is_finite().then(|| Share(share.clamp(0.0, 1.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(least: f64, most: f64) -> Option<String> {
        let labels: Vec<_> =
            Axis::around(least, most)?.ticks.into_iter().map(|t| t.label).collect();
        Some(labels.join(" "))
    }

    #[test]
    fn labels_are_round_and_take_in_every_figure() {
        assert_eq!(labels(57800.0, 231545.0).unwrap(), "50000 100000 150000 200000 250000");
        assert_eq!(labels(-0.25, 0.3).unwrap(), "-0.4 -0.2 0.0 0.2 0.4");
    }

    #[test]
    fn long_labels_are_fewer() {
        assert_eq!(labels(1e9, 6e9).unwrap(), "0 5000000000 10000000000");
    }

    #[test]
    fn there_are_no_labels_that_a_float_cannot_tell_apart() {
        for (least, most) in [(5.0, 5.0), (1e20, 1e20 + 1e5), (-1e308, 1e308), (0.0, 1e-300)] {
            assert_eq!(labels(least, most), None);
        }
    }
}
