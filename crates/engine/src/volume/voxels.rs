//! A volume of tissue: the class of each voxel.

use std::ops::Range;

use rayon::prelude::*;

use crate::browser::IN_BROWSER;
use crate::error::{Result, refuse};
use crate::tissue::mask::Pixel;

/// The most voxels in a volume. The links of its coarser levels can then be numbered in 32 bits.
pub const MOST_VOXELS: usize = if IN_BROWSER { 8_000_000 } else { 600_000_000 };
pub const LONGEST_SIDE_PX: usize = u16::MAX as usize;

/// Some of a volume's columns, rows and slices.
pub type VoxelBox = [Range<usize>; 3];

/// Rows count from the top, as in a picture. So x runs along the columns, y against the rows and z along the slices.
#[derive(Clone, Debug, PartialEq)]
pub struct Voxels {
    /// The number of columns, of rows and of slices.
    size_px: [usize; 3],
    /// A voxel's sides along x, y and z.
    pub voxel_mm: [f64; 3],
    /// The classes slice by slice, and row by row within each.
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
                 cropped or downsampled, to {x} × {y} × {z} at most.",
                MOST_VOXELS / 1_000_000
            );
        }
        Ok(())
    }

    pub fn new(size_px: [usize; 3], voxel_mm: [f64; 3], classes: Vec<Pixel>) -> Result<Self> {
        Self::check_size(size_px)?;
        assert_eq!(classes.len(), size_px.iter().product(), "there is a class for each voxel");
        Ok(Self { size_px, voxel_mm, classes })
    }

    pub fn size_px(&self) -> [usize; 3] {
        self.size_px
    }

    pub fn size_mm(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.size_px[axis] as f64 * self.voxel_mm[axis])
    }

    pub fn as_slice(&self) -> &[Pixel] {
        &self.classes
    }

    pub fn as_mut_slice(&mut self) -> &mut [Pixel] {
        &mut self.classes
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
}
