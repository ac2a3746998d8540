//! Algorithm 1, the search for the median.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use rug::Integer;

use crate::Error;
use crate::paillier::PublicKey;

/// The scaling factor: the least that makes the half-integer m_l whole.
pub(crate) const ETA: i64 = 2;

/// The public range R.
#[derive(Clone, Copy)]
pub(crate) struct Range {
    pub(crate) low: i64,
    pub(crate) high: i64,
}

impl Range {
    pub(crate) fn holding(values: &[i32], range: RangeInclusive<i32>) -> Result<Self, Error> {
        let (low, high) = ((*range.start()).into(), (*range.end()).into());
        let holds = !values.is_empty() && values.iter().all(|value| range.contains(value));
        if holds && low < high { Ok(Self { low, high }) } else { Err(Error::Values) }
    }

    pub(crate) fn span(self) -> i64 {
        self.high - self.low
    }

    /// The most rounds that a search takes: each halves the span, rounding up, until it is 2.
    pub(crate) fn rounds(self) -> usize {
        ((self.span() - 1).max(2)).ilog2() as usize
    }
}

/// m_l = `floor` + 1/2.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    pub(crate) floor: i64,
}

impl Guess {
    /// q = η·(x − m_l).
    pub(crate) fn q(self, x: i64) -> i64 {
        ETA * (x - self.floor) - ETA / 2
    }

    /// E(q) from E(x), which anyone can work out.
    pub(crate) fn encrypted_q(self, key: &PublicKey, ex: &Integer) -> Integer {
        key.mul_pow(&key.g(&self.q(0).into()), ex, &ETA.into())
    }
}

/// `round` gives the sign of z = Σ φ(q_i). The paper's ⌈·⌋ is taken to round halves up.
pub(crate) fn median(
    range: Range,
    mut round: impl FnMut(Guess) -> Result<Ordering, Error>,
) -> Result<i64, Error> {
    let (mut alpha, mut beta) = (range.low, range.high);
    loop {
        let floor = (alpha + beta).div_euclid(2);
        match round(Guess { floor })? {
            Ordering::Equal => return Ok(floor + 1),
            Ordering::Greater => alpha = floor,
            Ordering::Less => beta = floor,
        }
        if beta - alpha <= 2 {
            return Ok((alpha + beta + 1).div_euclid(2));
        }
    }
}

/// The search on plain values: its result and its guesses.
#[cfg(test)]
pub(crate) fn in_the_clear(values: &[i64], range: Range) -> (i64, Vec<Guess>) {
    let mut guesses = Vec::new();
    let result = median(range, |guess| {
        guesses.push(guess);
        Ok(values.iter().map(|&x| guess.q(x).signum()).sum::<i64>().cmp(&0))
    });
    (result.unwrap(), guesses)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_search_takes_the_stated_rounds() {
        for high in -6..300 {
            let range = Range { low: -7, high };
            let longest = (-7..=high).map(|x| in_the_clear(&[x], range).1.len()).max();
            assert_eq!(longest, Some(range.rounds()), "{high}");
        }
    }

    #[test]
    fn a_survey_needs_values_within_a_range_and_two_workers() {
        assert_eq!(crate::irank(&[], 0..=9, 2), Err(Error::Values));
        assert_eq!(crate::irank(&[10], 0..=9, 2), Err(Error::Values));
        assert_eq!(crate::nirank(&[4], 4..=4, 2), Err(Error::Values));
        assert_eq!(crate::nirank(&[4], 0..=9, 1), Err(Error::Workers));
    }
}
