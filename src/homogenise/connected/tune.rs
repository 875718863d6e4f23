//! Two corrections to the Galerkin stiffness: for what the basis cannot represent, and for the coarse grid.
//!
//! Both are read from two trial fields, the easiest ways for the coarse model to rise along x and along y. Both are
//! averaged over the blocks around: a factor that jumped from block to block would itself be a mismatch of source and sink.

use rayon::prelude::*;

use super::muscle::{Form, Muscle};
use super::parts::Part;
use super::relax::{Constraint, Planes, Stiffness};
use crate::error::Result;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::numeric::vector::{LANES, Octet, Vector};
use crate::progress::Progress;
use crate::tissue::grid::Grid;
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::Material;
use crate::tissue::network::{NO_UNKNOWN, Network};
use crate::tissue::point::PointPx;
use crate::tissue::tensor::{Axes, Tensor};

/// A front is as wide as voltage spreads in this time, and feels no finer detour than that.
const UPSTROKE_MS: f64 = 0.25;
/// Factors are averaged over this many blocks each way.
const REACH_BLOCKS: usize = 2;
/// Over this many blocks the trial fields are drawn back to x and y, so that they rise behind a barrier too.
const TETHER_BLOCKS: f64 = 8.0;
/// Where the trial fields are all but flat, this share of the plain coordinates takes over.
const FLAT_SHARE: f64 = 1e-3;
/// The relaxation is an estimate, and may not close a path.
const LEAST_KEPT: f64 = 0.3;
/// The grid correction is held below this share of the diffusivity across the fibres.
const SLOWEST_SHARE: f64 = 0.05;

/// Holds the trial fields at the image's edge: x on the left and right, y at the top and bottom.
struct Held {
    free_cols: Vec<Octet>,
    last_row: usize,
}

impl Constraint<2> for Held {
    #[inline(always)]
    fn restrict<V: Vector>(&self, row: usize, at: usize, inverse_diagonal: V, [x, y]: [V; 2]) -> [V; 2] {
        let free_row = V::splat(f32::from(row != 0 && row != self.last_row));
        [x * inverse_diagonal * V::load(&self.free_cols[at - 1]), y * inverse_diagonal * free_row]
    }
}

/// For each unknown, the two trial fields in pixels, with y up.
fn trial_fields(network: &Network, tensor: Tensor, progress: &Progress) -> Result<Vec<[f64; 2]>> {
    let blocks = network.blocks;
    let tether = tensor.axes().minor / (TETHER_BLOCKS * blocks.step_px as f64).powi(2);
    let (mut diagonal, mut fields) = (Vec::new(), Vec::new());
    for (&home, mass) in network.homes.iter().zip(&network.masses) {
        let PointPx { x, y } = blocks.node_px(home as usize);
        let on_edge = [x == 0.0 || x == blocks.width_px as f64, y == 0.0 || y == blocks.height_px as f64];
        let weights = on_edge.map(|on_edge| mass * tether * if on_edge { 1e6 } else { 1.0 });
        diagonal.push(weights);
        fields.push([weights[0] * x, -weights[1] * y]);
    }
    let (places, values) = network.matrix(diagonal, |link| link.stiffness);
    let sparsity = Sparsity::new(&network.positions(), &places);
    let mut factors = Factors::default();
    factors.factorise(&sparsity, |entry| values[entry], progress)?;
    factors.solve(&sparsity, &mut fields);
    Ok(fields)
}

/// Integrals over some muscle.
#[derive(Clone, Copy, Default)]
struct Sums {
    area_px: f64,
    /// The energy of the plain coordinates, as the basis draws them.
    plain: Tensor,
    /// The energy of the trial fields.
    trial: Tensor,
    /// What relaxing them on the fine grid takes off that.
    excess: Tensor,
    /// The current along each axis in each trial field.
    currents: [[f64; 2]; 2],
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            area_px: self.area_px + other.area_px,
            plain: self.plain.plus(other.plain),
            trial: self.trial.plus(other.trial),
            excess: self.excess.plus(other.excess),
            currents: [0, 1].map(|axis| [0, 1].map(|field| self.currents[axis][field] + other.currents[axis][field])),
        }
    }

    /// The share of the Galerkin conductance in a direction that the fine grid bears out.
    fn kept(&self, direction: [f64; 2]) -> f64 {
        (1.0 - self.excess.along(direction) / self.trial.along(direction).max(f64::MIN_POSITIVE)).max(LEAST_KEPT)
    }

    /// The Galerkin diffusivity in a direction, as current squared over energy. That holds however steep the trial fields are.
    fn diffusivity(&self, direction: [f64; 2]) -> f64 {
        let flat = self.plain.scaled(FLAT_SHARE);
        let current = [0, 1].map(|field| {
            direction[0] * self.currents[0][field]
                + direction[1] * self.currents[1][field]
                + flat.apply(direction)[field]
        });
        self.trial.plus(flat).map_eigenvalues(|energy| if energy > 1e-12 { 1.0 / energy } else { 0.0 }).along(current)
            / self.area_px
    }
}

fn symmetric(matrix: [[f64; 2]; 2]) -> Tensor {
    Tensor { xx: matrix[0][0], xy: matrix[0][1], yy: matrix[1][1] }
}

/// aᵀb, for two fields each at a part's corners.
fn products(a: [[f64; 2]; 4], b: [[f64; 2]; 4]) -> [[f64; 2]; 2] {
    [0, 1].map(|i| [0, 1].map(|j| (0..4).map(|corner| a[corner][i] * b[corner][j]).sum()))
}

/// K·X and XᵀK·X, where X holds the places of a part's corners.
fn plain_response(part: &Part, blocks: &Grid) -> ([[f64; 2]; 4], Tensor) {
    let place = |colour: usize| {
        [blocks.node_x_px(part.corner(colour)[0]) as f64, -(blocks.node_y_px(part.corner(colour)[1]) as f64)]
    };
    let places: [[f64; 2]; 4] = std::array::from_fn(|colour| [0, 1].map(|i| place(colour)[i] - place(0)[i]));
    let loads = part.stiffness.map(|row| [0, 1].map(|i| (0..4).map(|corner| row[corner] * places[corner][i]).sum()));
    (loads, symmetric(products(places, loads)))
}

/// For each block.
fn measure(
    parts: &[Part],
    network: &Network,
    muscle: &Muscle,
    stiffness: &Stiffness,
    progress: &Progress,
) -> Result<Vec<Sums>> {
    let Network { blocks, nodes, .. } = *network;
    let tensor = muscle.diffusivity.typical;
    let trial = trial_fields(network, tensor, progress)?;
    let drawn = Planes::from_fn(nodes, |col, row| {
        let mut sums = [0.0; 2];
        let mut weights = f64::MIN_POSITIVE;
        for (unknown, weight) in network.basis[row * nodes.cols() + col].iter() {
            sums = [0, 1].map(|i| sums[i] + f64::from(weight) * trial[unknown][i]);
            weights += f64::from(weight);
        }
        sums.map(|sum| (sum / weights) as f32)
    });
    let is_free = |col: usize| f32::from(col != 0 && col + 1 != nodes.cols());
    let free_cols = (0..nodes.cols())
        .step_by(LANES)
        .map(|first| Octet(std::array::from_fn(|lane| is_free(first + lane))))
        .collect();
    let Axes { major, minor, .. } = tensor.axes();
    let front_px = ((major * minor).sqrt() * UPSTROKE_MS).sqrt() / blocks.pixel_mm;
    let relaxed = stiffness.relax(
        drawn.clone(),
        (front_px.round() as usize).min(blocks.step_px),
        &Held { free_cols, last_row: nodes.rows() - 1 },
        progress,
    )?;

    let of_part = |part: &Part| {
        let (loads, plain) = plain_response(part, &blocks);
        let first = part
            .unknowns
            .into_iter()
            .min()
            .filter(|&unknown| unknown != NO_UNKNOWN)
            .map_or([0.0; 2], |unknown| trial[unknown as usize]);
        let rises = part
            .unknowns
            .map(|unknown| trial.get(unknown as usize).map_or([0.0; 2], |values| [0, 1].map(|i| values[i] - first[i])));
        let change = |col, row| {
            let (before, after) = (drawn.get(col, row), relaxed.get(col, row));
            [after[0] - before[0], after[1] - before[1]]
        };
        let trial = muscle.energies(Form::Stiffness, part.block, &part.runs, |col, row| drawn.get(col, row));
        let excess = muscle.energies(Form::Stiffness, part.block, &part.runs, change);
        Sums {
            area_px: part.area_px(),
            plain,
            trial: symmetric(trial),
            excess: symmetric(excess),
            currents: products(loads, rises),
        }
    };
    let mut by_block = vec![Sums::default(); blocks.cols() * blocks.rows()];
    for (part, sums) in parts.iter().zip(parts.par_iter().map(of_part).collect::<Vec<_>>()) {
        let block = &mut by_block[part.block[1] * blocks.cols() + part.block[0]];
        *block = block.plus(sums);
    }
    Ok(by_block)
}

/// Scales each part's stiffness along its own two axes, and returns how each block conducts before grid correction.
pub fn tune(
    parts: &mut [Part],
    network: &Network,
    muscle: &Muscle,
    stiffness: &Stiffness,
    corrected: &(dyn Fn(f64) -> f64 + Sync),
    progress: &Progress,
) -> Result<Vec<Material>> {
    let blocks = network.blocks;
    let by_block = measure(parts, network, muscle, stiffness, progress)?;
    let around = |(col, row): (usize, usize)| {
        let near =
            PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(REACH_BLOCKS, blocks.cols(), blocks.rows());
        near.pixels().map(|(col, row)| by_block[row * blocks.cols() + col]).fold(Sums::default(), Sums::plus)
    };
    let around = blocks.elements().map(around).collect::<Vec<_>>();
    let slowest = SLOWEST_SHARE * muscle.diffusivity.typical.axes().minor;
    let with_phi = |(col, row)| {
        let block = blocks.element(col, row);
        let muscle_px = block.pixels().filter(|&(col, row)| muscle.mask.conducts(col, row)).count();
        Material { phi: muscle_px as f64 / block.area() as f64, tensor: Tensor::default() }
    };
    let mut materials: Vec<_> = blocks.elements().map(with_phi).collect();
    for part in parts {
        let block = part.block[1] * blocks.cols() + part.block[0];
        let (loads, plain) = plain_response(part, &blocks);
        let axes = plain.axes();
        let area_px = by_block[block].area_px;
        // An axis with next to no energy is rounding.
        for (energy, turn_rad) in [(axes.major, 0.0), (axes.minor, std::f64::consts::FRAC_PI_2)]
            .into_iter()
            .filter(|&(energy, _)| energy > (1e-5 * axes.major).max(0.0))
        {
            let (sin, cos) = (axes.angle_rad + turn_rad).sin_cos();
            let kept = around[block].kept([cos, sin]);
            let mm2_per_ms = (kept * around[block].diffusivity([cos, sin])).max(slowest);
            // A change of rank one scales the response to a gradient along this axis, and joins nothing that was apart.
            let load = loads.map(|[x, y]| x * cos + y * sin);
            let gain = (kept * corrected(mm2_per_ms) / mm2_per_ms - 1.0) / energy;
            for (row, a) in part.stiffness.iter_mut().zip(load) {
                row.iter_mut().zip(load).for_each(|(entry, b)| *entry += gain * a * b);
            }
            let conducting = Axes { major: kept * energy / area_px, minor: 0.0, angle_rad: axes.angle_rad + turn_rad };
            materials[block].tensor = materials[block].tensor.plus(conducting.tensor());
        }
    }
    Ok(materials)
}
