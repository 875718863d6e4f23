//! The voltage at a point, step by step.

use crate::simulate::membrane::ACTIVATION_MV;
use crate::simulate::model::Model;
use crate::simulate::{DT_MS, Simulation};
use crate::tissue::area::Area;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

/// Below this, tissue has repolarised.
const RESTING_MV: f32 = -83.0;

/// Reads the voltage at one place.
#[derive(Clone, Debug)]
pub struct Electrode(Vec<(usize, f32)>);

impl Electrode {
    /// On the muscle nearest a point, if there is any within `reach_px`.
    pub fn near(model: &Model, mask: &Mask, at: PointPx, reach_px: f64) -> Option<Self> {
        let around = Area::Round { from: at, to: at, radius: reach_px.max(1.0) };
        let muscle = around.pixels(mask.width_px(), mask.height_px()).filter(|&(col, row)| mask.conducts(col, row));
        let distance = |&(col, row): &(usize, usize)| at.distance_to(PointPx::centre_of(col, row));
        let (col, row) = muscle.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(Self(model.weights_at(col, row))).filter(|electrode| !electrode.0.is_empty())
    }

    pub fn read_mv(&self, simulation: &Simulation) -> f32 {
        self.0.iter().map(|&(unknown, weight)| weight * simulation.voltage_of(unknown)).sum()
    }
}

/// The voltage at time zero and after every step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace(pub Vec<f32>);

impl Trace {
    pub fn is_resting(&self) -> bool {
        self.0.last().is_none_or(|&mv| mv < RESTING_MV)
    }

    /// The steps in which the voltage rose through the activation level, from at least 30 mV below it.
    fn upstrokes(&self) -> impl Iterator<Item = usize> {
        let mut armed = true;
        (1..self.0.len()).filter(move |&step| {
            armed |= self.0[step] < ACTIVATION_MV - 30.0;
            self.0[step] >= ACTIVATION_MV && std::mem::take(&mut armed)
        })
    }

    /// When the voltage passed a level, in the step that ends at sample `step`.
    fn crossing_ms(&self, step: usize, level_mv: f32) -> f64 {
        (step as f64 - f64::from((self.0[step] - level_mv) / (self.0[step] - self.0[step - 1]))) * DT_MS
    }

    pub fn activations_ms(&self) -> Vec<f64> {
        self.upstrokes().map(|step| self.crossing_ms(step, ACTIVATION_MV)).collect()
    }

    /// The time above peak − 0.9·(peak − rest) in the last beat that fell back through that level.
    pub fn apd90_ms(&self) -> Option<f64> {
        let bounds: Vec<_> = std::iter::once(0).chain(self.upstrokes()).chain([self.0.len()]).collect();
        bounds.windows(3).rev().find_map(|bounds| {
            let [before, upstroke, next] = [bounds[0], bounds[1], bounds[2]];
            let peak = self.0[upstroke..next].iter().copied().fold(f32::MIN, f32::max);
            let level = peak - 0.9 * (peak - self.0[0]);
            let start = (before..upstroke).rfind(|&step| self.0[step] < level)? + 1;
            let end = (upstroke..next).find(|&step| self.0[step] < level)?;
            Some(self.crossing_ms(end, level) - self.crossing_ms(start, level))
        })
    }
}
