//! The Courtemanche–Ramirez–Nattel atrial model, eight cells at a time.

pub mod equations;
pub mod gating;

use self::equations::{AtrialParameters, Currents, Ions, START_IONS};
use self::gating::{GATES, kinetics};
use super::gates::{Gates, Lookup, StartingState, Tables};
use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use crate::numeric::vector::{LANES, Octet, Vector};

/// Calcium is being released while u²·v exceeds this. Longer steps then would move recovery by over a millisecond.
const RELEASING: f32 = 3e-4;
/// A wave may be waiting at a neck while the sodium gates' m³·h·j exceeds this. It stays lower in a beat's own recovery.
const FIRING: f32 = 1e-5;
/// While a step changes the voltage by less than this, the gates take the cheaper update of [`Gates::step`].
const GENTLE_MV: f32 = 0.3;

/// The atrial model, tabulated for one time step. Its twelve gates fill two vectors, so it has two sets of tables.
pub struct Courtemanche {
    parameters: AtrialParameters,
    tables: [Tables; 2],
    start: StartingState<GATES>,
}

/// The gates and the ions of eight atrial cells.
#[derive(Clone, Copy)]
pub struct AtrialState {
    gates: [Gates; 2],
    ions: Ions<Octet>,
    /// The change of free calcium in the last single step, in mM.
    ca_change: Octet,
}

/// The first or the second vector's worth of the gates. Lanes past the last gate repeat it.
fn part<T: Copy>(gates: [T; GATES], part: usize) -> [T; LANES] {
    std::array::from_fn(|lane| gates[(part * LANES + lane).min(GATES - 1)])
}

/// Converts each field of an `Ions`. It is a macro, since a closure would not be compiled with the kernel's instructions.
macro_rules! each_ion {
    ($ions:expr, $convert:path) => {{
        let Ions { na_gained, k_gained, ca, ca_uptake, ca_release, f_ca, u, v } = $ions;
        Ions {
            na_gained: $convert(na_gained),
            k_gained: $convert(k_gained),
            ca: $convert(ca),
            ca_uptake: $convert(ca_uptake),
            ca_release: $convert(ca_release),
            f_ca: $convert(f_ca),
            u: $convert(u),
            v: $convert(v),
        }
    }};
}

impl Courtemanche {
    pub fn new(parameters: AtrialParameters, start: StartingState<GATES>, dt_ms: f64) -> Self {
        let of_voltage = |v: f64| {
            let [a, b, c, d, e, f, g] = parameters.of_voltage(v);
            [a, b, c, d, e, f, g, 0.0]
        };
        let tables = [
            Tables::new(dt_ms, |v| (part(kinetics(v), 0), of_voltage(v))),
            Tables::new(dt_ms, |v| (part(kinetics(v), 1), [0.0; LANES])),
        ];
        Self { parameters, tables, start }
    }

    /// Advances the state through all the steps that the cells coasted, at once. The ions follow the currents of half way.
    #[inline(always)]
    fn catch_up<V: Vector>(&self, state: &mut AtrialState, course: VoltageHistory<V>) {
        if course.skipped_steps == 0 {
            return;
        }
        let mut halfway = *state;
        for (part, tables) in self.tables.iter().enumerate() {
            state.gates[part].catch_up(tables, course);
            halfway.gates[part].average_with::<V>(&state.gates[part]);
        }
        // Of the ions, only free calcium moves enough in that time to matter, and the gate that follows it.
        let time_ms = f64::from(course.skipped_steps) * self.dt_ms();
        let before = each_ion!(&state.ions, V::load);
        let ca_gain = V::load(&state.ca_change) * V::splat(f32::from(course.skipped_steps));
        let ca_lead = ca_gain * V::splat(0.5);
        let f_ca = before.f_ca_after(time_ms, ca_gain);
        halfway.ions.ca = (before.ca + ca_lead).octet();
        halfway.ions.f_ca = ((before.f_ca + f_ca) * V::splat(0.5)).octet();
        let halfway_mv = course.halfway_mv();
        let lookup = Lookup::of(halfway_mv);
        let (currents, w) = self.currents(&halfway, halfway_mv, std::hint::black_box(&lookup));
        let after = each_ion!(&halfway.ions, V::load).after(time_ms, &currents, w);
        state.ions = each_ion!(Ions { ca: after.ca - ca_lead, f_ca, ..after }, V::octet);
    }

    /// The membrane currents, and the gate w, which the update of the ions needs.
    #[inline(always)]
    fn currents<V: Vector>(&self, state: &AtrialState, voltage_mv: V, now: &Lookup) -> (Currents<V>, V) {
        let [m, h, j, oa, oi, ua, ui, d] = state.gates[0].read();
        let [f, xr, xs, w, ..] = state.gates[1].read();
        let [of_voltage @ .., _] = now.currents(&self.tables[0]);
        let gates = [m, h, j, oa, oi, ua, ui, d, f, xr, xs, w];
        (self.parameters.currents(voltage_mv, of_voltage, gates, &each_ion!(&state.ions, V::load)), w)
    }
}

impl IonicModel for Courtemanche {
    type State = AtrialState;
    /// Tolerances are tight: an early beat can wait at a neck for 10 ms, which magnifies every error before it.
    const TOLERANCE_SCALE: f32 = 0.05;
    const ITERATION_TOLERANCE_SCALE: f32 = 0.01;

    fn dt_ms(&self) -> f64 {
        self.tables[0].dt_ms
    }

    fn start_mv(&self) -> f32 {
        self.start.voltage_mv as f32
    }

    fn start_state(&self) -> AtrialState {
        let gates = [0, 1].map(|at| Gates::all(part(self.start.gates, at)));
        let in_every_lane = |value: f64| Octet::splat(value as f32);
        AtrialState { gates, ions: each_ion!(START_IONS, in_every_lane), ca_change: Octet::ZERO }
    }

    fn copy_lane(to: &mut AtrialState, lane: usize, from: &AtrialState, from_lane: usize) {
        for (to, from) in to.gates.iter_mut().zip(&from.gates) {
            to.copy_lane(lane, from, from_lane);
        }
        to.ca_change.0[lane] = from.ca_change.0[from_lane];
        let mut source = from.ions;
        for (to, from) in to.ions.all_mut().into_iter().zip(source.all_mut()) {
            to.0[lane] = from.0[from_lane];
        }
    }

    fn states_in_lane(state: &AtrialState, lane: usize, out: &mut Vec<f64>) {
        out.extend(state.gates.iter().flat_map(|gates| gates.of_lane(lane)).take(GATES));
        out.extend({ state.ions }.all_mut().map(|ion| f64::from(ion.0[lane])));
    }

    fn readouts(&self) -> Vec<Readout> {
        self.parameters.readouts()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, state: &AtrialState, voltage_mv: V) -> V {
        self.currents(state, voltage_mv, &Lookup::of(voltage_mv)).0.total()
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, state: &mut AtrialState, course: VoltageHistory<V>) -> V {
        let now = Lookup::of(course.voltage_mv);
        let now = std::hint::black_box(&now);
        self.catch_up(state, course);
        let (currents, w) = self.currents(state, course.voltage_mv, now);
        let ions = each_ion!(&state.ions, V::load).after(self.dt_ms(), &currents, w);
        state.ca_change = (ions.ca - V::load(&state.ions.ca)).octet();
        state.ions = each_ion!(ions, V::octet);
        state.gates[0].step(&self.tables[0], now, course, GENTLE_MV);
        state.gates[1].step(&self.tables[1], now, course, GENTLE_MV);
        currents.total()
    }

    #[inline(always)]
    fn is_busy<V: Vector>(&self, state: &AtrialState) -> bool {
        let (u, v) = (V::load(&state.ions.u), V::load(&state.ions.v));
        if V::splat(RELEASING).less_than(u * u * v) != 0 {
            return true;
        }
        let [m, h, j, ..] = state.gates[0].read::<V>();
        V::splat(FIRING).less_than(m * m * m * h * j) != 0
    }
}
