//! The library's ways to run a scenario.

use std::sync::Arc;

use super::report::Report;
use super::run::Run;
use super::setup::Setup;
use crate::error::Result;
use crate::homogenise::blocks::Blocks;
use crate::progress::Progress;
use crate::scenario::Scenario;

impl Scenario {
    /// Solves the closure problems of every block.
    ///
    /// # Errors
    /// If a setting is out of range, or on cancellation.
    pub fn homogenise(&self, progress: &Progress) -> Result<Blocks> {
        Blocks::solve(self.mask(progress)?, self.averaging(), None, progress)
    }

    /// As [`Scenario::homogenise`], but solves only the blocks whose window differs from an earlier result's.
    ///
    /// # Errors
    /// If a setting is out of range, or on cancellation.
    pub fn homogenise_after(&self, earlier: &Blocks, progress: &Progress) -> Result<Blocks> {
        Blocks::solve(self.mask(progress)?, self.averaging(), Some(earlier), progress)
    }

    /// Builds the models, ready to be stepped.
    ///
    /// # Errors
    /// If a setting is out of range, the mask has no muscle or the run would not fit in memory, or on cancellation.
    pub fn start(&self, progress: &Progress) -> Result<Run> {
        Run::new(Arc::new(Setup::new(self, self.mask(progress)?, None, progress)?), self, progress)
    }

    /// Runs the whole experiment.
    ///
    /// # Errors
    /// As [`Scenario::start`], and if the run goes unstable.
    pub fn simulate(&self, progress: &Progress) -> Result<Report> {
        let mut run = self.start(progress)?;
        run.finish(progress)?;
        Ok(run.report())
    }
}
