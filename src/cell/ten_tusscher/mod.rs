//! The reduced ten Tusscher–Panfilov model, eight cells at a time. Its eight gates depend on voltage alone, so each
//! cell's gates fill one vector and their rates come from tables.

pub mod equations;
mod tables;

use self::equations::{Parameters, START_GATES, START_MV, ionic_current};
use self::tables::{LOWEST_MV, ROWS, ROWS_PER_MV, Row, Tables};
use super::ionic::{Course, IonicModel};
use crate::numeric::vector::{LANES, Octet, Vector};

/// While a step changes the voltage by less than this, extrapolating the voltage is as good as extrapolating the rates
/// (to 0.1%), and the gates' update comes straight from the tables.
const GENTLE_MV: f32 = 0.25;

/// The eight gates of each of eight cells.
type Gates = [Octet; LANES];

pub struct TenTusscher(Tables);

impl TenTusscher {
    pub fn new(parameters: Parameters, dt_ms: f64) -> Self {
        Self(Tables::new(parameters, dt_ms))
    }
}

impl IonicModel for TenTusscher {
    type State = Gates;

    fn dt_ms(&self) -> f64 {
        self.0.dt_ms
    }

    fn start_mv(&self) -> f32 {
        START_MV as f32
    }

    fn start_state(&self) -> Gates {
        [Octet(START_GATES.map(|gate| gate as f32)); LANES]
    }

    #[inline(always)]
    fn current<V: Vector>(&self, gates: &Gates, voltage_mv: V) -> V {
        current_at(&self.0, &Lookup::of(voltage_mv), gates)
    }

    /// By the second-order Rush–Larsen scheme of Perego and Veneziani (2009).
    #[inline(always)]
    fn advance<V: Vector>(&self, gates: &mut Gates, course: Course<V>) -> V {
        let Course { voltage_mv: voltage, change_mv: change, skipped_steps } = course;
        let tables = &self.0;
        let skipped = f32::from(skipped_steps);
        // Through memory, the lanes reach the table loads without a shuffle each.
        let now = Lookup::of(voltage);
        let now = std::hint::black_box(&now);
        if skipped_steps > 0 {
            let halfway = Lookup::of(change.mul_add(V::splat(-0.5 * skipped), voltage));
            let halfway = std::hint::black_box(&halfway);
            for (lane, gates) in gates.iter_mut().enumerate() {
                let (row, across) = halfway.lane::<V>(tables, lane);
                let decay = row.decay.at(across) * V::splat(skipped);
                let old = V::load(gates);
                *gates = (relaxation(decay) * decay).mul_add(row.steady.at(across) - old, old).octet();
            }
        }
        let current: V = current_at(tables, now, gates);

        if V::splat(GENTLE_MV).less_than(change.abs()) == 0 {
            let mid_step = change.mul_add(V::splat(0.5 * ROWS_PER_MV), V::load(&now.across)).octet();
            let mid_step = std::hint::black_box(&mid_step);
            for (lane, gates) in gates.iter_mut().enumerate() {
                let row = now.lane::<V>(tables, lane).0;
                let across = V::splat(mid_step.0[lane]);
                let old = V::load(gates);
                *gates = row.approach.at(across).mul_add(row.steady.at(across) - old, old).octet();
            }
        } else {
            let before = Lookup::of(voltage - change);
            let before = std::hint::black_box(&before);
            for (lane, gates) in gates.iter_mut().enumerate() {
                let (row, across) = now.lane::<V>(tables, lane);
                let (old_row, old_across) = before.lane(tables, lane);
                let decay = to_mid_step(row.decay.at(across), old_row.decay.at(old_across)).max(V::splat(0.0));
                let drive = to_mid_step(row.drive.at(across), old_row.drive.at(old_across));
                let old = V::load(gates);
                *gates = relaxation(decay).mul_add(drive - decay * old, old).octet();
            }
        }

        current
    }
}

/// Where eight voltages fall in the tables.
struct Lookup {
    rows: [i32; LANES],
    across: Octet,
}

impl Lookup {
    #[inline(always)]
    fn of<V: Vector>(voltage: V) -> Self {
        let place = (voltage - V::splat(LOWEST_MV)) * V::splat(ROWS_PER_MV);
        let place = place.max(V::splat(0.0)).min(V::splat((ROWS - 1) as f32));
        let (rows, whole) = place.truncate();
        Self { rows, across: (place - whole).octet() }
    }

    #[inline(always)]
    fn lane<'a, V: Vector>(&self, tables: &'a Tables, lane: usize) -> (&'a Row, V) {
        (&tables.rows[self.rows[lane] as usize % ROWS], V::splat(self.across.0[lane]))
    }
}

/// (1 − exp(−z))/z for z ≥ 0, from the series of exp(z), which needs no care near zero and decays for large z.
#[inline(always)]
fn relaxation<V: Vector>(z: V) -> V {
    let mut series = V::splat(1.0 / 5040.0);
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
        series = series.mul_add(z, V::splat(1.0 / factorial));
    }
    series / series.mul_add(z, V::splat(1.0))
}

#[inline(always)]
fn current_at<V: Vector>(tables: &Tables, voltage: &Lookup, gates: &Gates) -> V {
    let mut open = [V::splat(0.0); LANES];
    let mut loaded = [V::splat(0.0); LANES];
    for lane in 0..LANES {
        let (row, across) = voltage.lane::<V>(tables, lane);
        (open[lane], loaded[lane]) = (row.currents.at(across), V::load(&gates[lane]));
    }
    let [na, to, kr, ks, cal, ungated, ..] = V::transpose(open);
    ionic_current([na, to, kr, ks, cal, ungated], V::transpose(loaded))
}

#[inline(always)]
fn to_mid_step<V: Vector>(now: V, before: V) -> V {
    (now - before).mul_add(V::splat(0.5), now)
}
