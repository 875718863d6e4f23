//! The gates of a cell: their kinetics, the tables that those are read from, and their stepping in vectors.

use super::ionic::VoltageHistory;
use crate::numeric::vector::{LANES, Octet, Vector};

/// Eight gates of each of eight cells. An octet holds the gates of one cell.
#[derive(Clone, Copy)]
pub struct Gates([Octet; LANES]);

impl Gates {
    pub fn all(gates: [f64; LANES]) -> Self {
        Self([Octet(gates.map(|gate| gate as f32)); LANES])
    }

    pub fn copy_lane(&mut self, lane: usize, from: &Self, from_lane: usize) {
        self.0[lane] = from.0[from_lane];
    }

    pub fn of_lane(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.0[lane].0.into_iter().map(f64::from)
    }

    /// The gates transposed: a vector for each gate, with a lane for each cell.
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

    /// Advances the gates through all the coasted steps at once. It is exact if the steady state moves linearly in time.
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

    /// Advances the gates one step, by the second-order Rush–Larsen scheme of Perego and Veneziani (2009).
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

    /// The tabulated voltage-dependent terms of the currents: a vector for each term, with a lane for each cell.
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
pub(super) fn relaxation<V: Vector>(z: V) -> V {
    // The series is summed by Estrin's scheme, whose parts need not wait for each other.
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

/// A gate's steady state and rate of relaxation, 1/τ, at one voltage.
#[derive(Clone, Copy, Debug)]
pub struct Kinetics {
    pub steady: f64,
    pub rate_per_ms: f64,
}

impl Kinetics {
    pub fn with_tau(steady: f64, tau_ms: f64) -> Self {
        Self { steady, rate_per_ms: 1.0 / tau_ms }
    }

    /// The kinetics of a gate with the opening rate `alpha` and the closing rate `beta`, per ms.
    pub fn with_rates(alpha: f64, beta: f64) -> Self {
        Self { steady: alpha / (alpha + beta), rate_per_ms: alpha + beta }
    }
}

pub fn falling(x: f64) -> f64 {
    1.0 / (1.0 + x.exp())
}

/// The resting potential: the lowest voltage at which the steady-state current turns outward. A cell with no inward current
/// there has none, and gets the end of the range that is searched.
pub fn rest_mv(steady_current: impl Fn(f64) -> f64) -> f64 {
    const RANGE_MV: std::ops::Range<i32> = -140..60;
    let mut high = f64::from(RANGE_MV.clone().find(|&mv| steady_current(mv.into()) >= 0.0).unwrap_or(RANGE_MV.end));
    let mut low = high - 1.0;
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        if steady_current(middle) >= 0.0 {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

/// The voltage and the gates with which a cell starts.
#[derive(Clone, Copy, Debug)]
pub struct StartingState<const GATES: usize> {
    pub voltage_mv: f64,
    pub gates: [f64; GATES],
}

impl<const GATES: usize> StartingState<GATES> {
    /// This published start, shifted by as much as a treatment shifts the resting state.
    ///
    /// Published starts are only near rest. The true rest would make the wave jump as a slider leaves its default.
    pub fn moved(self, untreated_rest: Self, treated_rest: Self) -> Self {
        let gate = |i: usize| {
            let (published, from, to) = (self.gates[i], untreated_rest.gates[i], treated_rest.gates[i]);
            // A gate that closes does so in proportion, and so stays open a little.
            if to < from { published * to / from } else { (published + (to - from)).min(1.0) }
        };
        let shift_mv = treated_rest.voltage_mv - untreated_rest.voltage_mv;
        Self { voltage_mv: self.voltage_mv + shift_mv, gates: std::array::from_fn(gate) }
    }
}

pub const ROWS: usize = 4096;
pub const ROWS_PER_MV: f32 = 4.0;
pub const LOWEST_MV: f32 = -256.0;
/// The voltages at which the ventricular model's functions are discontinuous. Both fall between rows of the tables.
const JUMPS_MV: [f64; 2] = [-40.0, 0.0];
/// Beyond ± this voltage, which only a strong stimulus reaches, `OUTER_ROWS_PER_LINE` rows share one straight line.
const USUAL_MV: f64 = 128.0;
const OUTER_ROWS_PER_LINE: usize = 8;
/// The cap on dt/τ, which keeps the kernel's polynomial finite. A gate this fast is at its steady state within a step.
const MOST_DECAY_PER_STEP: f64 = 1e3;
/// The floor on a gate's steady state. A gate that closed further would decay into denormal numbers, which are slow.
const LEAST_OPEN: f64 = 1e-14;

/// Eight functions of voltage, each interpolated linearly across one row of the tables.
#[derive(Clone, Copy, Default)]
pub struct Line {
    start: Octet,
    rise: Octet,
}

impl Line {
    /// The piece numbered `part` of the line from `start` to `end`, when that is cut into `parts` equal pieces.
    pub(super) fn between(start: [f64; LANES], end: [f64; LANES], part: usize, parts: usize) -> Self {
        let rise: [f64; LANES] = std::array::from_fn(|i| (end[i] - start[i]) / parts as f64);
        let start = std::array::from_fn(|i| (start[i] + part as f64 * rise[i]) as f32);
        Self { start: Octet(start), rise: Octet(rise.map(|rise| rise as f32)) }
    }

    #[inline(always)]
    pub fn at<V: Vector>(&self, across: V) -> V {
        V::load(&self.rise).mul_add(across, V::load(&self.start))
    }

    #[inline(always)]
    pub fn rise<V: Vector>(&self) -> V {
        V::load(&self.rise)
    }
}

/// The tabulated functions over one interval of voltage, for eight gates and eight terms of the currents.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct TableRow {
    /// The terms of the currents that depend on voltage alone.
    pub currents: Line,
    /// Each gate's steady state, g∞.
    pub steady: Line,
    /// The share of the way to g∞ that a gate goes in a step, 1 − exp(−dt/τ).
    pub approach: Line,
    /// The time step over each gate's time constant, dt/τ.
    pub decay: Line,
    /// The product g∞·dt/τ, which drives each gate open.
    pub drive: Line,
}

/// A cell model's functions of voltage, tabulated for one time step.
pub struct Tables {
    pub rows: Box<[TableRow; ROWS]>,
    pub dt_ms: f64,
}

impl Tables {
    /// `functions` gives the gates' kinetics and the currents' voltage-dependent terms at a voltage in mV.
    pub fn new(dt_ms: f64, functions: impl Fn(f64) -> ([Kinetics; LANES], [f64; LANES])) -> Self {
        let sample = |v: f64| {
            let (kinetics, currents) = functions(v);
            let decay = kinetics.map(|gate| (gate.rate_per_ms * dt_ms).min(MOST_DECAY_PER_STEP));
            let steady = kinetics.map(|gate| gate.steady.max(LEAST_OPEN));
            let approach = decay.map(|decay| -(-decay).exp_m1());
            [currents, steady, approach, decay, std::array::from_fn(|i| decay[i] * steady[i])]
        };
        let voltage = |row: usize| f64::from(LOWEST_MV) + row as f64 / f64::from(ROWS_PER_MV);
        let mut next = sample(voltage(0));
        let mut rows = Vec::with_capacity(ROWS);
        while rows.len() < ROWS {
            let count = if (-USUAL_MV..USUAL_MV).contains(&voltage(rows.len())) { 1 } else { OUTER_ROWS_PER_LINE };
            let end_mv = voltage(rows.len() + count);
            let start = std::mem::replace(&mut next, sample(end_mv));
            let end = if JUMPS_MV.contains(&end_mv) { sample(end_mv - 1e-9) } else { next };
            rows.extend((0..count).map(|part| {
                let [currents, steady, approach, decay, drive] =
                    std::array::from_fn(|i| Line::between(start[i], end[i], part, count));
                TableRow { currents, steady, approach, decay, drive }
            }));
        }
        let rows = rows.into_boxed_slice().try_into().unwrap_or_else(|_| unreachable!("one row for each index"));
        Self { rows, dt_ms }
    }
}
