//! One block close up: its closure solutions, or its pieces and their basis functions.

use std::collections::BTreeMap;
use std::sync::Arc;

use tiny_skia::Pixmap;

use super::colour::{COLLAGEN, Map, SERIES, UNREACHED, mix};
use crate::homogenise::inspect::Inspection;
use crate::tissue::field::Field;
use crate::tissue::import::Rgb;
use crate::tissue::mask::{Mask, Pixel, PixelRect};
use crate::tissue::network::Network;
use crate::tissue::point::PointPx;
use crate::tissue::runs::label;

const MOST_SIDE_DOTS: usize = 512;
const MOST_FUNCTIONS: usize = 24;

/// Part of a mask, with a colour for each pixel of muscle. Empty space is transparent.
fn picture(mask: &Mask, window: &PixelRect, muscle: impl Fn(usize, usize) -> Rgb) -> Arc<Pixmap> {
    let step = window.width().max(window.height()).div_ceil(MOST_SIDE_DOTS);
    let (width, height) = (window.width().div_ceil(step), window.height().div_ceil(step));
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("a window is not empty");
    for (dot, out) in pixmap.data_mut().chunks_exact_mut(4).enumerate() {
        let col = window.cols.start + dot % width * step;
        let row = window.rows.start + dot / width * step;
        let [r, g, b] = match mask.get(col, row) {
            Pixel::Muscle => muscle(col, row),
            Pixel::Collagen => mix(COLLAGEN, UNREACHED, 0.45),
            Pixel::Empty => continue,
        };
        out.copy_from_slice(&[r, g, b, 255]);
    }
    Arc::new(pixmap)
}

/// w₁ and w₂, on one scale.
pub fn closure_pictures(mask: &Mask, inspection: &Inspection) -> [Arc<Pixmap>; 2] {
    let Inspection { window, w, .. } = inspection;
    let at = |field: &Field, col: usize, row: usize| {
        field.sample(PointPx::centre_of(col - window.cols.start, row - window.rows.start)).unwrap_or(0.0)
    };
    let muscle = window.pixels().filter(|&(col, row)| mask.conducts(col, row));
    let most = muscle.map(|(col, row)| at(&w[0], col, row).abs().max(at(&w[1], col, row).abs())).fold(1.0, f32::max);
    w.each_ref().map(|field| {
        picture(mask, window, |col, row| Map::Diverging.at(0.5 + 0.42 * f64::from(at(field, col, row) / most)))
    })
}

/// A block of the connected model.
pub struct Pieces {
    pub block: PixelRect,
    pub window: PixelRect,
    pub unknowns: usize,
    /// The pieces, and then each function, with a caption.
    pub pictures: Vec<(String, Arc<Pixmap>)>,
}

pub fn pieces(network: &Network, mask: &Mask, (col, row): (usize, usize)) -> Pieces {
    let grid = network.blocks;
    let block = network.blocks.element(col, row);
    let window = block.grown(grid.step_px, grid.width_px, grid.height_px);
    let weights = |col: usize, row: usize| network.weights_in(col, row);
    let mut in_block = BTreeMap::<usize, f32>::new();
    for (unknown, weight) in
        block.pixels().filter(|&(col, row)| network.mask.conducts(col, row)).flat_map(|(col, row)| weights(col, row))
    {
        *in_block.entry(unknown).or_default() += weight;
    }
    let mut functions: Vec<_> = in_block.into_iter().collect();
    functions.sort_by(|a, b| b.1.total_cmp(&a.1));

    let (runs, _) = label(window.width(), window.height(), network.contact, |col, row| {
        network.mask.conducts(window.cols.start + col, window.rows.start + row)
    });
    let mut piece_of = vec![None; window.area()];
    runs.iter().for_each(|run| piece_of[run.row * window.width()..][run.cols.clone()].fill(Some(run.piece)));
    let piece_colour = |col: usize, row: usize| {
        piece_of[(row - window.rows.start) * window.width() + col - window.cols.start]
            .map_or(UNREACHED, |piece| SERIES[piece % SERIES.len()])
    };
    let mut pictures = vec![("Pieces".into(), picture(mask, &window, piece_colour))];
    for &(unknown, area_px) in functions.iter().take(MOST_FUNCTIONS) {
        let value = |col, row| {
            weights(col, row).filter(|&(other, _)| other == unknown).map(|(_, weight)| f64::from(weight)).sum()
        };
        let caption = format!("{:.1}% of the volume", 100.0 * area_px / block.area() as f32);
        pictures.push((caption, picture(mask, &window, |col, row| Map::Sequential.at(value(col, row)))));
    }
    Pieces { block, window, unknowns: functions.len(), pictures }
}
