//! An experiment in progress.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::Array2;

use super::protocol::beats;
use super::report::{ModelReport, ProbeReport, Report, RotationReport};
use super::setup::{Built, Groundwork, Setup, coarse_pixel_warning};
use crate::error::Result;
use crate::measure::beat::Beat;
use crate::measure::probe::{Electrode, Trace};
use crate::measure::rotation::{Rotation, Tip};
use crate::measure::track::Timing;
use crate::measure::verdict::{Outcome, QUIET_MS};
use crate::numeric::vector::Instructions;
use crate::progress::Progress;
use crate::scenario::checked::Checked;
use crate::scenario::limits;
use crate::scenario::settings::ModelKind;
use crate::scenario::stimulus::Stimulus;
use crate::simulate::model::Connections;
use crate::simulate::pulse::Pulse;
use crate::simulate::site::Site;
use crate::simulate::{DT_MS, Simulation};
use crate::tissue::grid::Field;

/// Re-entry never goes quiet, so a run also ends this long after the last stimulus and the last new ground.
const REENTRY_MS: f64 = 1000.0;
/// With no activation for this long, nothing is worth watching.
const LULL_MS: f64 = 3.0;
/// Over less than this, a wave never settles to its own speed.
const SHORTEST_TRACK_MM: f64 = 1.5;
/// A probe in collagen moves to muscle this near.
const PROBE_REACH_PX: f64 = 50.0;
/// Steps are taken inside the thread pool for this long at a time, which spares each step a hand-over.
const SLICE: Duration = Duration::from_millis(10);

pub fn steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS).round() as usize
}

/// One model and its observers.
struct ModelRun {
    kind: ModelKind,
    simulation: Simulation,
    connections: Connections,
    /// For each stimulus.
    sites: Vec<Arc<Site>>,
    /// How many unknowns have a path to a stimulus.
    joined: usize,
    probes: Vec<(Option<Electrode>, Trace)>,
    rotation: Option<Rotation>,
    setup_s: f64,
    solve_s: f64,
}

/// Both models of a [`Scenario`], part of the way through it.
pub struct Run {
    pub(crate) setup: Arc<Setup>,
    pub(crate) scenario: Checked,
    beats: Vec<Beat>,
    protocol_end_ms: f64,
    models: Vec<ModelRun>,
}

/// All that has been observed of one model.
#[derive(Clone, Debug)]
pub struct Findings {
    pub report: ModelReport,
    /// When each node last activated.
    pub activation: Field,
    /// The beat that `timing` is of.
    pub beat: Option<Beat>,
    pub timing: Timing,
    pub traces: Vec<Trace>,
    pub tips: Vec<Tip>,
}

impl ModelRun {
    fn new(built: &Built, setup: &Setup, scenario: &Checked) -> Result<Self> {
        let started = Instant::now();
        let simulation =
            Simulation::new(built.model.clone(), &scenario.tissue.cell.prepared(DT_MS), Instructions::chosen())?;
        let probe = |&at_mm: &[f64; 2]| {
            let electrode =
                Electrode::near(&built.model, &setup.mask, scenario.tissue.grid().px_of(at_mm.into()), PROBE_REACH_PX);
            let trace = Trace(electrode.iter().map(|electrode| electrode.read_mv(&simulation)).collect());
            (electrode, trace)
        };
        Ok(Self {
            kind: built.kind,
            probes: scenario.run.probes_mm.iter().map(probe).collect(),
            simulation,
            connections: built.model.connections(),
            sites: Vec::new(),
            joined: 0,
            rotation: scenario.run.track_rotation.then(|| Rotation::new(&built.model, &setup.mask)),
            setup_s: built.setup_s + started.elapsed().as_secs_f64(),
            solve_s: 0.0,
        })
    }

    /// Steps until `stop`, or for one slice of time.
    fn step_until(&mut self, stop: impl Fn(&Self) -> bool + Sync) -> Result<()> {
        rayon::scope(|_| {
            let started = Instant::now();
            while !stop(self) && started.elapsed() < SLICE {
                self.simulation.step()?;
                for (electrode, trace) in &mut self.probes {
                    trace.0.extend(electrode.as_ref().map(|electrode| electrode.read_mv(&self.simulation)));
                }
                self.rotation.iter_mut().for_each(|rotation| rotation.observe(&self.simulation));
            }
            self.solve_s += started.elapsed().as_secs_f64();
            Ok(())
        })
    }

    /// Whether the wave has gone as far as it will.
    fn is_settled(&self, beats: usize, protocol_end_ms: f64) -> bool {
        let (simulation, now_ms) = (&self.simulation, self.simulation.time_ms());
        let all_activated = beats <= 1 && simulation.activated >= self.joined;
        let quiet_since_ms = simulation.last_activation_ms.max(if beats > 1 || simulation.activated == 0 {
            protocol_end_ms
        } else {
            0.0
        });
        now_ms >= protocol_end_ms && (all_activated || now_ms - quiet_since_ms >= QUIET_MS)
    }

    fn is_over(&self, duration_ms: Option<f64>, beats: usize, protocol_end_ms: f64) -> bool {
        let now_ms = self.simulation.time_ms();
        duration_ms.map_or_else(
            || {
                (self.is_settled(beats, protocol_end_ms) && self.probes.iter().all(|(_, trace)| trace.is_resting()))
                    || now_ms
                        >= (self.simulation.last_first_activation_ms.max(protocol_end_ms) + REENTRY_MS)
                            .min(*limits::TIME_MS.end())
            },
            |duration_ms| self.simulation.steps >= steps_in(duration_ms),
        )
    }
}

impl Run {
    pub(crate) fn start(scenario: &Checked, progress: &Progress) -> Result<Self> {
        let groundwork = Groundwork::new(scenario, scenario.build_mask(progress)?, None, progress)?;
        Self::new(Arc::new(Setup::new(scenario, groundwork, progress)?), scenario, progress)
    }

    pub(crate) fn new(setup: Arc<Setup>, scenario: &Checked, progress: &Progress) -> Result<Self> {
        progress.begin("Assembling");
        let models = setup
            .models
            .iter()
            .map(|built| progress.check().and_then(|()| ModelRun::new(built, &setup, scenario)))
            .collect::<Result<_>>()?;
        let mut run = Self { setup, scenario: scenario.clone(), beats: Vec::new(), protocol_end_ms: 0.0, models };
        run.set_protocol(scenario);
        Ok(run)
    }

    /// Whether a scenario differs from this run's only in ways that have not yet had an effect.
    pub(crate) fn can_become(&self, scenario: &Checked) -> bool {
        let now = &self.scenario;
        let past = |scenario: &Checked| -> Vec<_> {
            // The solver looks one step back, and at step zero one step on.
            scenario
                .stimuli
                .iter()
                .filter(|stimulus| steps_in(stimulus.start_ms) < self.steps().max(1))
                .copied()
                .collect()
        };
        self.shares_setup_with(scenario)
            && (&now.run.probes_mm, now.run.track_rotation, past(now))
                == (&scenario.run.probes_mm, scenario.run.track_rotation, past(scenario))
    }

    pub(crate) fn shares_setup_with(&self, scenario: &Checked) -> bool {
        let now = &self.scenario;
        (&now.tissue, now.homogenisation, &now.run.models)
            == (&scenario.tissue, scenario.homogenisation, &scenario.run.models)
    }

    /// Takes over a scenario's stimuli and what it measures.
    pub(crate) fn set_protocol(&mut self, scenario: &Checked) {
        let (grid, extent) = (scenario.tissue.grid(), &self.setup.survey.extent);
        for model in &mut self.models {
            let site =
                |stimulus: &Stimulus| Arc::new(model.simulation.model.site(&stimulus.region.area(&grid, extent)));
            model.sites = scenario.stimuli.iter().map(site).collect();
            model.joined = model.connections.joined_to(model.sites.iter().map(|site| &**site));
            model.simulation.pulses.clear();
            for (stimulus, site) in scenario.stimuli.iter().zip(&model.sites) {
                let (duration_ms, mv_per_ms) = (stimulus.duration_ms, stimulus.applied_mv_per_ms(&grid, extent));
                model.simulation.pulses.extend(stimulus.starts_ms().map(|start_ms| Pulse {
                    site: site.clone(),
                    start_ms,
                    duration_ms,
                    mv_per_ms,
                }));
            }
        }
        (self.beats, self.protocol_end_ms, self.scenario) =
            (beats(scenario, extent), scenario.protocol_end_ms(), scenario.clone());
    }

    pub(crate) fn steps(&self) -> usize {
        self.models.iter().map(|model| model.simulation.steps).max().unwrap_or(0)
    }

    /// How far the run has come.
    pub fn time_ms(&self) -> f64 {
        self.steps() as f64 * DT_MS
    }

    /// Whether the scenario's duration has passed or, if it has none, the measurement has ended in every model.
    pub fn is_over(&self) -> bool {
        self.models
            .iter()
            .all(|model| model.is_over(self.scenario.run.duration_ms, self.beats.len(), self.protocol_end_ms))
    }

    /// Whether no front is moving and no pulse is about to start one.
    pub(crate) fn is_quiet(&self) -> bool {
        let near = |start_ms: f64| (-2.0 * LULL_MS..LULL_MS).contains(&(self.time_ms() - start_ms));
        let still = |model: &ModelRun| self.time_ms() - model.simulation.last_activation_ms > LULL_MS;
        self.models.iter().all(still)
            && !self.scenario.stimuli.iter().flat_map(|stimulus| stimulus.starts_ms()).any(near)
    }

    /// Steps every model to a time, even past the scenario's end.
    ///
    /// # Errors
    /// If the run goes unstable, or on cancellation.
    pub fn advance_to(&mut self, time_ms: f64, progress: &Progress) -> Result<()> {
        let steps = steps_in(time_ms);
        for model in &mut self.models {
            while model.simulation.steps < steps {
                progress.check()?;
                model.step_until(|model| model.simulation.steps >= steps)?;
            }
        }
        Ok(())
    }

    /// Steps each model to its own end.
    ///
    /// # Errors
    /// If the run goes unstable, or on cancellation.
    pub fn finish(&mut self, progress: &Progress) -> Result<()> {
        let (duration_ms, beats, end_ms) = (self.scenario.run.duration_ms, self.beats.len(), self.protocol_end_ms);
        for model in &mut self.models {
            progress.begin(format!("Simulating the {} model", model.kind.title().to_lowercase()));
            while !model.is_over(duration_ms, beats, end_ms) {
                let now_ms = model.simulation.time_ms();
                let by_ground = model.simulation.activated as f64 / model.joined.max(1) as f64;
                progress
                    .report(duration_ms.map_or(by_ground.min(now_ms / end_ms), |duration_ms| now_ms / duration_ms))?;
                model.step_until(|model| model.is_over(duration_ms, beats, end_ms))?;
            }
        }
        Ok(())
    }

    fn model(&self, kind: ModelKind) -> Option<&ModelRun> {
        self.models.iter().find(|model| model.kind == kind)
    }

    /// The voltages in the model's order.
    pub(crate) fn voltages(&self, kind: ModelKind) -> Option<Vec<f32>> {
        self.model(kind).map(|model| model.simulation.voltages_mv())
    }

    /// The voltage at a model's nodes, by row and column from the top left. NaN where there is no muscle.
    pub fn voltage_mv(&self, kind: ModelKind) -> Option<Array2<f32>> {
        self.model(kind).map(|model| model.simulation.model.field(model.simulation.voltages_mv()).into_array())
    }

    /// When each of a model's nodes last activated, by row and column from the top left. NaN if it has not.
    pub fn activation_ms(&self, kind: ModelKind) -> Option<Array2<f32>> {
        self.model(kind).map(|model| model.simulation.model.field(model.simulation.activations_ms()).into_array())
    }

    pub(crate) fn findings(&self, kind: ModelKind) -> Option<Findings> {
        let model = self.model(kind)?;
        let (simulation, now_ms) = (&model.simulation, model.simulation.time_ms());
        let beat = self.beats.iter().rfind(|beat| beat.start_ms < now_ms).or(self.beats.first());
        let mut times = simulation.activations_ms();
        let activation = simulation.model.field(times.clone());
        let start_ms = beat.map_or(0.0, |beat| beat.start_ms as f32);
        times.iter_mut().filter(|time_ms| **time_ms < start_ms).for_each(|time_ms| *time_ms = f32::NAN);

        let stimulated = beat.map_or(&[][..], |beat| &model.sites[beat.stimulus].shares);
        let weigh = |chosen: &dyn Fn(usize) -> bool| {
            stimulated.iter().filter(|&&(unknown, _)| chosen(unknown as usize)).map(|(_, share)| share).sum::<f32>()
        };
        let captured = weigh(&|unknown| !times[unknown].is_nan()) > weigh(&|_| true) / 2.0;
        let settings = &self.scenario.homogenisation;
        let has_tensors = kind == ModelKind::Homogenised && self.setup.blocks.is_some();
        let slack_px = if has_tensors { settings.block_px + settings.skin() } else { 0 };
        let mut timing = beat.map(|beat| beat.track.time(&simulation.model.field(times), slack_px)).unwrap_or_default();
        let settled = model.is_settled(self.beats.len(), self.protocol_end_ms);
        if !settled {
            timing.drop_unfinished(now_ms);
        }
        let outcome = match (timing.far_edge_ms, settled) {
            (Some(_), _) => Outcome::Propagated,
            (None, false) => Outcome::Unfinished,
            (None, true) if captured => Outcome::Blocked,
            (None, true) => Outcome::NoCapture,
        };
        let probes = model.probes.iter().zip(&self.scenario.run.probes_mm);
        let rotation = model.rotation.as_ref().map(|rotation| RotationReport {
            frequency_hz: rotation.frequency_hz(now_ms, self.protocol_end_ms),
            tips: rotation.tip_count,
        });
        // Once a wave has come round again, the last activations are no single passage.
        let is_one_passage = rotation.is_none_or(|rotation| rotation.frequency_hz.is_none());
        let report = ModelReport {
            outcome,
            cv_cm_per_s: timing.cv_cm_per_s.filter(|_| is_one_passage),
            far_edge_ms: timing.far_edge_ms,
            unknowns: model.connections.unknowns(),
            steps: simulation.steps,
            setup_s: model.setup_s,
            solve_s: model.solve_s,
            probes: probes
                .map(|((_, trace), &at_mm)| ProbeReport {
                    at_mm,
                    activations_ms: trace.activations_ms(),
                    apd90_ms: trace.apd90_ms(),
                })
                .collect(),
            rotation,
        };
        let tips = model.rotation.as_ref().map(|rotation| rotation.tips.clone()).unwrap_or_default();
        Some(Findings {
            report,
            activation,
            beat: beat.cloned(),
            timing,
            traces: model.probes.iter().map(|(_, trace)| trace.clone()).collect(),
            tips,
        })
    }

    pub(crate) fn into_report(mut self, progress: &Progress) -> Result<Report> {
        self.finish(progress)?;
        Ok(self.report())
    }

    /// The results so far.
    pub fn report(&self) -> Report {
        self.report_of(ModelKind::BOTH.map(|kind| self.findings(kind).map(|findings| findings.report)))
    }

    pub(crate) fn report_of(&self, [fine, homogenised]: [Option<ModelReport>; 2]) -> Report {
        let tissue = &self.scenario.tissue;
        let mut warnings = tissue.reading_warnings();
        warnings.extend(self.setup.survey.warnings());
        warnings.extend(coarse_pixel_warning(tissue.pixel_um, tissue.along_mm2_per_ms.min(tissue.across_mm2_per_ms)));
        let track_mm = self
            .beats
            .last()
            .filter(|_| self.scenario.run.between_mm.is_none())
            .map(|beat| beat.track.length_px() * tissue.pixel_um / 1000.0);
        if let Some(mm) = track_mm.filter(|&mm| mm < SHORTEST_TRACK_MM) {
            warnings.push(format!("The wave has only {mm:.2} mm to travel, so the stimulus and the far edge affect its velocity. Check the pixel size, or use longer tissue."));
        }
        let model = &self.models[0];
        for (number, _) in model.sites.iter().enumerate().filter(|(_, site)| site.shares.is_empty()) {
            warnings
                .push(format!("Stimulus {} lies wholly outside the muscle. Move it or make it larger.", number + 1));
        }
        for (number, _) in model.probes.iter().enumerate().filter(|(_, (electrode, _))| electrode.is_none()) {
            warnings.push(format!("Probe {} has no muscle near it. Move it.", number + 1));
        }
        for (kind, report) in ModelKind::BOTH.into_iter().zip([&fine, &homogenised]) {
            let advice = match report
                .as_ref()
                .filter(|report| report.rotation.is_none())
                .map(|report| (report.outcome, report.cv_cm_per_s))
            {
                Some((Outcome::NoCapture, _)) => {
                    "the stimulus did not capture. Make it wider or stronger, or give the tissue longer to recover"
                }
                Some((Outcome::Propagated, None)) => {
                    "the wave could not be timed: its marks activated together or out of order. Use longer tissue, a narrower stimulus or smaller blocks"
                }
                _ => continue,
            };
            warnings.push(format!("{} model: {advice}.", kind.title()));
        }
        Report { fine, homogenised, warnings }
    }
}
