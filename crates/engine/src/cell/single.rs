//! One cell by itself: its beats, its steady state under pacing, and its restitution.

use fibrolens_equations::beat::{BeatShape, STIMULUS_AT_MS};
use serde::{Deserialize, Serialize};

use super::coasting::Tick;
use super::population::Population;
use super::prepared::{Cell, RUNAWAY_MV, USUAL_PULSE_MS, USUAL_PULSE_MV_PER_MS, WATCHED_MS};
use crate::error::{Error, Result};
use crate::numeric::vector::{Instructions, LANES};
use crate::progress::Progress;

/// Pacing is steady once the action potential's duration has changed by less than `STEADY_MS` in each of two runs of this many
/// beats. The number is even, so that beats which alternate count as steady.
const BEATS_COMPARED: usize = 20;
const STEADY_MS: f64 = 0.05;
const MOST_BEATS: usize = 1000;
/// The diastolic intervals of a restitution curve.
const DIASTOLIC_MS: [f64; 14] =
    [5.0, 10.0, 20.0, 30.0, 45.0, 60.0, 80.0, 110.0, 150.0, 200.0, 280.0, 380.0, 520.0, 700.0];
/// A premature stimulus has fired the cell if the response lasts this share of a full beat, and rises to this voltage.
const FIRED_SHARE: f64 = 0.15;
const FIRED_MV: f64 = -10.0;

/// What pacing to a steady state came to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PrePacing {
    pub interval_ms: f64,
    pub beats: usize,
    /// Whether the beats had stopped changing before the limit on their number.
    pub is_steady: bool,
}

#[derive(Clone)]
pub struct SingleCell {
    pub(super) cells: Box<dyn Population>,
    pub voltage_mv: f64,
    dt_ms: f64,
    steps: usize,
}

impl SingleCell {
    pub fn new(cell: &Cell) -> Self {
        Self::of(cell.population(1), cell.rest_mv.into(), cell.dt_ms)
    }

    pub(super) fn of(cells: Box<dyn Population>, voltage_mv: f64, dt_ms: f64) -> Self {
        Self { cells, voltage_mv, dt_ms, steps: 0 }
    }

    /// This cell in the starting state of another of the same model, whose time step may differ.
    pub(super) fn in_state_of(mut self, cell: &Cell) -> Self {
        let source = cell.population(1);
        (0..LANES).for_each(|lane| self.cells.copy_cell(lane, &*source, lane));
        Self { voltage_mv: cell.rest_mv.into(), ..self }
    }

    pub fn has_run_away(&self) -> bool {
        self.voltage_mv.is_nan() || self.voltage_mv.abs() > RUNAWAY_MV.into()
    }

    /// The states other than the voltage, as a readout takes them.
    pub fn states(&self) -> Vec<f64> {
        let mut states = Vec::new();
        self.cells.states_of(0, &mut states);
        states
    }

    /// Runs for a time, of which the first `pulse_ms` have the usual pulse. `goes_on` sees the time since the start and the
    /// cell, before every step and after the last. A runaway ends it too.
    pub fn run(&mut self, duration_ms: f64, pulse_ms: f64, mut goes_on: impl FnMut(f64, &Self) -> bool) {
        let steps = (duration_ms / self.dt_ms).round() as usize;
        for step in 0..=steps {
            let time_ms = step as f64 * self.dt_ms;
            if self.has_run_away() || !goes_on(time_ms, self) || step == steps {
                return;
            }
            let current = self.cells.step_first(Tick::new(self.steps, Instructions::chosen()), self.voltage_mv as f32);
            self.voltage_mv +=
                USUAL_PULSE_MV_PER_MS * (pulse_ms - time_ms).clamp(0.0, self.dt_ms) - self.dt_ms * f64::from(current);
            self.steps += 1;
        }
    }

    pub fn rest_for(&mut self, duration_ms: f64) {
        self.run(duration_ms, 0.0, |_, _| true);
    }

    /// Gives the usual pulse, and measures what follows within `duration_ms`.
    pub fn beat(&mut self, duration_ms: f64) -> BeatShape {
        let mut trace = Vec::new();
        self.run(duration_ms, USUAL_PULSE_MS, |time_ms, cell| {
            trace.push([time_ms, cell.voltage_mv]);
            true
        });
        BeatShape::of(&trace)
    }

    /// The standard beat, which waits a little for its pulse. `duration_ms` includes that wait.
    pub fn standard_beat(&mut self, duration_ms: f64) -> BeatShape {
        self.rest_for(STIMULUS_AT_MS);
        self.beat(duration_ms - STIMULUS_AT_MS)
    }

    /// Paces until the beats stop changing, and stops just as the next is due.
    pub fn pace_to_steady_state(&mut self, interval_ms: f64, progress: &Progress) -> Result<PrePacing> {
        progress.begin("Pacing one cell to a steady state");
        let mut durations_ms = Vec::new();
        loop {
            durations_ms.push(self.beat(interval_ms).apd90_ms.unwrap_or(interval_ms));
            if self.has_run_away() {
                return Err(Error::Failed(format!(
                    "Pacing every {interval_ms} ms took the cell out of its model's range. Pace it more slowly."
                )));
            }
            let beats = durations_ms.len();
            let earlier_ms = |runs: usize| durations_ms[beats - 1 - runs * BEATS_COMPARED];
            let is_steady = beats > 2 * BEATS_COMPARED
                && (0..2).all(|run| (earlier_ms(run) - earlier_ms(run + 1)).abs() < STEADY_MS);
            if is_steady || beats == MOST_BEATS {
                return Ok(PrePacing { interval_ms, beats, is_steady });
            }
            progress.report(beats as f64 / MOST_BEATS as f64)?;
        }
    }

    /// The APD90 of a premature beat against the diastolic interval before it, both in ms. A pulse that fails gives no point.
    pub fn restitution(&self, progress: &Progress) -> Result<Vec<[f64; 2]>> {
        let BeatShape { rest_mv, peak_mv, apd90_ms: Some(first_ms), .. } = self.clone().beat(WATCHED_MS) else {
            return Ok(Vec::new());
        };
        // Every beat is timed at the level of the first, since a premature one starts from above the rest.
        let level_mv = peak_mv - 0.9 * (peak_mv - rest_mv);
        let beat_to_level = |cell: &mut Self| {
            let (mut end_ms, mut highest_mv) = (None, f64::MIN);
            cell.run(WATCHED_MS, USUAL_PULSE_MS, |time_ms, cell| {
                highest_mv = highest_mv.max(cell.voltage_mv);
                end_ms = Some(time_ms).filter(|_| time_ms > USUAL_PULSE_MS && cell.voltage_mv < level_mv);
                end_ms.is_none()
            });
            end_ms.filter(|&ms| ms > FIRED_SHARE * first_ms && highest_mv > FIRED_MV)
        };
        let (mut recovering, mut waited_ms, mut curve) = (self.clone(), 0.0, Vec::new());
        beat_to_level(&mut recovering);
        for diastolic_ms in DIASTOLIC_MS {
            progress.check()?;
            recovering.rest_for(diastolic_ms - std::mem::replace(&mut waited_ms, diastolic_ms));
            curve.extend(beat_to_level(&mut recovering.clone()).map(|apd_ms| [diastolic_ms, apd_ms]));
        }
        Ok(curve)
    }
}
