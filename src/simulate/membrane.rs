//! The cells of a simulation, and the two halves of a step that do not involve diffusion.
//!
//! Tissue that nothing has disturbed still drifts, as the gates leave their starting values. One background cell
//! follows that drift, and every voltage is stored as its deviation from the background. Quiet tissue is therefore
//! exactly zero, needs no work, and takes the background's state when it is woken.

use std::sync::Arc;

use crate::cell::population::{Cell, Population, Reference, Tick};
use crate::numeric::vector::{Instructions, LANES, Octet, Vector};

/// Activation is the upward crossing of this voltage.
pub const ACTIVATION_MV: f32 = -30.0;
/// A second crossing sooner than this belongs to the same beat.
pub const SAME_BEAT_MS: f64 = 50.0;
/// A deviation past this is beyond the tables, and beyond physiology.
pub const RUNAWAY_MV: f32 = 800.0;

/// The undisturbed cell.
pub struct Background {
    cells: Box<dyn Population>,
    before_step: Box<dyn Population>,
    dt_ms: f64,
    pub voltage_mv: f32,
}

/// What every part of the tissue needs to know about the step being taken.
pub struct Step<'a> {
    pub tick: Tick,
    start_ms: f64,
    dt_ms: f64,
    /// The background's cells before the step.
    resting: &'a dyn Population,
    background: Reference,
    background_after_mv: f32,
}

impl Background {
    pub fn new(cell: &Arc<dyn Cell>) -> Self {
        Self {
            cells: cell.clone().population(1),
            before_step: cell.clone().population(1),
            dt_ms: cell.step_ms(),
            voltage_mv: cell.first_voltage_mv(),
        }
    }

    pub fn advance(&mut self, number: usize, instructions: Instructions) -> Step<'_> {
        let tick = Tick::new(number, instructions);
        self.before_step.copy(0, &*self.cells);
        let background =
            Reference { voltage_mv: self.voltage_mv, current: self.cells.step_first(tick, self.voltage_mv) };
        self.voltage_mv -= self.dt_ms as f32 * background.current;
        Step {
            tick,
            start_ms: number as f64 * self.dt_ms,
            dt_ms: self.dt_ms,
            resting: &*self.before_step,
            background,
            background_after_mv: self.voltage_mv,
        }
    }
}

/// An upward crossing of [`ACTIVATION_MV`].
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    /// In the model's order. A membrane counts from its own first node, and its solver converts.
    pub unknown: u32,
    pub time_ms: f32,
    /// The unknown had never activated.
    pub is_first: bool,
}

/// A stretch of nodes, in octets.
pub struct Membrane {
    cells: Box<dyn Population>,
    pub deviation_mv: Vec<Octet>,
    /// When each node last activated, or NaN.
    pub activation_ms: Vec<Octet>,
    /// Those that the solver has not yet collected.
    pub activations: Vec<Activation>,
}

impl Membrane {
    pub fn new(cell: &Arc<dyn Cell>, octets: usize) -> Self {
        Self {
            cells: cell.clone().population(octets),
            deviation_mv: vec![Octet::ZERO; octets],
            activation_ms: vec![Octet::splat(f32::NAN); octets],
            activations: Vec::new(),
        }
    }

    /// Gives an octet that has slept the background's cells.
    pub fn wake(&mut self, step: &Step, at: usize) {
        self.cells.copy(at, step.resting);
    }

    /// Steps the cells from octet `first` on, and writes the deviation that they alone would reach at mid-step.
    pub fn react(&mut self, step: &Step, first: usize, mid_step_mv: &mut [Octet]) {
        let deviation_mv = &self.deviation_mv[first..][..mid_step_mv.len()];
        self.cells.react(step.tick, step.background, first, deviation_mv, mid_step_mv);
    }

    /// Completes the step of one octet, given what diffusion adds, and returns its new deviation.
    #[inline(always)]
    pub fn commit<V: Vector>(&mut self, step: &Step, at: usize, mid_step_mv: V, diffusion_mv: V) -> V {
        let old = V::load(&self.deviation_mv[at]);
        let new = (mid_step_mv - old).mul_add(V::splat(2.0), diffusion_mv) + old;
        self.deviation_mv[at] = new.octet();
        let margins = [
            old + V::splat(step.background.voltage_mv - ACTIVATION_MV),
            new + V::splat(step.background_after_mv - ACTIVATION_MV),
        ];
        let crossed = margins[0].less_than(V::splat(0.0)) & !margins[1].less_than(V::splat(0.0));
        if crossed != 0 {
            self.record(step, at, crossed, margins[0].octet(), margins[1].octet());
        }
        new
    }

    #[cold]
    fn record(&mut self, step: &Step, at: usize, crossed: u32, below_mv: Octet, above_mv: Octet) {
        for lane in (0..LANES).filter(|lane| crossed >> lane & 1 == 1) {
            let share = below_mv.0[lane] / (below_mv.0[lane] - above_mv.0[lane]);
            let time_ms = step.start_ms + f64::from(share) * step.dt_ms;
            let last_ms = &mut self.activation_ms[at].0[lane];
            if last_ms.is_nan() || time_ms - f64::from(*last_ms) >= SAME_BEAT_MS {
                let unknown = (at * LANES + lane) as u32;
                self.activations.push(Activation { unknown, time_ms: time_ms as f32, is_first: last_ms.is_nan() });
                *last_ms = time_ms as f32;
            }
        }
    }

    /// The first value, counted in nodes, that has run away.
    pub fn runaway(&self) -> Option<usize> {
        self.deviation_mv.iter().flat_map(|octet| octet.0).position(|mv| mv.is_nan() || mv.abs() > RUNAWAY_MV)
    }
}
