//! The tensor of healthy muscle, which may turn from pixel to pixel, and differ from region to region.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fibres::{Fibre, FibreField};
use super::mask::PixelRect;
use super::region_map::{Mix, RegionMap};
use super::tensor::Tensor;
use crate::transfer::shared;

/// The diffusion tensor of healthy muscle in each pixel: uniform, or turned along a field of fibres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diffusivity {
    /// The tensor that results are scaled by: the one tensor if it is uniform, and else the tensor of fibres along x.
    pub typical: Tensor,
    #[serde(with = "shared::optional")]
    fibres: Option<Arc<FibreField>>,
    /// The direction of the fibres, if there is no field of them and `typical` is not the one tensor.
    straight: Fibre,
    #[serde(with = "shared::optional")]
    regions: Option<Arc<RegionMap>>,
    /// Whether a region has a diffusivity of its own.
    is_regional: bool,
    /// How many of the mask's pixels lie along the side of one pixel of the fibre field, or of the regions' map.
    refinement: usize,
}

impl Diffusivity {
    pub fn uniform(tensor: Tensor) -> Self {
        Self {
            typical: tensor,
            fibres: None,
            straight: Fibre::default(),
            regions: None,
            is_regional: false,
            refinement: 1,
        }
    }

    pub fn along_fibres(along_mm2_per_ms: f64, across_mm2_per_ms: f64, fibres: Arc<FibreField>) -> Self {
        Self { fibres: Some(fibres), ..Self::uniform(Tensor { xx: along_mm2_per_ms, xy: 0.0, yy: across_mm2_per_ms }) }
    }

    /// This diffusivity in a tissue with regions, in place of any that it had. `straight` is the direction of the fibres, which
    /// a tensor that is alike in all directions does not tell.
    pub fn with_regions(self, regions: Option<Arc<RegionMap>>, straight: Fibre) -> Self {
        let is_regional = self.is_regional || regions.as_ref().is_some_and(|regions| regions.changes_diffusivity());
        let along_x = |tensor: Tensor| {
            let [x, y] = straight.direction();
            Tensor { xx: tensor.along([x, y]), xy: 0.0, yy: tensor.along([-y, x]) }
        };
        let typical = self.as_uniform().filter(|_| is_regional).map_or(self.typical, along_x);
        Self { typical, straight, regions, is_regional, ..self }
    }

    pub fn regions(&self) -> Option<&Arc<RegionMap>> {
        self.regions.as_ref()
    }

    /// The regions of one of the mask's pixels, if the tissue has any.
    #[inline]
    pub fn mix_at(&self, col: usize, row: usize) -> Option<&Mix> {
        Some(self.regions.as_ref()?.at(col / self.refinement, row / self.refinement))
    }

    /// The kind of cell that most of a pixel has.
    #[inline]
    pub fn cell_at(&self, col: usize, row: usize) -> usize {
        self.mix_at(col, row).map_or(0, |mix| mix.main_cell)
    }

    /// The greatest diffusivity of any region, in any direction.
    pub fn greatest_mm2_per_ms(&self) -> f64 {
        let traits = self.regions.iter().filter(|_| self.is_regional).flat_map(|regions| &regions.traits);
        let of_regions = traits.flat_map(|own| [own.factors[0] * self.typical.xx, own.factors[1] * self.typical.yy]);
        of_regions.fold(self.typical.axes().major, f64::max)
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
        (self.fibres.is_none() && !self.is_regional).then_some(self.typical)
    }

    /// Whether the fibres may run other than along x or y.
    pub fn may_be_oblique(&self) -> bool {
        let is_turned = self.is_regional && self.straight.angle_deg() % 90.0 != 0.0;
        self.fibres.is_some() || is_turned || self.typical.is_oblique()
    }

    pub fn fibres(&self) -> Option<&Arc<FibreField>> {
        self.fibres.as_ref()
    }

    /// Whether `other` differs at most in the directions of its fibre field, and in where its regions lie.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.typical, self.refinement, self.is_regional) == (other.typical, other.refinement, other.is_regional)
            && self.fibres.is_some() == other.fibres.is_some()
    }

    #[inline]
    pub fn at(&self, col: usize, row: usize) -> Tensor {
        match &self.fibres {
            Some(fibres) => self.along(self.fibre_in(fibres, col, row), self.factors_at(col, row)),
            None if self.is_regional => self.along(self.straight, self.factors_at(col, row)),
            None => self.typical,
        }
    }

    #[inline]
    fn factors_at(&self, col: usize, row: usize) -> [f64; 2] {
        self.mix_at(col, row).map_or([1.0; 2], |mix| mix.factors)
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
    fn along(&self, fibre: Fibre, factors: [f64; 2]) -> Tensor {
        let (along, across) = (factors[0] * self.typical.xx, factors[1] * self.typical.yy);
        let [cos, sin] = fibre.doubled().map(|part| part * (along - across) / 2.0);
        let mean = (along + across) / 2.0;
        Tensor { xx: mean + cos, xy: sin, yy: mean - cos }
    }

    /// The tensor for the mean fibre direction and the mean diffusivities in a rectangle of pixels.
    pub fn in_rect(&self, rect: &PixelRect) -> Tensor {
        let sum = |of_pixel: &dyn Fn(usize, usize) -> [f64; 2]| {
            rect.pixels().map(|(col, row)| of_pixel(col, row)).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
        };
        self.as_uniform().unwrap_or_else(|| {
            let of_field = |fibres| Fibre::from_doubled(sum(&|col, row| self.fibre_in(fibres, col, row).doubled()));
            let factors = sum(&|col, row| self.factors_at(col, row)).map(|sum| sum / rect.area() as f64);
            self.along(self.fibres.as_deref().map_or(self.straight, of_field), factors)
        })
    }
}
