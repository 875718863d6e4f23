//! One block's closure solutions in full, for looking at.

use serde::{Deserialize, Serialize};

use super::blocks::Averaging;
use super::closure::solutions::{Solutions, Volume};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::field::{Field, Segment, contour};
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::point::Axis;
use crate::tissue::runs::RowRun;
use crate::tissue::split::parts_in;
use crate::tissue::tensor::Tensor;

/// A clear window is crossed by this many flux lines.
const FLUX_LINES: f64 = 12.0;

/// The closure solutions of one averaging volume, with the materials and flux lines that follow from them.
#[derive(Serialize, Deserialize)]
pub struct VolumeInspection {
    pub block: PixelRect,
    pub window: PixelRect,
    /// The tensor of clean muscle, with the block's mean fibre direction.
    pub healthy: Tensor,
    pub material: Material,
    /// Each connected part of the block's muscle, the largest first.
    pub parts: Vec<InspectedPart>,
    /// The average over the skin as well, as if the window were a block with none.
    pub whole_window: Material,
    /// The closure variables w₁ and w₂ in pixels, on the window's nodes.
    pub w: [Field; 2],
    /// For each gradient, lines with equal current between them, in pixels from the window's top left.
    pub flux_lines: [Vec<Segment>; 2],
}

/// One connected part of a block's muscle.
#[derive(Serialize, Deserialize)]
pub struct InspectedPart {
    /// The part's pixels, as runs in the mask's columns and rows.
    pub runs: Vec<RowRun>,
    pub material: Material,
}

pub fn inspect(
    mask: &Mask,
    averaging: &Averaging,
    col: usize,
    row: usize,
    progress: &Progress,
) -> Result<VolumeInspection> {
    averaging.check()?;
    let volume = averaging.volume(col, row);
    let Volume { block, window } = volume.clone();
    let whole = Volume { block: window.clone(), window: window.clone() };
    let closure = averaging.closure(&window);
    let mut solved = Solutions::<1>::default();
    closure.solve(mask, std::slice::from_ref(&whole), &mut solved, progress)?;
    let healthy = averaging.diffusivity.in_rect(&block);

    let grid = Grid { width_px: window.width(), height_px: window.height(), ..averaging.grid };
    let between = averaging.corners.other().nodes(grid);
    let flux_lines = [0, 1].map(|axis| {
        let stream = closure.stream_function(&solved, axis, &window);
        let clear_current = [healthy.xx * grid.height_px as f64, healthy.yy * grid.width_px as f64][axis];
        let in_lines =
            |col: usize, row: usize| (stream[row * between.cols() + col] / clear_current * FLUX_LINES + 0.5) as f32;
        let mut lines = contour(between.cols(), between.rows(), in_lines);
        let first_px = between.line_px(Axis::X, 0) as f32;
        lines.iter_mut().flatten().flatten().for_each(|coordinate| *coordinate += first_px);
        lines
    });
    let nodes = averaging.corners.nodes(grid);
    let w = [0, 1].map(|axis| Field::new(nodes, solved.w[axis].iter().map(|&[w]| w as f32).collect()));
    let [material, whole_window] = [&volume, &whole].map(|over| closure.average(&solved, 0, over));
    let (runs, _) = parts_in(mask, &block, averaging.corners);
    let part = |(number, &material): (usize, &Material)| InspectedPart {
        runs: runs.iter().filter(|run| run.piece == number).cloned().collect(),
        material,
    };
    let mut parts: Vec<_> = closure.average_parts(mask, &solved, 0, &volume).iter().enumerate().map(part).collect();
    parts.sort_by(|a, b| b.material.phi.total_cmp(&a.material.phi));
    Ok(VolumeInspection { healthy, material, parts, whole_window, block, window, w, flux_lines })
}
