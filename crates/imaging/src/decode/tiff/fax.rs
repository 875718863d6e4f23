//! Decodes TIFF's fax compressions to one byte for each pixel. MATLAB saves a logical image as "CCITT 1D" by default.

use fibrolens_engine::error::Result;
use hayro_ccitt::{DecodeSettings, Decoder, EncodingMode};

use super::page::{CCITT_1D, GROUP_3, GROUP_4, Page};
use crate::decode::decoding::damaged;

struct FaxRows {
    width: usize,
    pixels: Vec<u8>,
}

impl Decoder for FaxRows {
    fn push_row(&mut self, changes: &[u32]) {
        let start = self.pixels.len();
        let ends = changes.iter().map(|&col| self.width.min(col as usize)).chain([self.width]);
        for (end, value) in ends.zip([0, 1].into_iter().cycle()) {
            self.pixels.resize(start + end, value);
        }
    }
}

pub fn decode(page: &Page, strip: &[u8], [width, height]: [usize; 2]) -> Result<Vec<u8>> {
    let settings = DecodeSettings {
        columns: width as u32,
        rows: height as u32,
        end_of_block: false,
        end_of_line: page.compression == GROUP_3,
        rows_are_byte_aligned: page.compression == CCITT_1D,
        encoding: match page.compression {
            GROUP_4 => EncodingMode::Group4,
            GROUP_3 if page.is_fax_2d => EncodingMode::Group3_2D,
            _ => EncodingMode::Group3_1D,
        },
        strict: true,
        cancel: None,
    };
    let mut rows = FaxRows { width, pixels: Vec::new() };
    hayro_ccitt::decode(strip, &mut rows, &settings).map_err(|error| damaged("TIFF", error))?;
    Ok(rows.pixels)
}
