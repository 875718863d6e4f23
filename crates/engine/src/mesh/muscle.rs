//! The tensor of healthy muscle in each element of a mesh.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::shape::{Shape, within_plane};
use super::simplices::SimplexMesh;
use crate::tissue::region_map::{Mix, RegionMap};
use crate::transfer::shared;
use crate::volume::fibres::{Direction, cross, unit};
use crate::volume::tensor::Tensor3;

/// How the muscle of a mesh conducts, apart from its fibrosis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeshMuscle {
    #[serde(with = "shared")]
    pub mesh: Arc<SimplexMesh>,
    pub along_mm2_per_ms: f64,
    pub across_mm2_per_ms: f64,
    /// The direction of the fibres in elements that have none of their own, anticlockwise from +x about z.
    pub fibre_angle_deg: f64,
    /// The regions, as a map of one row with a pixel for each element.
    #[serde(with = "shared::optional")]
    pub regions: Option<Arc<RegionMap>>,
}

impl MeshMuscle {
    pub fn mix_in(&self, element: usize) -> Option<&Mix> {
        Some(self.regions.as_ref()?.at(element, 0))
    }

    /// The diffusivities along and across an element's fibre.
    pub fn diffusivities_mm2_per_ms(&self, element: usize) -> [f64; 2] {
        let [along, across] = self.mix_in(element).map_or([1.0; 2], |mix| mix.factors);
        [along * self.along_mm2_per_ms, across * self.across_mm2_per_ms]
    }

    /// An element's fibre, and two directions across it. The first two of a triangle lie in its plane.
    pub fn frame(&self, element: usize, shape: &Shape) -> [Direction; 3] {
        let (sin, cos) = self.fibre_angle_deg.to_radians().sin_cos();
        let own = self.mesh.fibres.get(element).map(|fibre| fibre.map(f64::from));
        let in_element = |direction| shape.normal.map_or(unit(direction), |normal| within_plane(direction, normal));
        let fibre = own.into_iter().chain([[cos, sin, 0.0], [-sin, cos, 0.0]]).find_map(in_element);
        let fibre = fibre.expect("no plane crosses two directions squarely");
        let across = || [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0]].into_iter().find_map(|axis| within_plane(axis, fibre));
        let third = shape.normal.or_else(across).expect("no fibre lies along two axes");
        [fibre, cross(third, fibre), third]
    }

    /// An element's healthy tensor. A triangle's conducts nothing along its normal.
    pub fn tensor(&self, element: usize, shape: &Shape) -> Tensor3 {
        let [along, across] = self.diffusivities_mm2_per_ms(element);
        let third = if shape.normal.is_some() { 0.0 } else { across };
        Tensor3::diagonal([along, across, third]).out_of(self.frame(element, shape))
    }
}
