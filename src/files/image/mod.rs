//! Decoding image files.

mod fax;
mod matrix;
mod npy;
mod photo;
pub mod png;
#[cfg(test)]
mod tests;
mod tiff;

use std::io::{BufRead, BufReader};
use std::path::Path;

use super::disk;
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::slide::picture::{Look, Picture, Samples};
use crate::slide::reading::Reading;
use crate::tissue::import::Choices;

/// The largest image that opens, for cropping or resampling.
pub const MAX_IMAGE_PIXELS: usize = 400_000_000;
const MAX_IMAGE_BYTES: usize = 4 << 30;

impl Picture {
    /// Goes by content, not by name.
    pub fn open(path: &Path, page: Option<usize>, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", disk::file_name(path)));
        let (file, length) = disk::open(path)?;
        let mut reader = BufReader::with_capacity(1 << 16, Watched { file, length, read: 0, progress });
        let start = reader.fill_buf().map(<[u8]>::to_vec).unwrap_or_default();
        let page = page.unwrap_or(1);
        let opened = match start[..] {
            [0x89, b'P', b'N', b'G', ..] => png::decode(reader),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => tiff::decode(reader, page),
            [0xFF, 0xD8, 0xFF, ..] => photo::decode_jpeg(reader),
            [b'B', b'M', _, _, _, _, 0, 0, ..] => photo::decode_bmp(reader),
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::decode(reader),
            _ if matrix::is_text(&start) => matrix::decode(&disk::read(path, matrix::MAX_BYTES)?, progress),
            _ => Err(Error::Input(
                "It is not a PNG, TIFF, JPEG, BMP, .npy or text matrix. Export the mask as PNG or TIFF.".into(),
            )),
        };
        progress.check()?;
        let checked = opened.and_then(|picture| check_page(page, picture.pages).map(|()| picture));
        let mut picture = checked.map_err(|error| Error::Input(format!("Cannot open {}. {error}", path.display())))?;
        picture.file = std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned();
        picture.fit_shown_range();
        Ok(picture)
    }
}

impl Reading {
    pub fn of_file(path: &Path, choices: &Choices, progress: &Progress) -> Result<Self> {
        Self::of(&Picture::open(path, choices.page, progress)?, choices, progress)
    }
}

/// A file that reports how much of it has been read, and fails once the work is cancelled.
struct Watched<'a> {
    file: std::fs::File,
    length: u64,
    read: u64,
    progress: &'a Progress,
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

fn check_page(page: usize, pages: usize) -> Result<()> {
    if !(1..=pages).contains(&page) {
        refuse!("It has no page {page}. Choose a page from 1 to {pages}.");
    }
    Ok(())
}

/// Refuses from the header, before anything is decoded.
fn check_size(width: usize, height: usize, bytes_per_pixel: usize) -> Result<()> {
    let area = width.saturating_mul(height);
    if area == 0 || bytes_per_pixel == 0 {
        refuse!("It has no pixels. Export it again.");
    }
    if area > MAX_IMAGE_PIXELS || area.saturating_mul(bytes_per_pixel) > MAX_IMAGE_BYTES {
        refuse!(
            "It is {width} × {height} pixels, past the limit of {} million pixels and {} GB decoded. Export a region of it, or \
             export it downsampled.",
            MAX_IMAGE_PIXELS / 1_000_000,
            MAX_IMAGE_BYTES >> 30
        );
    }
    Ok(())
}

fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    Error::Input(format!(
        "It is a {format} file, but is cut short or damaged ({}). Copy or export it again.",
        cause.trim_end_matches(['.', '\n'])
    ))
}

/// Values of any width, packed from the high bit with each row starting on a new byte.
fn unpack<T>(bytes: &[u8], per_row: usize, bits: usize, convert: impl Fn(u32) -> T) -> Vec<T> {
    let value = |row: &[u8], at: usize| {
        (at * bits..(at + 1) * bits).fold(0, |value, bit| value << 1 | u32::from(row[bit / 8] >> (7 - bit % 8) & 1))
    };
    let rows = bytes.chunks_exact((per_row * bits).div_ceil(8));
    rows.flat_map(|row| (0..per_row).map(move |at| value(row, at))).map(convert).collect()
}
