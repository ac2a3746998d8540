//! Threshold Paillier with g = 1 + n, blinded by short powers of one n-th residue h
//! (Damgård, Jurik and Nielsen), so that encryption runs on a fixed-base table.

mod dealer;

use std::sync::OnceLock;

use blindrank_kernel::{FixedBase, Kernel, Modulus, Residue};
use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::Zero;
use subtle::ConditionallySelectable;
use zeroize::Zeroizing;

pub(crate) use dealer::deal;
#[cfg(test)]
pub(crate) use dealer::deal_from;

use crate::encdec::{Blinding, Combination, Element, EncDec, Expected, Sizes};
use crate::equation::Equation;
use crate::key::PublicKey;
use crate::secret::{Secret, WideSecret};
use crate::sharing::{COMMITTEE_SIZES, Sharing, check_degree, check_quorum};
use crate::suite::KeyError;

/// How much longer than a blinding exponent the table's may be: a power's response, a batch weight, and a sum.
const TABLE_MARGIN: usize = 392 + 128 + 24;

struct Paillier {
    bits: usize,
    n: BigUint,
    n_squared: BigUint,
    /// n again, for constant-time products.
    n_words: WideSecret,
    modulus: Modulus,
    h: Element,
    v: Element,
    verification_keys: Vec<Element>,
    /// See [`delta`].
    delta: u64,
    tables: OnceLock<Tables>,
}

struct Tables {
    h: FixedBase,
    /// h^−lift, where adding `lift` makes a derived blinding exponent positive.
    unlift: Residue,
}

/// With every worker needed, additive shares do what Shamir's would, and need no Δ.
fn sharing(workers: usize, threshold: usize) -> Sharing {
    if threshold == workers { Sharing::Additive } else { Sharing::Shamir { threshold } }
}

/// Δ, the power of a ciphertext C that its decryption shares are made of: J! under Shamir's sharing.
///
/// Damgård and Jurik's share is C^(2Δ·s_j), for s_j = f(j + 1) mod n·m, the order of the squares.
/// Their simulator has the plaintext M, so C^2d = g^2M, and t − 1 of the s_i. It cannot divide in the
/// exponent, not knowing n·m. But Δ clears the denominators of Lagrange's coefficients, so
/// Δ·s_j = λ_0·d + Σ λ_i·s_i mod n·m with integers λ, and that gives it every other share.
/// It could not compute C^(2·s_j), so no worker may release that.
///
/// Here Δ is in the bases, and the key share is x_j = 2·s_j, no longer than an additive one. A share
/// of C^Δ is (C^Δ)^x_j, which is theirs exactly. The dealer takes v = u^Δ for a random square u, so
/// v_j = v^x_j = (u²)^(Δ·s_j), which is their verification key to the base u².
fn delta(sharing: Sharing, workers: usize) -> u64 {
    match sharing {
        Sharing::Additive => 1,
        Sharing::Shamir { .. } => (1..=workers as u64).product(),
    }
}

/// Parses a dealing that takes every worker to decrypt.
pub(crate) fn key(bytes: &[u8]) -> Result<PublicKey, KeyError> {
    Ok(PublicKey::new(Paillier::checked(bytes)?, Sharing::Additive, bytes))
}

/// Parses a dealing that takes `threshold` workers to decrypt.
pub(crate) fn quorum_key(bytes: &[u8], threshold: usize) -> Result<PublicKey, KeyError> {
    let scheme = Paillier::checked(bytes)?;
    let workers = scheme.verification_keys.len();
    check_quorum(workers, threshold)?;
    let sharing = sharing(workers, threshold);
    if let Sharing::Shamir { threshold } = sharing {
        check_degree(&scheme, &scheme.verification_keys, threshold)?;
    }
    Ok(PublicKey::new(Paillier { delta: delta(sharing, workers), ..scheme }, sharing, bytes))
}

fn write_be(words: &[u64], len: usize, out: &mut Vec<u8>) {
    let word = |index: usize| words.get(index).copied().unwrap_or(0).to_be_bytes();
    out.extend_from_slice(&word(len / 8)[8 - len % 8..]);
    (0..len / 8).rev().for_each(|index| out.extend_from_slice(&word(index)));
}

fn integer(words: &[u64]) -> BigUint {
    BigUint::new(words.iter().flat_map(|word| [*word as u32, (word >> 32) as u32]).collect())
}

fn residues<'a>(elements: &[&'a Element]) -> Vec<&'a [u64]> {
    elements.iter().map(|element| &*element.0).collect()
}

fn elements(residues: Vec<Residue>) -> Vec<Element> {
    residues.into_iter().map(Element).collect()
}

impl Paillier {
    fn checked(bytes: &[u8]) -> Result<Paillier, KeyError> {
        let key = Paillier::parse(bytes).ok_or(KeyError::Malformed)?;
        if key.is_trivial(&key.h) || key.is_trivial(&key.v) {
            return Err(KeyError::Weak);
        }
        Ok(key)
    }

    fn parse(bytes: &[u8]) -> Option<Paillier> {
        let (bits, rest) = bytes.split_first_chunk()?;
        let bits = usize::from(u16::from_be_bytes(*bits));
        let (n, rest) = rest.split_at_checked(bits / 8)?;
        let n = BigUint::from_bytes_be(n);
        if !matches!(bits, 2048 | 3072) || n.bits() != bits as u64 || rest.len() % (bits / 4) != 0 {
            return None;
        }
        let mut key = Paillier {
            bits,
            n_squared: &n * &n,
            n_words: WideSecret::from_le_bytes(&n.to_bytes_le())?,
            modulus: Modulus::square_of(&n.to_u64_digits(), Kernel::detect())?,
            n,
            h: Element(Box::default()),
            v: Element(Box::default()),
            verification_keys: Vec::new(),
            delta: 1,
            tables: OnceLock::new(),
        };
        let parts = rest.chunks_exact(bits / 4).map(|part| key.decode(part));
        let mut parts = parts.collect::<Option<Vec<_>>>()?.into_iter();
        (key.h, key.v, key.verification_keys) = (parts.next()?, parts.next()?, parts.collect());
        key.modulus.invert_all(&[&key.h.0])?;
        COMMITTEE_SIZES.contains(&key.verification_keys.len()).then_some(key)
    }

    /// Whether the base is ±1 modulo a factor of n. Its powers then hide nothing, or give that factor away.
    fn is_trivial(&self, base: &Element) -> bool {
        let square = integer(&base.0).pow(2) % &self.n;
        (square + &self.n - 1u8).gcd(&self.n) != BigUint::from(1u8)
    }

    fn lift_bits(&self) -> usize {
        self.bits / 2 + 64
    }

    fn tables(&self) -> &Tables {
        // Built outside the cell: the kernel may run other rayon jobs on this thread meanwhile, and
        // one of them may come here too.
        if let Some(tables) = self.tables.get() {
            return tables;
        }
        let h = self.modulus.fixed_base(&self.h.0, self.bits / 2 + TABLE_MARGIN);
        let (lift, bits) = (Secret::<32>::power_of_two(self.lift_bits()), self.lift_bits() + 1);
        let lifted = h.pow_secret(&[lift.words(bits)], bits);
        let unlift = self.modulus.invert_all(&[&lifted[0]]).and_then(|mut inverses| inverses.pop());
        let unlift = unlift.expect("h was inverted when the key was parsed");
        self.tables.get_or_init(|| Tables { h, unlift })
    }

    /// g^m = 1 + (m mod n)·n, in constant time, for |m| < n.
    fn power_of_g(&self, plaintext: &Secret) -> Zeroizing<Residue> {
        let wrap = self
            .n_words
            .times_public(u64::conditional_select(&0, &1, plaintext.is_negative()).into());
        let reduced = wrap.plus(&plaintext.widen());
        Zeroizing::new(
            reduced
                .times_short(&self.n_words)
                .plus(&WideSecret::new(1))
                .words(2 * self.bits)
                .into(),
        )
    }

    fn residue(&self, value: &BigUint) -> Residue {
        let mut words = value.to_u64_digits();
        words.resize(self.bits / 32, 0);
        words.into()
    }

    /// The square of the product of the equation's factors whose exponents have this sign.
    /// Squaring removes the elements of order 2, which a batch check would miss half the time.
    fn side(&self, equation: &Equation<'_>, sign: Sign) -> Residue {
        let terms = equation.terms.iter().filter(|(_, exponent)| exponent.sign() == sign);
        let mut terms: Vec<_> = terms
            .map(|(base, exponent)| (&*base.0, exponent.magnitude().to_u64_digits()))
            .collect();
        let mut factors = Vec::new();
        if equation.g.sign() == sign {
            factors.push(self.residue(&(equation.g.magnitude() % &self.n * &self.n + 1u8)));
        }
        if equation.h.sign() == sign {
            let (words, bits) =
                (equation.h.magnitude().to_u64_digits(), equation.h.bits() as usize);
            if bits <= self.bits / 2 + TABLE_MARGIN {
                factors.extend(self.tables().h.pow_secret(&[&words], bits));
            } else {
                terms.push((&self.h.0, words));
            }
        }
        let terms: Vec<_> = terms.iter().map(|(base, exponent)| (*base, &**exponent)).collect();
        factors.push(self.modulus.multi_pow(&terms));
        let twice: Vec<&[u64]> = factors.iter().chain(&factors).map(|factor| &**factor).collect();
        self.modulus.product(&twice)
    }

    /// Π share^(2·weight), for the proofs vouch only for the shares' squares.
    /// `None` as for [`EncDec::negate`].
    fn squared_product(&self, shares: &Combination<'_>) -> Option<Residue> {
        // Shares that are only multiplied need no powers and no inverse.
        if shares.terms.iter().all(|(_, weight)| *weight == 1) {
            let twice = shares.terms.iter().flat_map(|(share, _)| [&*share.0; 2]);
            return Some(self.modulus.product(&twice.collect::<Vec<_>>()));
        }
        let terms = shares.terms.iter().map(|(share, weight)| (*share, BigInt::from(*weight)));
        let powers = Equation { terms: terms.collect(), ..Equation::default() };
        let divisor = self.side(&powers, Sign::Minus);
        let inverse = self.modulus.invert_all(&[&divisor])?.pop()?;
        Some(self.modulus.product(&[&self.side(&powers, Sign::Plus), &inverse]))
    }
}

impl EncDec for Paillier {
    fn sizes(&self) -> Sizes {
        let opening_bits = self.bits - 8;
        Sizes {
            element_len: self.bits / 4,
            blinding_bits: self.bits / 2,
            share_bits: 2 * self.bits,
            plaintext_bits: self.bits,
            opening_bits,
            coins: opening_bits,
        }
    }

    fn decode(&self, bytes: &[u8]) -> Option<Element> {
        let words: Residue =
            bytes.as_chunks().0.iter().rev().map(|word| u64::from_be_bytes(*word)).collect();
        let value = integer(&words);
        // One multiple of n would turn a whole batch into 0 = 0. Any other non-unit takes a factor of n to make.
        let usable =
            bytes.len() == self.bits / 4 && value < self.n_squared && !(value % &self.n).is_zero();
        usable.then_some(Element(words))
    }

    fn encode(&self, element: &Element, out: &mut Vec<u8>) {
        write_be(&element.0, self.bits / 4, out);
    }

    fn response_len(&self, bits: usize) -> usize {
        bits.div_ceil(8)
    }

    fn decode_response(&self, bytes: &[u8]) -> Option<BigUint> {
        Some(BigUint::from_bytes_be(bytes))
    }

    fn encode_response(&self, words: &[u64], bits: usize, out: &mut Vec<u8>) {
        write_be(words, self.response_len(bits), out);
    }

    fn encrypt(&self, openings: &[(&Secret, &Secret)], blinding: Blinding) -> Vec<Element> {
        let tables = self.tables();
        let (lift, bits) = match blinding {
            Blinding::Bits(bits) => (Secret::new(0), bits),
            Blinding::Derived => (Secret::power_of_two(self.lift_bits()), self.lift_bits() + 1),
        };
        let exponents: Vec<_> = openings.iter().map(|(_, r)| lift.plus(r)).collect();
        let exponents: Vec<_> = exponents.iter().map(|r| r.words(bits)).collect();
        let blinders = Zeroizing::new(tables.h.pow_secret(&exponents, bits));
        let plain: Vec<_> = openings.iter().map(|(m, _)| self.power_of_g(m)).collect();
        let pairs: Vec<_> = plain.iter().zip(blinders.iter()).map(|(g, h)| (&***g, &**h)).collect();
        let lifted = self.modulus.mul_pairs(&pairs);
        elements(match blinding {
            Blinding::Bits(_) => lifted,
            Blinding::Derived => self
                .modulus
                .mul_pairs(&lifted.iter().map(|c| (&**c, &*tables.unlift)).collect::<Vec<_>>()),
        })
    }

    fn constant(&self, plaintext: u128) -> Element {
        Element(self.residue(&(&self.n * plaintext + 1u8)))
    }

    fn add(&self, pairs: &[(&Element, &Element)]) -> Vec<Element> {
        elements(
            self.modulus.mul_pairs(&pairs.iter().map(|(a, b)| (&*a.0, &*b.0)).collect::<Vec<_>>()),
        )
    }

    fn negate(&self, terms: &[&Element]) -> Option<Vec<Element>> {
        self.modulus.invert_all(&residues(terms)).map(elements)
    }

    fn sum(&self, terms: &[&Element]) -> Element {
        Element(self.modulus.product(&residues(terms)))
    }

    fn weigh(&self, rows: &[Vec<&Element>], weights: &[BigUint]) -> Vec<Element> {
        let rows: Vec<_> = rows.iter().map(|row| residues(row)).collect();
        let rows: Vec<_> = rows.iter().map(Vec::as_slice).collect();
        let weights: Vec<_> = weights.iter().map(BigUint::to_u64_digits).collect();
        let weights: Vec<_> = weights.iter().map(Vec::as_slice).collect();
        elements(self.modulus.weighted_rows(&rows, &weights))
    }

    fn scale(&self, terms: &[(&Element, &[u64])], bits: usize) -> Vec<Element> {
        let terms: Vec<_> = terms.iter().map(|(base, exponent)| (&*base.0, *exponent)).collect();
        elements(self.modulus.pow_secret(&terms, bits))
    }

    fn holds(&self, equation: &Equation<'_>) -> bool {
        self.side(equation, Sign::Plus) == self.side(equation, Sign::Minus)
    }

    fn share_target(&self, ciphertext: &Element) -> Element {
        match self.delta {
            1 => ciphertext.clone(),
            delta => Element(self.modulus.multi_pow(&[(&ciphertext.0, &[delta])])),
        }
    }

    fn share_base(&self, ciphertext: &Element) -> Element {
        ciphertext.clone()
    }

    fn verification_base(&self) -> &Element {
        &self.v
    }

    fn verification_keys(&self) -> &[Element] {
        &self.verification_keys
    }

    fn open(&self, _: &Element, shares: &Combination<'_>, expected: &Expected) -> Option<BigUint> {
        // The weighted key shares sum to 2d·denominator, and the target is C^Δ. So for
        // k = 4Δ·denominator and the plaintext M, the squared product is C^(k·d) = 1 + k·M·n.
        let k = BigInt::from(4 * self.delta) * shares.denominator;
        let (multiple, remainder) = integer(&self.squared_product(shares)?).div_rem(&self.n);
        let n = BigInt::from(self.n.clone());
        let unscale = (&k << expected.shift).modinv(&n)?;
        let t = (BigInt::from(multiple) - k * &expected.offset) * unscale;
        let (_, t) = t.mod_floor(&n).into_parts();
        (remainder == BigUint::from(1u8) && t <= expected.max).then_some(t)
    }
}
