//! The fine grid around one element: its own cells, and the rest of their box as its skin.
//!
//! The grid is the image's own wherever that is possible. On a triangle that is tilted against the image, it lies in the triangle's
//! plane and samples the image.

use std::array::from_fn;
use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::cells::{CellGrid, Overlay};
use super::shape::{Shape, box_around, shifted, within_plane};
use super::simplices::SimplexMesh;
use crate::error::{Result, refuse};
use crate::homogenise::closure::conditions::Conditions;
use crate::numbers::figures;
use crate::progress::Progress;
use crate::simulate::geometry::PositionMm;
use crate::tissue::mask::Pixel;
use crate::transfer::raw;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::closure::Scheme;
use crate::volume::fibres::{Direction, cross, dot};
use crate::volume::grid::{
    Voxel, VoxelBox, VoxelGrid, is_within, moved, number_of, voxel_count, voxel_numbered, voxels_in,
};
use crate::volume::links::STEPS;
use crate::volume::octants::FACES;
use crate::volume::pieces::BoxParts;
use crate::volume::tensor::Tensor3;
use crate::volume::voxels::Voxels;

/// Cells are cut until an element's edges are about this many long.
const LEAST_EDGE_CELLS: f64 = 4.0;
/// The most cells around one element.
const MOST_CELLS: f64 = 20e6;
/// A cell's centre is moved by this share of its side, so that one on a face belongs to just one element.
const NUDGE: [f64; 3] = [1.0e-6, 2.7e-6, 7.1e-6];
/// A neighbour that is tilted against a triangle holds the cells within this share of its height.
const TILTED_SLACK: f64 = 0.05;
/// The label of a cell that belongs to no part.
pub const NO_PART: u32 = u32::MAX;

/// The position by which a cell is given to an element.
pub fn nudged_centre_mm(cells: &CellGrid, cell: Voxel) -> PositionMm {
    let side_mm = cells.grid.voxel_mm[0];
    shifted(cells.centre_mm(cell), NUDGE, side_mm)
}

/// An element's microstructure.
#[derive(Serialize, Deserialize)]
pub struct ElementCells {
    pub cells: CellGrid,
    pub classes: Voxels,
    /// The box around the element's own cells.
    pub block: VoxelBox,
    /// That box with its skin.
    pub domain: VoxelBox,
    /// Whether each cell of the grid lies in the element.
    #[serde(with = "raw")]
    pub is_own: Vec<bool>,
    pub is_flat: bool,
}

/// The connected parts of an element's muscle, the largest first.
pub struct CellParts {
    /// The part of each cell of the grid, or [`NO_PART`]. Muscle just outside the element has the part that it touches.
    pub part_of: Vec<u32>,
    /// The number of the element's own cells in each part.
    pub sizes: Vec<usize>,
    /// Each cell that has a part and lies outside the element, with the element that holds it.
    pub rim: Vec<(Voxel, usize)>,
}

/// The axes of an element's grid, and the sides of its cells before they are cut.
fn lattice_for(shape: &Shape, image: &CellGrid) -> ([Direction; 3], [f64; 3]) {
    let [side_mm, _, slice_mm] = image.grid.voxel_mm;
    let Some(normal) = shape.normal else {
        return (image.axes, [side_mm, side_mm, if image.grid.size_px[2] == 1 { side_mm } else { slice_mm }]);
    };
    let right = if dot(normal, image.axes[0]).abs() < 0.8 { image.axes[0] } else { image.axes[1] };
    let right = within_plane(right, normal).expect("the axis does not cross the plane squarely");
    let is_parallel = dot(normal, image.axes[2]).abs() > 1.0 - 1e-9;
    let axes = if is_parallel { image.axes } else { [right, cross(normal, right), normal] };
    (axes, [if is_parallel { side_mm } else { side_mm.min(slice_mm) }; 3])
}

impl ElementCells {
    /// `skin_px` counts the image's pixels. By default the skin is half as wide as the element's box.
    pub fn sample(shape: &Shape, overlay: &Overlay, skin_px: Option<usize>) -> Result<Self> {
        let (dimension, image) = (shape.dimension(), &overlay.cells);
        let (axes, uncut_mm) = lattice_for(shape, image);
        let cuts = uncut_mm.map(|mm| (LEAST_EDGE_CELLS * mm / shape.longest_edge_mm()).ceil());
        let voxel_mm: [f64; 3] = from_fn(|axis| uncut_mm[axis] / cuts[axis]);
        // Lines of cells are counted from the image's corner, upwards along each axis.
        let lattice = CellGrid { axes, ..*image };
        let [low, high] = box_around(shape.corners_mm.iter().map(|&at_mm| lattice.own_mm(at_mm)));
        let first: [f64; 3] = from_fn(|axis| (low[axis] / voxel_mm[axis] - 0.5).ceil());
        let counts: [f64; 3] = from_fn(|axis| ((high[axis] / voxel_mm[axis] + 0.5).floor() - first[axis]).max(1.0));
        let usual_skin_mm =
            (0..dimension).map(|axis| counts[axis] * voxel_mm[axis]).sum::<f64>() / (2 * dimension) as f64;
        let skin =
            |axis: usize| skin_px.map_or((usual_skin_mm / voxel_mm[axis] - 1e-9).ceil(), |px| px as f64 * cuts[axis]);
        let skins: [f64; 3] = from_fn(|axis| if axis < dimension { skin(axis) } else { 0.0 });
        let margins: [f64; 3] = from_fn(|axis| if axis < dimension { skins[axis].max(1.0) } else { 0.0 });
        let sides: [f64; 3] = from_fn(|axis| counts[axis] + 2.0 * margins[axis]);
        if sides.iter().product::<f64>() > MOST_CELLS {
            let coarser_um =
                1100.0 * voxel_mm[0] * (sides.iter().product::<f64>() / MOST_CELLS).powf(1.0 / dimension as f64);
            refuse!(
                "An element of {} mm has more than the limit of {} million of the image's cells around it. Resample the image \
                 (--resample-um {}).",
                figures(shape.longest_edge_mm(), 3),
                MOST_CELLS / 1e6,
                figures(coarser_um, 2)
            );
        }
        let corner_mm = from_fn(|axis| match axis < dimension {
            true => (first[axis] - margins[axis]) * voxel_mm[axis],
            false => low[axis] - voxel_mm[axis] / 2.0,
        });
        let grid = VoxelGrid { size_px: sides.map(|side| side as usize), voxel_mm };
        let cells = CellGrid { grid, corner_mm: lattice.in_space(corner_mm), axes };
        let block: VoxelBox = from_fn(|axis| margins[axis] as usize..(margins[axis] + counts[axis]) as usize);
        // As in a regular grid, the skin ends where the image does.
        let room = |axis: usize| {
            let beyond = image.grid.size_mm()[axis] / voxel_mm[axis] - first[axis] - counts[axis];
            let ends = [first[axis], beyond].map(|room| if axes == image.axes { room.round() } else { f64::MAX });
            let [before, after] = ends.map(|room| room.clamp(0.0, skins[axis]) as usize);
            if axis == 1 { [after, before] } else { [before, after] }
        };
        let domain = from_fn(|axis| block[axis].start - room(axis)[0]..block[axis].end + room(axis)[1]);
        let all = || voxels_in(grid.size_px.map(|side| 0..side));
        let classes = Voxels::new(grid.size_px, all().map(|cell| overlay.class_at(cells.centre_mm(cell))).collect())?;
        let depth = |cell: Voxel| shape.depth_at(nudged_centre_mm(&cells, cell));
        // A sliver that holds no cell's centre takes the nearest cell.
        let least_depth = voxels_in(block.clone()).map(depth).fold(f64::MIN, f64::max).min(0.0);
        let mut is_own = vec![false; grid.count()];
        voxels_in(block.clone()).for_each(|cell| is_own[number_of(cell, grid.size_px)] = depth(cell) >= least_depth);
        Ok(Self { cells, classes, block, domain, is_own, is_flat: dimension == 2 })
    }

    /// The share of the element's own cells that are of a class.
    pub fn share_of(&self, class: Pixel) -> f64 {
        let own = || self.classes.as_slice().iter().zip(&self.is_own).filter(|(_, is_own)| **is_own);
        own().filter(|(own, _)| **own == class).count() as f64 / own().count() as f64
    }

    /// Whether every cell is muscle.
    pub fn is_clean(&self) -> bool {
        self.classes.as_slice().iter().all(|&class| class == Pixel::Muscle)
    }

    /// All the element's muscle as one part, whether or not it is connected.
    pub fn merged(&self) -> CellParts {
        let cells = self.classes.as_slice().iter().zip(&self.is_own);
        let part_of: Vec<_> =
            cells.map(|(&class, &is_own)| if is_own && class == Pixel::Muscle { 0 } else { NO_PART }).collect();
        let size = part_of.iter().filter(|&&part| part == 0).count();
        CellParts { part_of, sizes: Vec::from_iter((size > 0).then_some(size)), rim: Vec::new() }
    }

    /// The connected parts. They are followed one cell into the neighbours, or the cells at a sharp corner would pass for islands.
    pub fn parts(&self, mesh: &SimplexMesh, element: usize, shape: &Shape) -> CellParts {
        let (size_px, side_mm) = (self.cells.grid.size_px, self.cells.grid.voxel_mm.into_iter().fold(0.0, f64::max));
        let with_shape = |other: usize| Some((other, mesh.shape(other)?));
        let neighbours: Vec<_> = mesh.elements_around(element).into_iter().filter_map(with_shape).collect();
        let holder_of = |cell: Voxel| {
            let at_mm = nudged_centre_mm(&self.cells, cell);
            let mut sides = shape.weights_at(at_mm).into_iter().zip(&shape.gradients_per_mm);
            let is_near = sides.all(|(weight, &slope)| weight >= -side_mm * dot(slope, slope).sqrt());
            let depths = neighbours
                .iter()
                .filter(|_| is_near)
                .map(|(other, shape)| (shape.depth_at(at_mm), *other, shape.normal));
            let (depth, holder, normal) = depths.max_by(|a, b| a.0.total_cmp(&b.0))?;
            let is_tilted = normal.zip(shape.normal).is_some_and(|(a, b)| dot(a, b).abs() < 1.0 - 1e-9);
            (depth >= if is_tilted { -TILTED_SLACK } else { 0.0 }).then_some(holder)
        };
        let (mut part_of, mut sizes, mut rim) = (vec![NO_PART; self.is_own.len()], Vec::new(), Vec::new());
        let mut is_tried: Vec<_> = self.classes.as_slice().iter().map(|&class| class != Pixel::Muscle).collect();
        for first in (0..part_of.len()).filter(|&number| self.is_own[number]) {
            let mut waiting = Vec::from_iter((!is_tried[first]).then(|| voxel_numbered(first, size_px)));
            is_tried[first] = true;
            sizes.extend(waiting.first().map(|_| 0));
            while let Some(cell) = waiting.pop() {
                let (number, part) = (number_of(cell, size_px), sizes.len() - 1);
                if self.is_own[number] {
                    sizes[part] += 1;
                } else if let Some(holder) = holder_of(cell) {
                    rim.push((cell, holder));
                } else {
                    continue;
                }
                part_of[number] = part as u32;
                let beside =
                    STEPS[..FACES].iter().map(|&steps| moved(cell, steps)).filter(|&next| is_within(next, size_px));
                waiting
                    .extend(beside.filter(|&next| !std::mem::replace(&mut is_tried[number_of(next, size_px)], true)));
            }
        }
        let mut order: Vec<_> = (0..sizes.len()).collect();
        order.sort_by_key(|&part| Reverse(sizes[part]));
        let mut ranks = vec![0; sizes.len()];
        order.iter().zip(0..).for_each(|(&part, rank)| ranks[part] = rank);
        part_of.iter_mut().filter(|part| **part != NO_PART).for_each(|part| *part = ranks[*part as usize]);
        CellParts { part_of, sizes: order.iter().map(|&part| sizes[part]).collect(), rim }
    }

    /// Solves the closure problems, and gives each part's material in the mesh's axes. `healthy` is in those axes too.
    pub fn materials(
        &self,
        parts: &CellParts,
        healthy: Tensor3,
        conditions: Conditions,
        progress: &Progress,
    ) -> Result<Vec<VolumeMaterial>> {
        let (CellGrid { grid, axes, .. }, count) = (self.cells, parts.sizes.len());
        let tensors = if count == 0 || self.classes.muscle_in(&self.domain) == voxel_count(&self.domain) {
            vec![healthy; count]
        } else {
            // The muscle of the box that is not the element's is one more part, which is dropped.
            let label = |cell: Voxel| {
                Some(number_of(cell, grid.size_px))
                    .filter(|&at| self.is_own[at])
                    .map_or(count as u32, |at| parts.part_of[at])
            };
            let in_box = BoxParts::labelled(
                voxels_in(self.block.clone()).map(label).collect(),
                [&parts.sizes[..], &[1]].concat(),
            );
            let scheme = match self.is_flat {
                true => Scheme::in_a_sheet(healthy.within(axes), grid.voxel_mm[0], conditions),
                false => Scheme::new(healthy.within(axes), grid.voxel_mm, conditions),
            };
            let tensors = scheme.tensors(&self.classes, &self.domain, &self.block, &in_box, progress)?;
            tensors.into_iter().map(|tensor| tensor.out_of(axes)).collect()
        };
        let own = self.is_own.iter().filter(|&&is_own| is_own).count() as f64;
        Ok(parts
            .sizes
            .iter()
            .zip(tensors)
            .map(|(&size, tensor)| VolumeMaterial { phi: size as f64 / own, tensor })
            .collect())
    }
}
