//! Exact decimal numbers, and ranges of them.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::Zero;
use serde::{Deserialize, Serialize};

use crate::spec::SpecError;

/// Longer text is no number that a survey could use, and would be slow to parse.
const MAX_LEN: usize = 1000;

/// `units` / 10^`scale`, with no trailing zeros.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Decimal {
    units: BigInt,
    scale: u32,
}

pub(crate) fn ten_to(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

/// The quotient, rounded half to even. The divisor is positive.
pub(crate) fn nearest(dividend: &BigInt, divisor: &BigInt) -> BigInt {
    let (floor, remainder) = dividend.div_mod_floor(divisor);
    let half = (remainder * 2u8).cmp(divisor);
    let up = half == Ordering::Greater || (half == Ordering::Equal && floor.is_odd());
    floor + u8::from(up)
}

impl Decimal {
    pub(crate) fn new(units: impl Into<BigInt>, mut scale: u32) -> Decimal {
        let mut units = units.into();
        while scale > 0 && (&units % 10u8).is_zero() {
            units /= 10u8;
            scale -= 1;
        }
        Decimal { units, scale }
    }

    /// How many digits follow the decimal point.
    pub fn decimals(&self) -> u32 {
        self.scale
    }

    /// The number times 10^`decimals`, rounded half to even.
    pub(crate) fn scaled(&self, decimals: u32) -> BigInt {
        if self.scale <= decimals {
            return &self.units * ten_to(decimals - self.scale);
        }
        nearest(&self.units, &ten_to(self.scale - decimals))
    }

    /// The number divided by a positive one, rounded half to even.
    pub(crate) fn over(&self, divisor: &Decimal) -> BigInt {
        let scale = self.scale.max(divisor.scale);
        nearest(&self.scaled(scale), &divisor.scaled(scale))
    }

    pub(crate) fn plus(&self, other: &Decimal) -> Decimal {
        let scale = self.scale.max(other.scale);
        Decimal::new(self.scaled(scale) + other.scaled(scale), scale)
    }

    pub(crate) fn minus(&self, other: &Decimal) -> Decimal {
        self.plus(&Decimal::new(-&other.units, other.scale))
    }

    pub(crate) fn times(&self, other: &Decimal) -> Decimal {
        Decimal::new(&self.units * &other.units, self.scale + other.scale)
    }

    /// The greatest multiple of 10^−`decimals` that is not above the number, in those units.
    pub(crate) fn floor(&self, decimals: u32) -> BigInt {
        (&self.units * ten_to(decimals)).div_floor(&ten_to(self.scale))
    }

    pub(crate) fn ceil(&self, decimals: u32) -> BigInt {
        (&self.units * ten_to(decimals)).div_ceil(&ten_to(self.scale))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        let scale = self.scale.max(other.scale);
        self.scaled(scale).cmp(&other.scaled(scale))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl FromStr for Decimal {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Decimal, SpecError> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        let plain = digits.len() <= MAX_LEN && digits.bytes().all(|byte| byte.is_ascii_digit());
        let units = plain.then(|| digits.parse::<BigInt>().ok()).flatten();
        let units = units.ok_or_else(|| SpecError::Number(text.chars().take(40).collect()))?;
        Ok(Decimal::new(if text.starts_with('-') { -units } else { units }, fraction.len() as u32))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = self.scale as usize;
        let digits = format!("{:0>width$}", self.units.magnitude().to_string(), width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if self.units.sign() == Sign::Minus { "-" } else { "" };
        write!(f, "{sign}{whole}{}{fraction}", if scale == 0 { "" } else { "." })
    }
}

impl TryFrom<String> for Decimal {
    type Error = SpecError;

    fn try_from(text: String) -> Result<Decimal, SpecError> {
        text.parse()
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> String {
        number.to_string()
    }
}

/// The values that a survey takes, both ends included. Written `LO..HI`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Range {
    low: Decimal,
    high: Decimal,
}

impl Range {
    /// The narrowest range that holds `values` and has ends of at most `decimals` decimals.
    pub fn around<'a>(
        values: impl Iterator<Item = &'a Decimal> + Clone,
        decimals: u32,
    ) -> Option<Range> {
        let low = values.clone().min()?.floor(decimals);
        let high = values.max()?.ceil(decimals).max(&low + 1u8);
        Some(Range { low: Decimal::new(low, decimals), high: Decimal::new(high, decimals) })
    }

    /// The least value.
    pub fn low(&self) -> &Decimal {
        &self.low
    }

    /// The greatest value.
    pub fn high(&self) -> &Decimal {
        &self.high
    }

    /// The fewest decimals that a survey over this range can have.
    pub fn decimals(&self) -> u32 {
        self.low.scale.max(self.high.scale)
    }
}

impl FromStr for Range {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Range, SpecError> {
        // `0...5` could be 0..0.5 or a slip for 0..5.
        let ends = text.split_once("..").filter(|_| !text.contains("..."));
        let (low, high) =
            ends.ok_or_else(|| SpecError::RangeSyntax(text.chars().take(40).collect()))?;
        let range = Range { low: low.trim().parse()?, high: high.trim().parse()? };
        match range.low.cmp(&range.high) {
            Ordering::Less => Ok(range),
            Ordering::Equal => Err(SpecError::PointRange(range.to_string())),
            Ordering::Greater => Err(SpecError::ReversedRange(range.to_string())),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.low, self.high)
    }
}

impl TryFrom<String> for Range {
    type Error = SpecError;

    fn try_from(text: String) -> Result<Range, SpecError> {
        text.parse()
    }
}

impl From<Range> for String {
    fn from(range: Range) -> String {
        range.to_string()
    }
}
