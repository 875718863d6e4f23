//! The closure problems with open corners, on the vertices of a window.

use super::conditions::Conditions;
use super::solutions::{Solutions, Volume, integrate};
use crate::error::Result;
use crate::numeric::batch::PerLane;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::progress::Progress;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::element::{CORNER_XY, Element};
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::Material;
use crate::tissue::tensor::Tensor;

/// The linear system for one shape of window and one set of fixed nodes.
struct VertexSystem {
    /// The number of each node's unknown, row by row; `None` where w is fixed at zero.
    unknown_of: Vec<Option<u32>>,
    sparsity: Sparsity,
    entries: Vec<EntrySource>,
}

/// Where an entry of the system comes from: a pixel, and a row and column of its element matrix.
#[derive(Clone, Copy)]
struct EntrySource {
    pixel: u32,
    corners: [u8; 2],
}

/// What one pixel of muscle adds to the closure problems.
struct PixelWeights {
    stiffness: [[f64; 4]; 4],
    /// The right-hand side for each gradient, at each corner of the pixel.
    loads: [[f64; 4]; 2],
}

impl PixelWeights {
    fn of(tensor: Tensor) -> Self {
        let stiffness = Element::stiffness(tensor, 1.0).matrix();
        let loads = |axis: usize| stiffness.map(|row| -(0..4).map(|b| row[b] * CORNER_XY[b][axis]).sum::<f64>());
        Self { stiffness, loads: [loads(0), loads(1)] }
    }
}

/// The closure problems of every window of one size, with open corners: w lies on the vertices.
pub struct OnVertices {
    width: usize,
    height: usize,
    diffusivity: Diffusivity,
    /// One linear system for both gradients, or with confined conditions one for each.
    systems: Vec<VertexSystem>,
}

impl OnVertices {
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

    /// `stands_for` gives the node whose unknown a node takes: itself, an earlier one, or none if w is fixed there.
    fn system(&self, stands_for: impl Fn(usize, usize) -> Option<(usize, usize)>) -> VertexSystem {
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
                    entries.push(EntrySource { pixel: pixel as u32, corners: [a as u8, b as u8] });
                }
            }
        }
        VertexSystem { unknown_of, sparsity: Sparsity::new(&positions, &places), entries }
    }

    fn corners(&self, col: usize, row: usize) -> [usize; 4] {
        let top_left = row * (self.width + 1) + col;
        [top_left + self.width + 1, top_left + self.width + 2, top_left, top_left + 1]
    }

    pub fn solve<const L: usize>(&self, out: &mut Solutions<L>, progress: &Progress) -> Result<()> {
        let Solutions { windows, factors, w, .. } = out;
        if let Some(tensor) = self.diffusivity.as_uniform() {
            let weights = PixelWeights::of(tensor);
            let stiffness = |pixel: usize, a: usize, b: usize| windows.muscle[pixel] * weights.stiffness[a][b];
            let load = |pixel: usize, axis: usize, corner: usize| windows.muscle[pixel] * weights.loads[axis][corner];
            return self.solve_with(stiffness, load, factors, w, progress);
        }
        // The stiffness and the loads are linear in the tensor, so each pixel's are combined from those of three unit tensors.
        let none = Tensor::default();
        let units =
            [Tensor { xx: 1.0, ..none }, Tensor { xy: 1.0, ..none }, Tensor { yy: 1.0, ..none }].map(PixelWeights::of);
        let combined = |pixel: usize, [xx, xy, yy]: [f64; 3]| {
            let tensor = &windows.tensors[pixel];
            tensor.xx * xx + tensor.xy * xy + tensor.yy * yy
        };
        let stiffness = |pixel, a: usize, b: usize| combined(pixel, units.each_ref().map(|unit| unit.stiffness[a][b]));
        let load =
            |pixel, axis: usize, corner: usize| combined(pixel, units.each_ref().map(|unit| unit.loads[axis][corner]));
        self.solve_with(stiffness, load, factors, w, progress)
    }

    /// `stiffness` takes a pixel and two of its corners, and `load` a pixel, a gradient and a corner.
    fn solve_with<const L: usize>(
        &self,
        stiffness: impl Fn(usize, usize, usize) -> PerLane<L>,
        load: impl Fn(usize, usize, usize) -> PerLane<L>,
        factors: &mut Factors<L>,
        w: &mut [Vec<[f64; L]>; 2],
        progress: &Progress,
    ) -> Result<()> {
        let mut unknowns = [0, 1].map(|axis| self.assemble(axis, &load));
        for (axis, system) in self.systems.iter().enumerate() {
            let entry = |number: usize| {
                let EntrySource { pixel, corners } = system.entries[number];
                let [a, b] = corners.map(|corner| usize::from(corner % 4));
                stiffness(pixel as usize, a, b).0
            };
            factors.factorise(&system.sparsity, entry, progress)?;
            if self.systems.len() == 1 {
                factors.solve(&system.sparsity, unknowns.each_mut().map(Vec::as_mut_slice));
            } else {
                factors.solve(&system.sparsity, [&mut unknowns[axis]]);
            }
        }
        for (axis, (w, unknowns)) in w.iter_mut().zip(unknowns).enumerate() {
            let unknown_of = &self.system_for(axis).unknown_of;
            w.clear();
            w.extend(unknown_of.iter().map(|unknown| unknown.map_or([0.0; L], |at| unknowns[at as usize])));
        }
        Ok(())
    }

    fn system_for(&self, axis: usize) -> &VertexSystem {
        &self.systems[axis % self.systems.len()]
    }

    /// The right-hand side for one gradient.
    fn assemble<const L: usize>(&self, axis: usize, load: impl Fn(usize, usize, usize) -> PerLane<L>) -> Vec<[f64; L]> {
        let system = self.system_for(axis);
        let mut sums = vec![[0.0; L]; system.sparsity.unknowns()];
        for row in 0..self.height {
            for col in 0..self.width {
                for (corner, node) in self.corners(col, row).into_iter().enumerate() {
                    let Some(unknown) = system.unknown_of[node] else { continue };
                    let sum = &mut sums[unknown as usize];
                    *sum = (PerLane(*sum) + load(row * self.width + col, axis, corner)).0;
                }
            }
        }
        sums
    }

    pub fn average<const L: usize>(
        &self,
        solved: &Solutions<L>,
        lane: usize,
        Volume { block, window }: &Volume,
        pixels: impl Iterator<Item = (usize, usize)>,
    ) -> Material {
        let uniform = self.diffusivity.as_uniform();
        // For each imposed gradient: the sum of ∇w if D is uniform, since D can then be applied once, or else of D·(e + ∇w).
        let mut sums = [[0.0; 2]; 2];
        let mut muscle_px = 0.0;
        for (mask_col, mask_row) in pixels {
            let (col, row) = (mask_col - window.cols.start, mask_row - window.rows.start);
            let share = solved.windows.muscle[row * self.width + col].0[lane];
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

    /// The stream function under a gradient. It lies on the pixels' centres, which are the corners of the control volumes
    /// over which the scheme conserves current.
    pub fn stream_function(&self, solved: &Solutions<1>, axis: usize, window: &PixelRect) -> Vec<f64> {
        // The current through half of a pixel's centre line, at `x` and `y` across the pixel (y up).
        let flux = |col: usize, row: usize, x: f64, y: f64| {
            let [muscle] = solved.windows.muscle[row * self.width + col].0;
            let [bl, br, tl, tr] = self.corners(col, row).map(|node| solved.w[axis][node][0]);
            let gradient = [(br - bl) * (1.0 - y) + (tr - tl) * y, (tl - bl) * (1.0 - x) + (tr - br) * x];
            let tensor = self.diffusivity.at(window.cols.start + col, window.rows.start + row);
            current(tensor, axis, gradient).map(|density| muscle * density / 2.0)
        };
        let rightwards = |col: usize| flux(col - 1, 0, 0.75, 0.5)[1] + flux(col, 0, 0.25, 0.5)[1];
        let downwards = |col: usize, row: usize| flux(col, row - 1, 0.5, 0.25)[0] + flux(col, row, 0.5, 0.75)[0];
        integrate(self.width, self.height, rightwards, downwards)
    }
}

/// D·(e + ∇w), where e is the unit gradient along x (0) or y (1).
fn current(tensor: Tensor, axis: usize, mut gradient_of_w: [f64; 2]) -> [f64; 2] {
    gradient_of_w[axis] += 1.0;
    tensor.apply(gradient_of_w)
}
