//! Reading a rectangle of a page, from only the chunks that it touches.

use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_host::disk::OpenFile;
use rayon::prelude::*;

use super::chunk;
use super::page::{Page, RGB, Y_CB_CR, broken};
use crate::decode::decoding::{guarded, read_bytes};

/// A lattice of every `stride`th pixel of a rectangle each way, from its top left.
pub struct SampledRect {
    pub rect: PixelRect,
    pub stride: usize,
}

impl SampledRect {
    pub fn size(&self) -> [usize; 2] {
        [self.rect.width(), self.rect.height()].map(|length| length.div_ceil(self.stride))
    }

    /// Along one axis: each chunk that holds any of the lattice, and which of the lattice's pixels it holds.
    fn chunks(&self, axis: usize, chunk_px: usize) -> Vec<(usize, Range<usize>)> {
        let range = [&self.rect.cols, &self.rect.rows][axis];
        let first_from = |px: usize| (px.clamp(range.start, range.end) - range.start).div_ceil(self.stride);
        let chunks = range.start / chunk_px..range.end.div_ceil(chunk_px);
        let held = chunks.map(|chunk| (chunk, first_from(chunk * chunk_px)..first_from((chunk + 1) * chunk_px)));
        held.filter(|(_, pixels)| !pixels.is_empty()).collect()
    }
}

/// Where a page's channels go among the bytes of a pixel.
#[derive(Clone, Copy)]
pub struct Slot {
    pub start: usize,
    pub pixel_bytes: usize,
}

/// Decodes the lattice's pixels from a page, on all threads, into the page's slot of each pixel of `out`.
pub fn read(
    file: &Mutex<Box<dyn OpenFile>>,
    page: &Page,
    lattice: &SampledRect,
    slot: Slot,
    mut out: &mut [u8],
    progress: &Progress,
) -> Result<()> {
    let [chunk_width, chunk_height] = page.chunk_size();
    let row_bytes = lattice.size()[0] * slot.pixel_bytes;
    let band = |(chunk_row, rows): (usize, Range<usize>)| {
        let bytes = out.split_off_mut(..rows.len() * row_bytes).expect("the bands add up to the lattice");
        (chunk_row, rows, bytes)
    };
    let bands: Vec<_> = lattice.chunks(1, chunk_height).into_iter().map(band).collect();
    let across = lattice.chunks(0, chunk_width);
    let count = bands.len();
    let done = AtomicUsize::new(0);
    let width = page.pixel_bytes() / page.planes();
    bands.into_par_iter().try_for_each(|(chunk_row, rows, band)| {
        let top = chunk_row * chunk_height;
        for (plane, (chunk_col, cols)) in
            (0..page.planes()).flat_map(|plane| across.iter().map(move |chunk| (plane, chunk)))
        {
            progress.check()?;
            let chunk =
                load(file, page, page.chunk_place(plane, *chunk_col, chunk_row), chunk_height.min(page.size[1] - top))?;
            let left = lattice.rect.cols.start + cols.start * lattice.stride - chunk_col * chunk_width;
            for (row, target) in rows.clone().zip(band.chunks_exact_mut(row_bytes)) {
                let source =
                    &chunk[((lattice.rect.rows.start + row * lattice.stride - top) * chunk_width + left) * width..];
                let target = &mut target[cols.start * slot.pixel_bytes..cols.end * slot.pixel_bytes];
                if lattice.stride == 1 && width == slot.pixel_bytes {
                    target.copy_from_slice(&source[..target.len()]);
                    continue;
                }
                for (target, source) in
                    target.chunks_exact_mut(slot.pixel_bytes).zip(source.chunks(width * lattice.stride))
                {
                    target[slot.start + plane * width..][..width].copy_from_slice(&source[..width]);
                }
            }
        }
        progress.report(done.fetch_add(1, Ordering::Relaxed) as f64 / count as f64)
    })
}

fn load(file: &Mutex<Box<dyn OpenFile>>, page: &Page, (offset, length): (u64, u64), rows: usize) -> Result<Vec<u8>> {
    if length == 0 {
        // A scanner leaves out the tiles of bare glass.
        let fill = if matches!(page.photometric, RGB | Y_CB_CR) { 255 } else { 0 };
        return Ok(vec![fill; rows * page.chunk_size()[0] * page.pixel_bytes() / page.planes()]);
    }
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(offset)).map_err(broken)?;
    let stored = read_bytes(&mut *file, length as usize, "TIFF")?;
    drop(file);
    guarded(|| chunk::decode(page, stored, rows))
}
