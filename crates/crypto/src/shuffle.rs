//! Verifiable shuffles of rows of ciphertexts, for the suites that have one.

use rand::CryptoRng;

use crate::key::{Ciphertext, PublicKey};
use crate::record::Context;

/// Which shuffle of a survey a proof is for. It is valid for no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShuffleHop {
    /// The step in which the rows are shuffled.
    pub step: u32,
    /// The seat that shuffles them.
    pub seat: u8,
}

/// Ciphertexts by column, then row.
pub(crate) type Columns = Vec<Vec<Ciphertext>>;

/// What a suite provides for the methods below.
pub(crate) trait Shuffler {
    fn byte_len(&self, rows: usize, width: usize) -> Option<usize>;
    fn shuffle(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        rng: &mut dyn CryptoRng,
    ) -> Option<Vec<u8>>;
    fn check(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        bytes: &[u8],
    ) -> Option<Columns>;
    fn unchecked_columns(&self, rows: usize, width: usize, bytes: &[u8]) -> Option<Columns>;
}

impl PublicKey {
    /// Whether the suite has a proof of shuffle: `elgamal` does, and `paillier` does not.
    pub fn can_shuffle(&self) -> bool {
        self.scheme().shuffler().is_some()
    }

    /// The exact length of a shuffle of `rows` rows of `width` ciphertexts. `None` if the suite
    /// cannot shuffle, or if either number is zero or too large for the format.
    pub fn shuffle_len(&self, rows: usize, width: usize) -> Option<usize> {
        self.scheme().shuffler()?.byte_len(rows, width)
    }

    /// Permutes and re-encrypts the rows, and returns the new rows and the proof as one byte string.
    ///
    /// `columns` is by column, then row. `None` if the suite cannot shuffle, or unless there are one
    /// or more columns, all of one length and not empty.
    pub fn shuffle(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        rng: &mut dyn CryptoRng,
    ) -> Option<Vec<u8>> {
        self.scheme().shuffler()?.shuffle(context, hop, columns, rng)
    }

    /// The new columns, if `bytes` are a valid shuffle of `columns`.
    pub fn check_shuffle(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        bytes: &[u8],
    ) -> Option<Vec<Vec<Ciphertext>>> {
        self.scheme().shuffler()?.check(context, hop, columns, bytes)
    }

    /// The new columns **with no check of the proof**, for a worker's own shuffle. `None` if the
    /// length is wrong or a new ciphertext is malformed.
    pub fn shuffled_columns(
        &self,
        rows: usize,
        width: usize,
        bytes: &[u8],
    ) -> Option<Vec<Vec<Ciphertext>>> {
        self.scheme().shuffler()?.unchecked_columns(rows, width, bytes)
    }
}
