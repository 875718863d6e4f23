//! A rectangle of a picture, seen through one channel or all.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::resample::Classes;
use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::picture::{Picture, Sample};

/// Colours and histograms are judged from about this many pixels.
const SAMPLED_PIXELS: usize = 1 << 19;
/// Small enough for a tile's filters to stay in cache.
const TILE_PX: usize = 192;

/// A rectangle of a picture, seen through one channel or all. Columns and rows count from the picture's top left.
#[derive(Clone)]
pub struct PictureRegion<'a> {
    pub picture: &'a Picture,
    pub rect: PixelRect,
    pub channel: Option<usize>,
}

impl<'a> PictureRegion<'a> {
    pub fn whole(picture: &'a Picture, channel: Option<usize>) -> Self {
        Self { picture, rect: PixelRect { cols: 0..picture.width, rows: 0..picture.height }, channel }
    }

    pub fn within(&self, rect: PixelRect) -> Self {
        Self { rect, ..*self }
    }

    /// This region with a margin added all round, as far as the picture goes.
    pub fn grown(&self, margin_px: usize) -> Self {
        self.within(self.rect.grown(margin_px, self.picture.width, self.picture.height))
    }

    #[inline]
    pub fn sample(&self, col: usize, row: usize) -> Option<Sample> {
        self.picture.sample(row * self.picture.width + col, self.channel)
    }

    /// The columns and rows of about `count` pixels, spread evenly over the region.
    pub fn places(&self, count: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let left = self.rect.cols.start;
        let top = self.rect.rows.start;
        let width = self.rect.width();
        // A stride that shares a factor with the width would fall in a few columns.
        let shares_factor = |stride: &usize| (2..=*stride).any(|n| stride.is_multiple_of(n) && width.is_multiple_of(n));
        let stride = ((self.rect.area() / count).max(1)..).find(|stride| !shares_factor(stride)).unwrap_or(1);
        (0..self.rect.area()).step_by(stride).map(move |at| (left + at % width, top + at / width))
    }

    /// An even sample of the region's pixels, large enough for statistics. Transparent pixels are None.
    pub fn sampled(&self) -> Vec<Option<Sample>> {
        self.places(SAMPLED_PIXELS).map(|(col, row)| self.sample(col, row)).collect()
    }

    /// An array of `value(col, row)` for each pixel, indexed by row and column from the region's top left.
    pub fn map<T>(&self, value: impl Fn(usize, usize) -> T) -> Array2<T> {
        let mut values = Vec::with_capacity(self.rect.area());
        for row in self.rect.rows.clone() {
            values.extend(self.rect.cols.clone().map(|col| value(col, row)));
        }
        Array2::from_shape_vec((self.rect.height(), self.rect.width()), values)
            .expect("there is a value for each pixel")
    }

    /// Classifies tile by tile, on all threads.
    pub fn classify(&self, progress: &Progress, of_tile: impl Fn(&Self) -> Classes + Sync) -> Result<Classes> {
        let mut classes = Classes::from_elem((self.rect.height(), self.rect.width()), Pixel::Empty);
        let bands: Vec<_> = classes.axis_chunks_iter_mut(Axis(0), TILE_PX).collect();
        let count = bands.len();
        let done = std::sync::atomic::AtomicUsize::new(0);
        bands.into_par_iter().enumerate().try_for_each(|(number, mut band)| {
            let top = self.rect.rows.start + number * TILE_PX;
            for start in (0..self.rect.width()).step_by(TILE_PX) {
                progress.check()?;
                let end = (start + TILE_PX).min(self.rect.width());
                let cols = self.rect.cols.start + start..self.rect.cols.start + end;
                let tile = self.within(PixelRect { cols, rows: top..top + band.nrows() });
                band.slice_mut(s![.., start..end]).assign(&of_tile(&tile));
            }
            progress.report(done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) as f64 / count as f64)
        })?;
        Ok(classes)
    }
}
