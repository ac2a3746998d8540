//! Holds the bytes to docs/formats.md.

use super::*;
use crate::keccak;

fn number(bytes: &[u8]) -> Scalar {
    curve::decode_scalar(&[&vec![0; 32 - bytes.len()], bytes].concat()).unwrap()
}

fn generator(index: u32) -> ProjectivePoint {
    let tag = b"blindrank/shuffle/generator/v1";
    let mut xs =
        (0u32..).map(|attempt| keccak(&[tag, &index.to_be_bytes(), &attempt.to_be_bytes()]));
    xs.find_map(|x| curve::decode(&[&[2][..], &x].concat())).unwrap().into()
}

fn weighed(points: &[ProjectivePoint], scalars: &[Scalar]) -> ProjectivePoint {
    points.iter().zip(scalars).map(|(point, scalar)| point * scalar).sum()
}

/// The page's letters and plain `k256`, with none of the verifier's layout, hashing or batching.
/// A challenge that left out any field would differ from the one here.
#[test]
fn a_shuffle_satisfies_the_documented_equations() {
    const N: usize = 5;
    const W: usize = 2;
    let fixture = Fixture::new(N, W);
    let bytes = fixture.shuffle();
    let (new_rows, rest) = bytes.split_at(66 * N * W);
    let (matrix, rest) = rest.split_at(33 * N);
    let (commitments, responses) = rest.split_at(33 * (2 * N + 2 * W + 3));
    let decode = |bytes: &[u8]| -> Vec<ProjectivePoint> {
        bytes.chunks(33).map(|point| curve::decode(point).unwrap().into()).collect()
    };
    let old_points = fixture.columns.iter().flatten().flat_map(|old| points(&old.0));
    let old_rows: Vec<u8> = old_points.flat_map(|point| curve::encode(&point)).collect();
    let columns = old_rows.chunks(66 * N).chain(new_rows.chunks(66 * N));
    let seed = keccak(&[
        b"blindrank/shuffle/v1",
        fixture.context.as_bytes(),
        &curve::encode(&fixture.joint),
        &[0, 0, 0, 7, 2, 0, 0, 0, N as u8, 0, 0, 0, W as u8],
        &columns.flat_map(|column| keccak(&[column])).collect::<Vec<_>>(),
        matrix,
    ]);
    let weight = |j: u32| keccak(&[b"blindrank/shuffle/weight/v1", &seed, &j.to_be_bytes()]);
    let u: Vec<_> = (1..=N as u32).map(|j| number(&weight(j)[..20])).collect();
    let e = number(&keccak(&[b"blindrank/shuffle/challenge/v1", &seed, commitments])[..16]);

    let p: Vec<_> = (0..=N as u32).map(generator).collect();
    let c = decode(matrix);
    let d = [vec![p[0]], decode(&commitments[..33 * N])].concat();
    let t = decode(&commitments[33 * N..]);
    let responses: Vec<_> = responses.chunks(32).map(number).collect();
    let (z, s) = responses.split_at(3 + W + N);
    assert_eq!(s.len(), N);

    let ones = [Scalar::ONE; N];
    assert_eq!(G * z[0], t[0] + (weighed(&c, &ones) - weighed(&p[1..], &ones)) * e);
    assert_eq!(G * z[1], t[1] + (d[N] - p[0] * u.iter().product::<Scalar>()) * e);
    assert_eq!(G * z[2] + weighed(&p[1..], s), t[2] + weighed(&c, &u) * e);
    for k in 0..W {
        for (half, base) in [G, fixture.joint.into()].into_iter().enumerate() {
            let [x, y] = [&old_rows[..], new_rows].map(|rows| -> Vec<_> {
                decode(&rows[66 * N * k..][..66 * N]).into_iter().skip(half).step_by(2).collect()
            });
            assert_eq!(weighed(&y, s) - base * z[3 + k], t[3 + 2 * k + half] + weighed(&x, &u) * e);
        }
    }
    for i in 0..N {
        assert_eq!(G * z[3 + W + i] + d[i] * s[i], t[3 + 2 * W + i] + d[i + 1] * e);
    }
}

#[test]
fn the_generators_do_not_depend_on_what_was_asked_before() {
    let expected: Vec<_> = (0..=1100).map(|index| words(&generator(index).to_affine())).collect();
    for kernel in Kernel::available() {
        let group = group::for_kernel(kernel);
        assert_eq!(generators::derive(&*group, &(0..70).collect::<Vec<_>>()), expected[..70]);
        for rows in [3, 600, 1, 601, 1100] {
            let generators = generators::Generators::new(&*group, rows);
            assert_eq!(generators.anchor(), expected[0]);
            assert_eq!(generators.of_rows(), &expected[1..=rows]);
        }
    }
}
