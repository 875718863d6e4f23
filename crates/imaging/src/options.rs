//! The options that turn an image into a mask. Whatever is left open is decided from the image.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use fibrolens_engine::error::{Error, refuse};
use fibrolens_engine::spelled_by_name;
use fibrolens_engine::tissue::mask::PixelRect;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::doubt::Doubt;
use super::stroke::Stroke;
use crate::mesh::unit::MeshUnit;

pub type Rgb = [u8; 3];

/// Picks out some of an image's pixels, so that the user can say which are collagen, muscle or empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum PixelSelector {
    /// The lighter pixels, as the image is displayed.
    White,
    /// The darker pixels, as the image is displayed.
    Black,
    Colours(Vec<Rgb>),
    /// The pixels with any of these stored values or palette indices.
    Values(Vec<f64>),
    None,
}

impl FromStr for PixelSelector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let value = |part: &str| part.parse().ok().filter(|value: &f64| value.is_finite());
        let parts = || text.split(',').map(str::trim);
        match text.trim().to_ascii_lowercase().as_str() {
            "white" => Ok(Self::White),
            "black" => Ok(Self::Black),
            "none" => Ok(Self::None),
            _ => (parts().map(from_hex).collect::<Option<_>>().map(Self::Colours))
                .or_else(|| parts().map(value).collect::<Option<_>>().map(Self::Values))
                .ok_or_else(|| format!("\"{text}\" names no pixels: give white, black, none, colours such as #990102, or stored values such as 1,3")),
        }
    }
}

fibrolens_engine::spelled_by_parsing!(PixelSelector);

/// The colour that is written as `#rrggbb`.
pub fn from_hex(text: &str) -> Option<Rgb> {
    let digits =
        text.strip_prefix('#').filter(|digits| digits.len() == 6 && digits.bytes().all(|b| b.is_ascii_hexdigit()))?;
    let [_, r, g, b] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([r, g, b])
}

pub fn hex([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

impl fmt::Display for PixelSelector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::White => "white".into(),
            Self::Black => "black".into(),
            Self::Colours(colours) if !colours.is_empty() => {
                colours.iter().copied().map(hex).collect::<Vec<_>>().join(",")
            }
            Self::Values(values) if !values.is_empty() => {
                values.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
            }
            _ => "none".into(),
        })
    }
}

impl TryFrom<String> for PixelSelector {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<PixelSelector> for String {
    fn from(which: PixelSelector) -> Self {
        which.to_string()
    }
}

/// The histological stain of a section, which decides the colours of collagen and muscle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Stain {
    /// Masson's trichrome: blue collagen, red muscle.
    Trichrome,
    /// Picrosirius red: red collagen, yellow muscle.
    SiriusRed,
    /// No stain: go by brightness.
    None,
}
spelled_by_name!(Stain);

impl Stain {
    pub fn title(self) -> &'static str {
        match self {
            Self::Trichrome => "Masson's trichrome",
            Self::SiriusRed => "picrosirius red",
            Self::None => "no stain",
        }
    }
}

/// How an image is to be read. `input/reading_settings.rs`, in the study crate, describes each field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadingOptions {
    pub pixel_um: Option<f64>,
    pub collagen: Option<PixelSelector>,
    pub empty: Option<PixelSelector>,
    pub muscle: Option<PixelSelector>,
    pub threshold: Option<f64>,
    pub stain: Option<Stain>,
    pub examples: Option<String>,
    pub examples_on: Option<String>,
    /// The examples, once they are read or drawn. Later strokes lie over earlier ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub strokes: Vec<Stroke>,
    pub channel: Option<usize>,
    pub page: Option<usize>,
    pub variable: Option<String>,
    pub crop_px: Option<[usize; 4]>,
    pub rotate_deg: Option<f64>,
    pub speck_px: Option<usize>,
    pub resample_um: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keep_strands: bool,
    /// Whether the user has said that the file is a volume.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub volume: bool,
    pub fibrosis: Option<String>,
    pub slices: Option<[usize; 2]>,
    pub mesh_unit: Option<MeshUnit>,
    pub mesh_fibres: Option<String>,
    pub texture: Option<String>,
}

impl ReadingOptions {
    pub fn has_examples(&self) -> bool {
        self.examples.is_some() || !self.strokes.is_empty()
    }

    /// Whether any option says that the input is a volume.
    pub fn names_a_volume(&self) -> bool {
        self.volume || self.fibrosis.is_some() || self.slices.is_some()
    }

    /// The rectangle that is kept of an image of some size.
    pub fn crop_within(&self, [image_width, image_height]: [usize; 2]) -> Result<PixelRect, Error> {
        let [left, top, width, height] = self.crop_px.unwrap_or([0, 0, image_width, image_height]);
        if width == 0
            || height == 0
            || left.saturating_add(width) > image_width
            || top.saturating_add(height) > image_height
        {
            refuse!(
                "The crop {left},{top},{width},{height} does not lie within the image's {image_width} × {image_height} pixels. Give LEFT,TOP,WIDTH,HEIGHT."
            );
        }
        Ok(PixelRect { cols: left..left + width, rows: top..top + height })
    }

    /// Whether any option says which pixels belong to which class, other than by example.
    pub fn names_classes(&self) -> bool {
        [&self.collagen, &self.empty, &self.muscle].iter().any(|which| which.is_some())
            || self.threshold.is_some()
            || self.stain.is_some()
    }

    /// Clears the named classes and the threshold, which only made sense under the previous rule of classification.
    pub fn reset_classes(&mut self) {
        self.collagen = None;
        self.empty = None;
        self.muscle = None;
        self.threshold = None;
    }

    /// These options, with the relative paths of the files that they name resolved against a folder.
    pub fn in_folder(mut self, folder: &Path) -> Self {
        for file in
            [&mut self.examples, &mut self.examples_on, &mut self.fibrosis, &mut self.texture].into_iter().flatten()
        {
            *file = folder.join(&*file).to_string_lossy().into_owned();
        }
        // The fibres may be named by a field, which is no file.
        let fibres = self.mesh_fibres.as_ref().map(|name| folder.join(name)).filter(|file| file.is_file());
        self.mesh_fibres = fibres.map(|file| file.to_string_lossy().into_owned()).or(self.mesh_fibres);
        self
    }
}

/// The image file that a mask came from, with the options that it was read with and the warnings that this gave.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ImageSource {
    pub file: String,
    #[serde(default)]
    pub choices: ReadingOptions,
    /// Remarks on what was done to the file without guessing, such as skipping a heading.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(default, rename = "doubt", skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubt>,
}

impl ImageSource {
    /// The messages to show the user: the doubts, and then the notes.
    pub fn warnings(&self) -> Vec<String> {
        self.doubts.iter().map(|doubt| &doubt.text).chain(&self.notes).cloned().collect()
    }
}
