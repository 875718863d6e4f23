//! Many cells of any model, stepped through time.
//!
//! For most of a beat the current changes very slowly. While it does, the cells coast: the current follows its last
//! slope, and their state catches up afterwards in one longer step.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use dyn_clone::DynClone;

use super::ionic::{IonicModel, VoltageHistory};
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Baseline, Instructions, Kernel, LANES, Octet, Vector};

/// Cells coast until the voltage or the current has moved this far, or for this many steps.
const COASTING_MV: f32 = 2.0;
const COASTING_MV_PER_MS: f32 = 0.2;
const LONGEST_STRIDE: usize = 16;
/// In extrapolating a current, the change of its slope is capped at this share of the slope.
const MOST_SLOPE_CHANGE: f32 = 0.3;

/// Any [`IonicModel`], as the solvers see it.
pub trait AnyModel: Send + Sync {
    /// A population of `octets` × 8 cells, in the model's starting state.
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population>;
}

/// How cells take one time step: with which instructions, and how long they may coast after it.
#[derive(Clone, Copy)]
pub struct Tick {
    pub instructions: Instructions,
    /// The most steps from this one to the next in which the current is worked out.
    longest_stride: u8,
}

impl Tick {
    /// Full steps fall on multiples of powers of two, so that neighbours take them together and memory is read in order.
    pub fn new(step_number: usize, instructions: Instructions) -> Self {
        Self { instructions, longest_stride: 1 << (step_number | LONGEST_STRIDE).trailing_zeros() }
    }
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
    /// Records that some octets were left out of `steps` steps. Their state catches up later, as it does after coasting.
    fn skip(&mut self, octets: Range<usize>, steps: u8);
    fn trends(&self, octets: Range<usize>) -> Trends<'_>;
}

dyn_clone::clone_trait_object!(Population);

/// The voltage and the current's trend in eight cells, at the last step in which their current was worked out.
#[derive(Clone, Copy)]
struct LastEvaluation {
    voltage_mv: Octet,
    /// The change of the current in a step.
    slope: Octet,
    /// The difference between `slope` and the slope of the evaluation before.
    slope_change: Octet,
}

/// How many steps eight cells have coasted, and how many they may.
#[derive(Clone, Copy, Default)]
struct Coasting {
    steps: u8,
    allowed: u8,
    is_busy: bool,
}

/// The latest currents of some octets with their slopes, from which a long step extrapolates.
pub struct Trends<'a> {
    currents: &'a [Octet],
    recent: &'a [LastEvaluation],
    coasting: &'a [Coasting],
}

impl Trends<'_> {
    /// The mean current of octet `at` over a long step, whose middle is `steps_on` steps after the start of the last step.
    ///
    /// This is the third-order Adams–Bashforth rule if steps are of one length. Capping the slope's change keeps it about as
    /// stable as the second-order one.
    #[inline(always)]
    pub fn current<V: Vector>(&self, at: usize, steps_on: f32) -> V {
        let LastEvaluation { slope, slope_change, .. } = &self.recent[at];
        let most_change = V::load(slope).abs() * V::splat(MOST_SLOPE_CHANGE);
        let change = V::load(slope_change).min(most_change).max(V::splat(0.0) - most_change);
        let steps = f32::from(self.coasting[at].steps) + steps_on;
        change.mul_add(V::splat(5.0 / 6.0), V::load(slope)).mul_add(V::splat(steps), V::load(&self.currents[at]))
    }

    #[inline(always)]
    pub fn is_busy(&self, at: usize) -> bool {
        self.coasting[at].is_busy
    }

    /// The change of the current in a step.
    #[inline(always)]
    pub fn slope<V: Vector>(&self, at: usize) -> V {
        V::load(&self.recent[at].slope)
    }
}

/// A population of one model. The arrays are apart, so that a step leaves those that it does not need out of the cache.
struct Cells<M: IonicModel> {
    model: Arc<M>,
    states: Vec<M::State>,
    /// The ionic currents as they were last worked out, in pA/pF.
    currents: Vec<Octet>,
    recent: Vec<LastEvaluation>,
    coasting: Vec<Coasting>,
}

impl<M: IonicModel> Clone for Cells<M> {
    fn clone(&self) -> Self {
        let Self { model, states, currents, recent, coasting } = self;
        Self {
            model: model.clone(),
            states: states.clone(),
            currents: currents.clone(),
            recent: recent.clone(),
            coasting: coasting.clone(),
        }
    }
}

impl<M: IonicModel> Cells<M> {
    fn of(population: &dyn Population) -> &Self {
        (population as &dyn Any).downcast_ref().expect("a simulation has one cell model")
    }
}

impl<M: IonicModel> AnyModel for M {
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population> {
        let state = self.start_state();
        let voltage_mv = Octet::splat(self.start_mv());
        let recent = LastEvaluation { voltage_mv, slope: Octet::ZERO, slope_change: Octet::ZERO };
        Box::new(Cells {
            currents: vec![self.current(&state, Baseline::load(&voltage_mv)).octet(); octets],
            model: self,
            states: vec![state; octets],
            recent: vec![recent; octets],
            coasting: vec![Coasting::default(); octets],
        })
    }
}

impl<M: IonicModel> Population for Cells<M> {
    fn copy(&mut self, at: usize, from: &dyn Population) {
        let from = Self::of(from);
        self.states[at].clone_from(&from.states[0]);
        self.currents[at] = from.currents[0];
        self.recent[at] = from.recent[0];
        self.coasting[at] = from.coasting[0];
    }

    fn copy_cell(&mut self, cell: usize, from: &dyn Population, from_cell: usize) {
        let from = Self::of(from);
        let (at, lane, from_at, from_lane) = (cell / LANES, cell % LANES, from_cell / LANES, from_cell % LANES);
        M::copy_lane(&mut self.states[at], lane, &from.states[from_at], from_lane);
        self.currents[at].0[lane] = from.currents[from_at].0[from_lane];
        let (recent, source) = (&mut self.recent[at], &from.recent[from_at]);
        recent.voltage_mv.0[lane] = source.voltage_mv.0[from_lane];
        recent.slope.0[lane] = source.slope.0[from_lane];
        recent.slope_change.0[lane] = source.slope_change.0[from_lane];
        // Eight cells share one count of coasted steps. If their sources differ, a slow gate is off by part of a stride, once.
        self.coasting[at] = Coasting { allowed: 0, ..from.coasting[from_at] };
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

    fn skip(&mut self, octets: Range<usize>, steps: u8) {
        self.coasting[octets].iter_mut().for_each(|coasting| coasting.steps += steps);
    }

    fn trends(&self, octets: Range<usize>) -> Trends<'_> {
        Trends {
            currents: &self.currents[octets.clone()],
            recent: &self.recent[octets.clone()],
            coasting: &self.coasting[octets],
        }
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
        let Cells { model, states, currents, recent, coasting } = self.cells;
        let voltage_mv = V::splat(self.voltage_mv);
        let memory = (&mut currents[0], &mut recent[0], &mut coasting[0]);
        step(&**model, self.tick, &mut states[0], memory, voltage_mv).octet().0[0]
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
        let currents = &mut self.cells.currents[span.clone()];
        let recent = &mut self.cells.recent[span.clone()];
        let coasting = &mut self.cells.coasting[span];
        for (at, deviation) in self.deviation_mv.iter().enumerate() {
            let deviation = V::load(deviation);
            let voltage_mv = deviation + reference_mv;
            let memory = (&mut currents[at], &mut recent[at], &mut coasting[at]);
            let current = step(model, self.tick, &mut states[at], memory, voltage_mv);
            out[places.next_place()] = (current - reference_current).mul_add(half_step, deviation).octet();
        }
    }
}

/// One step of eight cells. Returns their ionic current, extrapolated to mid-step.
#[inline(always)]
fn step<M: IonicModel, V: Vector>(
    model: &M,
    tick: Tick,
    state: &mut M::State,
    (last_current, recent, coasting): (&mut Octet, &mut LastEvaluation, &mut Coasting),
    voltage_mv: V,
) -> V {
    if !M::COASTS {
        let current = model.advance(state, VoltageHistory { voltage_mv, change_mv: V::splat(0.0), skipped_steps: 0 });
        let before = V::load(&std::mem::replace(last_current, current.octet()));
        return (current - before).mul_add(V::splat(0.5), current);
    }
    let moved_mv = voltage_mv - V::load(&recent.voltage_mv);
    let steps = f32::from(coasting.steps) + 1.0;
    if coasting.steps < coasting.allowed && V::splat(COASTING_MV).less_than(moved_mv.abs()) == 0 {
        coasting.steps += 1;
        return V::load(&recent.slope).mul_add(V::splat(steps + 0.5), V::load(last_current));
    }
    let per_step = V::splat(1.0 / steps);
    let change_mv = moved_mv * per_step;
    let current = model.advance(state, VoltageHistory { voltage_mv, change_mv, skipped_steps: coasting.steps });

    let slope = (current - V::load(last_current)) * per_step;
    let slope_change = slope - V::load(&recent.slope);
    // A slope that has just passed through zero says nothing of the next steps, so its change counts too.
    let current_change = slope.abs().max(slope_change.abs() * V::splat(2.0));
    let of_current = current_change * V::splat(1.0 / (M::TOLERANCE_SCALE * COASTING_MV_PER_MS));
    let of_voltage = change_mv.abs() * V::splat(1.0 / COASTING_MV);
    *last_current = current.octet();
    *recent =
        LastEvaluation { voltage_mv: voltage_mv.octet(), slope: slope.octet(), slope_change: slope_change.octet() };
    let is_busy = model.is_busy::<V>(state);
    let allowed = if is_busy { 0 } else { steps_to_coast(of_current.max(of_voltage).largest(), tick) };
    *coasting = Coasting { steps: 0, allowed, is_busy };
    slope.mul_add(V::splat(0.5), current)
}

/// How many steps cells may now coast. `share_of_limit` is how much of the allowed change one step uses up.
#[inline(always)]
fn steps_to_coast(share_of_limit: f32, tick: Tick) -> u8 {
    // The stride is 4, 8 or 16 steps, chosen without a branch. A stride of two would save nothing.
    let below = |limit: f32| u8::from(share_of_limit < limit);
    let stride = 4 * below(0.25) + 4 * below(0.125) + 8 * below(0.0625);
    if tick.longest_stride < 4 { 0 } else { stride.min(tick.longest_stride).saturating_sub(1) }
}
