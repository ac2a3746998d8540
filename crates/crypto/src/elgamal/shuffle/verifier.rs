//! Checking a shuffle: one function an equation. Everything here is public.

use std::ops::Range;

use k256::Scalar;
use rand::RngExt;
use rayon::prelude::*;

use super::ciphertexts;
use super::group::{INFINITY, Point};
use super::layout::SCALAR_LEN;
use super::statement::Statement;
use crate::elgamal::curve;
use crate::key::Ciphertext;
use crate::shuffle::Columns;

/// Columns are checked side by side only up to this size, so that more threads do not take more memory.
const CIPHERTEXTS_AT_ONCE: usize = 1 << 17;

/// A proof whose points and scalars are all well formed, with its challenges.
struct Proof<'a> {
    statement: &'a Statement<'a>,
    /// u_j.
    weights: Vec<Scalar>,
    /// e.
    challenge: Scalar,
    /// C_j.
    matrix: Vec<Point>,
    /// D_0 = P_0, then D_1 to D_N.
    chain: Vec<Point>,
    commitments: Commitments,
    responses: Responses,
}

/// T.
struct Commitments {
    sum: Point,
    product: Point,
    weights: Point,
    /// Two points a column.
    columns: Vec<Point>,
    links: Vec<Point>,
}

/// z, and s.
struct Responses {
    sum: Scalar,
    product: Scalar,
    weights: Scalar,
    columns: Vec<Scalar>,
    links: Vec<Scalar>,
    permuted_weights: Vec<Scalar>,
}

/// The new columns, if every field is well formed and every equation holds.
pub(super) fn check(statement: &Statement<'_>, bytes: &[u8]) -> Option<Columns> {
    let proof = Proof::read(statement, bytes)?;
    let equations = [
        Proof::matrix_keeps_the_sum,
        Proof::chain_ends_in_the_product,
        Proof::matrix_gives_the_permuted_weights,
        Proof::chain_multiplies_the_permuted_weights,
    ];
    if !equations.par_iter().all(|holds| holds(&proof)) {
        return None;
    }
    let shape = statement.shape;
    let encoded: Vec<_> =
        bytes[shape.fields().new_rows].chunks(shape.column_len()).enumerate().collect();
    let mut columns = Vec::with_capacity(shape.width);
    for batch in encoded.chunks((CIPHERTEXTS_AT_ONCE / shape.rows).max(1)) {
        let checked = batch.par_iter().map(|(column, bytes)| proof.new_column(*column, bytes));
        columns.extend(checked.collect::<Option<Columns>>()?);
    }
    Some(columns)
}

impl<'a> Proof<'a> {
    fn read(statement: &'a Statement<'a>, bytes: &[u8]) -> Option<Proof<'a>> {
        let shape = statement.shape;
        if bytes.len() != shape.byte_len {
            return None;
        }
        let points = |field: Range<usize>| statement.group.decode(&bytes[field]);
        let scalars = |field: Range<usize>| -> Option<Vec<Scalar>> {
            bytes[field].chunks_exact(SCALAR_LEN).map(curve::decode_scalar).collect()
        };
        let fields = shape.fields();
        let seed = statement.seed(bytes);
        Some(Proof {
            statement,
            weights: seed.weights(shape),
            challenge: seed.challenge(shape, bytes),
            matrix: points(fields.matrix)?,
            chain: [vec![statement.generators.anchor()], points(fields.chain)?].concat(),
            commitments: Commitments {
                sum: points(fields.commitments.sum)?.pop()?,
                product: points(fields.commitments.product)?.pop()?,
                weights: points(fields.commitments.weights)?.pop()?,
                columns: points(fields.commitments.columns)?,
                links: points(fields.commitments.links)?,
            },
            responses: Responses {
                sum: scalars(fields.responses.sum)?.pop()?,
                product: scalars(fields.responses.product)?.pop()?,
                weights: scalars(fields.responses.weights)?.pop()?,
                columns: scalars(fields.responses.columns)?,
                links: scalars(fields.responses.links)?,
                permuted_weights: scalars(fields.weight_responses)?,
            },
        })
    }

    /// z_sum · G = T_sum + e · (Σ C_j − Σ P_i).
    fn matrix_keeps_the_sum(&self) -> bool {
        let Statement { group, key: [g, _], generators, .. } = self.statement;
        self.vanishes(&[
            (*g, self.responses.sum),
            (self.commitments.sum, -Scalar::ONE),
            (group.sum(&self.matrix), -self.challenge),
            (group.sum(generators.of_rows()), self.challenge),
        ])
    }

    /// z_product · G = T_product + e · (D_N − Π u_j · P_0).
    fn chain_ends_in_the_product(&self) -> bool {
        let Statement { key: [g, _], generators, shape, .. } = self.statement;
        let product: Scalar = self.weights.iter().product();
        self.vanishes(&[
            (*g, self.responses.product),
            (self.commitments.product, -Scalar::ONE),
            (self.chain[shape.rows], -self.challenge),
            (generators.anchor(), self.challenge * product),
        ])
    }

    /// z_weights · G + Σ s_i · P_i = T_weights + e · Σ u_j · C_j.
    fn matrix_gives_the_permuted_weights(&self) -> bool {
        let Statement { group, key: [g, _], generators, .. } = self.statement;
        self.vanishes(&[
            (*g, self.responses.weights),
            (group.public_sum(generators.of_rows(), &self.responses.permuted_weights), Scalar::ONE),
            (self.commitments.weights, -Scalar::ONE),
            (group.public_sum(&self.matrix, &self.weights), -self.challenge),
        ])
    }

    /// z_i · G + s_i · D_(i−1) = T_i + e · D_i for every row, as one sum with a random factor for
    /// each. That misses a false link once in 2^128.
    fn chain_multiplies_the_permuted_weights(&self) -> bool {
        let Statement { group, key: [g, _], shape, .. } = self.statement;
        // The factors must be unpredictable to the prover, so no caller gets to seed them.
        let mut rng = rand::rng();
        let factors: Vec<_> = (0..shape.rows).map(|_| Scalar::from(rng.random::<u128>())).collect();
        let mut of_g = Scalar::ZERO;
        let mut of_chain = vec![Scalar::ZERO; self.chain.len()];
        for (row, factor) in factors.iter().enumerate() {
            of_g += self.responses.links[row] * factor;
            of_chain[row] += self.responses.permuted_weights[row] * factor;
            of_chain[row + 1] -= self.challenge * factor;
        }
        self.vanishes(&[
            (*g, of_g),
            (group.public_sum(&self.chain, &of_chain), Scalar::ONE),
            (group.public_sum(&self.commitments.links, &factors), -Scalar::ONE),
        ])
    }

    /// The ciphertexts of `bytes`, if they are well formed and re-encrypt that old column.
    fn new_column(&self, column: usize, bytes: &[u8]) -> Option<Vec<Ciphertext>> {
        let points = self.statement.group.decode(bytes)?;
        let holds = (0..2).into_par_iter().all(|half| self.reencrypts(column, half, &points));
        holds.then(|| ciphertexts(&points))
    }

    /// Σ s_i · Y_ik − z_k · (G, H) = T_k + e · Σ u_j · X_jk, in the first or second point.
    fn reencrypts(&self, column: usize, half: usize, new_column: &[Point]) -> bool {
        let Statement { group, key, .. } = self.statement;
        let old_point = |row| self.statement.old_point(column, row, half);
        let new_point = |row: usize| new_column[2 * row + half];
        self.vanishes(&[
            (group.public_sum_by(&new_point, &self.responses.permuted_weights), Scalar::ONE),
            (key[half], -self.responses.columns[column]),
            (self.commitments.columns[2 * column + half], -Scalar::ONE),
            (group.public_sum_by(&old_point, &self.weights), -self.challenge),
        ])
    }

    fn vanishes(&self, terms: &[(Point, Scalar)]) -> bool {
        let (points, scalars): (Vec<_>, Vec<_>) = terms.iter().copied().unzip();
        self.statement.group.public_sum(&points, &scalars) == INFINITY
    }
}
