//! How pieces are laid out for the work on them: in square tiles, in groups that are solved together, and node by node.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::contacts::{Contacts, Search};
use super::graph::{Graph, Pieces, clearness};
use super::reuse::fingerprint;
use crate::numeric::vector::LANES;
use crate::tissue::mask::PixelRect;
use crate::tissue::network::Piece;
use crate::tissue::point::{Axis, PointPx};

/// The side, in blocks, of the tiles within which pieces are grouped. It holds enough pieces that few groups are short.
const GROUP_TILE_BLOCKS: usize = 10;

/// Among collagen, the reach of a group's window shrinks to no less than this share of the full reach.
const LEAST_REACH_SHARE: f64 = 0.6;

/// The pieces, ordered in groups of up to eight neighbours whose basis functions are solved together.
pub struct GroupLayout {
    pub pieces: Pieces,
    pub groups: Vec<Range<u32>>,
    pub contacts: Contacts,
}

/// A group's window: the group and the pieces round it, on which its basis functions are solved.
pub struct BasisSupport {
    /// The numbers of the window's pieces, with the group's own first.
    pub pieces: Vec<u32>,
    /// The window's pieces in ascending order, each with its place in `pieces`.
    pub places: Vec<(u32, u32)>,
    pub group_size: usize,
    /// Whether the basis functions must be solved with the full reach and the strict tolerance.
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

    /// The window of a group. Its reach shrinks among collagen, unless `is_exact` is set or the group has very short pieces.
    pub fn window(&self, group: Range<u32>, reach_root_ms: f64, is_exact: bool, search: &mut Search) -> BasisSupport {
        let group_size = group.len();
        let members = &self.pieces[group.start as usize..group.end as usize];
        let [clear_px, area_px] =
            members.iter().fold([0.0; 2], |sums, piece| [sums[0] + piece.clear_px, sums[1] + piece.area_px]);
        // Among specks of collagen, diffusion has to go round, so a basis function falls off sooner.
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

/// Cuts the nodes into square tiles, one of which is centred on the middle of the sheet.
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

/// The place of a node that belongs to none of the pieces.
pub const OUTSIDE: u32 = u32::MAX;

/// Finds the neighbours among the nodes of some pieces, through a box round them with a margin of one node. A node's "place"
/// is its index when the pieces' nodes are listed one piece after another.
pub struct Places {
    /// The width of the box. It is odd, so that a position's parity is its colour on a chequerboard.
    cols: usize,
    /// For each place, its node's position in the box.
    in_box: Vec<usize>,
    /// For each position in the box, the place of its node.
    places: Vec<u32>,
}

impl Places {
    pub fn new(graph: &Graph, pieces: &[&Piece]) -> Self {
        let all_cols = graph.nodes.cols() as u32;
        let mut points = Vec::with_capacity(pieces.iter().map(|piece| piece.nodes.len()).sum());
        for piece in pieces {
            points.extend(piece.nodes.iter().map(|node| [node % all_cols, node / all_cols]));
        }
        let span =
            |axis: usize| points.iter().fold((u32::MAX, 0), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
        let ((left, right), (top, bottom)) = (span(0), span(1));
        let cols = ((right - left) as usize + 3) | 1;
        let in_box: Vec<_> =
            points.iter().map(|&[col, row]| (row - top + 1) as usize * cols + (col - left + 1) as usize).collect();
        let mut places = vec![OUTSIDE; cols * ((bottom - top) as usize + 3)];
        in_box.iter().zip(0..).for_each(|(&position, place)| places[position] = place);
        Self { cols, in_box, places }
    }

    pub fn count(&self) -> usize {
        self.in_box.len()
    }

    /// The colour of a place on a chequerboard, 0 or 1.
    pub fn colour(&self, place: usize) -> usize {
        self.in_box[place] % 2
    }

    /// The places of the neighbours of a place, in the order of [`Graph::links`].
    #[inline(always)]
    pub fn around(&self, place: usize) -> [u32; 8] {
        let position = self.in_box[place];
        let row = |middle: usize| <[u32; 3]>::try_from(&self.places[middle - 1..middle + 2]).expect("three places");
        let ([north_west, north, north_east], [west, _, east]) = (row(position - self.cols), row(position));
        let [south_west, south, south_east] = row(position + self.cols);
        [east, south_west, south, south_east, west, north_east, north, north_west]
    }
}
