//! The closure problems of one window: a block and its skin.

use super::conditions::Conditions;
use crate::error::Result;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::progress::Progress;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::element::{CORNER_XY, Element};
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::tensor::Tensor;

/// The linear system for one shape of window and one set of fixed nodes.
struct System {
    /// For each node, row by row; `None` where w is fixed at zero.
    unknown_of: Vec<Option<u32>>,
    sparsity: Sparsity,
    entries: Vec<Entry>,
}

/// Where an entry of the system comes from: a pixel, and a row and column of its element matrix.
#[derive(Clone, Copy)]
struct Entry {
    pixel: u32,
    corners: [u8; 2],
}

/// What one pixel of muscle adds to the closure problems.
struct Weights {
    stiffness: [[f64; 4]; 4],
    /// For each gradient, at each corner.
    loads: [[f64; 4]; 2],
}

impl Weights {
    fn of(tensor: Tensor) -> Self {
        let stiffness = Element::stiffness(tensor, 1.0).matrix();
        let loads = |axis: usize| stiffness.map(|row| -(0..4).map(|b| row[b] * CORNER_XY[b][axis]).sum::<f64>());
        Self { stiffness, loads: [loads(0), loads(1)] }
    }
}

/// The closure problems of every window of one size.
pub struct Closure {
    width: usize,
    height: usize,
    diffusivity: Diffusivity,
    /// One for both gradients, or with confined conditions one for each.
    systems: Vec<System>,
}

/// The solutions of `L` windows, and the space to find them in.
#[derive(Default)]
pub struct Solutions<const L: usize> {
    factors: Factors<L>,
    /// 1 for muscle, else 0.
    muscle: Vec<[f64; L]>,
    unknowns: Vec<[f64; L]>,
    /// w₁ and w₂ on each node, in pixels.
    pub w: [Vec<[f64; L]>; 2],
}

impl Closure {
    pub fn new(width: usize, height: usize, diffusivity: &Diffusivity, conditions: Conditions) -> Self {
        let mut closure = Self { width, height, diffusivity: diffusivity.clone(), systems: Vec::new() };
        let inside = |at: usize, size: usize| at > 0 && at < size;
        closure.systems = match conditions {
            Conditions::Linear => {
                vec![closure.system(|x, y| (inside(x, width) && inside(y, height)).then_some((x, y)))]
            }
            Conditions::Confined => vec![
                closure.system(|x, y| inside(x, width).then_some((x, y))),
                closure.system(|x, y| inside(y, height).then_some((x, y))),
            ],
            Conditions::Periodic => vec![closure.system(|x, y| Some((x % width, y % height)))],
        };
        closure
    }

    /// `stands_for` gives the node whose unknown a node takes: itself, an earlier one, or none.
    fn system(&self, stands_for: impl Fn(usize, usize) -> Option<(usize, usize)>) -> System {
        let mut unknown_of = Vec::<Option<u32>>::new();
        let mut positions = Vec::new();
        for (x, y) in (PixelRect { cols: 0..self.width + 1, rows: 0..self.height + 1 }).pixels() {
            unknown_of.push(stands_for(x, y).and_then(|owner| {
                if owner != (x, y) {
                    return unknown_of[owner.1 * (self.width + 1) + owner.0];
                }
                positions.push([x as i32, y as i32]);
                Some(positions.len() as u32 - 1)
            }));
        }
        let (mut places, mut entries) = (Vec::new(), Vec::new());
        for pixel in 0..self.width * self.height {
            let unknowns = self.corners(pixel % self.width, pixel / self.width).map(|node| unknown_of[node]);
            for (a, b) in (0..16).map(|pair| (pair / 4, pair % 4)) {
                if let (Some(row), Some(col)) = (unknowns[a], unknowns[b])
                    && row >= col
                {
                    places.push((row, col));
                    entries.push(Entry { pixel: pixel as u32, corners: [a as u8, b as u8] });
                }
            }
        }
        System { unknown_of, sparsity: Sparsity::new(&positions, &places), entries }
    }

    pub fn corners(&self, col: usize, row: usize) -> [usize; 4] {
        let top_left = row * (self.width + 1) + col;
        [top_left + self.width + 1, top_left + self.width + 2, top_left, top_left + 1]
    }

    /// Solves K·w = −K·xᵢ for both gradients, in up to `L` windows of this size.
    pub fn solve<'a, const L: usize>(
        &self,
        mask: &Mask,
        windows: impl Iterator<Item = &'a PixelRect> + Clone,
        out: &mut Solutions<L>,
        progress: &Progress,
    ) -> Result<()> {
        out.muscle.clear();
        out.muscle.resize(self.width * self.height, [0.0; L]);
        for (lane, window) in windows.clone().enumerate() {
            for (slot, (col, row)) in out.muscle.iter_mut().zip(window.pixels()) {
                slot[lane] = f64::from(mask.conducts(col, row));
            }
        }
        if let Some(tensor) = self.diffusivity.as_uniform() {
            let weights = Weights::of(tensor);
            return self.solve_with(|_, _| &weights, out, progress);
        }
        let of_window = |window: &PixelRect| -> Vec<_> {
            window.pixels().map(|(col, row)| Weights::of(self.diffusivity.at(col, row))).collect()
        };
        let weights: Vec<_> = windows.map(of_window).collect();
        // Lanes with no window hold no muscle, so any weights serve.
        self.solve_with(|lane, pixel| &weights[lane % weights.len()][pixel], out, progress)
    }

    /// `weights` takes a lane and a pixel of its window.
    fn solve_with<'a, const L: usize>(
        &self,
        weights: impl Fn(usize, usize) -> &'a Weights,
        out: &mut Solutions<L>,
        progress: &Progress,
    ) -> Result<()> {
        let Solutions { factors, muscle, unknowns, w } = out;
        for (axis, w) in w.iter_mut().enumerate() {
            let system = &self.systems[axis % self.systems.len()];
            if axis < self.systems.len() {
                let entry = |number: usize| {
                    let Entry { pixel, corners } = system.entries[number];
                    let pixel = pixel as usize;
                    let [a, b] = corners.map(|corner| usize::from(corner % 4));
                    std::array::from_fn(|lane| muscle[pixel][lane] * weights(lane, pixel).stiffness[a][b])
                };
                factors.factorise(&system.sparsity, entry, progress)?;
            }
            unknowns.clear();
            unknowns.resize(system.sparsity.unknowns(), [0.0; L]);
            let pixels = PixelRect { cols: 0..self.width, rows: 0..self.height }.pixels();
            for (pixel, (shares, (col, row))) in muscle.iter().zip(pixels).enumerate() {
                for (corner, node) in self.corners(col, row).into_iter().enumerate() {
                    let Some(unknown) = system.unknown_of[node] else { continue };
                    for (lane, sum) in unknowns[unknown as usize].iter_mut().enumerate() {
                        *sum += weights(lane, pixel).loads[axis][corner] * shares[lane];
                    }
                }
            }
            factors.solve(&system.sparsity, unknowns);
            w.clear();
            w.extend(system.unknown_of.iter().map(|unknown| unknown.map_or([0.0; L], |at| unknowns[at as usize])));
        }
        Ok(())
    }

    /// φ and the effective tensor of `block`, which lies in the `window` that was solved in `lane`.
    pub fn average<const L: usize>(
        &self,
        solved: &Solutions<L>,
        lane: usize,
        block: &PixelRect,
        window: &PixelRect,
    ) -> Material {
        let uniform = self.diffusivity.as_uniform();
        // For each imposed gradient: the sum of ∇w if D is uniform, since D can then be applied once, or else of D·(e + ∇w).
        let mut sums = [[0.0; 2]; 2];
        let mut muscle_px = 0.0;
        for (mask_col, mask_row) in block.pixels() {
            let (col, row) = (mask_col - window.cols.start, mask_row - window.rows.start);
            let share = solved.muscle[row * self.width + col][lane];
            muscle_px += share;
            for (axis, (sum, w)) in sums.iter_mut().zip(&solved.w).enumerate() {
                let [bottom_left, bottom_right, top_left, top_right] = self.corners(col, row).map(|node| w[node][lane]);
                let mut term = [
                    (bottom_right + top_right - bottom_left - top_left) / 2.0,
                    (top_left + top_right - bottom_left - bottom_right) / 2.0,
                ];
                if uniform.is_none() {
                    term = current(self.diffusivity.at(mask_col, mask_row), axis, term);
                }
                sum[0] += share * term[0];
                sum[1] += share * term[1];
            }
        }
        if muscle_px == 0.0 {
            return Material::default();
        }
        let columns = [0, 1].map(|axis| {
            let mean = sums[axis].map(|sum| sum / muscle_px);
            uniform.map_or(mean, |tensor| current(tensor, axis, mean))
        });
        Material { phi: muscle_px / block.area() as f64, tensor: Tensor::nearest_to(columns) }
    }
}

/// D·(e + ∇w), where e is the unit gradient along x (0) or y (1).
pub fn current(tensor: Tensor, axis: usize, mut gradient_of_w: [f64; 2]) -> [f64; 2] {
    gradient_of_w[axis] += 1.0;
    tensor.apply(gradient_of_w)
}

/// About the memory for solving windows of this area, `lanes` at a time. The factors are fitted to measured peaks.
pub fn closure_bytes(area_px: usize, conditions: Conditions, lanes: usize) -> usize {
    let (systems, fill_factor) = match conditions {
        Conditions::Linear => (1.0, 2.9),
        Conditions::Confined => (2.0, 2.9),
        Conditions::Periodic => (1.0, 3.5),
    };
    // Under nested dissection, the factor's entries for each unknown grow as the logarithm of their number.
    let fill = fill_factor * (area_px as f64).log2();
    let structure = 200.0 + 8.0 * fill;
    let values = 8.0 * (fill + 7.0);
    (area_px as f64 * (systems * structure + lanes as f64 * values)) as usize
}
