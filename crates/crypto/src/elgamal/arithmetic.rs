//! The operations that take most of the suite's time, which each kernel does in its own way.

use blindrank_kernel::Kernel;
use k256::{AffinePoint, Scalar};

use super::portable::Portable;
use crate::encdec::Element;

/// Arithmetic under one joint key H. Every kernel gives the same results.
pub(super) trait Arithmetic: Send + Sync {
    /// `None` unless each is the one encoding of an element.
    fn decode(&self, encodings: &[&[u8]]) -> Option<Vec<Element>>;
    /// (r·G, m·G + r·H) for each [m, r], in constant time.
    fn encrypt(&self, openings: &[[Scalar; 2]]) -> Vec<Element>;
    /// The sum of each pair, in constant time.
    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element>;
    fn sum(&self, terms: &[&Element]) -> Element;
    /// Each element times its scalar, in constant time.
    fn scale(&self, terms: &[(&Element, Scalar)]) -> Vec<Element>;
    /// Whether Σ scalar · element is infinity in both halves. The scalars are public.
    fn vanishes(&self, terms: &[(Element, Scalar)]) -> bool;
}

#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(super) fn for_kernel(kernel: Kernel, joint: AffinePoint) -> Box<dyn Arithmetic> {
    #[cfg(target_arch = "x86_64")]
    if let Some(curve) = blindrank_kernel::Curve::new(kernel) {
        return Box::new(super::ifma::Ifma::new(curve, joint));
    }
    Box::new(Portable::new(joint))
}

#[cfg(test)]
mod tests {
    use k256::{ProjectivePoint, U256};
    use rand::rngs::ChaCha20Rng;
    use rand::{RngExt, SeedableRng};

    use super::super::curve;
    use super::super::element::{self, element, points};
    use super::*;

    const G: ProjectivePoint = ProjectivePoint::GENERATOR;
    const COUNTS: [usize; 11] = [0, 1, 2, 3, 4, 5, 8, 9, 16, 17, 37];

    fn kernels(joint: ProjectivePoint) -> impl Iterator<Item = Box<dyn Arithmetic>> {
        Kernel::available().into_iter().map(move |kernel| for_kernel(kernel, joint.to_affine()))
    }

    /// A third are edge cases, so that points often meet themselves, their inverses and infinity.
    fn scalars(seed: u64) -> impl FnMut() -> Scalar {
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        move || match rng.random_range(0..18) {
            0 => Scalar::ZERO,
            1 => Scalar::ONE,
            2 => -Scalar::ONE,
            3 => Scalar::from(16u64),
            4 => Scalar::from(u128::MAX),
            5 => Scalar::from(rng.random::<u128>()),
            _ => curve::reduce(&rng.random::<[u64; 6]>()),
        }
    }

    fn of_logarithms(logarithms: [Scalar; 2]) -> Element {
        element(logarithms.map(|logarithm| (G * logarithm).to_affine()))
    }

    fn encoded(element: &Element) -> Vec<u8> {
        let mut bytes = Vec::new();
        element::encode(element, &mut bytes);
        assert_eq!(bytes, points(element).map(|point| curve::encode(&point)).concat());
        bytes
    }

    #[test]
    fn every_kernel_encrypts_as_k256_does() {
        let mut next = scalars(1);
        let edges = [Scalar::ZERO, Scalar::ONE, -Scalar::ONE];
        for secret in edges.into_iter().chain([Scalar::from(u128::MAX).square()]) {
            let mut openings: Vec<_> = edges.iter().flat_map(|m| edges.map(|r| [*m, r])).collect();
            openings.resize_with(37, || [next(), next()]);
            let expected: Vec<_> =
                openings.iter().map(|[m, r]| of_logarithms([*r, *m + secret * r])).collect();
            for kernel in kernels(G * secret) {
                for count in COUNTS {
                    assert!(kernel.encrypt(&openings[..count]) == expected[..count], "{count}");
                }
            }
        }
    }

    #[test]
    fn every_kernel_adds_and_scales_as_k256_does() {
        let mut next = scalars(2);
        for count in COUNTS {
            let logarithms: Vec<_> = (0..count).map(|_| [next(), next()]).collect();
            let terms: Vec<_> = logarithms.iter().copied().map(of_logarithms).collect();
            let total = [0, 1].map(|half| logarithms.iter().map(|pair| pair[half]).sum());
            let factors: Vec<_> = (0..count).map(|_| next()).collect();
            let times = |offset: Scalar| -> Vec<_> {
                let products = logarithms.iter().zip(&factors);
                products.map(|(pair, k)| of_logarithms(pair.map(|x| x * (offset + k)))).collect()
            };
            let (scaled, once_more) = (times(Scalar::ZERO), times(Scalar::ONE));
            for kernel in kernels(G) {
                assert!(kernel.sum(&terms.iter().collect::<Vec<_>>()) == of_logarithms(total));
                assert!(
                    kernel.scale(&terms.iter().zip(factors.clone()).collect::<Vec<_>>()) == scaled
                );
                assert!(kernel.add(&terms.iter().zip(&scaled).collect::<Vec<_>>()) == once_more);
            }
            for (term, pair) in terms.iter().zip(logarithms) {
                assert!(element::negate(term) == of_logarithms(pair.map(|x| -x)));
            }
        }
    }

    #[test]
    fn every_kernel_tells_a_vanishing_sum_from_one_that_is_off_in_either_half() {
        let mut next = scalars(3);
        let pool: Vec<_> =
            (0..41).map(|_| [next(), next()]).map(|pair| (of_logarithms(pair), pair)).collect();
        for count in COUNTS.into_iter().chain([70, 300, 1500, 9000]) {
            let (mut terms, mut total) = (Vec::new(), [Scalar::ZERO; 2]);
            for (base, pair) in pool.iter().cycle().take(count) {
                let factor = next();
                terms.push((base.clone(), factor));
                total = [0, 1].map(|half| total[half] + pair[half] * factor);
            }
            for error in [[0u64, 0], [1, 0], [0, 1]] {
                let claimed = [0, 1].map(|half| total[half] + Scalar::from(error[half]));
                terms.truncate(count);
                terms.push((of_logarithms(claimed), -Scalar::ONE));
                for kernel in kernels(G) {
                    assert_eq!(kernel.vanishes(&terms), error == [0, 0], "{count}");
                }
            }
        }
    }

    #[test]
    fn every_kernel_decodes_what_k256_does_and_no_more() {
        let mut next = scalars(4);
        let valid: Vec<_> = (0..37).map(|_| of_logarithms([next(), next()])).collect();
        let encodings: Vec<_> = valid.iter().map(encoded).collect();
        let encodings: Vec<_> = encodings.iter().map(Vec::as_slice).collect();
        // Around 0 and p there are residues and non-residues, and p + 1 reduces to the x of a point.
        let p = U256::MAX.wrapping_sub(&U256::from_u64((1 << 32) + 976));
        let xs =
            (0..8).map(U256::from_u8).flat_map(|x| [x, p.wrapping_add(&x), p.wrapping_sub(&x)]);
        let xs: Vec<_> = xs.chain([U256::MAX]).collect();
        for kernel in kernels(G) {
            for count in COUNTS {
                assert!(kernel.decode(&encodings[..count]).unwrap() == valid[..count]);
            }
            for length in [0, 33, 65, 67, 99] {
                assert!(kernel.decode(&[&vec![0; length]]).is_none());
            }
            for (x, tag) in xs.iter().flat_map(|x| [0, 1, 2, 3, 4, 5, 255].map(|tag| (x, tag))) {
                let half = [&[tag][..], &x.to_be_bytes()[..]].concat();
                let expected = curve::decode(&half).map(|point| element([point; 2]));
                assert!(kernel.decode(&[&half.repeat(2)]) == expected.map(|one| vec![one]));
            }
            let non_residue = [&[2][..], &U256::from_u8(5).to_be_bytes()[..]].concat();
            for at in 0..2 * encodings.len() {
                let mut bytes = encodings.concat();
                bytes[33 * at..][..33].copy_from_slice(&non_residue);
                assert!(kernel.decode(&bytes.chunks(66).collect::<Vec<_>>()).is_none(), "{at}");
            }
        }
    }
}
