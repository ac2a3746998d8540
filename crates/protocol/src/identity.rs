//! Ethereum keys and EIP-712 signatures.

use std::fmt;

use alloy_primitives::{Address, B256, FixedBytes};
use alloy_sol_types::{SolStruct, eip712_domain};
use blindrank_crypto::SignedDigest;
use rand::CryptoRng;
use secp256k1::ecdsa::{RecoverableSignature, RecoveryId};
use secp256k1::{Message, PublicKey, SECP256K1, SecretKey};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::keccak;

/// The deployment that a signature is for. It is worth nothing on any other chain or contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Domain {
    chain_id: u64,
    contract: Address,
    separator: B256,
}

impl Domain {
    /// The domain of the contract at `contract`.
    pub fn new(chain_id: u64, contract: Address) -> Domain {
        let domain = eip712_domain! { name: "blindrank", version: "1", chain_id: chain_id, verifying_contract: contract, };
        Domain { chain_id, contract, separator: domain.separator() }
    }

    /// The chain's id.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// The contract's address.
    pub fn contract(&self) -> Address {
        self.contract
    }

    pub(crate) fn digest(&self, value: &impl SolStruct) -> B256 {
        keccak(&[b"\x19\x01", &self.separator.0, &value.eip712_hash_struct().0])
    }
}

/// r ‖ s ‖ v.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature(pub FixedBytes<65>);

fn address(key: &PublicKey) -> Address {
    Address::from_raw_public_key(&key.serialize_uncompressed()[1..])
}

impl Signature {
    /// It refuses what the contract refuses, a high s among them: a header whose signature only the
    /// peers accepted could never be held against its signer.
    fn parse(&self) -> Option<RecoverableSignature> {
        let recovery = match self.0[64] {
            27 => RecoveryId::Zero,
            28 => RecoveryId::One,
            _ => return None,
        };
        let signature = RecoverableSignature::from_compact(&self.0[..64], recovery).ok()?;
        let mut low = signature.to_standard();
        low.normalize_s();
        (low == signature.to_standard()).then_some(signature)
    }

    /// Who signed `digest`.
    pub(crate) fn signer(&self, digest: &B256) -> Option<Address> {
        let key = SECP256K1.recover_ecdsa(Message::from_digest(digest.0), &self.parse()?).ok()?;
        Some(address(&key))
    }

    /// [`Signature::signer`] for each, but faster for many.
    pub(crate) fn signers(all: &[(Signature, B256)]) -> Vec<Option<Address>> {
        let signed = all.iter().map(|(Signature(bytes), digest)| {
            SignedDigest::new(digest.0, std::array::from_fn(|at| bytes[at]), bytes[64] == 28)
        });
        let Some(keys) = SignedDigest::recover_keys(&signed.collect::<Vec<_>>()) else {
            return all.iter().map(|(signature, digest)| signature.signer(digest)).collect();
        };
        let signer = |((signature, _), key): (&(Signature, B256), Option<[u8; 64]>)| {
            signature.parse().and(key).map(|key| Address::from_raw_public_key(&key))
        };
        all.iter().zip(keys).map(signer).collect()
    }
}

/// An Ethereum account's key. Hidden from `Debug` and wiped on drop.
#[derive(Clone)]
pub struct Identity {
    key: SecretKey,
    address: Address,
}

impl Identity {
    /// `None` unless `secret` is a valid secp256k1 key.
    pub fn from_secret(secret: &[u8; 32]) -> Option<Identity> {
        let key = SecretKey::from_byte_array(*secret).ok()?;
        Some(Identity { key, address: address(&key.public_key(SECP256K1)) })
    }

    /// A fresh key.
    pub fn random(rng: &mut dyn CryptoRng) -> Identity {
        let mut secret = Zeroizing::new([0; 32]);
        loop {
            rng.fill_bytes(&mut *secret);
            if let Some(identity) = Identity::from_secret(&secret) {
                return identity;
            }
        }
    }

    /// The account's address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The key itself, for a keystore.
    pub fn secret(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.key.secret_bytes())
    }

    /// A secret that only this key can make, different for each `purpose` and `input`.
    pub fn derive(&self, purpose: &str, input: &[u8]) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(keccak(&[&*self.secret(), &keccak(&[purpose.as_bytes()]).0, input]).0)
    }

    /// Signs a digest.
    pub fn sign(&self, digest: &B256) -> Signature {
        let signature = SECP256K1.sign_ecdsa_recoverable(Message::from_digest(digest.0), &self.key);
        let (recovery, compact) = signature.serialize_compact();
        Signature(FixedBytes(compact).concat_const(FixedBytes([27 + i32::from(recovery) as u8])))
    }

    pub(crate) fn key(&self) -> &SecretKey {
        &self.key
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Identity({})", self.address)
    }
}

impl Drop for Identity {
    fn drop(&mut self) {
        self.key.non_secure_erase();
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{U256, uint};
    use rand::rngs::ChaCha20Rng;
    use rand::{RngExt, SeedableRng};
    use secp256k1::constants::{CURVE_ORDER, GENERATOR_X};

    use super::*;

    fn made_of(r: U256, s: U256, v: u8) -> Signature {
        Signature(B256::from(r).concat_const::<32, 64>(s.into()).concat_const(FixedBytes([v])))
    }

    #[test]
    fn many_signatures_have_the_signers_that_the_library_finds_one_by_one() {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let (n, x) = (U256::from_be_bytes(CURVE_ORDER), U256::from_be_bytes(GENERATOR_X));
        let [zero, one, two, five] = uint!([0_U256, 1_U256, 2_U256, 5_U256]);
        // No point has x = 5, and one has x = n + 2. With R = G, s = z makes the key infinity.
        let edges = [zero, one, five, x, n / two, n / two + one, n - one, n, n + two, U256::MAX];
        let mut all = Vec::new();
        for (r, s) in edges.iter().flat_map(|r| edges.map(|s| (*r, s))) {
            for (z, v) in [zero, one, n - one, n + one].iter().flat_map(|z| [(z, 27), (z, 28)]) {
                all.push((made_of(r, s, v), B256::from(*z)));
            }
        }
        for at in 0..400 {
            let (identity, digest) = (Identity::random(&mut rng), B256::new(rng.random()));
            let mut signature = identity.sign(&digest);
            match at % 4 {
                0 => signature.0[rng.random_range(0..64)] ^= 1 << rng.random_range(0..8),
                1 => signature.0[64] = [0, 1, 26, 27, 28, 29, 30][at % 7],
                _ => assert_eq!(
                    Signature::signers(&[(signature, digest); 3])[2],
                    Some(identity.address)
                ),
            }
            all.insert(rng.random_range(0..all.len()), (signature, digest));
        }
        let expected: Vec<_> =
            all.iter().map(|(signature, digest)| signature.signer(digest)).collect();
        assert!((400..all.len() - 400).contains(&expected.iter().flatten().count()));
        for together in [1, 3, 8, 9, 37, all.len()] {
            let found: Vec<_> = all.chunks(together).flat_map(Signature::signers).collect();
            assert_eq!(found, expected, "{together}");
        }
    }

    #[test]
    fn the_high_s_twin_of_a_signature_is_refused() {
        let (identity, digest) = (Identity::random(&mut rand::rng()), B256::repeat_byte(1));
        let signature = identity.sign(&digest);
        assert_eq!(signature.signer(&digest), Some(identity.address()));

        let mut twin = signature;
        let s = SecretKey::from_byte_array(signature.0[32..64].try_into().unwrap()).unwrap();
        twin.0[32..64].copy_from_slice(&s.negate().secret_bytes());
        twin.0[64] = 55 - signature.0[64];
        assert_eq!(twin.signer(&digest), None);
    }
}
