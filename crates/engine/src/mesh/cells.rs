//! Regular grids of cells that lie anywhere in a mesh's space, such as the pixels of an image of its fibrosis.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::shape::{box_around, offset, shifted};
use super::simplices::SimplexMesh;
use crate::simulate::geometry::PositionMm;
use crate::tissue::mask::{Mask, Pixel};
use crate::transfer::shared;
use crate::volume::fibres::{Direction, dot};
use crate::volume::grid::{Voxel, VoxelBox, VoxelGrid, number_of};

/// A grid of cells, and where it lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellGrid {
    pub grid: VoxelGrid,
    /// The position of its bottom left corner, at the back.
    pub corner_mm: PositionMm,
    /// The unit vectors that run right, up and to the front in it. They are square to each other, and may be left-handed.
    pub axes: [Direction; 3],
}

impl CellGrid {
    /// A position of the mesh's space in the grid's own coordinates.
    #[inline]
    pub fn own_mm(&self, at_mm: PositionMm) -> PositionMm {
        self.axes.map(|axis| dot(axis, offset(self.corner_mm, at_mm)))
    }

    /// The reverse of [`Self::own_mm`].
    #[inline]
    pub fn in_space(&self, own_mm: PositionMm) -> PositionMm {
        (0..3).fold(self.corner_mm, |at_mm, axis| shifted(at_mm, self.axes[axis], own_mm[axis]))
    }

    #[inline]
    pub fn centre_mm(&self, cell: Voxel) -> PositionMm {
        self.in_space(self.grid.centre_mm(cell))
    }

    /// Whether a position lies in the grid, or within a margin of it.
    #[inline]
    pub fn reaches(&self, at_mm: PositionMm, margin_mm: f64) -> bool {
        let (own_mm, size_mm) = (self.own_mm(at_mm), self.grid.size_mm());
        (0..3).all(|axis| (-margin_mm..=size_mm[axis] + margin_mm).contains(&own_mm[axis]))
    }

    /// The cell that holds a position, or else the nearest.
    #[inline]
    pub fn cell_near(&self, at_mm: PositionMm) -> Voxel {
        self.grid.voxel_at(self.own_mm(at_mm))
    }

    /// The cells that overlap the box, along the grid's axes, around some positions.
    pub fn cells_around(&self, positions: &[PositionMm]) -> Option<VoxelBox> {
        let ([low, high], size_mm) =
            (box_around(positions.iter().map(|&at_mm| self.own_mm(at_mm))), self.grid.size_mm());
        let [first, last] = [low, high].map(|own_mm| self.grid.voxel_at(own_mm));
        let overlaps = (0..3).all(|axis| high[axis] >= 0.0 && low[axis] <= size_mm[axis]);
        overlaps.then(|| from_fn(|axis| first[axis].min(last[axis])..first[axis].max(last[axis]) + 1))
    }
}

/// An image or a volume of fibrosis that lies over a mesh. A picture is one slice, which is as thick as it reaches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overlay {
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    pub cells: CellGrid,
}

impl Overlay {
    #[inline]
    pub fn class_of(&self, cell: Voxel) -> Pixel {
        self.mask.classes()[number_of(cell, self.cells.grid.size_px)]
    }

    /// The class at a position. Beyond the image, the mesh is muscle.
    #[inline]
    pub fn class_at(&self, at_mm: PositionMm) -> Pixel {
        if self.cells.reaches(at_mm, 0.0) { self.class_of(self.cells.cell_near(at_mm)) } else { Pixel::Muscle }
    }

    /// Whether the image shows all of a mesh, so that the fine model can be run on it.
    pub fn covers(&self, mesh: &SimplexMesh) -> bool {
        let margin_mm = self.cells.grid.voxel_mm[0] / 2.0;
        let [low, high] = box_around(mesh.extremes_mm.iter().map(|&at_mm| self.cells.own_mm(at_mm)));
        let is_alike = match self.mask.voxels() {
            Some(_) => mesh.dimension == 3,
            None => mesh.dimension == 2 && high[2] - low[2] < margin_mm,
        };
        is_alike && mesh.extremes_mm.iter().all(|&at_mm| self.cells.reaches(at_mm, margin_mm))
    }

    /// The share of a mesh's elements that the image reaches.
    pub fn share_of(&self, mesh: &SimplexMesh) -> f64 {
        let is_reached = |&element: &usize| self.cells.cells_around(&mesh.corners_mm(element)).is_some();
        (0..mesh.element_count()).into_par_iter().filter(is_reached).count() as f64 / mesh.element_count() as f64
    }
}
