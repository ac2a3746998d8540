//! Terelius and Wikström's proof of shuffle, for rows of any number of ciphertexts.
//!
//! The prover commits to a matrix, and is then given a random weight for each old row. It shows that
//! the matrix keeps the sum of a vector of ones and the product of the weights, which only a
//! permutation does, and that the new rows under the permuted weights re-encrypt the old rows under
//! the weights. docs/formats.md has the bytes, the equations and the letters that comments use.

mod generators;
mod group;
mod layout;
mod permutation;
mod prover;
mod statement;
#[cfg(test)]
mod tests;
mod verifier;

use blindrank_kernel::Kernel;
use k256::AffinePoint;
use rand::CryptoRng;
use rayon::prelude::*;

use self::group::{Group, Point};
use self::layout::Shape;
use self::permutation::Permutation;
use self::statement::Statement;
use super::element::{paired, words};
use crate::key::Ciphertext;
use crate::record::Context;
use crate::shuffle::{Columns, ShuffleHop, Shuffler};

/// Makes and checks shuffles under one key.
pub(super) struct Mixer {
    group: Box<dyn Group>,
    /// (G, H). Adding a multiple of it re-encrypts a ciphertext.
    key: [Point; 2],
}

impl Mixer {
    pub(super) fn new(kernel: Kernel, joint: &AffinePoint) -> Mixer {
        Mixer { group: group::for_kernel(kernel), key: [&AffinePoint::GENERATOR, joint].map(words) }
    }
}

/// Each two points as a ciphertext.
fn ciphertexts(points: &[Point]) -> Vec<Ciphertext> {
    paired(points).into_iter().map(Ciphertext).collect()
}

impl Shuffler for Mixer {
    fn byte_len(&self, rows: usize, width: usize) -> Option<usize> {
        Shape::new(rows, width).map(|shape| shape.byte_len)
    }

    fn shuffle(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        rng: &mut dyn CryptoRng,
    ) -> Option<Vec<u8>> {
        let statement = Statement::new(self, context, hop, columns)?;
        let permutation = Permutation::random(statement.shape.rows, rng);
        Some(prover::commit(&statement, &permutation, rng).respond(&statement))
    }

    fn check(
        &self,
        context: &Context,
        hop: ShuffleHop,
        columns: &[Vec<Ciphertext>],
        bytes: &[u8],
    ) -> Option<Columns> {
        verifier::check(&Statement::new(self, context, hop, columns)?, bytes)
    }

    fn unchecked_columns(&self, rows: usize, width: usize, bytes: &[u8]) -> Option<Columns> {
        let shape = Shape::new(rows, width).filter(|shape| shape.byte_len == bytes.len())?;
        let columns = bytes[shape.fields().new_rows].par_chunks(shape.column_len());
        columns.map(|column| Some(ciphertexts(&self.group.decode(column)?))).collect()
    }
}
