//! The choices that turn an image into a mask. Whatever is left open is decided from the image.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use fibrolens_engine::any_case::deserialize_in_any_case;
use fibrolens_engine::numbers::parse_list;
use serde::{Deserialize, Serialize};

use super::doubt::Doubt;
use super::stroke::Stroke;

pub type Rgb = [u8; 3];

/// Names some of an image's pixels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Which {
    /// The lighter, as shown.
    White,
    /// The darker, as shown.
    Black,
    Colours(Vec<Rgb>),
    /// By stored value or palette index.
    Values(Vec<f64>),
    None,
}

impl FromStr for Which {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let colour = |part: &str| {
            let digits = part
                .strip_prefix('#')
                .filter(|digits| digits.len() == 6 && digits.bytes().all(|b| b.is_ascii_hexdigit()))?;
            let [_, r, g, b] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
            Some([r, g, b])
        };
        let value = |part: &str| part.parse().ok().filter(|value: &f64| value.is_finite());
        let parts = || text.split(',').map(str::trim);
        match text.trim().to_ascii_lowercase().as_str() {
            "white" => Ok(Self::White),
            "black" => Ok(Self::Black),
            "none" => Ok(Self::None),
            _ => (parts().map(colour).collect::<Option<_>>().map(Self::Colours))
                .or_else(|| parts().map(value).collect::<Option<_>>().map(Self::Values))
                .ok_or_else(|| format!("\"{text}\" names no pixels: give white, black, none, colours such as #990102, or stored values such as 1,3")),
        }
    }
}

pub fn hex([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

impl fmt::Display for Which {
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

impl TryFrom<String> for Which {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Which> for String {
    fn from(which: Which) -> Self {
        which.to_string()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Stain {
    /// Masson's trichrome: blue collagen, red muscle.
    Trichrome,
    /// Picrosirius red: red collagen, yellow muscle.
    SiriusRed,
    /// No stain: go by brightness.
    None,
}
deserialize_in_any_case!(Stain);

impl Stain {
    pub fn title(self) -> &'static str {
        match self {
            Self::Trichrome => "Masson's trichrome",
            Self::SiriusRed => "picrosirius red",
            Self::None => "no stain",
        }
    }
}

fn parse_crop(text: &str) -> Result<[usize; 4], String> {
    parse_list(text).ok_or("give four whole numbers of pixels: LEFT,TOP,WIDTH,HEIGHT".into())
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Reading an image", about = None, long_about = None)]
pub struct Choices {
    /// Pixel size in µm [default: the file's own, else 10]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub pixel_um: Option<f64>,
    /// Which pixels are collagen: white or black (as shown), #rrggbb, or stored values such as 1,3
    #[arg(long, value_name = "WHICH", allow_hyphen_values = true)]
    pub collagen: Option<Which>,
    /// Which pixels are empty space, in the same forms, or none
    #[arg(long, value_name = "WHICH", allow_hyphen_values = true)]
    pub empty: Option<Which>,
    /// The colour of muscle in a stained section, as #rrggbb
    #[arg(long, value_name = "COLOUR")]
    pub muscle: Option<Which>,
    /// The stored value that divides a grey image [default: Otsu's], or in a stain the share of the way from muscle's colour to
    /// collagen's, from 0 to 1 [default: 0.5]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub threshold: Option<f64>,
    /// The stain of a colour micrograph [default: recognised from its hues]
    #[arg(long)]
    pub stain: Option<Stain>,
    /// A picture of the same size, with strokes that mark muscle in red, collagen in green and empty space in blue
    /// (or as the values 1, 2 and 3). A classifier learns the rest from them
    #[arg(long, value_name = "FILE")]
    pub examples: Option<String>,
    /// The image that the examples were drawn on, if it is another of the same stain
    #[arg(long, value_name = "IMAGE", requires = "examples")]
    pub examples_on: Option<String>,
    /// The examples, once they are read or drawn. Later strokes lie over earlier ones.
    #[arg(skip)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub strokes: Vec<Stroke>,
    /// Read this channel alone, counted from 0
    #[arg(long, value_name = "N")]
    pub channel: Option<usize>,
    /// The page of a stack, or the level of a pyramid, counted from 1
    #[arg(long, value_name = "N")]
    pub page: Option<usize>,
    /// The array to read from a .mat, .npz or HDF5 file [default: the one that looks like a mask]
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// Keep this part, in the image's pixels
    #[arg(long = "crop", value_name = "LEFT,TOP,WIDTH,HEIGHT", value_parser = parse_crop)]
    pub crop_px: Option<[usize; 4]>,
    /// Turn anticlockwise, after cropping
    #[arg(long = "rotate", value_name = "DEG", allow_negative_numbers = true)]
    pub rotate_deg: Option<f64>,
    /// Remove specks of up to this many pixels
    #[arg(long = "remove-specks", value_name = "N")]
    pub speck_px: Option<usize>,
    /// Resample to square pixels of this size in µm
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub resample_um: Option<f64>,
    /// When resampling, keep thin strands of collagen unbroken
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keep_strands: bool,
}

impl Choices {
    pub fn has_examples(&self) -> bool {
        self.examples.is_some() || !self.strokes.is_empty()
    }

    /// Whether any says which pixels are what, other than by example.
    pub fn names_classes(&self) -> bool {
        [&self.collagen, &self.empty, &self.muscle].iter().any(|which| which.is_some())
            || self.threshold.is_some()
            || self.stain.is_some()
    }

    /// Forgets those that only made sense under another rule.
    pub fn reset_classes(&mut self) {
        self.collagen = None;
        self.empty = None;
        self.muscle = None;
        self.threshold = None;
    }

    /// With the files that they name taken from a folder.
    pub fn in_folder(mut self, folder: &Path) -> Self {
        for file in [&mut self.examples, &mut self.examples_on].into_iter().flatten() {
            *file = folder.join(&*file).to_string_lossy().into_owned();
        }
        self
    }
}

/// Where a mask came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub file: String,
    #[serde(default)]
    pub choices: Choices,
    /// What was done to the file that is no guess, such as skipping a heading.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(default, rename = "doubt", skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubt>,
}

impl Source {
    /// The doubts, and then the notes.
    pub fn warnings(&self) -> Vec<String> {
        self.doubts.iter().map(|doubt| &doubt.text).chain(&self.notes).cloned().collect()
    }
}
