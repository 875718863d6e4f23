//! The reduced ten Tusscher–Panfilov model, eight cells at a time.

pub mod equations;

use self::equations::{GATES, VentricularParameters, ionic_current};
use super::gates::{Gates, Lookup, StartingState, Tables};
use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use crate::numeric::vector::Vector;

/// The voltage change per step below which [`Gates::step`] takes its cheaper update. Velocity is then good to 0.05%.
const GENTLE_MV: f32 = 1.0;

/// The ventricular model, tabulated for one time step.
pub struct TenTusscher {
    parameters: VentricularParameters,
    tables: Tables,
    start: StartingState<GATES>,
}

impl TenTusscher {
    pub fn new(parameters: VentricularParameters, dt_ms: f64) -> Self {
        let functions = |v: f64| {
            let [na, to, kr, ks, cal, ungated] = parameters.open_currents(v);
            (parameters.kinetics(v), [na, to, kr, ks, cal, ungated, 0.0, 0.0])
        };
        Self { parameters, tables: Tables::new(dt_ms, functions), start: parameters.start() }
    }

    #[inline(always)]
    fn current_at<V: Vector>(&self, voltage: &Lookup, gates: &Gates) -> V {
        let [na, to, kr, ks, cal, ungated, ..] = voltage.currents(&self.tables);
        ionic_current([na, to, kr, ks, cal, ungated], gates.read())
    }
}

impl IonicModel for TenTusscher {
    type State = Gates;

    fn dt_ms(&self) -> f64 {
        self.tables.dt_ms
    }

    fn start_mv(&self) -> f32 {
        self.start.voltage_mv as f32
    }

    fn start_state(&self) -> Gates {
        Gates::all(self.start.gates)
    }

    fn copy_lane(to: &mut Gates, lane: usize, from: &Gates, from_lane: usize) {
        to.copy_lane(lane, from, from_lane);
    }

    fn states_in_lane(gates: &Gates, lane: usize, out: &mut Vec<f64>) {
        out.extend(gates.of_lane(lane));
    }

    fn readouts(&self) -> Vec<Readout> {
        let parameters = self.parameters;
        let current = |(own, name)| {
            Readout::current(name, move |v, states| {
                let open = parameters.open_currents(v);
                ionic_current(
                    std::array::from_fn(|at| if at == own { open[at] } else { 0.0 }),
                    std::array::from_fn(|at| states[at]),
                )
            })
        };
        let currents = ["INa", "Ito", "IKr", "IKs", "ICaL", "ungated"].into_iter().enumerate().map(current);
        currents.chain(Readout::gates(&["m", "h", "j", "s", "xr1", "xs", "f", "f2"])).collect()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, gates: &Gates, voltage_mv: V) -> V {
        self.current_at(&Lookup::of(voltage_mv), gates)
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, gates: &mut Gates, course: VoltageHistory<V>) -> V {
        let now = Lookup::of(course.voltage_mv);
        let now = std::hint::black_box(&now);
        gates.catch_up(&self.tables, course);
        let current = self.current_at(now, gates);
        gates.step(&self.tables, now, course, GENTLE_MV);
        current
    }
}
