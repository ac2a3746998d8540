//! Three faults of the construction as printed. `docs/paper.md` quotes the figures asserted here.

use rug::Integer;

use crate::ddec::Committee;
use crate::random::Random;
use crate::search::{Guess, Range, in_the_clear};
use crate::zkp::rg::{Bounds, InRange};
use crate::{irank, masking, nirank, prep, primes};

const BYTE: Range = Range { low: 0, high: 255 };

fn draw(count: usize, range: Range, rng: &mut Random) -> Vec<i64> {
    (0..count).map(|_| rng.between(range.low, range.high)).collect()
}

#[test]
fn algorithm_1_is_off_by_one_in_half_of_all_runs() {
    let rng = &mut Random::new(1);
    let mut runs_by_error = [0; 2];
    for _ in 0..2000 {
        let mut values = draw(101, BYTE, rng);
        values.sort_unstable();
        runs_by_error[in_the_clear(&values, BYTE).0.abs_diff(values[50]) as usize] += 1;
    }
    assert_eq!(runs_by_error, [1011, 989]);
}

#[test]
fn the_median_of_five_zeros_is_one() {
    let (committee, mut rng) = crate::small_committee();
    assert_eq!(irank::run(&committee, &[0; 5], BYTE, &mut rng), Ok(1));
}

#[test]
fn the_range_proof_accepts_one_half_whenever_the_challenge_is_even() {
    let rng = &mut Random::new(2);
    let key = &Committee::deal(primes::FULL, 2, rng).unwrap().key;
    let half = key.encrypt((key.n.clone() + 1) / 2, rng);
    assert_eq!(half.x.significant_bits(), 2047);

    let bounds = Bounds::new(0, 127);
    let mut accepted = 0;
    for _ in 0..20 {
        // 4·(1/2)·(127 − 1/2) + 1 = 254 = 15² + 5² + 2²
        let proof = InRange::prove_from(key, &half, &bounds, [15, 5, 2].map(Integer::from), rng);
        let passes = proof.verify(key, &half.c, &bounds).is_ok();
        assert_eq!(passes, proof.challenge(key, &half.c, &bounds).is_even());
        accepted += usize::from(passes);
    }
    assert_eq!(accepted, 7);
}

/// The inputs that fit what was opened: in every round, q must divide y.
fn candidates(range: Range, opened: &[(Guess, Integer)]) -> Vec<i64> {
    let fits = |&x: &i64| {
        opened.iter().all(|(guess, y)| y.is_divisible_u(guess.q(x).unsigned_abs() as u32))
    };
    (range.low..=range.high).filter(fits).collect()
}

/// How many of 20 inputs trial division pins down, when three workers' masks fill a 2048-bit n.
fn recovered(high: i64) -> usize {
    let (range, rng) = (Range { low: 0, high }, &mut Random::new(3));
    let key = Committee::deal(primes::FULL, 3, rng).unwrap().key;
    let bound = masking::bound(&key, range, 3);
    let values = draw(101, range, rng);
    let (_, guesses) = in_the_clear(&values, range);
    let is_recovered = |x: &&i64| {
        let mut open = |guess: Guess| {
            (0..3).map(|_| masking::draw(&bound, range, rng)).product::<Integer>() * guess.q(**x)
        };
        let opened: Vec<_> = guesses.iter().map(|&guess| (guess, open(guess))).collect();
        candidates(range, &opened) == [**x]
    };
    values[..20].iter().filter(is_recovered).count()
}

#[test]
fn masking_gives_away_the_inputs_of_a_wide_range() {
    assert_eq!([255, 4095, 65_535, 250_000].map(recovered), [0, 0, 20, 19]);
}

#[test]
fn what_the_workers_open_in_the_protocol_gives_away_a_salary() {
    let (committee, mut rng) = crate::small_committee();
    let (range, salary) = (Range { low: 0, high: 250_000 }, 139_750);
    let ex = committee.key.encrypt(salary, &mut rng).c;
    let (_, guesses) = in_the_clear(&[107_300], range);
    let open = |&guess: &Guess| {
        let mask = prep::prepare(&committee, range, &mut rng).unwrap();
        let eq = guess.encrypted_q(&committee.key, &ex);
        (guess, nirank::sign(&committee, &eq, mask, &mut rng).unwrap().0)
    };
    let opened: Vec<_> = guesses.iter().map(open).collect();
    assert_eq!(candidates(range, &opened), [salary]);
}
