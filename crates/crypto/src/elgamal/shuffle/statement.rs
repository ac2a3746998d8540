//! What a shuffle is a proof about, and the challenges that are hashed from it.

use k256::Scalar;
use rayon::prelude::*;
use sha3::{Digest, Keccak256};

use super::Mixer;
use super::generators::Generators;
use super::group::{Group, Point, RUN};
use super::layout::Shape;
use crate::elgamal::curve;
use crate::elgamal::element::{compress, halves, limbs};
use crate::keccak;
use crate::key::Ciphertext;
use crate::record::Context;
use crate::shuffle::ShuffleHop;

/// A matrix that is no permutation keeps the weights' product by a chance of up to one in
/// 2^160 / rows. So that stays below 2^−128 for as many rows as the format has.
const WEIGHT_LEN: usize = 20;
const CHALLENGE_LEN: usize = 16;

/// All that prover and verifier know before the shuffle.
pub(super) struct Statement<'a> {
    pub(super) group: &'a dyn Group,
    /// (G, H).
    pub(super) key: [Point; 2],
    pub(super) shape: Shape,
    pub(super) generators: Generators,
    context: &'a Context,
    hop: ShuffleHop,
    old_columns: &'a [Vec<Ciphertext>],
}

/// The hash of the statement, the new rows and the commitment to the permutation.
pub(super) struct Seed([u8; 32]);

impl<'a> Statement<'a> {
    /// `None` unless the columns are a rectangle of this suite's ciphertexts.
    pub(super) fn new(
        mixer: &'a Mixer,
        context: &'a Context,
        hop: ShuffleHop,
        old_columns: &'a [Vec<Ciphertext>],
    ) -> Option<Statement<'a>> {
        let shape = Shape::new(old_columns.first()?.len(), old_columns.len())?;
        let is_pair =
            |ciphertext: &Ciphertext| size_of_val(&*ciphertext.0.0) == size_of::<[Point; 2]>();
        let fits = |column: &Vec<_>| column.len() == shape.rows && column.iter().all(is_pair);
        old_columns.iter().all(fits).then(|| Statement {
            group: &*mixer.group,
            key: mixer.key,
            shape,
            generators: Generators::new(&*mixer.group, shape.rows),
            context,
            hop,
            old_columns,
        })
    }

    /// The first or second point of an old ciphertext.
    pub(super) fn old_point(&self, column: usize, row: usize, half: usize) -> Point {
        halves(&self.old_columns[column][row].0)[half]
    }

    /// Reads `bytes` up to the end of the matrix. Columns are hashed apart so that threads can share them.
    pub(super) fn seed(&self, bytes: &[u8]) -> Seed {
        let fields = self.shape.fields();
        let old = self.old_columns.par_iter().map(|column| {
            let points = column.iter().flat_map(|ciphertext| halves(&ciphertext.0));
            let hash =
                points.fold(Keccak256::new(), |hash, point| hash.chain_update(compress(&point)));
            <[u8; 32]>::from(hash.finalize())
        });
        let new = bytes[fields.new_rows].par_chunks(self.shape.column_len());
        let column_hashes: Vec<_> = old.chain(new.map(|column| keccak(&[column]))).collect();
        Seed(keccak(&[
            b"blindrank/shuffle/v1",
            self.context.as_bytes(),
            &compress(&self.key[1]),
            &self.hop.step.to_be_bytes(),
            &[self.hop.seat],
            &(self.shape.rows as u32).to_be_bytes(),
            &(self.shape.width as u32).to_be_bytes(),
            column_hashes.as_flattened(),
            &bytes[fields.matrix],
        ]))
    }
}

impl Seed {
    /// u_j, for each old row.
    pub(super) fn weights(&self, shape: Shape) -> Vec<Scalar> {
        let rows = (1..shape.rows + 1).into_par_iter().with_min_len(RUN);
        rows.map(|row| {
            let tag = b"blindrank/shuffle/weight/v1";
            leading(&keccak(&[tag, &self.0, &(row as u32).to_be_bytes()]), WEIGHT_LEN)
        })
        .collect()
    }

    /// e. It covers all that lies between the matrix and the responses.
    pub(super) fn challenge(&self, shape: Shape, bytes: &[u8]) -> Scalar {
        let fields = shape.fields();
        let commitments = &bytes[fields.matrix.end..fields.responses.sum.start];
        leading(&keccak(&[b"blindrank/shuffle/challenge/v1", &self.0, commitments]), CHALLENGE_LEN)
    }
}

/// The first `len` bytes, as a big-endian number.
fn leading(hash: &[u8; 32], len: usize) -> Scalar {
    let mut padded = [0; 32];
    padded[32 - len..].copy_from_slice(&hash[..len]);
    curve::reduce(&limbs(&padded))
}
