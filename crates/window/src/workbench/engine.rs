//! The window's side of the live run: what it has asked of the [`Stepper`], and what it has heard back.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use fibrolens_engine::error::Error;
use fibrolens_engine::progress::Progress;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;

use super::platform::{Background, Platform};
#[cfg(any(target_family = "wasm", test))]
use super::remote::stepper::RemoteStepper;
use super::stepper::{Demand, Results, RunNews, Stepper};
use super::timeline::{MOST_BYTES, Timeline};

/// The window's requests, and the results so far.
#[derive(Default)]
pub struct EngineState {
    /// The scenario that the stepper has yet to take on.
    next: Option<Scenario>,
    pub(super) demand: Demand,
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

impl EngineState {
    /// Takes the scenario that is waiting, with a new progress for the work on it.
    pub(super) fn begin_next(&mut self) -> Option<(Scenario, Progress)> {
        Some((self.next.take()?, self.building.insert(Progress::default()).clone()))
    }

    #[cfg(any(target_family = "wasm", test))]
    pub(super) fn has_next(&self) -> bool {
        self.next.is_some()
    }

    /// Takes in the stepper's news. Returns what that replaced, so that the caller can free it outside a lock.
    pub(super) fn hear(&mut self, news: RunNews) -> impl Sized + use<> {
        let (mut old_results, mut old_timeline, mut old_frame) = (None, None, None);
        match news {
            RunNews::Draft { scene, is_patching } => {
                (self.draft, self.patching) = (Some(scene), is_patching);
                self.cancel_if_stale();
            }
            RunNews::Begun { results, frame, end_ms } => {
                (self.draft, self.end_ms) = (None, end_ms);
                old_timeline = Some(std::mem::take(&mut self.timeline));
                self.timeline.push(frame, results.report.clone(), MOST_BYTES);
                old_results = self.results.replace(results);
            }
            RunNews::Restimulated { end_ms, has_new_path } => {
                self.end_ms = end_ms;
                if has_new_path {
                    self.timeline.forget_reports();
                }
            }
            RunNews::Built(error) => {
                self.patching = false;
                if self.next.is_none() {
                    (self.building, self.error) = (None, error);
                }
            }
            RunNews::Observed(results) => old_results = self.results.replace(results),
            RunNews::Stepped { frame, end_ms, live_fronts } => {
                self.end_ms = end_ms;
                if let Some(known) = self.results.clone() {
                    old_frame = self.timeline.push(frame, known.report.clone(), MOST_BYTES);
                    if let Some(live_fronts) = live_fronts {
                        let scene = Scene { live_fronts, ..known.scene.clone() };
                        self.results = Some(Arc::new(Results { scene, ..Results::clone(&known) }));
                    }
                    old_results = Some(known);
                }
            }
            RunNews::Failed(error) => self.error = Some(error).filter(|_| self.next.is_none()),
        }
        (old_results, old_timeline, old_frame)
    }

    fn cancel_if_stale(&self) {
        self.building.iter().filter(|_| self.next.is_some() && !self.patching).for_each(Progress::cancel);
    }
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

    /// Works the stepper on this thread until the engine is dropped.
    fn drive(self: Arc<Self>, platform: Platform) {
        let (listener, clock) = (self.clone(), platform.clone());
        let tell = move |news| {
            let _freed_after_the_lock = listener.lock().hear(news);
            platform.wake();
        };
        let mut stepper = Stepper::new(tell, move || clock.now());
        loop {
            let mut state = self.lock();
            let (quit, next, demand) = (state.quit, state.begin_next(), state.demand);
            drop(state);
            if quit {
                return;
            }
            if let Some((scenario, progress)) = next {
                stepper.take_on(&scenario, &progress);
                continue;
            }
            let is_unchanged = |state: &mut EngineState| !state.quit && state.next.is_none() && state.demand == demand;
            match stepper.turn(demand) {
                Some(wait) if wait.is_zero() => {}
                Some(wait) => drop(self.wake.wait_timeout_while(self.lock(), wait, is_unchanged)),
                None => drop(self.wake.wait_while(self.lock(), is_unchanged)),
            }
        }
    }
}

/// The window's handle on the live run. Dropping it stops the run's thread or worker.
pub struct Engine {
    shared: Arc<SharedState>,
    #[cfg(any(target_family = "wasm", test))]
    remote: Option<RemoteStepper>,
}

impl Engine {
    pub fn start(platform: &Platform) -> Self {
        let shared = Arc::<SharedState>::default();
        match &platform.background {
            Background::Threads(spawn) => {
                let (driver, platform) = (shared.clone(), platform.clone());
                spawn(Box::new(move || driver.drive(platform)));
                Self {
                    shared,
                    #[cfg(any(target_family = "wasm", test))]
                    remote: None,
                }
            }
            #[cfg(any(target_family = "wasm", test))]
            Background::Workers(pool) => Self { shared, remote: Some(RemoteStepper::new(pool, platform)) },
        }
    }

    pub fn state(&self) -> MutexGuard<'_, EngineState> {
        self.shared.lock()
    }

    /// Exchanges requests and news with a stepper that runs in a worker. One on a thread needs no such call.
    pub fn poll(&mut self) {
        #[cfg(any(target_family = "wasm", test))]
        if let Some(remote) = &mut self.remote {
            remote.exchange(&mut self.shared.lock());
        }
    }

    /// Cancels stale work and starts on this scenario. The old results stay until there are new ones.
    pub fn submit(&self, scenario: Scenario, until_ms: f64) {
        let mut state = self.state();
        state.next = Some(scenario);
        state.cancel_if_stale();
        state.building.get_or_insert_default();
        state.error = None;
        state.demand = Demand { until_ms, past_end: false, ..state.demand };
        self.shared.wake.notify_one();
    }

    pub fn demand(&self, demand: Demand) {
        if std::mem::replace(&mut self.state().demand, demand) != demand {
            self.shared.wake.notify_one();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let mut state = self.state();
        state.quit = true;
        state.building.iter().for_each(Progress::cancel);
        self.shared.wake.notify_one();
    }
}
