//! A volume's bytes as text in a scenario file: a line with its size, and then lines of Base64 that hold a zlib stream.

use std::io::{Read, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use fibrolens_engine::volume::voxels::Voxels;
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;

const HEADING: &str = "voxels ";
const BYTES_PER_LINE: usize = 90;

pub fn is_packed(text: &str) -> bool {
    text.trim_start().starts_with(HEADING)
}

pub fn pack([width, height, depth]: [usize; 3], bytes: &[u8]) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    let zipped = encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory does not fail");
    let lines = zipped.chunks(BYTES_PER_LINE).map(|line| BASE64_STANDARD.encode(line) + "\n");
    format!("{HEADING}{width} {height} {depth}\n") + &lines.collect::<String>()
}

/// The size and the bytes. The error is a cause with its remedy.
pub fn unpack(text: &str, bytes_per_voxel: usize) -> Result<([usize; 3], Vec<u8>), String> {
    let damaged = || "its voxels are damaged or cut off; open the volume's own file again".to_owned();
    let mut words = text.split_whitespace().skip(1);
    let sides: Vec<_> = words.by_ref().take(3).map_while(|word| word.parse().ok()).collect();
    let size_px: [usize; 3] = sides.try_into().map_err(|_| damaged())?;
    Voxels::check_size(size_px).map_err(|error| error.to_string())?;
    let zipped = BASE64_STANDARD.decode(words.collect::<String>()).map_err(|_| damaged())?;
    let (mut bytes, length) = (Vec::new(), bytes_per_voxel * size_px.iter().product::<usize>());
    let read = ZlibDecoder::new(&zipped[..]).take(length as u64 + 1).read_to_end(&mut bytes);
    if read.is_ok_and(|count| count == length) { Ok((size_px, bytes)) } else { Err(damaged()) }
}
