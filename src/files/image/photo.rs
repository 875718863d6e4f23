//! JPEG, BMP, GIF, WebP and PNM.

use std::io::{BufRead, Cursor, Seek};

use image::codecs::gif::GifDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageResult};

use super::array::{Element, Number};
use super::decoding::{check_size, damaged};
use crate::error::Result;
use crate::slide::picture::Picture;

pub fn decode_jpeg(mut reader: impl BufRead) -> Result<Picture> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).map_err(|error| damaged("JPEG", error))?;
    let decoder = image::codecs::jpeg::JpegDecoder::new(Cursor::new(&bytes));
    // The decoder would fill in what is missing with grey, and that would be read as tissue.
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xFF, marker]);
    let [start_of_scan, end_of_image] = [0xDA, 0xD9].map(last);
    if end_of_image <= start_of_scan {
        return Err(damaged("JPEG", "its end is missing"));
    }
    decode("JPEG", decoder)
}

pub fn decode_bmp(reader: impl BufRead + Seek) -> Result<Picture> {
    decode("BMP", image::codecs::bmp::BmpDecoder::new(reader))
}

const ANIMATED: &str = "The file is animated, and its first frame was read.";

pub fn decode_gif(mut reader: impl BufRead + Seek) -> Result<Picture> {
    let mut picture = decode("GIF", GifDecoder::new(&mut reader))?;
    reader.rewind().map_err(|error| damaged("GIF", error))?;
    if GifDecoder::new(reader).is_ok_and(|decoder| decoder.into_frames().nth(1).is_some_and(|frame| frame.is_ok())) {
        picture.notes.push(ANIMATED.into());
    }
    Ok(picture)
}

pub fn decode_webp(reader: impl BufRead + Seek) -> Result<Picture> {
    let decoder = image::codecs::webp::WebPDecoder::new(reader);
    let notes = Vec::from_iter(decoder.as_ref().is_ok_and(|decoder| decoder.has_animation()).then(|| ANIMATED.into()));
    Ok(Picture { notes, ..decode("WebP", decoder)? })
}

/// A table's heading may start with P1 too, but goes on with a name.
pub fn is_pnm(start: &[u8]) -> bool {
    let [b'P', kind @ b'1'..=b'7', gap, rest @ ..] = start else { return false };
    let next = rest.trim_ascii_start().first();
    gap.is_ascii_whitespace() && next.is_some_and(|next| next.is_ascii_digit() || *next == b'#' || *kind == b'7')
}

pub fn decode_pnm(reader: impl BufRead) -> Result<Picture> {
    decode("PNM", image::codecs::pnm::PnmDecoder::new(reader))
}

fn decode(format: &'static str, decoder: ImageResult<impl ImageDecoder>) -> Result<Picture> {
    let broken = |error| damaged(format, error);
    let mut decoder = decoder.map_err(broken)?;
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    check_size(width as usize, height as usize, colour.bytes_per_pixel().into())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).map_err(broken)?;
    image.apply_orientation(orientation);
    let shape = [image.width() as usize, image.height() as usize, colour.channel_count().into()];
    let element = Element::native(Number::Unsigned, usize::from(colour.bytes_per_pixel()) / shape[2]);
    Ok(Picture {
        alpha: colour.has_alpha().then_some(shape[2] - 1),
        ..Picture::new(format, shape, element.samples(image.into_bytes())?)
    })
}
