//! An input, with how to read it and what to lay over it.

use std::path::PathBuf;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_imaging::options::ReadingOptions;
use serde::{Deserialize, Serialize};

use super::fibres::with_fibres_after_reading;
use super::scenario::{InputReading, open_input};
use crate::scenario::change::Change;
use crate::scenario::checked::Checked;

/// An input to open, with the options for reading it if it is an image, and the settings that override its own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Opening {
    /// An image, a scenario file or `preset:NAME`.
    pub input: PathBuf,
    pub choices: ReadingOptions,
    pub overrides: Change,
}

impl Opening {
    /// Opens the input and applies the overrides. Its reading is returned too, if it was read from an image or a volume.
    pub fn open(&self, progress: &Progress) -> Result<(Checked, Option<InputReading>)> {
        let (scenario, reading) = open_input(&self.input, &self.choices, progress)?;
        let scenario = self.overrides.opened_over(&scenario, progress)?;
        let Some(wanted) = self.overrides.wanted_fibres() else { return Ok((scenario, reading)) };
        let read_from = reading.as_ref().and_then(InputReading::image_source);
        Ok((with_fibres_after_reading(&wanted, &scenario, read_from, progress)?, reading))
    }
}
