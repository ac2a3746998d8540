//! Threshold encryption suites and the zero-knowledge proofs over them.
//!
//! Both suites write a ciphertext as g^m · h^r, so every proof is written once, against the private
//! Enc-Dec trait. Callers hold a [`PublicKey`] and never learn which suite is behind it.
//! This crate does no I/O and knows nothing of surveys or chains.

mod check;
mod elgamal;
mod encdec;
mod equation;
mod key;
mod opening;
mod paillier;
mod proof;
mod record;
mod secret;
mod sharing;
mod shuffle;
mod suite;
#[cfg(test)]
mod tests;

pub use check::Defect;
pub use elgamal::{Ceremony, SignedDigest};
pub use encdec::Expected;
pub use key::{Ciphertext, PublicKey};
pub use opening::Opening;
pub use proof::{Blank, Known, Product};
pub use record::{Context, Head, Kind, Record};
pub use shuffle::ShuffleHop;
pub use suite::{Dealing, KeyError, KeyShare, Suite};

use sha3::{Digest, Keccak256};

/// Keccak-256 of the parts, joined.
pub fn keccak(parts: &[&[u8]]) -> [u8; 32] {
    parts.iter().fold(Keccak256::new(), Digest::chain_update).finalize().into()
}
