//! Cuts the muscle into pieces that each even out within a given time.
//!
//! Tiles are laid out from the middle of the sheet, and ties go to the piece nearer to it. So a turned mask has the same
//! pieces, but for exact symmetries.
//!
//! 1. **Cut.** Small islands are set aside. Each connected part of a tile is cut by the sign of its slowest mode until all its
//!    parts meet τ.
//! 2. **Merge.** The smallest pieces join a neighbour wherever the union meets τ.
//! 3. **Refine** where a wave lingers or fails. The *widening* beyond a contact is the area of the muscle near it over that of
//!    a straight strand. Pieces are cut again at necks, whose widening is over 2.5. With closed corners they are cut finer
//!    still at mouths and bottlenecks, where no other way nearby joins the two sides.
//! 4. **Refine at the edge** of the sheet, since the usual stimulus could not excite a piece longer than 0.5 mm.

use std::sync::Arc;

use super::graph::{Graph, Pieces};
use super::layout::{Anchor, by_tile, tile_of, tiles_of_nodes};
use super::merge::merged;
use super::necks::{PieceRefinement, finer_pieces};
use super::reuse::{ResultCache, fingerprint};
use super::sealed::Sealed;
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::mask::PixelRect;
use crate::tissue::network::Piece;

/// The widest tile that cutting starts from. Its cost for each node grows as the square of the tile's side.
const WIDEST_CUT_TILE_PX: usize = 64;
/// The side of the tiles within which pieces merge, in blocks. Cutting starts from tiles half as wide.
const MERGE_TILE_BLOCKS: usize = 5;

/// The cached results of each stage of a partition.
#[derive(Default)]
pub struct Stages {
    pub cut: ResultCache<Pieces>,
    merged: ResultCache<Pieces>,
    pub necks: ResultCache<Vec<PieceRefinement>>,
    refined: ResultCache<Pieces>,
}

/// The graph to be cut into pieces, with the block size and the relaxation times that decide them.
pub struct Partition<'a> {
    pub graph: &'a Graph,
    pub block_px: usize,
    pub relaxation_ms: f64,
    pub edge_relaxation_ms: f64,
    pub very_short_ms: f64,
}

impl Partition<'_> {
    pub fn pieces(&self, kept: &mut Stages, earlier: &Stages, progress: &Progress) -> Result<Pieces> {
        let flat = |lists: Vec<Arc<Pieces>>| lists.iter().flat_map(|list| list.iter().cloned()).collect::<Pieces>();
        let tile_px = MERGE_TILE_BLOCKS * self.block_px;
        let mut cut_px = tile_px / 2;
        while cut_px > WIDEST_CUT_TILE_PX {
            cut_px /= 2;
        }
        let tiles = tiles_of_nodes(self.graph, cut_px);
        let of_tile = |tile: &PixelRect| self.graph.fingerprint(self.nodes_in(tile));
        let cut = |tile: &PixelRect| Ok(self.cut(&self.nodes_in(tile), self.relaxation_ms));
        let mut pieces = flat(kept.cut.get_all(&earlier.cut, &tiles, of_tile, cut, progress)?);

        // The second pass straddles the tiles of the first, whose edges kept some pieces apart.
        // Without diagonal links, the pairs that shared a tile in the first are not tried again.
        let first_tiles = (!self.graph.has_diagonals).then_some(Anchor::Corner);
        for (anchor, tried) in [(Anchor::Corner, None), (Anchor::Centre, first_tiles)] {
            progress.begin("Merging small pieces");
            let tiles = by_tile(self.graph, pieces, tile_px, anchor);
            let of_pieces =
                |pieces: &Pieces| fingerprint(pieces.iter().map(|piece| piece.fingerprint).collect::<Vec<_>>());
            let tile_before = |piece: &Piece| tried.map(|anchor| tile_of(self.graph, piece, tile_px, anchor));
            let merge = |pieces: &Pieces| Ok(merged(self.graph, pieces, self.relaxation_ms, tile_before));
            pieces = flat(kept.merged.get_all(&earlier.merged, &tiles, of_pieces, merge, progress)?);
        }

        progress.begin("Refining at necks");
        let finer = finer_pieces(self.graph, &pieces, self.relaxation_ms, &mut kept.necks, &earlier.necks, progress)?;
        let times_ms: Vec<_> =
            pieces.iter().map(|piece| self.refined_ms(piece, finer.get(&piece.fingerprint).copied())).collect();
        let (to_refine, others): (Vec<_>, Vec<_>) =
            pieces.into_iter().zip(times_ms).partition(|&(_, time_ms)| time_ms < self.relaxation_ms);
        let of_job = |(piece, time_ms): &(Arc<Piece>, f64)| fingerprint((piece.fingerprint, time_ms.to_bits()));
        let refine = |(piece, time_ms): &(Arc<Piece>, f64)| Ok(self.cut(&piece.nodes, *time_ms));
        let mut pieces = flat(kept.refined.get_all(&earlier.refined, &to_refine, of_job, refine, progress)?);
        pieces.extend(others.into_iter().map(|(piece, _)| piece));
        Ok(pieces)
    }

    fn refined_ms(&self, piece: &Piece, at_neck_ms: Option<f64>) -> f64 {
        let time_ms = at_neck_ms.unwrap_or(self.relaxation_ms);
        let is_too_long =
            time_ms > self.edge_relaxation_ms && piece.nodes.iter().any(|&node| self.graph.is_at_edge(node));
        if is_too_long { self.edge_relaxation_ms } else { time_ms }
    }

    fn nodes_in(&self, tile: &PixelRect) -> Vec<u32> {
        let nodes = tile.pixels().map(|(col, row)| (row * self.graph.nodes.cols() + col) as u32);
        nodes.filter(|&node| self.graph.area_px(node) > 0.0).collect()
    }

    fn cut(&self, nodes: &[u32], time_ms: f64) -> Pieces {
        let mut pending = Sealed::new(self.graph, nodes).parts(|_| true);
        let (mut pieces, is_very_short) = (Vec::new(), time_ms < self.very_short_ms);
        while let Some(nodes) = pending.pop() {
            let sealed = (nodes.len() > 1).then(|| Sealed::new(self.graph, &nodes));
            match sealed.filter(|sealed| !sealed.relaxes_within(time_ms)) {
                Some(sealed) => pending.extend(sealed.cut(time_ms)),
                None => pieces.push(Arc::new(Piece { is_very_short, ..self.graph.piece(nodes) })),
            }
        }
        pieces
    }
}
