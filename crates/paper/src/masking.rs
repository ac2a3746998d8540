//! The distributed masking scheme: y = q · Π r_j.

use rug::Integer;

use crate::paillier::PublicKey;
use crate::random::Random;
use crate::search::{ETA, Range};

/// The end of Γ: the J-th root of (n − 1) / (16·span).
pub(crate) fn bound(key: &PublicKey, range: Range, workers: usize) -> Integer {
    ((key.n.clone() - 1u32) / (16 * range.span())).root(workers as u32)
}

/// One worker's r_j = ±Π τ, with as many factors τ as fit under `bound`.
///
/// Mended: τ is drawn from the values that |q| can take, the odd numbers below η·span. The paper
/// draws it from R, which need not hold q.
pub(crate) fn draw(bound: &Integer, range: Range, rng: &mut Random) -> Integer {
    let mut r = Integer::from(2 * rng.between(0, 1) - 1);
    loop {
        // τ = 1 is left out, so that the loop ends even for the smallest range.
        let tau = ETA * rng.between(1, (range.span() - 1).max(1)) + 1;
        let next = Integer::from(&r * tau);
        if next.cmp_abs(bound).is_gt() {
            return r;
        }
        r = next;
    }
}
