//! The thread that builds the models and steps them as far as the clock asks.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::homogenise::connected::BuildCache;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_study::experiment::refine;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::experiment::setup::{Groundwork, Setup};
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::{Scenario, limits};

use super::platform::Platform;
use super::timeline::{Frame, MOST_BYTES, Timeline};

/// A run that is slower than the clock still shows a frame this often.
const FRAME_TIME: Duration = Duration::from_millis(30);
/// The pause between updates of the maps and plots, as a multiple of the time that the last update took.
const OBSERVING_PAUSE: u32 = 20;

/// What is known of a run, apart from its frames.
#[derive(Clone)]
pub struct Results {
    /// The scene to draw, without voltages: those are in the frames.
    pub scene: Scene,
    pub setup: Arc<Setup>,
    pub report: Arc<Report>,
}

/// How far the window wants the run to go.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Demand {
    pub until_ms: f64,
    /// Simulated time between frames.
    pub frame_ms: f64,
    /// Whether to go on past the scenario's end.
    pub past_end: bool,
}

/// What the window and the engine's thread share under a lock: the window's requests, and the results so far.
#[derive(Default)]
pub struct EngineState {
    next: Option<Scenario>,
    demand: Demand,
    quit: bool,
    /// Whether only a few blocks are being solved again. Cancelling that at every move of a brush would never show a result.
    patching: bool,
    /// The progress of building the models of a new scenario, while that goes on.
    pub building: Option<Progress>,
    /// The newest scenario's mask, and its tensors once they are known.
    pub draft: Option<Arc<Scene>>,
    pub results: Option<Arc<Results>>,
    pub timeline: Timeline,
    /// The simulated time at which the scenario ended, if it has.
    pub end_ms: Option<f64>,
    pub error: Option<Error>,
}

#[derive(Default)]
struct SharedState {
    state: Mutex<EngineState>,
    wake: Condvar,
}

impl SharedState {
    fn lock(&self) -> MutexGuard<'_, EngineState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The window's handle on the thread that builds and steps the live run. Dropping it stops the thread.
pub struct Engine(Arc<SharedState>);

impl Engine {
    pub fn start(platform: &Platform) -> Self {
        let shared = Arc::<SharedState>::default();
        let mut worker = Worker {
            shared: shared.clone(),
            platform: platform.clone(),
            run: None,
            blocks: None,
            work: None,
            observe_at: None,
            steps_per_slice: 1,
        };
        platform.spawn(move || while worker.turn() {});
        Self(shared)
    }

    pub fn state(&self) -> MutexGuard<'_, EngineState> {
        self.0.lock()
    }

    /// Cancels stale work and starts on this scenario. The old results stay until there are new ones.
    pub fn submit(&self, scenario: Scenario, until_ms: f64) {
        let mut state = self.state();
        state.building.iter().filter(|_| !state.patching).for_each(Progress::cancel);
        state.building.get_or_insert_default();
        state.next = Some(scenario);
        state.error = None;
        state.demand = Demand { until_ms, past_end: false, ..state.demand };
        self.0.wake.notify_one();
    }

    pub fn demand(&self, demand: Demand) {
        if std::mem::replace(&mut self.state().demand, demand) != demand {
            self.0.wake.notify_one();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let mut state = self.state();
        state.quit = true;
        state.building.iter().for_each(Progress::cancel);
        self.0.wake.notify_one();
    }
}

struct Worker {
    shared: Arc<SharedState>,
    platform: Platform,
    run: Option<Run>,
    /// The last tensors that were solved, kept so that unchanged blocks are not solved again.
    blocks: Option<Arc<Blocks>>,
    /// The cache from the last build of the connected model, kept so that unchanged parts are not built again.
    work: Option<Arc<BuildCache>>,
    /// When the results are next due, if they are behind the run.
    observe_at: Option<Duration>,
    steps_per_slice: usize,
}

impl Worker {
    fn publish<T>(&self, change: impl FnOnce(&mut EngineState) -> T) -> T {
        let outcome = change(&mut self.shared.lock());
        self.platform.wake();
        outcome
    }

    /// Does one piece of work, or waits for some. Returns false when it is time to stop.
    fn turn(&mut self) -> bool {
        let shared = self.shared.clone();
        let mut state = shared.lock();
        if state.quit {
            return false;
        }
        if let Some(scenario) = state.next.take() {
            let progress = state.building.insert(Progress::default()).clone();
            drop(state);
            let outcome = self.build(&scenario, &progress);
            self.publish(|state| {
                state.patching = false;
                if state.next.is_none() {
                    state.building = None;
                    state.error = outcome.err();
                }
            });
        } else if let Some(steps) = self.steps_wanted(&state) {
            let frame_steps = steps_in(state.demand.frame_ms).max(1);
            drop(state);
            // The stepping runs inside rayon's pool, so that the pool's threads do not fall asleep between slices.
            if let Err(error) = rayon::scope(|_| self.advance(steps, frame_steps)) {
                self.run = None;
                self.publish(|state| state.error = Some(error));
            }
        } else if let Some(due) = self.observe_at.filter(|_| self.run.is_some()) {
            let waited = shared.wake.wait_timeout(state, due.saturating_sub(self.platform.now()));
            if waited.is_ok_and(|(_, wait)| wait.timed_out()) {
                self.observe();
            }
        } else {
            drop(shared.wake.wait(state));
        }
        true
    }

    /// The step to reach, if the run is short of it.
    fn steps_wanted(&self, state: &EngineState) -> Option<usize> {
        let run = self.run.as_ref().filter(|_| state.error.is_none())?;
        let end_ms = state
            .end_ms
            .or(run.scenario.run.duration_ms)
            .filter(|_| !state.demand.past_end)
            .unwrap_or(*limits::TIME_MS.end());
        Some(steps_in(state.demand.until_ms.min(end_ms))).filter(|&steps| steps > run.steps())
    }

    fn build(&mut self, scenario: &Scenario, progress: &Progress) -> Result<()> {
        let scenario = &scenario.checked()?;
        if let Some(run) = self.run.as_mut().filter(|run| run.can_become(scenario)) {
            let has_new_path = run.scenario.run.between_mm != scenario.run.between_mm;
            run.set_stimuli(scenario, progress)?;
            let end_ms = run.is_over().then(|| run.time_ms());
            self.publish(|state| {
                state.end_ms = end_ms;
                if has_new_path {
                    state.timeline.forget_reports();
                }
            });
            self.observe();
            return Ok(());
        }
        let setup = match self.run.take().filter(|run| run.shares_setup_with(scenario)).map(|run| run.setup) {
            Some(setup) => setup,
            None => self.set_up(scenario, progress)?,
        };
        let run = self.run.insert(Run::new(setup, scenario, progress)?);
        let mut timeline = Timeline::default();
        let end_ms = run.is_over().then_some(0.0);
        let results = Arc::new(results(run));
        timeline.push(Frame::of(run), results.report.clone(), MOST_BYTES);
        // The old frames are freed here, outside the lock.
        drop(self.publish(|state| {
            state.end_ms = end_ms;
            state.draft = None;
            (state.results.replace(results), std::mem::replace(&mut state.timeline, timeline))
        }));
        self.observe_at = None;
        self.steps_per_slice = 1;
        Ok(())
    }

    /// Builds a scenario's models. It publishes the mask, and then the tensors, as a draft as soon as each is known.
    fn set_up(&mut self, scenario: &Checked, progress: &Progress) -> Result<Arc<Setup>> {
        let mut draft = Scene::bare(scenario, scenario.build_mask(progress)?);
        let keeps_blocks = scenario.has_tensors()
            && self.blocks.as_ref().is_some_and(|blocks| blocks.averaging.is_like(&scenario.averaging()));
        self.publish(|state| {
            state.draft = Some(Arc::new(draft.clone()));
            state.patching = keeps_blocks && scenario.tissue.patterns.is_empty();
        });
        let mut groundwork = Groundwork::new(scenario, draft.mask.clone(), self.blocks.as_deref(), progress)?;
        groundwork.earlier_work = self.work.clone();
        if let Some(blocks) = groundwork.blocks() {
            draft.materials = Some(blocks.materials.as_slice().into());
            self.blocks = Some(blocks.clone());
        }
        let is_superseded = self.publish(|state| {
            state.draft = Some(Arc::new(draft));
            state.patching = false;
            state.next.is_some()
        });
        if is_superseded {
            return Err(Error::Cancelled);
        }
        let setup = refine::set_up(scenario, groundwork, progress)?;
        self.work.clone_from(&setup.work);
        Ok(Arc::new(setup))
    }

    /// Steps to the next frame, or for as long as the window can wait for one.
    fn advance(&mut self, wanted: usize, frame_steps: usize) -> Result<()> {
        let Some(run) = &mut self.run else { return Ok(()) };
        let started = self.platform.now();
        let goal = wanted.min(run.steps() + frame_steps);
        let was_over = run.is_over();
        while run.steps() < goal && self.platform.now() - started < FRAME_TIME && run.is_over() == was_over {
            let slice = self.platform.now();
            run.advance_to(goal.min(run.steps() + self.steps_per_slice) as f64 * DT_MS, &Progress::default())?;
            self.steps_per_slice = if self.platform.now() - slice < FRAME_TIME / 8 {
                self.steps_per_slice + 1
            } else {
                self.steps_per_slice.div_ceil(2)
            }
            .min(40);
        }
        let frame = Frame::of(run);
        let end_ms = run.is_over().then(|| run.time_ms());
        if (end_ms.is_some() && !was_over) || self.platform.now() >= *self.observe_at.get_or_insert(started) {
            self.observe();
        } else {
            self.update_live_fronts();
        }
        drop(self.publish(|state| {
            state.end_ms = state.end_ms.or(end_ms);
            let report = state.results.as_ref()?.report.clone();
            state.timeline.push(frame, report, MOST_BYTES)
        }));
        Ok(())
    }

    /// Brings the plots' fronts up to date, which is cheap enough for every frame.
    fn update_live_fronts(&self) {
        let known = self.shared.lock().results.clone();
        let Some((run, known)) = self.run.as_ref().zip(known) else { return };
        let scene = Scene { live_fronts: run.live_fronts(), ..known.scene.clone() };
        let results = Arc::new(Results { scene, ..Results::clone(&known) });
        drop(self.publish(|state| state.results.replace(results)));
    }

    fn observe(&mut self) {
        let Some(run) = &self.run else { return };
        let unchanged = self
            .shared
            .lock()
            .results
            .as_ref()
            .is_some_and(|known| known.scene.time_ms == run.time_ms() && known.scene.scenario == run.scenario);
        self.observe_at = None;
        if !unchanged {
            let started = self.platform.now();
            let results = Arc::new(results(run));
            self.observe_at =
                Some(self.platform.now() + ((self.platform.now() - started) * OBSERVING_PAUSE).max(FRAME_TIME));
            drop(self.publish(|state| state.results.replace(results)));
        }
    }
}

fn results(run: &Run) -> Results {
    let scene = Scene::without_voltages(run);
    let report = Arc::new(run.report_of(&scene.findings));
    Results { scene, setup: run.setup.clone(), report }
}
