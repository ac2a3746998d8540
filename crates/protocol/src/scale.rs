//! Between a survey's values and the integers in `0..=span` that are encrypted.

use num_bigint::BigInt;

use crate::decimal::{Decimal, nearest};
use crate::spec::{MAX_DECIMALS, Spec, SpecError};
use crate::tree::Tree;

/// Keeps results, which the contract stores, short.
const MAX_END_BITS: u64 = 128;

/// A value as the integer that a contributor encrypts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Scaled {
    /// In `0..=span`.
    pub value: u64,
    /// Whether it lost decimals, or moved to a step.
    pub rounded: bool,
}

/// A value outside the survey's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfRange {
    /// Above it, rather than below.
    pub above: bool,
    /// The scaled end that it is past.
    pub clamped: u64,
}

impl Spec {
    pub(crate) fn tree(&self) -> Result<Tree, SpecError> {
        if self.decimals > MAX_DECIMALS {
            return Err(SpecError::Decimals(self.decimals));
        }
        if self.range.decimals() > self.decimals {
            return Err(SpecError::RangeDecimals(self.range.to_string(), self.decimals));
        }
        if let Some(step) = &self.step {
            if step.decimals() > self.decimals {
                return Err(SpecError::StepDecimals(step.to_string(), self.decimals));
            }
            if !(BigInt::from(1)..=self.width()).contains(&step.scaled(self.decimals)) {
                return Err(SpecError::Step(step.to_string(), self.range.to_string()));
            }
        }
        // With no step, the span keeps the upper end near the lower.
        let far_end = if self.step.is_some() { self.low() + self.width() } else { self.low() };
        let is_short = self.low().bits().max(far_end.bits()) <= MAX_END_BITS;
        let span = u64::try_from(self.span()).ok().filter(|_| is_short);
        span.map(Tree::new).ok_or_else(|| SpecError::Span(self.range.to_string(), self.decimals))
    }

    /// The lower end, in units of the last decimal. So are the next two.
    pub(crate) fn low(&self) -> BigInt {
        self.range.low().scaled(self.decimals)
    }

    fn width(&self) -> BigInt {
        self.range.high().scaled(self.decimals) - self.low()
    }

    /// What one step up is worth. It is positive even in a description that does not validate.
    pub(crate) fn unit(&self) -> BigInt {
        self.step.as_ref().map_or(BigInt::ZERO, |step| step.scaled(self.decimals)).max(1.into())
    }

    /// The upper end, scaled. If the step does not divide the range, that is rounded like any value.
    fn span(&self) -> BigInt {
        nearest(&self.width(), &self.unit())
    }

    /// Shifts and scales a value, rounding half to even.
    pub fn scale(&self, value: &Decimal) -> Result<Scaled, OutOfRange> {
        let (shifted, span) = (value.scaled(self.decimals) - self.low(), self.span());
        let top = u64::try_from(&span).unwrap_or(u64::MAX);
        if shifted > self.width() {
            return Err(OutOfRange { above: true, clamped: top });
        }
        if shifted < BigInt::ZERO {
            return Err(OutOfRange { above: false, clamped: 0 });
        }
        let steps = match self.step {
            // From the value as it was given, or it would be rounded twice.
            Some(_) => {
                value.minus(self.range.low()).over(&Decimal::new(self.unit(), self.decimals))
            }
            None => shifted,
        };
        let scaled = u64::try_from(steps.min(span).max(BigInt::ZERO)).unwrap_or(top);
        Ok(Scaled { value: scaled, rounded: self.unscale(scaled) != *value })
    }

    /// The inverse of [`Spec::scale`].
    pub fn unscale(&self, value: u64) -> Decimal {
        Decimal::new(self.low() + self.unit() * value, self.decimals)
    }
}
