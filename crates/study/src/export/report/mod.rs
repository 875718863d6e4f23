//! The conduction report: one HTML page that holds all that it shows.

pub mod folder;
mod html;
pub mod index;
mod maps;
mod methods;
mod page;
pub mod summary;
mod words;

use std::io::{self, Write};
use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;

use crate::experiment::conduction::Study;
use crate::input::provenance::Provenance;
use crate::scenario::checked::Checked;

/// The share of the progress bar that is given to reading the image again.
const READING_SHARE: f64 = 0.03;

/// All that a section's report tells: the study of its waves, and how its image was read.
pub struct ReportContent {
    study: Study,
    provenance: Provenance,
}

impl ReportContent {
    pub fn new(scenario: &Checked, mask: Arc<Mask>, keeps_fibre_angle: bool, progress: &Progress) -> Result<Self> {
        progress.begin("Making the report");
        let provenance = Provenance::of(&scenario.tissue, &mask, &progress.between(0.0, READING_SHARE))?;
        Ok(Self {
            study: Study::of(scenario, mask, keeps_fibre_angle, &progress.between(READING_SHARE, 1.0))?,
            provenance,
        })
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(page::page(&self.study, &self.provenance, &self.caveats())?.as_bytes())
    }

    fn caveats(&self) -> Vec<String> {
        [&self.provenance.caveats[..], &self.study.caveats].concat()
    }
}
