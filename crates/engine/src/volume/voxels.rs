//! A volume of tissue: the class of each voxel.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::grid::{Voxel, VoxelBox, is_within, number_of};
use crate::browser::{DESKTOP_ADVICE, IN_BROWSER};
use crate::error::{Result, refuse};
use crate::tissue::mask::Pixel;
use crate::transfer::raw;

/// The most voxels in a volume. The links of its coarser levels can then be numbered in 32 bits.
pub const MOST_VOXELS: usize = if IN_BROWSER { 8_000_000 } else { 600_000_000 };
pub const LONGEST_SIDE_PX: usize = 50_000;

#[derive(Clone, Eq, Serialize, Deserialize)]
pub struct Voxels {
    /// The number of columns, of rows and of slices.
    size_px: [usize; 3],
    /// The classes slice by slice, and row by row within each.
    #[serde(with = "raw")]
    classes: Vec<Pixel>,
}

impl Voxels {
    /// Refuses a size that is past the limits, and names the crop that would fit.
    pub fn check_size(size_px @ [width, height, depth]: [usize; 3]) -> Result<()> {
        let count = width.saturating_mul(height).saturating_mul(depth);
        if count == 0 {
            refuse!("It has no voxels. Export it again.");
        }
        if count > MOST_VOXELS || size_px.iter().any(|&side| side > LONGEST_SIDE_PX) {
            let share = (MOST_VOXELS as f64 / count as f64).cbrt().min(1.0);
            let [x, y, z] = size_px.map(|side| ((side as f64 * share) as usize).clamp(1, LONGEST_SIDE_PX));
            refuse!(
                "It is {width} × {height} × {depth} voxels, past the limit of {} million, and {LONGEST_SIDE_PX} a side. Export it \
                 cropped or downsampled, to {x} × {y} × {z} at most.{DESKTOP_ADVICE}",
                MOST_VOXELS / 1_000_000
            );
        }
        Ok(())
    }

    pub fn new(size_px: [usize; 3], classes: Vec<Pixel>) -> Result<Self> {
        Self::check_size(size_px)?;
        assert_eq!(classes.len(), size_px.iter().product(), "there is a class for each voxel");
        Ok(Self { size_px, classes })
    }

    pub fn from_fn(size_px: [usize; 3], class: impl Fn(Voxel) -> Pixel + Sync) -> Result<Self> {
        Self::check_size(size_px)?;
        Ok(Self { size_px, classes: for_each_voxel(size_px, class) })
    }

    pub fn size_px(&self) -> [usize; 3] {
        self.size_px
    }

    pub fn as_slice(&self) -> &[Pixel] {
        &self.classes
    }

    pub fn as_mut_slice(&mut self) -> &mut [Pixel] {
        &mut self.classes
    }

    #[inline]
    pub fn get(&self, voxel: Voxel) -> Pixel {
        self.classes[number_of(voxel, self.size_px)]
    }

    pub fn set(&mut self, voxel: Voxel, class: Pixel) {
        self.classes[number_of(voxel, self.size_px)] = class;
    }

    /// Whether a place, which may lie outside the volume, holds muscle.
    #[inline]
    pub fn conducts(&self, voxel: Voxel) -> bool {
        is_within(voxel, self.size_px) && self.get(voxel) == Pixel::Muscle
    }

    pub fn count(&self, class: Pixel) -> usize {
        self.classes.par_chunks(1 << 16).map(|chunk| chunk.iter().filter(|&&own| own == class).count()).sum()
    }

    /// Each row of a box, slice by slice.
    pub fn rows<'a>(&'a self, [cols, rows, slices]: &'a VoxelBox) -> impl Iterator<Item = &'a [Pixel]> {
        let [width, height, _] = self.size_px;
        slices.clone().flat_map(move |slice| {
            rows.clone().map(move |row| &self.classes[(slice * height + row) * width..][cols.clone()])
        })
    }

    pub fn muscle_in(&self, part: &VoxelBox) -> usize {
        self.rows(part).map(|row| row.iter().filter(|&&class| class == Pixel::Muscle).count()).sum()
    }

    /// The volume with each voxel cut into so many parts along each axis.
    pub fn cut(self: &Arc<Self>, times: [usize; 3]) -> Result<Arc<Self>> {
        if times == [1; 3] {
            return Ok(self.clone());
        }
        let class = |voxel: Voxel| self.get(from_fn(|axis| voxel[axis] / times[axis]));
        Self::from_fn(from_fn(|axis| self.size_px[axis] * times[axis]), class).map(Arc::new)
    }
}

/// A value for each voxel of a volume of some size, in the order of their numbers.
pub fn for_each_voxel<T: Send>(size_px: [usize; 3], value: impl Fn(Voxel) -> T + Sync) -> Vec<T> {
    let [width, height, depth] = size_px;
    let value = &value;
    let of_row = |row: usize| (0..width).map(move |col| value([col, row % height, row / height]));
    (0..height * depth).into_par_iter().flat_map_iter(of_row).collect()
}

impl PartialEq for Voxels {
    fn eq(&self, other: &Self) -> bool {
        self.size_px == other.size_px
            && bytemuck::cast_slice::<_, u8>(&self.classes) == bytemuck::cast_slice::<_, u8>(&other.classes)
    }
}

impl std::fmt::Debug for Voxels {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Voxels({:?})", self.size_px)
    }
}
