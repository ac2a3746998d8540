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
use unicode_normalization::UnicodeNormalization;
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
    ciphertext: Bytes,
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

impl Crypto {
    fn unlock(&self, password: &str) -> Result<Zeroizing<[u8; 32]>, KeystoreError> {
        let key = self.kdf.derive(password)?;
        let fits = keccak(&[&key[16..], &self.ciphertext]).ct_eq(&self.mac.0);
        if fits.into() { Ok(key) } else { Err(KeystoreError::Password) }
    }
}

fn apply_cipher(key: &[u8; 32], iv: &[u8; 16], bytes: &mut [u8]) {
    let halves: &[[u8; 16]] = key.as_chunks().0;
    ctr::Ctr128BE::<aes::Aes128>::new((&halves[0]).into(), iv.into()).apply_keystream(bytes);
}

/// The JSON of a keystore for `identity`.
pub fn encrypt(identity: &Identity, password: &str) -> Result<String, KeystoreError> {
    let (salt, iv, id) = rand::random::<([u8; 32], [u8; 16], [u8; 16])>();
    let (n, r, p) = (1u64 << SCRYPT_LOG_N, 8, 1);
    let key = Kdf::Scrypt { n, r, p, salt: salt.into() }.derive(password)?;
    let mut ciphertext = identity.secret();
    apply_cipher(&key, &iv, &mut *ciphertext);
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
    // Early versions of geth left out a key's leading zeros.
    let padding = 32usize.checked_sub(crypto.ciphertext.len()).filter(|padding| *padding <= 2);
    let padding = padding.ok_or(KeystoreError::Format)?;
    // ethers normalises a password before it derives the key, and other wallets take it as typed.
    let normalised = Zeroizing::new(password.nfkc().collect::<String>());
    let key = match crypto.unlock(password) {
        Err(KeystoreError::Password) if *normalised != password => crypto.unlock(&normalised)?,
        key => key?,
    };
    let mut secret = Zeroizing::new([0; 32]);
    secret[padding..].copy_from_slice(&crypto.ciphertext);
    apply_cipher(&key, &crypto.cipherparams.iv.0, &mut secret[padding..]);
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

    #[test]
    fn a_password_opens_a_keystore_that_was_written_under_its_normal_form() {
        let identity = Identity::random(&mut rand::rng());
        // An accent of its own, and a ligature.
        let typed = "cafe\u{301} \u{fb01}n";
        for written_under in [typed, "caf\u{e9} fin"] {
            let json = encrypt(&identity, written_under).unwrap();
            assert_eq!(decrypt(json.as_bytes(), typed).unwrap().address(), identity.address());
        }
    }

    /// Two of go-ethereum's test vectors.
    #[test]
    fn keys_that_geth_wrote_without_their_leading_zeros_open() {
        let vectors = [
            [
                "e0c41130a323adc1446fc82f724bca2f",
                "9517cd5bdbe69076f9bf5057248c6c050141e970efa36ce53692d5d59a3984",
                "711f816911c92d649fb4c84b047915679933555030b3552c1212609b38208c63",
                "d5e116151c6aa71470e67a7d42c9620c75c4d23229847dcc127794f0732b0db5",
                "00fa7b3db73dc7dfdf8c5fbdb796d741e4488628c41fc4febd9160a866ba0f35",
            ],
            [
                "3ca92af36ad7c2cd92454c59cea5ef00",
                "108b7d34f3442fc26ab1ab90ca91476ba6bfa8c00975a49ef9051dc675aa",
                "d0769e608fb86cda848065642a9c6fa046845c928175662b8e356c77f914cd3b",
                "75d0e6759f7b3cefa319c3be41680ab6beea7d8328653474bd06706d4cc67420",
                "000081c29e8142bb6a81bef5a92bda7a8328a5c85bb2f9542e76f9b0f94fc018",
            ],
        ];
        for [iv, ciphertext, salt, mac, secret] in vectors {
            let file = json!({ "version": 3, "crypto": {
                "cipher": "aes-128-ctr", "cipherparams": { "iv": iv }, "ciphertext": ciphertext, "mac": mac,
                "kdf": "scrypt", "kdfparams": { "n": 2, "r": 8, "p": 1, "salt": salt },
            }});
            let opened = decrypt(file.to_string().as_bytes(), "foo").unwrap();
            assert_eq!(hex::encode(*opened.secret()), secret);
        }
    }
}
