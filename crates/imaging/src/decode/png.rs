//! Decoding PNG images, and encoding masks as PNG.

use std::io::{self, BufRead, Seek, Write};

use fibrolens_engine::error::Result;
use fibrolens_engine::tissue::mask::Mask;
use image::metadata::Orientation;
use png::{BitDepth, ColorType, PixelDimensions, Unit};

use super::decoding::{MAX_IMAGE_BYTES, check_size, damaged, unpack};
use crate::slide::picture::{Look, Picture, Samples};
use crate::slide::scale::Scale;

/// The keyword of a text chunk with the exact pixel size. PNG's own field holds whole pixels a metre, which rounds it.
const EXACT_SIZE_KEY: &str = "Pixel size (um)";

pub fn decode(reader: impl BufRead + Seek) -> Result<Picture> {
    let broken = |error| damaged("PNG", error);
    let mut decoder = png::Decoder::new_with_limits(reader, png::Limits { bytes: MAX_IMAGE_BYTES });
    let header = decoder.read_header_info().map_err(broken)?;
    let width = header.width as usize;
    let height = header.height as usize;
    let channels = header.color_type.samples();
    let bits = header.bit_depth as usize;
    check_size(width, height, channels * bits.div_ceil(8))?;
    let mut reader = decoder.read_info().map_err(broken)?;
    let mut bytes = vec![0; (width * channels * bits).div_ceil(8) * height];
    reader.next_frame(&mut bytes).map_err(broken)?;
    let pair = |pair: &[u8]| u16::from_be_bytes([pair[0], pair[1]]);
    let samples = match bits {
        8 => Samples::U8(bytes),
        16 => Samples::U16(bytes.chunks_exact(2).map(pair).collect()),
        _ => Samples::U8(unpack(&bytes, width, bits, |value| value as u8)),
    };

    // Metadata may follow the pixels. An error in it is ignored, since the pixels are sound all the same.
    let _ = reader.finish();
    let info = reader.info();
    let full_scale = f64::from((1_u32 << bits) - 1);
    let mut picture = Picture {
        full_scale,
        shown_range: [0.0, full_scale],
        ..Picture::new("PNG", [width, height, channels], samples)
    };
    let transparency = info.trns.as_deref();
    match info.color_type {
        ColorType::Indexed => {
            let alpha = |index: usize| transparency.and_then(|alphas| alphas.get(index).copied()).unwrap_or(255);
            let colours = info
                .palette
                .as_deref()
                .ok_or_else(|| damaged("PNG", "its palette is missing"))?
                .chunks_exact(3)
                .enumerate();
            picture.look = Look::Palette(colours.map(|(index, rgb)| [rgb[0], rgb[1], rgb[2], alpha(index)]).collect());
        }
        ColorType::GrayscaleAlpha | ColorType::Rgba => picture.alpha = Some(channels - 1),
        _ if bits == 16 => {
            picture.clear_key =
                transparency.map(|key| key.chunks_exact(2).take(channels).map(|bytes| pair(bytes).into()).collect())
        }
        _ => picture.clear_key = transparency.map(|key| key.iter().take(channels).map(|&value| value.into()).collect()),
    }
    if let Some(PixelDimensions { xppu, yppu, unit }) = info.pixel_dims {
        picture.scale = Scale::new(
            [xppu, yppu].map(|count| f64::from(count).recip()),
            (unit == Unit::Meter).then_some(1e6),
            "PNG metadata",
        );
        let exact = info
            .uncompressed_latin1_text
            .iter()
            .find(|chunk| chunk.keyword == EXACT_SIZE_KEY)
            .and_then(|chunk| chunk.text.parse::<f64>().ok());
        // The exact size must agree with PNG's own field: an editor that resizes the image changes only that field.
        if let Some(um) = exact.filter(|um| (1e6 / um).round() == f64::from(xppu)) {
            picture.scale.width_um = Some((um, "PNG metadata".into()));
        }
    }
    let exif = info.exif_metadata.as_deref().map(|exif| exif.strip_prefix(b"Exif\0\0").unwrap_or(exif));
    if let Some(orientation) = exif.and_then(Orientation::from_exif_chunk) {
        orient(&mut picture, orientation.to_exif());
    }
    Ok(picture)
}

/// Turns or mirrors a picture as one of EXIF's eight orientations says.
fn orient(picture: &mut Picture, orientation: u8) {
    if orientation == 1 {
        return;
    }
    let width = picture.width;
    let height = picture.height;
    let channels = picture.channels;
    let from_right = [2, 3, 7, 8].contains(&orientation);
    let from_bottom = [3, 4, 6, 7].contains(&orientation);
    let is_transposed = orientation > 4;
    if is_transposed {
        (picture.width, picture.height) = (height, width);
        picture.scale = std::mem::take(&mut picture.scale).transposed();
    }
    let new_width = picture.width;
    picture.samples = picture.samples.rearranged(|index| {
        let (x, y) = (index / channels % new_width, index / channels / new_width);
        let (col, row) = if is_transposed { (y, x) } else { (x, y) };
        let col = if from_right { width - 1 - col } else { col };
        let row = if from_bottom { height - 1 - row } else { row };
        (row * width + col) * channels + index % channels
    });
}

pub fn to_io(error: png::EncodingError) -> io::Error {
    match error {
        png::EncodingError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

/// Writes a mask as a PNG with black muscle, white collagen and transparent empty space. It reads back unchanged with the
/// default options.
pub fn encode_mask(mask: &Mask, pixel_um: f64, out: impl Write) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, mask.width_px() as u32, mask.height_px() as u32);
    encoder.set_color(ColorType::Indexed);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_palette(vec![0, 0, 0, 255, 255, 255, 128, 128, 128]);
    encoder.set_trns(vec![255, 255, 0]);
    let per_metre = (1e6 / pixel_um).round() as u32;
    encoder.set_pixel_dims(Some(PixelDimensions { xppu: per_metre, yppu: per_metre, unit: Unit::Meter }));
    encoder.add_text_chunk(EXACT_SIZE_KEY.into(), pixel_um.to_string()).map_err(to_io)?;
    let mut writer = encoder.write_header().map_err(to_io)?;
    writer.write_image_data(&mask.as_slice().iter().map(|&pixel| pixel as u8).collect::<Vec<_>>()).map_err(to_io)?;
    writer.finish().map_err(to_io)
}
