//! zkpPD: a decryption share D = base(C)^x has the same x as the verification key v^x.

use num_bigint::BigInt;
use rand::CryptoRng;

use super::respond;
use crate::equation::Equation;
use crate::key::{Ciphertext, PublicKey};
use crate::record::{Context, Head, Kind, Parsed, Record};
use crate::secret::{WideSecret, response_bits};
use crate::suite::KeyShare;

impl PublicKey {
    /// This worker's decryption share of each ciphertext, with its proof. Each head's level is the worker's seat.
    pub fn decryption_shares(
        &self,
        context: &Context,
        share: &KeyShare,
        ciphertexts: &[(Head, &Ciphertext)],
        rng: &mut dyn CryptoRng,
    ) -> Vec<Record> {
        let scheme = self.scheme();
        let share_bits = scheme.sizes().share_bits;
        let bits = response_bits(share_bits);
        let bases: Vec<_> = ciphertexts.iter().map(|(_, c)| scheme.share_base(&c.0)).collect();
        let nonces: Vec<_> = bases.iter().map(|_| WideSecret::nonce(share_bits, rng)).collect();
        let terms = bases.iter().zip(&nonces).flat_map(|(base, nonce)| {
            let nonce = nonce.words(bits);
            [(base, share.0.words(bits)), (base, nonce), (scheme.verification_base(), nonce)]
        });
        let powers = scheme.scale(&terms.collect::<Vec<_>>(), bits);
        let records = ciphertexts.iter().zip(&nonces).zip(powers.chunks_exact(3));
        let records = records.map(|(((head, ciphertext), nonce), made)| {
            let mut record = self.rebuild(*head, &[ciphertext], &[]);
            scheme.encode(&made[0], &mut record.bytes);
            respond(self, context, Kind::Share, record, &[&made[1], &made[2]], &[(nonce, &share.0)])
        });
        records.collect()
    }
}

/// The record's first element has been replaced by base(C).
pub(super) fn equations<'a>(record: &'a Parsed, key: &'a PublicKey) -> Vec<Equation<'a>> {
    let (f, scheme) = (&record.elements, key.scheme());
    // base^z = commitment · power^e
    let equation = |base, commitment, power| {
        let (z, e) = (record.responses[0].clone().into(), BigInt::from(record.challenge));
        Equation {
            terms: vec![(base, z), (commitment, BigInt::from(-1)), (power, -e)],
            ..Equation::default()
        }
    };
    let verification_key = &scheme.verification_keys()[usize::from(record.level)];
    vec![
        equation(&f[0], &f[2], &f[1]),
        equation(scheme.verification_base(), &f[3], verification_key),
    ]
}
