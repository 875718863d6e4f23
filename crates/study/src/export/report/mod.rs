//! The conduction report: one HTML page that holds all that it shows.

pub mod folder;
mod html;
pub mod index;
mod inducibility;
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

use self::inducibility::InducibilitySection;
use crate::experiment::conduction::Study;
use crate::experiment::report::Report;
use crate::input::provenance::Provenance;
use crate::scenario::checked::Checked;
use crate::scenario::s2::S2Protocol;

/// The share of the progress bar that is given to reading the image again.
const READING_SHARE: f64 = 0.03;
/// The share that is given to the trials of inducibility, if they are done.
const TRIALS_SHARE: f64 = 0.85;

/// All that a section's report tells: the study of its waves, and how its image was read.
pub struct ReportContent {
    study: Study,
    provenance: Provenance,
    inducibility: Option<InducibilitySection>,
}

impl ReportContent {
    /// `ran` is the report of a run of the scenario, whose trials of inducibility need not be done again.
    pub fn new(
        scenario: &Checked,
        mask: Arc<Mask>,
        keeps_fibre_angle: bool,
        ran: Option<&Report>,
        progress: &Progress,
    ) -> Result<Self> {
        progress.begin("Making the report");
        let provenance = Provenance::of(&scenario.tissue, &mask, &progress.between(0.0, READING_SHARE))?;
        let has_trials = scenario.run.protocol == Some(S2Protocol::Inducibility);
        let waves_end = if has_trials && ran.is_none() { 1.0 - TRIALS_SHARE } else { 1.0 };
        let study = Study::of(scenario, mask, keeps_fibre_angle, &progress.between(READING_SHARE, waves_end))?;
        let trials =
            || InducibilitySection::of(&study, ran.map(|report| (scenario, report)), &progress.between(waves_end, 1.0));
        Ok(Self { inducibility: has_trials.then(trials).transpose()?, study, provenance })
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(
            page::page(&self.study, &self.provenance, self.inducibility.as_ref(), &self.caveats())?.as_bytes(),
        )
    }

    fn caveats(&self) -> Vec<String> {
        [&self.provenance.caveats[..], &self.study.caveats].concat()
    }
}
