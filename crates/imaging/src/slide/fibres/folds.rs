//! Folds in a section: dark lines in the muscle, which often run across its fibres.

use fibrolens_engine::numbers::quantile;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Pixel;
use ndarray::Array2;

use crate::slide::filter::smooth;

/// The muscle's brightness is judged in tiles of this size.
const TILE_PX: usize = 20;
/// A fold is darker than its tile's median by this many times the lower quartile's distance from that, and this many grey levels.
const LEAST_SPREADS: f32 = 4.0;
const LEAST_DARKNESS: f32 = 8.0;
/// A fold's edges lie within about two of these of it.
pub const EDGE_PX: f32 = 1.5;
/// What is left of a vote there. If nothing else has a direction, dark lines still give one.
const FOLD_WEIGHT: f32 = 0.1;

/// How much each pixel's gradient counts.
pub fn weights(brightness: &Array2<f32>, classes: &Array2<Pixel>) -> Array2<f32> {
    let (height_px, width_px) = brightness.dim();
    let tiles = Grid { width_px, height_px, step_px: TILE_PX, pixel_mm: 1.0 };
    let mut is_fold = Array2::zeros((height_px, width_px));
    for (col, row) in tiles.elements() {
        let muscle =
            || tiles.element(col, row).pixels().map(|(col, row)| (row, col)).filter(|&at| classes[at] == Pixel::Muscle);
        let level = |share: f32| quantile(muscle().map(|at| brightness[at]).collect(), share);
        let (Some(quartile), Some(median)) = (level(0.25), level(0.5)) else { continue };
        let darkest = median - (LEAST_SPREADS * (median - quartile)).max(LEAST_DARKNESS);
        muscle().filter(|&at| brightness[at] < darkest).for_each(|at| is_fold[at] = 1.0);
    }
    smooth(&is_fold, EDGE_PX).mapv(|share| if share > 0.04 { FOLD_WEIGHT } else { 1.0 })
}
