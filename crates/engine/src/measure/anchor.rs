//! What a re-entrant wave turns about.
//!
//! Over the last turn, the time of activation is a phase. It winds once round each anchor: round the tip of a spiral, or round
//! the obstacle that the wave circles. Obstacles are filled with the phase of the muscle nearest, so both are found alike.

use std::collections::VecDeque;

use crate::tissue::area::Area;
use crate::tissue::field::Field;
use crate::tissue::mask::{Mask, Pixel, PixelRect};
use crate::tissue::network::DisjointSets;
use crate::tissue::point::PointPx;

/// The phase is sampled on a lattice of at most this many sites a side.
const SIDE: usize = 96;
/// Windings that lie this close together are summed. A wave that threads through collagen leaves pairs which cancel.
const CLUSTER_MM: f64 = 1.0;
/// A turn is taken to be this much longer than the cycle length, so that a site which lags a little is not lost.
const TURN_MARGIN: f64 = 1.15;
/// A tip is held by collagen if this share of the tissue within `CLUSTER_MM` of it is collagen.
pub const LEAST_COLLAGEN_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub at_px: PointPx,
    /// Whether the wave turns about collagen, and not about muscle or a hole in the tissue.
    pub is_at_collagen: bool,
}

/// The anchors of a re-entry, from when each place last activated.
pub fn anchors(activation: &Field, mask: &Mask, now_ms: f64, cycle_ms: f64) -> Vec<Anchor> {
    let pixels = activation.nodes.grid.with_step(1);
    let lattice = pixels.with_step(pixels.width_px.max(pixels.height_px).div_ceil(SIDE));
    let (cols, rows) = (lattice.cols(), lattice.rows());
    let phase_of = |(col, row): (usize, usize)| {
        let muscle = lattice.element(col, row).pixels().filter(|&(col, row)| mask.conducts(col, row));
        let mut times_ms =
            muscle.filter_map(|(col, row)| activation.sample(PointPx::centre_of(col, row))).map(f64::from);
        times_ms.find(|&time_ms| now_ms - time_ms < TURN_MARGIN * cycle_ms).map(|time_ms| time_ms / cycle_ms)
    };
    let known: Vec<_> = lattice.elements().map(phase_of).collect();
    let Some((turns, gap_of)) = filled(&known, cols) else { return Vec::new() };

    // Each winding, with its place. One in a gap stands at that gap's middle.
    let centre_of = |site: usize| lattice.element(site % cols, site / cols).centre();
    let mut windings = Vec::new();
    for (col, row) in (PixelRect { cols: 1..cols, rows: 1..rows }).pixels() {
        let at = row * cols + col;
        let ring = [at, at - 1, at - 1 - cols, at - cols, at];
        let winding: f64 =
            ring.windows(2).map(|pair| (turns[pair[1]] - turns[pair[0]] + 0.5).rem_euclid(1.0) - 0.5).sum();
        if winding.abs() > 0.5 {
            let gap = ring.into_iter().find_map(|site| gap_of[site]);
            let sites = (0..gap_of.len())
                .filter(|&site| if gap.is_some() { gap_of[site] == gap } else { ring.contains(&site) });
            windings.push((mean(sites.map(centre_of)), winding.round() as i32));
        }
    }
    let reach_px = CLUSTER_MM / pixels.pixel_mm;
    let mut anchors = Vec::new();
    while let Some(first) = windings.pop() {
        let mut cluster = vec![first];
        while let Some(near) =
            windings.iter().position(|(at, _)| cluster.iter().any(|(own, _)| own.distance_to(*at) <= reach_px))
        {
            cluster.push(windings.swap_remove(near));
        }
        if cluster.iter().map(|&(_, winding)| winding).sum::<i32>() != 0 {
            let at_px = mean(cluster.into_iter().map(|(at, _)| at));
            anchors
                .push(Anchor { at_px, is_at_collagen: collagen_share(mask, at_px, reach_px) >= LEAST_COLLAGEN_SHARE });
        }
    }
    anchors
}

/// The phases with each gap filled from its rim, and for each site in a gap, a number for that gap. None if all is one gap.
fn filled(known: &[Option<f64>], cols: usize) -> Option<(Vec<f64>, Vec<Option<u32>>)> {
    let beside = |site: usize| {
        let (left, right) =
            ((!site.is_multiple_of(cols)).then(|| site - 1), (site % cols + 1 < cols).then_some(site + 1));
        [left, right, site.checked_sub(cols), Some(site + cols).filter(|&below| below < known.len())]
            .into_iter()
            .flatten()
    };
    let mut phases = known.to_vec();
    let mut waiting: VecDeque<_> = (0..known.len()).filter(|&site| known[site].is_some()).collect();
    while let Some(site) = waiting.pop_front() {
        for other in beside(site) {
            if phases[other].is_none() {
                phases[other] = phases[site];
                waiting.push_back(other);
            }
        }
    }
    let mut gaps = DisjointSets::new(known.len());
    for site in (0..known.len()).filter(|&site| known[site].is_none()) {
        beside(site).filter(|&other| known[other].is_none()).for_each(|other| gaps.join(site as u32, other as u32));
    }
    let gap_of = (0..known.len()).map(|site| known[site].is_none().then(|| gaps.root(site as u32))).collect();
    Some((phases.into_iter().collect::<Option<_>>()?, gap_of))
}

fn mean(points: impl Iterator<Item = PointPx>) -> PointPx {
    let (count, x, y) = points.fold((0.0, 0.0, 0.0), |(count, x, y), at| (count + 1.0, x + at.x, y + at.y));
    PointPx::new(x / count, y / count)
}

fn collagen_share(mask: &Mask, at_px: PointPx, radius_px: f64) -> f64 {
    let around = Area::Round { from: at_px, to: at_px, radius: radius_px.max(1.0) };
    let pixels: Vec<_> =
        around.pixels(mask.width_px(), mask.height_px()).map(|(col, row)| mask.get(col, row)).collect();
    pixels.iter().filter(|&&pixel| pixel == Pixel::Collagen).count() as f64 / pixels.len().max(1) as f64
}
