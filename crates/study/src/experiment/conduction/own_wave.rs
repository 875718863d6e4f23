//! The wave that starts where the user chose, which a report gives beside its own four.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::mask::Mask;

use crate::experiment::model_report::ModelReport;
use crate::experiment::refine::set_up;
use crate::experiment::run::Run;
use crate::experiment::setup::Groundwork;
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;
use crate::scenario::stimulus::Stimulus;

/// The fine model's run of a scenario's own first beat.
pub struct OwnWave {
    /// The beat's first stimulus.
    pub start: Stimulus,
    pub report: ModelReport,
    pub activation: Field,
}

impl OwnWave {
    /// None if the scenario has no stimulus, or only the default one.
    pub fn of(scenario: &Checked, mask: &Arc<Mask>, progress: &Progress) -> Result<Option<Self>> {
        let mut own = scenario.tissue_alone()?.to_scenario();
        own.stimuli = scenario.first_beat();
        own.run.models = vec![ModelKind::Fine];
        if own.stimuli.iter().all(|stimulus| stimulus.region == Stimulus::default().region) {
            return Ok(None);
        }
        let own = own.checked()?;
        let setup = set_up(&own, Groundwork::new(&own, mask.clone(), None, &progress.part())?, &progress.part())?;
        let mut run = Run::new(Arc::new(setup), &own, &progress.part())?;
        run.finish(progress)?;
        let findings = run.findings().fine.map(Arc::unwrap_or_clone);
        Ok(findings.and_then(|findings| {
            Some(Self { start: own.stimuli[0], activation: findings.seen.beat?.activation, report: findings.report })
        }))
    }
}
