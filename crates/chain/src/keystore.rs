//! Ethereum's standard encrypted keystores (Web3 Secret Storage, version 3).
//!
//! The `eth-keystore` crate writes a work factor of 2^13 and panics on short fields, so the format is
//! put together here from RustCrypto's parts.

use aes::cipher::{KeyIvInit, StreamCipher};
use alloy::primitives::{Bytes, FixedBytes, hex};
use blindrank_crypto::keccak;
use blindrank_protocol::Identity;
use serde::Deserialize;
use serde_json::json;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

/// 128 MiB and some tenths of a second.
const SCRYPT_LOG_N: u8 = 17;
/// The most memory, and work in the same unit, that a file may ask of scrypt: 1 GiB.
const MAX_SCRYPT_BLOCKS: u64 = 1 << 23;
const MAX_PBKDF2_ROUNDS: u32 = 20_000_000;

/// Why a keystore does not open.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum KeystoreError {
    #[error("it is not a version 3 Ethereum keystore with aes-128-ctr, and scrypt or pbkdf2")]
    Format,
    #[error("the password is wrong")]
    Password,
}

#[derive(Deserialize)]
struct File {
    version: u32,
    #[serde(alias = "Crypto")]
    crypto: Crypto,
}

#[derive(Deserialize)]
struct Crypto {
    cipher: String,
    cipherparams: CipherParams,
    ciphertext: FixedBytes<32>,
    #[serde(flatten)]
    kdf: Kdf,
    mac: FixedBytes<32>,
}

#[derive(Deserialize)]
struct CipherParams {
    iv: FixedBytes<16>,
}

#[derive(Deserialize)]
#[serde(tag = "kdf", content = "kdfparams", rename_all = "lowercase")]
enum Kdf {
    Scrypt { n: u64, r: u32, p: u32, salt: Bytes },
    Pbkdf2 { c: u32, prf: String, salt: Bytes },
}

impl Kdf {
    fn derive(&self, password: &str) -> Result<Zeroizing<[u8; 32]>, KeystoreError> {
        let mut key = Zeroizing::new([0; 32]);
        match self {
            Kdf::Scrypt { n, r, p, salt }
                if n.is_power_of_two()
                    && n.saturating_mul(u64::from(*r) * u64::from(*p)) <= MAX_SCRYPT_BLOCKS =>
            {
                let params = scrypt::Params::new(n.ilog2() as u8, *r, *p)
                    .map_err(|_| KeystoreError::Format)?;
                scrypt::scrypt(password.as_bytes(), salt, &params, &mut *key)
                    .map_err(|_| KeystoreError::Format)?;
            }
            Kdf::Pbkdf2 { c, prf, salt } if prf == "hmac-sha256" && *c <= MAX_PBKDF2_ROUNDS => {
                pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password.as_bytes(), salt, *c, &mut *key);
            }
            _ => return Err(KeystoreError::Format),
        }
        Ok(key)
    }
}

fn apply_cipher(key: &[u8; 32], iv: &[u8; 16], bytes: &mut [u8; 32]) {
    let halves: &[[u8; 16]] = key.as_chunks().0;
    ctr::Ctr128BE::<aes::Aes128>::new((&halves[0]).into(), iv.into()).apply_keystream(bytes);
}

/// The JSON of a keystore for `identity`.
pub fn encrypt(identity: &Identity, password: &str) -> Result<String, KeystoreError> {
    let (salt, iv, id) = rand::random::<([u8; 32], [u8; 16], [u8; 16])>();
    let (n, r, p) = (1u64 << SCRYPT_LOG_N, 8, 1);
    let key = Kdf::Scrypt { n, r, p, salt: salt.into() }.derive(password)?;
    let mut ciphertext = identity.secret();
    apply_cipher(&key, &iv, &mut ciphertext);
    let id = hex::encode(id);
    let file = json!({
        "version": 3,
        "id": format!("{}-{}-4{}-8{}-{}", &id[..8], &id[8..12], &id[13..16], &id[17..20], &id[20..]),
        "address": hex::encode(identity.address()),
        "crypto": {
            "cipher": "aes-128-ctr",
            "cipherparams": { "iv": hex::encode(iv) },
            "ciphertext": hex::encode(*ciphertext),
            "kdf": "scrypt",
            "kdfparams": { "dklen": 32, "n": n, "r": r, "p": p, "salt": hex::encode(salt) },
            "mac": hex::encode(keccak(&[&key[16..], &*ciphertext])),
        },
    });
    Ok(file.to_string())
}

/// Opens a keystore, whichever wallet wrote it.
pub fn decrypt(json: &[u8], password: &str) -> Result<Identity, KeystoreError> {
    let File { version, crypto } =
        serde_json::from_slice(json).map_err(|_| KeystoreError::Format)?;
    if version != 3 || crypto.cipher != "aes-128-ctr" {
        return Err(KeystoreError::Format);
    }
    let key = crypto.kdf.derive(password)?;
    if !bool::from(keccak(&[&key[16..], &crypto.ciphertext.0]).ct_eq(&crypto.mac.0)) {
        return Err(KeystoreError::Password);
    }
    let mut secret = Zeroizing::new(crypto.ciphertext.0);
    apply_cipher(&key, &crypto.cipherparams.iv.0, &mut secret);
    Identity::from_secret(&secret).ok_or(KeystoreError::Format)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keystore_opens_with_its_password_only() {
        let identity = Identity::random(&mut rand::rng());
        let json = encrypt(&identity, "right").unwrap();
        assert_eq!(decrypt(json.as_bytes(), "right").unwrap().address(), identity.address());
        assert_eq!(decrypt(json.as_bytes(), "wrong").err(), Some(KeystoreError::Password));
        for (field, hostile) in [
            ("\"n\":131072", "\"n\":1099511627776"),
            ("\"iv\":\"", "\"iv\":\"00"),
            ("\"r\":8", "\"r\":0"),
        ] {
            assert_eq!(
                decrypt(json.replace(field, hostile).as_bytes(), "right").err(),
                Some(KeystoreError::Format)
            );
        }
    }
}
