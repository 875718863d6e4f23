//! A value throughout the muscle of a volume. It is kept for the model's unknowns, and worked out for a voxel when it is wanted.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::connected::Slope;
use super::fibres::dot;
use super::grid::{Voxel, moved, number_of, voxels_in};
use super::model::{Discretisation, VolumeModel};
use super::tensor::Tensor3;
use crate::simulate::geometry::PositionMm;
use crate::tissue::field::{Field, blend};
use crate::tissue::mask::Pixel;
use crate::tissue::nodes::{Centring, Nodes};
use crate::transfer::{raw, shared};

/// A gradient is fitted to the values at this many points each way along each axis.
const FIT_REACH: usize = 2;
const LEAST_FIT_POINTS: f64 = 8.0;

#[derive(Debug, Serialize, Deserialize)]
pub struct VolumeField {
    #[serde(with = "shared")]
    pub model: Arc<VolumeModel>,
    /// The value of each node. NaN marks one that has none.
    #[serde(with = "raw")]
    pub values: Vec<f32>,
    /// How the value varies within each piece of a connected model.
    #[serde(with = "raw")]
    slopes: Vec<Slope>,
}

impl VolumeField {
    pub fn new(model: Arc<VolumeModel>, values: Vec<f32>) -> Self {
        Self { slopes: model.network().map(|network| network.slopes(&values)).unwrap_or_default(), model, values }
    }

    /// The value in one of the model's own voxels. NaN if there is none.
    #[inline]
    pub fn at(&self, voxel: Voxel) -> f32 {
        match &self.model.discretisation {
            _ if !self.model.voxels.conducts(voxel) => f32::NAN,
            Discretisation::Fine(bricks) => self.values[bricks.node_at(voxel)],
            Discretisation::Pieces(network) => {
                let piece = network.piece_at(voxel);
                let (Slope { per_px, range: [low, high] }, centre_px) =
                    (self.slopes[piece], network.pieces[piece].centre_px);
                let rise: f32 = (0..3).map(|axis| per_px[axis] * (voxel[axis] as f32 + 0.5 - centre_px[axis])).sum();
                (self.values[piece] + rise).max(low).min(high)
            }
            Discretisation::Elements { mesh, .. } => {
                blend(mesh.weights_at(voxel).map(|(node, weight)| (self.values[node], weight)))
            }
        }
    }

    #[inline]
    pub fn at_mm(&self, at_mm: PositionMm) -> f32 {
        self.at(self.model.grid().voxel_at(at_mm))
    }

    /// The field on the plan. Each pixel has the least value behind its middle, which for activation is the earliest.
    pub fn into_plan(self) -> Field {
        let (plan, slices) = (self.model.plan, self.model.grid().size_px[2]);
        let mut values = vec![f32::NAN; plan.width_px * plan.height_px];
        values.par_chunks_mut(plan.width_px).enumerate().for_each(|(row, values)| {
            let ([first_col, own_row], times) = (self.model.middle_of(0, row), self.model.refinement());
            for slice in 0..slices {
                let first = number_of([first_col, own_row, slice], self.model.grid().size_px);
                let classes = self.model.voxels.as_slice()[first..].iter().step_by(times);
                for (col, (least, _)) in
                    values.iter_mut().zip(classes).enumerate().filter(|(_, (_, class))| **class == Pixel::Muscle)
                {
                    *least = least.min(self.at([first_col + col * times, own_row, slice]));
                }
            }
        });
        Field {
            nodes: Nodes { grid: plan, centring: Centring::Cell },
            values,
            volume: Some(Arc::new(self)),
            mesh: None,
        }
    }

    /// The gradient per mm along x, y and z of the plane that fits the values around a voxel, at points about `spacing_mm` apart.
    pub fn gradient_at(&self, voxel: Voxel, spacing_mm: f64, counts: impl Fn(f32) -> bool) -> Option<[f64; 3]> {
        let (voxel_mm, own) = (self.model.grid().voxel_mm, Some(self.at(voxel)).filter(|&value| counts(value))?);
        let strides = voxel_mm.map(|side_mm| ((spacing_mm / side_mm).round() as isize).max(1));
        let (mut count, mut sum, mut centre, mut rises, mut moments) =
            (0.0, 0.0, [0.0; 3], [0.0; 3], Tensor3::default());
        for point in voxels_in(from_fn(|_| 0..2 * FIT_REACH + 1)) {
            let steps: [isize; 3] = from_fn(|axis| (point[axis] as isize - FIT_REACH as isize) * strides[axis]);
            let Some(value) = Some(self.at(moved(voxel, steps))).filter(|&value| counts(value)) else { continue };
            let (offset, rise): ([f64; 3], _) =
                (from_fn(|axis| steps[axis] as f64 * voxel_mm[axis]), f64::from(value - own));
            (count, sum, moments) = (count + 1.0, sum + rise, moments.plus(Tensor3::of_fibres(1.0, 0.0, offset)));
            (centre, rises) =
                (from_fn(|axis| centre[axis] + offset[axis]), from_fn(|axis| rises[axis] + rise * offset[axis]));
        }
        // The ridge leaves no slope in a direction in which there are no points.
        let spread =
            moments.plus(Tensor3::of_fibres(-1.0 / count, 0.0, centre)).plus(Tensor3::alike(1e-3 * spacing_mm.powi(2)));
        let [x, down, z] = spread.solve(from_fn(|axis| rises[axis] - sum * centre[axis] / count));
        (count >= LEAST_FIT_POINTS).then_some([x, -down, z])
    }

    /// The velocity of a wave in mm/ms along x, y and z, if this is its activation time. Times before `since_ms` are left out.
    pub fn velocity_at(&self, voxel: Voxel, spacing_mm: f64, since_ms: f64) -> Option<[f64; 3]> {
        let ms_per_mm = self.gradient_at(voxel, spacing_mm, |time_ms| f64::from(time_ms) >= since_ms)?;
        let square = dot(ms_per_mm, ms_per_mm);
        square.is_normal().then(|| ms_per_mm.map(|slope| slope / square))
    }
}
