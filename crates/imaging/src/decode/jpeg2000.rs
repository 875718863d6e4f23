//! JPEG 2000, as a file or as a tile of a TIFF.

use std::io::Read;

use fibrolens_engine::error::{Result, refuse};
use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};

use super::array::{Number, ValueType};
use super::decoding::{check_size, damaged};
use crate::slide::picture::Picture;

const FORMAT: &str = "JPEG 2000";
const CODESTREAM: [u8; 4] = [0xFF, 0x4F, 0xFF, 0x51];

pub fn is_jpeg_2000(start: &[u8]) -> bool {
    start.starts_with(&CODESTREAM) || start.starts_with(b"\0\0\0\x0CjP  ")
}

/// The pixels of a decoded JPEG 2000 file or tile, and their layout.
pub struct Decoded {
    pub width: usize,
    height: usize,
    pub channels: usize,
    pub value_bytes: usize,
    has_alpha: bool,
    /// Whether the chroma was subsampled. Such an image was YCbCr, and the decoder has already converted it to RGB.
    pub was_subsampled: bool,
    /// The values, little-endian, with the channels of each pixel together.
    pub bytes: Vec<u8>,
}

pub fn decode(stored: &[u8]) -> Result<Decoded> {
    let broken = |error| damaged(FORMAT, error);
    // A lenient decoder would fill in what is missing with grey, and that would be read as tissue.
    let image = Image::new(stored, &DecodeSettings { strict: true, ..DecodeSettings::default() }).map_err(broken)?;
    let (width, height) = (image.width() as usize, image.height() as usize);
    check_size(width, height, 4 * usize::from(image.color_space().num_channels()))?;
    let mut context = DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(broken)?;
    let components = decoded.components();
    let bits = components.first().map_or(0, |component| component.bit_depth());
    if !(1..=16).contains(&bits) || components.iter().any(|component| component.samples().len() < width * height) {
        refuse!("This kind of JPEG 2000 is not read. Save it as TIFF with LZW or no compression.");
    }
    let value_bytes = usize::from(bits.div_ceil(8));
    let most = ((1_u32 << bits) - 1) as f32;
    let mut bytes = Vec::with_capacity(width * height * components.len() * value_bytes);
    for at in 0..width * height {
        for component in components {
            let value = (component.samples()[at].clamp(0.0, most) + 0.5) as u16;
            bytes.extend_from_slice(&value.to_le_bytes()[..value_bytes]);
        }
    }
    // Byte 46 of a bare codestream is the second component's horizontal sampling step, in the SIZ segment.
    let was_subsampled =
        stored.starts_with(&CODESTREAM) && components.len() == 3 && stored.get(46).is_some_and(|&step| step > 1);
    Ok(Decoded {
        width,
        height,
        channels: components.len(),
        value_bytes,
        has_alpha: image.has_alpha(),
        was_subsampled,
        bytes,
    })
}

pub fn decode_file(mut reader: impl Read) -> Result<Picture> {
    let mut stored = Vec::new();
    reader.read_to_end(&mut stored).map_err(|error| damaged(FORMAT, error))?;
    let image = decode(&stored)?;
    let samples =
        ValueType { number: Number::Unsigned, bytes: image.value_bytes, big_endian: false }.samples(image.bytes)?;
    let picture = Picture::new(FORMAT, [image.width, image.height, image.channels], samples);
    Ok(Picture { alpha: image.has_alpha.then_some(image.channels - 1), ..picture })
}
