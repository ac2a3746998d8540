//! A committee's public key, and arithmetic on the ciphertexts under it.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigUint;

use crate::encdec::{Element, EncDec, Expected};
use crate::sharing::Sharing;

/// A ciphertext or decryption share that is known to be a well-formed element of its key's group.
#[derive(Clone, PartialEq, Eq)]
pub struct Ciphertext(pub(crate) Element);

impl fmt::Debug for Ciphertext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ciphertext({:016x}…)", self.0.0[0])
    }
}

/// A committee's public key, of either suite. Clones share their tables.
#[derive(Clone)]
pub struct PublicKey {
    scheme: Arc<dyn EncDec>,
    sharing: Sharing,
    bytes: Arc<[u8]>,
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PublicKey").field("workers", &self.workers()).finish_non_exhaustive()
    }
}

fn elements<'a>(ciphertexts: impl IntoIterator<Item = &'a Ciphertext>) -> Vec<&'a Element> {
    ciphertexts.into_iter().map(|ciphertext| &ciphertext.0).collect()
}

pub(crate) fn ciphertexts(elements: Vec<Element>) -> Vec<Ciphertext> {
    elements.into_iter().map(Ciphertext).collect()
}

impl PublicKey {
    pub(crate) fn new(scheme: impl EncDec + 'static, sharing: Sharing, bytes: &[u8]) -> PublicKey {
        PublicKey { scheme: Arc::new(scheme), sharing, bytes: bytes.into() }
    }

    pub(crate) fn scheme(&self) -> &dyn EncDec {
        &*self.scheme
    }

    /// The key as it is pinned on chain.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// How many shares the decryption key has.
    pub fn workers(&self) -> usize {
        self.scheme.verification_keys().len()
    }

    /// How many decryption shares open a ciphertext.
    pub fn threshold(&self) -> usize {
        match self.sharing {
            Sharing::Additive => self.workers(),
            Sharing::Shamir { threshold } => threshold,
        }
    }

    /// The bytes of one ciphertext.
    pub fn ciphertext_len(&self) -> usize {
        self.scheme.sizes().element_len
    }

    /// The most bits that [`Expected::max`] may have.
    pub fn opening_bits(&self) -> usize {
        self.scheme.sizes().opening_bits
    }

    /// The most bits that one decryption can show, whatever was put into the ciphertext.
    pub fn plaintext_bits(&self) -> usize {
        self.scheme.sizes().plaintext_bits
    }

    /// How many coins are packed into one plaintext.
    pub fn coins_per_plaintext(&self) -> usize {
        self.scheme.sizes().coins
    }

    /// A public number, as a ciphertext with no blinding.
    pub fn constant(&self, plaintext: u128) -> Ciphertext {
        Ciphertext(self.scheme.constant(plaintext))
    }

    /// The sum of each pair.
    pub fn add<'a>(
        &self,
        pairs: impl IntoIterator<Item = (&'a Ciphertext, &'a Ciphertext)>,
    ) -> Vec<Ciphertext> {
        let pairs: Vec<_> = pairs.into_iter().map(|(a, b)| (&a.0, &b.0)).collect();
        ciphertexts(self.scheme.add(&pairs))
    }

    /// The negative of each. `None` only for a ciphertext made with a factor of a Paillier modulus.
    pub fn negate<'a>(
        &self,
        terms: impl IntoIterator<Item = &'a Ciphertext>,
    ) -> Option<Vec<Ciphertext>> {
        self.scheme.negate(&elements(terms)).map(ciphertexts)
    }

    /// The sum of all.
    pub fn sum<'a>(&self, terms: impl IntoIterator<Item = &'a Ciphertext>) -> Ciphertext {
        Ciphertext(self.scheme.sum(&elements(terms)))
    }

    /// For each row, Σ `weights[i]` · `row[i]`. A row may be shorter than `weights`.
    pub fn weigh(&self, rows: &[Vec<&Ciphertext>], weights: &[BigUint]) -> Vec<Ciphertext> {
        let rows = rows.iter().map(|row| elements(row.iter().copied().take(weights.len())));
        ciphertexts(self.scheme.weigh(&rows.collect::<Vec<_>>(), weights))
    }

    /// The ciphertext that decryption shares must be made of, to open this one. It is the same one,
    /// except under a `paillier` key whose threshold is below its number of workers.
    pub fn share_target(&self, ciphertext: &Ciphertext) -> Ciphertext {
        Ciphertext(self.scheme.share_target(&ciphertext.0))
    }

    /// Combines one checked share from each seat into the `t` of `expected`.
    /// `None` if the plaintext is none of those expected.
    ///
    /// Under a quorum key, `ciphertext` is a [`PublicKey::share_target`] and the shares are in seat order.
    pub fn open(
        &self,
        ciphertext: &Ciphertext,
        shares: &[&Ciphertext],
        expected: &Expected,
    ) -> Option<BigUint> {
        if shares.len() != self.workers() {
            return None;
        }
        let shares: Vec<_> = (0..).zip(shares.iter().copied()).collect();
        self.open_by(ciphertext, &shares, expected)
    }

    /// Like [`PublicKey::open`], from these seats' checked shares of a [`PublicKey::share_target`].
    /// `expected` describes the plaintext of the original ciphertext. The first
    /// [`PublicKey::threshold`] shares are used. `None` also for repeated, unknown or too few seats.
    pub fn open_by(
        &self,
        target: &Ciphertext,
        shares: &[(u8, &Ciphertext)],
        expected: &Expected,
    ) -> Option<BigUint> {
        let shares: Vec<_> = shares.iter().map(|(seat, share)| (*seat, &share.0)).collect();
        if !self.is_quorum(&shares) || expected.max.bits() > self.opening_bits() as u64 {
            return None;
        }
        self.scheme.open(&target.0, &self.sharing.combine(&shares), expected)
    }

    fn is_quorum(&self, shares: &[(u8, &Element)]) -> bool {
        let seats: BTreeSet<_> = shares.iter().map(|(seat, _)| usize::from(*seat)).collect();
        let distinct = seats.len() == shares.len();
        let known = seats.iter().all(|seat| *seat < self.workers());
        distinct && known && seats.len() >= self.threshold()
    }
}
