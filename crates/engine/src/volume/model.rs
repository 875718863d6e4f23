//! A volume of tissue, discretised by the fine model or by one of the homogenised ones.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

use arrayvec::ArrayVec;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bricks::Bricks;
use super::connected::VolumeNetwork;
use super::diffusivity::VolumeDiffusivity;
use super::elements::HexMesh;
use super::grid::{Voxel, VoxelGrid, moved, voxels_in};
use super::links::{STEPS, VoxelLinks};
use super::octants::FACES;
use super::pieces::without_islands;
use super::voxels::Voxels;
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::simulate::geometry::{Geometry, PositionMm, distance_mm};
use crate::simulate::solver::{SharesOf, Solver};
use crate::simulate::sparse::SparseSolver;
use crate::simulate::stimulus::Site;
use crate::simulate::voxels::VoxelSolver;
use crate::tissue::area::Area;
use crate::tissue::grid::Grid;
use crate::tissue::mask::Pixel;
use crate::tissue::matrices::Matrices;
use crate::tissue::point::PointPx;
use crate::tissue::region_map::{MOST_REGIONS, wholly};
use crate::transfer::{raw, shared};

/// A piece with under this share of the muscle is no part of the front surface, since it would show as a hole in every map.
const LEAST_SURFACE_SHARE: f64 = 0.01;
const NO_SURFACE: u16 = u16::MAX;

#[derive(Debug, Serialize, Deserialize)]
pub enum Discretisation {
    Fine(Bricks),
    Pieces(VolumeNetwork),
    Elements { mesh: HexMesh, matrices: Matrices },
}

/// Its map is its plan: the volume as it is seen from the front, along z.
#[derive(Debug, Serialize, Deserialize)]
pub struct VolumeModel {
    pub discretisation: Discretisation,
    /// The tissue that the model stands for, on its own voxels, which may have been cut.
    #[serde(with = "shared")]
    pub voxels: Arc<Voxels>,
    pub diffusivity: VolumeDiffusivity,
    /// The plan, with a pixel for each column of uncut voxels.
    pub plan: Grid,
    /// For each pixel of the plan, the slice of its foremost muscle, or [`NO_SURFACE`].
    #[serde(with = "raw")]
    surface: Vec<u16>,
}

/// The unknowns whose weighted sum is the value in a voxel.
pub type Weights = ArrayVec<(usize, f32), 8>;

impl VolumeModel {
    pub fn fine(voxels: Arc<Voxels>, diffusivity: VolumeDiffusivity, plan: Grid) -> Self {
        Self::new(Discretisation::Fine(Bricks::of(&voxels)), voxels, diffusivity, plan)
    }

    pub fn of_pieces(network: VolumeNetwork, diffusivity: VolumeDiffusivity, plan: Grid) -> Self {
        let voxels = network.voxels.clone();
        Self::new(Discretisation::Pieces(network), voxels, diffusivity, plan)
    }

    pub fn of_elements(mesh: HexMesh, matrices: Matrices, diffusivity: VolumeDiffusivity, plan: Grid) -> Self {
        let voxels = mesh.voxels.clone();
        Self::new(Discretisation::Elements { mesh, matrices }, voxels, diffusivity, plan)
    }

    fn new(discretisation: Discretisation, voxels: Arc<Voxels>, diffusivity: VolumeDiffusivity, plan: Grid) -> Self {
        let main = without_islands(&voxels, (LEAST_SURFACE_SHARE * voxels.count(Pixel::Muscle) as f64) as usize);
        let mut model = Self { discretisation, voxels, diffusivity, plan, surface: Vec::new() };
        let foremost = |pixel: usize| {
            let [col, row] = model.middle_of(pixel % plan.width_px, pixel / plan.width_px);
            (0..main.size_px()[2])
                .rfind(|&slice| main.conducts([col, row, slice]))
                .map_or(NO_SURFACE, |slice| slice as u16)
        };
        model.surface = (0..plan.width_px * plan.height_px).into_par_iter().map(foremost).collect();
        model
    }

    pub fn grid(&self) -> VoxelGrid {
        self.diffusivity.grid
    }

    /// How many of its own voxels lie along the side of a pixel of the plan.
    pub fn refinement(&self) -> usize {
        self.grid().size_px[0] / self.plan.width_px
    }

    /// The own column and row in the middle of a pixel of the plan.
    pub fn middle_of(&self, col: usize, row: usize) -> [usize; 2] {
        [col, row].map(|line| line * self.refinement() + self.refinement() / 2)
    }

    pub fn network(&self) -> Option<&VolumeNetwork> {
        if let Discretisation::Pieces(network) = &self.discretisation { Some(network) } else { None }
    }

    /// How far apart the unknowns lie, in pixels of the plan.
    pub fn spacing_px(&self) -> usize {
        let own_px = match &self.discretisation {
            Discretisation::Fine(_) => 1,
            Discretisation::Pieces(network) => network.block_px,
            Discretisation::Elements { mesh, .. } => mesh.block_px[0],
        };
        own_px.div_ceil(self.refinement())
    }

    /// Where a node lies, in the model's own columns, rows and slices.
    fn own_place_px(&self, node: usize) -> [f64; 3] {
        match &self.discretisation {
            Discretisation::Fine(bricks) => bricks.voxel_of(node).map(|line| line as f64 + 0.5),
            Discretisation::Pieces(network) => network.pieces[node].centre_px.map(f64::from),
            Discretisation::Elements { mesh, .. } => mesh.vertices[node].map(f64::from),
        }
    }

    pub fn place_px(&self, node: usize) -> PointPx {
        let [col, row, _] = self.own_place_px(node);
        PointPx::new(col, row).map(|px| px / self.refinement() as f64)
    }

    /// How far a node lies behind the front face, in pixels of the plan.
    pub fn depth_px(&self, node: usize) -> f64 {
        (self.grid().size_mm()[2] - self.position_mm(node)[2]) / self.plan.pixel_mm
    }

    pub fn is_unknown(&self, node: usize) -> bool {
        if let Discretisation::Fine(bricks) = &self.discretisation {
            self.voxels.conducts(bricks.voxel_of(node))
        } else {
            true
        }
    }

    /// The unknowns of a voxel. It has none unless it is muscle.
    #[inline]
    pub fn weights_at(&self, voxel: Voxel) -> Weights {
        match &self.discretisation {
            _ if !self.voxels.conducts(voxel) => Weights::new(),
            Discretisation::Fine(bricks) => [(bricks.node_at(voxel), 1.0)].into_iter().collect(),
            Discretisation::Pieces(network) => [(network.piece_at(voxel), 1.0)].into_iter().collect(),
            Discretisation::Elements { mesh, .. } => mesh.weights_at(voxel).into(),
        }
    }

    /// The foremost voxel of muscle behind a pixel of the plan.
    pub fn surface_at(&self, col: usize, row: usize) -> Option<Voxel> {
        let ([own_col, own_row], slice) = (self.middle_of(col, row), self.surface[row * self.plan.width_px + col]);
        (slice != NO_SURFACE).then_some([own_col, own_row, slice.into()])
    }

    /// The nearest voxel of muscle to a position, within so many uncut voxels.
    pub fn muscle_near(&self, at_mm: PositionMm, reach_px: usize) -> Option<Voxel> {
        let (grid, reach) = (self.grid(), reach_px * self.refinement());
        let around = grid.voxel_at(at_mm).map(|line| line.saturating_sub(reach)..line + reach + 1);
        let distance = |&voxel: &Voxel| distance_mm(grid.centre_mm(voxel), at_mm);
        voxels_in(around)
            .filter(|&voxel| self.voxels.conducts(voxel))
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    fn muscle(&self) -> impl Iterator<Item = Voxel> {
        voxels_in(self.grid().size_px.map(|side| 0..side)).filter(|&voxel| self.voxels.get(voxel) == Pixel::Muscle)
    }

    /// For each node of a homogenised model, the sum of its weights over all the muscle.
    fn weight_sums(&self) -> Vec<f32> {
        if let Some(network) = self.network() {
            return network.pieces.iter().map(|piece| piece.voxels).collect();
        }
        let mut sums = vec![0.0; self.node_count()];
        self.muscle().flat_map(|voxel| self.weights_at(voxel)).for_each(|(node, weight)| sums[node] += weight);
        sums
    }

    /// The site of an area of the plan, between two values of z or through all the slices.
    pub fn site(&self, area: &Area, z_mm: Option<[f64; 2]>) -> Site {
        let (area, grid) = (area.refined(self.refinement()), self.grid());
        let [from, to] = z_mm.map_or([0.0, f64::MAX], |ends_mm| ends_mm.map(|mm| mm / grid.voxel_mm[2]));
        let (bounds, [from, to]) = (area.bounds(grid.size_px[0], grid.size_px[1]), [from.min(to), from.max(to)]);
        let mut shares = BTreeMap::<usize, f32>::new();
        for voxel @ [col, row, slice] in
            voxels_in([bounds.cols, bounds.rows, from as usize..(to.ceil() as usize).min(grid.size_px[2])])
        {
            let in_depth = to.min(slice as f64 + 1.0) - from.max(slice as f64);
            let coverage = (area.coverage(PointPx::corner_of(col, row), 1.0) * in_depth) as f32;
            for (node, weight) in self.weights_at(voxel).into_iter().filter(|(_, weight)| weight * coverage > 1e-6) {
                *shares.entry(node).or_default() += weight * coverage;
            }
        }
        let sums = (!matches!(self.discretisation, Discretisation::Fine(_))).then(|| self.weight_sums());
        let share = |(node, sum): (usize, f32)| (node as u32, sums.as_ref().map_or(sum, |sums| sum / sums[node]));
        Site { shares: shares.into_iter().map(share).collect(), bounds: None }
    }

    /// Each unknown's shares of the cells: their mean over the muscle that it stands for.
    pub fn shares(&self) -> Box<SharesOf<'_>> {
        let cells_at = |voxel: Voxel| self.diffusivity.mix_at(voxel).map_or(wholly(0), |mix| mix.cells);
        if let Discretisation::Fine(bricks) = &self.discretisation {
            return Box::new(move |node| cells_at(bricks.voxel_of(node)));
        }
        let mut sums = vec![[0.0; MOST_REGIONS]; self.node_count()];
        for voxel in self.muscle() {
            let cells = cells_at(voxel);
            self.weights_at(voxel)
                .into_iter()
                .for_each(|(node, weight)| sums[node] = from_fn(|kind| sums[node][kind] + weight * cells[kind]));
        }
        Box::new(move |node| {
            let total: f32 = sums[node].iter().sum();
            if total > 0.0 { sums[node].map(|sum| sum / total) } else { wholly(0) }
        })
    }

    /// For each node, the one that lay there in an earlier model of the same kind and grid.
    pub fn sources_in(&self, earlier: &Self) -> Vec<Option<u32>> {
        // Each node's source so far, with how well its voxel stands for the node.
        let mut best = vec![(f64::MIN, None); self.node_count()];
        for voxel in self.muscle() {
            for ((node, _), (source, _)) in self.weights_at(voxel).into_iter().zip(earlier.weights_at(voxel)) {
                let nearness = -distance_mm(self.position_mm(node), self.grid().centre_mm(voxel));
                if nearness > best[node].0 {
                    best[node] = (nearness, Some(source as u32));
                }
            }
        }
        best.into_iter().map(|(_, source)| source).collect()
    }
}

impl Geometry for VolumeModel {
    fn node_count(&self) -> usize {
        match &self.discretisation {
            Discretisation::Fine(bricks) => bricks.node_count(),
            Discretisation::Pieces(network) => network.pieces.len(),
            Discretisation::Elements { mesh, .. } => mesh.vertices.len(),
        }
    }

    fn position_mm(&self, node: usize) -> PositionMm {
        self.grid().mm_of(self.own_place_px(node))
    }

    fn mass(&self, node: usize) -> f64 {
        let voxels = match &self.discretisation {
            Discretisation::Fine(_) => 1.0,
            Discretisation::Pieces(network) => network.pieces[node].voxels,
            Discretisation::Elements { matrices, .. } => matrices.masses[node],
        };
        f64::from(voxels) * self.grid().voxel_mm3()
    }

    fn visit_neighbours(&self, node: usize, visit: impl FnMut(usize)) {
        match &self.discretisation {
            Discretisation::Fine(bricks) => {
                let voxel = bricks.voxel_of(node);
                let beyond = STEPS[..FACES].iter().map(|&steps| moved(voxel, steps));
                beyond.filter(|&other| self.voxels.conducts(other)).map(|other| bricks.node_at(other)).for_each(visit);
            }
            Discretisation::Pieces(network) => {
                network.touching[node].iter().map(|&other| other as usize).for_each(visit)
            }
            Discretisation::Elements { matrices, .. } => {
                matrices
                    .row(node)
                    .iter()
                    .filter(|entry| entry.stiffness != 0.0)
                    .map(|entry| entry.other as usize)
                    .for_each(visit);
            }
        }
    }

    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>> {
        Ok(match &self.discretisation {
            Discretisation::Fine(bricks) => {
                Box::new(VoxelSolver::new(bricks, &VoxelLinks::new(&self.voxels, &self.diffusivity), cell)?)
            }
            Discretisation::Pieces(network) => {
                Box::new(SparseSolver::of_links(&self.weight_sums(), &network.links, network.exchange_ms, cell))
            }
            Discretisation::Elements { matrices, .. } => Box::new(SparseSolver::of_matrices(matrices, cell)),
        })
    }
}
