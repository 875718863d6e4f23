//! Whether a stimulus lies only in islands of muscle.

use super::area::Area;
use super::corners::Corners;
use super::mask::{Mask, PixelRect};
use super::point::PointPx;
use super::runs::{areas, label};

/// For each area, the share of the muscle that is joined to it, if that is an island. A piece that spans `extent` either
/// way is no island, however small: it is the near side of a wall.
pub fn island_shares(mask: &Mask, corners: Corners, extent: &PixelRect, stimulated: &[Area]) -> Vec<Option<f64>> {
    let (width, height) = (mask.width_px(), mask.height_px());
    let (runs, count) = label(width, height, corners.contact(), |col, row| mask.conducts(col, row));
    let sizes_px = areas(&runs, count);
    let muscle_px: usize = sizes_px.iter().sum();
    let largest_px = sizes_px.iter().copied().max().unwrap_or(0);
    let mut boxes = vec![None::<PixelRect>; count];
    for run in &runs {
        let of_run = run.rect();
        boxes[run.piece] = Some(boxes[run.piece].as_ref().map_or(of_run.clone(), |known| known.joined(&of_run)));
    }
    let spans = |piece: &usize| {
        boxes[*piece].as_ref().is_some_and(|rect| rect.width() >= extent.width() || rect.height() >= extent.height())
    };
    let share = |area: &Area| {
        let bounds = area.bounds(width, height);
        let near = runs.iter().filter(|run| bounds.rows.contains(&run.row));
        let touched = near.filter(|run| {
            let cols = run.cols.start.max(bounds.cols.start)..run.cols.end.min(bounds.cols.end);
            cols.into_iter().any(|col| area.coverage(PointPx::corner_of(col, run.row), 1.0) > 0.0)
        });
        let mut pieces: Vec<_> = touched.map(|run| run.piece).collect();
        pieces.sort_unstable();
        pieces.dedup();
        let joined_px: usize = pieces.iter().map(|&piece| sizes_px[piece]).sum();
        let is_island = (1..largest_px).contains(&joined_px) && !pieces.iter().any(spans);
        is_island.then(|| joined_px as f64 / muscle_px as f64)
    };
    stimulated.iter().map(share).collect()
}
