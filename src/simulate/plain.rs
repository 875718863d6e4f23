//! The scheme as it is written on paper, in `f64` with exact solves and no tables. The tests hold the fast one against it.

use super::membrane::{ACTIVATION_MV, SAME_BEAT_MS};
use super::pulse::Pulse;
use crate::cell::choice::CellModel;
use crate::cell::ten_tusscher::equations::{
    EPICARDIAL, GATES, Kinetics, Parameters, START_GATES, START_MV, STEEP, ionic_current,
};
use crate::numeric::ldl::{Factors, Sparsity};
use crate::progress::Progress;
use crate::tissue::field::Field;
use crate::tissue::medium::Medium;
use crate::tissue::nodes::Nodes;

struct Cell {
    gates: [f64; GATES],
    previous: Option<(f64, [Kinetics; GATES])>,
}

pub struct Plain {
    medium: Medium,
    cell: Parameters,
    dt_ms: f64,
    pulses: Vec<Pulse>,
    sparsity: Sparsity,
    factors: Factors<1>,
    cells: Vec<Cell>,
    steps: usize,
    /// Leaves out the ionic current.
    pub passive: bool,
    pub voltages_mv: Vec<f64>,
    pub activation_ms: Field,
}

impl Plain {
    pub fn new(medium: Medium, cell: CellModel, dt_ms: f64, pulses: Vec<Pulse>) -> Self {
        let grid = medium.grid;
        let (mut places, mut values) = (Vec::new(), Vec::new());
        for (col, row) in grid.elements() {
            let (mass, stiffness) = medium.matrices(col, row);
            let corners = grid.corners(col, row);
            let matrix = mass.plus(dt_ms / 2.0, stiffness).matrix();
            for (a, b) in (0..4).flat_map(|a| (0..=a).map(move |b| (a, b))).filter(|_| mass.row_sum > 0.0) {
                places.push((corners[a] as u32, corners[b] as u32));
                values.push(matrix[a][b]);
            }
        }
        let positions: Vec<_> = (0..grid.nodes())
            .map(|node| [node % grid.node_cols(), node / grid.node_cols()].map(|at| at as i32))
            .collect();
        let sparsity = Sparsity::new(&positions, &places);
        let mut factors = Factors::default();
        factors.factorise(&sparsity, |entry| [values[entry]], &Progress::default()).unwrap();
        Self {
            medium,
            cell: if cell == CellModel::Steep { STEEP } else { EPICARDIAL },
            dt_ms,
            pulses,
            sparsity,
            factors,
            cells: (0..grid.nodes()).map(|_| Cell { gates: START_GATES, previous: None }).collect(),
            steps: 0,
            passive: false,
            voltages_mv: vec![START_MV; grid.nodes()],
            activation_ms: Field { nodes: Nodes::at_vertices(grid), values: vec![f32::NAN; grid.nodes()] },
        }
    }

    pub fn time_ms(&self) -> f64 {
        self.steps as f64 * self.dt_ms
    }

    pub fn step(&mut self) {
        let dt = self.dt_ms;
        let grid = self.medium.grid;
        let start_ms = self.time_ms();
        let mut currents = vec![0.0; grid.nodes()];
        for pulse in &self.pulses {
            let strength = pulse.current(self.steps as i64, dt);
            pulse.site.shares.iter().for_each(|&(node, share)| currents[node as usize] -= strength * f64::from(share));
        }
        for ((cell, current), &v) in self.cells.iter_mut().zip(&mut currents).zip(&self.voltages_mv) {
            let ionic = if self.passive { 0.0 } else { ionic_current(self.cell.open_currents(v), cell.gates) };
            let now = *current + ionic;
            let kinetics = self.cell.kinetics(v);
            let (before, old_kinetics) = cell.previous.replace((now, kinetics)).unwrap_or((now, kinetics));
            *current = 1.5 * now - 0.5 * before;
            for ((gate, new), old) in cell.gates.iter_mut().zip(kinetics).zip(old_kinetics) {
                let a = Some(1.5 * new.rate_per_ms - 0.5 * old.rate_per_ms).filter(|&a| a > 0.0).unwrap_or(1e-6);
                let b = 1.5 * new.steady * new.rate_per_ms - 0.5 * old.steady * old.rate_per_ms;
                *gate += -(-a * dt).exp_m1() / a * (b - a * *gate);
            }
        }
        let mut change = vec![[0.0]; grid.nodes()];
        for (col, row) in grid.elements() {
            let (mass, stiffness) = self.medium.matrices(col, row);
            let corners = grid.corners(col, row);
            for (node, (mass, stiffness)) in corners.into_iter().zip(mass.matrix().into_iter().zip(stiffness.matrix()))
            {
                change[node][0] -= dt
                    * (0..4)
                        .map(|b| stiffness[b] * self.voltages_mv[corners[b]] + mass[b] * currents[corners[b]])
                        .sum::<f64>();
            }
        }
        self.factors.solve(&self.sparsity, &mut change);
        for ((v, [change]), last_ms) in self.voltages_mv.iter_mut().zip(change).zip(&mut self.activation_ms.values) {
            let short_mv = f64::from(ACTIVATION_MV) - *v;
            if short_mv > 0.0
                && change >= short_mv
                && (last_ms.is_nan() || start_ms - f64::from(*last_ms) >= SAME_BEAT_MS)
            {
                *last_ms = (start_ms + dt * short_mv / change) as f32;
            }
            *v += change;
        }
        self.steps += 1;
    }
}
