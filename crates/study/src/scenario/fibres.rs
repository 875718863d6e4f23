//! A field of fibres, and where it came from.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use fibrolens_engine::numbers::parse_pair;
use fibrolens_engine::tissue::fibres::FibreField;
use serde::{Deserialize, Serialize};

use super::fibre_text::FibreText;

/// The default length over which fibre directions are smoothed: about five muscle cells.
pub const USUAL_SMOOTHING_UM: f64 = 100.0;

/// Where each pixel's fibre direction comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum FibreSource {
    /// The texture of the image that the mask was read from, or of the mask if there is none.
    Image,
    /// The texture of the mask.
    Mask,
    /// Along the edges of the tissue.
    Wall,
    Round {
        centre_mm: [f64; 2],
    },
    /// The path of a file that holds an angle in degrees for each pixel.
    File(String),
}

impl FibreSource {
    pub fn is_smoothed(&self) -> bool {
        matches!(self, Self::Image | Self::Mask | Self::Wall)
    }

    /// This source with its file's path, if it has one, resolved against `folder` and made absolute.
    pub fn in_folder(self, folder: &Path) -> Self {
        let Self::File(file) = self else { return self };
        let path = folder.join(file);
        Self::File(std::path::absolute(&path).unwrap_or(path).to_string_lossy().into_owned())
    }
}

impl FromStr for FibreSource {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let word = text.to_ascii_lowercase();
        if let Some(centre) = word.strip_prefix("round:") {
            return parse_pair(centre).map(|centre_mm| Self::Round { centre_mm });
        }
        match word.as_str() {
            "image" => Ok(Self::Image),
            "mask" => Ok(Self::Mask),
            "wall" => Ok(Self::Wall),
            "" | "round" => Err("give image, mask, wall, round:X,Y or the name of a file"),
            _ => Ok(Self::File(text.into())),
        }
    }
}

fibrolens_engine::spelled_by_parsing!(FibreSource);

impl fmt::Display for FibreSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Image => f.write_str("image"),
            Self::Mask => f.write_str("mask"),
            Self::Wall => f.write_str("wall"),
            Self::Round { centre_mm: [x, y] } => write!(f, "round:{x},{y}"),
            Self::File(file) => f.write_str(file),
        }
    }
}

impl TryFrom<String> for FibreSource {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<FibreSource> for String {
    fn from(source: FibreSource) -> Self {
        source.to_string()
    }
}

/// The `[tissue.fibres]` table of a scenario: a fibre direction for each pixel, and how those were found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fibres {
    /// Where the directions came from. None if the user combed them by hand, starting from the tissue's one angle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<FibreSource>,
    pub smoothing_um: f64,
    /// Whether the field is used. If not, the tissue has its one angle everywhere, and the field is kept for later.
    pub in_use: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub combed: bool,
    /// Warnings about these fibres, for a reader of the results.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The direction at each pixel. A scenario file may leave these out, and they are then found when it is opened.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angles: Option<FibreText>,
}

impl Default for Fibres {
    fn default() -> Self {
        Self {
            from: None,
            smoothing_um: USUAL_SMOOTHING_UM,
            in_use: true,
            combed: false,
            notes: Vec::new(),
            angles: None,
        }
    }
}

impl Fibres {
    /// Fibres whose source is known, and whose angles are yet to be found.
    pub fn wanted(from: FibreSource, smoothing_um: Option<f64>) -> Self {
        Self { from: Some(from), smoothing_um: smoothing_um.unwrap_or(USUAL_SMOOTHING_UM), ..Self::default() }
    }

    pub fn field(&self) -> Option<&Arc<FibreField>> {
        self.angles.as_ref().map(|FibreText(field)| field)
    }

    pub fn with_field(self, field: FibreField) -> Self {
        Self { angles: Some(FibreText(Arc::new(field))), ..self }
    }
}
