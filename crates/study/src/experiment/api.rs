//! The library's ways to run a scenario.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;

use super::report::Report;
use super::run::Run;
use super::setup::solve_blocks;
use crate::scenario::Scenario;

impl Scenario {
    /// The tissue's pixels, with its patterns laid over them.
    ///
    /// # Errors
    /// If a setting is out of range, or on cancellation.
    pub fn mask(&self, progress: &Progress) -> Result<Arc<Mask>> {
        self.checked()?.build_mask(progress)
    }

    /// Solves the closure problems of every block.
    ///
    /// # Errors
    /// If a setting is out of range, or on cancellation.
    pub fn homogenise(&self, progress: &Progress) -> Result<Blocks> {
        solve_blocks(&self.checked()?, None, progress)
    }

    /// As [`Scenario::homogenise`], but solves only the blocks whose window differs from an earlier result's.
    ///
    /// # Errors
    /// If a setting is out of range, or on cancellation.
    pub fn homogenise_after(&self, earlier: &Blocks, progress: &Progress) -> Result<Blocks> {
        solve_blocks(&self.checked()?, Some(earlier), progress)
    }

    /// Builds the models, ready to be stepped.
    ///
    /// # Errors
    /// If a setting is out of range, the mask has no muscle or the run would not fit in memory, or on cancellation.
    pub fn start(&self, progress: &Progress) -> Result<Run> {
        Run::start(&self.checked()?, progress)
    }

    /// Runs the whole experiment.
    ///
    /// # Errors
    /// As [`Scenario::start`], and if the run goes unstable.
    pub fn simulate(&self, progress: &Progress) -> Result<Report> {
        Run::start(&self.checked()?, progress)?.into_report(progress)
    }
}
