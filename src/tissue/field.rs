//! Values on the nodes of a grid.

use super::grid::Grid;
use super::point::PointPx;

/// The weighted mean of the values that are not NaN, or NaN if those carry under half of the weight.
#[inline]
pub fn blend(weighted: impl IntoIterator<Item = (f32, f32)>) -> f32 {
    let (mut sum, mut known) = (0.0, 0.0);
    for (value, weight) in weighted {
        if !value.is_nan() {
            sum += value * weight;
            known += weight;
        }
    }
    if known >= 0.5 { sum / known } else { f32::NAN }
}

/// A value on each node of a grid, row by row from the top. NaN marks a node that has none.
#[derive(Clone, Debug)]
pub struct Field {
    pub grid: Grid,
    pub values: Vec<f32>,
}

impl Field {
    pub fn at(&self, node_col: usize, node_row: usize) -> f32 {
        self.values[node_row * self.grid.node_cols() + node_col]
    }

    pub fn sample(&self, at_px: PointPx) -> Option<f32> {
        let value = blend(self.grid.stencil(at_px).map(|(node, weight)| (self.values[node], weight)));
        (!value.is_nan()).then_some(value)
    }

    /// By row and column.
    pub fn into_array(self) -> ndarray::Array2<f32> {
        let shape = (self.grid.node_rows(), self.grid.node_cols());
        ndarray::Array2::from_shape_vec(shape, self.values).expect("a field has a value for each node")
    }

    /// The least and the greatest value.
    pub fn range(&self) -> Option<(f32, f32)> {
        let (low, high) = self.values.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        (low <= high).then_some((low, high))
    }
}
