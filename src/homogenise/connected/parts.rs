//! The elements of the connected model. A part is a connected piece of the muscle in one block.

use rayon::prelude::*;

use super::basis::hats;
use super::muscle::{Form, Muscle};
use crate::tissue::network::{NO_UNKNOWN, Sets};
use crate::tissue::nodes::Nodes;
use crate::tissue::point::Axis;
use crate::tissue::runs::{RowRun, label};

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

    /// The column and row of its fine nodes. Some come twice.
    pub fn nodes(&self, all: Nodes) -> impl Iterator<Item = (usize, usize)> {
        self.runs.iter().flat_map(move |run| all.of_elements(&run.rect()).pixels())
    }

    pub fn area_px(&self) -> f64 {
        self.mass.as_flattened().iter().sum()
    }
}

/// Cuts the muscle into parts, and finds their matrices from the colours' weights at each node.
pub fn cut(muscle: &Muscle, weights: &(impl Fn(usize, usize) -> [f32; 4] + Sync)) -> Vec<Part> {
    let Muscle { mask, blocks, corners, .. } = muscle;
    let in_block = |index: usize| {
        let block = [index % blocks.cols(), index / blocks.cols()];
        let rect = muscle.pixels_of(block);
        let (left, top) = (rect.cols.start, rect.rows.start);
        let (runs, count) =
            label(rect.width(), rect.height(), corners.contact(), |col, row| mask.conducts(left + col, top + row));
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
            part.mass = muscle.energies(Form::Mass, block, &part.runs, weights);
            part.stiffness = muscle.energies(Form::Stiffness, block, &part.runs, weights);
        }
        parts
    };
    (0..blocks.cols() * blocks.rows()).into_par_iter().flat_map_iter(in_block).collect()
}

/// Gives one unknown to the corners of all parts that touch where that corner's function is alive. Returns the coarse
/// node of each unknown.
pub fn number(parts: &mut [Part], muscle: &Muscle) -> Vec<u32> {
    let (blocks, nodes) = (&muscle.blocks, muscle.nodes());
    let (x, y) = (hats(muscle, Axis::X), hats(muscle, Axis::Y));
    let mut first_part = vec![NO_PART; nodes.count()];
    let mut sets = Sets::new(4 * parts.len());
    for (part, number) in parts.iter().zip(0..) {
        part.nodes(nodes).for_each(|(col, row)| {
            let first = &mut first_part[row * x.len() + col];
            *first = number.min(*first);
            if *first != number {
                let alive = (0..4).filter(|&colour| x[col][colour % 2] * y[row][colour / 2] > 0.0);
                alive.for_each(|colour| sets.join(4 * *first + colour as u32, 4 * number + colour as u32));
            }
        });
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
