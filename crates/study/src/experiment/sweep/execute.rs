//! Doing the runs of a sweep.

use std::sync::Arc;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::measure::observer::Beat;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::pattern::PatternKind;

use super::Sweep;
use super::results::{NUMERICS_REVISION, RunResult, SweepResults};
use crate::experiment::model_report::ModelReport;
use crate::experiment::refine::set_up;
use crate::experiment::run::Run;
use crate::experiment::setup::Groundwork;
use crate::scenario::checked::Checked;
use crate::scenario::setting::as_typed;

/// What a sweep's runs on one tissue reuse from each other.
#[derive(Default)]
struct TissueCache {
    mask: Option<Arc<Mask>>,
    blocks: Option<Arc<Blocks>>,
    /// Once the fine model has been tried: its last beat, if it had one.
    fine_beat: Option<Option<Beat>>,
}

impl Sweep {
    /// Does the runs with these numbers, in order, and passes each result or failure to `finished` as it comes.
    pub fn execute(
        &self,
        runs: &[usize],
        progress: &Progress,
        mut finished: impl FnMut(usize, Result<RunResult>) -> Result<()>,
    ) -> Result<()> {
        progress.begin("Sweeping");
        let part = progress.part();
        let mut done = 0;
        for group in runs.chunk_by(|&a, &b| self.tissue_of(a) == self.tissue_of(b)) {
            let mut shared = TissueCache::default();
            for &run in group {
                match self.measure(run, &mut shared, &part) {
                    Err(Error::Cancelled) => return Err(Error::Cancelled),
                    result => finished(run, result)?,
                }
                done += 1;
                progress.report(f64::from(done) / runs.len() as f64)?;
            }
        }
        Ok(())
    }

    /// Does every run, and keeps no journal.
    pub fn execute_all(
        &self,
        progress: &Progress,
        mut finished: impl FnMut(usize, &Result<RunResult>),
    ) -> Result<SweepResults> {
        let mut results = SweepResults::new(self.runs());
        self.execute(&(0..self.runs()).collect::<Vec<_>>(), progress, |run, result| {
            finished(run, &result);
            results.set(run, result);
            Ok(())
        })?;
        self.require_a_result(results)
    }

    /// Each failure, with the run that it came from.
    pub fn failures(&self, results: &SweepResults) -> impl Iterator<Item = Error> {
        results.failures().map(|(run, error)| error.clone().after(&format!("{} failed.", self.describe(run))))
    }

    /// Passes the results through, unless there are only failures. The first failure is then the error.
    pub fn require_a_result(&self, results: SweepResults) -> Result<SweepResults> {
        let first_failure = self.failures(&results).next();
        match first_failure {
            Some(error) if results.results().next().is_none() => Err(error),
            _ => Ok(results),
        }
    }

    fn measure(&self, run: usize, shared: &mut TissueCache, progress: &Progress) -> Result<RunResult> {
        let scenario = &self.scenario(run).checked()?;
        let is_fine = self.homogenisation_of(run).is_none();
        if is_fine {
            shared.fine_beat = Some(None);
        }
        let finished = finish(scenario, shared, progress)?;
        let findings = finished.findings();
        let report = finished.report_of(&findings);
        let warnings = report.warnings_of_run(&scenario.tissue).to_vec();
        let report = report.into_only_model();
        let beat = findings.values().find_map(|findings| findings.seen.beat.clone());
        let setup = finished.setup.clone();
        drop((finished, findings));
        let agreement = if is_fine {
            shared.fine_beat = Some(beat);
            None
        } else {
            let fine = self.fine_beat(run, shared, progress)?;
            fine.zip(beat.as_ref()).map(|(fine, homogenised)| Agreement::of(fine, homogenised, &setup.mask))
        };
        let delay_ms = nozzle_delay_ms(scenario, &report, progress)?;
        let collagen_fraction = Some(setup.survey.fibrosis());
        Ok(RunResult { report, delay_ms, collagen_fraction, warnings, agreement, numerics_revision: NUMERICS_REVISION })
    }

    /// The fine beat to compare a run with. Journals hold no maps, so a fine run done earlier or by another shard is redone.
    fn fine_beat<'a>(&self, run: usize, shared: &'a mut TissueCache, progress: &Progress) -> Result<Option<&'a Beat>> {
        if let Some(fine) = self.fine_of(run).filter(|_| shared.fine_beat.is_none()) {
            let mut of_fine = TissueCache { mask: shared.mask.clone(), ..TissueCache::default() };
            let mut fine = self.scenario(fine);
            fine.run.protocol = None;
            shared.fine_beat = match fine.checked().and_then(|fine| finish(&fine, &mut of_fine, progress)) {
                Ok(finished) => Some(finished.findings().values().find_map(|findings| findings.seen.beat.clone())),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                // The fine run's own row of the table says why it failed.
                Err(_) => Some(None),
            };
        }
        Ok(shared.fine_beat.as_ref().and_then(Option::as_ref))
    }

    fn describe(&self, run: usize) -> String {
        let mask = Some(self.mask_name(run).to_owned()).filter(|name| !name.is_empty());
        let change = self.change_of(run);
        let named =
            change.settings().filter_map(|setting| Some(format!("{setting:?} {}", as_typed(change.value(setting)?))));
        let keyed = self.variant_of(run).iter().map(|assignment| format!("{} {}", assignment.key, assignment.text()));
        let model = self.homogenisation_of(run).map_or("fine".into(), |settings| settings.label());
        let words: Vec<_> = mask.into_iter().chain(keyed).chain(named).chain([model]).collect();
        format!("Run {} ({})", run + 1, words.join(", "))
    }
}

fn finish(scenario: &Checked, shared: &mut TissueCache, progress: &Progress) -> Result<Run> {
    let mask = match &shared.mask {
        Some(mask) => mask.clone(),
        None => shared.mask.insert(scenario.build_mask(progress)?).clone(),
    };
    let groundwork = Groundwork::new(scenario, mask, shared.blocks.as_deref(), progress)?;
    shared.blocks = groundwork.blocks().cloned();
    let mut run = Run::new(Arc::new(set_up(scenario, groundwork, progress)?), scenario, progress)?;
    run.finish(progress)?;
    Ok(run)
}

fn nozzle_delay_ms(scenario: &Checked, report: &ModelReport, progress: &Progress) -> Result<Option<f64>> {
    let mut clear = scenario.to_scenario();
    clear.run.protocol = None;
    clear.tissue.patterns.retain(|pattern| pattern.kind != PatternKind::Nozzle);
    let has_nozzle = clear.tissue.patterns != scenario.tissue.patterns;
    let Some(far_edge_ms) = report.far_edge_ms.filter(|_| has_nozzle) else { return Ok(None) };
    let without = Run::start(&clear.checked()?, progress)?.into_report(progress)?.into_only_model();
    Ok(without.far_edge_ms.map(|clear_ms| far_edge_ms - clear_ms))
}
