//! The search closing in: a row for each level, with a bar for each node that was opened there.

use std::collections::BTreeMap;

use blindrank_protocol::Range;
use serde::Serialize;

use super::axis::{Axis, Share, Stretch};
use crate::worker::Threshold;

#[derive(Serialize)]
struct Bar {
    /// The values still in question.
    values: Stretch,
    /// Where they were divided.
    threshold: Share,
    label: String,
}

#[derive(Serialize)]
pub(super) struct SearchChart {
    axis: Axis,
    levels: Vec<Vec<Bar>>,
}

impl SearchChart {
    pub(super) fn new(range: &Range, opened: &[Threshold]) -> SearchChart {
        let axis = Axis::whole(range);
        let place = |figure: &str| axis.place(figure).unwrap_or_default();
        let mut levels = BTreeMap::<u8, Vec<Bar>>::new();
        for node in opened {
            levels.entry(node.level).or_default().push(Bar {
                values: Stretch::new(place(&node.low), place(&node.high)),
                threshold: place(&node.threshold),
                label: format!("{} at or below {}", node.at_or_below, node.threshold),
            });
        }
        SearchChart { axis, levels: levels.into_values().collect() }
    }
}
