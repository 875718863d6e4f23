//! The scheme as it is written on paper, in `f64` with exact solves and no tables. Tests check the fast solvers against it.

use super::model::Model;
use super::stimulus::Pulse;
use crate::cell::plain::PlainCell;
use crate::cell::prepared::{ACTIVATION_MV, SAME_BEAT_MS};
use crate::cell::spec::CellSpec;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::progress::Progress;
use crate::simulate::mapped::Mapped;
use crate::tissue::field::Field;
use crate::tissue::medium::Medium;
use crate::tissue::pixel_sheet::PixelSheet;
use crate::tissue::quarter::behind_faces;
use crate::tissue::split::{Part, SplitMesh};

/// A part of an entry of M and of K, over the area of a pixel.
struct MatrixTerm {
    nodes: [usize; 2],
    mass: f64,
    stiffness: f64,
}

fn of_elements(medium: &Medium) -> Vec<MatrixTerm> {
    let mut entries = Vec::new();
    for (col, row) in medium.grid.elements().filter(|&(col, row)| medium.material(col, row).phi > 0.0) {
        let (mass, stiffness) = medium.matrices(col, row);
        let (mass, stiffness, corners) = (mass.matrix(), stiffness.matrix(), medium.grid.corners(col, row));
        for (a, b) in (0..16).map(|pair| (pair / 4, pair % 4)) {
            entries.push(MatrixTerm { nodes: [corners[a], corners[b]], mass: mass[a][b], stiffness: stiffness[a][b] });
        }
    }
    entries
}

fn of_parts(mesh: &SplitMesh) -> Vec<MatrixTerm> {
    let mut entries = Vec::new();
    for &Part { block: (col, row), material, nodes, .. } in &mesh.parts {
        let (mass, stiffness) = material.matrices(&mesh.grid.element(col, row), mesh.grid.pixel_mm);
        let (mass, stiffness) = (mass.matrix(), stiffness.matrix());
        for (a, b) in (0..16).map(|pair| (pair / 4, pair % 4)) {
            let nodes = [a, b].map(|corner| nodes[corner] as usize);
            entries.push(MatrixTerm { nodes, mass: mass[a][b], stiffness: stiffness[a][b] });
        }
    }
    entries
}

/// The terms of the closed-corner scheme, straight from the energy of each quarter of a pixel.
fn of_quarters(PixelSheet { mask, pixel_mm, diffusivity }: &PixelSheet) -> Vec<MatrixTerm> {
    let mut entries = Vec::new();
    for (col, row) in mask.bounds().pixels().filter(|&(col, row)| mask.conducts(col, row)) {
        let node = |right: isize, up: isize| {
            let (col, row) = (col.wrapping_add_signed(right), row.wrapping_add_signed(-up));
            mask.holds_muscle_at(col, row).then(|| row * mask.width_px() + col)
        };
        let own = row * mask.width_px() + col;
        entries.push(MatrixTerm { nodes: [own; 2], mass: 1.0, stiffness: 0.0 });
        for (right, up) in [(-1, -1), (1, -1), (-1, 1), (1, 1)] {
            let [beside, over] = [node(right, 0), node(0, up)];
            let tensor = behind_faces(diffusivity.at(col, row), [beside.is_some(), over.is_some()]);
            let (x, y) = (right as f64 / pixel_mm, up as f64 / pixel_mm);
            let gradients = [(Some(own), [-x, -y]), (beside, [x, 0.0]), (over, [0.0, y])];
            let gradients = || gradients.into_iter().filter_map(|(node, gradient)| Some((node?, gradient)));
            for (a, of_a) in gradients() {
                let current = tensor.apply(of_a);
                entries.extend(gradients().map(|(b, [x, y])| MatrixTerm {
                    nodes: [a, b],
                    mass: 0.0,
                    stiffness: (current[0] * x + current[1] * y) / 4.0,
                }));
            }
        }
    }
    entries
}

fn entries(model: &Model) -> Vec<MatrixTerm> {
    match model {
        Model::Sheet(medium) => of_elements(medium),
        Model::Pixels(sheet) => of_quarters(sheet),
        Model::Split(mesh) => of_parts(mesh),
        Model::Pieces(_) | Model::Refined { .. } | Model::Volume(_) | Model::Mesh(_) => {
            panic!("this model has no plain form")
        }
    }
}

/// −K·V at each node, in mV·mm²/ms.
pub fn inflow(model: &Model, voltages_mv: &[f32]) -> Vec<f64> {
    let mut inflow = vec![0.0; voltages_mv.len()];
    for MatrixTerm { nodes: [a, b], stiffness, .. } in entries(model) {
        inflow[a] -= model.grid().pixel_mm.powi(2) * stiffness * f64::from(voltages_mv[b]);
    }
    inflow
}

/// A slow, exact simulation that is the reference for tests.
pub struct Plain {
    entries: Vec<MatrixTerm>,
    dt_ms: f64,
    pulses: Vec<Pulse>,
    sparsity: Sparsity,
    factors: Factors<1>,
    /// Each node's cell, with its ionic current of the last step.
    cells: Vec<(PlainCell, Option<f64>)>,
    steps: usize,
    /// Whether to leave out the ionic current, so that only diffusion acts.
    pub passive: bool,
    pub voltages_mv: Vec<f64>,
    pub activation_ms: Field,
}

impl Plain {
    pub fn new(model: &Model, cell: &CellSpec, dt_ms: f64, pulses: Vec<Pulse>) -> Self {
        let nodes = model.nodes();
        let entries = entries(model);
        let lower = || entries.iter().filter(|entry| entry.nodes[0] >= entry.nodes[1]);
        let places: Vec<_> = lower().map(|entry| (entry.nodes[0] as u32, entry.nodes[1] as u32)).collect();
        let values: Vec<_> = lower().map(|entry| entry.mass + dt_ms / 2.0 * entry.stiffness).collect();
        let positions: Vec<_> =
            (0..nodes.count()).map(|node| [node % nodes.cols(), node / nodes.cols()].map(|at| at as i32)).collect();
        let sparsity = Sparsity::new(&positions, &places);
        let mut factors = Factors::default();
        factors.factorise(&sparsity, |entry| [values[entry]], &Progress::default()).unwrap();
        let cell = PlainCell::new(cell, dt_ms);
        Self {
            entries,

            dt_ms,
            pulses,
            sparsity,
            factors,
            cells: vec![(cell.clone(), None); nodes.count()],
            steps: 0,
            passive: false,
            voltages_mv: vec![cell.start_mv; nodes.count()],
            activation_ms: Field::new(nodes, vec![f32::NAN; nodes.count()]),
        }
    }

    pub fn time_ms(&self) -> f64 {
        self.steps as f64 * self.dt_ms
    }

    pub fn step(&mut self) {
        let dt = self.dt_ms;
        let nodes = self.activation_ms.nodes;
        let start_ms = self.time_ms();
        let mut currents = vec![0.0; nodes.count()];
        for pulse in &self.pulses {
            let strength = pulse.current(self.steps as i64, dt);
            pulse.site.shares.iter().for_each(|&(node, share)| currents[node as usize] -= strength * f64::from(share));
        }
        for (((cell, before), current), &v) in self.cells.iter_mut().zip(&mut currents).zip(&self.voltages_mv) {
            let now = if self.passive { 0.0 } else { cell.step(v) };
            *current += 1.5 * now - 0.5 * before.replace(now).unwrap_or(now);
        }
        let mut change = vec![[0.0]; nodes.count()];
        for &MatrixTerm { nodes: [a, b], mass, stiffness } in &self.entries {
            change[a][0] -= dt * (stiffness * self.voltages_mv[b] + mass * currents[b]);
        }
        self.factors.solve(&self.sparsity, [&mut change]);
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
