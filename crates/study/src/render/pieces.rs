//! The connected model's pieces on a pane.

use fibrolens_engine::tissue::network::Network;
use fibrolens_engine::tissue::point::Axis;
use tiny_skia::Pixmap;

use super::viewport::Viewport;

/// Pieces are outlined only if a block spans this many dots. Outlines any closer together would hide the colours.
const LEAST_BLOCK_DOTS: f64 = 6.0;

/// For each pixel of the mask, the side of a square as large as the piece at its centre; NaN if it has none.
/// The network's own pixels are `refinement` times smaller.
pub fn sizes_um(network: &Network, refinement: usize) -> Vec<f32> {
    let grid = network.nodes.grid;
    let size_um = |piece: usize| (1000.0 * grid.pixel_mm * network.pieces[piece].area_px.sqrt()) as f32;
    let centre = |pixel: usize| refinement * pixel + refinement / 2;
    let pixels = grid.with_step(refinement).elements();
    pixels.map(|(col, row)| network.piece_at(centre(col), centre(row)).map_or(f32::NAN, size_um)).collect()
}

pub fn draw_outlines(pixmap: &mut Pixmap, network: &Network, refinement: usize, viewport: &Viewport) {
    let px_at = |axis: Axis, dot: f64| refinement as f64 * viewport.px_at(axis, dot);
    let px_per_dot = px_at(Axis::X, 1.0) - px_at(Axis::X, 0.0);
    if (network.block_px as f64) < LEAST_BLOCK_DOTS * px_per_dot {
        return;
    }
    let [cols, rows] = Axis::BOTH.map(|axis| {
        let pixel = |dot: usize| network.nodes.grid.locate(axis, px_at(axis, dot as f64 + 0.5)).0;
        (0..axis.pick(viewport.dots[0], viewport.dots[1])).map(pixel).collect::<Vec<_>>()
    });
    let mut above = vec![None; cols.len()];
    for (&row, line) in rows.iter().zip(pixmap.data_mut().chunks_exact_mut(4 * cols.len())) {
        let mut left = None;
        for ((&col, dot), above) in cols.iter().zip(line.chunks_exact_mut(4)).zip(&mut above) {
            let piece = network.piece_at(col, row);
            if piece.is_some() && [left, *above].iter().any(|&other| other.is_some() && other != piece) {
                dot[..3].iter_mut().for_each(|channel| *channel /= 4);
            }
            (left, *above) = (piece, piece);
        }
    }
}
