//! Every kernel that the processor runs agrees with num-bigint.

use blindrank_kernel::{FixedBase, Kernel, Modulus, Residue, safe_primes};
use num_bigint::BigUint;
use rand::rngs::ChaCha8Rng;
use rand::{Rng, RngExt, SeedableRng};

fn big(limbs: &[u64]) -> BigUint {
    BigUint::from_bytes_le(&limbs.iter().flat_map(|limb| limb.to_le_bytes()).collect::<Vec<_>>())
}

fn power_of_two(bits: usize) -> BigUint {
    BigUint::from(1u8) << bits
}

fn all_ones(bits: usize) -> Vec<u64> {
    (power_of_two(bits) - 1u8).to_u64_digits()
}

fn random(rng: &mut ChaCha8Rng, bits: usize) -> Vec<u64> {
    all_ones(bits).iter().map(|mask| mask & rng.next_u64()).collect()
}

fn slices<T: AsRef<[u64]>>(values: &[T]) -> Vec<&[u64]> {
    values.iter().map(AsRef::as_ref).collect()
}

fn zip<'a>(bases: &'a [Residue], exponents: &'a [Vec<u64>]) -> Vec<(&'a [u64], &'a [u64])> {
    slices(bases).into_iter().zip(slices(exponents)).collect()
}

struct Case {
    n: BigUint,
    m: BigUint,
    rng: ChaCha8Rng,
}

impl Case {
    fn new(n: BigUint) -> Case {
        Case { m: &n * &n, rng: ChaCha8Rng::seed_from_u64(n.bits()), n }
    }

    /// An arbitrary modulus of each size in use.
    fn usual() -> [Case; 2] {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        [2048, 3072].map(|bits| {
            Case::new(big(&random(&mut rng, bits)) | power_of_two(bits - 1) | power_of_two(0))
        })
    }

    /// Also the largest and smallest of each size, whose digits carry the furthest, and odd sizes.
    fn all() -> impl Iterator<Item = Case> {
        let largest = [2, 64, 1000, 2048, 3072].map(|bits| power_of_two(bits) - 1u8);
        let smallest = [64, 2047, 2048, 3071].map(|bits| power_of_two(bits) + 1u8);
        largest.into_iter().chain(smallest).map(Case::new).chain(Case::usual())
    }

    fn residue(&self, value: &BigUint) -> Residue {
        let mut limbs = (value % &self.m).to_u64_digits();
        limbs.resize(self.m.iter_u64_digits().len(), 0);
        limbs.into()
    }

    fn residues(&mut self, count: usize) -> Vec<Residue> {
        let bits = self.m.bits() as usize + 64;
        let values: Vec<_> = (0..count).map(|_| big(&random(&mut self.rng, bits))).collect();
        values.iter().map(|value| self.residue(value)).collect()
    }

    fn units(&mut self, count: usize) -> Vec<Residue> {
        let unit = loop {
            let candidate = big(&self.residues(1)[0]);
            if candidate.modinv(&self.n).is_some() {
                break candidate;
            }
        };
        let powers =
            std::iter::successors(Some(unit.clone()), |power| Some(power * &unit % &self.m));
        powers.take(count).map(|power| self.residue(&power)).collect()
    }

    fn edges(&mut self) -> Vec<Residue> {
        let (n, m) = (&self.n, &self.m);
        let mut values =
            vec![0u8.into(), 1u8.into(), 2u8.into(), n - 1u8, n.clone(), n + 1u8, m - n, m - 1u8];
        for bits in [2080, 2100, 3120, m.bits() as usize - 1] {
            values.extend([power_of_two(bits), power_of_two(bits) - 1u8]);
        }
        let edges: Vec<_> = values.iter().map(|value| self.residue(value)).collect();
        [edges, self.residues(3)].concat()
    }

    fn product_of_powers(&self, terms: &[(&[u64], &[u64])]) -> Residue {
        let power = |(base, exponent): &(&[u64], &[u64])| big(base).modpow(&big(exponent), &self.m);
        self.residue(
            &terms
                .iter()
                .map(power)
                .fold(1u8.into(), |product: BigUint, power| product * power % &self.m),
        )
    }

    #[track_caller]
    fn check<T: PartialEq>(&self, expected: T, call: impl Fn(&Modulus) -> T) {
        for kernel in Kernel::available() {
            let modulus =
                Modulus::square_of(&self.n.to_u64_digits(), kernel).expect("the size is supported");
            assert!(call(&modulus) == expected, "{kernel:?} disagrees for n = {:x}", self.n);
        }
    }
}

#[test]
fn pairs_multiply_for_every_two_edge_values() {
    for mut case in Case::all() {
        let values = case.edges();
        let pairs: Vec<_> =
            values.iter().flat_map(|x| values.iter().map(move |y| (&x[..], &y[..]))).collect();
        let expected: Vec<_> =
            pairs.iter().map(|(x, y)| case.residue(&(big(x) * big(y)))).collect();
        case.check(expected, |modulus| modulus.mul_pairs(&pairs));
        case.check(vec![], |modulus| modulus.mul_pairs(&[]));
    }
}

#[test]
fn a_product_takes_any_number_of_factors() {
    for mut case in Case::all() {
        let mut lists: Vec<_> = [0, 1, 2, 7, 8, 9, 501].map(|count| case.units(count)).into();
        lists.extend(case.edges().chunks(2).map(<[_]>::to_vec));
        for factors in lists {
            let expected =
                factors.iter().fold(BigUint::from(1u8), |product, x| product * big(x) % &case.m);
            case.check(case.residue(&expected), |modulus| modulus.product(&slices(&factors)));
        }
    }
}

#[test]
fn a_unit_times_its_inverse_is_one() {
    for mut case in Case::all() {
        let mut lists: Vec<_> = [0, 1, 2, 9, 201].map(|count| case.units(count)).into();
        lists.push(
            [1u8.into(), &case.n - 1u8, &case.n + 1u8, &case.m - 1u8]
                .map(|x| case.residue(&x))
                .into(),
        );
        for units in lists {
            case.check(Some(vec![case.residue(&1u8.into()); units.len()]), |modulus| {
                let inverses = modulus.invert_all(&slices(&units))?;
                assert!(inverses.iter().all(|y| *y == case.residue(&big(y))));
                Some(
                    units
                        .iter()
                        .zip(&inverses)
                        .map(|(x, y)| case.residue(&(big(x) * big(y))))
                        .collect(),
                )
            });
        }
    }
}

#[test]
fn one_value_that_is_no_unit_fails_the_whole_inversion() {
    // 3 divides 2^2048 − 1 and 2^3072 − 1.
    for mut case in [2048, 3072].map(|bits| Case::new(power_of_two(bits) - 1u8)) {
        for bad in [0u8.into(), 3u8.into(), case.n.clone(), &case.m - &case.n] {
            for (count, position) in [(1, 0), (9, 4), (200, 0), (200, 199)] {
                let mut values = case.units(count);
                values[position] = case.residue(&bad);
                case.check(None, |modulus| modulus.invert_all(&slices(&values)));
            }
        }
    }
}

fn edge_exponents(rng: &mut ChaCha8Rng, bits: usize) -> Vec<Vec<u64>> {
    let top = (power_of_two(bits) >> 1u8).to_u64_digits();
    let padded = [random(rng, bits), vec![0; 2]].concat();
    vec![vec![], vec![0], all_ones(bits.min(1)), all_ones(bits), top, padded]
}

#[test]
fn secret_powers_are_right_for_edge_bases() {
    for mut case in Case::all() {
        let bases = case.edges();
        let exponents: Vec<_> = bases.iter().map(|_| random(&mut case.rng, 20)).collect();
        let terms = zip(&bases, &exponents);
        let expected: Vec<_> = terms.iter().map(|&term| case.product_of_powers(&[term])).collect();
        case.check(expected, |modulus| modulus.pow_secret(&terms, 20));
    }
}

#[test]
fn secret_powers_are_right_at_every_window_width() {
    for mut case in Case::usual() {
        for bits in [0, 1, 7, 8, 64, 65, 259, 4355] {
            let exponents = edge_exponents(&mut case.rng, bits);
            let bases = case.residues(exponents.len());
            let terms = zip(&bases, &exponents);
            let expected: Vec<_> =
                terms.iter().map(|&term| case.product_of_powers(&[term])).collect();
            case.check(expected, |modulus| modulus.pow_secret(&terms, bits));
        }
        case.check(vec![], |modulus| modulus.pow_secret(&[], 259));
    }
}

#[test]
fn a_table_serves_every_length_up_to_its_own() {
    for mut case in Case::usual() {
        let base = case.units(1).remove(0);
        for bits in [0, 1, 13, 71, 72, 73, 1024, 1420] {
            let exponents = edge_exponents(&mut case.rng, bits);
            let expected: Vec<_> =
                exponents.iter().map(|e| case.product_of_powers(&[(&base, e)])).collect();
            for table_bits in [bits, 1420] {
                case.check(expected.clone(), |modulus| {
                    modulus.fixed_base(&base, table_bits).pow_secret(&slices(&exponents), bits)
                });
            }
        }
    }
}

#[test]
fn a_table_takes_any_base_and_any_number_of_exponents() {
    for mut case in Case::all() {
        for (base, count) in
            case.edges().into_iter().zip([1, 2, 3, 7, 8, 9, 17, 0].into_iter().cycle())
        {
            let exponents: Vec<_> = (0..count).map(|_| random(&mut case.rng, 40)).collect();
            let expected: Vec<_> =
                exponents.iter().map(|e| case.product_of_powers(&[(&base, e)])).collect();
            case.check(expected, |modulus| {
                modulus.fixed_base(&base, 40).pow_secret(&slices(&exponents), 40)
            });
        }
    }
}

#[test]
fn a_product_of_powers_takes_any_mixture_of_lengths() {
    for mut case in Case::usual() {
        for (count, long) in
            [(0, 0), (1, 4500), (2, 0), (7, 1430), (9, 700), (40, 0), (150, 1430), (300, 0)]
        {
            let bases = case.residues(count);
            let lengths = [long].into_iter().chain([128, 256, 390, 0, 1, 64].into_iter().cycle());
            let exponents: Vec<_> =
                lengths.take(count).map(|bits| random(&mut case.rng, bits)).collect();
            let terms = zip(&bases, &exponents);
            case.check(case.product_of_powers(&terms), |modulus| modulus.multi_pow(&terms));
        }
    }
}

#[test]
fn a_product_of_powers_takes_equal_close_and_distant_exponents() {
    let [mut case, _] = Case::usual();
    let shared = big(&random(&mut case.rng, 130));
    let patterns: [&dyn Fn(usize) -> BigUint; 6] = [
        &|_| 0u8.into(),
        &|_| shared.clone(),
        &|i| &shared + i * 37 % 101,
        &|i| &shared * (i % 7),
        &|i| &shared << (i % 20),
        &|i| BigUint::from(3u8).pow(i as u32),
    ];
    for pattern in patterns {
        let bases = case.units(120);
        let exponents: Vec<_> = (0..120).map(|i| pattern(i).to_u64_digits()).collect();
        let terms = zip(&bases, &exponents);
        case.check(case.product_of_powers(&terms), |modulus| modulus.multi_pow(&terms));
    }
}

#[test]
fn a_product_of_powers_takes_edge_bases() {
    for mut case in Case::all() {
        for bases in case.edges().chunks(2) {
            for exponents in [[vec![0], vec![5]], [vec![77], vec![]]] {
                let terms = zip(bases, &exponents);
                case.check(case.product_of_powers(&terms), |modulus| modulus.multi_pow(&terms));
            }
        }
    }
}

#[test]
fn rows_of_any_length_share_their_exponents() {
    for mut case in Case::usual() {
        let dense: Vec<_> = (0..64).map(|_| vec![case.rng.random()]).collect();
        let sparse: Vec<_> = (0..130).map(|i| power_of_two(i).to_u64_digits()).collect();
        for exponents in [dense, sparse] {
            let rows = [exponents.len(), 0, 1, 9, 63, 9].map(|length| case.residues(length));
            let expected: Vec<_> =
                rows.iter().map(|row| case.product_of_powers(&zip(row, &exponents))).collect();
            let rows: Vec<_> = rows.iter().map(|row| slices(row)).collect();
            let rows: Vec<_> = rows.iter().map(Vec::as_slice).collect();
            case.check(expected, |modulus| modulus.weighted_rows(&rows, &slices(&exponents)));
        }
        case.check(vec![], |modulus| modulus.weighted_rows(&[], &[]));
    }
}

#[test]
fn unsupported_moduli_are_refused() {
    for kernel in Kernel::available() {
        for n in [vec![], vec![0], vec![1], vec![1, 0], vec![u64::MAX - 1; 32], all_ones(3073)] {
            assert!(Modulus::square_of(&n, kernel).is_none());
        }
        assert!(Modulus::square_of(&[all_ones(3072), vec![0]].concat(), kernel).is_some());
    }
}

#[test]
fn the_environment_can_force_the_portable_kernel() {
    if std::env::var("BLINDRANK_KERNEL").is_ok_and(|name| name == "portable") {
        return assert_eq!(Kernel::detect(), Kernel::Portable);
    }
    assert_eq!(Some(Kernel::detect()), Kernel::available().pop());
    let rerun = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "the_environment_can_force_the_portable_kernel"])
        .env("BLINDRANK_KERNEL", "portable")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&rerun.stdout).contains("ok. 1 passed"));
}

fn small_modulus() -> Modulus {
    Modulus::square_of(&[35], Kernel::detect()).expect("35 is odd")
}

#[test]
#[should_panic(expected = "as many limbs")]
fn a_residue_of_the_wrong_length_is_not_cut_short() {
    small_modulus().product(&[&[2, 1]]);
}

#[test]
#[should_panic(expected = "stated bound")]
fn a_secret_exponent_is_not_cut_short() {
    small_modulus().pow_secret(&[(&[2], &[0, 2])], 65);
}

#[test]
#[should_panic(expected = "stated bound")]
fn a_table_does_not_cut_an_exponent_short() {
    small_modulus().fixed_base(&[2], 200).pow_secret(&[&[0, 0, 1]], 64);
}

#[test]
#[should_panic(expected = "shorter exponents")]
fn a_table_is_not_used_beyond_its_length() {
    small_modulus().fixed_base(&[2], 64).pow_secret(&[&[1]], 65);
}

#[test]
#[should_panic(expected = "more bases")]
fn a_row_is_not_cut_short() {
    small_modulus().weighted_rows(&[&[&[2], &[3]]], &[&[1]]);
}

#[test]
fn moduli_and_tables_can_be_shared_between_threads() {
    let modulus: Modulus = small_modulus();
    let table: FixedBase = modulus.fixed_base(&[2], 8);
    let square = std::thread::scope(|scope| {
        scope.spawn(|| modulus.product(&[&table.pow_secret(&[&[5]], 8)[0], &[32]])).join().unwrap()
    });
    assert_eq!(*square, [1024]);
}

#[test]
fn safe_primes_are_safe_distinct_and_of_full_length() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for bits in [16, 65, 256] {
        let [p, q] = safe_primes(bits, &mut rng);
        assert_ne!(p, q);
        for prime in [p, q] {
            assert_eq!(&prime >> (bits - 2), 3u8.into());
            for candidate in [&prime >> 1u8, prime] {
                for witness in [2u8, 3, 5, 7].map(BigUint::from) {
                    assert_eq!(witness.modpow(&(&candidate - 1u8), &candidate), 1u8.into());
                }
            }
        }
    }
}
