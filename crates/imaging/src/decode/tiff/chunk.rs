//! Decompressing one strip or tile.

use std::io::Read;

use fibrolens_engine::error::{Error, Result, refuse};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::fax;
use super::page::{FAX, Page, RGB, UNCOMPRESSED, Y_CB_CR};
use crate::decode::decoding::{damaged, unpack};
use crate::decode::jpeg2000;
use crate::decode::photo::segments;

const LZW: u64 = 5;
const JPEG: u64 = 7;
const DEFLATE: [u64; 2] = [8, 32946];
const PACK_BITS: u64 = 32773;
const LZMA: u64 = 34925;
const ZSTANDARD: [u64; 2] = [50000, 34926];
const APERIO_Y_CB_CR: u64 = 33003;
const JPEG_2000: [u64; 4] = [APERIO_Y_CB_CR, 33004, 33005, 34712];

fn broken(cause: impl std::fmt::Display) -> Error {
    damaged("TIFF", cause)
}

/// Decodes the first `rows` rows of a strip or tile, as little-endian values of the page's type. Colours come as RGB.
pub fn decode(page: &Page, mut stored: Vec<u8>, rows: usize) -> Result<Vec<u8>> {
    let width = page.chunk_size()[0];
    if page.is_bit_reversed && page.compression != JPEG {
        stored.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    let mut values = match page.compression {
        JPEG => jpeg(page, &stored)?,
        code if FAX.contains(&code) && page.bits == 1 => fax::decode(page, &stored, [width, rows])?,
        code if JPEG_2000.contains(&code) => {
            let mut image = jpeg2000::decode(&stored)?;
            if (image.width, image.channels, image.value_bytes) != (width, page.chunk_channels(), page.element().bytes)
            {
                return Err(broken("a tile does not match its tags"));
            }
            if !image.was_subsampled && (code == APERIO_Y_CB_CR || page.photometric == Y_CB_CR) {
                to_rgb(page, &mut image.bytes);
            }
            image.bytes
        }
        _ => unfilter(page, inflate(page, stored, rows * page.chunk_row_bytes())?),
    };
    let length = rows * width * page.chunk_channels() * page.element().bytes;
    if values.len() < length {
        return Err(broken("some of its pixels are missing"));
    }
    values.truncate(length);
    Ok(values)
}

/// Decompresses up to `length` bytes, in whole rows, from any of the lossless compressions.
fn inflate(page: &Page, stored: Vec<u8>, length: usize) -> Result<Vec<u8>> {
    let read_from = |decoder: &mut dyn Read| {
        let mut bytes = Vec::new();
        decoder.take(length as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(broken)
    };
    let mut bytes = Vec::new();
    match page.compression {
        UNCOMPRESSED => bytes = stored,
        LZW => {
            let configuration = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
            let mut decoder = configuration.with_yield_on_full_buffer(true).build();
            let mut read = 0;
            let mut written = 0;
            bytes = vec![0; length];
            while written < length {
                let step = decoder.decode_bytes(&stored[read..], &mut bytes[written..]);
                read += step.consumed_in;
                written += step.consumed_out;
                if step.status.map_err(broken).map(|_| step.consumed_in + step.consumed_out)? == 0 {
                    break;
                }
            }
            bytes.truncate(written);
        }
        PACK_BITS => {
            let mut rest = &stored[..];
            while let (Some((&header, tail)), true) = (rest.split_first(), bytes.len() < length) {
                let (literal, times) = match header {
                    0..128 => (usize::from(header) + 1, 1),
                    128 => (0, 0),
                    _ => (1, 257 - usize::from(header)),
                };
                let (run, after) = tail.split_at(literal.min(tail.len()));
                (0..times).for_each(|_| bytes.extend_from_slice(run));
                rest = after;
            }
        }
        code if DEFLATE.contains(&code) => bytes = read_from(&mut flate2::bufread::ZlibDecoder::new(&stored[..]))?,
        code if ZSTANDARD.contains(&code) => {
            bytes = read_from(&mut ruzstd::decoding::StreamingDecoder::new(&stored[..]).map_err(broken)?)?
        }
        LZMA => bytes = read_from(&mut lzma_rust2::XzReader::new_mem_limit(&stored[..], false, 1 << 18))?,
        code => {
            let name = match code {
                6 => "the old kind of JPEG".into(),
                50001 => "WebP".into(),
                50002 | 52546 => "JPEG XL".into(),
                22610 | 34934 => "JPEG XR".into(),
                _ => format!("method {code}"),
            };
            refuse!(
                "This TIFF is compressed by {name}, which is not read. Save it with LZW, Deflate or no compression."
            )
        }
    }
    bytes.truncate(length.min(bytes.len() - bytes.len() % page.chunk_row_bytes()));
    Ok(bytes)
}

/// Undoes the packing, the byte order, the predictor and the colour space.
fn unfilter(page: &Page, mut bytes: Vec<u8>) -> Vec<u8> {
    let width = page.element().bytes;
    let channels = page.chunk_channels();
    if page.is_packed() {
        let values = unpack(&bytes, page.chunk_size()[0] * channels, page.bits, u32::to_le_bytes);
        return values.iter().flat_map(|value| &value[..width]).copied().collect();
    }
    for row in bytes.chunks_exact_mut(page.chunk_row_bytes()) {
        if page.predictor == 3 {
            // The floating-point predictor stores the differences of all the values' highest bytes, then of the next bytes.
            accumulate(row, 1, channels);
            let planes = row.to_vec();
            let count = row.len() / width;
            row.iter_mut()
                .enumerate()
                .for_each(|(at, byte)| *byte = planes[(width - 1 - at % width) * count + at / width]);
            continue;
        }
        if page.big_endian && width > 1 {
            row.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        if page.predictor == 2 {
            accumulate(row, width, channels);
        }
    }
    if page.photometric == Y_CB_CR {
        to_rgb(page, &mut bytes);
    }
    bytes
}

/// Undoes horizontal differencing: adds to each little-endian value, `width` bytes wide, the one before it in its channel.
fn accumulate(row: &mut [u8], width: usize, channels: usize) {
    let back = width * channels;
    let mut carry = 0;
    for at in back..row.len() {
        // A value's width is a power of two, so the bit mask finds its first byte, which takes no carry.
        let sum = u16::from(row[at]) + u16::from(row[at - back]) + if at & (width - 1) == 0 { 0 } else { carry };
        row[at] = sum as u8;
        carry = sum >> 8;
    }
}

fn jpeg(page: &Page, stored: &[u8]) -> Result<Vec<u8>> {
    // The page's shared tables are a JPEG of their own. They are joined to the chunk without the end and start markers.
    let whole = match (page.jpeg_tables.split_last_chunk::<2>(), stored.get(2..)) {
        (Some((tables, _)), Some(rest)) => [tables, rest].concat(),
        _ => stored.into(),
    };
    let [width, height] = page.chunk_size();
    let options = DecoderOptions::default().set_max_width(width).set_max_height(height.max(1 << 14));
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&whole), options);
    decoder.decode_headers().map_err(broken)?;
    // Aperio stores RGB with nothing in the JPEG to say so. Bio-Formats stores YCbCr under the same tag, in a JPEG that says so.
    let is_y_cb_cr = page.photometric == Y_CB_CR || page.photometric == RGB && says_y_cb_cr(&whole);
    let space = if is_y_cb_cr && !page.is_planar { Some(ColorSpace::RGB) } else { decoder.input_colorspace() };
    let fits = |space: &ColorSpace| space.num_components() == page.chunk_channels() && page.bits == 8;
    let Some(space) = space.filter(fits).filter(|_| decoder.dimensions().is_some_and(|(own, _)| own == width)) else {
        return Err(broken("a tile does not match its tags"));
    };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    decoder.decode().map_err(broken)
}

/// Whether a JPEG shows that it is YCbCr: by JFIF's header, Adobe's transform flag, or channels of different resolutions.
fn says_y_cb_cr(jpeg: &[u8]) -> bool {
    segments(jpeg).any(|segment| match segment {
        (0xE0, [b'J', b'F', b'I', b'F', ..]) | (0xEE, [b'A', b'd', b'o', b'b', b'e', _, _, _, _, _, _, 1, ..]) => true,
        (0xC0..=0xC2, [_, _, _, _, _, 3, _, first_sampling, _, _, second_sampling, ..]) => {
            first_sampling != second_sampling
        }
        _ => false,
    })
}

/// Converts pixels of three 8-bit channels from JPEG's YCbCr to RGB, in place.
fn to_rgb(page: &Page, bytes: &mut [u8]) {
    for pixel in bytes.as_chunks_mut::<3>().0.iter_mut().filter(|_| page.chunk_channels() == 3 && page.bits == 8) {
        let luma = f32::from(pixel[0]);
        let blue = f32::from(pixel[1]) - 128.0;
        let red = f32::from(pixel[2]) - 128.0;
        *pixel = [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue]
            .map(|level| (level + 0.5) as u8);
    }
}
