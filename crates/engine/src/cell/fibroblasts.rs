//! Passive fibroblasts, after MacCannell and others (2007): each is a capacitance and a leak, joined to the myocyte by a gap junction.

use fibrolens_equations::system::PassiveLoad;

use super::gates::relaxation;
use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use crate::numeric::vector::{Octet, Vector};

const MYOCYTE_PF: f64 = 185.0;
const FIBROBLAST_PF: f64 = 25.0;
const LEAK_NS: f64 = 1.0;
const GAP_JUNCTION_NS: f64 = 3.0;
const REST_MV: f64 = -20.0;

/// The load of so many fibroblasts on each myocyte, if there are any.
pub fn load_of(fibroblasts: f64) -> Option<PassiveLoad> {
    (fibroblasts > 0.0).then_some(PassiveLoad {
        coupling_per_ms: GAP_JUNCTION_NS / FIBROBLAST_PF,
        leak_per_ms: LEAK_NS / FIBROBLAST_PF,
        rest_mv: REST_MV,
        drain_per_ms: fibroblasts * GAP_JUNCTION_NS / MYOCYTE_PF,
    })
}

/// The fibroblasts' voltage, which is the last of a cell's states.
pub fn readout() -> Readout {
    Readout::new("fibroblast.V", "mV", |_, states| states[states.len() - 1])
}

/// A model that is written by hand, with fibroblasts. A compiled model has them among its equations.
pub struct WithFibroblasts<M> {
    pub myocyte: M,
    pub load: PassiveLoad,
}

impl<M> WithFibroblasts<M> {
    /// The fibroblasts' voltage after `time_ms` beside a myocyte whose mean voltage is `myocyte_mv`.
    #[inline(always)]
    fn after<V: Vector>(&self, own_mv: V, myocyte_mv: V, time_ms: f64) -> V {
        let PassiveLoad { coupling_per_ms, leak_per_ms, .. } = self.load;
        let rate_per_ms = coupling_per_ms + leak_per_ms;
        let steady_mv = myocyte_mv
            .mul_add(V::splat((coupling_per_ms / rate_per_ms) as f32), V::splat(self.load.steady_mv(0.0) as f32));
        let decay = V::splat((rate_per_ms * time_ms) as f32);
        (relaxation(decay) * decay).mul_add(steady_mv - own_mv, own_mv)
    }
}

impl<M: IonicModel> IonicModel for WithFibroblasts<M> {
    /// The myocytes' state, and the fibroblasts' voltage in mV.
    type State = (M::State, Octet);
    const COASTS: bool = M::COASTS;
    const TOLERANCE_SCALE: f32 = M::TOLERANCE_SCALE;
    const ITERATION_TOLERANCE_SCALE: f32 = M::ITERATION_TOLERANCE_SCALE;

    fn dt_ms(&self) -> f64 {
        self.myocyte.dt_ms()
    }

    fn start_mv(&self) -> f32 {
        self.myocyte.start_mv()
    }

    fn start_state(&self) -> Self::State {
        (self.myocyte.start_state(), Octet::splat(self.load.steady_mv(self.start_mv().into()) as f32))
    }

    fn copy_lane(to: &mut Self::State, lane: usize, from: &Self::State, from_lane: usize) {
        M::copy_lane(&mut to.0, lane, &from.0, from_lane);
        to.1.0[lane] = from.1.0[from_lane];
    }

    fn states_in_lane(state: &Self::State, lane: usize, out: &mut Vec<f64>) {
        M::states_in_lane(&state.0, lane, out);
        out.push(state.1.0[lane].into());
    }

    fn readouts(&self) -> Vec<Readout> {
        self.myocyte.readouts().into_iter().chain([readout()]).collect()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, (myocyte, own_mv): &Self::State, voltage_mv: V) -> V {
        (voltage_mv - V::load(own_mv))
            .mul_add(V::splat(self.load.drain_per_ms as f32), self.myocyte.current(myocyte, voltage_mv))
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, (myocyte, own_mv): &mut Self::State, course: VoltageHistory<V>) -> V {
        let now_mv = self.after(V::load(own_mv), course.halfway_mv(), f64::from(course.skipped_steps) * self.dt_ms());
        *own_mv = self.after(now_mv, course.change_mv.mul_add(V::splat(0.5), course.voltage_mv), self.dt_ms()).octet();
        (course.voltage_mv - now_mv)
            .mul_add(V::splat(self.load.drain_per_ms as f32), self.myocyte.advance(myocyte, course))
    }

    #[inline(always)]
    fn is_busy<V: Vector>(&self, state: &Self::State) -> bool {
        self.myocyte.is_busy::<V>(&state.0)
    }
}
