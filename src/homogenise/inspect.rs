//! One block's closure solutions in full, for looking at.

use super::blocks::Averaging;
use super::closure::open::{Closure, Solutions, current};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::contour::{Segment, contour};
use crate::tissue::field::Field;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::nodes::Nodes;
use crate::tissue::tensor::Tensor;

/// A clear window is crossed by this many flux lines.
const FLUX_LINES: f64 = 12.0;

pub struct Inspection {
    pub block: PixelRect,
    pub window: PixelRect,
    /// The tensor of clean muscle.
    pub healthy: Tensor,
    pub material: Material,
    /// The average over the skin as well, as if the window were a block with none.
    pub whole_window: Material,
    /// w₁ and w₂ in pixels, on the window's nodes.
    pub w: [Field; 2],
    /// For each gradient, lines with equal current between them, in pixels from the window's top left.
    pub flux_lines: [Vec<Segment>; 2],
}

pub fn inspect(mask: &Mask, averaging: &Averaging, col: usize, row: usize, progress: &Progress) -> Result<Inspection> {
    averaging.check()?;
    let block = averaging.grid.element(col, row);
    let window = averaging.window(col, row);
    let (width, height) = (window.width(), window.height());
    let closure = Closure::new(width, height, &averaging.diffusivity, averaging.conditions);
    let mut solved = Solutions::<1>::default();
    closure.solve(mask, std::iter::once(&window), &mut solved, progress)?;

    let healthy = averaging.diffusivity.typical;

    // The scheme conserves current over control volumes, whose corners are the pixel centres. So there is a stream
    // function on those centres, and its contours are the flux lines.
    let flux_lines = [0, 1].map(|axis| {
        // The current through half of a pixel's centre line, at `x` and `y` across the pixel (y up).
        let flux = |col: usize, row: usize, x: f64, y: f64| {
            let (mask_col, mask_row) = (window.cols.start + col, window.rows.start + row);
            if !mask.conducts(mask_col, mask_row) {
                return [0.0; 2];
            }
            let [bl, br, tl, tr] = closure.corners(col, row).map(|node| solved.w[axis][node][0]);
            let gradient = [(br - bl) * (1.0 - y) + (tr - tl) * y, (tl - bl) * (1.0 - x) + (tr - br) * x];
            current(averaging.diffusivity.at(mask_col, mask_row), axis, gradient).map(|density| density / 2.0)
        };
        let mut stream = vec![0.0; width * height];
        for (col, row) in (PixelRect { cols: 0..width, rows: 0..height }).pixels().skip(1) {
            let at = row * width + col;
            stream[at] = if row == 0 {
                stream[at - 1] + flux(col - 1, 0, 0.75, 0.5)[1] + flux(col, 0, 0.25, 0.5)[1]
            } else {
                stream[at - width] + flux(col, row - 1, 0.5, 0.25)[0] + flux(col, row, 0.5, 0.75)[0]
            };
        }
        let clear_current = [healthy.xx * height as f64, healthy.yy * width as f64][axis];
        let in_lines = |col: usize, row: usize| (stream[row * width + col] / clear_current * FLUX_LINES + 0.5) as f32;
        let mut lines = contour(width, height, in_lines);
        lines.iter_mut().flatten().flatten().for_each(|coordinate| *coordinate += 0.5);
        lines
    });
    let grid = Grid { width_px: width, height_px: height, ..averaging.grid.with_step(1) };
    let w = [0, 1].map(|axis| Field {
        nodes: Nodes::at_vertices(grid),
        values: solved.w[axis].iter().map(|&[w]| w as f32).collect(),
    });
    let [material, whole_window] = [&block, &window].map(|over| closure.average(&solved, 0, over, &window));
    Ok(Inspection { healthy, material, whole_window, block, window, w, flux_lines })
}
