//! Encryption to an account: for key shares in transit and at rest, and for a contributor's saved state.
//!
//! `version ‖ ephemeral key ‖ ciphertext`, with ECDH on secp256k1 and ChaCha20-Poly1305. Each key
//! encrypts one message, so the nonce is 0.

use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{ChaCha20Poly1305, KeyInit, Nonce};
use rand::rngs::ChaCha20Rng;
use rand::{CryptoRng, SeedableRng};
use secp256k1::ecdh::SharedSecret;
use secp256k1::{PublicKey, SECP256K1};
use zeroize::Zeroizing;

use crate::identity::Identity;
use crate::keccak;

const VERSION: u8 = 1;

/// Why something could not be sealed or unsealed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SealError {
    /// The recipient's key is no point on the curve.
    #[error("the sealing key is malformed")]
    Key,
    /// A later format.
    #[error("it has format version {0}, which this blindrank cannot read")]
    Version(u8),
    /// Authentication failed.
    #[error("it is damaged, or was sealed for another account or purpose")]
    Unsealable,
}

fn cipher(own: &Identity, other: &PublicKey, ephemeral: &[u8]) -> ChaCha20Poly1305 {
    let shared = Zeroizing::new(SharedSecret::new(other, own.key()).secret_bytes());
    let key = Zeroizing::new(keccak(&[b"blindrank/seal/v1", &*shared, ephemeral]).0);
    ChaCha20Poly1305::new((&*key).into())
}

/// Encrypts `secret` to the holder of `sealing_key`. Unsealing takes the same `purpose`.
pub fn seal(
    sealing_key: &[u8],
    purpose: &[u8],
    secret: &[u8],
    rng: &mut dyn CryptoRng,
) -> Result<Vec<u8>, SealError> {
    let recipient = PublicKey::from_slice(sealing_key).map_err(|_| SealError::Key)?;
    let own = Identity::random(rng);
    let ephemeral = own.key().public_key(SECP256K1).serialize();
    let sealed = cipher(&own, &recipient, &ephemeral)
        .encrypt(&Nonce::default(), Payload { msg: secret, aad: purpose });
    Ok([&[VERSION][..], &ephemeral, &sealed.map_err(|_| SealError::Unsealable)?].concat())
}

impl Identity {
    /// A key apart from the one that signs.
    fn unsealer(&self) -> Identity {
        Identity::random(&mut ChaCha20Rng::from_seed(*self.derive("sealing key", &[])))
    }

    /// The public key that secrets are sealed to for this account.
    pub fn sealing_key(&self) -> [u8; 33] {
        self.unsealer().key().public_key(SECP256K1).serialize()
    }

    /// The inverse of [`seal`].
    pub fn unseal(&self, purpose: &[u8], sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>, SealError> {
        let (version, rest) = sealed.split_first().ok_or(SealError::Unsealable)?;
        if *version != VERSION {
            return Err(SealError::Version(*version));
        }
        let (ephemeral, msg) = rest.split_at_checked(33).ok_or(SealError::Unsealable)?;
        let sender = PublicKey::from_slice(ephemeral).map_err(|_| SealError::Unsealable)?;
        let secret = cipher(&self.unsealer(), &sender, ephemeral)
            .decrypt(&Nonce::default(), Payload { msg, aad: purpose });
        secret.map(Zeroizing::new).map_err(|_| SealError::Unsealable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_recipient_unseals_and_only_for_the_same_purpose() {
        let rng = &mut rand::rng();
        let (owner, other) = (Identity::random(rng), Identity::random(rng));
        let sealed = seal(&owner.sealing_key(), b"share", b"secret", rng).unwrap();
        assert_eq!(*owner.unseal(b"share", &sealed).unwrap(), b"secret");
        assert_eq!(other.unseal(b"share", &sealed), Err(SealError::Unsealable));
        assert_eq!(owner.unseal(b"state", &sealed), Err(SealError::Unsealable));
        assert!((0..sealed.len()).all(|cut| owner.unseal(b"share", &sealed[..cut]).is_err()));
    }
}
