//! Spreading work over threads, when there is enough of it. Costs are counted in products.

use rayon::prelude::*;

/// The least work that repays waking another thread.
const WORTH_A_THREAD: usize = 400;

/// How many threads work of this cost should use.
pub(crate) fn threads_for(cost: usize) -> usize {
    match cost / WORTH_A_THREAD {
        0 | 1 => 1,
        shares => shares.min(rayon::current_num_threads()),
    }
}

/// Applies `f` to each item, in order.
pub(crate) fn map<T: Sync, U: Send>(
    items: &[T],
    cost_each: usize,
    f: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    if items.len() < 2 || threads_for(items.len().saturating_mul(cost_each)) == 1 {
        return items.iter().map(f).collect();
    }
    items.par_iter().with_min_len(WORTH_A_THREAD.div_ceil(cost_each)).map(&f).collect()
}

/// Applies `f` to one run of the items a thread, in order. No run is empty.
pub(crate) fn map_chunks<T: Sync, U: Send>(
    items: &[T],
    cost_each: usize,
    f: impl Fn(&[T]) -> U + Sync,
) -> Vec<U> {
    let length = items.len().div_ceil(threads_for(items.len().saturating_mul(cost_each))).max(1);
    let chunks: Vec<&[T]> = items.chunks(length).collect();
    map(&chunks, length.saturating_mul(cost_each), |chunk| f(chunk))
}
