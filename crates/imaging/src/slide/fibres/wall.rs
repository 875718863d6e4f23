//! Fibres that follow a heart's wall: along its inner and outer surfaces, and evenly between them.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::FibreField;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use ndarray::Array2;

use super::directions::Directions;
use super::texture::gradient;
use crate::slide::filter::smooth;

/// The outline is blurred over this many smoothing lengths, so that trabeculae and clefts do not count.
const BLUR_LENGTHS: f64 = 3.0;
const BLUR_CELLS: f32 = 5.0;
/// A surface is where the blurred tissue rises at least this share as steeply as it does anywhere.
const LEAST_STEEPNESS: f32 = 0.35;

/// The fibres that follow the outline of a mask's tissue. None if the tissue fills the mask, and so has no surface.
pub fn along_wall(mask: &Mask, smoothing_px: f64, progress: &Progress) -> Result<Option<FibreField>> {
    let (width_px, height_px) = (mask.width_px(), mask.height_px());
    let step_px =
        ((BLUR_LENGTHS * smoothing_px / f64::from(BLUR_CELLS)) as usize).min(width_px.min(height_px) / 32).max(1);
    let cells = Grid::of_pixels([width_px, height_px], 1.0).with_step(step_px);
    let shape = (cells.rows(), cells.cols());
    let tissue = Array2::from_shape_fn(shape, |(row, col)| {
        let cell = cells.element(col, row);
        cell.pixels().filter(|&(col, row)| mask.get(col, row) != Pixel::Empty).count() as f32 / cell.area() as f32
    });
    if tissue.iter().all(|&share| share == 1.0) {
        return Ok(None);
    }
    let blurred = smooth(&tissue, BLUR_CELLS);
    let is_inside = |row: usize, col: usize| (1..shape.0 - 1).contains(&row) && (1..shape.1 - 1).contains(&col);
    let slopes =
        Array2::from_shape_fn(
            shape,
            |(row, col)| if is_inside(row, col) { gradient(&blurred, col, row) } else { [0.0; 2] },
        );
    let steepest = slopes.iter().map(|[x, y]| x.hypot(*y)).fold(0.0, f32::max);
    let known = slopes
        .map(|&[x, y]| (x.hypot(y) > LEAST_STEEPNESS * steepest).then(|| [y * y - x * x, -2.0 * x * y].map(f64::from)));
    let Some(directions) = Directions::filled(&known, step_px as f64, progress)? else { return Ok(None) };
    // These fibres follow a rule that the user chose, so none is marked as a guess.
    let fibre = |col, row| directions.at(PointPx::centre_of(col, row)).guessed(false);
    FibreField::from_fn([width_px, height_px], progress, fibre).map(Some)
}
