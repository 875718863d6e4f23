//! The directories of a TIFF: how each page's pixels are laid out.

use std::collections::HashSet;
use std::io::{Read, Seek};

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_host::text;
use tiff::TiffError;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, IfdDecoder};
use tiff::tags::{ByteOrder, Tag};

use crate::decode::array::{Number, ValueType};
use crate::decode::decoding::{check_limits, damaged};
use crate::slide::scale::UM_PER_INCH;

pub const WHITE_IS_ZERO: u64 = 0;
pub const BLACK_IS_ZERO: u64 = 1;
pub const RGB: u64 = 2;
pub const PALETTE: u64 = 3;
pub const Y_CB_CR: u64 = 6;
pub const UNCOMPRESSED: u64 = 1;
pub const CCITT_1D: u64 = 2;
pub const GROUP_3: u64 = 3;
pub const GROUP_4: u64 = 4;
pub const FAX: [u64; 3] = [CCITT_1D, GROUP_3, GROUP_4];
const T4_OPTIONS: Tag = Tag::Unknown(292);
const MOST_PAGES: usize = 100_000;
const MOST_TEXT_BYTES: u64 = 1 << 26;

pub fn broken(error: impl Into<TiffError>) -> Error {
    match error.into() {
        TiffError::UnsupportedError(cause) => {
            Error::Input(format!("This kind of TIFF is not read ({cause}). Save it uncompressed, or as PNG."))
        }
        error => damaged("TIFF", error),
    }
}

/// The tags of one TIFF page. Its pixels are stored in chunks, which are strips or tiles.
#[derive(Clone, Debug)]
pub struct Page {
    pub size: [usize; 2],
    pub channels: usize,
    pub bits: usize,
    pub number: Number,
    pub big_endian: bool,
    pub photometric: u64,
    pub compression: u64,
    /// Whether Group 3 fax compression is two-dimensional, which codes a row by the one above it.
    pub is_fax_2d: bool,
    pub predictor: u64,
    /// Whether each byte holds its bits from the lowest up.
    pub is_bit_reversed: bool,
    /// Whether each channel has chunks of its own.
    pub is_planar: bool,
    pub is_tiled: bool,
    stored_chunk: [usize; 2],
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    pub jpeg_tables: Vec<u8>,
    pub colour_map: Vec<u64>,
    pub has_alpha: bool,
    pub orientation: u64,
    /// Pixels for each unit of length, across and down. NaN if the file does not say.
    pub resolution: [f64; 2],
    pub unit_um: Option<f64>,
    pub description: String,
    /// Whether the page is tagged as a reduced-resolution copy of another.
    pub is_reduced: bool,
    /// The smaller copies that are stored as the page's SubIFDs.
    pub levels: Vec<Page>,
}

/// Reads the file's chain of pages, up to the first damaged directory, and says whether that was the whole chain.
pub fn pages(file: impl Read + Seek) -> Result<(Vec<Page>, bool)> {
    let mut decoder = Decoder::new(file).map_err(broken)?;
    let big_endian = decoder.byte_order() == ByteOrder::BigEndian;
    let mut next = decoder.ifd_pointer();
    // Only the first page names the program that wrote the file.
    let is_from_tifffile =
        decoder.get_tag_ascii_string(Tag::Software).is_ok_and(|software| software.starts_with("tifffile"));
    let mut seen = HashSet::new();
    let mut pages = Vec::new();
    while let Some(pointer) = next.filter(|pointer| seen.insert(pointer.0) && seen.len() <= MOST_PAGES) {
        let Ok(directory) = decoder.read_directory(pointer) else { break };
        let mut page = Page::new(&mut decoder.read_directory_tags(&directory), big_endian, is_from_tifffile);
        let children = decoder.read_directory_tags(&directory).find_tag(Tag::SubIfd).ok().flatten();
        for child in children.and_then(|value| value.into_ifd_vec().ok()).unwrap_or_default().into_iter().take(32) {
            if let Ok(directory) = decoder.read_directory(child) {
                page.levels.push(Page::new(&mut decoder.read_directory_tags(&directory), big_endian, is_from_tifffile));
            }
        }
        page.levels = std::mem::take(&mut page.levels).into_iter().filter(|level| level.shrinks(&page)).collect();
        pages.push(page);
        next = directory.next();
    }
    Ok((pages, next.is_none()))
}

fn numbers(tags: &mut IfdDecoder, tag: Tag) -> Vec<u64> {
    tags.find_tag_unsigned_vec(tag).ok().flatten().unwrap_or_default()
}

fn bytes(tags: &mut IfdDecoder, tag: Tag) -> Vec<u8> {
    let mut bytes = vec![0; tags.find_entry(tag).map_or(0, |entry| entry.count().min(MOST_TEXT_BYTES) as usize)];
    if tags.find_tag_bytes(tag, &mut bytes, 0).is_ok() { bytes } else { Vec::new() }
}

impl Page {
    fn new(tags: &mut IfdDecoder, big_endian: bool, is_from_tifffile: bool) -> Self {
        let is_tiled = tags.find_entry(Tag::TileWidth).is_some();
        let [offsets, lengths] = if is_tiled && tags.find_entry(Tag::TileOffsets).is_some() {
            [Tag::TileOffsets, Tag::TileByteCounts]
        } else {
            [Tag::StripOffsets, Tag::StripByteCounts]
        }
        .map(|tag| numbers(tags, tag));
        let resolution = [Tag::XResolution, Tag::YResolution].map(|tag| match tags.find_tag(tag) {
            Ok(Some(Value::Rational(above, below))) => f64::from(above) / f64::from(below),
            _ => f64::NAN,
        });
        // The description is read as bytes, since the `tiff` crate refuses text with a µ in it.
        let description = text::decode(&bytes(tags, Tag::ImageDescription)).0.trim_end_matches('\0').into();
        let jpeg_tables = bytes(tags, Tag::JPEGTables);
        let colour_map = numbers(tags, Tag::ColorMap);
        let mut one =
            |tag: Tag, default: u64| numbers(tags, tag).first().map_or(default, |&value| value.min(u32::MAX.into()));
        let size = [Tag::ImageWidth, Tag::ImageLength].map(|tag| one(tag, 0) as usize);
        let stored_chunk = match is_tiled {
            true => [Tag::TileWidth, Tag::TileLength].map(|tag| one(tag, 0) as usize),
            false => [size[0], (one(Tag::RowsPerStrip, u64::MAX) as usize).min(size[1])],
        };
        let channels = one(Tag::SamplesPerPixel, 1) as usize;
        let compression = one(Tag::Compression, UNCOMPRESSED);
        // tifffile writes no fax compression, so a file that has it has been through another program since.
        let holds_booleans = is_from_tifffile && one(Tag::BitsPerSample, 1) == 1 && !FAX.contains(&compression);
        let photometric = match one(Tag::PhotometricInterpretation, BLACK_IS_ZERO) {
            // tifffile tags booleans as white-is-zero, although true marks the mask as in any other array.
            WHITE_IS_ZERO if holds_booleans => BLACK_IS_ZERO,
            photometric => photometric,
        };
        Self {
            size,
            channels,
            bits: one(Tag::BitsPerSample, 1) as usize,
            number: match one(Tag::SampleFormat, 1) {
                2 => Number::Signed,
                3 => Number::Float,
                _ => Number::Unsigned,
            },
            big_endian,
            photometric,
            compression,
            is_fax_2d: one(T4_OPTIONS, 0) & 1 == 1,
            predictor: one(Tag::Predictor, 1),
            is_bit_reversed: one(Tag::FillOrder, 1) == 2,
            is_planar: one(Tag::PlanarConfiguration, 1) == 2 && channels > 1,
            is_tiled,
            stored_chunk,
            offsets,
            lengths,
            jpeg_tables,
            colour_map,
            has_alpha: matches!(one(Tag::ExtraSamples, 0), 1 | 2),
            orientation: one(Tag::Orientation, 1),
            resolution,
            unit_um: match one(Tag::ResolutionUnit, 2) {
                2 => Some(UM_PER_INCH),
                3 => Some(1e4),
                // Millimetres and micrometres are not in the standard, but tifffile writes them.
                4 => Some(1e3),
                5 => Some(1.0),
                _ => None,
            },
            description,
            is_reduced: one(Tag::NewSubfileType, 0) & 1 == 1,
            levels: Vec::new(),
        }
    }

    /// Refuses a page that cannot be decoded, before any of its pixels are read.
    pub fn check(&self) -> Result<()> {
        let colours = if matches!(self.photometric, RGB | Y_CB_CR) { 3 } else { 1 };
        if ![WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, Y_CB_CR].contains(&self.photometric) {
            refuse!("This TIFF is CMYK, Lab or a camera's raw data. Save it as 8-bit grey or RGB.");
        }
        if self.bits == 0
            || self.is_packed() && (self.bits > 32 || self.number != Number::Unsigned || self.predictor != 1)
        {
            refuse!("The bits of this TIFF are packed in an unusual way. Save it as 8-bit grey or RGB.");
        }
        check_limits(self.stored_chunk[0], self.chunk_size()[1], self.pixel_bytes())?;
        let count = (0..2)
            .fold(self.planes(), |count, i| count.saturating_mul(self.size[i].div_ceil(self.stored_chunk[i].max(1))));
        if count == 0 || self.offsets.len().min(self.lengths.len()) < count || self.channels < colours {
            return Err(damaged("TIFF", "its tags do not match its pixels"));
        }
        Ok(())
    }

    pub fn is_packed(&self) -> bool {
        ![8, 16, 32, 64].contains(&self.bits)
    }

    /// The type of the page's values once they are decoded.
    pub fn element(&self) -> ValueType {
        ValueType { number: self.number, bytes: self.bits.div_ceil(8).next_power_of_two(), big_endian: false }
    }

    pub fn pixel_bytes(&self) -> usize {
        self.channels.saturating_mul(self.element().bytes)
    }

    pub fn planes(&self) -> usize {
        if self.is_planar { self.channels } else { 1 }
    }

    pub fn chunk_channels(&self) -> usize {
        self.channels / self.planes()
    }

    pub fn chunk_row_bytes(&self) -> usize {
        (self.stored_chunk[0] * self.chunk_channels() * self.bits).div_ceil(8)
    }

    /// Uncompressed strips are taken a row at a time, since one may hold the whole image.
    fn is_read_by_row(&self) -> bool {
        self.compression == UNCOMPRESSED && !self.is_tiled
    }

    pub fn chunk_size(&self) -> [usize; 2] {
        [self.stored_chunk[0], if self.is_read_by_row() { 1 } else { self.stored_chunk[1] }]
    }

    /// The file offset and the length of a chunk, in bytes, by its plane, column and row.
    pub fn chunk_place(&self, plane: usize, col: usize, row: usize) -> (u64, u64) {
        let [across, down] = [0, 1].map(|i| self.size[i].div_ceil(self.stored_chunk[i]));
        if self.is_read_by_row() {
            let start = self.offsets[plane * down + row / self.stored_chunk[1]];
            let row_bytes = self.chunk_row_bytes() as u64;
            return (start.saturating_add((row % self.stored_chunk[1]) as u64 * row_bytes), row_bytes);
        }
        let index = (plane * down + row) * across + col;
        (self.offsets[index], self.lengths[index])
    }

    /// A page like this one, whose pixels lie further on in the file.
    pub fn shifted(&self, bytes: u64) -> Self {
        let offsets = self.offsets.iter().map(|offset| offset.saturating_add(bytes)).collect();
        Self { offsets, description: String::new(), ..self.clone() }
    }

    pub fn has_pixels_like(&self, other: &Self) -> bool {
        (self.channels, self.bits, self.number) == (other.channels, other.bits, other.number)
    }

    /// How many of a larger page's pixels go to one of this page's, across and down. The sizes of levels were rounded, so a
    /// whole ratio that fits is preferred to the exact one.
    pub fn steps_from(&self, larger: &Self) -> [f64; 2] {
        let ratios = [0, 1].map(|i| larger.size[i] as f64 / self.size[i].max(1) as f64);
        let fits = |whole: &f64| (0..2).all(|i| (larger.size[i] as f64 / whole - self.size[i] as f64).abs() < 1.0);
        [ratios[0].log2().round().exp2(), ratios[0].round()].into_iter().find(fits).map_or(ratios, |whole| [whole; 2])
    }

    /// Whether this page could be a smaller copy of `larger`, by its proportions and its type of pixel.
    pub fn shrinks(&self, larger: &Self) -> bool {
        let [across, down] = self.steps_from(larger);
        let rounding = 2.0 / self.size[0].min(self.size[1]).max(1) as f64;
        across > 1.2 && (across / down - 1.0).abs() < rounding && self.has_pixels_like(larger)
    }
}
