//! The elements of the connected model. A part is a connected piece of the muscle in one block.

use rayon::prelude::*;

use super::basis::hats;
use crate::tissue::element::Element;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::network::{NO_UNKNOWN, Sets};
use crate::tissue::point::Axis;
use crate::tissue::runs::{Contact, RowRun, label};
use crate::tissue::tensor::Tensor;

const NO_PART: u32 = u32::MAX;

pub type Matrix = [[f64; 4]; 4];

/// The corners of a part are in the order of their colours.
#[derive(Clone, Debug)]
pub struct Part {
    pub block: [usize; 2],
    /// In the mask's columns and rows.
    pub runs: Vec<RowRun>,
    pub unknowns: [u32; 4],
    pub mass: Matrix,
    pub stiffness: Matrix,
}

impl Part {
    /// The column and row of the coarse node with a colour.
    pub fn corner(&self, colour: usize) -> [usize; 2] {
        [0, 1].map(|axis| self.block[axis] + (self.block[axis] ^ colour >> axis) % 2)
    }

    pub fn area_px(&self) -> f64 {
        self.mass.as_flattened().iter().sum()
    }

    /// The energies uᵢᵀKuⱼ within the part, of `N` fields given at each node.
    pub fn energies<const N: usize>(
        &self,
        element: Element,
        field: impl Fn(usize, usize) -> [f32; N],
    ) -> [[f64; N]; N] {
        let matrix = element.matrix().map(|row| row.map(|entry| entry as f32));
        let mut total = [[0.0; N]; N];
        for run in &self.runs {
            let mut sums = [[0.0_f32; N]; N];
            let mut left = [field(run.cols.start, run.row + 1), field(run.cols.start, run.row)];
            for col in run.cols.clone() {
                let right = [field(col + 1, run.row + 1), field(col + 1, run.row)];
                let mut corners = [left[0], right[0], left[1], right[1]];
                if element.row_sum == 0.0 {
                    // Constants have no energy, and leaving them in would cost digits.
                    corners = corners.map(|values| std::array::from_fn(|i| values[i] - left[0][i]));
                }
                for (weights, values) in matrix.iter().zip(&corners) {
                    let applied: [f32; N] = std::array::from_fn(|j| {
                        weights[0] * corners[0][j]
                            + weights[1] * corners[1][j]
                            + weights[2] * corners[2][j]
                            + weights[3] * corners[3][j]
                    });
                    for i in 0..N {
                        (0..N).for_each(|j| sums[i][j] += values[i] * applied[j]);
                    }
                }
                left = right;
            }
            total
                .as_flattened_mut()
                .iter_mut()
                .zip(sums.as_flattened())
                .for_each(|(total, &sum)| *total += f64::from(sum));
        }
        total
    }
}

/// Cuts the muscle into parts, and finds their matrices from the colours' weights at each node.
pub fn cut(
    mask: &Mask,
    blocks: &Grid,
    tensor: Tensor,
    weights: &(impl Fn(usize, usize) -> [f32; 4] + Sync),
) -> Vec<Part> {
    let in_block = |index: usize| {
        let block = [index % blocks.cols(), index / blocks.cols()];
        let rect = blocks.element(block[0], block[1]);
        let (left, top) = (rect.cols.start, rect.rows.start);
        let (runs, count) =
            label(rect.width(), rect.height(), Contact::Corner, |col, row| mask.conducts(left + col, top + row));
        let mut parts = vec![
            Part {
                block,
                runs: Vec::new(),
                unknowns: [NO_UNKNOWN; 4],
                mass: Matrix::default(),
                stiffness: Matrix::default()
            };
            count
        ];
        for run in runs {
            parts[run.piece].runs.push(RowRun {
                row: top + run.row,
                cols: left + run.cols.start..left + run.cols.end,
                ..run
            });
        }
        for part in &mut parts {
            part.mass = part.energies(Element::mass(1.0), weights);
            part.stiffness = part.energies(Element::stiffness(tensor, 1.0), weights);
        }
        parts
    };
    (0..blocks.cols() * blocks.rows()).into_par_iter().flat_map_iter(in_block).collect()
}

/// Gives one unknown to the corners of all parts that touch where that corner's function is alive. Returns the coarse
/// node of each unknown.
pub fn number(parts: &mut [Part], blocks: &Grid) -> Vec<u32> {
    let (width, height) = (blocks.width_px, blocks.height_px);
    let mut part_of = vec![NO_PART; width * height];
    for (part, number) in parts.iter().zip(0..) {
        part.runs.iter().for_each(|run| part_of[run.row * width..][run.cols.clone()].fill(number));
    }
    let (x, y) = (hats(blocks, Axis::X), hats(blocks, Axis::Y));
    let mut sets = Sets::new(4 * parts.len());
    for (row, y) in y.iter().enumerate() {
        for col in (0..=width).step_by(if row % blocks.step_px == 0 { 1 } else { blocks.step_px }) {
            let around = PixelRect {
                cols: col.saturating_sub(1)..(col + 1).min(width),
                rows: row.saturating_sub(1)..(row + 1).min(height),
            };
            let mut touching =
                around.pixels().map(|(col, row)| part_of[row * width + col]).filter(|&part| part != NO_PART);
            let Some(first) = touching.next() else { continue };
            for other in touching.filter(|&other| other != first) {
                let alive = (0..4).filter(|&colour| x[col][colour % 2] * y[colour / 2] > 0.0);
                alive.for_each(|colour| sets.join(4 * first + colour as u32, 4 * other + colour as u32));
            }
        }
    }
    let mut homes = Vec::new();
    let mut unknown_of = vec![NO_UNKNOWN; 4 * parts.len()];
    for (number, part) in parts.iter_mut().enumerate() {
        for colour in 0..4 {
            if part.mass[colour][colour] > 0.0 {
                let unknown = &mut unknown_of[sets.root((4 * number + colour) as u32) as usize];
                if *unknown == NO_UNKNOWN {
                    let [col, row] = part.corner(colour);
                    *unknown = homes.len() as u32;
                    homes.push((row * blocks.node_cols() + col) as u32);
                }
                part.unknowns[colour] = *unknown;
            }
        }
    }
    homes
}
