//! Where each field lies in a shuffle's bytes.

use std::ops::Range;

use crate::elgamal::curve::POINT_LEN;

pub(super) const SCALAR_LEN: usize = 32;
pub(super) const CIPHERTEXT_LEN: usize = 2 * POINT_LEN;

/// Dimensions that the format can hold: neither is zero, and no length overflows.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) rows: usize,
    pub(super) width: usize,
    pub(super) byte_len: usize,
}

/// The fields, in their order.
pub(super) struct Fields {
    /// Y, by column and then row.
    pub(super) new_rows: Range<usize>,
    /// C_j: the commitment to the permutation, a point for each old row.
    pub(super) matrix: Range<usize>,
    /// D_i: commitments to the running products of the permuted weights.
    pub(super) chain: Range<usize>,
    /// T: the commitments to the nonces.
    pub(super) commitments: ByEquation,
    /// z: a response for each equation's blinding.
    pub(super) responses: ByEquation,
    /// s_i: a response for each permuted weight.
    pub(super) weight_responses: Range<usize>,
}

/// One field for each of the verifier's equations.
pub(super) struct ByEquation {
    pub(super) sum: Range<usize>,
    pub(super) product: Range<usize>,
    pub(super) weights: Range<usize>,
    /// An entry for each column.
    pub(super) columns: Range<usize>,
    /// An entry for each row.
    pub(super) links: Range<usize>,
}

impl Shape {
    pub(super) fn new(rows: usize, width: usize) -> Option<Shape> {
        let count = |n: usize| u32::try_from(n).ok().filter(|n| *n > 0).map(u128::from);
        let (n, w) = (count(rows)?, count(width)?);
        let points = 2 * n * w + 3 * n + 2 * w + 3;
        let scalars = 2 * n + w + 3;
        let byte_len = points * POINT_LEN as u128 + scalars * SCALAR_LEN as u128;
        Some(Shape { rows, width, byte_len: byte_len.try_into().ok()? })
    }

    pub(super) fn column_len(&self) -> usize {
        self.rows * CIPHERTEXT_LEN
    }

    pub(super) fn fields(&self) -> Fields {
        let mut end = 0;
        let mut next = |len: usize| {
            end += len;
            end - len..end
        };
        Fields {
            new_rows: next(self.width * self.column_len()),
            matrix: next(self.rows * POINT_LEN),
            chain: next(self.rows * POINT_LEN),
            commitments: ByEquation {
                sum: next(POINT_LEN),
                product: next(POINT_LEN),
                weights: next(POINT_LEN),
                columns: next(self.width * CIPHERTEXT_LEN),
                links: next(self.rows * POINT_LEN),
            },
            responses: ByEquation {
                sum: next(SCALAR_LEN),
                product: next(SCALAR_LEN),
                weights: next(SCALAR_LEN),
                columns: next(self.width * SCALAR_LEN),
                links: next(self.rows * SCALAR_LEN),
            },
            weight_responses: next(self.rows * SCALAR_LEN),
        }
    }
}
