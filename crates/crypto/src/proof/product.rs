//! zkpMTP: Y encrypts y, and Z = X^y · h^ν. With X = Y and Z = g it is zkpMBS, for y² = 1.
//!
//! Two responses to one commitment give y as a fraction mod the plaintext modulus, and Z's plaintext
//! as y times X's. A square root of 1 other than ±1 would factor a Paillier modulus.

use num_bigint::{BigInt, BigUint};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use super::respond;
use crate::encdec::{Blinding, Element};
use crate::equation::Equation;
use crate::keccak;
use crate::key::{Ciphertext, PublicKey};
use crate::opening::Opening;
use crate::record::{Context, Head, Kind, Parsed, Record};
use crate::secret::{Secret, response_bits};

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
    record: Record,
    a: Secret,
    alpha: Secret,
    beta: Secret,
    nu: Secret,
    /// The opening of B = X^a · h^β.
    b: Opening,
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
        let openings =
            started.iter().flat_map(|s| [(&s.a, &s.alpha), (&s.b.plaintext, &s.b.blinding)]);
        let widest =
            products.iter().map(|product| self.shape(product.head.kind).witnesses[1]).max();
        let blinding = Blinding::Bits(response_bits(widest.unwrap_or(0)));
        let commitments = self.scheme().encrypt(&openings.collect::<Vec<_>>(), blinding);
        let finish = |((s, product), pair): ((Started, &Product<'_>), &[Element])| {
            let y = product.y.1;
            let pairs = [(&s.a, &y.plaintext), (&s.alpha, &y.blinding), (&s.beta, &s.nu)];
            respond(self, context, product.head.kind, s.record, &[&pair[0], &pair[1]], &pairs)
        };
        started.into_iter().zip(products).zip(commitments.chunks_exact(2)).map(finish).collect()
    }

    fn start(&self, context: &Context, product: &Product<'_>, seed: &[u8; 32]) -> Started {
        let (y, one) = (product.y, Opening::constant(1));
        let (known, stated, x, z) = match product.xz {
            Some((x, z)) => (vec![y.0, x.0], z.0, x.1, z.1),
            None => (Vec::new(), y.0, y.1, &one),
        };
        let mut record = self.rebuild(product.head, &known, &[]);
        self.scheme().encode(&stated.0, &mut record.bytes);
        let rng =
            &mut ChaCha20Rng::from_seed(keccak(&[b"nonces", seed, &context.0, &record.bytes]));
        let bounds = self.shape(product.head.kind).witnesses;
        let [a, alpha, beta] = [0, 1, 2].map(|field| Secret::nonce(bounds[field], rng));
        let b = Opening {
            plaintext: x.plaintext.times(&a),
            blinding: x.blinding.times(&a).plus(&beta),
        };
        let nu = z.blinding.minus(&y.1.plaintext.times(&x.blinding));
        Started { record, a, alpha, beta, nu, b }
    }
}

/// g^p · h^w = A · Y^e
pub(super) fn knows<'a>(
    y: &'a Element,
    a: &'a Element,
    [p, w]: [&BigUint; 2],
    e: u128,
) -> Equation<'a> {
    let terms = vec![(a, BigInt::from(-1)), (y, -BigInt::from(e))];
    Equation { g: p.clone().into(), h: w.clone().into(), terms }
}

/// X^p · h^u = B · Z^e, where Z is g if `None`
pub(super) fn multiplies<'a>(
    x: &'a Element,
    z: Option<&'a Element>,
    b: &'a Element,
    [p, u]: [&BigUint; 2],
    e: u128,
) -> Equation<'a> {
    let terms = vec![(x, p.clone().into()), (b, BigInt::from(-1))];
    let mut equation = Equation { g: BigInt::ZERO, h: u.clone().into(), terms };
    match z {
        Some(z) => equation.terms.push((z, -BigInt::from(e))),
        None => equation.g = -BigInt::from(e),
    }
    equation
}

pub(super) fn equations(record: &Parsed) -> Vec<Equation<'_>> {
    let (f, r, e) = (&record.elements, &record.responses, record.challenge);
    let (y, x, z, a, b) = match record.kind {
        Kind::Sign => (&f[0], &f[0], None, &f[1], &f[2]),
        _ => (&f[0], &f[1], Some(&f[2]), &f[3], &f[4]),
    };
    vec![knows(y, a, [&r[0], &r[1]], e), multiplies(x, z, b, [&r[0], &r[2]], e)]
}
