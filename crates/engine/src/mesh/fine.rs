//! The fine model of the tissue in a mesh: the model of a sheet or a volume, on the cells of the image that covers the mesh.

use std::array::from_fn;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cells::{CellGrid, Overlay};
use super::element_cells::nudged_centre_mm;
use super::muscle::MeshMuscle;
use super::shape::box_around;
use super::simplices::{NO_ELEMENT, SimplexMesh};
use crate::error::Result;
use crate::simulate::geometry::{Geometry, PositionMm};
use crate::simulate::mapped::Mapped;
use crate::simulate::model::Model;
use crate::tissue::mask::{Mask, Pixel};
use crate::transfer::{raw, shared};
use crate::volume::fibres::{Direction, dot};
use crate::volume::grid::{Voxel, VoxelGrid, number_of, voxels_in};
use crate::volume::model::Weights;
use crate::volume::voxels::Voxels;

/// The part of an image that lies in a mesh.
#[derive(Debug, Serialize, Deserialize)]
pub struct CoveredCells {
    /// The box of the image's cells around the mesh. A picture's lies in the mesh's plane.
    pub cells: CellGrid,
    /// The classes of those cells. What lies outside the mesh is empty.
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    /// The element that holds each cell, or [`NO_ELEMENT`].
    #[serde(with = "raw")]
    pub owners: Vec<u32>,
}

impl CoveredCells {
    /// The image must [cover](Overlay::covers) the mesh.
    pub fn of(overlay: &Overlay, mesh: &SimplexMesh) -> Result<Self> {
        let image = &overlay.cells;
        let [low, high] = box_around(mesh.corners.iter().map(|&node| image.own_mm(mesh.points_mm[node as usize])));
        let margin_mm = image.grid.voxel_mm[0] / 4.0;
        let ends = [low.map(|mm| mm + margin_mm), high.map(|mm| mm - margin_mm)].map(|own_mm| image.in_space(own_mm));
        let kept = image.cells_around(&ends).expect("the image covers the mesh");
        let mut grid = VoxelGrid { size_px: kept.clone().map(|range| range.len()), ..image.grid };
        let mut corner_mm = image.grid.mm_of([kept[0].start, kept[1].end, kept[2].start].map(|line| line as f64));
        if mesh.dimension == 2 {
            grid.voxel_mm[2] = grid.voxel_mm[0];
            corner_mm[2] = low[2] - grid.voxel_mm[2] / 2.0;
        }
        let cells = CellGrid { grid, corner_mm: image.in_space(corner_mm), axes: image.axes };
        let mut owners = vec![NO_ELEMENT; grid.count()];
        for (element, shape) in (0..mesh.element_count()).filter_map(|element| Some((element, mesh.shape(element)?))) {
            let around = cells.cells_around(&shape.corners_mm).into_iter().flat_map(voxels_in);
            for cell in around.filter(|&cell| shape.depth_at(nudged_centre_mm(&cells, cell)) >= 0.0) {
                owners[number_of(cell, grid.size_px)] = element as u32;
            }
        }
        let class = |cell: Voxel| match owners[number_of(cell, grid.size_px)] {
            NO_ELEMENT => Pixel::Empty,
            _ => overlay.class_of(from_fn(|axis| kept[axis].start + cell[axis])),
        };
        let mask = match mesh.dimension {
            2 => Mask::from_fn(grid.size_px[0], grid.size_px[1], |col, row| class([col, row, 0]))?,
            _ => Mask::plan_of(Arc::new(Voxels::from_fn(grid.size_px, class)?)),
        };
        Ok(Self { cells, mask: Arc::new(mask), owners })
    }

    pub fn owner_of(&self, cell: Voxel) -> Option<usize> {
        Some(self.owners[number_of(cell, self.cells.grid.size_px)])
            .filter(|&owner| owner != NO_ELEMENT)
            .map(|owner| owner as usize)
    }

    /// The fibre of the element that holds a cell, along the image's own axes.
    pub fn fibre_in(&self, cell: Voxel, muscle: &MeshMuscle) -> Option<Direction> {
        let element = self.owner_of(cell)?;
        let [fibre, ..] = muscle.frame(element, &muscle.mesh.shape(element)?);
        Some(self.cells.axes.map(|axis| dot(axis, fibre)))
    }

    pub fn class_at(&self, at_mm: PositionMm) -> Pixel {
        self.mask.classes()[number_of(self.cells.cell_near(at_mm), self.cells.grid.size_px)]
    }

    /// The element and the centre of each cell of muscle.
    pub fn muscle(&self) -> impl Iterator<Item = (usize, PositionMm)> {
        let cells = voxels_in(self.cells.grid.size_px.map(|side| 0..side)).zip(self.mask.classes());
        cells
            .filter(|(_, class)| **class == Pixel::Muscle)
            .filter_map(|(cell, _)| Some((self.owner_of(cell)?, self.cells.centre_mm(cell))))
    }
}

/// The fine model, whose own coordinates are those of its cells.
#[derive(Debug, Serialize, Deserialize)]
pub struct FineModel {
    pub model: Model,
    pub covered: CoveredCells,
}

impl FineModel {
    pub fn position_mm(&self, node: usize) -> PositionMm {
        let ([x, y, z], cells) = (self.model.position_mm(node), &self.covered.cells);
        cells.in_space([x, y, if self.model.volume().is_some() { z } else { cells.grid.voxel_mm[2] / 2.0 }])
    }

    /// The element that a node of muscle lies in.
    pub fn element_of(&self, node: usize) -> Option<usize> {
        let at_mm = Some(self.position_mm(node)).filter(|&at_mm| self.covered.cells.reaches(at_mm, 0.0))?;
        self.covered
            .owner_of(self.covered.cells.cell_near(at_mm))
            .filter(|_| self.covered.class_at(at_mm) == Pixel::Muscle)
    }

    /// The unknowns at a position. It has none unless it is muscle.
    pub fn weights_at(&self, at_mm: PositionMm) -> Weights {
        let own_mm = self.covered.cells.own_mm(at_mm);
        let [col, row, _] = self.covered.cells.grid.voxel_at(own_mm);
        match self.model.volume() {
            Some(volume) => volume.weights_at(volume.grid().voxel_at(own_mm)),
            None => self.model.weights_at(col, row).into_iter().collect(),
        }
    }
}
