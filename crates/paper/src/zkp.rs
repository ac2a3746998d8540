//! The five proofs of Appendix A, made non-interactive by Fiat-Shamir.

pub(crate) mod mbs;
pub(crate) mod mtp;
pub(crate) mod nz;
pub(crate) mod pd;
pub(crate) mod rg;

use rug::Integer;
use rug::integer::Order;
use sha2::{Digest, Sha256};

use crate::paillier::PublicKey;
use crate::random::Random;

/// The paper's H, onto Z_n. So a challenge is as long as the modulus, as printed.
fn hash(key: &PublicKey, domain: &str, items: &[&Integer]) -> Integer {
    let mut hasher = Sha256::new_with_prefix(domain);
    for item in [&key.n].iter().chain(items) {
        let digits = item.to_digits::<u8>(Order::Lsf);
        hasher.update([u8::from(**item < 0)]);
        hasher.update((digits.len() as u64).to_le_bytes());
        hasher.update(digits);
    }
    key.random(&mut Random::from_digest(hasher.finalize().into()))
}
