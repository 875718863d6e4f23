//! One model of an experiment in progress, with its observers.

use std::sync::Arc;
use std::time::Duration;

use fibrolens_engine::error::Result;
use fibrolens_engine::measure::beat::Pacing;
use fibrolens_engine::measure::observer::{LiveFronts, Observations, Observer};
use fibrolens_engine::measure::verdict::{QUIET_MS, is_settled};
use fibrolens_engine::numeric::vector::Instructions;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::steps_in;
use fibrolens_engine::simulate::model::Connections;
use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::model_report::{Cost, ModelReport, PiecesReport};
use super::observers::observers;
use super::protocol::PlacedStimuli;
use super::setup::{BuiltModel, Setup};
use super::stage::Stage;
use crate::scenario::checked::Checked;
use crate::scenario::limits;
use crate::scenario::run::ModelKind;

/// Re-entry never goes quiet, so a run also ends this long after the last stimulus, event or first activation of a node.
const REENTRY_MS: f64 = 1000.0;
/// A model is in a lull, with nothing worth watching, once nothing has activated for this long.
pub const LULL_MS: f64 = 3.0;
/// Steps are taken inside the thread pool for this long at a time, which spares each step a hand-over.
const SLICE: Duration = Duration::from_millis(10);

/// One model's simulation in progress, with its stimuli, its events and the observers that measure it.
#[derive(Clone)]
pub struct ModelRun {
    pub kind: ModelKind,
    pub simulation: Simulation,
    pub pacing: Pacing,
    protocol: Arc<PlacedStimuli>,
    stages: Arc<[Stage]>,
    /// How many of the stages have begun.
    pub stages_begun: usize,
    connections: Connections,
    observers: Vec<Box<dyn Observer>>,
    pieces: Option<PiecesReport>,
    setup_s: f64,
    solve_s: f64,
    /// The part of `solve_s` that the model took to come to its own end.
    needed_s: f64,
}

/// What has been seen of one model, and its summary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Findings {
    pub seen: Observations,
    pub report: ModelReport,
    /// The wall-clock time of stepping to the model's own end. In the window it steps on until the other model has ended too.
    pub needed_s: f64,
    /// Whether no front is still on its way.
    pub is_still: bool,
    /// Whether the run is over or every wave has died, so that the verdict on re-entry is final.
    pub has_ended: bool,
}

impl ModelRun {
    pub fn new(
        built: &BuiltModel,
        setup: &Setup,
        protocol: &Arc<PlacedStimuli>,
        stages: &Arc<[Stage]>,
    ) -> Result<Self> {
        let scenario = &protocol.scenario;
        let started = Instant::now();
        let (cells, shares) =
            (setup.cells_for(&built.model)?, built.model.shares(setup.resolution.regions(), &setup.mask));
        let simulation = Simulation::with_regions(built.model.clone(), &cells, &shares, Instructions::chosen())?;
        let mut run = Self {
            kind: built.kind,
            observers: observers(scenario, built.kind, &simulation, setup)?,
            simulation,
            pacing: Pacing::default(),
            protocol: protocol.clone(),
            stages: stages.clone(),
            stages_begun: 0,
            connections: built.model.connections(),
            pieces: built.pieces_report(),
            setup_s: built.setup_s + started.elapsed().as_secs_f64(),
            solve_s: 0.0,
            needed_s: 0.0,
        };
        run.place_pulses();
        Ok(run)
    }

    /// Replaces the stimuli and the events in mid-run. The stages that have already begun must be the same as before.
    pub fn set_stimuli(&mut self, protocol: &Arc<PlacedStimuli>, stages: &Arc<[Stage]>) {
        self.protocol = protocol.clone();
        self.stages = stages.clone();
        self.place_pulses();
    }

    fn place_pulses(&mut self) {
        let protocol = &self.protocol;
        let sites = protocol.sites(&self.simulation.model);
        self.pacing = Pacing {
            launches: protocol.launches(&sites, self.simulation.cell.same_beat_ms()),
            end_ms: protocol.scenario.protocol_end_ms(),
            last_event_ms: protocol.scenario.last_event_ms(),
            reachable: self.connections.joined_to(sites.iter().map(|site| &**site)),
            sites,
        };
        self.simulation.pulses = self.pacing.launches.iter().map(|launch| launch.pulse.clone()).collect();
        for observer in &mut self.observers {
            observer.follow(&self.simulation, &self.pacing);
        }
    }

    /// Begins each stage whose event is due, carrying the simulation and the observers over to that stage's model.
    fn begin_stages(&mut self) -> Result<()> {
        while let Some(stage) = self.stages.get(self.stages_begun)
            && steps_in(stage.event.at_ms) <= self.simulation.ticks()
        {
            let model = stage.setup.model(self.kind).expect("every stage has the run's models");
            let shares = model.shares(stage.setup.resolution.regions(), &stage.setup.mask);
            let sources = self.simulation.change_to(model.clone(), &stage.setup.cells_for(model)?, &shares)?;
            drop(shares);
            self.connections = model.connections();
            for observer in &mut self.observers {
                observer.carry_over(&self.simulation, &stage.setup.mask, &sources);
            }
            self.stages_begun += 1;
            self.place_pulses();
        }
        Ok(())
    }

    /// Steps until `stop` holds, or for one [`SLICE`] of wall-clock time. `duration_ms` is the scenario's duration.
    pub fn step_until(&mut self, duration_ms: Option<f64>, stop: impl Fn(&Self) -> bool + Sync) -> Result<()> {
        rayon::scope(|_| {
            let (started, was_over) = (Instant::now(), self.is_over(duration_ms));
            while !stop(self) && started.elapsed() < SLICE {
                self.begin_stages()?;
                self.simulation.step()?;
                for observer in &mut self.observers {
                    observer.observe(&self.simulation, &self.pacing);
                }
            }
            self.solve_s += started.elapsed().as_secs_f64();
            if !was_over {
                self.needed_s = self.solve_s;
            }
            Ok(())
        })
    }

    /// Steps until this model's run is over.
    pub fn finish(&mut self, duration_ms: Option<f64>, progress: &Progress) -> Result<()> {
        while !self.is_over(duration_ms) {
            progress.report(self.share_done(duration_ms))?;
            self.step_until(duration_ms, |model| model.is_over(duration_ms))?;
        }
        Ok(())
    }

    pub fn is_over(&self, duration_ms: Option<f64>) -> bool {
        let simulation = &self.simulation;
        if let Some(duration_ms) = duration_ms {
            return simulation.ticks() >= steps_in(duration_ms);
        }
        let last_news_ms =
            simulation.last_first_activation_ms.max(self.pacing.end_ms).max(self.pacing.last_event_ms.unwrap_or(0.0));
        let latest_end_ms = (last_news_ms + REENTRY_MS).min(*limits::TIME_MS.end());
        let is_needed = self.observers.iter().any(|observer| observer.needs_more_time(simulation, &self.pacing));
        !is_needed || simulation.time_ms() >= latest_end_ms
    }

    pub fn is_in_a_lull(&self) -> bool {
        self.simulation.time_ms() - self.simulation.last_activation_ms > LULL_MS
    }

    /// About how much of the run is done.
    fn share_done(&self, duration_ms: Option<f64>) -> f64 {
        let now_ms = self.simulation.time_ms();
        let of_tissue = self.simulation.activated as f64 / self.pacing.reachable.max(1) as f64;
        match duration_ms {
            Some(duration_ms) => now_ms / duration_ms,
            None => of_tissue.min(now_ms / self.pacing.end_ms),
        }
    }

    pub fn live_fronts(&self) -> LiveFronts {
        let mut live_fronts = LiveFronts::default();
        for observer in &self.observers {
            observer.add_live_fronts(&self.pacing, &mut live_fronts);
        }
        live_fronts
    }

    pub fn findings(&self, scenario: &Checked) -> Findings {
        let mut seen = Observations::of(&self.simulation);
        for observer in &self.observers {
            observer.record(&self.simulation, &self.pacing, &mut seen);
        }
        let cost = Cost {
            unknowns: self.connections.unknowns(),
            pieces: self.pieces,
            steps: self.simulation.steps,
            setup_s: self.setup_s,
            solve_s: self.solve_s,
        };
        let is_still = self.is_in_a_lull() || is_settled(&self.simulation, &self.pacing);
        let has_died = self.simulation.time_ms() - self.simulation.last_activation_ms >= QUIET_MS;
        let has_ended = has_died || self.is_over(scenario.run.duration_ms);
        Findings {
            report: ModelReport::new(&seen, self.kind, scenario, cost),
            seen,
            needed_s: self.needed_s,
            is_still,
            has_ended,
        }
    }
}
