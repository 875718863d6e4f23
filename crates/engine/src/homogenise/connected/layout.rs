//! The pieces in their final order, in groups of up to eight that lie close together.

use std::ops::Range;
use std::sync::Arc;

use super::contacts::{Contacts, Search};
use super::graph::{Graph, Pieces, clearness};
use super::reuse::fingerprint;
use super::tiling::{Anchor, by_tile};
use crate::numeric::vector::LANES;
use crate::tissue::network::Piece;
use crate::tissue::point::{Axis, PointPx};

/// A tile of this many blocks a side holds enough pieces that few groups are short.
const GROUP_TILE_BLOCKS: usize = 10;

/// The least share of the full reach that a window has.
const LEAST_REACH_SHARE: f64 = 0.6;

pub struct GroupLayout {
    pub pieces: Pieces,
    pub groups: Vec<Range<u32>>,
    pub contacts: Contacts,
}

/// A group and the pieces round it, on which its fields are solved.
pub struct BasisSupport {
    /// The group's come first.
    pub pieces: Vec<u32>,
    /// The same pieces in ascending order, each with its place in that list.
    pub places: Vec<(u32, u32)>,
    pub group_size: usize,
    /// Whether its fields must be solved without shortcuts.
    pub is_exact: bool,
    pub fingerprint: u64,
}

impl BasisSupport {
    pub fn place_of(&self, piece: u32) -> Option<usize> {
        let found = self.places.binary_search_by_key(&piece, |&(piece, _)| piece).ok()?;
        Some(self.places[found].1 as usize)
    }
}

impl GroupLayout {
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

    /// The reach shrinks among collagen, unless `is_exact` is set or the group has very short pieces.
    pub fn window(&self, group: Range<u32>, reach_root_ms: f64, is_exact: bool, search: &mut Search) -> BasisSupport {
        let group_size = group.len();
        let members = &self.pieces[group.start as usize..group.end as usize];
        let [clear_px, area_px] =
            members.iter().fold([0.0; 2], |sums, piece| [sums[0] + piece.clear_px, sums[1] + piece.area_px]);
        // Among specks of collagen a field has to go round, and so falls off sooner.
        let needs_full_reach = is_exact || members.iter().any(|piece| piece.is_very_short);
        let least_share = if needs_full_reach { 1.0 } else { LEAST_REACH_SHARE };
        let reach_root_ms = reach_root_ms * clearness(clear_px, area_px).max(least_share);
        let pieces: Vec<_> =
            search.around(&self.contacts, group, reach_root_ms as f32).iter().map(|reached| reached.piece).collect();
        let of_pieces: Vec<_> = pieces.iter().map(|&piece| self.pieces[piece as usize].fingerprint).collect();
        let mut places: Vec<_> = pieces.iter().copied().zip(0..).collect();
        places.sort_unstable();
        BasisSupport { pieces, places, group_size, is_exact, fingerprint: fingerprint((group_size, of_pieces)) }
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
