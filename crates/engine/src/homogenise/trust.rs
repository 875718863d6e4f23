//! Where a tensor model should not be trusted, judged from the mask alone.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::blocks::Blocks;
use crate::tissue::runs::{areas, label};

/// A piece counts towards a false join if it holds this share of the muscle near the block.
const SUBSTANTIAL_SHARE: f64 = 0.15;
/// The boundary conditions disagree if the least conductive gives under this share of the most, in some direction.
const AGREEMENT: f64 = 0.5;
/// The front is too thin if the grid changes its velocity by more than this share.
const GRID_ERROR: f64 = 0.2;

/// The reasons not to trust one block's tensor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Doubts {
    /// The block shares nodes with muscle that has no path to it nearby.
    pub false_join: bool,
    pub conditions_disagree: bool,
    pub thin_front: bool,
}

/// The doubts about each block. `others` are the same blocks under the other boundary conditions. `grid_error` is the
/// relative error of velocity that the coarse grid makes at a diffusivity.
pub fn doubts(blocks: &Blocks, others: &[Blocks], grid_error: &(dyn Fn(f64) -> f64 + Sync)) -> Vec<Doubts> {
    let (grid, mask) = (blocks.averaging.grid, &blocks.mask);
    let negligible = 1e-3 * blocks.averaging.diffusivity.typical.axes().minor;
    let of_block = |index: usize| {
        let material = blocks.materials[index];
        if material.phi == 0.0 {
            return Doubts::default();
        }
        // Pieces are traced a block further out, since a short detour is a real path.
        let block = grid.element(index % grid.cols(), index / grid.cols());
        let [near, far] =
            [grid.step_px / 2, grid.step_px * 3 / 2].map(|margin| block.grown(margin, grid.width_px, grid.height_px));
        let (mut runs, count) = label(far.width(), far.height(), blocks.averaging.corners.contact(), |col, row| {
            mask.conducts(far.cols.start + col, far.rows.start + row)
        });
        let near = near.within(&far);
        runs.retain(|run| near.rows.contains(&run.row));
        runs.iter_mut().for_each(|run| run.cols = run.cols.start.max(near.cols.start)..run.cols.end.min(near.cols.end));
        let areas = areas(&runs, count);
        let least_px = SUBSTANTIAL_SHARE * areas.iter().sum::<usize>() as f64;

        let disagree = |eighth: u8| {
            let (sin, cos) = (f64::from(eighth) * std::f64::consts::FRAC_PI_4).sin_cos();
            let values =
                std::iter::once(blocks).chain(others).map(|blocks| blocks.materials[index].tensor.along([cos, sin]));
            let (low, high) = values.fold((f64::MAX, 0.0_f64), |(low, high), value| (low.min(value), high.max(value)));
            high > negligible && low < AGREEMENT * high
        };
        let axes = material.tensor.axes();
        Doubts {
            false_join: areas.iter().filter(|&&area| area as f64 >= least_px).count() > 1,
            conditions_disagree: (0..4).any(disagree),
            thin_front: [axes.major, axes.minor]
                .into_iter()
                .any(|value| value > negligible && grid_error(value).abs() > GRID_ERROR),
        }
    };
    (0..blocks.materials.len()).into_par_iter().map(of_block).collect()
}
