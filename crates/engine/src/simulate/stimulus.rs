//! A stimulus as the stepper sees it: when its current flows, which unknowns it reaches, and how strongly.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::{DT_MS, steps_in};
use super::geometry::{Geometry, PositionMm};
use crate::tissue::area::Area;
use crate::tissue::mask::PixelRect;
use crate::tissue::network::Network;
use crate::tissue::nodes::{Centring, Nodes};
use crate::tissue::point::PointPx;
use crate::tissue::split::SplitMesh;
use crate::transfer::shared;

/// The share of a step that a pulse covers is rounded to a multiple of 1/`SHARE_STEPS`, so rounding errors start no current.
const SHARE_STEPS: f64 = 1e6;

/// A current into a site for a time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pulse {
    #[serde(with = "shared")]
    pub site: Arc<Site>,
    pub start_ms: f64,
    pub duration_ms: f64,
    pub mv_per_ms: f64,
}

impl Pulse {
    /// The pulse's mean current in the step numbered `step`, in mV/ms.
    pub fn current(&self, step: i64, dt_ms: f64) -> f64 {
        // A pulse starts and ends on a usual step, and any other step gets the share that it covers.
        let first_tick = steps_in(self.start_ms);
        let end_tick = first_tick + steps_in(self.duration_ms).max(1);
        let [first, end] = [first_tick, end_tick].map(|tick| tick as f64 * DT_MS / dt_ms - step as f64);
        let share = (end.min(1.0) - first.max(0.0)).max(0.0);
        self.mv_per_ms * (share * SHARE_STEPS).round() / SHARE_STEPS
    }
}

/// The unknowns that a stimulus reaches, and how fully.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Site {
    /// Each stimulated unknown, in ascending order, with the share of its control volume that is stimulated.
    pub shares: Vec<(u32, f32)>,
    /// The box around the nodes, if they lie on a grid. The sheet solver then wakes no others.
    pub bounds: Option<PixelRect>,
}

impl Site {
    /// The site of the nodes whose positions pass a test, in any geometry.
    pub fn by_position(geometry: &impl Geometry, is_inside: impl Fn(PositionMm) -> bool) -> Self {
        let inside = (0..geometry.node_count()).filter(|&node| is_inside(geometry.position_mm(node)));
        Self { shares: inside.map(|node| (node as u32, 1.0)).collect(), bounds: None }
    }

    /// The site of an area on a grid of nodes. `phi` gives an element's share of muscle.
    pub fn on_nodes(all: Nodes, area: &Area, phi: impl Fn(usize, usize) -> f64) -> Self {
        let nodes = nodes_around(&all, area);
        let mut shares = Vec::new();
        for (col, row) in nodes.pixels() {
            let (inside, whole) = covered(&all, area, (col, row), &phi);
            if inside > 0.0 {
                shares.push(((row * all.cols() + col) as u32, (inside / whole) as f32));
            }
        }
        Self { shares, bounds: Some(nodes) }
    }

    /// The unknowns that get at least half as much as any, for a simulator that stimulates a node wholly or not at all.
    pub fn mostly_covered(&self) -> impl Iterator<Item = usize> {
        let most = self.shares.iter().map(|&(_, share)| share).fold(0.0, f32::max);
        self.shares.iter().filter(move |&&(_, share)| share >= 0.499 * most).map(|&(unknown, _)| unknown as usize)
    }

    pub fn share_of(&self, unknown: u32) -> f32 {
        let place = self.shares.binary_search_by_key(&unknown, |&(unknown, _)| unknown);
        place.map_or(0.0, |place| self.shares[place].1)
    }

    pub fn on_pieces(network: &Network, area: &Area) -> Self {
        let nodes = nodes_around(&network.nodes, area);
        let mut shares = BTreeMap::<u32, f64>::new();
        for (col, row) in nodes.pixels() {
            let (inside, _) =
                covered(&network.nodes, area, (col, row), |col, row| f64::from(network.mask.conducts(col, row)));
            if inside > 0.0 {
                let piece = network.piece_of[row * network.nodes.cols() + col];
                *shares.entry(piece).or_default() += inside / network.pieces[piece as usize].area_px;
            }
        }
        Self { shares: shares.into_iter().map(|(piece, share)| (piece, share as f32)).collect(), bounds: None }
    }

    /// The site of an area on a split mesh. A part is stimulated by its own pixels, so muscle outside the area gets nothing
    /// from sharing a block with muscle inside.
    pub fn on_parts(mesh: &SplitMesh, area: &Area) -> Self {
        let grid = mesh.grid;
        let nodes = nodes_around(&Nodes::at_vertices(grid), area);
        // For each corner of each part: the weight of its pixels that lie in the area, and that of all its pixels.
        let mut weights = BTreeMap::<usize, [[f64; 2]; 4]>::new();
        let blocks = PixelRect {
            cols: nodes.cols.start..nodes.cols.end.saturating_sub(1),
            rows: nodes.rows.start..nodes.rows.end.saturating_sub(1),
        };
        for (col, row) in blocks.pixels().flat_map(|(col, row)| grid.element(col, row).pixels()) {
            let Some(part) = mesh.part_at(col, row) else { continue };
            let coverage = area.coverage(PointPx::corner_of(col, row), 1.0);
            for ([inside, all], weight) in
                weights.entry(part).or_default().iter_mut().zip(mesh.corner_weights(col, row))
            {
                *inside += coverage * f64::from(weight);
                *all += f64::from(weight);
            }
        }
        let mut shares = BTreeMap::<u32, f64>::new();
        for (part, of_corners) in weights {
            let muscle_px: f64 = of_corners.iter().map(|[_, all]| all).sum();
            for (node, [inside, all]) in
                mesh.parts[part].nodes.into_iter().zip(of_corners).filter(|(_, [inside, _])| *inside > 0.0)
            {
                let share_of_node = muscle_px / 4.0 / f64::from(mesh.matrices.masses[node as usize]);
                *shares.entry(node).or_default() += share_of_node * inside / all;
            }
        }
        Self { shares: shares.into_iter().map(|(node, share)| (node, share as f32)).collect(), bounds: None }
    }
}

fn nodes_around(nodes: &Nodes, area: &Area) -> PixelRect {
    let grid = nodes.grid;
    let pixels = area.bounds(grid.width_px, grid.height_px);
    let around = |span: &std::ops::Range<usize>| span.start / grid.step_px..span.end.div_ceil(grid.step_px);
    nodes.of_elements(&PixelRect { cols: around(&pixels.cols), rows: around(&pixels.rows) })
}

/// The tissue in a node's control volume, in pixels: what lies in the area, and all of it.
fn covered(
    nodes: &Nodes,
    area: &Area,
    (node_col, node_row): (usize, usize),
    phi: impl Fn(usize, usize) -> f64,
) -> (f64, f64) {
    let (mut inside, mut all) = (0.0, 0.0);
    for (col, row) in nodes.elements_of(node_col, node_row).pixels() {
        // The node's part of the element, counted in half pixels.
        let own = |span: std::ops::Range<usize>, near_start: bool| match nodes.centring {
            Centring::Cell => 2 * span.start..2 * span.end,
            Centring::Vertex if near_start => 2 * span.start..span.start + span.end,
            Centring::Vertex => span.start + span.end..2 * span.end,
        };
        let element = nodes.grid.element(col, row);
        let part = PixelRect { cols: own(element.cols, col == node_col), rows: own(element.rows, row == node_row) };
        let weight = phi(col, row) / 4.0;
        inside += weight
            * part.pixels().map(|(x, y)| area.coverage(PointPx::new(x as f64 / 2.0, y as f64 / 2.0), 0.5)).sum::<f64>();
        all += weight * part.area() as f64;
    }
    (inside, all)
}
