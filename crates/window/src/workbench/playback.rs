//! The clock that both panes show.

use std::sync::Arc;
use std::time::Duration;

use fibrolens_engine::error::Error;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_study::experiment::report::Report;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::tissue::Tissue;

use super::engine::Engine;
use super::pace::Pace;
use super::platform::Platform;
use super::stepper::{Demand, Results};
use super::timeline::Frame;

pub const SPEED_MS_PER_S: std::ops::RangeInclusive<f64> = 0.1..=1000.0;
/// While nothing activates, the clock runs at least this fast.
const QUIET_MS_PER_S: f64 = 100.0;
const FRAMES_PER_S: f64 = 60.0;
/// How long the last frame stays before a replay, which is the time to read the result.
const HOLD_S: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub enum ClockEdit {
    PlayPause,
    Pause,
    StepBack,
    StepForward,
    Reset,
    SeekMs(f64),
    SpeedMsPerS(f64),
    Repeat(bool),
    SkipQuiet(bool),
}

/// The clock that plays a run back, with its settings and the frame that it has reached.
pub struct Playback {
    pub clock_ms: f64,
    pub playing: bool,
    pub speed_ms_per_s: f64,
    pub repeat: bool,
    pub skip_quiet: bool,
    /// The user asked to go on past the scenario's end.
    pub past_end: bool,
    /// The latest time that the engine may have reached. A stimulus from here on needs no restart.
    pub demanded_ms: f64,
    /// How far the engine has computed. This, `end_ms` and `shown` are taken from the engine at each tick.
    pub computed_ms: f64,
    pub end_ms: Option<f64>,
    pub shown: Option<(Arc<Results>, Arc<Frame>)>,
    /// What was known of the run at the frame that is shown.
    pub shown_report: Option<Arc<Report>>,
    held_s: f64,
    pace: Pace,
}

impl Playback {
    pub fn new(scenario: &Scenario) -> Self {
        // At this speed, in ms of simulated time a second, a healthy wave crosses the tissue in about four seconds.
        let crossing = (scenario.tissue.grid().size_mm()[0] / 2.0).clamp(0.5, 200.0);
        let speed_ms_per_s = scenario
            .lesson
            .as_ref()
            .and_then(|lesson| lesson.speed_ms_per_s)
            .unwrap_or((10.0 * crossing).round() / 10.0);
        Self {
            clock_ms: 0.0,
            playing: true,
            speed_ms_per_s,
            repeat: true,
            skip_quiet: true,
            past_end: false,
            demanded_ms: 0.0,
            computed_ms: 0.0,
            end_ms: None,
            shown: None,
            shown_report: None,
            held_s: 0.0,
            pace: Pace::default(),
        }
    }

    /// Begins another experiment. The old picture stays until there is a new one.
    pub fn start_over(&mut self, scenario: &Scenario) {
        *self =
            Self { shown: self.shown.take(), repeat: self.repeat, skip_quiet: self.skip_quiet, ..Self::new(scenario) };
    }

    pub fn at_end(&self) -> bool {
        !self.past_end && self.end_ms.is_some_and(|end_ms| self.clock_ms >= end_ms - 1e-6)
    }

    /// Puts off the replay, while the user is reading the result.
    pub fn hold(&mut self) {
        self.held_s = 0.0;
    }

    pub fn apply(&mut self, edit: ClockEdit, engine: &Engine) {
        match edit {
            ClockEdit::PlayPause if self.at_end() && !self.repeat => {
                self.past_end = true;
                self.playing = true;
            }
            ClockEdit::PlayPause => self.playing = !self.playing,
            ClockEdit::Pause => self.playing = false,
            ClockEdit::StepBack => self.step(engine, false),
            ClockEdit::StepForward => self.step(engine, true),
            ClockEdit::Reset => {
                self.clock_ms = 0.0;
                self.past_end = false;
            }
            ClockEdit::SeekMs(time_ms) => {
                self.clock_ms = time_ms;
                self.playing = false;
            }
            ClockEdit::SpeedMsPerS(speed) => self.speed_ms_per_s = speed,
            ClockEdit::Repeat(repeat) => self.repeat = repeat,
            ClockEdit::SkipQuiet(skip) => self.skip_quiet = skip,
        }
    }

    /// The start time for a stimulus or an event that is given now. If the clock is at the head of the run, that is just
    /// ahead of the engine, which then need not start again.
    pub fn moment_ms(&self, tissue: &Tissue) -> f64 {
        let lead_ms = (self.demanded_ms - self.clock_ms).clamp(0.0, self.speed_ms_per_s / 4.0);
        let is_at_head = self.clock_ms >= self.computed_ms - lead_ms;
        let now_ms = if is_at_head { self.demanded_ms.max(self.computed_ms) } else { self.clock_ms };
        (steps_in(now_ms).next_multiple_of(steps_in(tissue.longest_dt_ms()).max(1)) as f64 * DT_MS * 100.0).round()
            / 100.0
    }

    fn step(&mut self, engine: &Engine, forward: bool) {
        self.playing = false;
        self.past_end |= forward && self.at_end();
        let neighbour =
            engine.state().timeline.near(self.clock_ms, if forward { 1 } else { -1 }).map(|frame| frame.time_ms);
        self.clock_ms = neighbour.unwrap_or(self.clock_ms.max(self.computed_ms) + self.frame_ms(self.speed_ms_per_s));
    }

    fn frame_ms(&self, speed_ms_per_s: f64) -> f64 {
        (speed_ms_per_s / FRAMES_PER_S / DT_MS).round().max(1.0) * DT_MS
    }

    /// Advances the clock by `elapsed_s`, the time since the window's last frame, picks the frame to show, and tells the
    /// engine how far to compute.
    pub fn tick(&mut self, elapsed_s: f64, platform: &Platform, engine: &Engine) {
        let state = engine.state();
        if state.building.is_some() {
            return platform.set_delay(Duration::ZERO);
        }
        self.computed_ms = state.timeline.end_ms();
        self.end_ms = state.end_ms;
        let quiet = self.skip_quiet && self.shown.as_ref().is_some_and(|(_, frame)| frame.quiet);
        let speed = if quiet { self.speed_ms_per_s.max(QUIET_MS_PER_S) } else { self.speed_ms_per_s };
        let running = self.playing && state.error.is_none();
        let has_far_to_go = self.end_ms.is_none() || self.past_end;
        let ahead_s = if has_far_to_go && !quiet { (self.computed_ms - self.clock_ms) / speed } else { f64::INFINITY };
        platform.set_delay(if running { self.pace.delay(elapsed_s, ahead_s) } else { Duration::ZERO });
        if running && self.at_end() {
            self.clock_ms = self.end_ms.unwrap_or(self.clock_ms);
            if self.repeat && self.clock_ms > 0.0 {
                self.held_s += elapsed_s;
                if self.held_s > HOLD_S {
                    self.clock_ms = 0.0;
                    self.held_s = 0.0;
                }
                platform.wake();
            }
        } else if running {
            let before_ms = self.clock_ms;
            if self.clock_ms < self.computed_ms {
                self.clock_ms = (self.clock_ms + speed * elapsed_s).min(self.computed_ms);
                platform.wake();
            }
            self.pace.note_played(elapsed_s, (self.clock_ms - before_ms) / speed);
        }
        // With an error in the settings there is only the draft to show; after a blow-up, the run up to it.
        let run = state.results.clone().zip(state.timeline.near(self.clock_ms, 0).cloned());
        self.shown = run
            .filter(|_| state.draft.is_none() || state.error.as_ref().is_none_or(|error| *error == Error::Cancelled));
        self.shown_report = self.shown.as_ref().and_then(|(results, frame)| {
            let is_in_the_past = results.scene.time_ms <= frame.time_ms;
            if is_in_the_past { Some(&results.report) } else { state.timeline.report_at(frame.time_ms) }.cloned()
        });
        drop(state);

        // The engine is asked to go far enough ahead that a slow display does not hold it back.
        let lead_s = self.pace.lead_s().max(3.0 * elapsed_s);
        let lead_ms = if running { (speed * lead_s).max(3.0 * self.frame_ms(speed)) } else { 0.0 };
        self.demanded_ms = (self.clock_ms + lead_ms).max(self.demanded_ms.min(self.computed_ms + lead_ms));
        engine.demand(Demand { until_ms: self.demanded_ms, frame_ms: self.frame_ms(speed), past_end: self.past_end });
    }
}
