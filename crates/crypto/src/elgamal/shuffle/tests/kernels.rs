//! Every kernel gives the same results.

use k256::U256;

use super::*;
use crate::elgamal::shuffle::group::INFINITY;

fn times_g(logarithm: Scalar) -> Point {
    words(&(G * logarithm).to_affine())
}

/// Half are edge cases, so that points often meet themselves, their inverses and infinity.
fn scalars(count: usize, rng: &mut ChaCha20Rng) -> Vec<Scalar> {
    let edges = [Scalar::ZERO, Scalar::ONE, -Scalar::ONE, 16u64.into(), u128::MAX.into()];
    (0..count).map(|_| edges.get(rng.random_range(0..10)).copied().unwrap_or(scalar(rng))).collect()
}

#[test]
fn every_kernel_makes_the_same_shuffle_and_accepts_it() {
    for (rows, width) in [(1, 1), (9, 3), (70, 2)] {
        let fixture = Fixture::new(rows, width);
        let Fixture { context, columns, .. } = &fixture;
        let bytes = fixture.shuffle();
        let shuffled = fixture.check(&bytes).unwrap();
        for kernel in Kernel::available() {
            let mixer = Mixer::new(kernel, &fixture.joint);
            assert_eq!(mixer.shuffle(context, HOP, columns, &mut rng(2)).unwrap(), bytes);
            assert_eq!(mixer.check(context, HOP, columns, &bytes).unwrap(), shuffled);
        }
    }
}

#[test]
fn every_kernel_multiplies_as_k256_does() {
    let rng = &mut rng(3);
    for count in [0, 1, 2, 7, 8, 9, 16, 17, 70] {
        let logarithms = scalars(count, rng);
        let factors = scalars(count, rng);
        let points: Vec<_> = logarithms.iter().copied().map(times_g).collect();
        let pairs = logarithms.iter().zip(&factors);
        let weighed = times_g(pairs.clone().map(|(a, b)| a * b).sum());
        let moved: Vec<_> = pairs.map(|(a, b)| times_g(a - b)).collect();
        for group in Kernel::available().into_iter().map(group::for_kernel) {
            assert_eq!(group.sum(&points), times_g(logarithms.iter().sum()));
            assert_eq!(group.public_sum(&points, &factors), weighed);
            assert_eq!(group.secret_sum(&points, &factors), weighed);
            let mut points = points.clone();
            group.fixed_base(&times_g(-Scalar::ONE)).add_multiples(&mut points, &factors);
            assert_eq!(points, moved);
        }
    }
}

#[test]
fn sums_that_are_split_among_threads_miss_no_term() {
    let group = group::for_kernel(Kernel::detect());
    let rng = &mut rng(4);
    let factors = scalars(33_000, rng);
    let pool = [(); 7].map(|()| scalar(rng));
    let points: Vec<_> = pool.map(times_g).into_iter().cycle().take(factors.len()).collect();
    let expected = |count: usize| {
        times_g(factors[..count].iter().zip(pool.iter().cycle()).map(|(a, b)| a * b).sum())
    };
    assert_eq!(group.public_sum(&points, &factors), expected(factors.len()));
    assert_eq!(group.secret_sum(&points[..4_200], &factors[..4_200]), expected(4_200));
}

#[test]
fn every_kernel_decodes_what_k256_does_and_no_more() {
    // Around 0 and p there are residues and non-residues, and p + 1 reduces to the x of a point.
    let p = U256::MAX.wrapping_sub(&U256::from_u64((1 << 32) + 976));
    let xs = (0..8).map(U256::from_u8).flat_map(|x| [x, p.wrapping_add(&x), p.wrapping_sub(&x)]);
    for x in xs {
        let x: [u8; 32] = x.to_be_bytes()[..].try_into().unwrap();
        let encoding = |tag: u8| [&[tag][..], &x].concat();
        let expected = |tag| curve::decode(&encoding(tag)).as_ref().map(words);
        for group in Kernel::available().into_iter().map(group::for_kernel) {
            assert_eq!(group.lift_even(&[x]), [expected(2).unwrap_or(INFINITY)]);
            for tag in [0, 1, 2, 3, 4, 5, 255] {
                assert_eq!(group.decode(&encoding(tag)), expected(tag).map(|point| vec![point]));
            }
            assert_eq!(group.decode(&x), None);
        }
    }
}
