//! Three faults of the construction as printed, each beside a test that the product is free of it.
//! `docs/paper.md` quotes the figures asserted here.

use blindrank_crypto::{Head, Kind, Opening, Product};
use blindrank_protocol::{Mode, Opened};
use blindrank_sim::{Setup, Simulation};
use rug::Integer;
use rug::integer::Order;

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

fn product(setup: &Setup) -> Simulation<'static> {
    Simulation::new(blindrank_sim::Committee::paillier(), setup)
}

#[test]
fn the_product_is_exact_where_algorithm_1_is_not() {
    let rng = &mut Random::new(1);
    let samples = std::iter::repeat_with(|| draw(5, BYTE, rng)).map(|mut values| {
        values.sort_unstable();
        values
    });
    let missed = samples.filter(|values| in_the_clear(values, BYTE).0 != values[2]).take(3);
    for values in missed.chain([vec![0; 5]]) {
        let setup = Setup::new(255, &values.iter().map(|value| *value as u64).collect::<Vec<_>>());
        assert_eq!(product(&setup).run().unwrap().values, [values[2].to_string()]);
    }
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

/// The product's range proof is that each sign squares to 1. A prover that uses y mod n for a fraction
/// y gets through the first equation on an even challenge, as above, and never through the second.
#[test]
fn the_product_refuses_one_half_on_every_challenge() {
    let survey = product(&Setup::new(127, &[0])).survey;
    let (key, context) = (survey.key(), survey.context());
    let n = Integer::from_digits(&key.as_bytes()[2..258], Order::Msf);
    let bytes = |number: Integer, len: usize| {
        let mut bytes = vec![0; len];
        number.write_digits(&mut bytes, Order::Msf);
        bytes
    };
    let g_to = |exponent: Integer| bytes(exponent % &n * &n + 1, 512);
    let half: Integer = (n.clone() + 1) / 2;
    let head = Head { kind: Kind::Sign, author: [1; 20], index: 0, level: 0, path: 0 };
    let mut failing = Vec::new();
    for a in 1..=20u32 {
        // Y = g^(1/2), A = g^a and B = Y^a, with no blinding. The response is p = a + e/2.
        let commitments = [g_to(half.clone()), g_to(a.into()), g_to(half.clone() * a)].concat();
        let body = key.rebuild(head, &[], &commitments);
        let e = Integer::from_digits(
            &blindrank_crypto::keccak(&[context.as_bytes(), body.as_ref()])[..16],
            Order::Msf,
        );
        let record = [body.as_ref(), &bytes(e.clone() / 2 + a, 33), &[0; 2 * 162]].concat();
        failing.push((e.is_even(), key.check(context, &record)));
    }
    assert!(failing.iter().any(|(even, _)| *even));
    assert!(failing.iter().all(
        |(even, verdict)| *verdict == Err(blindrank_crypto::Defect::Equation(u8::from(*even)))
    ));

    let sign = Opening::sign(key, true, [1; 32]);
    let honest =
        key.prove(context, &[Product::sign(head, (&key.encrypt([&sign])[0], &sign))], &[2; 32]);
    assert_eq!(key.check(context, honest[0].as_ref()), Ok(()));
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

/// For the same salary, the product's workers open one ±1 a round, and one worker's other signs make
/// those unrelated to the first: there is nothing to divide.
#[test]
fn what_the_products_workers_open_is_only_coins() {
    let coins = |salary: u64, seed: u64| {
        let mut setup = Setup::new(250_000, &[salary, 107_300, 107_300]);
        setup.spec.mode = Mode::NonInteractive;
        let mut sim = product(&setup);
        sim.stations[0].rng = rand::SeedableRng::seed_from_u64(seed);
        assert_eq!(sim.run().unwrap().values, ["107300"]);
        let tossed = |opened: &Opened| match opened {
            Opened::Coins(coins) => coins.clone(),
            Opened::Count { .. } => Vec::new(),
            other => panic!("opened {other:?}"),
        };
        sim.audit(0, u32::MAX).ledger().opened().iter().flat_map(tossed).collect::<Vec<_>>()
    };
    let (first, second) = (coins(139_750, 1), coins(139_750, 2));
    let agreeing = first.iter().zip(&second).filter(|(a, b)| a == b).count();
    assert!(
        first.len() == 3 * 17 && (15..=36).contains(&agreeing),
        "{agreeing} of {}",
        first.len()
    );
}
