//! zkpMTP: Y encrypts y, and Z = X^y · h^ν.
//!
//! Two responses to one commitment give y as a fraction mod the plaintext modulus, and Z's plaintext
//! as y times X's.

use num_bigint::BigUint;
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use super::respond;
use crate::encdec::{Blinding, Element};
use crate::equation::Equation;
use crate::equation::Factor::{G, H, Once, Power};
use crate::keccak;
use crate::key::{Ciphertext, PublicKey};
use crate::opening::Opening;
use crate::record::{Context, Head, Parsed, Record};
use crate::secret::{Secret, response_bits};

struct Statement {
    /// The multiplier: a sign in a vote, and the value in a power.
    y: Element,
    /// The multiplicand.
    x: Element,
    /// The product.
    z: Element,
}

pub(super) struct Commitments<T> {
    /// g and h to the nonces of p and w.
    pub(super) a: T,
    /// X and h to the nonces of p and u.
    pub(super) b: T,
}

pub(super) struct Responses<T> {
    /// For y.
    pub(super) p: T,
    /// For Y's blinding exponent.
    pub(super) w: T,
    /// For ν.
    pub(super) u: T,
}

impl<T> Commitments<T> {
    fn in_order(&self) -> [&T; 2] {
        [&self.a, &self.b]
    }
}

impl<T> Responses<T> {
    fn in_order(&self) -> [&T; 3] {
        [&self.p, &self.w, &self.u]
    }
}

/// A vote or power record.
pub(crate) struct Proof {
    statement: Statement,
    commitments: Commitments<Element>,
    challenge: BigUint,
    responses: Responses<BigUint>,
}

impl Proof {
    pub(super) fn read(record: Parsed) -> Option<Proof> {
        let [y, x, z, a, b] = record.elements.try_into().ok()?;
        let [p, w, u] = record.responses.try_into().ok()?;
        Some(Proof {
            statement: Statement { y, x, z },
            commitments: Commitments { a, b },
            challenge: record.challenge.into(),
            responses: Responses { p, w, u },
        })
    }

    pub(super) fn equations(&self) -> Vec<Equation<'_>> {
        let Statement { y, x, z } = &self.statement;
        let Commitments { a, b } = &self.commitments;
        let e = &self.challenge;
        let Responses { p, w, u } = &self.responses;
        vec![
            // g^p · h^w = A · Y^e
            Equation::new([G(p), H(w)], [Once(a), Power(y, e)]),
            // X^p · h^u = B · Z^e
            Equation::new([Power(x, p), H(u)], [Once(b), Power(z, e)]),
        ]
    }
}

/// A ciphertext with its opening.
pub type Known<'a> = (&'a Ciphertext, &'a Opening);

/// A sign, vote or power to prove, by someone who can open all its ciphertexts.
pub struct Product<'a> {
    head: Head,
    y: Known<'a>,
    xz: Option<(Known<'a>, Known<'a>)>,
}

impl<'a> Product<'a> {
    /// That `y` holds +1 or −1.
    pub fn sign(head: Head, y: Known<'a>) -> Self {
        Product { head, y, xz: None }
    }

    /// That `z` holds the product of what `y` and `x` hold.
    pub fn of(head: Head, y: Known<'a>, x: Known<'a>, z: Known<'a>) -> Self {
        Product { head, y, xz: Some((x, z)) }
    }
}

/// A proof between its nonces and its commitments.
struct Started {
    head: Head,
    /// Up to the end of the statement.
    record: Record,
    witnesses: Responses<Secret>,
    nonces: Responses<Secret>,
    openings: Commitments<Opening>,
}

impl PublicKey {
    /// Proves each product. The nonces are a function of the secret `seed` and the whole statement,
    /// so proving again gives the same record, and no nonce ever meets two challenges.
    pub fn prove(
        &self,
        context: &Context,
        products: &[Product<'_>],
        seed: &[u8; 32],
    ) -> Vec<Record> {
        let started: Vec<_> =
            products.iter().map(|product| self.start(context, product, seed)).collect();
        let openings: Vec<_> = started
            .iter()
            .flat_map(|proof| proof.openings.in_order())
            .map(|opening| (&opening.plaintext, &opening.blinding))
            .collect();
        let widest =
            products.iter().map(|product| self.shape(product.head.kind).witnesses[1]).max();
        let blinding = Blinding::Bits(response_bits(widest.unwrap_or(0)));
        let commitments = self.scheme().encrypt(&openings, blinding);

        let proofs = started.into_iter().zip(commitments.as_chunks().0);
        let records = proofs.map(|(proof, [a, b])| {
            let nonces = proof.nonces.in_order();
            let witnesses = proof.witnesses.in_order();
            respond(self, context, proof.head.kind, proof.record, &[a, b], nonces, witnesses)
        });
        records.collect()
    }

    fn start(&self, context: &Context, product: &Product<'_>, seed: &[u8; 32]) -> Started {
        let (y, y_opening) = product.y;
        let one = Opening::constant(1);
        let (known, stated) = match product.xz {
            Some(((x, _), (z, _))) => (vec![y, x], z),
            None => (Vec::new(), y),
        };
        let (x_opening, z_opening) = match product.xz {
            Some(((_, x_opening), (_, z_opening))) => (x_opening, z_opening),
            None => (y_opening, &one),
        };
        let mut record = self.rebuild(product.head, &known, &[]);
        self.scheme().encode(&stated.0, &mut record.bytes);

        let witnesses = Responses {
            p: y_opening.plaintext.clone(),
            w: y_opening.blinding.clone(),
            u: z_opening.blinding.minus(&y_opening.plaintext.times(&x_opening.blinding)),
        };
        let rng =
            &mut ChaCha20Rng::from_seed(keccak(&[b"nonces", seed, &context.0, &record.bytes]));
        let bounds = self.shape(product.head.kind).witnesses;
        let [p, w, u] = std::array::from_fn(|field| Secret::nonce(bounds[field], rng));
        let nonces = Responses { p, w, u };
        let openings = Commitments {
            a: Opening { plaintext: nonces.p.clone(), blinding: nonces.w.clone() },
            b: Opening {
                plaintext: x_opening.plaintext.times(&nonces.p),
                blinding: x_opening.blinding.times(&nonces.p).plus(&nonces.u),
            },
        };
        Started { head: product.head, record, witnesses, nonces, openings }
    }
}
