//! JPEG and BMP.

use std::io::{BufRead, Cursor, Seek};

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageResult};

use super::{Picture, Samples, check_size, damaged};
use crate::error::Result;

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

fn decode(format: &'static str, decoder: ImageResult<impl ImageDecoder>) -> Result<Picture> {
    let broken = |error| damaged(format, error);
    let mut decoder = decoder.map_err(broken)?;
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    check_size(width as usize, height as usize, colour.bytes_per_pixel().into())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder).map_err(broken)?;
    image.apply_orientation(orientation);
    let shape = [image.width() as usize, image.height() as usize, colour.channel_count().into()];
    Ok(Picture {
        alpha: colour.has_alpha().then_some(shape[2] - 1),
        ..Picture::new(format, shape, Samples::U8(image.into_bytes()))
    })
}
