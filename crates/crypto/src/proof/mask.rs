//! A masking hop: one zkpMTP shows that Y holds an r with r² = 1, and that two ciphertexts were
//! multiplied by that r.

use rand::rngs::ChaCha20Rng;
use rand::{CryptoRng, SeedableRng};
use zeroize::Zeroizing;

use super::product::{knows, multiplies};
use super::respond;
use crate::encdec::{Blinding, Element};
use crate::equation::Equation;
use crate::key::{Ciphertext, PublicKey};
use crate::record::{Context, Head, Kind, Parsed, Record};
use crate::secret::{Secret, response_bits};

/// All of one hop that can be made before its ciphertexts are known (the paper's Π_prep).
/// It cannot be cloned or stored, and masking consumes it, so it is never used twice.
pub struct Blank {
    seed: Zeroizing<[u8; 32]>,
    /// Y, h^ν1, h^ν2
    blinded: Vec<Element>,
    /// A, B0, h^β1, h^β2
    committed: Vec<Element>,
}

struct Secrets {
    r: Secret,
    gamma: Secret,
    nu: [Secret; 2],
    a: Secret,
    alpha: Secret,
    beta: [Secret; 3],
}

impl Secrets {
    fn from_seed(key: &PublicKey, seed: &[u8; 32]) -> Secrets {
        let rng = &mut ChaCha20Rng::from_seed(*seed);
        let (bits, bounds) = (key.scheme().sizes().blinding_bits, key.shape(Kind::Mask).witnesses);
        Secrets {
            r: Secret::random(1, rng).times_public(2).minus(&Secret::new(1)),
            gamma: Secret::random(bits, rng),
            nu: [(); 2].map(|()| Secret::random(bits, rng)),
            a: Secret::nonce(bounds[0], rng),
            alpha: Secret::nonce(bounds[1], rng),
            beta: [2, 3, 4].map(|field| Secret::nonce(bounds[field], rng)),
        }
    }
}

impl PublicKey {
    /// Makes `count` blanks, each with its own secret sign.
    pub fn prepare(&self, count: usize, rng: &mut dyn CryptoRng) -> Vec<Blank> {
        let mut seeds = vec![Zeroizing::new([0; 32]); count];
        seeds.iter_mut().for_each(|seed| rng.fill_bytes(&mut **seed));
        let secrets: Vec<_> = seeds.iter().map(|seed| Secrets::from_seed(self, seed)).collect();
        let zero = Secret::new(0);
        // The opening of B0 = Y^a · h^β0.
        let b0: Vec<_> = secrets
            .iter()
            .map(|s| (s.r.times(&s.a), s.gamma.times(&s.a).plus(&s.beta[0])))
            .collect();
        let blinded: Vec<_> = secrets
            .iter()
            .flat_map(|s| [(&s.r, &s.gamma), (&zero, &s.nu[0]), (&zero, &s.nu[1])])
            .collect();
        let committed: Vec<_> = (secrets.iter().zip(&b0))
            .flat_map(|(s, b0)| {
                [(&s.a, &s.alpha), (&b0.0, &b0.1), (&zero, &s.beta[1]), (&zero, &s.beta[2])]
            })
            .collect();
        let scheme = self.scheme();
        let nonce_bits = response_bits(self.shape(Kind::Mask).witnesses[1]);
        let mut blinded =
            scheme.encrypt(&blinded, Blinding::Bits(scheme.sizes().blinding_bits)).into_iter();
        let mut committed = scheme.encrypt(&committed, Blinding::Bits(nonce_bits)).into_iter();
        let blank = |seed| Blank {
            seed,
            blinded: blinded.by_ref().take(3).collect(),
            committed: committed.by_ref().take(4).collect(),
        };
        seeds.into_iter().map(blank).collect()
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
        let inputs: Vec<&Element> =
            hops.iter().flat_map(|(_, pair, _)| pair.map(|x| &x.0)).collect();
        let bits = response_bits(1);
        let powers = inputs.iter().enumerate().map(|(at, x)| (*x, secrets[at / 2].a.words(bits)));
        let powers = scheme.scale(&powers.collect::<Vec<_>>(), bits);
        let signed = inputs.iter().zip(scheme.negate(&inputs)?).enumerate();
        let signed: Vec<_> = signed
            .map(|(at, (x, inverse))| x.or_if(&inverse, secrets[at / 2].r.is_negative()))
            .collect();
        let factors = hops.iter().enumerate().flat_map(|(at, (.., blank))| {
            [
                (&signed[2 * at], &blank.blinded[1]),
                (&signed[2 * at + 1], &blank.blinded[2]),
                (&powers[2 * at], &blank.committed[2]),
                (&powers[2 * at + 1], &blank.committed[3]),
            ]
        });
        let products = scheme.add(&factors.collect::<Vec<_>>());
        let records = hops.iter().zip(&secrets).zip(products.chunks_exact(4)).map(
            |(((head, pair, blank), s), made)| {
                let mut record = self.rebuild(*head, pair, &[]);
                for stated in [&blank.blinded[0], &made[0], &made[1]] {
                    scheme.encode(stated, &mut record.bytes);
                }
                // g = Y^r · h^(−r·γ)
                let nu0 = Secret::new(0).minus(&s.r.times(&s.gamma));
                let commitments = [&blank.committed[0], &blank.committed[1], &made[2], &made[3]];
                let pairs = [
                    (&s.a, &s.r),
                    (&s.alpha, &s.gamma),
                    (&s.beta[0], &nu0),
                    (&s.beta[1], &s.nu[0]),
                    (&s.beta[2], &s.nu[1]),
                ];
                respond(self, context, Kind::Mask, record, &commitments, &pairs)
            },
        );
        Some(records.collect())
    }
}

pub(super) fn equations(record: &Parsed) -> Vec<Equation<'_>> {
    let (f, r, e) = (&record.elements, &record.responses, record.challenge);
    let (y, p) = (&f[2], &r[0]);
    vec![
        knows(y, &f[5], [p, &r[1]], e),
        multiplies(y, None, &f[6], [p, &r[2]], e),
        multiplies(&f[0], Some(&f[3]), &f[7], [p, &r[3]], e),
        multiplies(&f[1], Some(&f[4]), &f[8], [p, &r[4]], e),
    ]
}
