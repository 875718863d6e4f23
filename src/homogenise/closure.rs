//! The closure problems of one window: a block and its skin.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::progress::Progress;
use crate::tissue::element::{CORNER_XY, Element};
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::tensor::Tensor;

/// What is assumed at the edge of a closure problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Conditions {
    /// The whole edge follows the imposed gradient.
    #[default]
    Linear,
    /// Two opposite sides follow it, and the other two are sealed.
    Confined,
    /// The pattern repeats.
    Periodic,
}

impl Conditions {
    pub(crate) const ALL: [Self; 3] = [Self::Linear, Self::Confined, Self::Periodic];
}

/// The linear system for one shape of window and one set of fixed nodes.
struct System {
    /// For each node, row by row; `None` where w is fixed at zero.
    unknown_of: Vec<Option<u32>>,
    sparsity: Sparsity,
    /// The pixel and the element-matrix weight behind each entry of the sparsity.
    entries: Vec<(u32, f64)>,
}

/// The closure problems of every window of one size.
pub struct Closure {
    width: usize,
    height: usize,
    tensor: Tensor,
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
    pub fn new(width: usize, height: usize, tensor: Tensor, conditions: Conditions) -> Self {
        let mut closure = Self { width, height, tensor, systems: Vec::new() };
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
        let (mut unknown_of, mut positions) = (Vec::<Option<u32>>::new(), Vec::new());
        for (x, y) in (PixelRect { cols: 0..self.width + 1, rows: 0..self.height + 1 }).pixels() {
            unknown_of.push(stands_for(x, y).and_then(|owner| {
                if owner != (x, y) {
                    return unknown_of[owner.1 * (self.width + 1) + owner.0];
                }
                positions.push([x as i32, y as i32]);
                Some(positions.len() as u32 - 1)
            }));
        }
        let stiffness = Element::stiffness(self.tensor, 1.0).matrix();
        let (mut places, mut entries) = (Vec::new(), Vec::new());
        for pixel in 0..self.width * self.height {
            let unknowns = self.corners(pixel % self.width, pixel / self.width).map(|node| unknown_of[node]);
            for (a, b) in (0..16).map(|pair| (pair / 4, pair % 4)) {
                if let (Some(row), Some(col)) = (unknowns[a], unknowns[b])
                    && row >= col
                {
                    places.push((row, col));
                    entries.push((pixel as u32, stiffness[a][b]));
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
        windows: impl Iterator<Item = &'a PixelRect>,
        out: &mut Solutions<L>,
        progress: &Progress,
    ) -> Result<()> {
        let Solutions { factors, muscle, unknowns, w } = out;
        muscle.clear();
        muscle.resize(self.width * self.height, [0.0; L]);
        for (lane, window) in windows.enumerate() {
            for (slot, (col, row)) in muscle.iter_mut().zip(window.pixels()) {
                slot[lane] = f64::from(mask.conducts(col, row));
            }
        }
        let stiffness = Element::stiffness(self.tensor, 1.0).matrix();
        for (axis, w) in w.iter_mut().enumerate() {
            let system = &self.systems[axis % self.systems.len()];
            if axis < self.systems.len() {
                let entry = |number: usize| {
                    let (pixel, weight) = system.entries[number];
                    muscle[pixel as usize].map(|share| share * weight)
                };
                factors.factorise(&system.sparsity, entry, progress)?;
            }
            let loads = stiffness.map(|row| -(0..4).map(|b| row[b] * CORNER_XY[b][axis]).sum::<f64>());
            unknowns.clear();
            unknowns.resize(system.sparsity.unknowns(), [0.0; L]);
            for (shares, (col, row)) in
                muscle.iter().zip(PixelRect { cols: 0..self.width, rows: 0..self.height }.pixels())
            {
                for (node, load) in self.corners(col, row).into_iter().zip(loads) {
                    if let Some(unknown) = system.unknown_of[node] {
                        let sums = &mut unknowns[unknown as usize];
                        (0..L).for_each(|lane| sums[lane] += load * shares[lane]);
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
        let mut gradients = [[0.0; 2]; 2];
        let mut muscle_px = 0.0;
        for (col, row) in block.pixels() {
            let (col, row) = (col - window.cols.start, row - window.rows.start);
            let share = solved.muscle[row * self.width + col][lane];
            muscle_px += share;
            for (gradient, w) in gradients.iter_mut().zip(&solved.w) {
                let [bottom_left, bottom_right, top_left, top_right] = self.corners(col, row).map(|node| w[node][lane]);
                gradient[0] += share * (bottom_right + top_right - bottom_left - top_left) / 2.0;
                gradient[1] += share * (top_left + top_right - bottom_left - bottom_right) / 2.0;
            }
        }
        if muscle_px == 0.0 {
            return Material::default();
        }
        let columns = [0, 1].map(|axis| {
            let mut mean = gradients[axis].map(|sum| sum / muscle_px);
            mean[axis] += 1.0;
            self.tensor.apply(mean)
        });
        Material { phi: muscle_px / block.area() as f64, tensor: Tensor::nearest_to(columns) }
    }
}
