//! zkpPD: a decryption share D = base(C)^x has the same x as the verification key v^x.

use num_bigint::BigUint;
use rand::CryptoRng;

use super::respond;
use crate::encdec::Element;
use crate::equation::Equation;
use crate::equation::Factor::{Once, Power};
use crate::key::{Ciphertext, PublicKey};
use crate::record::{Context, Head, Kind, Parsed, Record};
use crate::secret::{WideSecret, response_bits};
use crate::suite::KeyShare;

struct Statement {
    /// base(C).
    base: Element,
    /// The decryption share.
    d: Element,
    /// The record's level, which the parser has held to the key's seats.
    seat: u8,
}

struct Commitments {
    /// base(C) to the nonce.
    a: Element,
    /// v to the nonce.
    b: Element,
}

struct Responses {
    /// For the key share x.
    z: BigUint,
}

/// A share record.
pub(crate) struct Proof {
    statement: Statement,
    commitments: Commitments,
    challenge: BigUint,
    responses: Responses,
}

impl Proof {
    pub(super) fn read(key: &PublicKey, record: Parsed) -> Option<Proof> {
        let [c, d, a, b] = record.elements.try_into().ok()?;
        let [z] = record.responses.try_into().ok()?;
        Some(Proof {
            statement: Statement { base: key.scheme().share_base(&c), d, seat: record.level },
            commitments: Commitments { a, b },
            challenge: record.challenge.into(),
            responses: Responses { z },
        })
    }

    pub(super) fn equations<'a>(&'a self, key: &'a PublicKey) -> Vec<Equation<'a>> {
        let Statement { base, d, seat } = &self.statement;
        let Commitments { a, b } = &self.commitments;
        let e = &self.challenge;
        let Responses { z } = &self.responses;
        let v = key.scheme().verification_base();
        let v_seat = &key.scheme().verification_keys()[usize::from(*seat)];
        vec![
            // base(C)^z = A · D^e
            Equation::new([Power(base, z)], [Once(a), Power(d, e)]),
            // v^z = B · v_seat^e
            Equation::new([Power(v, z)], [Once(b), Power(v_seat, e)]),
        ]
    }
}

impl PublicKey {
    /// This worker's decryption share of each ciphertext, with its proof. Each head's level is the worker's seat.
    ///
    /// Under a quorum key, each ciphertext must be a [`PublicKey::share_target`]: a share of anything
    /// else is not known to hide the key share.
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
            let d = (base, share.0.words(bits));
            let a = (base, nonce.words(bits));
            let b = (scheme.verification_base(), nonce.words(bits));
            [d, a, b]
        });
        let powers = scheme.scale(&terms.collect::<Vec<_>>(), bits);

        let proofs = ciphertexts.iter().zip(&nonces).zip(powers.as_chunks().0);
        let records = proofs.map(|(((head, ciphertext), nonce), [d, a, b])| {
            let mut record = self.rebuild(*head, &[ciphertext], &[]);
            scheme.encode(d, &mut record.bytes);
            respond(self, context, Kind::Share, record, &[a, b], [nonce], [&share.0])
        });
        records.collect()
    }
}
