//! An experiment in progress.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::measure::observer::LiveFronts;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_engine::simulate::mapped::Mapped;
use ndarray::Array2;

use super::comparison::Comparison;
use super::inducibility::{NoRecords, TrialRecords};
use super::model_report::ModelReport;
use super::model_run::{Findings, LULL_MS, ModelRun};
use super::protocol::PlacedStimuli;
use super::protocol_report::ProtocolReport;
use super::refine::set_up;
use super::report::{Report, SettingsReport};
use super::setup::{Groundwork, Setup};
use super::stage::{Stage, stages};
use super::trials::run_protocol;
use super::warnings::{reentry_disagreement, warnings};
use crate::scenario::checked::Checked;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::stimulus::Stimulus;

/// Both models of a [`Scenario`](crate::scenario::Scenario), part of the way through it.
pub struct Run {
    /// The mask and the models as they are before any event.
    #[doc(hidden)]
    pub setup: Arc<Setup>,
    stages: Arc<[Stage]>,
    #[doc(hidden)]
    pub scenario: Checked,
    /// The run of each model. There is at least one.
    models: Vec<ModelRun>,
    protocols: PerModel<Option<ProtocolReport>>,
}

impl Run {
    #[doc(hidden)]
    pub fn start(scenario: &Checked, progress: &Progress) -> Result<Self> {
        let groundwork = Groundwork::new(scenario, scenario.build_mask(progress)?, None, progress)?;
        Self::new(Arc::new(set_up(scenario, groundwork, progress)?), scenario, progress)
    }

    #[doc(hidden)]
    pub fn new(setup: Arc<Setup>, scenario: &Checked, progress: &Progress) -> Result<Self> {
        let stages = stages(scenario, &setup, &[], progress)?.into();
        progress.begin("Assembling");
        let protocol = Arc::new(PlacedStimuli::new(scenario, &setup));
        let mut models = Vec::new();
        for built in &setup.models {
            progress.check()?;
            models.push(ModelRun::new(built, &setup, &protocol, &stages)?);
        }
        Ok(Self { setup, stages, scenario: scenario.clone(), models, protocols: PerModel::default() })
    }

    /// Whether a scenario differs from this run's only in ways that have not yet had an effect.
    #[doc(hidden)]
    pub fn can_become(&self, scenario: &Checked) -> bool {
        let (old, new) = (&self.scenario.run, &scenario.run);
        let has_same_observers = old.probes_mm == new.probes_mm
            && old.probes_z_mm == new.probes_z_mm
            && old.variable == new.variable
            && old.track_rotation == new.track_rotation
            && old.records_like(new);
        // The waves of earlier beats have been summed up, and cannot be timed on another path.
        let can_retrace = old.between_mm == new.between_mm || self.models[0].pacing.is_one_beat();
        // The solver looks one step back, and at step zero one step on.
        let has_begun = |stimulus: &&Stimulus| steps_in(stimulus.start_ms) < self.steps().max(1);
        let has_same_past =
            self.scenario.stimuli.iter().filter(has_begun).eq(scenario.stimuli.iter().filter(has_begun));
        let past_events = |scenario: &Checked| {
            let past = scenario.events_in_order().into_iter().filter(|event| steps_in(event.at_ms) < self.steps());
            past.cloned().collect::<Vec<_>>()
        };
        let has_same_past = has_same_past && past_events(&self.scenario) == past_events(scenario);
        let last_ms = |scenario: &Checked| scenario.protocol_end_ms().max(scenario.last_event_ms().unwrap_or(0.0));
        let may_end_sooner = old.duration_ms != new.duration_ms || last_ms(scenario) < last_ms(&self.scenario);
        let earliest_end_ms = new.duration_ms.unwrap_or(last_ms(scenario));
        let has_overrun = may_end_sooner && steps_in(earliest_end_ms) < self.steps();
        self.shares_setup_with(scenario) && has_same_observers && can_retrace && has_same_past && !has_overrun
    }

    #[doc(hidden)]
    pub fn shares_setup_with(&self, scenario: &Checked) -> bool {
        let now = &self.scenario;
        now.tissue == scenario.tissue
            && now.homogenisation == scenario.homogenisation
            && now.run.models == scenario.run.models
            && (now.asked_accuracy_percent().is_none() || now.first_beat() == scenario.first_beat())
    }

    /// Takes over a scenario's stimuli, its events and what it measures, without starting the run again.
    #[doc(hidden)]
    pub fn set_stimuli(&mut self, scenario: &Checked, progress: &Progress) -> Result<()> {
        self.stages = stages(scenario, &self.setup, &self.stages, progress)?.into();
        let protocol = Arc::new(PlacedStimuli::new(scenario, &self.setup));
        for model in &mut self.models {
            model.set_stimuli(&protocol, &self.stages);
        }
        self.scenario = scenario.clone();
        Ok(())
    }

    /// Whether each of a scenario's stimuli would reach muscle in this run.
    #[doc(hidden)]
    pub fn reaches_muscle(&self, scenario: &Checked) -> Vec<bool> {
        let sites = PlacedStimuli::new(scenario, &self.setup).sites(&self.models[0].simulation.model);
        sites.iter().map(|site| !site.shares.is_empty()).collect()
    }

    /// The mask and the models as the events so far have left them.
    #[doc(hidden)]
    pub fn setup_now(&self) -> &Arc<Setup> {
        let begun = self.models.iter().map(|model| model.stages_begun).max().unwrap_or(0);
        self.stages[..begun].last().map_or(&self.setup, |stage| &stage.setup)
    }

    #[doc(hidden)]
    pub fn steps(&self) -> usize {
        self.models.iter().map(|model| model.simulation.ticks()).max().unwrap_or(0)
    }

    /// The simulated time that the run has reached.
    pub fn time_ms(&self) -> f64 {
        self.steps() as f64 * DT_MS
    }

    /// Whether the scenario's duration has passed or, if it has none, the measurement has ended in every model.
    pub fn is_over(&self) -> bool {
        self.models.iter().all(|model| model.is_over(self.scenario.run.duration_ms))
    }

    /// Whether no front is moving and no pulse is about to start one.
    #[doc(hidden)]
    pub fn is_quiet(&self) -> bool {
        let near = |start_ms: f64| (-2.0 * LULL_MS..LULL_MS).contains(&(self.time_ms() - start_ms));
        self.models.iter().all(ModelRun::is_in_a_lull)
            && !self.scenario.stimuli.iter().flat_map(|stimulus| stimulus.starts_ms()).any(near)
    }

    /// Steps every model to a time, even past the scenario's end.
    ///
    /// # Errors
    /// If the run goes unstable, or on cancellation.
    pub fn advance_to(&mut self, time_ms: f64, progress: &Progress) -> Result<()> {
        let steps = steps_in(time_ms);
        for model in &mut self.models {
            while model.simulation.ticks() < steps {
                progress.check()?;
                model.step_until(self.scenario.run.duration_ms, |model| model.simulation.ticks() >= steps)?;
            }
        }
        Ok(())
    }

    /// Steps each model to its own end, and does the scenario's protocol, if it has one.
    ///
    /// # Errors
    /// If the run goes unstable, or on cancellation.
    pub fn finish(&mut self, progress: &Progress) -> Result<()> {
        let duration_ms = self.scenario.run.duration_ms;
        for model in &mut self.models {
            progress
                .begin(format!("Simulating the {} model", self.scenario.tissue.title_of(model.kind).to_lowercase()));
            model.finish(duration_ms, progress)?;
        }
        self.do_protocol(&NoRecords, progress)
    }

    /// Does the scenario's protocol, if it has one that has not been done. `records` keeps the trials of inducibility.
    #[doc(hidden)]
    pub fn do_protocol(&mut self, records: &dyn TrialRecords, progress: &Progress) -> Result<()> {
        for built in &self.setup.models {
            if self.protocols[built.kind].is_none() {
                self.protocols[built.kind] = run_protocol(&self.scenario, &self.setup, built, records, progress)?;
            }
        }
        Ok(())
    }

    fn model(&self, kind: ModelKind) -> Option<&ModelRun> {
        self.models.iter().find(|model| model.kind == kind)
    }

    #[doc(hidden)]
    pub fn simulation(&self, kind: ModelKind) -> Option<&Simulation> {
        self.model(kind).map(|model| &model.simulation)
    }

    /// The voltage at a model's nodes, by row and column from the top left. NaN where there is no muscle.
    pub fn voltage_mv(&self, kind: ModelKind) -> Option<Array2<f32>> {
        self.model(kind)
            .map(|model| model.simulation.model.field(model.simulation.voltages_mv()).into_vertices().into_array())
    }

    /// When each of a model's nodes last activated, by row and column from the top left. NaN if it has not.
    pub fn activation_ms(&self, kind: ModelKind) -> Option<Array2<f32>> {
        self.model(kind)
            .map(|model| model.simulation.model.field(model.simulation.activations_ms()).into_vertices().into_array())
    }

    #[doc(hidden)]
    pub fn findings(&self) -> PerModel<Option<Arc<Findings>>> {
        PerModel::from_fn(|kind| Some(Arc::new(self.model(kind)?.findings(&self.scenario))))
    }

    #[doc(hidden)]
    pub fn live_fronts(&self) -> PerModel<Option<Arc<LiveFronts>>> {
        PerModel::from_fn(|kind| Some(Arc::new(self.model(kind)?.live_fronts())))
    }

    pub(crate) fn into_report(mut self, progress: &Progress) -> Result<Report> {
        self.finish(progress)?;
        Ok(self.report())
    }

    /// The results so far.
    pub fn report(&self) -> Report {
        self.report_of(&self.findings())
    }

    #[doc(hidden)]
    pub fn report_of(&self, findings: &PerModel<Option<Arc<Findings>>>) -> Report {
        let report = |kind: ModelKind| {
            Some(ModelReport { protocol: self.protocols[kind].clone(), ..findings[kind].as_ref()?.report.clone() })
        };
        let (mut fine, homogenised, has_clean_twin) =
            (report(ModelKind::Fine), report(ModelKind::Homogenised), self.scenario.tissue.has_clean_twin());
        let clean = fine.take_if(|_| has_clean_twin);
        let comparison = fine.as_ref().and_then(|_| Comparison::of(findings, &self.setup_now().mask));
        let mut warnings = warnings(&self.scenario, &self.setup, &self.stages, &self.models[0].pacing, findings);
        if let (Some(fine), Some(homogenised), Some(Comparison { differs_on_reentry: true, .. })) =
            (&fine, &homogenised, comparison)
        {
            warnings.push(reentry_disagreement(fine, homogenised));
        }
        for (kind, protocol) in self.protocols.present() {
            let warning = |obstacle| {
                format!("{} model: the protocol has no result, since {obstacle}.", kind.title_beside(has_clean_twin))
            };
            warnings.extend(protocol.obstacle.as_ref().map(warning));
        }
        Report {
            settings: SettingsReport::new(&self.scenario, &self.setup),
            fine,
            clean,
            homogenised,
            comparison,
            warnings,
        }
    }
}
