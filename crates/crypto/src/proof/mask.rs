//! A masking hop: one zkpMTP shows that Y holds an r with r² = 1, and that two ciphertexts were
//! multiplied by that r.

use num_bigint::BigUint;
use rand::rngs::ChaCha20Rng;
use rand::{CryptoRng, SeedableRng};
use zeroize::Zeroizing;

use super::respond;
use crate::encdec::{Blinding, Element};
use crate::equation::Equation;
use crate::equation::Factor::{G, H, Once, Power};
use crate::key::{Ciphertext, PublicKey};
use crate::record::{Context, Head, Kind, Parsed, Record};
use crate::secret::{Secret, response_bits};

struct Statement {
    /// The first ciphertext that came in.
    x1: Element,
    /// The second.
    x2: Element,
    /// The sign: g^r · h^γ.
    y: Element,
    /// X1^r · h^ν1.
    z1: Element,
    /// X2^r · h^ν2.
    z2: Element,
}

struct Commitments {
    /// g and h to the nonces of p and w.
    a: Element,
    /// Y and h to the nonces of p and u0.
    b0: Element,
    /// X1 and h to the nonces of p and u1.
    b1: Element,
    /// X2 and h to the nonces of p and u2.
    b2: Element,
}

struct Responses<T> {
    /// For r.
    p: T,
    /// For γ.
    w: T,
    /// For −r·γ, since g = Y^r · h^(−r·γ).
    u0: T,
    /// For ν1.
    u1: T,
    /// For ν2.
    u2: T,
}

impl<T> Responses<T> {
    fn in_order(&self) -> [&T; 5] {
        [&self.p, &self.w, &self.u0, &self.u1, &self.u2]
    }
}

/// A mask record.
pub(crate) struct Proof {
    statement: Statement,
    commitments: Commitments,
    challenge: BigUint,
    responses: Responses<BigUint>,
}

impl Proof {
    pub(super) fn read(record: Parsed) -> Option<Proof> {
        let [x1, x2, y, z1, z2, a, b0, b1, b2] = record.elements.try_into().ok()?;
        let [p, w, u0, u1, u2] = record.responses.try_into().ok()?;
        Some(Proof {
            statement: Statement { x1, x2, y, z1, z2 },
            commitments: Commitments { a, b0, b1, b2 },
            challenge: record.challenge.into(),
            responses: Responses { p, w, u0, u1, u2 },
        })
    }

    pub(super) fn equations(&self) -> Vec<Equation<'_>> {
        let Statement { x1, x2, y, z1, z2 } = &self.statement;
        let Commitments { a, b0, b1, b2 } = &self.commitments;
        let e = &self.challenge;
        let Responses { p, w, u0, u1, u2 } = &self.responses;
        vec![
            // g^p · h^w = A · Y^e
            Equation::new([G(p), H(w)], [Once(a), Power(y, e)]),
            // Y^p · h^u0 = B0 · g^e
            Equation::new([Power(y, p), H(u0)], [Once(b0), G(e)]),
            // X1^p · h^u1 = B1 · Z1^e
            Equation::new([Power(x1, p), H(u1)], [Once(b1), Power(z1, e)]),
            // X2^p · h^u2 = B2 · Z2^e
            Equation::new([Power(x2, p), H(u2)], [Once(b2), Power(z2, e)]),
        ]
    }
}

/// All of one hop that can be made before its ciphertexts are known (the paper's Π_prep).
/// It cannot be cloned or stored, and masking consumes it, so it is never used twice.
pub struct Blank {
    seed: Zeroizing<[u8; 32]>,
    y: Element,
    a: Element,
    b0: Element,
    /// The powers of h in Z1 and Z2.
    z_blinders: [Element; 2],
    /// The powers of h in B1 and B2.
    b_blinders: [Element; 2],
}

/// What a blank's seed stands for.
struct Secrets {
    r: Secret,
    gamma: Secret,
    nu1: Secret,
    nu2: Secret,
    nonces: Responses<Secret>,
}

impl Secrets {
    fn from_seed(key: &PublicKey, seed: &[u8; 32]) -> Secrets {
        let rng = &mut ChaCha20Rng::from_seed(*seed);
        let bits = key.scheme().sizes().blinding_bits;
        let bounds = key.shape(Kind::Mask).witnesses;
        let r = Secret::random(1, rng).times_public(2).minus(&Secret::new(1));
        let [gamma, nu1, nu2] = std::array::from_fn(|_| Secret::random(bits, rng));
        let [p, w, u0, u1, u2] = std::array::from_fn(|field| Secret::nonce(bounds[field], rng));
        Secrets { r, gamma, nu1, nu2, nonces: Responses { p, w, u0, u1, u2 } }
    }

    /// The exponents of g and h in B0.
    fn b0_opening(&self) -> (Secret, Secret) {
        (self.r.times(&self.nonces.p), self.gamma.times(&self.nonces.p).plus(&self.nonces.u0))
    }

    fn witnesses(&self) -> Responses<Secret> {
        Responses {
            p: self.r.clone(),
            w: self.gamma.clone(),
            u0: Secret::new(0).minus(&self.r.times(&self.gamma)),
            u1: self.nu1.clone(),
            u2: self.nu2.clone(),
        }
    }
}

impl PublicKey {
    /// Makes `count` blanks, each with its own secret sign.
    pub fn prepare(&self, count: usize, rng: &mut dyn CryptoRng) -> Vec<Blank> {
        let scheme = self.scheme();
        let mut seeds = vec![Zeroizing::new([0; 32]); count];
        seeds.iter_mut().for_each(|seed| rng.fill_bytes(&mut **seed));
        let secrets: Vec<_> = seeds.iter().map(|seed| Secrets::from_seed(self, seed)).collect();
        let zero = Secret::new(0);

        let stated: Vec<_> = secrets
            .iter()
            .flat_map(|Secrets { r, gamma, nu1, nu2, .. }| [(r, gamma), (&zero, nu1), (&zero, nu2)])
            .collect();
        let stated = scheme.encrypt(&stated, Blinding::Bits(scheme.sizes().blinding_bits));

        let b0_openings: Vec<_> = secrets.iter().map(Secrets::b0_opening).collect();
        let committed = secrets.iter().zip(&b0_openings).flat_map(|(secrets, (b0_g, b0_h))| {
            let Responses { p, w, u1, u2, .. } = &secrets.nonces;
            [(p, w), (b0_g, b0_h), (&zero, u1), (&zero, u2)]
        });
        let nonce_bits = response_bits(self.shape(Kind::Mask).witnesses[1]);
        let committed = scheme.encrypt(&committed.collect::<Vec<_>>(), Blinding::Bits(nonce_bits));

        let parts = seeds.into_iter().zip(in_groups::<3>(stated)).zip(in_groups::<4>(committed));
        let blanks = parts.map(|((seed, [y, z_blinders @ ..]), [a, b0, b_blinders @ ..])| Blank {
            seed,
            y,
            a,
            b0,
            z_blinders,
            b_blinders,
        });
        blanks.collect()
    }

    /// Multiplies each pair by its blank's sign, and proves it. `None` as for [`PublicKey::negate`].
    pub fn mask(
        &self,
        context: &Context,
        hops: Vec<(Head, [&Ciphertext; 2], Blank)>,
    ) -> Option<Vec<Record>> {
        let scheme = self.scheme();
        let secrets: Vec<_> =
            hops.iter().map(|(.., blank)| Secrets::from_seed(self, &blank.seed)).collect();
        // From here to `b`, each list has two entries a hop: one for X1 and one for X2.
        let inputs: Vec<&Element> =
            hops.iter().flat_map(|(_, pair, _)| pair.map(|x| &x.0)).collect();
        let input_secrets = || secrets.iter().flat_map(|secrets| [secrets; 2]);

        let inverses = scheme.negate(&inputs)?;
        let signed: Vec<_> = (inputs.iter().zip(inverses).zip(input_secrets()))
            .map(|((x, inverse), secrets)| x.or_if(&inverse, secrets.r.is_negative()))
            .collect();
        let z_blinders = hops.iter().flat_map(|(.., blank)| &blank.z_blinders);

        let bits = response_bits(1);
        let exponents = input_secrets().map(|secrets| secrets.nonces.p.words(bits));
        let powers = scheme.scale(&inputs.iter().copied().zip(exponents).collect::<Vec<_>>(), bits);
        let b_blinders = hops.iter().flat_map(|(.., blank)| &blank.b_blinders);

        let factors = signed.iter().zip(z_blinders).chain(powers.iter().zip(b_blinders));
        let products = scheme.add(&factors.collect::<Vec<_>>());
        let (z, b) = products.split_at(inputs.len());

        let made = z.as_chunks().0.iter().zip(b.as_chunks().0);
        let proofs = hops.iter().zip(&secrets).zip(made);
        let records = proofs.map(|(((head, pair, blank), secrets), ([z1, z2], [b1, b2]))| {
            let mut record = self.rebuild(*head, pair, &[]);
            for stated in [&blank.y, z1, z2] {
                scheme.encode(stated, &mut record.bytes);
            }
            let commitments = [&blank.a, &blank.b0, b1, b2];
            let nonces = secrets.nonces.in_order();
            let witnesses = secrets.witnesses();
            respond(self, context, Kind::Mask, record, &commitments, nonces, witnesses.in_order())
        });
        Some(records.collect())
    }
}

/// The elements, `N` at a time.
fn in_groups<const N: usize>(elements: Vec<Element>) -> impl Iterator<Item = [Element; N]> {
    let mut rest = elements.into_iter();
    std::iter::from_fn(move || rest.by_ref().take(N).collect::<Vec<_>>().try_into().ok())
}
