//! For each equation, a prover that alters the rows and satisfies all the other equations.

use super::*;
use crate::elgamal::element::point;
use crate::elgamal::shuffle::prover::{Arrangement, Committed};

/// A linear map of two rows.
#[derive(Clone, Copy)]
struct Matrix([[Scalar; 2]; 2]);

impl Matrix {
    const IDENTITY: Matrix = Matrix([[Scalar::ONE, Scalar::ZERO], [Scalar::ZERO, Scalar::ONE]]);

    /// Keeps the product of any two weights, but not the sum of two ones.
    fn scaling() -> Matrix {
        let two = Scalar::from(2u64);
        Matrix([[two, Scalar::ZERO], [Scalar::ZERO, two.invert().unwrap()]])
    }

    /// Keeps the sum of two ones, but not the product of two weights.
    fn blending() -> Matrix {
        let two = Scalar::from(2u64);
        Matrix([[two, -Scalar::ONE], [-Scalar::ONE, two]])
    }

    fn inverse(self) -> Matrix {
        let [[a, b], [c, d]] = self.0;
        let scale = (a * d - b * c).invert().unwrap();
        Matrix([[d, -b], [-c, a]].map(|row| row.map(|entry| entry * scale)))
    }

    fn map_points(self, points: &mut [Point]) {
        let mapped = self.0.map(|[a, b]| point(&points[0]) * a + point(&points[1]) * b);
        points.copy_from_slice(&mapped.map(|sum| words(&sum.to_affine())));
    }
}

/// Its matrices are symmetric, so none needs transposing.
struct Cheat {
    committed: Matrix,
    of_weights: Matrix,
    /// For the first and second points of each of two columns.
    of_points: [[Matrix; 2]; 2],
}

impl Cheat {
    /// Uses the matrix wherever an honest prover uses its permutation.
    fn with(matrix: Matrix) -> Cheat {
        Cheat { committed: matrix, of_weights: matrix, of_points: [[matrix.inverse(); 2]; 2] }
    }

    fn passes(&self) -> bool {
        self.passes_after(|_, _| {})
    }

    /// `edit` runs before the challenge is drawn.
    fn passes_after(&self, edit: impl Fn(&Statement<'_>, &mut Committed)) -> bool {
        let fixture = Fixture::new(2, 2);
        let mixer = Mixer::new(Kernel::detect(), &fixture.joint);
        let statement = Statement::new(&mixer, &fixture.context, HOP, &fixture.columns).unwrap();
        let mut committed = prover::commit(&statement, self, &mut rng(2));
        edit(&statement, &mut committed);
        fixture.check(&committed.respond(&statement)).is_some()
    }
}

impl Arrangement for Cheat {
    fn arrange_points(&self, column: usize, half: usize, points: &mut [Point]) {
        self.of_points[column][half].map_points(points);
    }

    fn arrange_weights(&self, weights: &mut [Scalar]) {
        let mapped = self.of_weights.0.map(|[a, b]| a * weights[0] + b * weights[1]);
        weights.copy_from_slice(&mapped);
    }

    fn arrange_generators(&self, generators: &mut [Point]) {
        self.committed.map_points(generators);
    }
}

const SWAP: Matrix = Matrix([[Scalar::ZERO, Scalar::ONE], [Scalar::ONE, Scalar::ZERO]]);

#[test]
fn the_cheats_pass_when_their_matrix_is_a_permutation() {
    assert!(Cheat::with(Matrix::IDENTITY).passes());
    assert!(Cheat::with(SWAP).passes());
}

#[test]
fn the_sum_stops_rows_being_scaled() {
    assert!(!Cheat::with(Matrix::scaling()).passes());
}

#[test]
fn the_product_stops_rows_being_blended() {
    assert!(!Cheat::with(Matrix::blending()).passes());
}

#[test]
fn the_weights_stop_a_matrix_other_than_the_committed_one() {
    assert!(!Cheat { committed: Matrix::IDENTITY, ..Cheat::with(Matrix::scaling()) }.passes());
}

#[test]
fn the_links_stop_a_chain_from_claiming_the_right_product() {
    let cheat = Cheat::with(Matrix::blending());
    assert!(!cheat.passes_after(|statement, committed| {
        let mut weights = statement.seed(&committed.bytes).weights(statement.shape);
        let claimed = weights[0] * weights[1];
        cheat.arrange_weights(&mut weights);
        let correction =
            point(&statement.generators.anchor()) * (claimed - weights[0] * weights[1]);
        add_to_point(
            &mut committed.bytes,
            statement.shape.fields().chain.end - POINT_LEN,
            correction,
        );
    }));
}

#[test]
fn every_link_counts_and_two_false_ones_do_not_cancel() {
    for errors in [[G, ProjectivePoint::IDENTITY], [ProjectivePoint::IDENTITY, G], [G, -G]] {
        assert!(!Cheat::with(SWAP).passes_after(|statement, committed| {
            let offsets = statement.shape.fields().commitments.links.step_by(POINT_LEN);
            for (offset, error) in offsets.zip(errors) {
                add_to_point(&mut committed.bytes, offset, error);
            }
        }));
    }
}

#[test]
fn the_columns_stop_a_row_being_swapped_repeated_or_changed_in_any_of_them() {
    let repeat = Matrix([[Scalar::ONE, Scalar::ZERO]; 2]);
    for matrix in [SWAP, repeat, Matrix::scaling()] {
        for column in 0..2 {
            for halves in [[matrix; 2], [matrix, Matrix::IDENTITY], [Matrix::IDENTITY, matrix]] {
                let mut cheat = Cheat::with(Matrix::IDENTITY);
                cheat.of_points[column] = halves;
                assert!(!cheat.passes());
            }
        }
    }
}
