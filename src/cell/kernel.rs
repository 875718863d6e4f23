//! One time step of eight cells.

use super::tables::{LOWEST_MV, ROWS, ROWS_PER_MV, Row, Tables};
use super::ten_tusscher::{GATES, START_GATES, START_MV, ionic_current};
use crate::numeric::vector::{LANES, Octet, Vector};

/// While a step changes the voltage by less than this, extrapolating the voltage is as good as extrapolating the rates
/// (to 0.1%), and the gates' update comes straight from the tables.
const GENTLE_MV: f32 = 0.25;

/// The state of eight cells, apart from their voltage.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    /// The eight gates of each cell.
    gates: [Octet; LANES],
    previous_mv: Octet,
    previous_current: Octet,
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

impl Cells {
    /// Cells at the model's starting state, whose "previous" values are their present ones.
    pub fn at_start(tables: &Tables) -> Self {
        let gates: [f32; GATES] = START_GATES.map(|gate| gate as f32);
        let voltage = Octet::splat(START_MV as f32);
        let start = Self { gates: [Octet(gates); LANES], previous_mv: voltage, previous_current: Octet::ZERO };
        let mut stepped = start;
        stepped.step(tables, voltage);
        Self { previous_current: stepped.previous_current, ..start }
    }

    /// Advances the gates (Perego and Veneziani 2009), and returns the ionic current extrapolated to mid-step.
    #[inline(always)]
    pub fn step<V: Vector>(&mut self, tables: &Tables, voltage: V) -> V {
        let previous_mv = V::load(&self.previous_mv);
        let change = voltage - previous_mv;
        let now = Lookup::of(voltage);
        // Through memory, the lanes reach the table loads without a shuffle each.
        let now = std::hint::black_box(&now);

        let (mut open, mut gates) = ([voltage; LANES], [voltage; LANES]);
        for lane in 0..LANES {
            let (row, across) = now.lane::<V>(tables, lane);
            open[lane] = row.currents.at(across);
            gates[lane] = V::load(&self.gates[lane]);
        }
        let [na, to, kr, ks, cal, ungated, ..] = V::transpose(open);
        let current = ionic_current([na, to, kr, ks, cal, ungated], V::transpose(gates));

        if V::splat(GENTLE_MV).less_than(change.abs()) == 0 {
            let mid_step = change.mul_add(V::splat(0.5 * ROWS_PER_MV), V::load(&now.across)).octet();
            let mid_step = std::hint::black_box(&mid_step);
            for (lane, gates) in self.gates.iter_mut().enumerate() {
                let (row, across) = (now.lane::<V>(tables, lane).0, V::splat(mid_step.0[lane]));
                let old = V::load(gates);
                *gates = row.approach.at(across).mul_add(row.steady.at(across) - old, old).octet();
            }
        } else {
            let before = Lookup::of(previous_mv);
            let before = std::hint::black_box(&before);
            for (lane, gates) in self.gates.iter_mut().enumerate() {
                let ((row, across), (old_row, old_across)) = (now.lane::<V>(tables, lane), before.lane(tables, lane));
                let decay = to_mid_step(row.decay.at(across), old_row.decay.at(old_across)).max(V::splat(0.0));
                let drive = to_mid_step(row.drive.at(across), old_row.drive.at(old_across));
                let old = V::load(gates);
                *gates = relaxation(decay).mul_add(drive - decay * old, old).octet();
            }
        }

        let extrapolated = to_mid_step(current, V::load(&self.previous_current));
        (self.previous_mv, self.previous_current) = (voltage.octet(), current.octet());
        extrapolated
    }
}

#[inline(always)]
fn to_mid_step<V: Vector>(now: V, before: V) -> V {
    (now - before).mul_add(V::splat(0.5), now)
}
