//! Doing the runs of a sweep.

use std::sync::Arc;

use super::Sweep;
use super::results::Measured;
use crate::error::{Error, Result};
use crate::experiment::report::Report;
use crate::experiment::run::Run;
use crate::experiment::setup::{Groundwork, Setup};
use crate::homogenise::blocks::Blocks;
use crate::progress::Progress;
use crate::scenario::checked::Checked;
use crate::tissue::mask::Mask;
use crate::tissue::pattern::PatternKind;
use crate::tissue::survey::Survey;

impl Sweep {
    /// Gives results from an older journal what can be known from their masks.
    pub fn survey_older(&self, results: &mut [Option<Measured>], progress: &Progress) -> Result<()> {
        for (tissue, results) in results.chunks_mut(self.settings.len().max(1)).enumerate() {
            let older: Vec<_> =
                results.iter_mut().flatten().filter(|result| result.collagen_fraction.is_none()).collect();
            if older.is_empty() {
                continue;
            }
            let mask = self.scenario(tissue * self.settings.len()).checked()?.build_mask(progress)?;
            let survey = Survey::of(&mask);
            for measured in older {
                measured.collagen_fraction = Some(survey.fibrosis());
                measured.warnings = survey.warnings();
            }
        }
        Ok(())
    }

    /// Says which run an error came from.
    fn place(&self, run: usize, error: Error) -> Error {
        let setting = self.setting_of(run).map_or("fine".into(), |settings| settings.label());
        let density =
            self.tissues[self.tissue_of(run) % self.tissues.len()].density.map(|density| format!("density {density}"));
        let words = [Some(self.mask_name(run).to_owned()).filter(|name| !name.is_empty()), density, Some(setting)];
        let place = format!("Run {} ({})", run + 1, words.into_iter().flatten().collect::<Vec<_>>().join(", "));
        match error {
            Error::Input(cause) => Error::Input(format!("{place}: {cause}")),
            Error::Failed(cause) => Error::Failed(format!("{place}: {cause}")),
            Error::Cancelled => error,
        }
    }

    /// Does some of the runs, in order, and hands over each result as it comes.
    pub fn execute(
        &self,
        runs: &[usize],
        progress: &Progress,
        mut finished: impl FnMut(usize, Measured) -> Result<()>,
    ) -> Result<()> {
        progress.begin("Sweeping");
        let (mut done, part) = (0, progress.part());
        for group in runs.chunk_by(|&a, &b| self.tissue_of(a) == self.tissue_of(b)) {
            let (mask, mut blocks) = (self.scenario(group[0]).checked()?.build_mask(&part)?, None);
            for &run in group {
                finished(
                    run,
                    measure(&self.scenario(run).checked()?, &mask, &mut blocks, &part)
                        .map_err(|error| self.place(run, error))?,
                )?;
                done += 1;
                progress.report(f64::from(done) / runs.len() as f64)?;
            }
        }
        Ok(())
    }
}

fn measure(
    scenario: &Checked,
    mask: &Arc<Mask>,
    blocks: &mut Option<Arc<Blocks>>,
    progress: &Progress,
) -> Result<Measured> {
    let only = |report: Report| report.fine.or(report.homogenised).expect("a sweep's run has one model");
    let groundwork = Groundwork::new(scenario, mask.clone(), blocks.as_deref(), progress)?;
    blocks.clone_from(&groundwork.blocks);
    let mut run = Run::new(Arc::new(Setup::new(scenario, groundwork, progress)?), scenario, progress)?;
    run.finish(progress)?;
    let report = run.report();
    let warnings = report.warnings_of_run(&scenario.tissue).to_vec();
    let report = only(report);
    let mut clear = scenario.to_scenario();
    clear.tissue.patterns.retain(|pattern| pattern.kind != PatternKind::Nozzle);
    let delay_ms = match report.far_edge_ms {
        Some(far_edge_ms) if clear != **scenario => {
            only(Run::start(&clear.checked()?, progress)?.into_report(progress)?)
                .far_edge_ms
                .map(|clear_ms| far_edge_ms - clear_ms)
        }
        _ => None,
    };
    Ok(Measured { report, delay_ms, collagen_fraction: Some(run.setup.survey.fibrosis()), warnings })
}
