//! Making a shuffle. Nothing here branches on a secret or indexes by one.
//!
//! The nonces are as secret as the permutation, for a response less its nonce is a permuted weight.
//! Each vector of points that holds a secret is blinded in place, and so ends as a part of the proof.

use std::ops::Range;

use k256::Scalar;
use rand::CryptoRng;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::group::{FixedBase, INFINITY, Point};
use super::layout::{CIPHERTEXT_LEN, SCALAR_LEN};
use super::permutation::Permutation;
use super::statement::{Seed, Statement};
use crate::elgamal::curve::{self, POINT_LEN};
use crate::elgamal::element::compress;

type Secrets = Zeroizing<Vec<Scalar>>;

/// The three things that a prover rearranges. The proof shows that one permutation did them all;
/// the tests' cheats do otherwise.
pub(super) trait Arrangement: Sync {
    /// Takes the first or second points of a column from the old order to the new.
    fn arrange_points(&self, column: usize, half: usize, points: &mut [Point]);
    /// Takes the weights from the old order to the new.
    fn arrange_weights(&self, weights: &mut [Scalar]);
    /// Takes the generators from the new order to the old.
    fn arrange_generators(&self, generators: &mut [Point]);
}

impl Arrangement for Permutation {
    fn arrange_points(&self, _: usize, _: usize, points: &mut [Point]) {
        self.apply_to_words(points);
    }

    fn arrange_weights(&self, weights: &mut [Scalar]) {
        self.apply(weights);
    }

    fn arrange_generators(&self, generators: &mut [Point]) {
        self.inverse().apply_to_words(generators);
    }
}

/// A scalar for each response: either its nonce or its witness.
struct Exponents {
    sum: Secrets,
    product: Secrets,
    weights: Secrets,
    columns: Secrets,
    links: Secrets,
    permuted_weights: Secrets,
}

/// A shuffle that lacks only its responses.
pub(super) struct Committed {
    pub(super) bytes: Vec<u8>,
    seed: Seed,
    nonces: Exponents,
    witnesses: Exponents,
}

/// The bytes so far, and what every stage works with.
struct Prover<'a> {
    statement: &'a Statement<'a>,
    /// The tables of G and H.
    key: [Box<dyn FixedBase>; 2],
    nonces: Exponents,
    bytes: Vec<u8>,
}

/// Shuffles the rows, and makes every commitment.
pub(super) fn commit(
    statement: &Statement<'_>,
    arrangement: &impl Arrangement,
    rng: &mut dyn CryptoRng,
) -> Committed {
    let shape = statement.shape;
    let row_blindings: Vec<_> = (0..shape.width).map(|_| random(shape.rows, rng)).collect();
    let matrix_blindings = random(shape.rows, rng);
    let link_blindings = random(shape.rows, rng);
    let mut prover = Prover {
        statement,
        key: statement.key.map(|base| statement.group.fixed_base(&base)),
        nonces: Exponents {
            sum: random(1, rng),
            product: random(1, rng),
            weights: random(1, rng),
            columns: random(shape.width, rng),
            links: random(shape.rows, rng),
            permuted_weights: random(shape.rows, rng),
        },
        bytes: vec![0; shape.byte_len],
    };

    prover.shuffle_columns(arrangement, &row_blindings);
    prover.commit_to_matrix(arrangement, &matrix_blindings);
    let seed = statement.seed(&prover.bytes);
    let weights = seed.weights(shape);
    let mut permuted_weights = Zeroizing::new(weights.clone());
    arrangement.arrange_weights(&mut permuted_weights);
    let product_blinding = prover.commit_to_chain(&permuted_weights, &link_blindings);
    prover.commit_to_single_nonces();

    let column_blindings = row_blindings.par_iter().map(|column| dot(&permuted_weights, column));
    let witnesses = Exponents {
        sum: Zeroizing::new(vec![matrix_blindings.iter().sum()]),
        product: Zeroizing::new(vec![*product_blinding]),
        weights: Zeroizing::new(vec![dot(&weights, &matrix_blindings)]),
        columns: Zeroizing::new(column_blindings.collect()),
        links: link_blindings,
        permuted_weights,
    };
    Committed { bytes: prover.bytes, seed, nonces: prover.nonces, witnesses }
}

impl Prover<'_> {
    /// Y_ik = X_π(i)k + blinding · (G, H), and T_k = Σ nonce_i · Y_ik − nonce_k · (G, H).
    ///
    /// T_k needs no challenge, so it is made at once and the column's points need not be kept.
    fn shuffle_columns(&mut self, arrangement: &impl Arrangement, blindings: &[Secrets]) {
        let Prover { statement, key, nonces, bytes } = self;
        let fields = statement.shape.fields();
        let columns = bytes[fields.new_rows].par_chunks_mut(statement.shape.column_len());
        let commitments = columns.enumerate().map(|(column, out)| {
            let negated_nonce = Zeroizing::new([-nonces.columns[column]]);
            [0, 1].map(|half| {
                let rows = 0..statement.shape.rows;
                let mut points: Vec<_> =
                    rows.map(|row| statement.old_point(column, row, half)).collect();
                arrangement.arrange_points(column, half, &mut points);
                key[half].add_multiples(&mut points, &blindings[column]);
                for (ciphertext, point) in out.chunks_exact_mut(CIPHERTEXT_LEN).zip(&points) {
                    ciphertext[half * POINT_LEN..][..POINT_LEN].copy_from_slice(&compress(point));
                }
                let mut sum = [statement.group.secret_sum(&points, &nonces.permuted_weights)];
                key[half].add_multiples(&mut sum, &*negated_nonce);
                sum[0]
            })
        });
        let commitments: Vec<_> = commitments.collect();
        self.write(fields.commitments.columns, commitments.as_flattened());
    }

    /// C_π(i) = P_i + blinding · G.
    fn commit_to_matrix(&mut self, arrangement: &impl Arrangement, blindings: &[Scalar]) {
        let mut matrix = self.statement.generators.of_rows().to_vec();
        arrangement.arrange_generators(&mut matrix);
        self.key[0].add_multiples(&mut matrix, blindings);
        self.write(self.statement.shape.fields().matrix, &matrix);
    }

    /// D_i = blinding_i · G + weight_i · D_(i−1), and T_i the same with nonces. Returns the
    /// multiple of G in the last link.
    ///
    /// Every link is a sum of multiples of G and P_0. Following those two scalars along the chain
    /// leaves only products by fixed bases, none of which waits for another.
    fn commit_to_chain(&mut self, weights: &[Scalar], blindings: &[Scalar]) -> Zeroizing<Scalar> {
        let rows = self.statement.shape.rows;
        let (mut links, mut commitments) = (Coordinates::new(rows), Coordinates::new(rows));
        let mut of_g = Zeroizing::new(Scalar::ZERO);
        let mut of_anchor = Zeroizing::new(Scalar::ONE);
        for row in 0..rows {
            let nonce = &self.nonces.permuted_weights[row];
            commitments.of_g.push(self.nonces.links[row] + *of_g * nonce);
            commitments.of_anchor.push(*of_anchor * nonce);
            *of_g = blindings[row] + *of_g * weights[row];
            *of_anchor *= weights[row];
            links.of_g.push(*of_g);
            links.of_anchor.push(*of_anchor);
        }
        let fields = self.statement.shape.fields();
        let anchor = self.statement.group.fixed_base(&self.statement.generators.anchor());
        for (field, scalars) in [(fields.chain, links), (fields.commitments.links, commitments)] {
            let mut points = vec![INFINITY; rows];
            self.key[0].add_multiples(&mut points, &scalars.of_g);
            anchor.add_multiples(&mut points, &scalars.of_anchor);
            self.write(field, &points);
        }
        of_g
    }

    /// T_sum and T_product are nonce · G, and T_weights is nonce · G + Σ nonce_i · P_i.
    fn commit_to_single_nonces(&mut self) {
        let Prover { statement, key: [g, _], nonces, bytes } = self;
        let fields = statement.shape.fields().commitments;
        let weighed =
            statement.group.secret_sum(statement.generators.of_rows(), &nonces.permuted_weights);
        for (field, start, nonce) in [
            (fields.sum, INFINITY, &nonces.sum),
            (fields.product, INFINITY, &nonces.product),
            (fields.weights, weighed, &nonces.weights),
        ] {
            let mut commitment = [start];
            g.add_multiples(&mut commitment, nonce);
            bytes[field].copy_from_slice(&compress(&commitment[0]));
        }
    }

    fn write(&mut self, field: Range<usize>, points: &[Point]) {
        for (out, point) in self.bytes[field].chunks_exact_mut(POINT_LEN).zip(points) {
            out.copy_from_slice(&compress(point));
        }
    }
}

impl Committed {
    /// Each response is nonce + e · witness.
    pub(super) fn respond(self, statement: &Statement<'_>) -> Vec<u8> {
        let Committed { mut bytes, seed, nonces, witnesses } = self;
        let challenge = seed.challenge(statement.shape, &bytes);
        let fields = statement.shape.fields();
        for (field, nonces, witnesses) in [
            (fields.responses.sum, nonces.sum, witnesses.sum),
            (fields.responses.product, nonces.product, witnesses.product),
            (fields.responses.weights, nonces.weights, witnesses.weights),
            (fields.responses.columns, nonces.columns, witnesses.columns),
            (fields.responses.links, nonces.links, witnesses.links),
            (fields.weight_responses, nonces.permuted_weights, witnesses.permuted_weights),
        ] {
            let pairs = nonces.iter().zip(witnesses.iter());
            for (out, (nonce, witness)) in bytes[field].chunks_exact_mut(SCALAR_LEN).zip(pairs) {
                out.copy_from_slice(&(challenge * witness + nonce).to_bytes());
            }
        }
        bytes
    }
}

/// Points, each as `of_g` · G + `of_anchor` · P_0.
struct Coordinates {
    of_g: Secrets,
    of_anchor: Secrets,
}

impl Coordinates {
    /// With all the room that they need, for a vector that grew would leave unwiped copies behind.
    fn new(count: usize) -> Coordinates {
        let room = || Zeroizing::new(Vec::with_capacity(count));
        Coordinates { of_g: room(), of_anchor: room() }
    }
}

/// Uniform scalars. A draw that is refused says nothing of those that are kept.
fn random(count: usize, rng: &mut dyn CryptoRng) -> Secrets {
    let mut scalars = Zeroizing::new(Vec::with_capacity(count));
    let mut bytes = Zeroizing::new([0; SCALAR_LEN]);
    while scalars.len() < count {
        rng.fill_bytes(&mut *bytes);
        scalars.extend(curve::decode_scalar(&*bytes));
    }
    scalars
}

fn dot(a: &[Scalar], b: &[Scalar]) -> Scalar {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
