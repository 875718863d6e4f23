//! TIFF's fax compressions, a byte to a pixel. MATLAB gives a logical image "CCITT 1D" by default.

use fax::BitReader;
use fax::decoder::{decode_g4, pels};
use fax::maps::{black, white};

/// The whole rows in a strip, up to `height`. Each is runs of 0 and 1 in turn, padded to a byte.
pub fn decode_1d(strip: &[u8], [width, height]: [usize; 2]) -> Vec<u8> {
    let mut pixels = Vec::new();
    // The decoder looks a few bits ahead.
    let padded = [strip, &[0; 4]].concat();
    let mut reader = fax::slice_reader(&padded);
    while pixels.len() < width * height {
        let (start, mut value) = (pixels.len(), 0);
        loop {
            let run = if value == 0 { white::decode(&mut reader) } else { black::decode(&mut reader) };
            let Some(run) = run.map(usize::from).filter(|run| pixels.len() + run <= start + width) else {
                pixels.truncate(start);
                return pixels;
            };
            pixels.resize(pixels.len() + run, value);
            // A code of 64 or more is only the first part of its run.
            if run < 64 && pixels.len() == start + width {
                break;
            }
            value ^= u8::from(run < 64);
        }
        let Ok(()) = reader.consume(reader.bits_to_byte_boundary());
    }
    pixels
}

pub fn decode_group_4(strip: &[u8], size: [usize; 2]) -> Vec<u8> {
    let mut pixels = Vec::new();
    if let [Ok(width), Ok(height)] = size.map(u16::try_from) {
        let add_row =
            |changes: &[u16]| pixels.extend(pels(changes, width).map(|colour| u8::from(colour == fax::Color::Black)));
        decode_g4(strip.iter().copied().chain([0; 4]), width, Some(height), add_row);
    }
    pixels
}
