//! The mesh of split tensors: an element for each connected part of a block, and nodes shared only where muscle touches.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::corners::Corners;
use super::field::{Field, blend};
use super::grid::{Grid, bilinear};
use super::mask::{Mask, PixelRect};
use super::matrices::{ElementMatrices, Matrices};
use super::medium::Material;
use super::network::DisjointSets;
use super::nodes::{Centring, Nodes};
use super::point::{Axis, PointPx};
use super::runs::{RowRun, label};
use crate::transfer::raw;

/// Marks a pixel that is not muscle.
const NO_PART: u32 = u32::MAX;

/// The runs of muscle in a block, in the mask's columns and rows, and the number of connected parts that they belong to.
/// Parts are numbered by their first pixel, row by row from the top left.
pub fn parts_in(mask: &Mask, block: &PixelRect, corners: Corners) -> (Vec<RowRun>, usize) {
    let (left, top) = (block.cols.start, block.rows.start);
    let (mut runs, count) =
        label(block.width(), block.height(), corners.contact(), |col, row| mask.conducts(left + col, top + row));
    for run in &mut runs {
        (run.row, run.cols) = (top + run.row, left + run.cols.start..left + run.cols.end);
    }
    (runs, count)
}

/// Muscle that touches across a side shares the vertices within this distance of where it touches. A narrow gap at one end
/// of the side would otherwise be as wide as the block, and let through waves that it stops.
const CONTACT_REACH_BLOCKS: f64 = 0.75;

/// A part that is a dead end is folded only if it is no more than this share of its block.
const LARGEST_FOLDED_PHI: f64 = 0.5;
/// A part that conducts less than this share of the best is a dead end, whatever it touches.
const LEAST_CONDUCTING_SHARE: f64 = 0.1;

/// What becomes of a small part that leads nowhere: it is joined to other muscle on one side of its block at most, or conducts nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeadEnds {
    /// The part has four nodes like any other, as other simulators need.
    Whole,
    /// The part's free corners take the nodes that it hangs from. It conducts nothing towards those corners, so they would
    /// otherwise fire late or never.
    Folded,
}

/// The element of one connected part of a block's muscle. It covers the whole block, and its φ is its own share of that.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Part {
    /// The column and row of its block.
    pub block: (usize, usize),
    pub material: Material,
    /// The region that all its pixels belong to. Where a border crosses connected muscle, each side is a part, and they share
    /// their nodes.
    pub region: usize,
    /// The nodes at its bottom left, bottom right, top left and top right. In a dead end that is folded, some are the same.
    pub nodes: [u32; 4],
}

/// The mesh of split tensors, with an element for each connected part of each block.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SplitMesh {
    /// The coarse grid, with one element for each block.
    pub grid: Grid,
    /// The mesh's elements, block by block, and within a block in the order of [`parts_in`].
    pub parts: Vec<Part>,
    /// For each node, the vertex of the grid that it lies on. Nodes that are numbered together lie together.
    #[serde(with = "raw")]
    pub vertices: Vec<u32>,
    /// The mass and stiffness matrices, with masses in pixels².
    pub matrices: Matrices,
    /// The number of the part that holds each pixel, row by row, or `NO_PART`.
    #[serde(with = "raw")]
    part_of: Vec<u32>,
}

impl SplitMesh {
    /// `material` takes a block's column and row, the number of a connected part within it, and a region. `region_at` takes a
    /// pixel's column and row.
    pub fn new(
        mask: &Mask,
        grid: Grid,
        corners: Corners,
        dead_ends: DeadEnds,
        material: impl Fn((usize, usize), usize, usize) -> Material,
        region_at: Option<&dyn Fn(usize, usize) -> usize>,
    ) -> Self {
        let (mut part_of, counts) = label_parts(mask, &grid, corners);
        let of_block = |(block, count)| (0..count).map(move |number| (block, number));
        let places: Vec<_> = grid.elements().zip(counts).flat_map(of_block).collect();
        let part =
            |&(block, number): &_| Part { block, material: material(block, number, 0), region: 0, nodes: [0; 4] };
        let mut parts: Vec<_> = places.iter().map(part).collect();
        let vertices = number_nodes(&mut parts, &grid, &part_of, corners, dead_ends);
        if let Some(region_at) = region_at {
            let in_region = |part: usize, region: usize| material(places[part].0, places[part].1, region);
            parts = cut_by_region(
                &parts,
                &mut part_of,
                |pixel| region_at(pixel % grid.width_px, pixel / grid.width_px),
                in_region,
            );
        }
        let matrices_of = |&Part { block: (col, row), material, nodes, .. }: &Part| {
            let (mass, stiffness) = material.matrices(&grid.element(col, row), grid.pixel_mm);
            ElementMatrices { nodes, mass: mass.matrix(), stiffness: stiffness.matrix() }
        };
        let matrices = Matrices::assemble(vertices.len(), parts.iter().map(matrices_of));
        Self { grid, parts, vertices, matrices, part_of }
    }

    /// The nodes that the mesh's fields lie on: the centres of the pixels, since a vertex may have several values.
    pub fn nodes(&self) -> Nodes {
        Nodes { grid: self.grid.with_step(1), centring: Centring::Cell }
    }

    pub fn place_px(&self, node: usize) -> PointPx {
        self.grid.node_px(self.vertices[node] as usize)
    }

    /// The number of the part that holds a pixel, if it is muscle.
    pub fn part_at(&self, col: usize, row: usize) -> Option<usize> {
        Some(self.part_of[row * self.grid.width_px + col]).filter(|&part| part != NO_PART).map(|part| part as usize)
    }

    /// The weights of the corners of a pixel's block at the pixel's centre.
    pub fn corner_weights(&self, col: usize, row: usize) -> [f32; 4] {
        bilinear(self.grid.locate(Axis::X, col as f64 + 0.5).1, self.grid.locate(Axis::Y, row as f64 + 0.5).1)
    }

    /// The nodes of a pixel's own part, with their weights at its centre; none if it is not muscle.
    pub fn weights_in(&self, col: usize, row: usize) -> Vec<(usize, f32)> {
        let nodes = self.part_at(col, row).into_iter().flat_map(|part| self.parts[part].nodes);
        nodes.map(|node| node as usize).zip(self.corner_weights(col, row)).collect()
    }

    /// A field on the pixels, in which each has the value of its own part.
    pub fn expand(&self, on_nodes: &[f32]) -> Field {
        let across = |axis: Axis, pixel: usize| self.grid.locate(axis, pixel as f64 + 0.5).1;
        let rights: Vec<_> = (0..self.grid.width_px).map(|col| across(Axis::X, col)).collect();
        let on_corners: Vec<_> = self.parts.iter().map(|part| part.nodes.map(|node| on_nodes[node as usize])).collect();
        let mut values = vec![f32::NAN; self.part_of.len()];
        let rows = values.par_chunks_mut(rights.len()).zip(self.part_of.par_chunks(rights.len()));
        rows.enumerate().for_each(|(row, (values, parts))| {
            let down = across(Axis::Y, row);
            for ((value, &part), &right) in values.iter_mut().zip(parts).zip(&rights) {
                if let Some(&corners) = on_corners.get(part as usize) {
                    *value = blend(corners.into_iter().zip(bilinear(right, down)));
                }
            }
        });
        Field::new(self.nodes(), values)
    }

    /// For each node, the lowest-numbered node that it has a path to.
    pub fn components(&self) -> Vec<u32> {
        let mut sets = DisjointSets::new(self.vertices.len());
        for part in &self.parts {
            part.nodes[1..].iter().for_each(|&node| sets.join(part.nodes[0], node));
        }
        (0..self.vertices.len() as u32).map(|node| sets.root(node)).collect()
    }

    /// For each node, the node that stood for its muscle in an earlier mesh on the same grid, if any did.
    pub fn sources_in(&self, earlier: &Self) -> Vec<Option<u32>> {
        let mut sources = vec![None; self.vertices.len()];
        for (&part, &earlier_part) in self.part_of.iter().zip(&earlier.part_of) {
            let pair = self.parts.get(part as usize).zip(earlier.parts.get(earlier_part as usize));
            for (node, source) in pair.into_iter().flat_map(|(now, then)| now.nodes.into_iter().zip(then.nodes)) {
                sources[node as usize] = Some(source);
            }
        }
        sources
    }
}

/// The part of each pixel, and the number of parts in each block.
fn label_parts(mask: &Mask, grid: &Grid, corners: Corners) -> (Vec<u32>, Vec<usize>) {
    let mut part_of = vec![NO_PART; grid.width_px * grid.height_px];
    let band_px = grid.step_px * grid.width_px;
    // Each row of blocks first counts its parts from zero.
    let label_row = |(row, part_of): (usize, &mut [u32])| {
        let mut counted = 0;
        let label_block = |col: usize| {
            let block = grid.element(col, row);
            let (runs, count) = parts_in(mask, &block, corners);
            for run in runs {
                part_of[(run.row - block.rows.start) * grid.width_px..][run.cols].fill((counted + run.piece) as u32);
            }
            counted += count;
            count
        };
        (0..grid.cols()).map(label_block).collect::<Vec<_>>()
    };
    let counts: Vec<_> = part_of.par_chunks_mut(band_px).enumerate().map(label_row).collect();
    let mut before = 0;
    for (band, counts) in part_of.chunks_mut(band_px).zip(&counts) {
        band.iter_mut().for_each(|part| *part = part.saturating_add(before));
        before += counts.iter().sum::<usize>() as u32;
    }
    (part_of, counts.concat())
}

/// Cuts each part into one for each region that it has, and renumbers `part_of`. `material` takes a whole part and a region.
fn cut_by_region(
    parts: &[Part],
    part_of: &mut [u32],
    region_of: impl Fn(usize) -> usize,
    material: impl Fn(usize, usize) -> Material,
) -> Vec<Part> {
    let mut areas_px = vec![BTreeMap::<usize, usize>::new(); parts.len()];
    for (pixel, &part) in part_of.iter().enumerate().filter(|(_, part)| **part != NO_PART) {
        *areas_px[part as usize].entry(region_of(pixel)).or_default() += 1;
    }
    let (mut cut, mut firsts) = (Vec::new(), Vec::new());
    for (number, (part, areas_px)) in parts.iter().zip(&areas_px).enumerate() {
        firsts.push(cut.len());
        let whole_px: usize = areas_px.values().sum();
        for (&region, &area_px) in areas_px {
            let Material { phi, tensor } = material(number, region);
            cut.push(Part {
                material: Material { phi: phi * area_px as f64 / whole_px as f64, tensor },
                region,
                ..*part
            });
        }
    }
    for (pixel, part) in part_of.iter_mut().enumerate().filter(|(_, part)| **part != NO_PART) {
        *part = (firsts[*part as usize] + areas_px[*part as usize].range(..region_of(pixel)).count()) as u32;
    }
    cut
}

/// Gives the parts their nodes, and returns each node's vertex.
fn number_nodes(parts: &mut [Part], grid: &Grid, part_of: &[u32], corners: Corners, dead_ends: DeadEnds) -> Vec<u32> {
    let vertices_of = |part: &Part| grid.corners(part.block.0, part.block.1);
    // The four corners of part n are numbered from 4n.
    let mut sets = DisjointSets::new(4 * parts.len());
    let reach_px = CONTACT_REACH_BLOCKS * grid.step_px as f64;
    let mut join = |[(col, row), (other_col, other_row)]: [(usize, usize); 2]| {
        let is_inside = other_col < grid.width_px && other_row < grid.height_px;
        let other = if is_inside { part_of[other_row * grid.width_px + other_col] } else { NO_PART };
        let pair = [part_of[row * grid.width_px + col], other];
        if pair.contains(&NO_PART) {
            return;
        }
        let [own, others] = pair.map(|part| vertices_of(&parts[part as usize]));
        let contact_px = PointPx::new((col + other_col + 1) as f64 / 2.0, (row + other_row + 1) as f64 / 2.0);
        let is_near = |&(vertex, _): &(usize, u32)| grid.node_px(vertex).distance_to(contact_px) <= reach_px;
        for (vertex, corner) in own.into_iter().zip(0..).filter(is_near) {
            if let Some(other_corner) = others.iter().position(|&other| other == vertex) {
                sets.join(4 * pair[0] + corner, 4 * pair[1] + other_corner as u32);
            }
        }
    };
    let slants: &[isize] = if corners.is_open() { &[-1, 0, 1] } else { &[0] };
    for &slant in slants {
        for col in (grid.step_px..grid.width_px).step_by(grid.step_px) {
            (0..grid.height_px).for_each(|row| join([(col - 1, row), (col, row.wrapping_add_signed(slant))]));
        }
        for row in (grid.step_px..grid.height_px).step_by(grid.step_px) {
            (0..grid.width_px).for_each(|col| join([(col, row - 1), (col.wrapping_add_signed(slant), row)]));
        }
    }

    if dead_ends == DeadEnds::Folded {
        fold_dead_ends(parts, &mut sets);
    }

    let vertex_of = |corner: u32| vertices_of(&parts[corner as usize / 4])[corner as usize % 4];
    let mut roots: Vec<_> = (0..4 * parts.len() as u32).filter(|&corner| sets.root(corner) == corner).collect();
    roots.sort_by_cached_key(|&root| z_order(vertex_of(root) % grid.node_cols(), vertex_of(root) / grid.node_cols()));
    let vertices = roots.iter().map(|&root| vertex_of(root) as u32).collect();
    let mut node_of_root = vec![0; 4 * parts.len()];
    roots.iter().zip(0..).for_each(|(&root, node)| node_of_root[root as usize] = node);
    for (part, number) in parts.iter_mut().zip(0..) {
        part.nodes = std::array::from_fn(|corner| node_of_root[sets.root(4 * number + corner as u32) as usize]);
    }
    vertices
}

/// Gives the free corners of each dead end the nearest node of it that is not free. An island comes to have one node.
fn fold_dead_ends(parts: &[Part], sets: &mut DisjointSets) {
    let roots: Vec<_> = (0..4 * parts.len() as u32).map(|corner| sets.root(corner)).collect();
    let corners_of = |part: usize| <[u32; 4]>::try_from(&roots[4 * part..][..4]).expect("a part has four corners");
    let mut users = vec![0_u32; roots.len()];
    roots.iter().for_each(|&root| users[root as usize] += 1);
    let best_mm2_per_ms = parts.iter().map(|part| part.material.tensor.axes().major).fold(0.0, f64::max);
    let is_dead_end = |&part: &usize| {
        let Material { phi, tensor } = parts[part].material;
        let is_shared = corners_of(part).map(|root| users[root as usize] > 1);
        // Corners 0 and 3 lie across the block from each other, and so do 1 and 2.
        let leads_through = is_shared[0] && is_shared[3] || is_shared[1] && is_shared[2];
        let conducts = tensor.axes().major > LEAST_CONDUCTING_SHARE * best_mm2_per_ms;
        phi <= LARGEST_FOLDED_PHI && !(leads_through && conducts)
    };
    let (mut waiting, others): (Vec<_>, Vec<_>) = (0..parts.len()).partition(is_dead_end);
    let mut is_held = vec![false; roots.len()];
    others.into_iter().flat_map(corners_of).for_each(|root| is_held[root as usize] = true);
    // A dead end may hang from another, so folding goes on outwards. What is then left are islands.
    loop {
        let before = waiting.len();
        waiting.retain(|&part| {
            let corners = corners_of(part);
            let held = corners.map(|root| is_held[root as usize]);
            for free in (0..4).filter(|&corner| !held[corner]) {
                let Some(nearest) = [free ^ 1, free ^ 2, free ^ 3].into_iter().find(|&corner| held[corner]) else {
                    return true;
                };
                sets.attach(corners[free], corners[nearest]);
                is_held[corners[free] as usize] = true;
            }
            false
        });
        if waiting.len() == before {
            break;
        }
    }
    for corners in waiting.into_iter().map(corners_of) {
        corners[1..].iter().for_each(|&corner| sets.join(corners[0], corner));
    }
}

/// The place of a vertex on Morton's curve, any stretch of which is compact.
fn z_order(col: usize, row: usize) -> u64 {
    let spread = |value: usize| (0..32).fold(0, |spread, bit| spread | (value as u64 >> bit & 1) << (2 * bit));
    spread(col) | spread(row) << 1
}
