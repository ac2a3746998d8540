//! Times the steps of both protocols, for the benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rug::Integer;

use crate::ddec::Committee;
use crate::irank::{Input, Vote};
use crate::paillier::Opened;
use crate::random::Random;
use crate::search::{Guess, Range};
use crate::zkp::mtp::Product;
use crate::{Error, prep, primes, require};

const RANGE: Range = Range { low: 0, high: 255 };

/// What the steps cost on one thread, with a 2048-bit key and the range 0..255.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Costs {
    /// One r^n mod n².
    pub power: Duration,
    /// A contributor encrypts its value and proves its range.
    pub prove_input: Duration,
    /// A contributor makes its message for one round of Π_irank.
    pub prove_round: Duration,
    /// A worker checks one input.
    pub check_input: Duration,
    /// A worker checks one message of one round of Π_irank.
    pub check_round: Duration,
    /// One worker's online work for one value in one round of Π_nirank, as the paper's table counts
    /// it: two zkpMTPs made and two checked, one joint decryption, and 1/J of an encryption.
    pub online: Duration,
    /// The same if the worker checks both zkpMTPs of every other worker.
    pub online_checking_all: Duration,
    /// One worker's part in one joint decryption: it makes a share, checks J − 1, and combines.
    pub decrypt: Duration,
    /// The rounds of a search, the input not counted.
    pub rounds: usize,
    /// The bytes of an input, with the paper's fixed widths.
    pub input_bytes: usize,
    /// The bytes of a contributor's message in one round.
    pub round_bytes: usize,
}

/// Runs each step `samples` times (at least once) and keeps its shortest time, so that other load
/// on the machine does not count against the baseline.
///
/// # Panics
///
/// If `workers` is not in 2..=16.
pub fn measure(workers: usize, samples: usize) -> Costs {
    try_measure(workers, samples.max(1)).unwrap_or_else(|error| panic!("{error}"))
}

fn try_measure(workers: usize, samples: usize) -> Result<Costs, Error> {
    let rng = &mut Random::new(0);
    let committee = Committee::deal(primes::FULL, workers, rng)?;
    let key = &committee.key;
    // The samples share one mask: a new one hides better, but takes no more time to use.
    let mask = prep::prepare(&committee, RANGE, rng)?;
    let guess = Guess { floor: RANGE.high / 2 };

    let [mut power, mut prove_input, mut prove_round, mut check_input, mut check_round] =
        [Shortest::NONE; 5];
    let [mut reencrypt, mut share, mut open] = [Shortest::NONE; 3];
    let [mut masking, mut unmasking] =
        [Multiplication { prove: Shortest::NONE, check: Shortest::NONE }; 2];
    for _ in 0..samples {
        let (r, value) = (key.random(rng), rng.between(RANGE.low, RANGE.high));
        power.time(|| key.pow(&r, &key.n));
        let (input, x) = prove_input.time(|| Input::prove(key, value, RANGE, rng));
        check_input.time(|| input.verify(key, RANGE))?;
        let vote = prove_round.time(|| Vote::prove(key, &x, guess, RANGE, rng));
        check_round.time(|| vote.verify(key, &input.ex, guess, RANGE))?;

        let ey = masking.run(&committee, &guess.encrypted_q(key, &input.ex), &mask.r, rng)?;
        let shares: Vec<_> =
            (0..workers).map(|j| share.time(|| committee.share(j, &ey, rng))).collect();
        let y = open.time(|| committee.open(&ey, &shares, Some(0)))?;
        let masked_sign = reencrypt.time(|| key.encrypt(y.signum(), rng)).c;
        let sign = unmasking.run(&committee, &masked_sign, &mask.sign, rng)?;
        require(committee.decrypt(&sign, rng)? == guess.q(value).signum(), "the sign")?;
    }

    let decrypt = share.0 + open.0;
    let own = masking.prove.0 + unmasking.prove.0 + decrypt + reencrypt.0 / workers as u32;
    let one_peer = masking.check.0 + unmasking.check.0;
    Ok(Costs {
        power: power.0,
        prove_input: prove_input.0,
        prove_round: prove_round.0,
        check_input: check_input.0,
        check_round: check_round.0,
        online: own + one_peer,
        online_checking_all: own + one_peer * (workers as u32 - 1),
        decrypt,
        rounds: RANGE.rounds(),
        input_bytes: Input::WIDTH * key.bytes(),
        round_bytes: Vote::WIDTH * key.bytes(),
    })
}

#[derive(Clone, Copy)]
struct Shortest(Duration);

impl Shortest {
    const NONE: Self = Self(Duration::MAX);

    fn time<T>(&mut self, step: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = black_box(step());
        self.0 = self.0.min(start.elapsed());
        result
    }
}

/// The times of one worker's zkpMTP in a joint multiplication.
#[derive(Clone, Copy)]
struct Multiplication {
    prove: Shortest,
    check: Shortest,
}

impl Multiplication {
    fn run(
        &mut self,
        committee: &Committee,
        theta: &Integer,
        shares: &[Opened],
        rng: &mut Random,
    ) -> Result<Integer, Error> {
        let key = &committee.key;
        shares.iter().try_fold(Integer::from(1), |sum, share| {
            let (product, _) = self.prove.time(|| Product::prove(key, theta, share, rng));
            self.check.time(|| product.verify(key, theta, &share.c))?;
            Ok(key.mul(&sum, &product.ez))
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rounds_and_sizes_are_the_papers() {
        let costs = super::measure(2, 1);
        // 6.25 KB and 15 KB.
        assert_eq!((costs.rounds, costs.input_bytes, costs.round_bytes), (7, 6400, 15360));
    }
}
