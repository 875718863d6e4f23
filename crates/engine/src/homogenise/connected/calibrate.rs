//! The grid correction of the connected model, from a cable of pieces.
//!
//! One cell for each piece makes a front too fast where pieces are short, and too slow where they are long. Both errors grow
//! with the variance of the voltage within pieces, which is what β multiplies. So it acts most where, and in the direction in
//! which, pieces are long. β is found by bisection on a clean cable with the lesser diffusivity and pieces of 0.85 blocks, with
//! β·τ from −0.3 to 2.5. `uniform` aims at the speed of the fine cable, and `matched` at a resolved one.

use std::sync::Arc;

use super::design::Design;
use super::graph::Graph;
use super::{BuildCache, link};
use crate::cell::spec::CellSpec;
use crate::error::Result;
use crate::homogenise::cable::{cable_cm_per_s, speed_along_cm_per_s};
use crate::homogenise::correction::{Correction, FINEST_MM, REFERENCE_MM2_PER_MS};
use crate::memo::Memo;
use crate::progress::Progress;
use crate::simulate::model::Model;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::tensor::Tensor;

/// The length of a typical piece, as a share of the block.
const TYPICAL_LENGTH: f64 = 0.85;
const CABLE_MM: f64 = 20.0;
/// The range that is searched for β·τ, where τ is the pieces' relaxation time. At −1 a piece would not even out at all.
const LEVELLING_RANGE: [f64; 2] = [-0.3, 2.5];
const BISECTIONS: usize = 9;

/// A clean cable with the reference diffusivity, which stands for the tissue drawn to another scale.
#[derive(Clone, PartialEq)]
struct Cable {
    cell: CellSpec,
    corners: Corners,
    pixel_mm: f64,
    piece_px: usize,
    /// Whether the target is the speed of a resolved cable, and not that of a cable of its own pixels.
    is_matched: bool,
}

/// The design with its grid correction β set so that a cable of typical pieces has the right speed.
pub fn corrected(design: Design, correction: Correction, cell: &CellSpec, progress: &Progress) -> Result<Design> {
    static RATES_PER_MS: Memo<Cable, f64> = Memo::new();
    if correction == Correction::None {
        return Ok(design);
    }
    let scaled_mm = design.blocks.pixel_mm * (REFERENCE_MM2_PER_MS / design.across_mm2_per_ms()).sqrt();
    let pixel_mm = scaled_mm.max(FINEST_MM);
    let piece_px = (TYPICAL_LENGTH * design.blocks.step_px as f64 * scaled_mm / pixel_mm).round() as usize;
    if piece_px < 2 {
        return Ok(design);
    }
    let cable = Cable {
        cell: cell.clone(),
        corners: design.corners,
        pixel_mm,
        piece_px,
        is_matched: correction == Correction::Matched,
    };
    let found_per_ms = match RATES_PER_MS.get(&cable) {
        Some(known) => known,
        None => {
            progress.begin("Calibrating the grid correction");
            RATES_PER_MS.insert(cable.clone(), Arc::new(cable.levelling_per_ms(&progress.part())?))
        }
    };
    let levelling_per_ms = found_per_ms.max(LEVELLING_RANGE[0] / design.relaxation_ms());
    Ok(Design { levelling_per_ms, ..design })
}

impl Cable {
    /// Finds by bisection the β that gives this cable its target speed. Zero if the cell carries no wave.
    fn levelling_per_ms(&self, progress: &Progress) -> Result<f64> {
        let (corners, pixel_mm) =
            if self.is_matched { (Corners::Open, FINEST_MM) } else { (self.corners, self.pixel_mm) };
        let Some(aim_cm_per_s) = cable_cm_per_s(&self.cell, corners, REFERENCE_MM2_PER_MS, pixel_mm, progress)? else {
            return Ok(0.0);
        };
        let relaxation_ms = self.design(0.0).relaxation_ms();
        let [mut low, mut high] = LEVELLING_RANGE.map(|share| share / relaxation_ms);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if self.cm_per_s(middle, progress)?.is_some_and(|cm_per_s| cm_per_s > aim_cm_per_s) {
                high = middle;
            } else {
                low = middle;
            }
        }
        Ok((low + high) / 2.0)
    }

    fn design(&self, levelling_per_ms: f64) -> Design {
        let pieces = (CABLE_MM / (self.piece_px as f64 * self.pixel_mm)).ceil() as usize;
        let blocks = Grid::of_pixels([pieces * self.piece_px, 1], self.pixel_mm).with_step(self.piece_px);
        let tensor = Tensor { xx: REFERENCE_MM2_PER_MS, xy: 0.0, yy: REFERENCE_MM2_PER_MS };
        let usual = Design::new(blocks, Diffusivity::uniform(tensor), self.corners, self.cell.longest_dt_ms());
        Design { blocks, levelling_per_ms, ..usual }
    }

    fn cm_per_s(&self, levelling_per_ms: f64, progress: &Progress) -> Result<Option<f64>> {
        let design = self.design(levelling_per_ms);
        let mask = Arc::new(Mask::filled(design.blocks.width_px, 1, Pixel::Muscle)?);
        let graph = Graph::new(&mask, &design);
        let (cols, rows) = (graph.nodes.cols(), graph.nodes.rows());
        let piece_from = |first_col: usize| {
            let own_cols = first_col..(first_col + self.piece_px).min(cols);
            let nodes = (0..rows).flat_map(|row| own_cols.clone().map(move |col| (row * cols + col) as u32));
            Arc::new(graph.piece(nodes.collect()))
        };
        let pieces = (0..cols).step_by(self.piece_px).map(piece_from).collect();
        // Every piece is as long as may be, so the usual reach would hold too few of them.
        let reach_root_ms = 2.0 * design.reach_root_ms();
        let network = link(
            mask,
            &graph,
            pieces,
            reach_root_ms,
            &mut BuildCache::new(&design),
            &BuildCache::new(&design),
            progress,
        )?;
        speed_along_cm_per_s(Model::Pieces(network), &self.cell, progress)
    }
}
