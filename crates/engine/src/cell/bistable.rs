//! A cell model for tests, whose front has an exact speed.

use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use crate::numeric::vector::Vector;
use crate::simulate::clock::DT_MS;

const RANGE_MV: f32 = 100.0;

/// A bistable cell with Nagumo's cubic current and no gates.
pub struct Bistable {
    pub rest_mv: f32,
    pub rate_per_ms: f32,
    pub threshold_share: f32,
}

impl Bistable {
    /// A cell that carries no current, so that only diffusion acts.
    pub const PASSIVE: Self = Self { rest_mv: -86.2, rate_per_ms: 0.0, threshold_share: 0.0 };
}

impl IonicModel for Bistable {
    type State = ();

    fn dt_ms(&self) -> f64 {
        DT_MS
    }

    fn start_mv(&self) -> f32 {
        self.rest_mv
    }

    fn start_state(&self) {}

    fn copy_lane(_: &mut (), _: usize, _: &(), _: usize) {}

    fn states_in_lane(_: &(), _: usize, _: &mut Vec<f64>) {}

    fn readouts(&self) -> Vec<Readout> {
        Vec::new()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, _: &(), voltage_mv: V) -> V {
        let u = (voltage_mv - V::splat(self.rest_mv)) / V::splat(RANGE_MV);
        V::splat(self.rate_per_ms * RANGE_MV) * u * (u - V::splat(self.threshold_share)) * (u - V::splat(1.0))
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, state: &mut (), course: VoltageHistory<V>) -> V {
        self.current(state, course.voltage_mv)
    }
}
