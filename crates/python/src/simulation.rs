//! `run`, and a run that Python steps.

use std::ffi::OsString;
use std::sync::{Arc, Mutex};

use fibrolens::commands::arguments::Command;
use fibrolens::commands::run::{Started, is_of_slides, report_on_slides};
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::steps_in;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::tissue::field::Field;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::limits::TIME_MS;
use fibrolens_study::scenario::run::PerModel;
use fibrolens_study::scenario::stimulus::Stimulus;
use pyo3::prelude::*;

use crate::grammar::parse;
use crate::snapshot::{Array, ByModel, Snapshot, on_tissue};
use crate::work::{Relay, Watcher, from_json, json, work};

/// A long advance reports its progress at this interval of simulated time.
const REPORT_EVERY_MS: f64 = 5.0;

/// The report of a scene of the run, as JSON, once its warnings have been given and its files written.
fn conclude(started: &mut Started, scene: Scene, relay: &Relay) -> Result<(Vec<u8>, Snapshot)> {
    let report = started.run.report_of(&scene.findings);
    started.warn_of(&report, relay);
    started.export(&report, relay)?;
    Ok((json(&report)?, Snapshot::new(scene, started.run.setup.blocks.clone())))
}

fn finish(started: &mut Started, relay: &Relay) -> Result<(Vec<u8>, Snapshot)> {
    started.finish(relay)?;
    let is_one_moment = started.run.scenario.run.duration_ms.is_some();
    let scene = if is_one_moment { Scene::of(&started.run) } else { Scene::without_voltages(&started.run) };
    conclude(started, scene, relay)
}

/// Gives the report as JSON. A folder of slides has summaries instead, and no snapshot.
#[pyfunction]
pub fn run(arguments: Vec<OsString>, watcher: &Watcher) -> PyResult<(Vec<u8>, Option<Snapshot>)> {
    work(watcher, move |relay| {
        let (Command::Run { input, options, output, .. }, flags) = parse("run", arguments)? else { unreachable!() };
        let opening = options.opening(input);
        if is_of_slides(&opening) {
            return Ok((json(&report_on_slides(opening, output, &flags, relay)?)?, None));
        }
        let (report, snapshot) = finish(&mut Started::new(&opening, output, None, &flags, relay)?, relay)?;
        Ok((report, Some(snapshot)))
    })
}

#[pyclass(frozen)]
pub struct Simulation(Arc<Mutex<Started>>);

/// Sets a run up. One that is `at_rest` has none of its scenario's stimuli.
#[pyfunction]
pub fn start(arguments: Vec<OsString>, at_rest: bool, watcher: &Watcher) -> PyResult<Simulation> {
    work(watcher, move |relay| {
        let (Command::Run { input, options, output, .. }, flags) = parse("run", arguments)? else { unreachable!() };
        let mut started = Started::new(&options.opening(input), output, None, &flags, relay)?;
        if at_rest {
            restimulate(&mut started.run, Vec::clear, &relay.progress)?;
        }
        Ok(Simulation(Arc::new(Mutex::new(started))))
    })
}

/// Changes the stimuli that are yet to come. Before the first step that means assembling the models again.
fn restimulate(run: &mut Run, change: impl FnOnce(&mut Vec<Stimulus>), progress: &Progress) -> Result<()> {
    let mut scenario = run.scenario.to_scenario();
    change(&mut scenario.stimuli);
    let scenario = scenario.checked()?;
    if run.reaches_muscle(&scenario).last() == Some(&false) {
        refuse!("The stimulus lies wholly outside the muscle. Move it or make it larger.");
    }
    if run.steps() > 0 {
        return run.set_stimuli(&scenario, progress);
    }
    *run = Run::new(run.setup.clone(), &scenario, progress)?;
    Ok(())
}

impl Simulation {
    /// Does a job on the run, once every model has reached the same moment: an interruption may have left one behind.
    fn with<T: Send + 'static>(
        &self,
        watcher: &Watcher,
        job: impl FnOnce(&mut Started, &Relay) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.0.clone();
        work(watcher, move |relay| {
            let is_broken = |_| Error::Failed("This simulation met a fault, and cannot go on. Start another.".into());
            let mut started = shared.lock().map_err(is_broken)?;
            let time_ms = started.run.time_ms();
            started.run.advance_to(time_ms, &relay.progress)?;
            job(&mut started, relay)
        })
    }

    fn fields(&self, watcher: &Watcher, of: fn(&Run) -> PerModel<Option<Arc<Field>>>) -> PyResult<ByModel<Array<f32>>> {
        self.with(watcher, move |Started { run, .. }, relay| {
            let fields = of(run);
            on_tissue(
                PerModel::from_fn(|kind| fields[kind].as_deref()),
                &run.scenario,
                &run.setup_now().mask,
                &relay.progress,
            )
        })
    }
}

#[pymethods]
impl Simulation {
    /// The time, whether the run is over, and whether the tissue is a mesh.
    fn state(&self, watcher: &Watcher) -> PyResult<(f64, bool, bool)> {
        self.with(watcher, |Started { run, .. }, _| {
            Ok((run.time_ms(), run.is_over(), run.scenario.tissue.mesh.is_some()))
        })
    }

    /// Gives the time that the run has then reached.
    fn advance_to(&self, time_ms: f64, watcher: &Watcher) -> PyResult<f64> {
        self.with(watcher, move |Started { run, .. }, Relay { progress, .. }| {
            let from_ms = run.time_ms();
            if !TIME_MS.contains(&time_ms) || steps_in(time_ms) < run.steps() {
                refuse!(
                    "The run cannot go to {time_ms} ms. Give a time from the present {from_ms:.2} to {} ms.",
                    TIME_MS.end()
                );
            }
            progress.begin("Simulating");
            while run.steps() < steps_in(time_ms) {
                run.advance_to(time_ms.min(run.time_ms() + REPORT_EVERY_MS), progress)?;
                progress.report((run.time_ms() - from_ms) / (time_ms - from_ms))?;
            }
            Ok(run.time_ms())
        })
    }

    /// Adds a stimulus that starts now. It comes as JSON, with the keys of a scenario's `[[stimulus]]`.
    fn stimulate(&self, stimulus: String, watcher: &Watcher) -> PyResult<()> {
        self.with(watcher, move |Started { run, .. }, relay| {
            let stimulus = from_json(&stimulus).or_else(|cause| refuse!("Cannot use the stimulus: {cause}."))?;
            let stimulus = Stimulus { start_ms: run.time_ms(), ..stimulus };
            restimulate(run, |stimuli| stimuli.push(stimulus), &relay.progress)
        })
    }

    fn finish(&self, watcher: &Watcher) -> PyResult<(Vec<u8>, Snapshot)> {
        self.with(watcher, finish)
    }

    fn result(&self, watcher: &Watcher) -> PyResult<(Vec<u8>, Snapshot)> {
        self.with(watcher, |started, relay| conclude(started, Scene::of(&started.run), relay))
    }

    fn snapshot(&self, watcher: &Watcher) -> PyResult<Snapshot> {
        self.with(watcher, |Started { run, .. }, _| Ok(Snapshot::new(Scene::of(run), run.setup.blocks.clone())))
    }

    fn voltage_mv(&self, watcher: &Watcher) -> PyResult<ByModel<Array<f32>>> {
        self.fields(watcher, Scene::voltages_of)
    }

    fn variable(&self, watcher: &Watcher) -> PyResult<ByModel<Array<f32>>> {
        self.fields(watcher, Scene::variables_of)
    }

    fn activation_ms(&self, watcher: &Watcher) -> PyResult<ByModel<Array<f32>>> {
        self.fields(watcher, |run| {
            PerModel::from_fn(|kind| run.simulation(kind).map(|own| Arc::new(own.model.field(own.activations_ms()))))
        })
    }
}
