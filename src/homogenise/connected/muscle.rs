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
use crate::tissue::tensor::Tensor;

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
        let down = faced(row, &block.rows);
        let mut sums = [[0.0; N]; N];
        if form == Form::Mass {
            for col in run.cols.clone() {
                let own = field(col, row);
                let share = count(faced(col, &block.cols)) * count(down) / 4.0;
                add_products(&mut sums, &own, &own.map(|value| share * value));
            }
            return sums;
        }
        // A face that is sealed or outside the block has the pixel itself beyond it, and so no difference.
        let beyond = |line: usize, is_open: [bool; 2]| [line - usize::from(is_open[0]), line + usize::from(is_open[1])];
        let difference = |a: &[f32; N], b: &[f32; N]| std::array::from_fn::<_, N, _>(|i| a[i] - b[i]);
        let varies = self.diffusivity.as_uniform().is_none();
        let mut quarter = Quarter::of(self.diffusivity.at(run.cols.start, row));
        let mut own = field(run.cols.start, row);
        let mut left = [0.0; N];
        for col in run.cols.clone() {
            if varies {
                quarter = Quarter::of(self.diffusivity.at(col, row));
            }
            let across = faced(col, &block.cols);
            let open_across = [col > run.cols.start, col + 1 < run.cols.end];
            let open_down = [
                down[0] & self.mask.holds_muscle_at(col, row.wrapping_sub(1)),
                down[1] & self.mask.holds_muscle_at(col, row + 1),
            ];
            let next = field(beyond(col, open_across)[1], row);
            let right = difference(&next, &own);
            let [above, below] = beyond(row, open_down).map(|row| field(col, row));
            let (upper, lower) = (difference(&above, &own), difference(&own, &below));
            // A face has a quarter behind each face of the other axis.
            let xx = count(open_down) * quarter.xx + (count(down) - count(open_down)) * quarter.sealed_xx;
            let yy = count(open_across) * quarter.yy + (count(across) - count(open_across)) * quarter.sealed_yy;
            let skew_x: [f32; N] = std::array::from_fn(|i| quarter.xy * (upper[i] + lower[i]));
            let skew_y: [f32; N] = std::array::from_fn(|i| quarter.xy * (left[i] + right[i]));
            for (face, along, skew) in
                [(left, xx, skew_x), (right, xx, skew_x), (upper, yy, skew_y), (lower, yy, skew_y)]
            {
                add_products(&mut sums, &face, &std::array::from_fn(|i| along * face[i] + skew[i]));
            }
            (own, left) = (next, right);
        }
        sums
    }
}

/// A quarter of a pixel's tensor, and its diagonal where the other face is sealed.
struct Quarter {
    xx: f32,
    xy: f32,
    yy: f32,
    sealed_xx: f32,
    sealed_yy: f32,
}

impl Quarter {
    #[inline]
    fn of(whole: Tensor) -> Self {
        let tensor = whole.scaled(0.25);
        Self {
            xx: tensor.xx as f32,
            xy: tensor.xy as f32,
            yy: tensor.yy as f32,
            sealed_xx: behind_faces(tensor, [true, false]).xx as f32,
            sealed_yy: behind_faces(tensor, [false, true]).yy as f32,
        }
    }
}

/// Whether a pixel's quarters towards the line before it, and those towards the line after, lie in a block.
#[inline]
fn faced(line: usize, block: &Range<usize>) -> [bool; 2] {
    [block.contains(&line.saturating_sub(1)), block.contains(&line)]
}

#[inline]
fn count(flags: [bool; 2]) -> f32 {
    f32::from(u8::from(flags[0]) + u8::from(flags[1]))
}

#[inline]
fn add_products<const N: usize>(sums: &mut [[f32; N]; N], a: &[f32; N], b: &[f32; N]) {
    for (row, a) in sums.iter_mut().zip(a) {
        row.iter_mut().zip(b).for_each(|(sum, b)| *sum += a * b);
    }
}
