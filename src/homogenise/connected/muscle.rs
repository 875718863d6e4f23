//! The fine model that the connected one stands for, and its energies within one block.

use std::ops::Range;
use std::sync::Arc;

use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::element::Element;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::nodes::Nodes;
use crate::tissue::quarter::behind_faces;
use crate::tissue::runs::RowRun;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Mass,
    Stiffness,
}

/// Lengths are in pixels. With closed corners, the pixel in a column and row takes the place of the vertex there.
pub struct Muscle {
    pub mask: Arc<Mask>,
    pub diffusivity: Diffusivity,
    pub corners: Corners,
    pub blocks: Grid,
}

impl Muscle {
    pub fn nodes(&self) -> Nodes {
        self.corners.nodes(self.blocks)
    }

    /// The pixels that have a share in a block's energies.
    pub fn pixels_of(&self, [col, row]: [usize; 2]) -> PixelRect {
        let PixelRect { cols, rows } = self.blocks.element(col, row);
        let more = usize::from(!self.corners.is_open());
        PixelRect {
            cols: cols.start..(cols.end + more).min(self.blocks.width_px),
            rows: rows.start..(rows.end + more).min(self.blocks.height_px),
        }
    }

    /// The products uᵢᵀAuⱼ of `N` fields, given at each node, over some of a block's muscle.
    pub fn energies<const N: usize>(
        &self,
        form: Form,
        block: [usize; 2],
        runs: &[RowRun],
        field: impl Fn(usize, usize) -> [f32; N],
    ) -> [[f64; N]; N] {
        let block = self.blocks.element(block[0], block[1]);
        let mut total = [[0.0; N]; N];
        for run in runs {
            let sums = match self.corners {
                Corners::Open => self.over_elements(form, run, &field),
                Corners::Closed => self.over_quarters(form, &block, run, &field),
            };
            for (total, &sum) in total.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                *total += f64::from(sum);
            }
        }
        total
    }

    fn over_elements<const N: usize>(
        &self,
        form: Form,
        run: &RowRun,
        field: impl Fn(usize, usize) -> [f32; N],
    ) -> [[f32; N]; N] {
        let matrix_at = |col: usize| {
            let element = match form {
                Form::Mass => Element::mass(1.0),
                Form::Stiffness => Element::stiffness(self.diffusivity.at(col, run.row), 1.0),
            };
            element.matrix().map(|row| row.map(|entry| entry as f32))
        };
        let varies = form == Form::Stiffness && self.diffusivity.as_uniform().is_none();
        let mut matrix = matrix_at(run.cols.start);
        let mut sums = [[0.0; N]; N];
        let mut left = [field(run.cols.start, run.row + 1), field(run.cols.start, run.row)];
        for col in run.cols.clone() {
            if varies {
                matrix = matrix_at(col);
            }
            let right = [field(col + 1, run.row + 1), field(col + 1, run.row)];
            let mut corners = [left[0], right[0], left[1], right[1]];
            if form == Form::Stiffness {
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
                add_products(&mut sums, values, &applied);
            }
            left = right;
        }
        sums
    }

    /// A quarter belongs to the block that lies between its pixel and the neighbours that it faces.
    fn over_quarters<const N: usize>(
        &self,
        form: Form,
        block: &PixelRect,
        run: &RowRun,
        field: impl Fn(usize, usize) -> [f32; N],
    ) -> [[f32; N]; N] {
        let row = run.row;
        let mut sums = [[0.0; N]; N];
        for col in run.cols.clone() {
            let own = field(col, row);
            let across = faced(col, &block.cols);
            let down = faced(row, &block.rows);
            if form == Form::Mass {
                let share = (across.count() * down.count()) as f32 / 4.0;
                add_products(&mut sums, &own, &own.map(|value| share * value));
                continue;
            }
            // Towards the right, or upwards.
            let gradient = |other_col: usize, other_row: usize, sign: f32| {
                let other = self.mask.holds_muscle_at(other_col, other_row).then(|| field(other_col, other_row))?;
                Some(std::array::from_fn::<_, N, _>(|i| sign * (other[i] - own[i])))
            };
            for x in across.map(|(other, sign)| gradient(other, row, sign)) {
                for y in down.clone().map(|(other, sign)| gradient(col, other, -sign)) {
                    let tensor = behind_faces(self.diffusivity.at(col, row), [x.is_some(), y.is_some()]);
                    let [xx, xy, yy] = [tensor.xx, tensor.xy, tensor.yy].map(|entry| entry as f32 / 4.0);
                    let [x, y] = [x, y].map(|gradient| gradient.unwrap_or([0.0; N]));
                    add_products(&mut sums, &x, &std::array::from_fn(|i| xx * x[i] + xy * y[i]));
                    add_products(&mut sums, &y, &std::array::from_fn(|i| xy * x[i] + yy * y[i]));
                }
            }
        }
        sums
    }
}

/// The lines that a pixel's quarters in a block face, each with the sign of the step to it.
fn faced(line: usize, block: &Range<usize>) -> impl Iterator<Item = (usize, f32)> + Clone + use<> {
    let before = block.contains(&line.saturating_sub(1)).then_some((line.wrapping_sub(1), -1.0));
    before.into_iter().chain(block.contains(&line).then_some((line + 1, 1.0)))
}

#[inline]
fn add_products<const N: usize>(sums: &mut [[f32; N]; N], a: &[f32; N], b: &[f32; N]) {
    for (row, a) in sums.iter_mut().zip(a) {
        row.iter_mut().zip(b).for_each(|(sum, b)| *sum += a * b);
    }
}
