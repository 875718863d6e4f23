//! The run that follows the open scenario, and its clock.

use std::sync::Arc;

use fibrolens_engine::homogenise::blocks::Averaging;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::tissue::Tissue;

use super::engine::Engine;
use super::platform::Platform;
use super::playback::Playback;
use super::stepper::Results;

/// The run that the panes show: the engine that computes it, and the clock that plays it.
pub struct Live {
    pub engine: Engine,
    pub playback: Playback,
    /// The scenario that the engine was last given.
    submitted: Option<Scenario>,
    /// Whether the next change of scenario takes effect at the present moment, and so does not restart the clock.
    keeps_clock: bool,
}

impl Live {
    pub fn start(platform: &Platform, scenario: &Scenario) -> Self {
        Self { engine: Engine::start(platform), playback: Playback::new(scenario), submitted: None, keeps_clock: false }
    }

    pub fn keep_clock(&mut self) {
        self.keeps_clock = true;
    }

    /// Runs the scenario from the start, even if it has not changed.
    pub fn restart(&mut self) {
        self.submitted = None;
    }

    /// Gives the engine the scenario, if it has changed. Returns the results that this leaves behind, if it does.
    pub fn follow(&mut self, scenario: &Scenario, platform: &Platform) -> Option<Arc<Results>> {
        let keeps_clock = std::mem::take(&mut self.keeps_clock);
        if self.submitted.as_ref().is_some_and(|submitted| submitted.runs_like(scenario)) {
            return None;
        }
        let before = self.submitted.replace(scenario.clone());
        let playback = &mut self.playback;
        if !keeps_clock {
            playback.clock_ms = 0.0;
            playback.demanded_ms = 0.0;
            playback.past_end = false;
        }
        playback.end_ms = None;
        self.engine.submit(scenario.clone(), playback.clock_ms);
        platform.wake();
        self.results_of(&before?).cloned()
    }

    /// The results of this scenario, once its run has been computed to the end.
    pub fn final_results_of(&self, scenario: &Scenario) -> Option<&Arc<Results>> {
        self.results_of(scenario)
            .filter(|results| self.playback.end_ms.is_some_and(|end_ms| results.scene.time_ms >= end_ms))
    }

    /// The results on screen, which may be of an earlier scenario.
    pub fn shown(&self) -> Option<&Arc<Results>> {
        self.playback.shown.as_ref().map(|(results, _)| results)
    }

    /// The results on screen, if they are of this scenario.
    pub fn results_of(&self, scenario: &Scenario) -> Option<&Arc<Results>> {
        self.shown().filter(|results| results.scene.scenario.runs_like(scenario))
    }

    /// How a scenario is averaged, once its regions have been laid out.
    pub fn averaging_of(&self, scenario: &Checked) -> Option<Averaging> {
        if scenario.tissue.regions.is_empty() {
            return Some(scenario.averaging());
        }
        let regions = self.results_of(scenario)?.setup.regions().cloned();
        Some(scenario.averaging_in(regions))
    }

    /// A tissue's pixels with its patterns laid over them, once they are known.
    pub fn mask_of(&self, tissue: &Tissue) -> Option<Arc<Mask>> {
        if let Some(mask) = tissue.finished_mask() {
            return Some(mask.clone());
        }
        let state = self.engine.state();
        let of_run = state.results.as_ref().map(|results| &results.scene);
        let mut built = state.draft.as_deref().into_iter().chain(of_run);
        built.find(|scene| scene.scenario.tissue == *tissue).map(|scene| scene.first_mask.clone())
    }
}
