//! The scheme with closed corners: an unknown in each pixel of muscle, and the identity for M.
//!
//! Each quarter of a pixel adds ¼·gᵀDg to the energy VᵀKV, where g holds the differences to the two neighbours that it faces.

use super::tensor::Tensor;

/// The tensor that acts on a quarter's gradient. No current crosses a sealed face, which fixes the gradient across it.
#[inline]
pub fn behind_faces(tensor: Tensor, is_open: [bool; 2]) -> Tensor {
    let Tensor { xx, xy, yy } = tensor;
    match is_open {
        [true, true] => tensor,
        [true, false] => Tensor { xx: xx - xy * xy / yy, ..Tensor::default() },
        [false, true] => Tensor { yy: yy - xy * xy / xx, ..Tensor::default() },
        [false, false] => Tensor::default(),
    }
}

/// The stiffness matrix of the four quarters round a vertex, by its entries between their pixels. Its rows sum to zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Junction {
    /// The entries between the lower two pixels, and between the upper two.
    pub horizontal: [f64; 2],
    /// The entries between the left two pixels, and between the right two.
    pub vertical: [f64; 2],
    /// The entry between the bottom left and the top right pixel.
    pub rising: f64,
    /// The entry between the top left and the bottom right pixel.
    pub falling: f64,
}

impl Junction {
    /// The junction of four pixels, each with a tensor if it is muscle: bottom left, bottom right, top left, top right.
    #[inline]
    pub fn new(pixels: [Option<Tensor>; 4]) -> Self {
        let mut junction = Self::default();
        for (corner, tensor) in pixels.into_iter().enumerate() {
            let Some(tensor) = tensor else { continue };
            let quarter =
                behind_faces(tensor, [pixels[corner ^ 1].is_some(), pixels[corner ^ 2].is_some()]).scaled(0.25);
            let is_on_rising = corner == 0 || corner == 3;
            let cross = if is_on_rising { quarter.xy } else { -quarter.xy };
            junction.horizontal[corner / 2] -= quarter.xx + cross;
            junction.vertical[corner % 2] -= quarter.yy + cross;
            // The cross term links the two neighbours, which lie on the other diagonal.
            *(if is_on_rising { &mut junction.falling } else { &mut junction.rising }) += cross;
        }
        junction
    }

    pub fn matrix(self) -> [[f64; 4]; 4] {
        let Self { horizontal: [lower, upper], vertical: [left, right], rising, falling } = self;
        let mut matrix = [
            [0.0, lower, left, rising],
            [lower, 0.0, falling, right],
            [left, falling, 0.0, upper],
            [rising, right, upper, 0.0],
        ];
        for (corner, row) in matrix.iter_mut().enumerate() {
            row[corner] = -row.iter().sum::<f64>();
        }
        matrix
    }

    /// Whether all its eigenvalues are under a bound: whether the bound less the matrix has positive pivots.
    #[inline]
    pub fn is_below(self, bound: f64) -> bool {
        let mut rest = self.matrix();
        for pivot in 0..4 {
            let room = bound - rest[pivot][pivot];
            if room <= 0.0 {
                return false;
            }
            let weights = rest[pivot].map(|entry| entry / room);
            let eliminated = rest[pivot];
            for (row, weight) in rest.iter_mut().zip(weights).skip(pivot + 1) {
                *row = std::array::from_fn(|col| row[col] + weight * eliminated[col]);
            }
        }
        true
    }
}
