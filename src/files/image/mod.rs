//! Images as they are stored, and their reading as masks.

mod fax;
mod labels;
mod matrix;
mod npy;
mod photo;
pub mod png;
pub mod reading;
pub mod rule;
mod scale;
pub mod stain;
#[cfg(test)]
mod tests;
mod threshold;
mod tiff;

use std::io::{BufRead, BufReader};
use std::path::Path;

use rayon::prelude::*;

use self::scale::Scale;
use super::disk;
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::tissue::import::Rgb;

/// The largest image that opens, for cropping or resampling.
pub const MAX_IMAGE_PIXELS: usize = 400_000_000;
const MAX_IMAGE_BYTES: usize = 4 << 30;

enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

#[derive(Clone, Debug, PartialEq)]
enum Look {
    /// Each channel is a picture of its own.
    Grey {
        inverted: bool,
    },
    Palette(Vec<[u8; 4]>),
    Rgb,
}

/// One pixel of a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// The stored value or palette index; for a colour, the mean of its channels.
    pub value: f64,
    /// As shown.
    pub rgb: Rgb,
}

/// One page of an image, with its values as stored.
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub format: &'static str,
    /// Counted from 1.
    pub page: usize,
    pub pages: usize,
    samples: Samples,
    /// Whether channels follow one another whole.
    planar: bool,
    look: Look,
    /// The stored value of full brightness or opacity.
    full_scale: f64,
    /// The stored values that are shown as black and as white.
    shown_range: [f64; 2],
    alpha: Option<usize>,
    /// The stored values of a transparent colour.
    clear_key: Option<Vec<f64>>,
    from_imagej: bool,
    scale: Scale,
    notes: Vec<String>,
}

impl Picture {
    fn new(format: &'static str, [width, height, channels]: [usize; 3], samples: Samples) -> Self {
        let full_scale = match samples {
            Samples::U8(_) => 255.0,
            Samples::U16(_) => 65535.0,
            _ => 1.0,
        };
        Self {
            width,
            height,
            channels,
            format,
            page: 1,
            pages: 1,
            samples,
            planar: false,
            look: if channels >= 3 { Look::Rgb } else { Look::Grey { inverted: false } },
            full_scale,
            shown_range: [0.0, full_scale],
            alpha: None,
            clear_key: None,
            from_imagej: false,
            scale: Scale::default(),
            notes: Vec::new(),
        }
    }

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
        picture.fit_shown_range();
        Ok(picture)
    }

    /// Stretches values that would otherwise look black, such as labels 0 and 1.
    fn fit_shown_range(&mut self) {
        let all = (0..self.area()).into_par_iter().with_min_len(1 << 16);
        let colours = || (0..self.channels).filter(|&channel| Some(channel) != self.alpha);
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let of_pixel = |at| {
            colours()
                .map(|channel| self.stored(at, channel))
                .filter(|value| value.is_finite())
                .fold([f64::MAX, f64::MIN], |range, value| widen(range, [value; 2]))
        };
        let [low, high] = all.map(of_pixel).reduce(|| [f64::MAX, f64::MIN], widen);
        if low < high && (high <= self.full_scale / 8.0 || high > self.full_scale || low < 0.0) {
            self.shown_range = [low.min(0.0), high];
        }
    }

    pub fn area(&self) -> usize {
        self.width * self.height
    }

    /// Whether a user may want to pick one of its channels.
    pub fn colour_channels(&self) -> usize {
        self.channels - usize::from(self.alpha.is_some())
    }

    #[inline]
    fn stored(&self, at: usize, channel: usize) -> f64 {
        let index = if self.planar { channel * self.area() + at } else { at * self.channels + channel };
        match &self.samples {
            Samples::U8(values) => values[index].into(),
            Samples::U16(values) => values[index].into(),
            Samples::F32(values) => values[index].into(),
            Samples::F64(values) => values[index],
        }
    }

    /// Pixel number `at`, or one channel of it. None if it is transparent or not a number.
    #[inline]
    pub fn sample(&self, at: usize, channel: Option<usize>) -> Option<Sample> {
        let keyed = |key: &Vec<f64>| key.iter().enumerate().all(|(channel, &value)| self.stored(at, channel) == value);
        if self.alpha.is_some_and(|alpha| self.stored(at, alpha) < self.full_scale / 2.0)
            || self.clear_key.as_ref().is_some_and(keyed)
        {
            return None;
        }
        let [low, high] = self.shown_range;
        let shown = |value: f64| ((value - low) * (255.0 / (high - low)) + 0.5) as u8;
        let value = self.stored(at, channel.unwrap_or(0));
        let sample = match (&self.look, channel) {
            (Look::Palette(colours), _) => {
                let [r, g, b, _] =
                    colours.get(value as usize).copied().or(Some([0, 0, 0, 255])).filter(|colour| colour[3] >= 128)?;
                Sample { value, rgb: [r, g, b] }
            }
            (Look::Rgb, None) => {
                let values = [value, self.stored(at, 1), self.stored(at, 2)];
                Sample { value: values.iter().sum::<f64>() / 3.0, rgb: values.map(shown) }
            }
            (Look::Grey { inverted: true }, _) => Sample { value, rgb: [255 - shown(value); 3] },
            _ => Sample { value, rgb: [shown(value); 3] },
        };
        sample.value.is_finite().then_some(sample)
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
