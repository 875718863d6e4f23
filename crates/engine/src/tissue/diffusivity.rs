//! The tensor of healthy muscle, which may turn from pixel to pixel.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fibres::{Fibre, FibreField};
use super::mask::PixelRect;
use super::tensor::Tensor;
use crate::transfer::shared;

/// The diffusion tensor of healthy muscle in each pixel: uniform, or turned along a field of fibres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diffusivity {
    /// The tensor that results are scaled by: the one tensor if it is uniform, and else the tensor of fibres along x.
    pub typical: Tensor,
    #[serde(with = "shared::optional")]
    fibres: Option<Arc<FibreField>>,
    /// How many of the mask's pixels lie along the side of one pixel of the fibre field.
    refinement: usize,
}

impl Diffusivity {
    pub fn uniform(tensor: Tensor) -> Self {
        Self { typical: tensor, fibres: None, refinement: 1 }
    }

    pub fn along_fibres(along_mm2_per_ms: f64, across_mm2_per_ms: f64, fibres: Arc<FibreField>) -> Self {
        Self {
            typical: Tensor { xx: along_mm2_per_ms, xy: 0.0, yy: across_mm2_per_ms },
            fibres: Some(fibres),
            refinement: 1,
        }
    }

    /// The same diffusivity for a mask whose pixels are each cut into `times` × `times`.
    pub fn refined(self, times: usize) -> Self {
        Self { refinement: times * self.refinement, ..self }
    }

    /// The same directions with each eigenvalue replaced.
    pub fn map_eigenvalues(self, map: impl Fn(f64) -> f64) -> Self {
        let Tensor { xx, yy, .. } = self.typical;
        let along_x = || Tensor { xx: map(xx), xy: 0.0, yy: map(yy) };
        Self { typical: self.as_uniform().map_or_else(along_x, |tensor| tensor.map_eigenvalues(&map)), ..self }
    }

    /// The tensor, if it is the same everywhere, for code that is faster in that case.
    pub fn as_uniform(&self) -> Option<Tensor> {
        self.fibres.is_none().then_some(self.typical)
    }

    pub fn fibres(&self) -> Option<&Arc<FibreField>> {
        self.fibres.as_ref()
    }

    /// Whether `other` differs at most in the directions of its fibre field.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.typical, self.refinement) == (other.typical, other.refinement)
            && self.fibres.is_some() == other.fibres.is_some()
    }

    #[inline]
    pub fn at(&self, col: usize, row: usize) -> Tensor {
        self.fibres.as_ref().map_or(self.typical, |fibres| self.along(self.fibre_in(fibres, col, row)))
    }

    #[inline]
    fn fibre_in(&self, fibres: &FibreField, col: usize, row: usize) -> Fibre {
        if self.refinement == 1 {
            fibres.get(col, row)
        } else {
            fibres.get(col / self.refinement, row / self.refinement)
        }
    }

    #[inline]
    fn along(&self, fibre: Fibre) -> Tensor {
        let Tensor { xx: along, yy: across, .. } = self.typical;
        let [cos, sin] = fibre.doubled().map(|part| part * (along - across) / 2.0);
        let mean = (along + across) / 2.0;
        Tensor { xx: mean + cos, xy: sin, yy: mean - cos }
    }

    /// The tensor for the mean fibre direction in a rectangle of pixels.
    pub fn in_rect(&self, rect: &PixelRect) -> Tensor {
        let Some(fibres) = &self.fibres else { return self.typical };
        let doubled = rect.pixels().map(|(col, row)| self.fibre_in(fibres, col, row).doubled());
        self.along(Fibre::from_doubled(doubled.fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])))
    }
}
