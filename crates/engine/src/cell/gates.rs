//! Eight gates that depend on voltage alone, in each of eight cells. A cell's gates fill one vector, and their rates come
//! from tables.

use super::ionic::VoltageHistory;
use super::tables::{LOWEST_MV, ROWS, ROWS_PER_MV, TableRow, Tables};
use crate::numeric::vector::{LANES, Octet, Vector};

#[derive(Clone, Copy)]
pub struct Gates([Octet; LANES]);

impl Gates {
    pub fn all(gates: [f64; LANES]) -> Self {
        Self([Octet(gates.map(|gate| gate as f32)); LANES])
    }

    pub fn copy_lane(&mut self, lane: usize, from: &Self, from_lane: usize) {
        self.0[lane] = from.0[from_lane];
    }

    /// Each gate, for all cells.
    #[inline(always)]
    pub fn read<V: Vector>(&self) -> [V; LANES] {
        let mut cells = [V::splat(0.0); LANES];
        for (cell, gates) in cells.iter_mut().zip(&self.0) {
            *cell = V::load(gates);
        }
        V::transpose(cells)
    }

    #[inline(always)]
    pub fn average_with<V: Vector>(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = ((V::load(own) + V::load(other)) * V::splat(0.5)).octet();
        }
    }

    /// Takes the steps that the cells coasted through, as one. It is exact for a steady state that moves at a steady pace.
    #[inline(always)]
    pub fn catch_up<V: Vector>(&mut self, tables: &Tables, course: VoltageHistory<V>) {
        if course.skipped_steps == 0 {
            return;
        }
        let skipped = f32::from(course.skipped_steps);
        let halfway = Lookup::of(course.halfway_mv());
        let halfway = std::hint::black_box(&halfway);
        let rows_moved = (course.change_mv * V::splat(skipped * ROWS_PER_MV)).octet();
        let rows_moved = std::hint::black_box(&rows_moved);
        for (lane, gates) in self.0.iter_mut().enumerate() {
            let (row, across) = halfway.lane::<V>(tables, lane);
            let decay = row.decay.at(across) * V::splat(skipped);
            let relaxed = relaxation(decay);
            let approach = relaxed * decay;
            let old = V::load(gates);
            let towards_halfway = approach.mul_add(row.steady.at(across) - old, old);
            // A fast gate ends near the last steady state. Left at the middle one, it would stall a wave that is near block.
            let lead = approach.mul_add(V::splat(-0.5), V::splat(1.0) - relaxed);
            *gates = (row.steady.rise::<V>() * V::splat(rows_moved.0[lane])).mul_add(lead, towards_halfway).octet();
        }
    }

    /// By the second-order Rush–Larsen scheme of Perego and Veneziani (2009).
    ///
    /// While a step changes the voltage by less than `gentle_mv`, it extrapolates the voltage in place of the rates, and the
    /// update comes straight from the tables.
    #[inline(always)]
    pub fn step<V: Vector>(&mut self, tables: &Tables, now: &Lookup, course: VoltageHistory<V>, gentle_mv: f32) {
        let VoltageHistory { voltage_mv: voltage, change_mv: change, .. } = course;
        if V::splat(gentle_mv).less_than(change.abs()) == 0 {
            let mid_step = change.mul_add(V::splat(0.5 * ROWS_PER_MV), V::load(&now.across)).octet();
            let mid_step = std::hint::black_box(&mid_step);
            for (lane, gates) in self.0.iter_mut().enumerate() {
                let row = now.lane::<V>(tables, lane).0;
                let across = V::splat(mid_step.0[lane]);
                let old = V::load(gates);
                *gates = row.approach.at(across).mul_add(row.steady.at(across) - old, old).octet();
            }
        } else {
            let before = Lookup::of(voltage - change);
            let before = std::hint::black_box(&before);
            for (lane, gates) in self.0.iter_mut().enumerate() {
                let (row, across) = now.lane::<V>(tables, lane);
                let (old_row, old_across) = before.lane(tables, lane);
                let decay = to_mid_step(row.decay.at(across), old_row.decay.at(old_across)).max(V::splat(0.0));
                let drive = to_mid_step(row.drive.at(across), old_row.drive.at(old_across));
                let old = V::load(gates);
                *gates = relaxation(decay).mul_add(drive - decay * old, old).octet();
            }
        }
    }
}

/// Where eight voltages fall in the tables. Passed through `black_box`, its lanes reach the table loads from memory,
/// without a shuffle each.
pub struct Lookup {
    rows: [i32; LANES],
    across: Octet,
}

impl Lookup {
    #[inline(always)]
    pub fn of<V: Vector>(voltage: V) -> Self {
        let place = (voltage - V::splat(LOWEST_MV)) * V::splat(ROWS_PER_MV);
        let place = place.max(V::splat(0.0)).min(V::splat((ROWS - 1) as f32));
        let (rows, whole) = place.truncate();
        Self { rows, across: (place - whole).octet() }
    }

    /// Each of the currents' functions, for all cells.
    #[inline(always)]
    pub fn currents<V: Vector>(&self, tables: &Tables) -> [V; LANES] {
        let mut cells = [V::splat(0.0); LANES];
        for (lane, cell) in cells.iter_mut().enumerate() {
            let (row, across) = self.lane::<V>(tables, lane);
            *cell = row.currents.at(across);
        }
        V::transpose(cells)
    }

    #[inline(always)]
    fn lane<'a, V: Vector>(&self, tables: &'a Tables, lane: usize) -> (&'a TableRow, V) {
        (&tables.rows[self.rows[lane] as usize % ROWS], V::splat(self.across.0[lane]))
    }
}

/// (1 − exp(−z))/z for z ≥ 0, from the series of exp(z), which needs no care near zero and decays for large z.
#[inline(always)]
fn relaxation<V: Vector>(z: V) -> V {
    // By Estrin's scheme, whose parts need not wait for each other.
    let square = z * z;
    let low = z.mul_add(V::splat(1.0 / 2.0), V::splat(1.0));
    let middle = z.mul_add(V::splat(1.0 / 24.0), V::splat(1.0 / 6.0));
    let high = square.mul_add(V::splat(1.0 / 5040.0), z.mul_add(V::splat(1.0 / 720.0), V::splat(1.0 / 120.0)));
    let series = high.mul_add(square * square, middle.mul_add(square, low));
    series / series.mul_add(z, V::splat(1.0))
}

#[inline(always)]
fn to_mid_step<V: Vector>(now: V, before: V) -> V {
    (now - before).mul_add(V::splat(0.5), now)
}
