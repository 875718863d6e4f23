//! The voltage at chosen points of a simulation, step by step.

use super::beat::Pacing;
use super::observer::{Observations, Observer};
use super::trace::Trace;
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::geometry::{Geometry, PositionMm, distance_mm};
use crate::simulate::mapped::Mapped;
use crate::tissue::area::Area;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

/// A probe on a speck of collagen records the muscle beside it. One that is further in records nothing.
pub const PROBE_REACH_PX: f64 = 3.0;

/// Where a probe lies on the map. In a volume or a mesh it lies at some z, or else on the front surface.
#[derive(Clone, Copy, Debug)]
pub struct ProbePlace {
    pub at_px: PointPx,
    pub z_mm: Option<f64>,
}

impl From<PointPx> for ProbePlace {
    fn from(at_px: PointPx) -> Self {
        Self { at_px, z_mm: None }
    }
}

/// The observer that records the voltage trace at one point.
#[derive(Clone)]
pub struct Probe {
    at: ProbePlace,
    /// None if the model has no muscle there. The trace then stays empty, or ends with the lesion that took the muscle.
    sampler: Option<VoltageSampler>,
    /// The voltage after the last step.
    last_mv: Option<f32>,
    trace: Trace,
}

impl Probe {
    pub fn new(simulation: &Simulation<impl Mapped>, mask: &Mask, at: impl Into<ProbePlace>) -> Self {
        let at = at.into();
        let mut probe = Self {
            at,
            sampler: VoltageSampler::of_probe(&*simulation.model, mask, at),
            last_mv: None,
            trace: Trace::default(),
        };
        probe.read(simulation);
        probe
    }

    fn read(&mut self, simulation: &Simulation<impl Mapped>) {
        if let Some(sampler) = &self.sampler {
            let now_mv = sampler.read_mv(simulation);
            let before_mv = self.last_mv.replace(now_mv).unwrap_or(now_mv);
            // A trace has a sample for each usual step, which lies somewhere within the step that was taken.
            let steps_ago = |tick: usize| (simulation.time_ms() - tick as f64 * DT_MS) / simulation.cell.dt_ms;
            let sample = |tick: usize| now_mv + (before_mv - now_mv) * steps_ago(tick) as f32;
            self.trace.0.extend((self.trace.0.len()..=simulation.ticks()).map(sample));
        }
    }
}

impl<G: Mapped> Observer<G> for Probe {
    fn carry_over(&mut self, simulation: &Simulation<G>, mask: &Mask, _: &[Option<u32>]) {
        if self.sampler.is_some() {
            self.sampler = VoltageSampler::of_probe(&*simulation.model, mask, self.at);
        }
    }

    fn observe(&mut self, simulation: &Simulation<G>, _: &Pacing) {
        self.read(simulation);
    }

    fn needs_more_time(&self, _: &Simulation<G>, _: &Pacing) -> bool {
        self.sampler.is_some() && !self.trace.is_resting()
    }

    fn record(&self, _: &Simulation<G>, _: &Pacing, seen: &mut Observations) {
        seen.traces.push(self.trace.clone());
    }
}

/// Reads the voltage at a point, as a weighted sum of the unknowns there.
#[derive(Clone, Debug)]
pub struct VoltageSampler(Vec<(usize, f32)>);

impl VoltageSampler {
    /// A sampler on the muscle nearest a point, if there is any within `reach_px`.
    pub fn near(model: &impl Mapped, mask: &Mask, at: PointPx, reach_px: f64) -> Option<Self> {
        let (col, row) = nearest_muscle(mask, at, reach_px)?;
        Some(Self(model.weights_at(col, row))).filter(|sampler| !sampler.0.is_empty())
    }

    pub fn of_probe(model: &impl Mapped, mask: &Mask, ProbePlace { at_px, z_mm }: ProbePlace) -> Option<Self> {
        if let Some(mesh) = model.mesh() {
            return Some(Self(mesh.probe_weights(mesh.plan.mm_of(at_px).into(), z_mm).to_vec()))
                .filter(|sampler| !sampler.0.is_empty());
        }
        let Some((volume, z_mm)) = model.volume().zip(z_mm) else {
            return Self::near(model, mask, at_px, PROBE_REACH_PX);
        };
        let [x_mm, y_mm] = model.grid().mm_of(at_px).into();
        Some(Self(volume.weights_at(volume.muscle_near([x_mm, y_mm, z_mm], PROBE_REACH_PX as usize)?).to_vec()))
    }

    /// A sampler on the node nearest a point, in any geometry.
    pub fn nearest(geometry: &impl Geometry, at_mm: PositionMm) -> Option<Self> {
        let distance = |node: &usize| distance_mm(geometry.position_mm(*node), at_mm);
        let node = (0..geometry.node_count()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(Self(vec![(node, 1.0)]))
    }

    pub fn read_mv(&self, simulation: &Simulation<impl Geometry>) -> f32 {
        self.read(|unknown| simulation.voltage_of(unknown))
    }

    /// Any other quantity at the point, from its value at each unknown.
    pub fn read(&self, mut value_at: impl FnMut(usize) -> f32) -> f32 {
        self.0.iter().map(|&(unknown, weight)| weight * value_at(unknown)).sum()
    }
}

/// The column and row of the nearest pixel of muscle, if any is within `reach_px`.
pub fn nearest_muscle(mask: &Mask, at: PointPx, reach_px: f64) -> Option<(usize, usize)> {
    let around = Area::Round { from: at, to: at, radius: reach_px.max(1.0) };
    let muscle = around.pixels(mask.width_px(), mask.height_px()).filter(|&(col, row)| mask.conducts(col, row));
    let distance = |&(col, row): &(usize, usize)| at.distance_to(PointPx::centre_of(col, row));
    muscle.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}
