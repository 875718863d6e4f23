//! Many cells of any one model, stepped through time.

use std::any::Any;
use std::sync::Arc;

use dyn_clone::DynClone;

use super::coasting::{CurrentHistory, HistorySpan, Tick};
use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Baseline, Kernel, LANES, Octet, Vector};

/// A cell model of any kind, ready for one time step, as the solvers see it.
pub trait AnyModel: Send + Sync {
    /// A population of `octets` × 8 cells, in the model's starting state.
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population>;
    /// The memory that the state of eight cells takes.
    fn state_bytes(&self) -> usize;
    fn readouts(&self) -> Vec<Readout>;
}

/// The background cell, from which voltages are counted: its voltage as a step begins, and its current at mid-step.
#[derive(Clone, Copy)]
pub struct Reference {
    pub voltage_mv: f32,
    pub current: f32,
}

/// The array that receives the results of a run of octets, and the place of each result in it.
pub struct OutputPlaces<'a> {
    pub octets: &'a mut [Octet],
    pub places: DownColumns,
}

/// The state of many cells, in octets of eight. Each call handles a whole run of octets, so dynamic dispatch is cheap and
/// the solvers need not be compiled for each model.
pub trait Population: Any + DynClone + Send + Sync {
    /// Copies the first octet of another population of the same model to octet `at`.
    fn copy(&mut self, at: usize, from: &dyn Population);
    /// Copies one cell's state from another population of the same model, which may have another treatment.
    fn copy_cell(&mut self, cell: usize, from: &dyn Population, from_cell: usize);
    /// Steps the first octet at one voltage, and returns its current at mid-step.
    fn step_first(&mut self, tick: Tick, voltage_mv: f32) -> f32;
    /// Steps the octets from `first` on, and writes the voltage deviation that ionic currents alone give at mid-step.
    fn react(
        &mut self,
        tick: Tick,
        reference: Reference,
        first: usize,
        deviation_mv: &[Octet],
        mid_step_mv: OutputPlaces,
    );
    fn history(&self) -> &CurrentHistory;
    fn history_mut(&mut self) -> &mut CurrentHistory;
    /// Appends one cell's states, as a [`Readout`] takes them. They lag by any steps that the cell has coasted.
    fn states_of(&self, cell: usize, out: &mut Vec<f64>);
}

dyn_clone::clone_trait_object!(Population);

/// Another population as one of this type.
pub(super) fn of_same_model<P: Population>(population: &dyn Population) -> &P {
    (population as &dyn Any).downcast_ref().expect("a region keeps its cell model through a run")
}

/// A population of a model that is written by hand.
struct Cells<M: IonicModel> {
    model: Arc<M>,
    states: Vec<M::State>,
    history: CurrentHistory,
}

impl<M: IonicModel> Clone for Cells<M> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), states: self.states.clone(), history: self.history.clone() }
    }
}

impl<M: IonicModel> AnyModel for M {
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population> {
        let state = self.start_state();
        let current = self.current(&state, Baseline::splat(self.start_mv())).octet();
        Box::new(Cells {
            history: CurrentHistory::new(octets, self.start_mv(), current),
            model: self,
            states: vec![state; octets],
        })
    }

    fn state_bytes(&self) -> usize {
        size_of::<M::State>()
    }

    fn readouts(&self) -> Vec<Readout> {
        IonicModel::readouts(self)
    }
}

impl<M: IonicModel> Population for Cells<M> {
    fn copy(&mut self, at: usize, from: &dyn Population) {
        let from: &Self = of_same_model(from);
        self.states[at].clone_from(&from.states[0]);
        self.history.copy(at, &from.history);
    }

    fn copy_cell(&mut self, cell: usize, from: &dyn Population, from_cell: usize) {
        let from: &Self = of_same_model(from);
        M::copy_lane(&mut self.states[cell / LANES], cell % LANES, &from.states[from_cell / LANES], from_cell % LANES);
        self.history.copy_cell(cell, &from.history, from_cell);
    }

    fn step_first(&mut self, tick: Tick, voltage_mv: f32) -> f32 {
        tick.instructions.run(StepFirst { cells: self, tick, voltage_mv })
    }

    fn react(
        &mut self,
        tick: Tick,
        reference: Reference,
        first: usize,
        deviation_mv: &[Octet],
        mid_step_mv: OutputPlaces,
    ) {
        tick.instructions.run(React { cells: self, tick, reference, first, deviation_mv, mid_step_mv });
    }

    fn history(&self) -> &CurrentHistory {
        &self.history
    }

    fn history_mut(&mut self) -> &mut CurrentHistory {
        &mut self.history
    }

    fn states_of(&self, cell: usize, out: &mut Vec<f64>) {
        M::states_in_lane(&self.states[cell / LANES], cell % LANES, out);
    }
}

struct StepFirst<'a, M: IonicModel> {
    cells: &'a mut Cells<M>,
    tick: Tick,
    voltage_mv: f32,
}

impl<M: IonicModel> Kernel for StepFirst<'_, M> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Cells { model, states, history } = self.cells;
        step(&**model, self.tick, &mut states[0], &mut history.span(0..1), 0, V::splat(self.voltage_mv)).octet().0[0]
    }
}

struct React<'a, M: IonicModel> {
    cells: &'a mut Cells<M>,
    tick: Tick,
    reference: Reference,
    first: usize,
    deviation_mv: &'a [Octet],
    mid_step_mv: OutputPlaces<'a>,
}

impl<M: IonicModel> Kernel for React<'_, M> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let model = &*self.cells.model;
        let reference_mv = V::splat(self.reference.voltage_mv);
        let reference_current = V::splat(self.reference.current);
        let half_step = V::splat(-0.5 * model.dt_ms() as f32);
        let OutputPlaces { octets: out, mut places } = self.mid_step_mv;
        let span = self.first..self.first + self.deviation_mv.len();
        let states = &mut self.cells.states[span.clone()];
        let mut history = self.cells.history.span(span);
        for (at, deviation) in self.deviation_mv.iter().enumerate() {
            let deviation = V::load(deviation);
            let current = step(model, self.tick, &mut states[at], &mut history, at, deviation + reference_mv);
            out[places.next_place()] = (current - reference_current).mul_add(half_step, deviation).octet();
        }
    }
}

/// One step of the eight cells that have place `at` in a history. Returns their ionic current, extrapolated to mid-step.
#[inline(always)]
fn step<M: IonicModel, V: Vector>(
    model: &M,
    tick: Tick,
    state: &mut M::State,
    history: &mut HistorySpan,
    at: usize,
    voltage_mv: V,
) -> V {
    if !M::COASTS {
        let current = model.advance(state, VoltageHistory { voltage_mv, change_mv: V::splat(0.0), skipped_steps: 0 });
        return history.record_plainly(at, current);
    }
    if let Some(current) = history.coast(at, voltage_mv) {
        return current;
    }
    let course = history.course(at, voltage_mv);
    let current = model.advance(state, course);
    let unrest_mv = if model.is_busy::<V>(state) { f32::MAX } else { 0.0 };
    history.record(at, course, current, unrest_mv, M::TOLERANCE_SCALE, tick)
}
