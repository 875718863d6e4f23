//! The voltage at a point of a simulation.

use crate::simulate::Simulation;
use crate::simulate::geometry::{Geometry, PositionMm, distance_mm};
use crate::simulate::model::Model;
use crate::tissue::area::Area;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

/// The unknowns under it, with their weights.
#[derive(Clone, Debug)]
pub struct VoltageSampler(Vec<(usize, f32)>);

impl VoltageSampler {
    /// On the muscle nearest a point, if there is any within `reach_px`.
    pub fn near(model: &Model, mask: &Mask, at: PointPx, reach_px: f64) -> Option<Self> {
        let (col, row) = nearest_muscle(mask, at, reach_px)?;
        Some(Self(model.weights_at(col, row))).filter(|sampler| !sampler.0.is_empty())
    }

    /// On the node of any geometry that is nearest a point.
    pub fn nearest(geometry: &impl Geometry, at_mm: PositionMm) -> Option<Self> {
        let distance = |node: &usize| distance_mm(geometry.position_mm(*node), at_mm);
        let node = (0..geometry.node_count()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(Self(vec![(node, 1.0)]))
    }

    pub fn read_mv(&self, simulation: &Simulation<impl Geometry>) -> f32 {
        self.0.iter().map(|&(unknown, weight)| weight * simulation.voltage_of(unknown)).sum()
    }
}

/// The column and row of the nearest pixel of muscle, if any is within `reach_px`.
pub fn nearest_muscle(mask: &Mask, at: PointPx, reach_px: f64) -> Option<(usize, usize)> {
    let around = Area::Round { from: at, to: at, radius: reach_px.max(1.0) };
    let muscle = around.pixels(mask.width_px(), mask.height_px()).filter(|&(col, row)| mask.conducts(col, row));
    let distance = |&(col, row): &(usize, usize)| at.distance_to(PointPx::centre_of(col, row));
    muscle.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}
