//! TIFF's "CCITT 1D" compression, which MATLAB gives a logical image by default and the `tiff` crate lacks.

use fax::BitReader;
use fax::maps::{black, white};

/// Appends the whole rows in a strip, up to `height` in all. Each is runs of 0 and 1 in turn, padded to a byte.
pub fn decode_strip(strip: &[u8], [width, height]: [usize; 2], pixels: &mut Vec<u8>) {
    // The decoder looks a few bits ahead.
    let padded = [strip, &[0; 4]].concat();
    let mut reader = fax::slice_reader(&padded);
    while pixels.len() < width * height {
        let (start, mut value) = (pixels.len(), 0);
        loop {
            let run = if value == 0 { white::decode(&mut reader) } else { black::decode(&mut reader) };
            let Some(run) = run.map(usize::from).filter(|run| pixels.len() + run <= start + width) else {
                return pixels.truncate(start);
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
}
