//! The background search for a homogenised model that agrees with the fine one.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_study::experiment::comparison::Concord;
use fibrolens_study::experiment::remedy::{Remedy, find_remedy};
use fibrolens_study::scenario::Scenario;

use super::job::{Job, finished};
use super::platform::Platform;
use super::stepper::Results;

/// The search that starts when a run ends with its models at odds, and what it found.
#[derive(Default)]
pub struct RemedySearch {
    /// The scenario that the job or the result belongs to.
    of: Option<Scenario>,
    pub job: Option<Job<Option<Remedy>>>,
    /// None while the job runs, and if it was stopped. It holds None if no model agrees.
    pub result: Option<Result<Option<Remedy>>>,
}

impl RemedySearch {
    /// Drops a stale search, and starts one if it is needed. `ended` is the scenario's run, once that has ended.
    pub fn follow(&mut self, platform: &Platform, scenario: &Scenario, ended: Option<&Arc<Results>>) {
        if self.of.as_ref().is_some_and(|of| !of.runs_like(scenario)) {
            *self = Self::default();
        }
        let needs_remedy = |results: &&Arc<Results>| {
            // No homogenised model can be relied on to say which scar re-enters, so none is offered for that.
            matches!(Concord::of(&results.report), Some(Concord::FarOff | Concord::Disagree))
                && !results.report.has_reentry()
                && results.report.models().all(|(_, model)| model.rotation.is_none())
        };
        let fine = ended.filter(needs_remedy).and_then(|results| results.scene.findings.fine.clone());
        if let Some(fine) = fine.filter(|_| self.of.is_none()) {
            let scenario = self.of.insert(scenario.clone()).clone();
            self.job = Some(Job::spawn(platform, (scenario, fine), |(scenario, fine), progress| {
                progress.begin("Seeking a model that agrees");
                find_remedy(&scenario, &fine, progress)
            }));
        }
        self.result = finished(&mut self.job).or(self.result.take());
    }
}
