//! The size of a volume's voxels, and where each of them lies.

use std::array::from_fn;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::simulate::geometry::PositionMm;

/// A voxel's column, row and slice. Rows count from the top, as in a picture. So x runs along the columns, y against the rows
/// and z along the slices, from the back to the front.
pub type Voxel = [usize; 3];

/// Some of a volume's columns, rows and slices.
pub type VoxelBox = [Range<usize>; 3];

/// Each voxel of a box, slice by slice, and row by row within each.
pub fn voxels_in([cols, rows, slices]: VoxelBox) -> impl Iterator<Item = Voxel> + Clone {
    slices.flat_map(move |slice| {
        let cols = cols.clone();
        rows.clone().flat_map(move |row| cols.clone().map(move |col| [col, row, slice]))
    })
}

pub fn voxel_count(part: &VoxelBox) -> usize {
    part.iter().map(ExactSizeIterator::len).product()
}

/// The number of a voxel among those of a volume of some size.
#[inline]
pub fn number_of([col, row, slice]: Voxel, [width, height, _]: [usize; 3]) -> usize {
    (slice * height + row) * width + col
}

#[inline]
pub fn voxel_numbered(number: usize, [width, height, _]: [usize; 3]) -> Voxel {
    [number % width, number / width % height, number / (width * height)]
}

/// The voxel some steps away from another. A step back from 0 wraps round, to a place that no volume holds.
#[inline]
pub fn moved(voxel: Voxel, steps: [isize; 3]) -> Voxel {
    from_fn(|axis| voxel[axis].wrapping_add_signed(steps[axis]))
}

#[inline]
pub fn is_within(voxel: Voxel, size_px: [usize; 3]) -> bool {
    (voxel[0] < size_px[0]) & (voxel[1] < size_px[1]) & (voxel[2] < size_px[2])
}

/// The box of a block, among blocks of one size that tile a volume. The last along each axis may be smaller than the others.
pub fn block_box(block: Voxel, block_px: [usize; 3], size_px: [usize; 3]) -> VoxelBox {
    from_fn(|axis| block[axis] * block_px[axis]..((block[axis] + 1) * block_px[axis]).min(size_px[axis]))
}

pub fn block_counts(block_px: [usize; 3], size_px: [usize; 3]) -> [usize; 3] {
    from_fn(|axis| size_px[axis].div_ceil(block_px[axis]))
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VoxelGrid {
    /// The number of columns, of rows and of slices.
    pub size_px: [usize; 3],
    /// A voxel's sides along x, y and z.
    pub voxel_mm: [f64; 3],
}

impl VoxelGrid {
    pub fn count(&self) -> usize {
        self.size_px.iter().product()
    }

    pub fn size_mm(&self) -> [f64; 3] {
        from_fn(|axis| self.size_px[axis] as f64 * self.voxel_mm[axis])
    }

    pub fn voxel_mm3(&self) -> f64 {
        self.voxel_mm.iter().product()
    }

    /// The grid with each voxel cut into so many parts along each axis.
    pub fn cut(&self, times: [usize; 3]) -> Self {
        Self {
            size_px: from_fn(|axis| self.size_px[axis] * times[axis]),
            voxel_mm: from_fn(|axis| self.voxel_mm[axis] / times[axis] as f64),
        }
    }

    /// The position of a point that is given in columns, rows and slices from the top left corner at the back.
    #[inline]
    pub fn mm_of(&self, [col, row, slice]: [f64; 3]) -> PositionMm {
        let [x_mm, y_mm, z_mm] = self.voxel_mm;
        [col * x_mm, (self.size_px[1] as f64 - row) * y_mm, slice * z_mm]
    }

    #[inline]
    pub fn centre_mm(&self, voxel: Voxel) -> PositionMm {
        self.mm_of(voxel.map(|line| line as f64 + 0.5))
    }

    /// The voxel that holds a position, or else the nearest.
    #[inline]
    pub fn voxel_at(&self, at_mm: PositionMm) -> Voxel {
        let [col, up, slice] =
            from_fn(|axis| ((at_mm[axis] / self.voxel_mm[axis]) as usize).min(self.size_px[axis] - 1));
        [col, self.size_px[1] - 1 - up, slice]
    }
}

/// A place's rank on Morton's curve, along which places that lie together mostly come together.
pub fn z_order(place: Voxel) -> u64 {
    (0..48).map(|bit| (place[bit % 3] as u64 >> (bit / 3) & 1) << bit).sum()
}
