//! A compiled model's functions of voltage: its gates' steady states and rates, and the columns that its program reads.

use fibrolens_equations::compile::Compiled;

use crate::cell::gates::{Line, relaxation};
use crate::numeric::vector::{LANES, Octet, Vector};

/// The table runs from minus this voltage to plus it. Beyond, which only a strong stimulus reaches, it holds its last values.
const HIGHEST_MV: f32 = 200.0;
const ROWS_PER_MV: f32 = 4.0;
const ROWS: usize = (2.0 * HIGHEST_MV * ROWS_PER_MV) as usize;
/// A row is sampled this far inside its ends. So a jump at a round voltage stays sharp, and a 0/0 there is never met.
const INSET_MV: f64 = 1.234e-4;
/// The cap on a gate's rate, which keeps the series of its relaxation finite. A gate this fast follows its steady state.
const FASTEST_PER_MS: f64 = 1e4;
/// No entry is smaller than this unless it is zero, nor larger than its inverse. Products then seldom leave the range of an `f32`.
const SMALLEST: f64 = 1e-25;
/// The floor on a gate's steady state. The powers of a gate that closed further would be denormal numbers, which are slow.
const LEAST_OPEN: f64 = 1e-9;

/// Each row holds a line of steady states and a line of rates for each group of eight gates, and then the lines of the columns.
pub struct Table {
    lines: Vec<Line>,
    pub gate_groups: usize,
    pub column_groups: usize,
}

/// Where eight voltages fall in the table.
pub struct Places {
    rows: [i32; LANES],
    across: Octet,
}

impl Places {
    #[inline(always)]
    pub fn of<V: Vector>(voltage_mv: V) -> Self {
        let place = voltage_mv.mul_add(V::splat(ROWS_PER_MV), V::splat(HIGHEST_MV * ROWS_PER_MV));
        let place = place.max(V::splat(0.0)).min(V::splat((ROWS - 1) as f32));
        let (rows, whole) = place.truncate();
        Self { rows, across: (place - whole).octet() }
    }
}

impl Table {
    pub fn new(compiled: &Compiled) -> Self {
        let (gates, mut tape) = (compiled.gates.len(), compiled.of_voltage.clone());
        let (gate_groups, column_groups) = (gates.div_ceil(LANES), compiled.columns.div_ceil(LANES));
        let mut sample = |voltage_mv: f64| {
            let in_range =
                |value: f64| if value.abs() >= SMALLEST { value.clamp(-1.0 / SMALLEST, 1.0 / SMALLEST) } else { 0.0 };
            let values: Vec<_> = tape.evaluate(voltage_mv, &[]).collect();
            let mut entries = vec![[0.0; LANES]; 2 * gate_groups + column_groups];
            let (kinetics, columns) = values.split_at(2 * gates);
            for (gate, &[drive, rate_per_ms]) in kinetics.as_chunks().0.iter().enumerate() {
                let steady = Some(drive / rate_per_ms).filter(|steady| steady.is_finite() && steady.abs() > LEAST_OPEN);
                entries[gate / LANES * 2][gate % LANES] = in_range(steady.unwrap_or(LEAST_OPEN));
                entries[gate / LANES * 2 + 1][gate % LANES] = in_range(rate_per_ms).clamp(0.0, FASTEST_PER_MS);
            }
            for (entry, &value) in entries[2 * gate_groups..].as_flattened_mut().iter_mut().zip(columns) {
                *entry = in_range(value);
            }
            entries
        };
        let mut lines = Vec::with_capacity(ROWS * (2 * gate_groups + column_groups));
        for row in 0..ROWS {
            let [from_mv, to_mv] =
                [row, row + 1].map(|edge| edge as f64 / f64::from(ROWS_PER_MV) - f64::from(HIGHEST_MV));
            let ends = sample(from_mv + INSET_MV).into_iter().zip(sample(to_mv - INSET_MV));
            lines.extend(ends.map(|(start, end)| Line::between(start, end, 0, 1)));
        }
        Self { lines, gate_groups, column_groups }
    }

    /// Line number `line` of the row that one lane's voltage falls in, with the place across that row.
    #[inline(always)]
    fn lines_at<V: Vector, const N: usize>(&self, places: &Places, lane: usize, line: usize) -> (&[Line; N], V) {
        let first = places.rows[lane] as u32 as usize * (2 * self.gate_groups + self.column_groups) + line;
        (self.lines[first..first + N].try_into().expect("the slice has N lines"), V::splat(places.across.0[lane]))
    }

    /// Advances one group of eight cells' gates through `time_ms`, in which the voltage passed `halfway` and came to `now`. It
    /// is exact if the steady state moves linearly in time. Returns a vector for each gate, with a lane for each cell.
    #[inline(always)]
    pub fn advance_gates<V: Vector>(
        &self,
        group: usize,
        gates: &mut [Octet],
        [halfway, now]: &[Places; 2],
        time_ms: f32,
    ) -> [V; LANES] {
        let (mut cells, gates) = ([V::splat(0.0); LANES], &mut gates[..LANES]);
        for lane in 0..LANES {
            let ([steady, rate], across) = self.lines_at::<V, 2>(halfway, lane, 2 * group);
            let ([last_steady], last_across) = self.lines_at::<V, 1>(now, lane, 2 * group);
            let (steady, decay, old) = (steady.at(across), rate.at(across) * V::splat(time_ms), V::load(&gates[lane]));
            let relaxed = relaxation(decay);
            let approach = relaxed * decay;
            // The lead takes a fast gate on from the steady state of half way to the last one.
            let lead = relaxed.mul_add(V::splat(-2.0), V::splat(2.0)) - approach;
            cells[lane] = (last_steady.at(last_across) - steady).mul_add(lead, approach.mul_add(steady - old, old));
            gates[lane] = cells[lane].octet();
        }
        V::transpose(cells)
    }

    /// One group of columns: a vector for each column, with a lane for each cell.
    #[inline(always)]
    pub fn columns<V: Vector>(&self, group: usize, now: &Places) -> [V; LANES] {
        let mut cells = [V::splat(0.0); LANES];
        for (lane, cell) in cells.iter_mut().enumerate() {
            let ([line], across) = self.lines_at::<V, 1>(now, lane, 2 * self.gate_groups + group);
            *cell = line.at(across);
        }
        V::transpose(cells)
    }
}
