//! Points between which nobody knows a relation, nor with G or any key.
//!
//! Whoever knew one could open a commitment to a matrix in two ways, and forge a shuffle. So each is
//! the first hash of its index that is the x of a point. All of this is public, so trying again leaks nothing.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::group::{Group, INFINITY, Point, RUN};
use crate::keccak;

/// The longest list so far. A point depends on its index alone, so every key and kernel shares it.
static CACHE: Mutex<Option<Arc<[Point]>>> = Mutex::new(None);

/// The generators for one number of rows.
pub(super) struct Generators {
    points: Arc<[Point]>,
    rows: usize,
}

impl Generators {
    pub(super) fn new(group: &dyn Group, rows: usize) -> Generators {
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().clone().unwrap_or_default();
        if known.len() > rows {
            return Generators { points: known, rows };
        }
        // The lock is not held meanwhile: a thread that waits for rayon may take up another shuffle.
        let missing: Vec<u32> = (known.len()..=rows).map(|index| index as u32).collect();
        let found: Vec<_> =
            missing.par_chunks(RUN).flat_map_iter(|indices| derive(group, indices)).collect();
        let points: Arc<[Point]> = known.iter().copied().chain(found).collect();
        let mut cache = cache();
        if cache.as_ref().is_none_or(|cached| cached.len() < points.len()) {
            *cache = Some(points.clone());
        }
        Generators { points, rows }
    }

    /// P_0, where the chain starts.
    pub(super) fn anchor(&self) -> Point {
        self.points[0]
    }

    /// P_1 to P_N, one for each new row.
    pub(super) fn of_rows(&self) -> &[Point] {
        &self.points[1..=self.rows]
    }
}

pub(super) fn derive(group: &dyn Group, indices: &[u32]) -> Vec<Point> {
    let mut points = vec![INFINITY; indices.len()];
    let mut pending: Vec<usize> = (0..indices.len()).collect();
    let mut attempt = 0u32;
    while !pending.is_empty() {
        let xs = pending.iter().map(|at| {
            let tag = b"blindrank/shuffle/generator/v1";
            keccak(&[tag, &indices[*at].to_be_bytes(), &attempt.to_be_bytes()])
        });
        for (at, point) in pending.iter().zip(group.lift_even(&xs.collect::<Vec<_>>())) {
            points[*at] = point;
        }
        pending.retain(|at| points[*at] == INFINITY);
        attempt += 1;
    }
    points
}
