//! A symmetric tensor in three dimensions.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

use super::fibres::{cross, dot};

/// Jacobi's method converges to rounding within about five sweeps.
const JACOBI_SWEEPS: usize = 8;

/// A diffusion tensor in mm²/ms, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tensor3(pub [[f64; 3]; 3]);

impl Tensor3 {
    /// The tensor of muscle whose fibres have a direction of unit length.
    pub fn of_fibres(along_mm2_per_ms: f64, across_mm2_per_ms: f64, direction: [f64; 3]) -> Self {
        let excess = along_mm2_per_ms - across_mm2_per_ms;
        Self(from_fn(|i| {
            from_fn(|j| excess * direction[i] * direction[j] + if i == j { across_mm2_per_ms } else { 0.0 })
        }))
    }

    /// The tensor that has one value in all directions.
    pub fn alike(value: f64) -> Self {
        Self::of_fibres(value, value, [0.0; 3])
    }

    pub fn diagonal(values: [f64; 3]) -> Self {
        Self(from_fn(|i| from_fn(|j| if i == j { values[i] } else { 0.0 })))
    }

    /// The tensor that has these eigenvalues, each with its unit eigenvector.
    pub fn of_eigenpairs(pairs: [(f64, [f64; 3]); 3]) -> Self {
        pairs.into_iter().map(|(value, vector)| Self::of_fibres(value, 0.0, vector)).fold(Self::default(), Self::plus)
    }

    #[inline]
    pub fn apply(self, vector: [f64; 3]) -> [f64; 3] {
        self.0.map(|row| dot(row, vector))
    }

    /// The tensor's entries along some other axes.
    pub fn within(self, axes: [[f64; 3]; 3]) -> Self {
        Self(axes.map(|axis| self.apply(axis)).map(|flux| axes.map(|axis| dot(axis, flux))))
    }

    /// The reverse of [`Self::within`]: the tensor that has these entries along some other axes.
    pub fn out_of(self, axes: [[f64; 3]; 3]) -> Self {
        self.within(from_fn(|part| axes.map(|axis| axis[part])))
    }

    /// The vector that this tensor turns into another, by Cramer's rule.
    pub fn solve(self, product: [f64; 3]) -> [f64; 3] {
        let cofactors: [_; 3] = from_fn(|axis| cross(self.0[(axis + 1) % 3], self.0[(axis + 2) % 3]));
        let determinant = dot(self.0[0], cofactors[0]);
        cofactors.map(|row| dot(row, product) / determinant)
    }

    pub fn plus(self, other: Self) -> Self {
        Self(from_fn(|i| from_fn(|j| self.0[i][j] + other.0[i][j])))
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0.map(|row| row.map(|entry| factor * entry)))
    }

    /// The tensor with the same eigenvectors, and each eigenvalue replaced.
    pub fn map_eigenvalues(self, map: impl Fn(f64) -> f64) -> Self {
        Self::of_eigenpairs(self.eigenpairs().map(|(value, vector)| (map(value), vector)))
    }

    /// Whether the entries off the diagonal are zero, apart from rounding.
    pub fn is_diagonal(&self) -> bool {
        [(0, 1), (0, 2), (1, 2)].into_iter().all(|(i, j)| self.0[i][j].abs() <= 1e-12 * (self.0[i][i] + self.0[j][j]))
    }

    /// The same tensor with y running the other way.
    pub fn mirrored_in_y(self) -> Self {
        Self(from_fn(|i| from_fn(|j| if (i == 1) == (j == 1) { self.0[i][j] } else { -self.0[i][j] })))
    }

    /// The tensor that is left for the other axes when no current can flow along one.
    pub fn sealed_along(self, axis: usize) -> Self {
        let left = |i: usize, j: usize| self.0[i][j] - self.0[i][axis] * self.0[axis][j] / self.0[axis][axis];
        Self(from_fn(|i| from_fn(|j| if i == axis || j == axis { 0.0 } else { left(i, j) })))
    }

    /// The nearest symmetric tensor to a matrix that has no negative eigenvalue (Higham 1988).
    pub fn nearest_to(matrix: [[f64; 3]; 3]) -> Self {
        let symmetric = Self(from_fn(|i| from_fn(|j| (matrix[i][j] + matrix[j][i]) / 2.0)));
        let negative = symmetric.eigenpairs().into_iter().filter(|&(value, _)| value < 0.0);
        negative.fold(symmetric, |tensor, (value, vector)| {
            Self(from_fn(|i| from_fn(|j| tensor.0[i][j] - value * vector[i] * vector[j])))
        })
    }

    /// Each eigenvalue with its unit eigenvector, the greatest first.
    pub fn eigenpairs(self) -> [(f64, [f64; 3]); 3] {
        let (mut matrix, mut vectors) = (self.0, [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
        for (p, q) in [(0, 1), (0, 2), (1, 2)].repeat(JACOBI_SWEEPS) {
            if matrix[p][q] == 0.0 {
                continue;
            }
            let (sin, cos) = (0.5 * (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan()).sin_cos();
            let turn_columns = |rows: [[f64; 3]; 3]| {
                rows.map(|mut row| {
                    (row[p], row[q]) = (cos * row[p] + sin * row[q], cos * row[q] - sin * row[p]);
                    row
                })
            };
            let half_turned = turn_columns(matrix);
            (matrix, vectors) = (turn_columns(from_fn(|i| half_turned.map(|row| row[i]))), turn_columns(vectors));
        }
        let mut pairs: [_; 3] = from_fn(|number| (matrix[number][number], vectors.map(|row| row[number])));
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        pairs
    }
}
