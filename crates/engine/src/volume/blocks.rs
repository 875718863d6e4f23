//! Cuts a volume into averaging volumes, and finds the effective tensor of each.

use std::array::from_fn;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::closure::Scheme;
use super::tensor::Tensor3;
use super::voxels::{VoxelBox, Voxels};
use crate::error::Result;
use crate::homogenise::closure::conditions::Conditions;
use crate::progress::Progress;

/// A domain with this many voxels keeps all the threads busy, so such domains are solved one at a time, in the memory of one.
const LARGE_DOMAIN_VOXELS: usize = 2_000_000;

/// How a volume is averaged. Sizes are in columns, rows and slices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VolumeAveraging {
    pub block_px: [usize; 3],
    pub skin_px: [usize; 3],
    pub conditions: Conditions,
    /// The tensor of healthy muscle.
    pub tensor: Tensor3,
}

/// One averaging volume. The last along each axis may be smaller than the others.
#[derive(Clone, Debug, PartialEq)]
pub struct VolumeBlock {
    pub voxels: VoxelBox,
    /// The share of it that is muscle.
    pub phi: f64,
    pub tensor: Tensor3,
}

fn count(part: &VoxelBox) -> usize {
    part.iter().map(ExactSizeIterator::len).product()
}

impl VolumeAveraging {
    /// The number of averaging volumes along each axis.
    pub fn counts(&self, voxels: &Voxels) -> [usize; 3] {
        from_fn(|axis| voxels.size_px()[axis].div_ceil(self.block_px[axis]))
    }

    /// The voxels of an averaging volume with `skin_px` around it. They are numbered slice by slice, and row by row within each.
    fn around(&self, voxels: &Voxels, number: usize, skin_px: [usize; 3]) -> VoxelBox {
        let [cols, rows, _] = self.counts(voxels);
        let place = [number % cols, number / cols % rows, number / (cols * rows)];
        from_fn(|axis| {
            let start = place[axis] * self.block_px[axis];
            start.saturating_sub(skin_px[axis])
                ..(start + self.block_px[axis] + skin_px[axis]).min(voxels.size_px()[axis])
        })
    }

    fn largest_domain_voxels(&self, voxels: &Voxels) -> usize {
        (0..3).map(|axis| (self.block_px[axis] + 2 * self.skin_px[axis]).min(voxels.size_px()[axis])).product()
    }

    /// About the most memory that solving takes, with the results.
    pub fn bytes(&self, voxels: &Voxels) -> usize {
        let (scheme, blocks) =
            (Scheme::new(self.tensor, voxels.voxel_mm, self.conditions), self.counts(voxels).iter().product::<usize>());
        let largest = self.largest_domain_voxels(voxels);
        let solving_bytes = if largest < LARGE_DOMAIN_VOXELS {
            rayon::current_num_threads() * scheme.bytes(largest, largest)
        } else {
            let domains = (0..blocks).map(|number| self.around(voxels, number, self.skin_px));
            domains.map(|domain| scheme.bytes(count(&domain), voxels.muscle_in(&domain))).max().unwrap_or(0)
        };
        solving_bytes + 2 * blocks * size_of::<VolumeBlock>()
    }

    /// Every averaging volume, slice by slice, and row by row from the top within each.
    pub fn solve(&self, voxels: &Voxels, progress: &Progress) -> Result<Vec<VolumeBlock>> {
        progress.begin("Solving the closure problems");
        let (scheme, blocks) =
            (Scheme::new(self.tensor, voxels.voxel_mm, self.conditions), self.counts(voxels).iter().product::<usize>());
        // Sealed sides change the tensor even of clean muscle, unless the fibres lie along an axis.
        let keeps_clean_muscle = self.conditions != Conditions::Confined || self.tensor.is_diagonal();
        let solve = |number: usize, progress: &Progress| {
            let (block, domain) = (self.around(voxels, number, [0; 3]), self.around(voxels, number, self.skin_px));
            let tensor = match voxels.muscle_in(&block) {
                0 => Tensor3::default(),
                _ if keeps_clean_muscle && voxels.muscle_in(&domain) == count(&domain) => self.tensor,
                _ => scheme.tensor(voxels, &domain, &block, progress)?,
            };
            Ok(VolumeBlock { phi: voxels.muscle_in(&block) as f64 / count(&block) as f64, voxels: block, tensor })
        };
        if self.largest_domain_voxels(voxels) >= LARGE_DOMAIN_VOXELS {
            return (0..blocks).map(|number| solve(number, &progress.share(number, blocks))).collect();
        }
        let done = AtomicUsize::new(0);
        let solve_and_count = |number: usize| {
            let block = solve(number, &progress.part())?;
            progress.report(done.fetch_add(1, Ordering::Relaxed) as f64 / blocks as f64).map(|()| block)
        };
        (0..blocks).into_par_iter().map(solve_and_count).collect()
    }
}
