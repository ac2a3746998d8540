//! Π_irank: in each round, every user proves the sign of its value against the guess.

use rug::Integer;

use crate::ddec::Committee;
use crate::paillier::{Opened, PublicKey};
use crate::random::Random;
use crate::search::{self, ETA, Guess, Range};
use crate::zkp::mbs::Membership;
use crate::zkp::mtp::Product;
use crate::zkp::nz::NonZero;
use crate::zkp::rg::{Bounds, InRange};
use crate::{Error, require};

/// A user's first message, in both protocols.
pub(crate) struct Input {
    pub(crate) ex: Integer,
    in_range: InRange,
}

impl Input {
    pub(crate) const WIDTH: usize = 2 + InRange::WIDTH;

    pub(crate) fn prove(key: &PublicKey, x: i64, range: Range, rng: &mut Random) -> (Self, Opened) {
        let x = key.encrypt(x, rng);
        let in_range = InRange::prove(key, &x, &Bounds::new(range.low, range.high), rng);
        (Self { ex: x.c.clone(), in_range }, x)
    }

    pub(crate) fn verify(&self, key: &PublicKey, range: Range) -> Result<(), Error> {
        self.in_range.verify(key, &self.ex, &Bounds::new(range.low, range.high))
    }
}

/// A user's message in one round: the statement of L1 and its four proofs.
#[derive(Clone)]
pub(crate) struct Vote {
    eq: Integer,
    sign: Integer,
    is_sign: Membership,
    magnitude: Product,
    in_range: InRange,
    non_zero: NonZero,
}

/// Mended: φ(q)·q reaches η times the span, not just the range's upper end.
fn magnitudes(range: Range) -> Bounds {
    Bounds::new(0, ETA * range.span())
}

impl Vote {
    pub(crate) const WIDTH: usize =
        3 * 2 + Membership::WIDTH + Product::WIDTH + InRange::WIDTH + NonZero::WIDTH;

    pub(crate) fn prove(
        key: &PublicKey,
        x: &Opened,
        guess: Guess,
        range: Range,
        rng: &mut Random,
    ) -> Self {
        let q = Opened {
            c: guess.encrypted_q(key, &x.c),
            x: x.x.clone() * ETA + guess.q(0),
            r: key.pow(&x.r, &ETA.into()),
        };
        let sign = key.encrypt(q.x.clone().signum(), rng);
        Self::prove_sign(key, q, sign, range, rng)
    }

    fn prove_sign(
        key: &PublicKey,
        q: Opened,
        sign: Opened,
        range: Range,
        rng: &mut Random,
    ) -> Self {
        let (magnitude, opened) = Product::prove_opened(key, &sign, &q, rng);
        Self {
            is_sign: Membership::prove(key, &sign, rng),
            in_range: InRange::prove(key, &opened, &magnitudes(range), rng),
            non_zero: NonZero::prove(key, &opened, rng),
            eq: q.c,
            sign: sign.c,
            magnitude,
        }
    }

    pub(crate) fn verify(
        &self,
        key: &PublicKey,
        ex: &Integer,
        guess: Guess,
        range: Range,
    ) -> Result<(), Error> {
        require(self.eq == guess.encrypted_q(key, ex), "E(q)")?;
        self.is_sign.verify(key, &self.sign)?;
        self.magnitude.verify(key, &self.sign, &self.eq)?;
        self.in_range.verify(key, &self.magnitude.ez, &magnitudes(range))?;
        self.non_zero.verify(key, &self.magnitude.ez)
    }
}

pub(crate) fn run(
    committee: &Committee,
    values: &[i32],
    range: Range,
    rng: &mut Random,
) -> Result<i64, Error> {
    let key = &committee.key;
    let users: Vec<_> = values.iter().map(|&x| Input::prove(key, x.into(), range, rng)).collect();
    users.iter().try_for_each(|(input, _)| input.verify(key, range))?;
    search::median(range, |guess| {
        let mut sum = Integer::from(1);
        for (input, x) in &users {
            let vote = Vote::prove(key, x, guess, range, rng);
            vote.verify(key, &input.ex, guess, range)?;
            sum = key.mul(&sum, &vote.sign);
        }
        Ok(committee.decrypt(&sum, rng)?.cmp0())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const RANGE: Range = Range { low: 0, high: 255 };

    #[test]
    fn the_protocol_gives_the_result_of_algorithm_1() {
        let (committee, mut rng) = crate::small_committee();
        assert_eq!(run(&committee, &[255, 0, 42, 7, 200], RANGE, &mut rng), Ok(42));
        assert_eq!(crate::irank(&[-9, -3, -6], -9..=-1, 2), Ok(-6));
    }

    #[test]
    fn an_input_out_of_range_stops_both_protocols() {
        let (committee, mut rng) = crate::small_committee();
        for run in [run, crate::nirank::run] {
            assert_eq!(run(&committee, &[256], RANGE, &mut rng), Err(Error::Rejected("zkpRG")));
        }
    }

    #[test]
    fn every_part_of_a_vote_is_checked() {
        let (committee, mut rng) = crate::small_committee();
        let (key, rng, guess) = (&committee.key, &mut rng, Guess { floor: 127 });
        let x = key.encrypt(200, rng);
        let (vote, other) =
            (Vote::prove(key, &x, guess, RANGE, rng), Vote::prove(key, &x, guess, RANGE, rng));
        let q = Opened { c: vote.eq.clone(), x: guess.q(200).into(), r: x.r.clone().square() };
        let mut with_sign =
            |sign| Vote::prove_sign(key, q.clone(), key.encrypt(sign, rng), RANGE, rng);
        for (check, vote) in [
            ("zkpRG", with_sign(-1)),
            ("zkpMBS", with_sign(2)),
            ("E(q)", Vote::prove(key, &x, Guess { floor: 220 }, RANGE, rng)),
            ("zkpMTP", Vote { magnitude: other.magnitude, ..vote.clone() }),
            ("zkpNZ", Vote { non_zero: other.non_zero, ..vote }),
        ] {
            assert_eq!(vote.verify(key, &x.c, guess, RANGE), Err(Error::Rejected(check)));
        }
    }
}
