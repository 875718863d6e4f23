//! A cell that is ready to be stepped, and what it does by itself.

use std::sync::Arc;

use super::coasting::{CurrentHistory, Tick};
use super::ionic::IonicModel;
use super::population::{AnyModel, Population};
use super::readout::Readout;
use super::single::{PrePacing, SingleCell};
use crate::numeric::vector::{Instructions, LANES};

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
/// A cell whose voltage has crept up by this much since it was lowest is watched for longer, as it may be a slow pacemaker.
const CREEPING_MV: f32 = 1.0;
const LONGEST_OWN_CYCLE_MS: f64 = 8000.0;
/// A beat that comes sooner than this after the recovery is an afterdepolarisation, and not a pacemaker's.
const SHORTEST_DIASTOLE_MS: f64 = 100.0;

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

/// How closely the solvers must follow a cell.
#[derive(Clone, Copy, Debug)]
pub struct Tolerances {
    /// Whether cells may coast, and take long steps.
    pub coasts: bool,
    /// The factor on the error tolerances of coasting and of long steps.
    pub scale: f32,
    /// The factor on the error tolerance of the diffusion solver's iterations in a usual step.
    pub iteration_scale: f32,
}

/// A cell model of any kind, ready for one time step, with its resting potential and its response to a pulse.
#[derive(Clone)]
pub struct Cell {
    model: Arc<dyn AnyModel>,
    /// The state in which cells start, if that is not the model's own.
    start: Option<Box<dyn Population>>,
    /// How the cell was paced to that state, if it was.
    pub pre_pacing: Option<PrePacing>,
    pub dt_ms: f64,
    pub tolerances: Tolerances,
    pub rest_mv: f32,
    pub behaviour: Behaviour,
    /// How long after a beat the cell fires by itself, if it is a pacemaker.
    pub own_cycle_ms: Option<f64>,
}

impl Cell {
    pub fn new<M: IonicModel>(model: M) -> Self {
        let (dt_ms, rest_mv) = (model.dt_ms(), model.start_mv());
        let tolerances =
            Tolerances { coasts: M::COASTS, scale: M::TOLERANCE_SCALE, iteration_scale: M::ITERATION_TOLERANCE_SCALE };
        Self::of(Arc::new(model), dt_ms, rest_mv, tolerances)
    }

    pub(super) fn of(model: Arc<dyn AnyModel>, dt_ms: f64, rest_mv: f32, tolerances: Tolerances) -> Self {
        Self {
            model,
            start: None,
            pre_pacing: None,
            dt_ms,
            tolerances,
            rest_mv,
            behaviour: Behaviour::HasNoRest,
            own_cycle_ms: None,
        }
        .watched()
    }

    /// The same cell, starting in the state that a single one has come to.
    pub(super) fn starting_from(self, single: SingleCell, pre_pacing: Option<PrePacing>) -> Self {
        if single.has_run_away() {
            return Self { behaviour: Behaviour::RunsAway, ..self };
        }
        Self { rest_mv: single.voltage_mv as f32, start: Some(single.cells), pre_pacing, ..self }.watched()
    }

    fn watched(self) -> Self {
        if self.rest_mv > HIGHEST_REST_MV {
            return Self { behaviour: Behaviour::HasNoRest, own_cycle_ms: None, ..self };
        }
        let trace_mv = self.action_potential_mv();
        Self { behaviour: self.behaviour_in(&trace_mv), own_cycle_ms: self.own_cycle_after(&trace_mv), ..self }
    }

    /// The first region's cell, with tolerances that suit the cells of all the regions, and the longest of their beats.
    pub fn among(cells: &[Arc<Self>]) -> Self {
        let strictest = |a: Tolerances, b: Tolerances| Tolerances {
            coasts: a.coasts && b.coasts,
            scale: a.scale.min(b.scale),
            iteration_scale: a.iteration_scale.min(b.iteration_scale),
        };
        let longest_ms =
            cells[0].beat_ms().map(|first_ms| cells.iter().filter_map(|cell| cell.beat_ms()).fold(first_ms, f64::max));
        Self {
            tolerances: cells.iter().map(|cell| cell.tolerances).fold(cells[0].tolerances, strictest),
            behaviour: longest_ms.map_or(cells[0].behaviour, |after_ms| Behaviour::Recovers { after_ms }),
            own_cycle_ms: cells.iter().filter_map(|cell| cell.own_cycle_ms).reduce(f64::min),
            ..Self::clone(&cells[0])
        }
    }

    /// A population of `octets` × 8 cells, at rest.
    pub fn population(&self, octets: usize) -> Box<dyn Population> {
        let mut cells = self.model.clone().population(octets);
        self.start.iter().for_each(|start| (0..octets).for_each(|at| cells.copy(at, &**start)));
        cells
    }

    /// The memory that a node's cell takes: its state, and the history of its current.
    pub fn bytes_per_node(&self) -> usize {
        (self.model.state_bytes() + CurrentHistory::BYTES_PER_OCTET).div_ceil(LANES)
    }

    /// The variables that can be read from the cell, apart from its voltage.
    pub fn readouts(&self) -> Vec<Readout> {
        self.model.readouts()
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

    /// The time of a pacemaker's first beat of its own. `trace_mv` is the cell's action potential.
    fn own_cycle_after(&self, trace_mv: &[f32]) -> Option<f64> {
        let lowest_mv = trace_mv.iter().copied().reduce(f32::min)?;
        if *trace_mv.last()? < lowest_mv + CREEPING_MV {
            return None;
        }
        let (mut recovered_ms, mut fired_ms) = (None, None);
        SingleCell::new(self).run(LONGEST_OWN_CYCLE_MS, USUAL_PULSE_MS, |time_ms, cell| {
            let voltage_mv = cell.voltage_mv as f32;
            recovered_ms =
                recovered_ms.or((time_ms > USUAL_PULSE_MS && voltage_mv < self.recovered_mv()).then_some(time_ms));
            fired_ms = recovered_ms.map(|_| time_ms).filter(|_| voltage_mv >= ACTIVATION_MV);
            fired_ms.is_none()
        });
        fired_ms
            .filter(|&fired_ms| recovered_ms.is_some_and(|recovered_ms| fired_ms > recovered_ms + SHORTEST_DIASTOLE_MS))
    }

    fn behaviour_in(&self, trace_mv: &[f32]) -> Behaviour {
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
