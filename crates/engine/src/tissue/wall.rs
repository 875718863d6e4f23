//! How deep each pixel lies in the heart's wall.

use super::distance::distances_px;
use super::mask::{Mask, Pixel};
use super::point::Axis;
use super::region::Side;
use super::runs::{Connectivity, areas, label};

/// Empty space that the tissue encloses is a chamber if it is this share of the tissue's area. Less is a vessel or a tear.
const LEAST_CHAMBER_SHARE: f64 = 0.03;

/// Each pixel's depth, from 0 at the endocardium to 1 at the epicardium, row by row.
///
/// The endocardium is on the side that is given. If none is, it lines the chambers of a whole ring, and else is on the left.
pub fn depths(mask: &Mask, endocardium: Option<Side>) -> Vec<f32> {
    let of_ring = endocardium.is_none().then(|| from_chambers(mask)).flatten();
    of_ring.unwrap_or_else(|| from_side(mask, endocardium.unwrap_or_default()))
}

fn from_chambers(mask: &Mask) -> Option<Vec<f32>> {
    let size_px @ [width, height] = [mask.width_px(), mask.height_px()];
    let (runs, count) = label(width, height, Connectivity::Edge, |col, row| mask.get(col, row) == Pixel::Empty);
    let mut is_outside = vec![false; count];
    for run in &runs {
        is_outside[run.piece] |= run.row == 0 || run.row + 1 == height || run.cols.start == 0 || run.cols.end == width;
    }
    let (areas_px, tissue_px) = (areas(&runs, count), width * height - mask.count(Pixel::Empty));
    let is_chamber =
        |space: usize| !is_outside[space] && areas_px[space] as f64 >= LEAST_CHAMBER_SHARE * tissue_px as f64;
    if !(0..count).any(is_chamber) {
        return None;
    }
    let pixels_of = |is_wanted: &dyn Fn(usize) -> bool| {
        let mut marks = vec![false; width * height];
        runs.iter()
            .filter(|run| is_wanted(run.piece))
            .for_each(|run| marks[run.row * width..][run.cols.clone()].fill(true));
        marks
    };
    let (in_chamber, outside) = (pixels_of(&is_chamber), pixels_of(&|space| is_outside[space]));
    let is_at_edge =
        |pixel: usize| [0, width - 1].contains(&(pixel % width)) || [0, height - 1].contains(&(pixel / width));
    let inner_px = distances_px(size_px, |pixel| in_chamber[pixel]);
    let outer_px = distances_px(size_px, |pixel| outside[pixel] || is_at_edge(pixel));
    Some(inner_px.iter().zip(outer_px).map(|(inner_px, outer_px)| inner_px / (inner_px + outer_px)).collect())
}

/// The depth along each line that crosses the side, between that line's first pixel of tissue and its last.
fn from_side(mask: &Mask, side: Side) -> Vec<f32> {
    let (width, height, axis) = (mask.width_px(), mask.height_px(), side.axis());
    let mut depths = vec![0.0; width * height];
    for line in 0..axis.pick(height, width) {
        let pixel = |along: usize| if axis == Axis::X { line * width + along } else { along * width + line };
        let (length, is_tissue) =
            (axis.pick(width, height), |&along: &usize| mask.as_slice()[pixel(along)] != Pixel::Empty);
        let Some((first, last)) = (0..length).find(is_tissue).zip((0..length).rfind(is_tissue)) else { continue };
        for along in 0..length {
            let share = ((along as f32 - first as f32 + 0.5) / (last + 1 - first) as f32).clamp(0.0, 1.0);
            depths[pixel(along)] = if matches!(side, Side::Left | Side::Top) { share } else { 1.0 - share };
        }
    }
    depths
}
