//! The element matrices of the vertex-centred finite volume scheme: bilinear, with no lumping.
//!
//! Corners are in the order bottom left, bottom right, top left, top right.

use super::tensor::Tensor;

/// The corners' positions in a unit element, with y up.
pub const CORNER_XY: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

/// A symmetric element matrix, by the weight between each kind of pair of corners and the sum of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Element {
    pub horizontal: f64,
    pub vertical: f64,
    /// The weight between the bottom left and the top right corner.
    pub rising: f64,
    /// The weight between the top left and the bottom right corner.
    pub falling: f64,
    pub row_sum: f64,
}

impl Element {
    /// The mass matrix of an element that holds `tissue_area` of tissue.
    pub fn mass(tissue_area: f64) -> Self {
        let unit = tissue_area / 64.0;
        Self { horizontal: 3.0 * unit, vertical: 3.0 * unit, rising: unit, falling: unit, row_sum: 16.0 * unit }
    }

    /// The stiffness matrix. `tensor` includes the factor φ, and `aspect` is width over height.
    pub fn stiffness(tensor: Tensor, aspect: f64) -> Self {
        let (x, y) = (tensor.xx / aspect / 8.0, tensor.yy * aspect / 8.0);
        Self {
            horizontal: y - 3.0 * x,
            vertical: x - 3.0 * y,
            rising: -x - y - tensor.xy / 2.0,
            falling: -x - y + tensor.xy / 2.0,
            row_sum: 0.0,
        }
    }

    /// `self + factor · other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            horizontal: self.horizontal + factor * other.horizontal,
            vertical: self.vertical + factor * other.vertical,
            rising: self.rising + factor * other.rising,
            falling: self.falling + factor * other.falling,
            row_sum: self.row_sum + factor * other.row_sum,
        }
    }

    pub fn matrix(self) -> [[f64; 4]; 4] {
        let Self { horizontal: h, vertical: v, rising: r, falling: f, row_sum } = self;
        let on_rising = row_sum - h - v - r;
        let on_falling = row_sum - h - v - f;
        [[on_rising, h, v, r], [h, on_falling, f, v], [v, f, on_falling, h], [r, v, h, on_rising]]
    }

    /// The least and greatest eigenvalue over the row sum, leaving out the 1 of the constant vector. With that, they bound those
    /// of any matrix assembled from such elements, scaled by its row sums.
    pub fn varying_modes(self) -> (f64, f64) {
        let Self { horizontal: h, vertical: v, rising: r, falling: f, row_sum } = self;
        // The constant and the chequered vector are eigenvectors; the two slopes mix through Dxy.
        let chequered = row_sum - 2.0 * (h + v);
        let slopes = Tensor { xx: row_sum - 2.0 * h - r - f, xy: f - r, yy: row_sum - 2.0 * v - r - f }.axes();
        (slopes.minor.min(chequered) / row_sum, slopes.major.max(chequered) / row_sum)
    }
}
