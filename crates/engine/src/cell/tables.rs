//! Eight gates and eight other functions of voltage, tabulated for one time step.

use super::kinetics::Kinetics;
use crate::numeric::vector::{LANES, Octet, Vector};

pub const ROWS: usize = 4096;
pub const ROWS_PER_MV: f32 = 4.0;
pub const LOWEST_MV: f32 = -256.0;
/// Where the ventricular model's functions jump. Both fall between rows.
const JUMPS_MV: [f64; 2] = [-40.0, 0.0];
/// Beyond this size of voltage, which only a strong stimulus reaches, so many rows share one line.
const USUAL_MV: f64 = 128.0;
const OUTER_ROWS_PER_LINE: usize = 8;
/// A gate this fast is at its steady state within a step. The cap keeps the kernel's polynomial finite.
const MOST_DECAY_PER_STEP: f64 = 1e3;
/// A gate that closed further would decay into denormal numbers, which are slow.
const LEAST_OPEN: f64 = 1e-14;

/// Eight functions of voltage, linear across a row.
#[derive(Clone, Copy, Default)]
pub struct Line {
    start: Octet,
    rise: Octet,
}

impl Line {
    /// One of so many equal parts of the way.
    fn between(start: [f64; LANES], end: [f64; LANES], part: usize, parts: usize) -> Self {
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

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct TableRow {
    /// Whatever else the currents need.
    pub currents: Line,
    /// g∞.
    pub steady: Line,
    /// 1 − exp(−dt/τ).
    pub approach: Line,
    /// dt/τ.
    pub decay: Line,
    /// g∞·dt/τ.
    pub drive: Line,
}

pub struct Tables {
    pub rows: Box<[TableRow; ROWS]>,
    pub dt_ms: f64,
}

impl Tables {
    /// `functions` gives the gates and the currents' other functions at a voltage.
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
