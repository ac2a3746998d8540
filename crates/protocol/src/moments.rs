//! Mean, deviation, skewness and kurtosis from power sums, in integers.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use crate::decimal::{Decimal, ten_to};
use crate::statistic::Statistic;

const SIGNIFICANT_DIGITS: u32 = 12;

/// Σ v^k over the scaled values, for k from 0 (their count) up to the degree that was opened.
#[derive(Clone, Debug)]
pub(crate) struct PowerSums(pub(crate) Vec<BigInt>);

impl PowerSums {
    /// The sums of the values times `unit`.
    pub(crate) fn times(&self, unit: &BigInt) -> PowerSums {
        PowerSums((0..).zip(&self.0).map(|(degree, sum)| sum * unit.pow(degree)).collect())
    }

    /// The sums over two sets of values together.
    pub(crate) fn plus(self, other: PowerSums) -> PowerSums {
        PowerSums(self.0.into_iter().zip(other.0).map(|(own, other)| own + other).collect())
    }

    /// N²σ²
    fn spread(&self) -> Option<BigInt> {
        let [n, s1, s2, ..] = &self.0[..] else { return None };
        Some(n * s2 - s1 * s1).filter(|spread| !spread.is_negative())
    }

    /// The statistic of the values (`low` + v) / 10^`decimals`. `None` if they do not have it.
    pub(crate) fn statistic(
        &self,
        statistic: &Statistic,
        low: &BigInt,
        decimals: u32,
    ) -> Option<Decimal> {
        let (s, n) = (self.0.get(..=usize::from(statistic.degree()))?, self.0.first()?);
        let unit = (n * ten_to(decimals)).pow(2);
        // Each is ±√(a/b), so one rounding serves all. Here a carries the sign.
        let signed_square = |x: BigInt| x.abs() * x;
        let (a, b) = match statistic {
            Statistic::Mean => (signed_square(low * n + &s[1]), unit),
            Statistic::Stddev => (self.spread()?, unit),
            Statistic::Skewness => {
                let third = n * n * &s[3] - 3 * n * &s[1] * &s[2] + 2 * s[1].pow(3);
                (signed_square(third), self.spread()?.pow(3))
            }
            Statistic::Kurtosis => {
                let fourth = n.pow(3) * &s[4] - 4 * n * n * &s[1] * &s[3]
                    + 6 * n * s[1].pow(2) * &s[2]
                    - 3 * s[1].pow(4);
                (signed_square(fourth), self.spread()?.pow(4))
            }
            _ => return None,
        };
        (!b.is_zero()).then(|| rounded_root(&a, &b))
    }

    /// Where the `rank`-th smallest must lie: μ − σ√((N−k)/k) to μ + σ√((k−1)/(N−k+1)), rounded outward.
    pub(crate) fn bounds(&self, rank: u64) -> Option<RangeInclusive<u64>> {
        let (spread, n, s1, k) = (self.spread()?, &self.0[0], &self.0[1], BigInt::from(rank));
        let reach = |above: BigInt, below: BigInt| {
            let square = (&spread * above).div_ceil(&below);
            let root = square.sqrt();
            &root + u8::from(&root * &root < square)
        };
        let low = (s1 - reach(n - &k, k.clone())).div_floor(n);
        let high = (s1 + reach(&k - 1, n - &k + 1)).div_ceil(n);
        Some(u64::try_from(low).unwrap_or(0)..=u64::try_from(high).unwrap_or(u64::MAX))
    }
}

/// √(|a|/b) with the sign of `a`, rounded half to even to 12 significant digits.
fn rounded_root(a: &BigInt, b: &BigInt) -> Decimal {
    if a.is_zero() {
        return Decimal::new(0, 0);
    }
    let (mut above, mut below, mut scale) = (a.abs(), b.clone(), 0i32);
    while above < &below * ten_to(2 * SIGNIFICANT_DIGITS - 2) {
        (above, scale) = (above * 100, scale + 1);
    }
    while above >= &below * ten_to(2 * SIGNIFICANT_DIGITS) {
        (below, scale) = (below * 100, scale - 1);
    }
    let floor = (&above / &below).sqrt();
    // √(above/below) against floor + 1/2
    let half = (above * 4u8).cmp(&((&floor * 2u8 + 1u8).pow(2) * below));
    let up = half == Ordering::Greater || (half == Ordering::Equal && floor.is_odd());
    let digits = (floor + u8::from(up)) * a.signum();
    Decimal::new(digits * ten_to(scale.min(0).unsigned_abs()), scale.max(0).unsigned_abs())
}
