//! Cuts a volume into averaging volumes, and finds the effective tensor of each.

use std::array::from_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::closure::Scheme;
use super::diffusivity::VolumeDiffusivity;
use super::grid::{Voxel, VoxelBox, block_box, block_counts, number_of, voxel_count, voxel_numbered};
use super::pieces::BoxParts;
use super::tensor::Tensor3;
use super::voxels::Voxels;
use crate::error::Result;
use crate::homogenise::blocks::Parts;
use crate::homogenise::closure::conditions::Conditions;
use crate::progress::Progress;
use crate::transfer::shared;

/// A domain with this many voxels keeps all the threads busy, so such domains are solved one at a time, in the memory of one.
const LARGE_DOMAIN_VOXELS: usize = 2_000_000;

/// How a volume is averaged. Sizes are in columns, rows and slices.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VolumeAveraging {
    pub block_px: [usize; 3],
    pub skin_px: [usize; 3],
    pub conditions: Conditions,
    pub parts: Parts,
    /// That of healthy muscle. Each averaging volume's closure problems take its mean there.
    pub diffusivity: VolumeDiffusivity,
}

/// The share of an averaging volume that some muscle takes, and that muscle's effective tensor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct VolumeMaterial {
    pub phi: f64,
    pub tensor: Tensor3,
}

/// One averaging volume.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VolumeBlock {
    pub voxels: VoxelBox,
    /// The material of all its muscle together.
    pub merged: VolumeMaterial,
    /// The material of each part, numbered as [`VolumeAveraging::parts_in`] numbers them.
    pub parts: Vec<VolumeMaterial>,
}

/// A volume's averaging volumes: slice by slice, and row by row from the top within each.
#[derive(Debug, Serialize, Deserialize)]
pub struct VolumeBlocks {
    #[serde(with = "shared")]
    pub voxels: Arc<Voxels>,
    pub averaging: VolumeAveraging,
    pub blocks: Vec<VolumeBlock>,
}

impl VolumeBlocks {
    pub fn holding(&self, voxel: Voxel) -> &VolumeBlock {
        &self.blocks[self.averaging.number_holding(voxel)]
    }
}

impl VolumeAveraging {
    fn size_px(&self) -> [usize; 3] {
        self.diffusivity.grid.size_px
    }

    /// The number of averaging volumes along each axis.
    pub fn counts(&self) -> [usize; 3] {
        block_counts(self.block_px, self.size_px())
    }

    fn number_holding(&self, voxel: Voxel) -> usize {
        number_of(from_fn(|axis| voxel[axis] / self.block_px[axis]), self.counts())
    }

    fn block(&self, number: usize) -> VoxelBox {
        block_box(voxel_numbered(number, self.counts()), self.block_px, self.size_px())
    }

    /// An averaging volume with its skin.
    fn domain(&self, block: &VoxelBox) -> VoxelBox {
        from_fn(|axis| {
            block[axis].start.saturating_sub(self.skin_px[axis])
                ..(block[axis].end + self.skin_px[axis]).min(self.size_px()[axis])
        })
    }

    /// The parts of an averaging volume. None straddles unlike cells.
    pub fn parts_in(&self, voxels: &Voxels, block: &VoxelBox) -> BoxParts {
        match self.parts {
            Parts::Merged => BoxParts::merged(voxels, block),
            Parts::Split => BoxParts::of(voxels, block, |voxel| self.diffusivity.cell_at(voxel)),
        }
    }

    fn largest_domain_voxels(&self) -> usize {
        (0..3).map(|axis| (self.block_px[axis] + 2 * self.skin_px[axis]).min(self.size_px()[axis])).product()
    }

    /// About the most memory that solving takes, with the results.
    pub fn bytes(&self, voxels: &Voxels) -> usize {
        let (blocks, largest) = (self.counts().iter().product::<usize>(), self.largest_domain_voxels());
        let bytes = |all: usize, muscle: usize| Scheme::bytes(self.diffusivity.is_diagonal(), all, muscle);
        let solving_bytes = if largest < LARGE_DOMAIN_VOXELS {
            rayon::current_num_threads() * bytes(largest, largest)
        } else {
            let domains = (0..blocks).map(|number| self.domain(&self.block(number)));
            domains.map(|domain| bytes(voxel_count(&domain), voxels.muscle_in(&domain))).max().unwrap_or(0)
        };
        solving_bytes + 2 * blocks * (size_of::<VolumeBlock>() + size_of::<VolumeMaterial>())
    }

    pub fn solve(self, voxels: Arc<Voxels>, progress: &Progress) -> Result<VolumeBlocks> {
        progress.begin("Solving the closure problems");
        let count = self.counts().iter().product::<usize>();
        let blocks = if self.largest_domain_voxels() >= LARGE_DOMAIN_VOXELS {
            (0..count)
                .map(|number| self.solve_block(&voxels, number, &progress.share(number, count)))
                .collect::<Result<_>>()?
        } else {
            let done = AtomicUsize::new(0);
            let solve_and_count = |number: usize| {
                let block = self.solve_block(&voxels, number, &progress.part())?;
                progress.report(done.fetch_add(1, Ordering::Relaxed) as f64 / count as f64).map(|()| block)
            };
            // The volumes differ in cost, and a long run of them would leave the other threads idle at the end.
            (0..count).into_par_iter().with_max_len(1).map(solve_and_count).collect::<Result<_>>()?
        };
        Ok(VolumeBlocks { voxels, averaging: self, blocks })
    }

    /// Solves only the averaging volume that holds a voxel.
    pub fn solve_at(&self, voxels: &Voxels, voxel: Voxel, progress: &Progress) -> Result<VolumeBlock> {
        self.solve_block(voxels, self.number_holding(voxel), progress)
    }

    fn solve_block(&self, voxels: &Voxels, number: usize, progress: &Progress) -> Result<VolumeBlock> {
        let block = self.block(number);
        let (domain, parts) = (self.domain(&block), self.parts_in(voxels, &block));
        if parts.sizes.is_empty() {
            return Ok(VolumeBlock { voxels: block, merged: VolumeMaterial::default(), parts: Vec::new() });
        }
        let healthy = self.diffusivity.mean_in(&block, |voxel| voxels.conducts(voxel));
        // Sealed sides change the tensor even of clean muscle, unless the fibres lie along an axis.
        let keeps_clean_muscle = self.conditions != Conditions::Confined || healthy.is_diagonal();
        let tensors = if keeps_clean_muscle && voxels.muscle_in(&domain) == voxel_count(&domain) {
            vec![healthy; parts.sizes.len()]
        } else {
            Scheme::new(healthy, self.diffusivity.grid.voxel_mm, self.conditions)
                .tensors(voxels, &domain, &block, &parts, progress)?
        };
        let share = |size: usize| size as f64 / voxel_count(&block) as f64;
        let (phi, sized) = (share(parts.sizes.iter().sum()), tensors.into_iter().zip(parts.sizes));
        let parts: Vec<_> = sized.map(|(tensor, size)| VolumeMaterial { phi: share(size), tensor }).collect();
        let tensor = parts.iter().fold(Tensor3::default(), |sum, part| sum.plus(part.tensor.times(part.phi / phi)));
        Ok(VolumeBlock { voxels: block, merged: VolumeMaterial { phi, tensor }, parts })
    }
}
