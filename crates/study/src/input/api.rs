//! The library's ways to open and save a scenario.

use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use fibrolens_imaging::choices::ReadingOptions;

use super::scenario::{open_input, parse};
use crate::scenario::{Scenario, presets};

impl Scenario {
    /// Opens a scenario file, or makes the default experiment from an image.
    ///
    /// # Errors
    /// If the file cannot be read or used, or on cancellation.
    pub fn open(path: impl AsRef<Path>, progress: &Progress) -> Result<Self> {
        Ok(open_input(path.as_ref(), &ReadingOptions::default(), progress)?.0)
    }

    /// One of the scenarios that `fibrolens presets` lists.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn preset(name: &str) -> Result<Self> {
        Self::from_toml(presets::text(name)?)
    }

    /// Reads the text of a scenario file.
    ///
    /// # Errors
    /// With the line and the key of what is wrong.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(parse(text, Path::new(""), &Progress::default())?.0)
    }

    /// Writes a scenario file. An existing file is replaced whole, or not at all.
    ///
    /// # Errors
    /// If a setting is out of range or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        disk::save(path.as_ref(), self.to_toml()?.as_bytes())
    }
}
