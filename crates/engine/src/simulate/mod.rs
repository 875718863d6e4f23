//! From a model and its stimuli to voltage over time.

pub mod background;
pub mod clock;
pub mod geometry;
pub mod mapped;
pub mod membrane;
pub mod model;
#[cfg(any(test, feature = "testing"))]
pub mod plain;
mod shares;
mod sheet;
pub mod solver;
pub(crate) mod sparse;
pub mod stimulus;
pub mod variable;
pub(crate) mod voxels;

use std::sync::Arc;

use self::background::Background;
use self::clock::whole_steps_in;
use self::geometry::Geometry;
use self::mapped::Mapped;
use self::model::Model;
use self::solver::{Drive, Events, SharesOf, Solver};
use self::stimulus::Pulse;
use crate::cell::prepared::Cell;
use crate::error::{Error, Result};
use crate::numeric::vector::Instructions;
use crate::tissue::region_map::wholly;

/// Cells on a geometry, stepped through time. An "unknown" is a node that holds tissue.
pub struct Simulation<G = Model> {
    pub model: Arc<G>,
    /// The cell of each region. `cell` stands for them all: see [`Cell::among`].
    pub cells: Vec<Arc<Cell>>,
    pub cell: Arc<Cell>,
    pub pulses: Vec<Pulse>,
    pub steps: usize,
    /// The activations and recoveries of the last step.
    pub events: Events,
    /// How many unknowns have activated at least once.
    pub activated: usize,
    pub last_activation_ms: f64,
    /// When the wave last reached an unknown that had never activated.
    pub last_first_activation_ms: f64,
    /// When anything first activated.
    pub first_activation_ms: Option<f64>,
    /// The events that a change of model brought to light, which are reported with the next step's.
    late_events: Events,
    instructions: Instructions,
    background: Background,
    solver: Box<dyn Solver>,
}

impl<G> Clone for Simulation<G> {
    fn clone(&self) -> Self {
        Self {
            model: self.model.clone(),
            cells: self.cells.clone(),
            cell: self.cell.clone(),
            pulses: self.pulses.clone(),
            events: self.events.clone(),
            late_events: self.late_events.clone(),
            background: self.background.clone(),
            solver: self.solver.clone(),
            ..*self
        }
    }
}

fn solver_of(
    model: &impl Geometry,
    cells: &[Arc<Cell>],
    background: &Background,
    shares: &SharesOf,
) -> Result<Box<dyn Solver>> {
    let mut solver = model.solver(&Cell::among(cells))?;
    if cells.len() > 1 {
        solver.set_regions(cells, background, shares);
    }
    Ok(solver)
}

impl<G: Geometry> Simulation<G> {
    pub fn new(model: Arc<G>, cell: &Arc<Cell>, instructions: Instructions) -> Result<Self> {
        Self::with_regions(model, std::slice::from_ref(cell), &|_| wholly(0), instructions)
    }

    /// A simulation with a cell for each region, which starts at its own rest. The cells must have one time step.
    pub fn with_regions(
        model: Arc<G>,
        cells: &[Arc<Cell>],
        shares: &SharesOf,
        instructions: Instructions,
    ) -> Result<Self> {
        let background = Background::new(cells);
        Ok(Self {
            solver: solver_of(&*model, cells, &background, shares)?,
            background,
            model,
            cells: cells.into(),
            cell: Arc::new(Cell::among(cells)),
            first_activation_ms: None,
            instructions,
            pulses: Vec::new(),
            steps: 0,
            events: Events::default(),
            late_events: Events::default(),
            activated: 0,
            last_activation_ms: 0.0,
            last_first_activation_ms: 0.0,
        })
    }

    pub fn time_ms(&self) -> f64 {
        self.steps as f64 * self.cell.dt_ms
    }

    /// The time in whole usual steps. The simulation's own steps may be longer or shorter than those.
    pub fn ticks(&self) -> usize {
        whole_steps_in(self.time_ms())
    }

    /// Whether the last step reached or passed a multiple of `ticks` usual steps.
    pub fn has_reached_multiple_of(&self, ticks: usize) -> bool {
        self.ticks() / ticks > whole_steps_in(self.time_ms() - self.cell.dt_ms) / ticks
    }

    pub fn step(&mut self) -> Result<()> {
        let now = self.steps as i64;
        let dt_ms = self.cell.dt_ms;
        let start_ms = self.time_ms();
        let step = self.background.advance(self.steps, self.instructions);
        // A pulse still counts for two steps after its end, while the solver's last guess is of no use.
        let live = self.pulses.iter().filter(|pulse| (now - 2..=now).any(|step| pulse.current(step, dt_ms) != 0.0));
        let drives: Vec<_> = live
            .map(|pulse| Drive { site: &pulse.site, half_step_mv: (pulse.current(now, dt_ms) * dt_ms / 2.0) as f32 })
            .collect();
        self.events.clear();
        self.events.take(&mut self.late_events, |unknown| unknown);
        self.solver.step(&step, &drives, &mut self.events).map_err(|unknown| self.instability(unknown))?;
        self.steps += 1;
        let first_count = self.events.activations.iter().filter(|activation| activation.is_first()).count();
        self.activated += first_count;
        if !self.events.activations.is_empty() {
            self.first_activation_ms.get_or_insert(start_ms);
            self.last_activation_ms = self.time_ms();
        }
        if first_count > 0 {
            self.last_first_activation_ms = self.time_ms();
        }
        Ok(())
    }

    fn instability(&self, unknown: usize) -> Error {
        let [x_mm, y_mm, z_mm] = self.model.position_mm(unknown);
        let depth = if z_mm == 0.0 { String::new() } else { format!(", z = {z_mm:.2} mm") };
        Error::Failed(format!(
            "The run went unstable at {:.2} ms, at x = {x_mm:.2} mm, y = {y_mm:.2} mm{depth}: the voltage left \
             the cell model's range. Lower the strength or the duration of the stimulus there, or scale the currents less.",
            self.time_ms()
        ))
    }

    pub fn voltage_of(&self, unknown: usize) -> f32 {
        self.solver.deviation_mv(unknown) + self.background.voltage_mv()
    }

    /// Whether an unknown is being stepped. One that sleeps takes no work.
    pub fn is_awake(&self, unknown: usize) -> bool {
        self.solver.is_awake(unknown)
    }

    /// The voltage of each unknown, in the model's order.
    pub fn voltages_mv(&self) -> Vec<f32> {
        self.solver.voltages_mv(self.background.voltage_mv())
    }

    /// When each unknown last activated, in the model's order; NaN if it never has.
    pub fn activations_ms(&self) -> Vec<f32> {
        self.solver.activations_ms()
    }
}

impl Simulation<Model> {
    /// Goes on in another model of the same kind, or with other treatments of its cells. Its pulses must be placed again.
    ///
    /// Returns, for each of the new model's values, the old one that it took its state from; none where it is scar.
    pub fn change_to(&mut self, model: Arc<Model>, cells: &[Arc<Cell>], shares: &SharesOf) -> Result<Vec<Option<u32>>> {
        let mut background = self.background.clone();
        let step = background.advance(self.steps, self.instructions);
        self.solver.catch_up(&step, &mut self.late_events).map_err(|unknown| self.instability(unknown))?;
        let mut sources = model.sources_in(&self.model);
        let background = self.background.treated(cells);
        let mut solver = solver_of(&*model, cells, &background, shares)?;
        let awake_source = |unknown: usize| {
            sources[unknown].map(|source| source as usize).filter(|&source| self.solver.is_awake(source))
        };
        solver.take_over(&background, &|unknown| awake_source(unknown).map(|source| self.solver.place(source)));
        (self.solver, self.background) = (solver, background);
        self.model = model;
        (self.cells, self.cell) = (cells.into(), Arc::new(Cell::among(cells)));
        self.pulses.clear();
        self.activated = self.activations_ms().iter().filter(|time_ms| !time_ms.is_nan()).count();
        for (source, mv) in sources.iter_mut().zip(self.voltages_mv()) {
            source.take_if(|_| mv.is_nan());
        }
        self.late_events.retain(|unknown| sources[unknown].is_some());
        Ok(sources)
    }
}

impl<G: Mapped> Simulation<G> {
    /// Writes what diffusion brings to each unknown, −K·V, in the model's order and in mV·px²/ms.
    pub fn inflow(&self, out: &mut [f32]) {
        self.solver.inflow(self.instructions, out);
        let px2 = self.model.px2_per_unit_mass();
        if px2 != 1.0 {
            out.iter_mut().for_each(|inflow| *inflow *= px2);
        }
    }
}
