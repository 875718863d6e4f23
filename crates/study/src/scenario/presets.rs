//! The scenarios that are built into the binary.

use std::path::Path;

use fibrolens_engine::error::{Result, refuse};

use super::Scenario;

macro_rules! presets {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../presets/", $name, ".toml")))),*]
    };
}

/// Each preset's name with the text of its file, in teaching order. The window opens on the first.
pub const PRESETS: [(&str, &str); 23] = presets![
    "patch",
    "slowing",
    "textures",
    "ring",
    "percolation",
    "grid-error",
    "barrier",
    "channels",
    "split",
    "tensors-fail",
    "nozzle",
    "spiral",
    "spiral-paper",
    "reentry",
    "atrium",
    "cell-file",
    "sodium-block",
    "border-zone",
    "ablation",
    "electrograms",
    "wall",
    "scroll",
    "shell"
];

/// The heading of each group of presets, with the name of its first. A group runs up to the next.
pub const GROUPS: [(&str, &str); 5] = [
    ("Homogenisation", "patch"),
    ("Where it fails", "barrier"),
    ("Arrhythmia", "nozzle"),
    ("The clinic", "sodium-block"),
    ("Three dimensions", "wall"),
];

/// The name in an input of the form `preset:NAME`.
pub fn named_by(input: &Path) -> Option<&str> {
    input.to_str()?.strip_prefix("preset:")
}

pub fn text(name: &str) -> Result<&'static str> {
    match PRESETS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, text)) => Ok(text),
        None => refuse!("There is no preset {name:?}. Choose from {}.", PRESETS.map(|(name, _)| name).join(", ")),
    }
}

impl Scenario {
    /// Whether this is a built-in lesson, still on the tissue that it came with and that the lesson's own text describes.
    pub(crate) fn has_preset_tissue(&self) -> bool {
        let is_ours = |preset: Self| {
            let mut tissue = preset.tissue;
            if let Some(mask) = tissue.mask.clone() {
                tissue.width_px = mask.0.width_px();
                tissue.height_px = mask.0.height_px();
            }
            tissue.fit_to_mesh();
            preset.lesson == self.lesson && tissue == self.tissue
        };
        self.lesson.is_some()
            && PRESETS
                .iter()
                .filter(|(_, text)| text.contains(&self.title))
                .flat_map(|(_, text)| toml::from_str(text))
                .any(is_ours)
    }
}
