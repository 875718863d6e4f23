//! A cell that is ready to be stepped, and what it does by itself.

use std::sync::Arc;

use super::ionic::IonicModel;
use super::mixture::Mixture;
use super::population::{AnyModel, Population, Tick};
use crate::numeric::vector::Instructions;

/// Activation is the upward crossing of this voltage.
pub const ACTIVATION_MV: f32 = -30.0;
/// A second crossing sooner than this belongs to the same beat, unless the cell's whole beat is shorter.
pub const SAME_BEAT_MS: f64 = 50.0;
/// A voltage deviation past this is beyond the tables and beyond physiology: the run has gone unstable.
pub const RUNAWAY_MV: f32 = 800.0;
pub const USUAL_PULSE_MS: f64 = 1.0;
pub const USUAL_PULSE_MV_PER_MS: f64 = 52.0;
/// Muscle has recovered once it has repolarised by this share of the way from `USUAL_PEAK_MV` to its resting potential.
const RECOVERED_SHARE: f32 = 0.8;
const USUAL_PEAK_MV: f32 = 25.0;
/// The highest voltage that counts as a resting potential. Above it, nearly all sodium channels are shut.
const HIGHEST_REST_MV: f32 = -55.0;
/// A single cell is simulated for this long to find its [`Behaviour`].
pub const WATCHED_MS: f64 = 1500.0;

/// What a single cell does after the usual pulse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Behaviour {
    /// The cell has repolarised this long after the start of the pulse, and does not fire again.
    Recovers {
        after_ms: f64,
    },
    HasNoRest,
    StaysExcited,
    FiresAgain,
    RunsAway,
}

/// A cell model of any kind, ready for one time step, with its resting potential and its response to a pulse.
pub struct Cell {
    model: Arc<dyn AnyModel>,
    pub dt_ms: f64,
    /// The model's [`IonicModel::COASTS`]. The two scales below are likewise copies of its constants.
    pub coasts: bool,
    pub tolerance_scale: f32,
    pub iteration_tolerance_scale: f32,
    pub rest_mv: f32,
    pub behaviour: Behaviour,
}

impl Cell {
    pub fn new<M: IonicModel>(model: M) -> Self {
        let (dt_ms, rest_mv) = (model.dt_ms(), model.start_mv());
        let mut cell = Self {
            model: Arc::new(model),
            dt_ms,
            coasts: M::COASTS,
            tolerance_scale: M::TOLERANCE_SCALE,
            iteration_tolerance_scale: M::ITERATION_TOLERANCE_SCALE,
            rest_mv,
            behaviour: Behaviour::HasNoRest,
        };
        if rest_mv <= HIGHEST_REST_MV {
            cell.behaviour = cell.watch();
        }
        cell
    }

    /// Combines the cells of several regions into one model. New cells of it belong to `region`.
    ///
    /// Voltages are counted from the first cell's, and its thresholds of recovery serve for all. No tissue sleeps or takes long
    /// steps.
    ///
    /// # Panics
    /// If the cells' time steps differ, or there are more than 255 cells.
    pub fn mixture(cells: &[Arc<Self>], region: usize) -> Self {
        assert!(cells.len() < 256 && cells.iter().all(|cell| cell.dt_ms == cells[0].dt_ms));
        let models = cells.iter().map(|cell| cell.model.clone()).collect();
        let strictest = cells.iter().map(|cell| cell.iteration_tolerance_scale).fold(f32::MAX, f32::min);
        let model = Arc::new(Mixture { models, region: region as u8 });
        Self { model, coasts: false, iteration_tolerance_scale: strictest, ..*cells[0] }
    }

    /// A population of `octets` × 8 cells, at rest.
    pub fn population(&self, octets: usize) -> Box<dyn Population> {
        self.model.clone().population(octets)
    }

    pub fn recovered_mv(&self) -> f32 {
        USUAL_PEAK_MV + RECOVERED_SHARE * (self.rest_mv - USUAL_PEAK_MV)
    }

    /// The time from the pulse to a single cell's recovery. None if it does not recover and stay so.
    pub fn beat_ms(&self) -> Option<f64> {
        if let Behaviour::Recovers { after_ms } = self.behaviour { Some(after_ms) } else { None }
    }

    /// About how long after a beat begins the cell can answer another wave in full.
    pub fn recovery_ms(&self) -> f64 {
        self.beat_ms().map_or(WATCHED_MS, |beat_ms| 1.3 * beat_ms)
    }

    pub fn same_beat_ms(&self) -> f64 {
        self.beat_ms().map_or(SAME_BEAT_MS, |beat_ms| beat_ms.min(SAME_BEAT_MS))
    }

    /// A single cell's voltage at time zero and after every step, with the usual pulse at the start. A runaway cuts it short.
    pub fn action_potential_mv(&self) -> Vec<f32> {
        let pulse_steps = (USUAL_PULSE_MS / self.dt_ms).round() as usize;
        let pulse = |step: usize| if step < pulse_steps { USUAL_PULSE_MV_PER_MS as f32 } else { 0.0 };
        let mut cells = self.population(1);
        let mut trace_mv = vec![self.rest_mv];
        for step in 0..self.watched_steps() {
            let current = cells.step_first(Tick::new(step, Instructions::chosen()), trace_mv[step]);
            let voltage_mv = trace_mv[step] + self.dt_ms as f32 * (pulse(step) - current);
            if voltage_mv.is_nan() || voltage_mv.abs() > RUNAWAY_MV {
                break;
            }
            trace_mv.push(voltage_mv);
        }
        trace_mv
    }

    fn watched_steps(&self) -> usize {
        (WATCHED_MS / self.dt_ms).round() as usize
    }

    fn watch(&self) -> Behaviour {
        let trace_mv = self.action_potential_mv();
        if trace_mv.len() <= self.watched_steps() {
            return Behaviour::RunsAway;
        }
        let pulse_end = (USUAL_PULSE_MS / self.dt_ms).round() as usize;
        match (pulse_end..trace_mv.len()).find(|&step| trace_mv[step] < self.recovered_mv()) {
            None => Behaviour::StaysExcited,
            Some(step) if trace_mv[step..].iter().any(|&mv| mv >= ACTIVATION_MV) => Behaviour::FiresAgain,
            Some(step) => Behaviour::Recovers { after_ms: step as f64 * self.dt_ms },
        }
    }
}
