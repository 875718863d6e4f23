//! Square tiles laid out from the middle of the sheet, so that a turned or mirrored mask has the same ones.

use std::collections::BTreeMap;
use std::ops::Range;

use super::graph::{Graph, Pieces};
use crate::tissue::mask::PixelRect;
use crate::tissue::network::Piece;

/// Tiles of nodes, one of them round the middle.
pub fn tiles_of_nodes(graph: &Graph, side_px: usize) -> Vec<PixelRect> {
    let [cols, rows] = [graph.nodes.cols(), graph.nodes.rows()].map(|count| spans(count, side_px));
    let of_row = |rows: Range<usize>| cols.iter().map(move |cols| PixelRect { cols: cols.clone(), rows: rows.clone() });
    rows.into_iter().flat_map(of_row).collect()
}

fn spans(count: usize, side_px: usize) -> Vec<Range<usize>> {
    let tile_of = |at: usize| ((at as f64 - (count - 1) as f64 / 2.0) / side_px as f64).round();
    let places: Vec<_> = (0..count).collect();
    places.chunk_by(|&a, &b| tile_of(a) == tile_of(b)).map(|run| run[0]..run[0] + run.len()).collect()
}

/// What part of a tile lies at the middle of the sheet.
#[derive(Clone, Copy)]
pub enum Anchor {
    Corner,
    Centre,
}

/// The row and column of the tile that holds a piece's centre.
pub fn tile_of(graph: &Graph, piece: &Piece, side_px: usize, anchor: Anchor) -> [i64; 2] {
    let offset_px = graph.offset_from_middle_px(piece.centre_px);
    [offset_px.y, offset_px.x].map(|offset_px| match anchor {
        Anchor::Corner => (offset_px / side_px as f64).floor() as i64,
        Anchor::Centre => (offset_px / side_px as f64).round() as i64,
    })
}

/// The pieces whose centres lie in each tile, row by row.
pub fn by_tile(graph: &Graph, pieces: Pieces, side_px: usize, anchor: Anchor) -> Vec<Pieces> {
    let mut tiles = BTreeMap::<_, Pieces>::new();
    for piece in pieces {
        tiles.entry(tile_of(graph, &piece, side_px, anchor)).or_default().push(piece);
    }
    tiles.into_values().collect()
}
