//! A field of fibres as text in a scenario file.
//!
//! The first line has its width and height. The rest is Base64 of a zlib stream that holds, for each row from the top,
//! the low and then the high bytes of each pixel's 16 bits less those of the pixel to its left.

use std::io::{Read, Write};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::transfer::shared;
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How many compressed bytes each line of Base64 holds.
const BYTES_PER_LINE: usize = 90;

/// A field of fibres that serialises as packed text. Two that share one allocation compare equal at once.
#[derive(Clone, Debug, PartialEq)]
pub struct FibreText(pub Arc<FibreField>);

impl Serialize for FibreText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return shared::serialize(&self.0, serializer);
        }
        let [width, height] = self.0.size_px();
        let packed = pack(&self.0).map_err(serde::ser::Error::custom)?;
        let lines: String = packed.chunks(BYTES_PER_LINE).map(|bytes| BASE64_STANDARD.encode(bytes) + "\n").collect();
        serializer.serialize_str(&format!("{width} {height}\n{lines}"))
    }
}

impl<'de> Deserialize<'de> for FibreText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return shared::deserialize(deserializer).map(Self);
        }
        let field = parse(&String::deserialize(deserializer)?).map(|field| Self(Arc::new(field)));
        field.ok_or(serde::de::Error::custom(
            "the fibres' angles are damaged; remove them, and they are found again from their source",
        ))
    }
}

fn pack(field: &FibreField) -> std::io::Result<Vec<u8>> {
    let [width, height] = field.size_px();
    let mut stream = ZlibEncoder::new(Vec::new(), Compression::new(3));
    let mut bytes = vec![0; 2 * width];
    for row in 0..height {
        let mut left = 0;
        for (col, fibre) in field.row(row).iter().enumerate() {
            [bytes[col], bytes[width + col]] = fibre.bits().wrapping_sub(left).to_le_bytes();
            left = fibre.bits();
        }
        stream.write_all(&bytes)?;
    }
    stream.finish()
}

fn parse(text: &str) -> Option<FibreField> {
    let mut words = text.split_whitespace();
    let (width, height) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
    Mask::check_size(width, height).ok()?;
    let packed = BASE64_STANDARD.decode(words.collect::<String>()).ok()?;
    let mut stream = ZlibDecoder::new(&packed[..]);
    let mut field = FibreField::uniform([width, height], Fibre::default());
    let mut bytes = vec![0; 2 * width];
    for fibres in field.as_mut_slice().chunks_mut(width) {
        stream.read_exact(&mut bytes).ok()?;
        let mut bits = 0_u16;
        for (col, fibre) in fibres.iter_mut().enumerate() {
            bits = bits.wrapping_add(u16::from_le_bytes([bytes[col], bytes[width + col]]));
            *fibre = Fibre::from_bits(bits)?;
        }
    }
    // Reading past the end makes the decoder verify the stream's checksum.
    (stream.read(&mut bytes).ok()? == 0).then_some(field)
}
