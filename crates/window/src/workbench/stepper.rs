//! Builds the live run's models and steps them as far as the clock asks. It runs on a thread or in a worker, and tells its news.

use std::sync::Arc;
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::homogenise::connected::BuildCache;
use fibrolens_engine::measure::observer::LiveFronts;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_engine::transfer::shared;
use fibrolens_study::experiment::refine;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::experiment::setup::{Groundwork, Setup};
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::run::PerModel;
use fibrolens_study::scenario::{Scenario, limits};
use serde::{Deserialize, Serialize};

use super::timeline::Frame;

/// A run that is slower than the clock still shows a frame this often.
const FRAME_TIME: Duration = Duration::from_millis(30);
/// If frames are costly, as a large volume's are, the run goes on for this multiple of that cost between two.
const FRAME_PAUSE: u32 = 8;
/// The pause between updates of the maps and plots, as a multiple of the time that the last update took.
const OBSERVING_PAUSE: u32 = 20;

/// What is known of a run, apart from its frames.
#[derive(Clone, Serialize, Deserialize)]
pub struct Results {
    /// The scene to draw, without voltages: those are in the frames.
    pub scene: Scene,
    #[serde(with = "shared")]
    pub setup: Arc<Setup>,
    pub report: Arc<Report>,
}

/// How far the window wants the run to go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Demand {
    pub until_ms: f64,
    /// Simulated time between frames.
    pub frame_ms: f64,
    /// Whether to go on past the scenario's end.
    pub past_end: bool,
}

/// What the stepper has to tell. An `end_ms` is the simulated time at which the scenario ended, if it has.
#[derive(Serialize, Deserialize)]
pub enum RunNews {
    /// A new scenario's mask, or its mask and tensors. `is_patching` says that only a few blocks are left to solve.
    Draft {
        scene: Arc<Scene>,
        is_patching: bool,
    },
    /// A new run has begun.
    Begun {
        results: Arc<Results>,
        frame: Frame,
        end_ms: Option<f64>,
    },
    /// The run goes on with other stimuli. `has_new_path` says that its velocity is timed between other points.
    Restimulated {
        end_ms: Option<f64>,
        has_new_path: bool,
    },
    /// The work on a scenario has ended, with an error if it failed.
    Built(Option<Error>),
    Observed(Arc<Results>),
    /// The run has reached a frame. The fronts come with it unless new results have just brought them.
    Stepped {
        frame: Frame,
        end_ms: Option<f64>,
        live_fronts: Option<PerModel<Option<Arc<LiveFronts>>>>,
    },
    Failed(Error),
}

pub struct Stepper {
    tell: Box<dyn Fn(RunNews) + Send>,
    /// The time since any fixed moment.
    now: Box<dyn Fn() -> Duration + Send>,
    run: Option<Run>,
    /// Whether the last scenario could not be built, which stops the run of the one before.
    has_failed: bool,
    end_ms: Option<f64>,
    /// The simulated time and the scenario of the last results.
    observed: Option<(f64, Checked)>,
    /// The last tensors that were solved, kept so that unchanged blocks are not solved again.
    blocks: Option<Arc<Blocks>>,
    /// The cache from the last build of the connected model, kept so that unchanged parts are not built again.
    work: Option<Arc<BuildCache>>,
    /// When the results are next due, if they are behind the run.
    observe_at: Option<Duration>,
    steps_per_slice: usize,
    /// How long the last frame took to make.
    frame_cost: Duration,
}

impl Stepper {
    pub fn new(tell: impl Fn(RunNews) + Send + 'static, now: impl Fn() -> Duration + Send + 'static) -> Self {
        Self {
            tell: Box::new(tell),
            now: Box::new(now),
            run: None,
            has_failed: false,
            end_ms: None,
            observed: None,
            blocks: None,
            work: None,
            observe_at: None,
            steps_per_slice: 1,
            frame_cost: Duration::ZERO,
        }
    }

    /// Makes the run that of another scenario.
    pub fn take_on(&mut self, scenario: &Scenario, progress: &Progress) {
        let error = self.build(scenario, progress).err();
        self.has_failed = error.is_some();
        (self.tell)(RunNews::Built(error));
    }

    /// Does one short piece of work, if any is due. Returns the time until the next, or None if that waits for a new demand.
    pub fn turn(&mut self, demand: Demand) -> Option<Duration> {
        if let Some(steps) = self.steps_wanted(demand) {
            // The stepping runs inside rayon's pool, so that the pool's threads do not fall asleep between slices.
            if let Err(error) = rayon::scope(|_| self.advance(steps, steps_in(demand.frame_ms).max(1))) {
                self.run = None;
                (self.tell)(RunNews::Failed(error));
            }
            return Some(Duration::ZERO);
        }
        let wait = self.observe_at.filter(|_| self.run.is_some())?.saturating_sub((self.now)());
        if wait.is_zero() {
            self.observe();
        }
        Some(wait)
    }

    /// The step to reach, if the run is short of it.
    fn steps_wanted(&self, demand: Demand) -> Option<usize> {
        let run = self.run.as_ref().filter(|_| !self.has_failed)?;
        let end_ms = self.end_ms.or(run.scenario.run.duration_ms).filter(|_| !demand.past_end);
        Some(steps_in(demand.until_ms.min(end_ms.unwrap_or(*limits::TIME_MS.end()))))
            .filter(|&steps| steps > run.steps())
    }

    fn build(&mut self, scenario: &Scenario, progress: &Progress) -> Result<()> {
        let scenario = &scenario.checked()?;
        if let Some(run) = self.run.as_mut().filter(|run| run.can_become(scenario)) {
            let has_new_path = run.scenario.run.between_mm != scenario.run.between_mm;
            run.set_stimuli(scenario, progress)?;
            self.end_ms = run.is_over().then(|| run.time_ms());
            (self.tell)(RunNews::Restimulated { end_ms: self.end_ms, has_new_path });
            self.observe();
            return Ok(());
        }
        let setup = match self.run.take().filter(|run| run.shares_setup_with(scenario)).map(|run| run.setup) {
            Some(setup) => setup,
            None => self.set_up(scenario, progress)?,
        };
        let run = self.run.insert(Run::new(setup, scenario, progress)?);
        self.end_ms = run.is_over().then_some(0.0);
        (self.tell)(RunNews::Begun { results: results(run), frame: Frame::of(run), end_ms: self.end_ms });
        self.observed = Some((run.time_ms(), run.scenario.clone()));
        self.observe_at = None;
        self.steps_per_slice = 1;
        Ok(())
    }

    /// Builds a scenario's models. It tells of the mask, and then the tensors, as soon as each is known.
    fn set_up(&mut self, scenario: &Checked, progress: &Progress) -> Result<Arc<Setup>> {
        let mut draft = Scene::bare(scenario, scenario.build_mask(progress)?);
        draft.regions = scenario.region_map(&draft.mask);
        let keeps_blocks = scenario.has_tensors()
            && scenario.tissue.volume.is_none()
            && self
                .blocks
                .as_ref()
                .is_some_and(|blocks| blocks.averaging.is_like(&scenario.averaging_in(draft.regions.clone())));
        let is_patching = keeps_blocks && scenario.tissue.patterns.is_empty();
        (self.tell)(RunNews::Draft { scene: Arc::new(draft.clone()), is_patching });
        let mut groundwork = Groundwork::new(scenario, draft.mask.clone(), self.blocks.as_deref(), progress)?;
        groundwork.earlier_work = self.work.clone();
        if let Some(blocks) = groundwork.blocks() {
            draft.materials = Some(blocks.materials.as_slice().into());
            self.blocks = Some(blocks.clone());
        }
        (self.tell)(RunNews::Draft { scene: Arc::new(draft), is_patching: false });
        progress.check()?;
        let setup = refine::set_up(scenario, groundwork, progress)?;
        self.work.clone_from(&setup.work);
        Ok(Arc::new(setup))
    }

    /// Steps to the next frame, or for as long as the window can wait for one.
    fn advance(&mut self, wanted: usize, frame_steps: usize) -> Result<()> {
        let (Some(run), now) = (&mut self.run, &self.now) else { return Ok(()) };
        let started = now();
        let goal = wanted.min(run.steps() + frame_steps);
        let (was_over, stage) = (run.is_over(), run.setup_now().clone());
        while run.steps() < goal
            && now() - started < FRAME_TIME.max(FRAME_PAUSE * self.frame_cost)
            && run.is_over() == was_over
        {
            let slice = now();
            run.advance_to(goal.min(run.steps() + self.steps_per_slice) as f64 * DT_MS, &Progress::default())?;
            let is_short = now() - slice < FRAME_TIME / 8;
            self.steps_per_slice =
                if is_short { self.steps_per_slice + 1 } else { self.steps_per_slice.div_ceil(2) }.min(40);
        }
        let stepped = now();
        let frame = Frame::of(run);
        self.frame_cost = now() - stepped;
        self.end_ms = self.end_ms.or(run.is_over().then(|| run.time_ms()));
        let has_news = (run.is_over() && !was_over) || !Arc::ptr_eq(&stage, &frame.setup);
        let is_due = has_news || now() >= *self.observe_at.get_or_insert(started);
        // The plots' fronts are cheap enough for every frame.
        let live_fronts = (!is_due).then(|| run.live_fronts());
        if is_due {
            self.observe();
        }
        (self.tell)(RunNews::Stepped { frame, end_ms: self.end_ms, live_fronts });
        Ok(())
    }

    fn observe(&mut self) {
        let Some(run) = &self.run else { return };
        let moment = Some((run.time_ms(), run.scenario.clone()));
        self.observe_at = None;
        if self.observed != moment {
            let started = (self.now)();
            (self.tell)(RunNews::Observed(results(run)));
            let ended = (self.now)();
            self.observe_at = Some(ended + ((ended - started) * OBSERVING_PAUSE).max(FRAME_TIME));
            self.observed = moment;
        }
    }
}

fn results(run: &Run) -> Arc<Results> {
    let scene = Scene::without_voltages(run);
    let report = Arc::new(run.report_of(&scene.findings));
    Arc::new(Results { scene, setup: run.setup.clone(), report })
}
