//! The pattern of fibrosis, pixel by pixel.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{CheckedBitPattern, NoUninit};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::point::PointPx;
use crate::browser::{DESKTOP_ADVICE, IN_BROWSER};
use crate::error::{Result, refuse};
use crate::spelled_by_name;
use crate::transfer::{raw, shared};
use crate::volume::voxels::Voxels;

/// The largest mask that can be simulated. Larger images must be cropped or resampled.
pub const MAX_MASK_PIXELS: usize = if IN_BROWSER { 2_000_000 } else { 100_000_000 };
/// The longest side of a mask.
pub const MAX_MASK_SIDE_PX: usize = 50_000;

/// What fills a pixel.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, EnumMessage, IntoStaticStr, VariantArray, CheckedBitPattern, NoUninit,
)]
#[strum(serialize_all = "kebab-case")]
#[repr(u8)]
pub enum Pixel {
    /// Conducts.
    Muscle,
    /// Fibrosis: does not conduct.
    Collagen,
    /// Lumen, tears and background: does not conduct, and is not fibrosis.
    Empty,
}
spelled_by_name!(Pixel);

impl Pixel {
    #[doc(hidden)]
    pub fn word(self) -> &'static str {
        ["muscle", "collagen", "empty"][self as usize]
    }
}

/// A rectangle of pixels, indexed from the top left.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PixelRect {
    pub cols: Range<usize>,
    pub rows: Range<usize>,
}

impl PixelRect {
    pub fn width(&self) -> usize {
        self.cols.len()
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn area(&self) -> usize {
        self.width() * self.height()
    }

    pub fn centre(&self) -> PointPx {
        PointPx::corner_of(self.cols.start + self.cols.end, self.rows.start + self.rows.end).map(|sum| sum / 2.0)
    }

    /// Every `(col, row)`, row by row.
    pub fn pixels(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let cols = self.cols.clone();
        self.rows.clone().flat_map(move |row| cols.clone().map(move |col| (col, row)))
    }

    /// The pixels along its four sides, each once.
    pub fn border(&self) -> Vec<(usize, usize)> {
        let of_row = |row: usize| {
            let is_end = row == self.rows.start || row + 1 == self.rows.end;
            let step = if is_end { 1 } else { self.width().max(2) - 1 };
            self.cols.clone().step_by(step).map(move |col| (col, row))
        };
        self.rows.clone().flat_map(of_row).collect()
    }

    /// The box round this rectangle and another.
    pub fn joined(&self, other: &Self) -> Self {
        let join = |a: &Range<usize>, b: &Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self { cols: join(&self.cols, &other.cols), rows: join(&self.rows, &other.rows) }
    }

    /// This rectangle in the columns and rows of `outer`, which holds it.
    pub fn within(&self, outer: &Self) -> Self {
        let shift = |range: &Range<usize>, by: usize| range.start - by..range.end - by;
        Self { cols: shift(&self.cols, outer.cols.start), rows: shift(&self.rows, outer.rows.start) }
    }

    pub fn contains(&self, col: usize, row: usize) -> bool {
        self.cols.contains(&col) && self.rows.contains(&row)
    }

    /// This rectangle with a margin, cut off at the edge of an image.
    pub fn grown(&self, margin: usize, width: usize, height: usize) -> Self {
        let grow = |range: &Range<usize>, end| range.start.saturating_sub(margin)..(range.end + margin).min(end);
        Self { cols: grow(&self.cols, width), rows: grow(&self.rows, height) }
    }
}

/// A picture of muscle, collagen and empty space, indexed by column and row from the top left.
#[derive(Clone, Eq, Serialize, Deserialize)]
pub struct Mask {
    #[serde(with = "raw::array")]
    pixels: Array2<Pixel>,
    /// The volume that this mask is the plan of, if any.
    #[serde(with = "shared::optional")]
    voxels: Option<Arc<Voxels>>,
}

impl Mask {
    /// A mask whose pixel at `(col, row)` is `pixel(col, row)`.
    ///
    /// # Errors
    /// If it has no pixels, more than 100 million, or a side longer than 50,000.
    pub fn from_fn(width_px: usize, height_px: usize, mut pixel: impl FnMut(usize, usize) -> Pixel) -> Result<Self> {
        Self::check_size(width_px, height_px)?;
        Ok(Self { pixels: Array2::from_shape_fn((height_px, width_px), |(row, col)| pixel(col, row)), voxels: None })
    }

    /// A mask that takes over an array of its pixels, without copying them.
    pub(crate) fn from_array(pixels: Array2<Pixel>) -> Result<Self> {
        Self::check_size(pixels.ncols(), pixels.nrows())?;
        let pixels = if pixels.is_standard_layout() { pixels } else { pixels.as_standard_layout().into_owned() };
        Ok(Self { pixels, voxels: None })
    }

    /// A volume with its plan, which is how it is seen from the front. A pixel is muscle if any voxel behind it is, and else
    /// collagen if any is.
    #[doc(hidden)]
    pub fn plan_of(voxels: Arc<Voxels>) -> Self {
        let [width, height, _] = voxels.size_px();
        let mut plan = Self { pixels: Array2::from_elem((height, width), Pixel::Empty), voxels: None };
        for slice in voxels.as_slice().chunks(width * height) {
            plan.as_mut_slice()
                .iter_mut()
                .zip(slice)
                .for_each(|(pixel, &class)| *pixel = if (class as u8) < *pixel as u8 { class } else { *pixel });
        }
        Self { voxels: Some(voxels), ..plan }
    }

    /// The volume that this mask is the plan of, if any.
    #[doc(hidden)]
    pub fn voxels(&self) -> Option<&Arc<Voxels>> {
        self.voxels.as_ref()
    }

    /// A copy with each slice changed in one way, or with the one picture changed if this is no volume.
    #[doc(hidden)]
    pub fn with_each_slice(&self, change: impl Fn(&mut Self)) -> Self {
        let mut picture = Self { pixels: self.pixels.clone(), voxels: None };
        let Some(mut voxels) = self.voxels.as_deref().cloned() else {
            change(&mut picture);
            return picture;
        };
        for slice in voxels.as_mut_slice().chunks_mut(self.pixels.len()) {
            picture.as_mut_slice().copy_from_slice(slice);
            change(&mut picture);
            slice.copy_from_slice(picture.as_slice());
        }
        Self::plan_of(Arc::new(voxels))
    }

    /// The classes of all the voxels of a volume, and else of all the pixels.
    #[doc(hidden)]
    pub fn classes(&self) -> &[Pixel] {
        self.voxels.as_ref().map_or(self.as_slice(), |voxels| voxels.as_slice())
    }

    #[doc(hidden)]
    pub fn filled(width_px: usize, height_px: usize, pixel: Pixel) -> Result<Self> {
        Self::from_fn(width_px, height_px, |_, _| pixel)
    }

    /// A copy of the mask with muscle in place of the collagen.
    #[doc(hidden)]
    pub fn without_collagen(&self) -> Self {
        self.with_each_slice(|clean| {
            clean
                .as_mut_slice()
                .iter_mut()
                .filter(|pixel| **pixel == Pixel::Collagen)
                .for_each(|pixel| *pixel = Pixel::Muscle)
        })
    }

    #[doc(hidden)]
    pub fn check_size(width_px: usize, height_px: usize) -> Result<()> {
        if width_px == 0 || height_px == 0 {
            refuse!(
                "A mask of {width_px} × {height_px} pixels has nothing in it. Make it at least one pixel each way."
            );
        }
        if width_px.max(height_px) > MAX_MASK_SIDE_PX || width_px * height_px > MAX_MASK_PIXELS {
            refuse!(
                "A mask of {width_px} × {height_px} pixels is past the limit of {} million pixels and \
                 {MAX_MASK_SIDE_PX} a side. Crop it, or use larger pixels.{DESKTOP_ADVICE}",
                MAX_MASK_PIXELS / 1_000_000
            );
        }
        Ok(())
    }

    /// The number of columns.
    pub fn width_px(&self) -> usize {
        self.pixels.ncols()
    }

    /// The number of rows.
    pub fn height_px(&self) -> usize {
        self.pixels.nrows()
    }

    /// The pixel at a column and row.
    ///
    /// # Panics
    /// If it lies outside the mask.
    #[inline]
    pub fn get(&self, col: usize, row: usize) -> Pixel {
        self.pixels[(row, col)]
    }

    /// The share of all pixels that are of one kind.
    pub fn fraction(&self, kind: Pixel) -> f64 {
        self.count(kind) as f64 / self.pixels.len() as f64
    }

    #[doc(hidden)]
    pub fn count(&self, kind: Pixel) -> usize {
        self.as_slice().iter().filter(|&&pixel| pixel == kind).count()
    }

    #[inline]
    #[doc(hidden)]
    pub fn set(&mut self, col: usize, row: usize, pixel: Pixel) {
        self.pixels[(row, col)] = pixel;
    }

    #[inline]
    #[doc(hidden)]
    pub fn conducts(&self, col: usize, row: usize) -> bool {
        self.get(col, row) == Pixel::Muscle
    }

    /// As [`Self::conducts`], for a place that may lie outside.
    #[inline]
    pub(crate) fn holds_muscle_at(&self, col: usize, row: usize) -> bool {
        self.pixels.get((row, col)) == Some(&Pixel::Muscle)
    }

    /// All pixels, row by row.
    #[doc(hidden)]
    pub fn as_slice(&self) -> &[Pixel] {
        self.pixels.as_slice().expect("masks are built in row order")
    }

    #[doc(hidden)]
    pub fn as_mut_slice(&mut self) -> &mut [Pixel] {
        self.pixels.as_slice_mut().expect("masks are built in row order")
    }

    #[inline]
    #[doc(hidden)]
    pub fn row(&self, row: usize) -> &[Pixel] {
        &self.as_slice()[row * self.width_px()..][..self.width_px()]
    }

    /// The most parts that the side of a pixel can be cut into, for a mask of this size to stay within the limits.
    #[doc(hidden)]
    pub fn most_refinement([width_px, height_px]: [usize; 2]) -> usize {
        (MAX_MASK_PIXELS / (width_px * height_px)).isqrt().min(MAX_MASK_SIDE_PX / width_px.max(height_px))
    }

    /// The mask with each pixel cut into `times` × `times`.
    #[doc(hidden)]
    pub fn refined(self: &Arc<Self>, times: usize) -> Result<Arc<Self>> {
        if times == 1 {
            return Ok(self.clone());
        }
        let pixel = |col: usize, row: usize| self.get(col / times, row / times);
        Self::from_fn(times * self.width_px(), times * self.height_px(), pixel).map(Arc::new)
    }

    #[doc(hidden)]
    pub fn bounds(&self) -> PixelRect {
        PixelRect { cols: 0..self.width_px(), rows: 0..self.height_px() }
    }
}

impl PartialEq for Mask {
    fn eq(&self, other: &Self) -> bool {
        // The app's window compares masks in every frame. With no early exit within a chunk, the loop runs on vectors.
        let same = |(a, b): (&[Pixel], &[Pixel])| a.iter().zip(b).fold(true, |same, (a, b)| same & (a == b));
        self.pixels.dim() == other.pixels.dim()
            && self.voxels == other.voxels
            && self.as_slice().chunks(4096).zip(other.as_slice().chunks(4096)).all(same)
    }
}

impl std::fmt::Debug for Mask {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mask({} × {})", self.width_px(), self.height_px())
    }
}
