//! Connected homogenisation: one unknown for each piece of muscle that evens out within a given time.
//!
//! The symbols are those of `docs/method.md`. On piece p, a field is drawn as Vₚ + Σⱼ (Ψⱼ − Rₚⱼ)·(Vⱼ − Vₚ), held within the
//! range of those V. The views of tensors show those of the tensor method.
//!
//! After a stroke, a tile or a window is built again only if its nodes or their conductances have changed. The model is the one
//! that a fresh build gives.

pub mod calibrate;
mod contacts;
pub mod design;
mod graph;
mod layout;
mod merge;
mod necks;
mod partition;
mod reuse;
mod sealed;
mod spread;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rayon::prelude::*;

use self::contacts::{Contacts, PieceContact, Search};
use self::design::Design;
use self::graph::{Graph, Pieces};
use self::layout::{BasisSupport, GroupLayout};
use self::partition::{Partition, Stages};
use self::reuse::ResultCache;
use self::spread::{Spread, spread};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::network::Network;
use crate::tissue::runs::{areas, label};

/// An island of this many pixels is kept, however large the block.
const KEPT_ISLAND_PX: usize = 25;

/// The results that one build leaves for the next, which after a brush stroke need only remake the pieces nearby.
pub struct BuildCache {
    pub design: Design,
    stages: Stages,
    spreads: ResultCache<Spread>,
}

impl BuildCache {
    fn new(design: &Design) -> Self {
        Self { design: design.clone(), stages: Stages::default(), spreads: ResultCache::default() }
    }
}

/// Builds the connected model of a mask. The cache of an `earlier` build saves time, and does not change the result.
pub fn connect(
    mask: &Mask,
    design: &Design,
    earlier: Option<&BuildCache>,
    progress: &Progress,
) -> Result<(Network, BuildCache)> {
    let (mut work, nothing) = (BuildCache::new(design), BuildCache::new(design));
    let earlier = earlier.filter(|earlier| earlier.design.is_like(design)).unwrap_or(&nothing);

    progress.begin("Cutting the muscle into pieces");
    let mask = Arc::new(without_islands(mask, design));
    let graph = Graph::new(&mask, design);
    let partition = Partition {
        graph: &graph,
        block_px: design.blocks.step_px,
        relaxation_ms: design.relaxation_ms(),
        edge_relaxation_ms: design.edge_relaxation_ms(),
        very_short_ms: design.very_short_ms(),
    };
    let pieces = partition.pieces(&mut work.stages, &earlier.stages, progress)?;

    progress.begin("Linking the pieces");
    let network = link(mask, &graph, pieces, design.reach_root_ms(), &mut work, earlier, progress)?;
    Ok((network, work))
}

fn link(
    mask: Arc<Mask>,
    graph: &Graph,
    pieces: Pieces,
    reach_root_ms: f64,
    work: &mut BuildCache,
    earlier: &BuildCache,
    progress: &Progress,
) -> Result<Network> {
    let design = &work.design;
    let layout = GroupLayout::new(graph, pieces, design.blocks.step_px);
    let is_exact = graph.has_diagonals || design.has_short_pieces();
    let window = |search: &mut Search, group: &std::ops::Range<u32>| {
        progress.check().map(|()| layout.window(group.clone(), reach_root_ms, is_exact, search))
    };
    let windows = layout.groups.par_iter().map_init(Search::default, window).collect::<Result<Vec<_>>>()?;
    let solve = |window: &BasisSupport| spread(graph, &layout, window, design, progress);
    let spreads = work.spreads.get_all(&earlier.spreads, &windows, |window| window.fingerprint, solve, progress)?;

    let GroupLayout { pieces, contacts: Contacts { piece_of, lists }, .. } = layout;
    let others = |contacts: Vec<PieceContact>| contacts.iter().map(|contact| contact.other).collect();
    Ok(Network {
        nodes: graph.nodes,
        mask,
        block_px: design.blocks.step_px,
        relaxation_ms: design.relaxation_ms(),
        exchange_ms: design.exchange_ms(),
        touching: lists.into_iter().map(others).collect(),
        links: spread::links(&pieces, &windows, &spreads, design.least_share(), design.small_piece_px()),
        shapes: spread::shapes(pieces.len(), &windows, &spreads),
        piece_of,
        pieces,
    })
}

/// Sets aside islands under a quarter of a block, unless they are the largest piece there is.
fn without_islands(mask: &Mask, design: &Design) -> Mask {
    let contact = design.corners.contact();
    let (runs, count) = label(mask.width_px(), mask.height_px(), contact, |col, row| mask.conducts(col, row));
    let areas = areas(&runs, count);
    let largest_px = areas.iter().copied().max().unwrap_or(0);
    let least_px = (design.blocks.step_px.pow(2) / 4).min(KEPT_ISLAND_PX).min(largest_px);
    let mut kept = mask.clone();
    for run in runs.iter().filter(|run| areas[run.piece] < least_px) {
        run.cols.clone().for_each(|col| kept.set(col, run.row, Pixel::Collagen));
    }
    kept
}
