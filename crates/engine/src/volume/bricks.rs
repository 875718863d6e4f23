//! The layout of a volume's fine model: its voxels in bricks, of which only those with muscle are kept.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::grid::{Voxel, block_box, block_counts, is_within, moved, number_of, voxel_numbered};
use super::voxels::Voxels;
use crate::numeric::vector::LANES;
use crate::transfer::raw;

/// A brick's columns, rows and slices. Each of its rows is one octet.
pub const BRICK_PX: [usize; 3] = [LANES, 8, 4];
pub const BRICK_OCTETS: usize = BRICK_PX[1] * BRICK_PX[2];
pub const BRICK_VOXELS: usize = BRICK_OCTETS * LANES;
pub const NO_BRICK: u32 = u32::MAX;

/// A brick's column, row and slice among the bricks.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct BrickPlace([u16; 3]);

/// The numbering of a volume's nodes: brick by brick, and within each as in a volume. Only the nodes in muscle are unknowns.
#[derive(Debug, Serialize, Deserialize)]
pub struct Bricks {
    counts: [usize; 3],
    /// The number of the brick at each place, or [`NO_BRICK`].
    #[serde(with = "raw")]
    numbers: Vec<u32>,
    #[serde(with = "raw")]
    places: Vec<BrickPlace>,
}

impl Bricks {
    pub fn of(voxels: &Voxels) -> Self {
        let counts = block_counts(BRICK_PX, voxels.size_px());
        let has_muscle = |&place: &Voxel| voxels.muscle_in(&block_box(place, BRICK_PX, voxels.size_px())) > 0;
        let all = (0..counts.iter().product()).into_par_iter().map(|number| voxel_numbered(number, counts));
        let places: Vec<_> = all.filter(has_muscle).map(|place| BrickPlace(place.map(|line| line as u16))).collect();
        let mut numbers = vec![NO_BRICK; counts.iter().product()];
        for (place, number) in places.iter().zip(0..) {
            numbers[number_of(place.0.map(usize::from), counts)] = number;
        }
        Self { counts, numbers, places }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn node_count(&self) -> usize {
        self.count() * BRICK_VOXELS
    }

    pub fn first_voxel(&self, brick: usize) -> Voxel {
        from_fn(|axis| usize::from(self.places[brick].0[axis]) * BRICK_PX[axis])
    }

    /// The brick that lies some steps from another, or [`NO_BRICK`].
    pub fn beside(&self, brick: usize, steps: [isize; 3]) -> u32 {
        let place = moved(self.places[brick].0.map(usize::from), steps);
        if is_within(place, self.counts) { self.numbers[number_of(place, self.counts)] } else { NO_BRICK }
    }

    /// The voxel of a node. That of a node which is no unknown may lie outside the volume.
    #[inline]
    pub fn voxel_of(&self, node: usize) -> Voxel {
        let (first, within) = (self.first_voxel(node / BRICK_VOXELS), voxel_numbered(node % BRICK_VOXELS, BRICK_PX));
        from_fn(|axis| first[axis] + within[axis])
    }

    /// The node of a voxel of muscle.
    #[inline]
    pub fn node_at(&self, voxel: Voxel) -> usize {
        let brick = self.numbers[number_of(from_fn(|axis| voxel[axis] / BRICK_PX[axis]), self.counts)];
        brick as usize * BRICK_VOXELS + number_of(from_fn(|axis| voxel[axis] % BRICK_PX[axis]), BRICK_PX)
    }
}
