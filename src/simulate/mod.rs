//! From a model and its stimuli to voltage over time.

pub mod membrane;
pub mod model;
pub mod neighbours;
mod pieces;
#[cfg(test)]
pub mod plain;
pub mod pulse;
mod sheet;
pub mod site;
mod solver;

use std::sync::Arc;

use self::membrane::{Activation, Background};
use self::model::Model;
use self::pulse::Pulse;
use self::solver::{Drive, Solver};
use crate::cell::population::Cell;
use crate::error::{Error, Result};
use crate::numeric::vector::Instructions;
use crate::tissue::point::PointMm;

/// The paper's time step. Twice this is too coarse for the upstroke.
pub const DT_MS: f64 = 0.05;

pub fn steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS).round() as usize
}

pub struct Simulation {
    pub model: Arc<Model>,
    pub pulses: Vec<Pulse>,
    pub steps: usize,
    /// Those of the last step, in no order of time.
    pub activations: Vec<Activation>,
    /// How many unknowns have activated at least once.
    pub activated: usize,
    pub last_activation_ms: f64,
    /// When the wave last reached an unknown that had never activated.
    pub last_first_activation_ms: f64,
    dt_ms: f64,
    instructions: Instructions,
    background: Background,
    solver: Box<dyn Solver>,
}

impl Simulation {
    pub fn new(model: Arc<Model>, cell: &Arc<dyn Cell>, instructions: Instructions) -> Result<Self> {
        Ok(Self {
            solver: model.solver(cell)?,
            background: Background::new(cell),
            model,
            dt_ms: cell.step_ms(),
            instructions,
            pulses: Vec::new(),
            steps: 0,
            activations: Vec::new(),
            activated: 0,
            last_activation_ms: 0.0,
            last_first_activation_ms: 0.0,
        })
    }

    pub fn time_ms(&self) -> f64 {
        self.steps as f64 * self.dt_ms
    }

    pub fn step(&mut self) -> Result<()> {
        let now = self.steps as i64;
        let dt_ms = self.dt_ms;
        let start_ms = self.time_ms();
        let step = self.background.advance(self.steps, self.instructions);
        // A pulse still counts for two steps after its end, while the solver's last guess is of no use.
        let live = self.pulses.iter().filter(|pulse| (now - 3..=now).any(|step| pulse.current(step, dt_ms) != 0.0));
        let drives: Vec<_> = live
            .map(|pulse| {
                let current = 1.5 * pulse.current(now, dt_ms) - 0.5 * pulse.current(now - 1, dt_ms);
                Drive { site: &pulse.site, half_step_mv: (current * dt_ms / 2.0) as f32 }
            })
            .collect();
        self.activations.clear();
        self.solver.step(&step, &drives, &mut self.activations).map_err(|unknown| {
            let PointMm { x: x_mm, y: y_mm } = self.model.grid().mm_of(self.model.place_px(unknown));
            Error::Failed(format!(
                "The run went unstable at {start_ms:.2} ms, at x = {x_mm:.2} mm, y = {y_mm:.2} mm: the voltage left \
                 the cell model's range. Lower the strength or the duration of the stimulus there."
            ))
        })?;
        self.steps += 1;
        let first_count = self.activations.iter().filter(|activation| activation.is_first).count();
        self.activated += first_count;
        if !self.activations.is_empty() {
            self.last_activation_ms = self.time_ms();
        }
        if first_count > 0 {
            self.last_first_activation_ms = self.time_ms();
        }
        Ok(())
    }

    pub fn voltage_of(&self, unknown: usize) -> f32 {
        self.solver.deviation_mv(unknown) + self.background.voltage_mv
    }

    /// The voltage of each unknown, in the model's order.
    pub fn voltages_mv(&self) -> Vec<f32> {
        self.solver.read(|membrane| &membrane.deviation_mv, self.background.voltage_mv)
    }

    /// When each unknown last activated, in the model's order; NaN if it never has.
    pub fn activations_ms(&self) -> Vec<f32> {
        self.solver.read(|membrane| &membrane.activation_ms, 0.0)
    }
}
