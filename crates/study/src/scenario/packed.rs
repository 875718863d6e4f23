//! Long lists as text in a scenario file: lines of Base64 that hold a zlib stream. A volume's follow a line with its size.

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

fn lines_of(bytes: &[u8]) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    let zipped = encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory does not fail");
    zipped.chunks(BYTES_PER_LINE).map(|line| BASE64_STANDARD.encode(line) + "\n").collect()
}

/// None if the lines are damaged, or hold more than `most` bytes.
fn bytes_of<'a>(lines: impl Iterator<Item = &'a str>, most: usize) -> Option<Vec<u8>> {
    let (zipped, mut bytes) = (BASE64_STANDARD.decode(lines.collect::<String>()).ok()?, Vec::new());
    (ZlibDecoder::new(&zipped[..]).take(most as u64 + 1).read_to_end(&mut bytes).ok()? <= most).then_some(bytes)
}

pub fn pack([width, height, depth]: [usize; 3], bytes: &[u8]) -> String {
    format!("{HEADING}{width} {height} {depth}\n") + &lines_of(bytes)
}

/// The size and the bytes. The error is a cause with its remedy.
pub fn unpack(text: &str, bytes_per_voxel: usize) -> Result<([usize; 3], Vec<u8>), String> {
    let damaged = || "its voxels are damaged or cut off; open the volume's own file again".to_owned();
    let mut words = text.split_whitespace().skip(1);
    let sides: Vec<_> = words.by_ref().take(3).map_while(|word| word.parse().ok()).collect();
    let size_px: [usize; 3] = sides.try_into().map_err(|_| damaged())?;
    Voxels::check_size(size_px).map_err(|error| error.to_string())?;
    let length = bytes_per_voxel * size_px.iter().product::<usize>();
    Ok((size_px, bytes_of(words, length).filter(|bytes| bytes.len() == length).ok_or_else(damaged)?))
}

/// A list of a mesh's numbers, for `#[serde(with)]`. They are little-endian, as on every system that Fibrolens builds for.
pub mod list {
    use bytemuck::Pod;
    use fibrolens_engine::mesh::simplices::MOST_ELEMENTS;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    const _: () = assert!(cfg!(target_endian = "little"));
    /// The most numbers that a list has for each element.
    const MOST_PER_ELEMENT: usize = 9;

    pub fn serialize<T: Pod, S: Serializer>(values: &[T], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::lines_of(bytemuck::cast_slice(values)))
    }

    pub fn deserialize<'de, T: Pod, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
        let bytes = super::bytes_of(
            String::deserialize(deserializer)?.split_whitespace(),
            MOST_PER_ELEMENT * MOST_ELEMENTS * size_of::<T>(),
        );
        let values =
            bytes.filter(|bytes| bytes.len() % size_of::<T>() == 0).map(|bytes| bytemuck::pod_collect_to_vec(&bytes));
        values.ok_or_else(|| D::Error::custom("its numbers are damaged or cut off; open the mesh's own file again"))
    }
}
