//! The fine model as a graph: a lumped mass on each node, and a conductance between neighbours.

use std::sync::Arc;

use rayon::prelude::*;

use super::design::Design;
use super::reuse::mixed;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::element::Element;
use crate::tissue::mask::Mask;
use crate::tissue::network::Piece;
use crate::tissue::nodes::{Centring, Nodes};
use crate::tissue::pixel_sheet::PixelSheet;
use crate::tissue::point::PointPx;

/// A conductance under this share of the lesser diffusivity is rounding error, and is set to zero.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

/// A node's conductances to the east, south-west, south and south-east, in pixels² per ms. Anisotropy makes some negative.
type Conductances = [f32; 4];

pub type Pieces = Vec<Arc<Piece>>;

/// A link between two fine nodes. `ends` are their places in a list of nodes, the earlier first.
#[derive(Clone, Copy)]
pub struct FineLink {
    pub ends: [usize; 2],
    pub conductance: f64,
}

/// The fine model's nodes with their areas, and the conductances that link them.
pub struct Graph {
    pub nodes: Nodes,
    /// Whether any link joins nodes that are neither in one row nor in one column.
    pub has_diagonals: bool,
    diffusivity: Diffusivity,
    /// The lumped mass of each node, which is zero where there is no muscle.
    areas_px: Vec<f32>,
    conductances: Vec<Conductances>,
    /// Each node's kind of cell. It is empty if all have the same.
    cells: Vec<u8>,
}

impl Graph {
    pub fn new(mask: &Arc<Mask>, design: &Design) -> Self {
        let Design { blocks, diffusivity, corners, .. } = design;
        let nodes = corners.nodes(*blocks);
        let pixel_mm = nodes.grid.pixel_mm;
        let sheet = PixelSheet { mask: mask.clone(), pixel_mm, diffusivity: diffusivity.clone() };
        let negligible = NEGLIGIBLE_SHARE * diffusivity.typical.axes().minor;
        let conductance = |entry: f64| if entry.abs() > negligible { (-entry / pixel_mm.powi(2)) as f32 } else { 0.0 };
        let mut areas_px = vec![0.0; nodes.count()];
        let mut conductances = vec![[0.0; 4]; nodes.count()];
        let rows = areas_px.par_chunks_mut(nodes.cols()).zip(conductances.par_chunks_mut(nodes.cols()));
        rows.enumerate().for_each(|(row, (areas_px, conductances))| {
            let of_nodes = if corners.is_open() { on_vertices(&sheet, row) } else { on_pixels(&sheet, row) };
            for (col, (area_px, entries)) in of_nodes.into_iter().enumerate() {
                areas_px[col] = area_px;
                conductances[col] = entries.map(conductance);
            }
        });
        let has_diagonals = corners.is_open() || diffusivity.may_be_oblique();
        let cell_of = |node: usize| {
            let (col, row) = (node % nodes.cols(), node / nodes.cols());
            diffusivity.cell_at(col.min(mask.width_px() - 1), row.min(mask.height_px() - 1)) as u8
        };
        let has_kinds = diffusivity.regions().is_some_and(|regions| regions.cell_kinds() > 1);
        let cells = if has_kinds { (0..nodes.count()).into_par_iter().map(cell_of).collect() } else { Vec::new() };
        Self { nodes, has_diagonals, diffusivity: diffusivity.clone(), areas_px, conductances, cells }
    }

    pub fn area_px(&self, node: u32) -> f32 {
        self.areas_px[node as usize]
    }

    /// The kind of cell that a node mostly has. A vertex takes that of the pixel below it and to its right.
    #[inline]
    pub fn cell(&self, node: u32) -> u8 {
        self.cells.get(node as usize).copied().unwrap_or(0)
    }

    /// A node's neighbours with their conductances: the four that follow it in row order, and then the four before it. Where
    /// the conductance is zero, there may be no such node.
    #[inline(always)]
    pub fn links(&self, node: u32) -> [(u32, f32); 8] {
        let mut links = [(node, 0.0); 8];
        for (way, offset) in self.offsets().into_iter().enumerate() {
            links[way] = (node + offset, self.conductances[node as usize][way]);
            if let Some(earlier) = node.checked_sub(offset) {
                links[4 + way] = (earlier, self.conductances[earlier as usize][way]);
            }
        }
        links
    }

    /// The places in [`Self::links`] of the four links along the axes, or of all eight.
    pub const fn ways<const LINKS: usize>() -> [usize; LINKS] {
        let (mut ways, mut slot) = ([0; LINKS], 0);
        while slot < LINKS {
            ways[slot] = slot * 8 / LINKS;
            slot += 1;
        }
        ways
    }

    /// The links that have both ends among `nodes`, which are in ascending order.
    pub fn links_among(&self, nodes: &[u32]) -> Vec<FineLink> {
        let mut links = Vec::with_capacity(if self.has_diagonals { 4 } else { 2 } * nodes.len());
        for (way, offset) in self.offsets().into_iter().enumerate().step_by(if self.has_diagonals { 1 } else { 2 }) {
            let mut to = 0;
            for (from, &node) in nodes.iter().enumerate() {
                let conductance = self.conductances[node as usize][way];
                if conductance == 0.0 {
                    continue;
                }
                while nodes.get(to).is_some_and(|&passed| passed < node + offset) {
                    to += 1;
                }
                if nodes.get(to) == Some(&(node + offset)) {
                    links.push(FineLink { ends: [from, to], conductance: conductance.into() });
                }
            }
        }
        links
    }

    #[inline]
    fn offsets(&self) -> [u32; 4] {
        let cols = self.nodes.cols() as u32;
        [1, cols - 1, cols, cols + 1]
    }

    /// A hash of some nodes with their areas, cells and conductances. The hash of a union is the sum of the hashes of its parts.
    pub fn fingerprint(&self, nodes: impl IntoIterator<Item = u32>) -> u64 {
        nodes.into_iter().map(|node| self.node_fingerprint(node, &self.links(node))).fold(0, u64::wrapping_add)
    }

    #[inline(always)]
    fn node_fingerprint(&self, node: u32, links: &[(u32, f32); 8]) -> u64 {
        let word = |high: u32, low: f32| u64::from(high) << 32 | u64::from(low.to_bits());
        let pairs = links.as_chunks::<2>().0.iter().map(|[first, second]| word(first.1.to_bits(), second.1));
        mixed(pairs.fold(word(node, self.area_px(node)) ^ u64::from(self.cell(node)), |hash, pair| mixed(hash) ^ pair))
    }

    /// The piece that is made of `nodes`, which are in ascending order.
    pub fn piece(&self, nodes: Vec<u32>) -> Piece {
        let (mut area_px, mut clear_px, mut moment, mut fingerprint) = (0.0, 0.0, [0.0; 2], 0_u64);
        let (cols, first) = (self.nodes.cols() as u32, self.nodes.point_px(0, 0));
        for &node in &nodes {
            let (own_px, links) = (f64::from(self.area_px(node)), self.links(node));
            area_px += own_px;
            moment = [moment[0] + own_px * f64::from(node % cols), moment[1] + own_px * f64::from(node / cols)];
            fingerprint = fingerprint.wrapping_add(self.node_fingerprint(node, &links));
            let open_faces = Self::ways::<4>().into_iter().filter(|&way| links[way].1 != 0.0).count();
            // With open corners, specks of collagen hardly hinder diffusion, so every node counts as clear.
            clear_px += own_px * if self.nodes.centring == Centring::Vertex { 1.0 } else { open_faces as f64 / 4.0 };
        }
        let centre_px = PointPx::new(first.x + moment[0] / area_px, first.y + moment[1] / area_px);
        Piece { fingerprint, nodes: nodes.into(), area_px, clear_px, centre_px, is_very_short: false }
    }

    /// The greatest length in pixels of a distance in √ms, which is its length along the fibres.
    pub fn longest_px(&self, distance_root_ms: f64) -> f64 {
        distance_root_ms * self.diffusivity.greatest_mm2_per_ms().sqrt() / self.nodes.grid.pixel_mm
    }

    /// The area of clean muscle within a distance of a point.
    pub fn disc_px(&self, radius_root_ms: f64) -> f64 {
        let axes = self.diffusivity.typical.axes();
        std::f64::consts::PI * (axes.major * axes.minor).sqrt() * (radius_root_ms / self.nodes.grid.pixel_mm).powi(2)
    }

    pub fn is_at_edge(&self, node: u32) -> bool {
        let (cols, rows) = (self.nodes.cols(), self.nodes.rows());
        let (col, row) = (node as usize % cols, node as usize / cols);
        col == 0 || row == 0 || col + 1 == cols || row + 1 == rows
    }

    pub fn offset_from_middle_px(&self, at: PointPx) -> PointPx {
        let grid = self.nodes.grid;
        PointPx::new(at.x - grid.width_px as f64 / 2.0, at.y - grid.height_px as f64 / 2.0)
    }

    /// The distance to a point nearby as diffusion sees it: the length over the root of the diffusivity that way.
    pub fn distance_root_ms(&self, from: PointPx, to: PointPx) -> f64 {
        let grid = self.nodes.grid;
        let (col, row) = grid.element_at(from.towards(to, 0.5));
        let tensor = self.diffusivity.at(col, row);
        let (x, y) = ((to.x - from.x) * grid.pixel_mm, (from.y - to.y) * grid.pixel_mm);
        let determinant = tensor.xx * tensor.yy - tensor.xy * tensor.xy;
        ((tensor.yy * x * x - 2.0 * tensor.xy * x * y + tensor.xx * y * y) / determinant).max(0.0).sqrt()
    }
}

/// How clear of collagen muscle is: from 1 with no collagen in it, down to 0 for muscle that barely holds together.
/// A square lattice conducts as twice its share of links, less one.
pub fn clearness(clear_px: f64, area_px: f64) -> f64 {
    (2.0 * clear_px / area_px - 1.0).max(0.0)
}

/// With open corners: the area of each vertex of a row, and its entries of K in the order of `Conductances`.
fn on_vertices(sheet: &PixelSheet, row: usize) -> Vec<(f32, [f64; 4])> {
    let element = |col: usize, row: usize| {
        let stiffness = || Element::stiffness(sheet.diffusivity.at(col, row), 1.0);
        if sheet.mask.holds_muscle_at(col, row) { (0.25, stiffness()) } else { Default::default() }
    };
    let mut left = <[(f32, Element); 2]>::default();
    let of_vertex = |col: usize| {
        let right = [element(col, row.wrapping_sub(1)), element(col, row)];
        let area_px = left[0].0 + left[1].0 + right[0].0 + right[1].0;
        let [(_, upper_right), (_, lower_right)] = right;
        let (_, lower_left) = std::mem::replace(&mut left, right)[1];
        let east = upper_right.horizontal + lower_right.horizontal;
        (area_px, [east, lower_left.rising, lower_left.vertical + lower_right.vertical, lower_right.falling])
    };
    (0..=sheet.mask.width_px()).map(of_vertex).collect()
}

/// With closed corners: the area of each pixel of a row, and its entries of K in the order of `Conductances`.
fn on_pixels(sheet: &PixelSheet, row: usize) -> Vec<(f32, [f64; 4])> {
    let of_pixels = sheet.links(row).enumerate().map(|(col, links)| {
        (f32::from(sheet.mask.conducts(col, row)), [links.east, links.south_west, links.south, links.south_east])
    });
    of_pixels.collect()
}
