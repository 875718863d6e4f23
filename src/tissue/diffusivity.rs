//! The tensor of healthy muscle, which may vary from pixel to pixel.

use std::sync::Arc;

use ndarray::Array2;

use super::tensor::Tensor;

#[derive(Clone, Debug, PartialEq)]
pub struct Diffusivity {
    /// What results are scaled by. If it is uniform, this is the tensor everywhere.
    pub typical: Tensor,
    /// By row and column of the mask.
    by_pixel: Option<Arc<Array2<Tensor>>>,
}

impl Diffusivity {
    pub fn uniform(tensor: Tensor) -> Self {
        Self { typical: tensor, by_pixel: None }
    }

    #[cfg_attr(not(test), expect(dead_code, reason = "a scenario has one fibre angle"))]
    pub fn by_pixel(typical: Tensor, tensors: Array2<Tensor>) -> Self {
        Self { typical, by_pixel: Some(Arc::new(tensors)) }
    }

    /// The one tensor, for code that is faster with it.
    pub fn as_uniform(&self) -> Option<Tensor> {
        self.by_pixel.is_none().then_some(self.typical)
    }

    /// Each tensor that some pixel has.
    pub fn distinct(&self) -> Vec<Tensor> {
        self.by_pixel.as_ref().map_or(vec![self.typical], |tensors| tensors.iter().copied().collect())
    }

    #[inline]
    pub fn at(&self, col: usize, row: usize) -> Tensor {
        self.by_pixel.as_ref().map_or(self.typical, |tensors| tensors[(row, col)])
    }
}
