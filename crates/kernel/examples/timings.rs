//! Times each call of each kernel: the least of several runs, in microseconds.
//!
//! `cargo run --release -p blindrank-kernel --example timings [BITS [primes]]`
//!
//! Set `RAYON_NUM_THREADS=1` for the cost on one core.

use std::hint::black_box;
use std::time::{Duration, Instant};

use blindrank_kernel::{Kernel, Modulus, Residue, safe_primes};
use num_bigint::BigUint;
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

fn random(rng: &mut ChaCha8Rng, bits: usize) -> Vec<u64> {
    (0..bits).step_by(64).map(|start| rng.next_u64() >> (start + 64).saturating_sub(bits)).collect()
}

fn slices<T: AsRef<[u64]>>(values: &[T]) -> Vec<&[u64]> {
    values.iter().map(AsRef::as_ref).collect()
}

/// Prints, for each kernel, the time of `call` divided by `items`.
fn report<K, T>(name: &str, items: usize, kernels: &[K], call: impl Fn(&K) -> T) {
    print!("{name:<52}");
    for kernel in kernels {
        let (began, mut least, mut runs) = (Instant::now(), Duration::MAX, 0);
        while runs < 3 || began.elapsed() < Duration::from_millis(100) {
            let start = Instant::now();
            black_box(call(kernel));
            (least, runs) = (least.min(start.elapsed()), runs + 1);
        }
        print!("{:>12.2}", least.as_secs_f64() * 1e6 / items as f64);
    }
    println!();
}

fn main() {
    let bits: usize =
        std::env::args().nth(1).map_or(2048, |bits| bits.parse().expect("BITS is 2048 or 3072"));
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    if std::env::args().nth(2).is_some_and(|what| what == "primes") {
        let start = Instant::now();
        (0..10).for_each(|_| drop(safe_primes(bits / 2, rng)));
        return println!(
            "two safe primes: {:.2} s, the mean of 10",
            start.elapsed().as_secs_f64() / 10.0
        );
    }

    let mut n = random(rng, bits);
    n[0] |= 1;
    n[bits / 64 - 1] |= 3 << 62;
    let moduli: Vec<_> = Kernel::available()
        .into_iter()
        .filter_map(|kernel| Modulus::square_of(&n, kernel))
        .collect();
    let unit = std::iter::repeat_with(|| random(rng, 2 * bits - 1))
        .find(|value| moduli[0].invert_all(&[value]).is_some())
        .expect("the search is endless");
    let powers = |power: &Residue| Some(moduli[0].product(&[power, &unit]));
    let units: Vec<Residue> =
        std::iter::successors(Some(unit.clone().into()), powers).take(5000).collect();
    let units = slices(&units);

    print!("{:<52}", format!("microseconds, {bits}-bit n"));
    Kernel::available().iter().for_each(|kernel| print!("{:>12}", format!("{kernel:?}")));
    println!();

    let top = (BigUint::from(1u8) << 1000u32).to_u64_digits();
    report("a squaring (in a run of 1000)", 1000, &moduli, |m| m.multi_pow(&[(&unit, &top)]));
    for count in [1, 1000] {
        let pairs: Vec<_> = units[..count].iter().map(|&x| (x, &unit[..])).collect();
        report(&format!("mul_pairs, {count}, each"), count, &moduli, |m| m.mul_pairs(&pairs));
        report(&format!("product, {count}, each"), count, &moduli, |m| m.product(&units[..count]));
        report(&format!("invert_all, {count}, each"), count, &moduli, |m| {
            m.invert_all(&units[..count])
        });
    }

    let table_bits = bits / 2 + 396;
    report(&format!("fixed_base, {table_bits} bits"), 1, &moduli, |m| {
        m.fixed_base(&unit, table_bits)
    });
    let tables: Vec<_> = moduli.iter().map(|m| m.fixed_base(&unit, table_bits)).collect();
    for (count, length) in
        [(1, bits / 2), (1, bits / 2 + 266), (3, bits / 2 + 266), (40, bits / 2 + 266)]
    {
        let exponents: Vec<_> = (0..count).map(|_| random(rng, length)).collect();
        let name = format!("FixedBase::pow_secret, {count} of {length} bits, each");
        report(&name, count, &tables, |table| table.pow_secret(&slices(&exponents), length));
    }

    for (count, length) in [(20, 259), (3, 2 * bits + 259)] {
        let exponents: Vec<_> = (0..count).map(|_| random(rng, length)).collect();
        let terms: Vec<_> = units.iter().copied().zip(slices(&exponents)).collect();
        let name = format!("pow_secret, {count} of {length} bits, each");
        report(&name, count, &moduli, |m| m.pow_secret(&terms, length));
    }

    let batches = [5, 50, 500, 5000].map(|count| (count, 1, 1430));
    for (count, long, length) in batches.into_iter().chain([(2, 1, 4500), (40, 10, 4500)]) {
        let lengths = std::iter::repeat_n(length, long).chain([128, 256, 390].into_iter().cycle());
        let exponents: Vec<_> = lengths.take(count).map(|length| random(rng, length)).collect();
        let terms: Vec<_> = units.iter().copied().zip(slices(&exponents)).collect();
        report(&format!("multi_pow, {count} terms, {long} of {length} bits"), 1, &moduli, |m| {
            m.multi_pow(&terms)
        });
    }

    for (count, width) in [(100, 8), (50, 64)] {
        let exponents: Vec<_> = (0..width).map(|_| random(rng, width)).collect();
        let rows: Vec<_> = units.chunks(width).take(count).collect();
        let name = format!("weighted_rows, {count} rows of {width} × {width} bits, each");
        report(&name, count, &moduli, |m| m.weighted_rows(&rows, &slices(&exponents)));
    }
    let exponents: Vec<_> =
        (0..2040u32).map(|i| (BigUint::from(1u8) << i).to_u64_digits()).collect();
    report("weighted_rows, 1 row of 2040 × 2^i", 1, &moduli, |m| {
        m.weighted_rows(&[&units[..2040]], &slices(&exponents))
    });
}
