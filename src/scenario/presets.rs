//! The scenarios that are built into the binary.

use std::path::Path;

use crate::error::{Result, refuse};

macro_rules! presets {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../presets/", $name, ".toml")))),*]
    };
}

/// Each name with its file, in teaching order. The window opens on the first.
pub const PRESETS: [(&str, &str); 10] = presets![
    "patch",
    "barrier",
    "channels",
    "slowing",
    "grid-error",
    "nozzle",
    "spiral",
    "spiral-paper",
    "textures",
    "tensors-fail"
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
