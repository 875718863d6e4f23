//! The voltage at chosen points, step by step.

use super::beat::Pacing;
use super::observer::{Observations, Observer};
use super::sampler::VoltageSampler;
use super::trace::Trace;
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

/// A probe on a speck of collagen records the muscle beside it. One that is further in records nothing.
pub const PROBE_REACH_PX: f64 = 3.0;

#[derive(Clone)]
pub struct Probe {
    at: PointPx,
    /// None if the model has no muscle there. The trace then stays empty, or ends with the lesion that took the muscle.
    sampler: Option<VoltageSampler>,
    /// After the last step.
    last_mv: Option<f32>,
    trace: Trace,
}

impl Probe {
    pub fn new(simulation: &Simulation, mask: &Mask, at: PointPx) -> Self {
        let mut probe = Self {
            at,
            sampler: VoltageSampler::near(&simulation.model, mask, at, PROBE_REACH_PX),
            last_mv: None,
            trace: Trace::default(),
        };
        probe.read(simulation);
        probe
    }

    fn read(&mut self, simulation: &Simulation) {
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

impl Observer for Probe {
    fn carry_over(&mut self, simulation: &Simulation, mask: &Mask, _: &[Option<u32>]) {
        if self.sampler.is_some() {
            self.sampler = VoltageSampler::near(&simulation.model, mask, self.at, PROBE_REACH_PX);
        }
    }

    fn observe(&mut self, simulation: &Simulation, _: &Pacing) {
        self.read(simulation);
    }

    fn needs_more_time(&self, _: &Simulation, _: &Pacing) -> bool {
        self.sampler.is_some() && !self.trace.is_resting()
    }

    fn record(&self, _: &Simulation, _: &Pacing, seen: &mut Observations) {
        seen.traces.push(self.trace.clone());
    }
}
