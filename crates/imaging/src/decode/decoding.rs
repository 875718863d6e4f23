//! What every decoder shares: size limits, errors, progress, and a guard against panics in third-party decoders.

use std::cell::Cell;
use std::io::{BufReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use fibrolens_engine::browser::{DESKTOP_ADVICE, IN_BROWSER};
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_host::disk;
use fibrolens_host::free_memory::require;
use serde::{Deserialize, Serialize};

use crate::options::ReadingOptions;

/// The most pixels that an image may have to be opened, even if it is then cropped or resampled.
pub const MAX_IMAGE_PIXELS: usize = if IN_BROWSER { 25_000_000 } else { 400_000_000 };
pub const MAX_IMAGE_BYTES: usize = (if IN_BROWSER { 1 } else { 4 }) << 30;
/// Memory for a pixel's class and its place in the mask, on top of the two copies of the pixels that a decoder may hold.
const READING_BYTES_PER_PIXEL: usize = 4;

/// A file with more pages than this is taken for a stack of slices, and not for one page for each class.
pub const MOST_CLASSES: usize = 4;

/// Whether the slices of a stack are decoded together, as one tall picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Stacking {
    #[default]
    Never,
    /// If the file has more slices than it could have classes.
    IfDeep,
    Always,
}

impl Stacking {
    pub fn takes(self, slices: usize) -> bool {
        self == Self::Always || self == Self::IfDeep && slices > MOST_CLASSES
    }
}

/// Which picture of a file to decode.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    /// The page, counted from 1. None means the first.
    pub page: Option<usize>,
    pub variable: Option<String>,
    /// Whether a page that holds one channel of a picture is decoded together with the pages of its other channels.
    pub joins_channels: bool,
    pub stacking: Stacking,
}

impl Selection {
    pub fn of(choices: &ReadingOptions) -> Self {
        let joins_channels = choices.page.is_none() || choices.stain.is_some() || choices.has_examples();
        Self { page: choices.page, variable: choices.variable.clone(), joins_channels, stacking: Stacking::Never }
    }

    pub fn page_or_first(&self) -> usize {
        self.page.unwrap_or(1)
    }
}

/// Runs a decoder, and turns its panic into an error. Decoders do panic on damaged files.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| {
        refuse!("It is damaged, or in a form that its decoder cannot follow. Export it again, as PNG or plain TIFF.")
    })
}

/// Reads exactly `length` bytes. Memory grows only as they arrive, so a false length in a header costs nothing.
pub fn read_bytes(reader: impl Read, length: usize, format: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(length as u64).read_to_end(&mut bytes).map_err(|error| damaged(format, error))?;
    if bytes.len() == length { Ok(bytes) } else { Err(damaged(format, "its end is missing")) }
}

/// A file that reports how much of it has been read, and fails once the work is cancelled.
pub struct Watched<'a> {
    file: Box<dyn disk::OpenFile>,
    length: u64,
    read: u64,
    progress: &'a Progress,
}

impl<'a> Watched<'a> {
    pub fn open(path: &Path, progress: &'a Progress) -> Result<BufReader<Self>> {
        let (file, length) = disk::open(path)?;
        Ok(BufReader::with_capacity(1 << 16, Self { file, length, read: 0, progress }))
    }
}

impl std::io::Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.progress.report(self.read as f64 / self.length as f64).map_err(std::io::Error::other)?;
        self.file.read(buffer).inspect(|&count| self.read += count as u64)
    }
}

impl std::io::Seek for Watched<'_> {
    fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
        self.file.seek(to)
    }
}

pub fn check_page(page: usize, pages: usize) -> Result<()> {
    if !(1..=pages).contains(&page) {
        refuse!("It has no page {page}. Choose a page from 1 to {pages}.");
    }
    Ok(())
}

/// Refuses an image that is past the size limits or too large for free memory, from its header and before it is decoded.
pub fn check_size(width: usize, height: usize, bytes_per_pixel: usize) -> Result<()> {
    check_limits(width, height, bytes_per_pixel)?;
    let bytes = width * height * (2 * bytes_per_pixel + READING_BYTES_PER_PIXEL);
    require(bytes, &format!("Reading its {width} × {height} pixels"), |_| {
        "Export a region of it, or export it downsampled.".into()
    })
}

/// Refuses a stack that is past the size limits or too large for free memory, from its header and before it is decoded.
pub fn check_stack(size_px @ [width, height, depth]: [usize; 3], bytes_per_voxel: usize) -> Result<()> {
    Voxels::check_size(size_px)?;
    let bytes = (width * height * depth).saturating_mul(2 * bytes_per_voxel + READING_BYTES_PER_PIXEL);
    require(bytes, &format!("Reading its {width} × {height} × {depth} voxels"), |free_bytes| {
        let [x, y, z] = size_px.map(|side| (side as f64 * (free_bytes as f64 / bytes as f64).cbrt()) as usize);
        format!("Export it cropped or downsampled, to {x} × {y} × {z} at most.")
    })
}

/// Refuses an image that is empty or past the fixed size limits, which do not depend on the machine's memory.
pub fn check_limits(width: usize, height: usize, bytes_per_pixel: usize) -> Result<()> {
    let area = width.saturating_mul(height);
    if area == 0 || bytes_per_pixel == 0 {
        refuse!("It has no pixels. Export it again.");
    }
    if area > MAX_IMAGE_PIXELS || area.saturating_mul(bytes_per_pixel) > MAX_IMAGE_BYTES {
        refuse!(
            "It is {width} × {height} pixels, past the limit of {} million pixels and {} GB decoded. Export a region of it, or \
             export it downsampled.{DESKTOP_ADVICE}",
            MAX_IMAGE_PIXELS / 1_000_000,
            MAX_IMAGE_BYTES >> 30
        );
    }
    Ok(())
}

pub fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    Error::Input(format!(
        "It is a {format} file, but is cut short or damaged ({}). Copy or export it again.",
        cause.trim_end_matches(['.', '\n'])
    ))
}

/// Unpacks values of `bits` bits each, stored from the high bit down, with each row starting on a new byte.
pub fn unpack<T>(bytes: &[u8], per_row: usize, bits: usize, convert: impl Fn(u32) -> T) -> Vec<T> {
    let value = |row: &[u8], at: usize| {
        (at * bits..(at + 1) * bits).fold(0, |value, bit| value << 1 | u32::from(row[bit / 8] >> (7 - bit % 8) & 1))
    };
    let rows = bytes.chunks_exact((per_row * bits).div_ceil(8));
    rows.flat_map(|row| (0..per_row).map(move |at| value(row, at))).map(convert).collect()
}
