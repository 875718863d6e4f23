//! The pieces in their final order, in groups of up to eight that lie close together.

use std::ops::Range;
use std::sync::Arc;

use super::contacts::Contacts;
use super::graph::{Graph, Pieces};
use super::reuse::fingerprint;
use super::tiling::{Anchor, by_tile};
use crate::numeric::vector::LANES;
use crate::tissue::network::Piece;
use crate::tissue::point::{Axis, PointPx};

/// A tile of this many blocks a side holds enough pieces that few groups are short.
const GROUP_TILE_BLOCKS: usize = 10;

pub struct Layout {
    pub pieces: Pieces,
    pub groups: Vec<Range<u32>>,
    pub contacts: Contacts,
}

/// A group and the pieces round it, on which its fields are solved.
pub struct Window {
    /// The group's come first.
    pub pieces: Vec<u32>,
    pub group_size: usize,
    pub fingerprint: u64,
}

impl Layout {
    pub fn new(graph: &Graph, unordered: Pieces, block_px: usize) -> Self {
        let (mut pieces, mut groups) = (Vec::new(), Vec::new());
        for mut tile in by_tile(graph, unordered, GROUP_TILE_BLOCKS * block_px, Anchor::Centre) {
            gather(graph, &mut tile);
            for group in tile.chunks(LANES) {
                let first = pieces.len() as u32;
                pieces.extend_from_slice(group);
                groups.push(first..pieces.len() as u32);
            }
        }
        Self { contacts: Contacts::new(graph, &pieces), pieces, groups }
    }

    pub fn window(&self, group: Range<u32>, reach_root_ms: f64) -> Window {
        let group_size = group.len();
        let pieces: Vec<_> =
            self.contacts.around(group, reach_root_ms as f32).iter().map(|reached| reached.piece).collect();
        let of_pieces: Vec<_> = pieces.iter().map(|&piece| self.pieces[piece as usize].fingerprint).collect();
        Window { pieces, group_size, fingerprint: fingerprint((group_size, of_pieces)) }
    }
}

/// Orders pieces so that each eight in a row lie close together, by halving along the longer side.
fn gather(graph: &Graph, pieces: &mut [Arc<Piece>]) {
    if pieces.len() <= LANES {
        return;
    }
    let corner = |pick: fn(PointPx, PointPx) -> PointPx| {
        pieces.iter().map(|piece| piece.centre_px).fold(pieces[0].centre_px, pick)
    };
    let (low, high) = (corner(PointPx::min), corner(PointPx::max));
    let [across, down] = Axis::BOTH.map(|axis| graph.distance_root_ms(low, low.with(axis, high.along(axis))));
    let axis = if across >= down { Axis::X } else { Axis::Y };
    pieces.sort_by(|a, b| a.centre_px.along(axis).total_cmp(&b.centre_px.along(axis)));
    let (first, second) = pieces.split_at_mut(pieces.len().div_ceil(LANES) / 2 * LANES);
    gather(graph, first);
    gather(graph, second);
}
