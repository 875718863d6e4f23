//! JPEG, BMP, GIF, WebP and PNM.

use std::io::{BufRead, Cursor, Seek, SeekFrom};

use fibrolens_engine::error::Result;
use image::codecs::gif::GifDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageResult};

use super::array::{Number, ValueType};
use super::decoding::{check_size, damaged};
use crate::slide::picture::Picture;
use crate::slide::scale::{Scale, UM_PER_INCH};

/// The best compression that each format can reach: a JPEG block of 8 × 8 pixels takes at least a bit, and GIF's longest
/// code stands for 4096 pixels in 12 bits.
const MOST_JPEG_PIXELS_PER_BYTE: usize = 512;
const MOST_GIF_PIXELS_PER_BYTE: usize = 2731;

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
    require_room("JPEG", &decoder, bytes.len(), MOST_JPEG_PIXELS_PER_BYTE)?;
    // JFIF's resolution wins: a program that edits a JPEG writes that afresh, but may copy the camera's EXIF as it was.
    decode_with_scale("JPEG", decoder, jfif_scale(&bytes).filter(|scale| scale.width_um.is_some()))
}

/// The marker and the contents of each segment before a JPEG's pixels.
pub fn segments(jpeg: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    const START_OF_SCAN: u8 = 0xDA;
    let mut rest = jpeg.get(2..).unwrap_or_default();
    std::iter::from_fn(move || {
        let [0xFF, marker, high, low, tail @ ..] = rest else { return None };
        let (contents, after) =
            tail.split_at_checked(usize::from(u16::from_be_bytes([*high, *low])).checked_sub(2)?)?;
        rest = after;
        (*marker != START_OF_SCAN).then_some((*marker, contents))
    })
}

fn jfif_scale(jpeg: &[u8]) -> Option<Scale> {
    segments(jpeg).find_map(|segment| {
        let (0xE0, &[b'J', b'F', b'I', b'F', 0, _, _, unit @ (1 | 2), a, b, c, d, ..]) = segment else { return None };
        let size = [[a, b], [c, d]].map(|dots| f64::from(u16::from_be_bytes(dots)).recip());
        Some(Scale::new(size, Some(if unit == 1 { UM_PER_INCH } else { 1e4 }), "JPEG resolution"))
    })
}

fn exif_scale(metadata: Vec<u8>) -> Option<Scale> {
    let exif = exif::Reader::new().read_raw(metadata).ok()?;
    let value = |tag| exif.get_field(tag, exif::In::PRIMARY).map(|field| &field.value);
    let side = |tag| match value(tag)? {
        exif::Value::Rational(dots) => Some(dots.first()?.to_f64().recip()),
        _ => None,
    };
    let unit_um = match value(exif::Tag::ResolutionUnit).and_then(|unit| unit.get_uint(0)) {
        None | Some(2) => UM_PER_INCH,
        Some(3) => 1e4,
        _ => return None,
    };
    Some(Scale::new([side(exif::Tag::XResolution)?, side(exif::Tag::YResolution)?], Some(unit_um), "EXIF resolution"))
}

/// Refuses a file that is too short for the size that it claims. Its decoder would make up the rest, at great cost.
fn require_room(
    format: &str,
    decoder: &ImageResult<impl ImageDecoder>,
    file_bytes: usize,
    most_pixels_per_byte: usize,
) -> Result<()> {
    let (width, height) = decoder.as_ref().map_or((0, 0), ImageDecoder::dimensions);
    if width as usize * height as usize > file_bytes.saturating_mul(most_pixels_per_byte) {
        return Err(damaged(
            format,
            format!("it claims {width} × {height} pixels, more than its {file_bytes} bytes can hold"),
        ));
    }
    Ok(())
}

pub fn decode_bmp(mut reader: impl BufRead + Seek) -> Result<Picture> {
    let start = reader.fill_buf().map_err(|error| damaged("BMP", error))?;
    let number = |at: usize| Some(i32::from_le_bytes(*start.get(at..)?.first_chunk()?));
    // The oldest kind of BMP header is under 40 bytes long, and has no resolution.
    let dots = number(38).zip(number(42)).filter(|_| number(14) >= Some(40)).unwrap_or_default();
    let scale = Scale::new([dots.0, dots.1].map(|dots| f64::from(dots).recip()), Some(1e6), "BMP resolution");
    let file_bytes = length_of(&mut reader).map_err(|error| damaged("BMP", error))?;
    let decoder = image::codecs::bmp::BmpDecoder::new(reader);
    // BMP's run-length coding may skip any number of pixels, but no real picture packs better than it would as a GIF.
    require_room("BMP", &decoder, file_bytes, MOST_GIF_PIXELS_PER_BYTE)?;
    Ok(Picture { scale, ..decode("BMP", decoder)? })
}

/// The length of a file in bytes. The file is left rewound to its start.
fn length_of(file: &mut impl Seek) -> std::io::Result<usize> {
    let length = file.seek(SeekFrom::End(0))?;
    file.rewind().map(|()| length as usize)
}

const ANIMATED: &str = "The file is animated, and its first frame was read.";

pub fn decode_gif(mut reader: impl BufRead + Seek) -> Result<Picture> {
    let broken = |error| damaged("GIF", error);
    let file_bytes = length_of(&mut reader).map_err(broken)?;
    let decoder = GifDecoder::new(&mut reader);
    require_room("GIF", &decoder, file_bytes, MOST_GIF_PIXELS_PER_BYTE)?;
    let mut picture = decode("GIF", decoder)?;
    reader.rewind().map_err(broken)?;
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    if options.read_info(reader).is_ok_and(|frames| frames.into_iter().nth(1).is_some_and(|frame| frame.is_ok())) {
        picture.notes.push(ANIMATED.into());
    }
    Ok(picture)
}

pub fn decode_webp(reader: impl BufRead + Seek) -> Result<Picture> {
    let decoder = image::codecs::webp::WebPDecoder::new(reader);
    let notes = Vec::from_iter(decoder.as_ref().is_ok_and(|decoder| decoder.has_animation()).then(|| ANIMATED.into()));
    Ok(Picture { notes, ..decode("WebP", decoder)? })
}

/// Whether a file starts as a PNM image does. A table's heading may start with P1 too, but goes on with a name.
pub fn is_pnm(start: &[u8]) -> bool {
    let [b'P', kind @ b'1'..=b'7', gap, rest @ ..] = start else { return false };
    let next = rest.trim_ascii_start().first();
    gap.is_ascii_whitespace() && next.is_some_and(|next| next.is_ascii_digit() || *next == b'#' || *kind == b'7')
}

pub fn decode_pnm(reader: impl BufRead) -> Result<Picture> {
    decode("PNM", image::codecs::pnm::PnmDecoder::new(reader))
}

fn decode(format: &'static str, decoder: ImageResult<impl ImageDecoder>) -> Result<Picture> {
    decode_with_scale(format, decoder, None)
}

/// `stated` takes the place of the scale in the file's EXIF. Either is of the pixels as they are stored, before any turn.
fn decode_with_scale(
    format: &'static str,
    decoder: ImageResult<impl ImageDecoder>,
    stated: Option<Scale>,
) -> Result<Picture> {
    let broken = |error| damaged(format, error);
    let mut decoder = decoder.map_err(broken)?;
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    check_size(width as usize, height as usize, colour.bytes_per_pixel().into())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut scale = stated.or_else(|| exif_scale(decoder.exif_metadata().ok()??)).unwrap_or_default();
    scale.aspect.take_if(|_| scale.width_um.is_none());
    if orientation.to_exif() > 4 {
        scale = scale.transposed();
    }
    let mut image = DynamicImage::from_decoder(decoder).map_err(broken)?;
    image.apply_orientation(orientation);
    let shape = [image.width() as usize, image.height() as usize, colour.channel_count().into()];
    let element = ValueType::native(Number::Unsigned, usize::from(colour.bytes_per_pixel()) / shape[2]);
    Ok(Picture {
        scale,
        alpha: colour.has_alpha().then_some(shape[2] - 1),
        ..Picture::new(format, shape, element.samples(image.into_bytes())?)
    })
}
