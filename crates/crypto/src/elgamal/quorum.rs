//! A key whose shares lie on a polynomial F: H = F(0)·G, and X_j = F(j + 1)·G.

use k256::AffinePoint;

use super::curve::{self, POINT_LEN};
use super::element::element;
use super::{ElGamal, INFINITY};
use crate::key::PublicKey;
use crate::sharing::{Sharing, check_degree, check_quorum};
use crate::suite::KeyError;

/// Points, none of which is infinity: everyone knows the logarithm of that one.
pub(super) fn finite_points(bytes: &[u8]) -> Option<Vec<AffinePoint>> {
    let finite = |bytes| curve::decode(bytes).filter(|point| *point != INFINITY);
    bytes.chunks(POINT_LEN).map(finite).collect()
}

/// Parses H ‖ X_0 ‖ … ‖ X_(J−1).
pub(crate) fn quorum_key(bytes: &[u8], threshold: usize) -> Result<PublicKey, KeyError> {
    let points = finite_points(bytes).ok_or(KeyError::Malformed)?;
    let (joint, members) = points.split_first().ok_or(KeyError::Malformed)?;
    check_quorum(members.len(), threshold)?;
    let scheme = ElGamal::new(*joint, members);
    let powers: Vec<_> = points.iter().map(|point| element([*point, INFINITY])).collect();
    check_degree(&scheme, &powers, threshold)?;
    Ok(PublicKey::new(scheme, Sharing::Shamir { threshold }, bytes))
}
