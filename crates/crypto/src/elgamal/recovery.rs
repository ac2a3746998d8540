//! ECDSA's key recovery for many signatures at once. It is no part of the suite, but runs on its curve kernel.

/// An ECDSA signature on secp256k1, and what it signs. All of it is public.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub struct SignedDigest {
    digest: [u8; 32],
    signature: [u8; 64],
    y_is_odd: bool,
}

impl SignedDigest {
    /// `signature` is r ‖ s, and `y_is_odd` tells which of the two points with x = r the signer made.
    pub fn new(digest: [u8; 32], signature: [u8; 64], y_is_odd: bool) -> SignedDigest {
        SignedDigest { digest, signature, y_is_odd }
    }

    /// For each, x ‖ y of the key that made it, or `None` if no key can have.
    ///
    /// The whole answer is `None` where recovering them one by one is faster: for a few signatures, and
    /// without the curve kernel. It runs on this thread alone.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn recover_keys(all: &[SignedDigest]) -> Option<Vec<Option<[u8; 64]>>> {
        #[cfg(target_arch = "x86_64")]
        if all.len() >= lanes::FEWEST {
            let (curve, runs) = ((*lanes::CURVE)?, all.chunks(lanes::MOST));
            return Some(runs.flat_map(|run| lanes::recover_keys(curve, run)).collect());
        }
        None
    }
}

#[cfg(target_arch = "x86_64")]
mod lanes {
    use std::sync::LazyLock;

    use blindrank_kernel::{Curve, Kernel};
    use k256::elliptic_curve::ff::BatchInverter;
    use k256::elliptic_curve::ops::Reduce;
    use k256::{Scalar, U256};

    use super::super::curve::decode_scalar;
    use super::super::element::{INFINITY, coordinates, limbs};
    use super::super::ifma::{generator_table, scalar_limbs};
    use super::SignedDigest;

    /// Eight signatures side by side take about as long as this many do one after another.
    pub(super) const FEWEST: usize = 3;
    /// With many more, the kernel would wait for other threads.
    pub(super) const MOST: usize = 64;

    pub(super) static CURVE: LazyLock<Option<Curve>> =
        LazyLock::new(|| Curve::new(Kernel::detect()));

    /// SEC 1, section 4.1.6: the key is (s/r)·R − (z/r)·G, where z is the digest and R has x = r.
    pub(super) fn recover_keys(curve: Curve, all: &[SignedDigest]) -> Vec<Option<[u8; 64]>> {
        // What is out of range reads as zero. The inverse of r = 0 stays zero, and so its key is infinity.
        let scalar = |bytes: &[u8]| decode_scalar(bytes).unwrap_or(Scalar::ZERO);
        let mut inverses: Vec<_> =
            all.iter().map(|signed| scalar(&signed.signature[..32])).collect();
        let s: Vec<_> = all.iter().map(|signed| scalar(&signed.signature[32..])).collect();
        BatchInverter::invert_with_external_scratch(
            &mut inverses,
            &mut vec![Scalar::ZERO; all.len()],
        );

        let xs = all.iter().map(|signed| (limbs(&signed.signature[..32]), signed.y_is_odd));
        let nonces = curve.lift_each(&xs.collect::<Vec<_>>());
        let (mut of_nonce, mut of_generator) = (Vec::new(), Vec::new());
        for ((signed, s), inverse) in all.iter().zip(&s).zip(&inverses) {
            let z = <Scalar as Reduce<U256>>::reduce(&U256::from_words(limbs(&signed.digest)));
            of_nonce.push(scalar_limbs(&(s * inverse)));
            of_generator.push(scalar_limbs(&-(z * inverse)));
        }
        let mut keys = curve.mul_secret(&nonces.iter().copied().zip(&of_nonce).collect::<Vec<_>>());
        curve.add_multiples(&mut keys, generator_table(curve), &of_generator);

        let key = |at: usize| {
            let is_key = s[at] != Scalar::ZERO && nonces[at] != INFINITY && keys[at] != INFINITY;
            is_key.then(|| coordinates(&keys[at]))
        };
        (0..all.len()).map(key).collect()
    }
}
