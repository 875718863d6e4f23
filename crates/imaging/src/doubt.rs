//! The parts of an image's reading that are guesses.

use serde::{Deserialize, Serialize};

/// What a doubt is about, and so which reading option settles it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    /// What the section was stained with, or where its colours divide.
    Stain,
    /// Which of two classes is collagen.
    Polarity,
    /// What labels, channels or variables stand for.
    Labels,
    /// A margin, axes or a scale bar, which are not tissue.
    Margin,
    /// The size of a pixel, or the unit of a mesh.
    PixelSize,
    /// The fibres of a mesh that lacks them.
    Fibres,
}

/// A warning that some part of how an image was read is a guess.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Doubt {
    pub about: Topic,
    /// The message for the user, which names the cause and the remedy.
    pub text: String,
}

impl Doubt {
    pub fn new(about: Topic, text: impl Into<String>) -> Self {
        Self { about, text: text.into() }
    }
}
