//! The box round a mask's muscle, whose sides are where waves start and where they are to arrive.

use super::mask::PixelRect;
use super::region::Side;
use super::runs::RowRun;

/// Pieces under this share of the largest are debris, which no wave of the tissue can reach.
const DEBRIS_SHARE: f64 = 0.01;

/// None if there is no muscle. `areas_px` has the area of each piece.
///
/// On a section, which has empty space, debris never widens the box. On a mask, muscle that dense fibrosis has broken up is
/// tissue that a wave fails to cross, so each side leaves out only as much debris as would make one piece of it.
pub fn extent(runs: &[RowRun], areas_px: &[usize], is_a_section: bool) -> Option<PixelRect> {
    let least_px = *areas_px.iter().max()? as f64 * DEBRIS_SHARE;
    let mut boxes = vec![None::<PixelRect>; areas_px.len()];
    for run in runs {
        let known = &mut boxes[run.piece];
        *known = Some(known.as_ref().map_or(run.rect(), |known| known.joined(&run.rect())));
    }
    let pieces = boxes.into_iter().flatten().zip(areas_px.iter().map(|&area_px| area_px as f64));
    let (large, mut debris): (Vec<_>, Vec<_>) = pieces.partition(|&(_, area_px)| area_px >= least_px);
    let core = large.into_iter().map(|(rect, _)| rect).reduce(|a, b| a.joined(&b))?;
    if is_a_section {
        return Some(core);
    }
    let [left, right, top, bottom] = [Side::Left, Side::Right, Side::Top, Side::Bottom].map(|side| {
        let outwards = if matches!(side, Side::Left | Side::Top) { -1.0 } else { 1.0 };
        let beyond_px = |rect: &PixelRect| outwards * (side.of(rect) - side.of(&core));
        // A sliver that runs all along the side is the far bank of a wall.
        let is_a_bank =
            |rect: &PixelRect| side.axis().pick(rect.height() >= core.height(), rect.width() >= core.width());
        debris.sort_by(|(a, _), (b, _)| beyond_px(b).total_cmp(&beyond_px(a)));
        let mut left_out_px = 0.0;
        let outermost = debris.iter().take_while(|(rect, _)| beyond_px(rect) > 0.0).find(|(rect, area_px)| {
            left_out_px += area_px;
            left_out_px >= least_px || is_a_bank(rect)
        });
        side.of(outermost.map_or(&core, |(rect, _)| rect)) as usize
    });
    Some(PixelRect { cols: left..right, rows: top..bottom })
}
