//! The connected pieces of a mask: the box round its muscle, its islands, and its strands of collagen.

use super::area::Area;
use super::corners::Corners;
use super::mask::{Mask, Pixel, PixelRect};
use super::point::PointPx;
use super::region::Side;
use super::runs::{Connectivity, RowRun, areas, label};
use super::tensor::Tensor;

/// Pieces under this share of the largest are debris, which no wave of the tissue can reach.
const DEBRIS_SHARE: f64 = 0.01;

/// The box round the muscle, but for debris. None if there is no muscle. `areas_px` has the area of each piece.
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
        // A sliver that runs all along the side is the muscle beyond a wall of collagen, so it is kept.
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

/// The area of a piece and its first and second moments, with lengths in pixels.
#[derive(Clone, Copy, Default)]
struct Moments {
    area: f64,
    first: [f64; 2],
    second: Tensor,
}

impl Moments {
    fn add(&mut self, run: &RowRun) {
        let width = run.cols.len() as f64;
        let [x, y] = [run.cols.start as f64 + width / 2.0, run.row as f64];
        self.area += width;
        self.first[0] += width * x;
        self.first[1] += width * y;
        self.second.xx += width * (x * x + width * width / 12.0);
        self.second.xy += width * x * y;
        self.second.yy += width * (y * y + 1.0 / 12.0);
    }

    /// The length of the rectangle that has the same second moments as the piece.
    fn length_px(&self) -> f64 {
        let Self { area, first, second } = *self;
        let [x, y] = first.map(|moment| moment / area);
        let spread =
            Tensor { xx: second.xx / area - x * x, xy: second.xy / area - x * y, yy: second.yy / area - y * y };
        (12.0 * spread.axes().major).sqrt()
    }
}

/// The length that pieces holding half of the collagen reach or exceed. None if there is no collagen.
pub fn strand_length_px(mask: &Mask) -> Option<f64> {
    let is_collagen = |col, row| mask.get(col, row) == Pixel::Collagen;
    let (runs, count) = label(mask.width_px(), mask.height_px(), Connectivity::Corner, is_collagen);
    let mut pieces = vec![Moments::default(); count];
    runs.iter().for_each(|run| pieces[run.piece].add(run));
    let mut strands: Vec<_> = pieces.iter().map(|piece| (piece.length_px(), piece.area)).collect();
    strands.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut left_px = mask.count(Pixel::Collagen) as f64 / 2.0;
    strands.into_iter().find_map(|(length_px, area_px)| {
        left_px -= area_px;
        (left_px <= 0.0).then_some(length_px)
    })
}
