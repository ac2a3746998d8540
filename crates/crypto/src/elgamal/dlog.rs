//! Bounded discrete logarithms, by baby steps and giant steps.

use std::collections::HashMap;
use std::sync::LazyLock;

use k256::{ProjectivePoint, Scalar};

use super::curve;

/// The largest logarithm sought has this many bits: about a second and 40 MB.
pub(super) const MAX_BITS: usize = 40;

/// Counts and coins are opened all the time, and share one small table.
static COMMON: LazyLock<BabySteps> = LazyLock::new(|| BabySteps::new(1 << 14));

struct BabySteps {
    stride: u64,
    by_point: HashMap<u128, u32>,
}

/// Fingerprints of `count` points, from `start` in steps of `step`.
fn walk(start: ProjectivePoint, step: ProjectivePoint, count: u64) -> impl Iterator<Item = u128> {
    let mut points =
        std::iter::successors(Some(start), move |point| Some(point + &step)).take(count as usize);
    let chunks = std::iter::from_fn(move || {
        let chunk: Vec<_> = points.by_ref().take(256).collect();
        (!chunk.is_empty()).then(|| curve::normalize(&chunk))
    });
    chunks.flatten().map(|point| {
        curve::encode(&point)[..16].iter().fold(0, |sum, byte| sum << 8 | u128::from(*byte))
    })
}

impl BabySteps {
    fn new(stride: u64) -> BabySteps {
        let by_point =
            walk(ProjectivePoint::IDENTITY, ProjectivePoint::GENERATOR, stride).zip(0..).collect();
        BabySteps { stride, by_point }
    }

    fn find(&self, target: ProjectivePoint, max: u64) -> Option<u64> {
        let giant = -(ProjectivePoint::GENERATOR * Scalar::from(self.stride));
        let mut giants = walk(target, giant, max / self.stride + 1).zip(0..);
        let found = giants.find_map(|(point, step)| {
            Some(step * self.stride + u64::from(*self.by_point.get(&point)?))
        })?;
        (found <= max && ProjectivePoint::GENERATOR * Scalar::from(found) == target)
            .then_some(found)
    }
}

/// The t in `0..=max` with t·G = `target`, if there is one.
pub(super) fn logarithm(target: ProjectivePoint, max: u64) -> Option<u64> {
    if max.isqrt() <= COMMON.stride {
        COMMON.find(target, max)
    } else {
        BabySteps::new(max.isqrt() / 2).find(target, max)
    }
}
