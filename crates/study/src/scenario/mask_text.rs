//! A mask as text in a scenario file: a line for each row, with a count before any run of four or more. A volume is
//! [packed](super::packed).

use std::fmt::Write;
use std::sync::Arc;

use fibrolens_engine::tissue::mask::{MAX_MASK_SIDE_PX, Mask, Pixel};
use fibrolens_engine::transfer::shared;
use fibrolens_engine::volume::voxels::Voxels;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::packed;

const SYMBOLS: [(char, Pixel); 3] = [('.', Pixel::Muscle), ('#', Pixel::Collagen), ('_', Pixel::Empty)];

/// A mask that serialises as run-length text. Two that share one allocation compare equal at once.
#[derive(Clone, Debug, PartialEq)]
pub struct MaskText(pub Arc<Mask>);

impl Serialize for MaskText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return shared::serialize(&self.0, serializer);
        }
        if let Some(voxels) = self.0.voxels() {
            return serializer.serialize_str(&packed::pack(voxels.size_px(), bytemuck::cast_slice(voxels.as_slice())));
        }
        let mut text = String::new();
        for row in 0..self.0.height_px() {
            for run in self.0.row(row).chunk_by(|a, b| a == b) {
                if run.len() >= 4 {
                    write!(text, "{}", run.len()).map_err(serde::ser::Error::custom)?;
                }
                text.extend(std::iter::repeat_n(
                    SYMBOLS[run[0] as usize].0,
                    if run.len() >= 4 { 1 } else { run.len() },
                ));
            }
            text.push('\n');
        }
        serializer.serialize_str(&text)
    }
}

impl<'de> Deserialize<'de> for MaskText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return shared::deserialize(deserializer).map(Self);
        }
        parse(&String::deserialize(deserializer)?).map(|mask| Self(Arc::new(mask))).map_err(serde::de::Error::custom)
    }
}

fn parse(text: &str) -> Result<Mask, String> {
    if packed::is_packed(text) {
        let (size_px, bytes) = packed::unpack(text, 1)?;
        let classes = bytemuck::checked::try_cast_slice(&bytes).map_err(|_| "a voxel of the mask is not 0, 1 or 2")?;
        return Voxels::new(size_px, classes.to_vec())
            .map(|voxels| Mask::plan_of(Arc::new(voxels)))
            .map_err(|error| error.to_string());
    }
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let row =
        |number: usize| parse_row(lines[number]).map_err(|cause| format!("row {} of the mask {cause}", number + 1));
    let width = if lines.is_empty() { 0 } else { row(0)?.len() };
    let mut mask = Mask::filled(width, lines.len(), Pixel::Muscle).map_err(|error| error.to_string())?;
    for (number, target) in mask.as_mut_slice().chunks_mut(width).enumerate() {
        let pixels = row(number)?;
        if pixels.len() != width {
            return Err(format!(
                "row {} of the mask has {} pixels, but the first has {width}",
                number + 1,
                pixels.len()
            ));
        }
        target.copy_from_slice(&pixels);
    }
    Ok(mask)
}

fn parse_row(line: &str) -> Result<Vec<Pixel>, String> {
    let mut pixels = Vec::new();
    let mut count = None::<usize>;
    for character in line.chars() {
        if let Some(digit) = character.to_digit(10) {
            count = Some(count.unwrap_or(0) * 10 + digit as usize);
        } else if let Some(&(_, pixel)) = SYMBOLS.iter().find(|(symbol, _)| *symbol == character) {
            pixels.extend(std::iter::repeat_n(pixel, count.take().unwrap_or(1)));
        } else {
            return Err(format!("holds {character:?}; use . for muscle, # for collagen and _ for empty"));
        }
        if pixels.len() + count.unwrap_or(0) > MAX_MASK_SIDE_PX {
            return Err(format!("is longer than the limit of {MAX_MASK_SIDE_PX} pixels"));
        }
    }
    if count.is_some() { Err("ends in a count with no symbol after it".into()) } else { Ok(pixels) }
}
