//! The [connected model](crate::homogenise::connected) of a volume: one unknown for each piece of muscle that evens out within τ.

mod basis;
mod merge;
mod partition;
mod slowest_mode;

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::diffusivity::VolumeDiffusivity;
use super::grid::{Voxel, VoxelGrid, number_of};
use super::links::VoxelLinks;
use super::pieces::without_islands;
use super::tensor::Tensor3;
use super::voxels::Voxels;
use crate::error::Result;
use crate::homogenise::connected::design::Design;
use crate::progress::Progress;
use crate::tissue::mask::Pixel;
use crate::tissue::network::{Link, NO_PIECE};
use crate::transfer::{raw, shared};

/// Smaller islands are left out of the homogenised models, unless an averaging volume is hardly larger.
const KEPT_ISLAND_VOXELS: usize = 100;

pub fn least_island_voxels(block_voxels: usize) -> usize {
    KEPT_ISLAND_VOXELS.min(block_voxels / 4)
}

/// A voxel in 16 bits a coordinate.
type Place = [u16; 3];

fn voxel_of(place: Place) -> Voxel {
    place.map(usize::from)
}

/// Connected muscle of one kind of cell.
#[derive(Default)]
struct Piece {
    places: Vec<Place>,
    /// About the time in which its voltage evens out.
    relaxation_ms: f64,
}

/// What is kept of a piece.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct PieceShape {
    /// Its centre in columns, rows and slices.
    pub centre_px: [f32; 3],
    pub voxels: f32,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct VolumeNetwork {
    pub grid: VoxelGrid,
    /// The tissue that the network stands for, without the islands that were set aside.
    #[serde(with = "shared")]
    pub voxels: Arc<Voxels>,
    /// The side of the clean cube that evens out in τ across its fibres, in the shortest sides of a voxel.
    pub block_px: usize,
    pub relaxation_ms: f64,
    pub exchange_ms: f64,
    #[serde(with = "raw")]
    pub pieces: Vec<PieceShape>,
    #[serde(with = "raw")]
    piece_of: Vec<u32>,
    /// For each piece, the pieces that it touches. `links` is indexed by piece too.
    #[serde(with = "raw::nested")]
    pub touching: Vec<Vec<u32>>,
    #[serde(with = "raw::nested")]
    pub links: Vec<Vec<Link>>,
}

/// How a value varies within a piece.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Slope {
    /// The change from one column, row and slice to the next.
    pub per_px: [f32; 3],
    /// The value stays within this range.
    pub range: [f32; 2],
}

/// The piece that each voxel belongs to, or [`NO_PIECE`].
fn owners(pieces: &[Piece], size_px: [usize; 3]) -> Vec<u32> {
    let mut piece_of = vec![NO_PIECE; size_px.iter().product()];
    for (piece, number) in pieces.iter().zip(0..) {
        piece.places.iter().for_each(|&place| piece_of[number_of(voxel_of(place), size_px)] = number);
    }
    piece_of
}

impl PieceShape {
    fn of(piece: &Piece) -> Self {
        let count = piece.places.len() as f64;
        let mean = |axis: usize| piece.places.iter().map(|place| f64::from(place[axis])).sum::<f64>() / count;
        Self { centre_px: from_fn(|axis| (mean(axis) + 0.5) as f32), voxels: count as f32 }
    }
}

impl VolumeNetwork {
    /// `design` is that of a sheet whose pixels are as wide as the shortest side of a voxel.
    pub fn new(
        voxels: &Arc<Voxels>,
        diffusivity: &VolumeDiffusivity,
        design: &Design,
        progress: &Progress,
    ) -> Result<Self> {
        progress.begin("Cutting the muscle into pieces");
        let (grid, relaxation_ms) = (diffusivity.grid, design.relaxation_ms());
        // A block of a few voxels evens out more slowly than one of continuous muscle.
        let half_wave = PI / design.blocks.step_px as f64;
        let longest_ms = relaxation_ms * half_wave.powi(2) / (2.0 - 2.0 * half_wave.cos());
        let voxels = without_islands(voxels, least_island_voxels(design.blocks.step_px.pow(3)));
        let pieces = partition::cut(&voxels, diffusivity, longest_ms, progress)?;
        let pieces = merge::merged(pieces, diffusivity, longest_ms, progress)?;
        let pieces = basis::in_groups(pieces, diffusivity);

        progress.begin("Linking the pieces");
        let piece_of = owners(&pieces, grid.size_px);
        let others = |(number, piece)| {
            merge::contacts(piece, number, &piece_of, grid.size_px).into_iter().map(|(other, _)| other).collect()
        };
        let touching: Vec<_> = pieces.par_iter().enumerate().map(others).collect();
        let shapes: Vec<_> = pieces.par_iter().map(PieceShape::of).collect();
        let layout = basis::PieceLayout { pieces: &pieces, shapes: &shapes, touching: &touching };
        let links = layout.links(&VoxelLinks::new(&voxels, diffusivity), design, progress)?;
        Ok(Self {
            grid,
            voxels,
            block_px: design.blocks.step_px,
            relaxation_ms,
            exchange_ms: design.exchange_ms(),
            pieces: shapes,
            piece_of,
            touching,
            links,
        })
    }

    /// About the most memory that building takes.
    pub fn bytes(voxels: &Voxels, diffusivity: &VolumeDiffusivity, design: &Design) -> usize {
        let muscle_voxels = voxels.count(Pixel::Muscle);
        let bytes_per_voxel = if diffusivity.is_diagonal() { 140 } else { 260 };
        // Collagen makes more pieces than there are blocks, and pieces of a voxel or so have several times the links.
        let bytes_per_block = if design.blocks.step_px == 1 { 4500 } else { 1600 };
        10 * voxels.as_slice().len()
            + muscle_voxels * bytes_per_voxel
            + muscle_voxels / design.blocks.step_px.pow(3) * bytes_per_block
    }

    /// The piece of a voxel of the network's muscle.
    #[inline]
    pub fn piece_at(&self, voxel: Voxel) -> usize {
        self.piece_of[number_of(voxel, self.grid.size_px)] as usize
    }

    /// For each piece, the plane that best fits its own value and those of the pieces that it touches.
    pub fn slopes(&self, values: &[f32]) -> Vec<Slope> {
        let slope = |piece: usize| {
            let (centre, own) = (self.pieces[piece].centre_px, values[piece]);
            let (mut moments, mut rises, mut most_rise) = ([[0.0; 3]; 3], [0.0; 3], 0.0_f32);
            let mut range = [own; 2];
            for other in
                self.touching[piece].iter().map(|&other| other as usize).filter(|&other| !values[other].is_nan())
            {
                let offset: [f64; 3] = from_fn(|axis| f64::from(self.pieces[other].centre_px[axis] - centre[axis]));
                let (rise, weight) = (values[other] - own, f64::from(self.pieces[other].voxels).sqrt());
                moments = from_fn(|i| from_fn(|j| moments[i][j] + weight * offset[i] * offset[j]));
                rises = from_fn(|axis| rises[axis] + weight * offset[axis] * f64::from(rise));
                (range, most_rise) =
                    ([range[0].min(values[other]), range[1].max(values[other])], most_rise.max(rise.abs()));
            }
            // The ridge leaves no slope in a direction in which no piece lies.
            let ridge = 0.005 * (moments[0][0] + moments[1][1] + moments[2][2]) + 1e-9;
            let per_px = Tensor3(moments).plus(Tensor3::alike(ridge)).solve(rises).map(|slope| slope as f32);
            // A piece at the tissue's edge has the extreme value, and its plane goes on a little beyond that.
            Slope { per_px, range: [range[0].min(own - most_rise / 4.0), range[1].max(own + most_rise / 4.0)] }
        };
        (0..values.len()).into_par_iter().with_min_len(1000).map(slope).collect()
    }
}
