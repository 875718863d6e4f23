//! The search for a homogenised model that agrees with the fine one, where the model in use does not.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use serde::{Deserialize, Serialize};

use super::comparison::{Concord, USUAL_ACCURACY_PERCENT};
use super::model_run::Findings;
use super::run::Run;
use crate::scenario::Scenario;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::ModelKind;

/// The accuracy that is tried last, near the best that the connected method can reach.
const FINEST_ACCURACY_PERCENT: f64 = 0.5;

/// Settings whose model has been run, and agrees with the fine one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Remedy {
    pub settings: Homogenisation,
    /// The side of the averaging volume that they lead to.
    pub block_um: f64,
}

/// Runs ever finer connected models, starting at the averaging volume in use, until one agrees. `fine` is the fine model's
/// finished run of this scenario. None if no model agrees.
pub fn find_remedy(scenario: &Scenario, fine: &Arc<Findings>, progress: &Progress) -> Result<Option<Remedy>> {
    let in_use = scenario.homogenisation;
    let same_size = Homogenisation { method: Method::Connected, correction: None, ..in_use };
    let usual_size = Homogenisation { block_px: 0, block_um: None, accuracy_percent: None, ..same_size };
    let refined = |percent| Homogenisation { accuracy_percent: Some(percent), ..usual_size };
    let mut candidates = vec![same_size, usual_size, refined(USUAL_ACCURACY_PERCENT), refined(FINEST_ACCURACY_PERCENT)];
    candidates.dedup();
    candidates.retain(|candidate| *candidate != in_use && scenario.tissue.mesh.is_none());
    for (number, &settings) in candidates.iter().enumerate() {
        let mut trial = Scenario { homogenisation: settings, ..scenario.clone() };
        (trial.run.models, trial.run.protocol) = (vec![ModelKind::Homogenised], None);
        let progress = progress.share(number, candidates.len());
        let mut run = Run::start(&trial.checked()?, &progress.part())?;
        run.finish(&progress)?;
        let mut findings = run.findings();
        findings.fine = Some(fine.clone());
        let report = run.report_of(&findings);
        if Concord::of(&report) == Some(Concord::Agree) {
            return Ok(Some(Remedy { settings, block_um: report.settings.block_um }));
        }
    }
    Ok(None)
}
