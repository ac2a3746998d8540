//! Keystores for throwaway accounts. Every command opens one, and at a real keystore's cost that would be
//! most of these tests' time. The demo and the walk-through use real ones.

use aes::cipher::{KeyIvInit, StreamCipher};
use alloy_primitives::{hex, keccak256};
use blindrank_protocol::Identity;
use serde_json::json;

/// A standard keystore, with one round of PBKDF2.
pub(super) fn cheap(identity: &Identity, password: &str) -> String {
    let (salt, iv) = rand::random::<([u8; 32], [u8; 16])>();
    let mut key = [[0; 16]; 2];
    pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password.as_bytes(), &salt, 1, key.as_flattened_mut());
    let mut ciphertext = *identity.secret();
    ctr::Ctr128BE::<aes::Aes128>::new((&key[0]).into(), (&iv).into())
        .apply_keystream(&mut ciphertext);
    let crypto = json!({
        "cipher": "aes-128-ctr",
        "cipherparams": { "iv": hex::encode(iv) },
        "ciphertext": hex::encode(ciphertext),
        "kdf": "pbkdf2",
        "kdfparams": { "dklen": 32, "c": 1, "prf": "hmac-sha256", "salt": hex::encode(salt) },
        "mac": hex::encode(keccak256([&key[1][..], &ciphertext].concat())),
    });
    json!({ "version": 3, "address": hex::encode(identity.address()), "crypto": crypto })
        .to_string()
}
