//! A population of a compiled model.
//!
//! Its state is that of the last moment at which its current was worked out. A step brings the state from then to now, however
//! long that is, and gives the current in the same evaluation. The octets that cannot coast are gathered into batches.
//!
//! In an upstroke the gates and the current need every step, but concentrations do not. Where a trial has shown it to be right,
//! the states that are not gates are stepped only once in several steps, and follow their slopes in between.

use std::cell::RefCell;
use std::sync::Arc;

use arrayvec::ArrayVec;
use fibrolens_equations::compile::{Compiled, STEP_INPUTS};

use super::CompiledModel;
use super::machine::Run;
use super::table::Places;
use crate::cell::coasting::{CurrentHistory, HistorySpan, Tick};
use crate::cell::population::{AnyModel, OutputPlaces, Population, Reference, of_same_model};
use crate::cell::readout::Readout;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Kernel, LANES, Octet, Vector};

/// The octets in a batch. AVX2 has sixteen registers, so the machine's accumulator takes half.
const BATCH: usize = 8;
/// Up to this many octets are quicker one by one than in a batch that is mostly padding.
const MOST_SINGLY: usize = 2;
/// A curvature of a state by its whole range limits the steps as much as this curvature of the voltage.
const RANGE_AS_MV: f32 = 3.0;
/// A shift of the voltage that steps off a 0/0 which the table could not mend, since it depends on more than the voltage.
const NUDGE_MV: f32 = 1e-3;

/// How much work a model may be spared.
#[derive(Clone, Copy)]
pub struct Savings {
    /// The factor on the tolerances of coasting.
    pub tolerance_scale: f32,
    /// The states that are not gates are stepped once in this many steps. It is a power of two.
    pub slow_stride: u8,
}

/// A compiled model with its time step.
#[derive(Clone)]
pub struct Stepping {
    pub model: Arc<CompiledModel>,
    pub dt_ms: f64,
    pub savings: Savings,
}

/// Where the states of an octet that are not gates stand in time, in steps.
#[derive(Clone, Copy)]
struct SlowClock {
    /// The length of their last step.
    last_stride: u8,
    /// How far they are behind the gates.
    lag: u8,
}

impl AnyModel for Stepping {
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population> {
        let model = &self.model;
        Box::new(Cells {
            states: model.start.repeat(octets),
            // With no step before it, the first is a backward Euler step.
            clocks: vec![SlowClock { last_stride: u8::MAX, lag: 0 }; octets],
            history: CurrentHistory::new(octets, model.system.start_mv as f32, Octet::splat(model.start_current)),
            stepping: self,
        })
    }

    fn state_bytes(&self) -> usize {
        size_of_val(&self.model.start[..]) + size_of::<SlowClock>()
    }

    fn readouts(&self) -> Vec<Readout> {
        self.model.readouts()
    }
}

#[derive(Clone)]
struct Cells {
    stepping: Arc<Stepping>,
    /// Each octet's state in turn, laid out like [`CompiledModel::start`].
    states: Vec<Octet>,
    clocks: Vec<SlowClock>,
    history: CurrentHistory,
}

impl Cells {
    fn state(&self, at: usize) -> &[Octet] {
        let length = self.stepping.model.start.len();
        &self.states[at * length..][..length]
    }

    fn state_mut(&mut self, at: usize) -> &mut [Octet] {
        let length = self.stepping.model.start.len();
        &mut self.states[at * length..][..length]
    }
}

impl Population for Cells {
    fn copy(&mut self, at: usize, from: &dyn Population) {
        let from: &Self = of_same_model(from);
        self.state_mut(at).copy_from_slice(from.state(0));
        self.clocks[at] = from.clocks[0];
        self.history.copy(at, &from.history);
    }

    fn copy_cell(&mut self, cell: usize, from: &dyn Population, from_cell: usize) {
        let from: &Self = of_same_model(from);
        let (model, at, from_at) = (self.stepping.model.clone(), cell / LANES, from_cell / LANES);
        model.copy_lane(self.state_mut(at), cell % LANES, &from.stepping.model, from.state(from_at), from_cell % LANES);
        self.clocks[at] = from.clocks[from_at];
        self.history.copy_cell(cell, &from.history, from_cell);
    }

    fn step_first(&mut self, tick: Tick, voltage_mv: f32) -> f32 {
        let mut mid_step_mv = [Octet::ZERO];
        let out = OutputPlaces { octets: &mut mid_step_mv, places: DownColumns::in_order() };
        self.react(tick, Reference { voltage_mv, current: 0.0 }, 0, &[Octet::ZERO], out);
        mid_step_mv[0].0[0] / (-0.5 * self.stepping.dt_ms as f32)
    }

    fn react(
        &mut self,
        tick: Tick,
        reference: Reference,
        first: usize,
        deviation_mv: &[Octet],
        mid_step_mv: OutputPlaces,
    ) {
        thread_local!(static SLOTS: RefCell<Vec<Octet>> = const { RefCell::new(Vec::new()) });
        let (stepping, octets) = (&*self.stepping, first..first + deviation_mv.len());
        let length = stepping.model.start.len();
        SLOTS.with_borrow_mut(|slots| {
            let Compiled { program, current_program, .. } = &stepping.model.compiled;
            slots.resize(slots.len().max(BATCH * program.slots.max(current_program.slots)), Octet::ZERO);
            let span = Span {
                stepping,
                tick,
                reference,
                states: &mut self.states[octets.start * length..octets.end * length],
                clocks: &mut self.clocks[octets.clone()],
                history: self.history.span(octets),
                deviation_mv,
                out: mid_step_mv.octets,
                slots,
            };
            tick.instructions.run(React { span, places: mid_step_mv.places });
        });
    }

    fn history(&self) -> &CurrentHistory {
        &self.history
    }

    fn history_mut(&mut self) -> &mut CurrentHistory {
        &mut self.history
    }

    fn states_of(&self, cell: usize, out: &mut Vec<f64>) {
        self.stepping.model.states_in_lane(self.state(cell / LANES), cell % LANES, out);
    }
}

/// The octets that one call steps.
struct Span<'a> {
    stepping: &'a Stepping,
    tick: Tick,
    reference: Reference,
    states: &'a mut [Octet],
    clocks: &'a mut [SlowClock],
    history: HistorySpan<'a>,
    deviation_mv: &'a [Octet],
    out: &'a mut [Octet],
    /// The machine's memory.
    slots: &'a mut [Octet],
}

/// An octet of a span, and the place of its result.
#[derive(Clone, Copy)]
struct Waiting {
    at: usize,
    place: usize,
}

impl Span<'_> {
    #[inline(always)]
    fn voltage_mv<V: Vector>(&self, at: usize) -> V {
        V::load(&self.deviation_mv[at]) + V::splat(self.reference.voltage_mv)
    }

    #[inline(always)]
    fn write<V: Vector>(&mut self, Waiting { at, place }: Waiting, current: V) {
        let half_step = V::splat(-0.5 * self.stepping.dt_ms as f32);
        self.out[place] =
            (current - V::splat(self.reference.current)).mul_add(half_step, V::load(&self.deviation_mv[at])).octet();
    }
}

struct React<'a> {
    span: Span<'a>,
    places: DownColumns,
}

impl Kernel for React<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { mut span, mut places } = self;
        let slow_stride = span.stepping.savings.slow_stride;
        let is_slow_tick = span.tick.is_multiple_of(slow_stride);
        let mut queues = [Pass::Whole, Pass::GatesAndCurrent].map(|pass| (pass, ArrayVec::<Waiting, BATCH>::new()));
        for at in 0..span.deviation_mv.len() {
            let own = Waiting { at, place: places.next_place() };
            if let Some(current) = span.history.coast::<V>(at, span.voltage_mv(at)) {
                span.write(own, current);
                continue;
            }
            let has_coasted = span.history.course::<V>(at, span.voltage_mv(at)).skipped_steps > 0;
            let may_lag = !is_slow_tick && !has_coasted && span.clocks[at].lag + 1 < slow_stride;
            let (pass, waiting) = &mut queues[usize::from(may_lag)];
            waiting.push(own);
            if waiting.is_full() {
                V::apart(Evaluate::<BATCH> { span: &mut span, octets: waiting, pass: *pass, is_nudged: false });
                waiting.clear();
            }
        }
        for (pass, waiting) in queues {
            if waiting.len() > MOST_SINGLY {
                V::apart(Evaluate::<BATCH> { span: &mut span, octets: &waiting, pass, is_nudged: false });
                continue;
            }
            for own in waiting {
                V::apart(Evaluate::<1> { span: &mut span, octets: &[own], pass, is_nudged: false });
            }
        }
    }
}

/// What an evaluation works out.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Whole,
    GatesAndCurrent,
}

/// Steps up to `N` octets in one run of a program.
struct Evaluate<'a, 'span, const N: usize> {
    span: &'a mut Span<'span>,
    octets: &'a [Waiting],
    pass: Pass,
    /// Whether this is a second try, just beside the voltage. The first has advanced the gates already.
    is_nudged: bool,
}

impl<const N: usize> Kernel for Evaluate<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { span, octets, pass, is_nudged } = self;
        let Stepping { model, dt_ms, savings } = span.stepping;
        let (table, length) = (&model.table, model.start.len());
        let (program, columns) = match pass {
            Pass::Whole => (&model.compiled.program, model.compiled.columns),
            Pass::GatesAndCurrent => (&model.compiled.current_program, model.compiled.current_columns),
        };
        let groups = table.gate_groups + columns.div_ceil(LANES);
        let (gates, tabulated) = (LANES * table.gate_groups, LANES * (table.gate_groups + table.column_groups));
        let given = tabulated + length - gates + STEP_INPUTS;
        for (number, &Waiting { at, .. }) in octets.iter().enumerate().take(N) {
            let course = span.history.course::<V>(at, span.voltage_mv(at));
            let (stride, clock) = (f32::from(course.skipped_steps) + 1.0, span.clocks[at]);
            let (step_ms, voltage_mv) =
                (stride * *dt_ms as f32, course.voltage_mv + V::splat(if is_nudged { NUDGE_MV } else { 0.0 }));
            let places =
                [Places::of(course.change_mv.mul_add(V::splat(-0.5 * stride), voltage_mv)), Places::of(voltage_mv)];
            // Through `black_box`, the lanes of the places reach the table's loads from memory, without a shuffle each.
            let places = std::hint::black_box(&places);
            let (own_gates, stepped) = span.states[at * length..][..length].split_at_mut(gates);
            let (of_table, slots) = span.slots.as_chunks_mut::<N>().0[..given].split_at_mut(tabulated);
            for (group, slots) in of_table.as_chunks_mut::<LANES>().0[..groups].iter_mut().enumerate() {
                let values: [V; LANES] = match group.checked_sub(table.gate_groups) {
                    Some(group) => table.columns(group, &places[1]),
                    None => table.advance_gates(
                        group,
                        &mut own_gates[LANES * group..],
                        places,
                        if is_nudged { 0.0 } else { step_ms },
                    ),
                };
                // By reference: an iterator that owns the vectors moves each through misaligned memory, which stalls.
                for (slot, value) in slots.iter_mut().zip(&values) {
                    slot[number] = value.octet();
                }
            }
            let (stride, last_stride) = (stride + f32::from(clock.lag), f32::from(clock.last_stride));
            let step_ms = stride * *dt_ms as f32;
            let implicit_ms = step_ms * (last_stride + stride) / (last_stride + 2.0 * stride);
            let of_step = [voltage_mv, V::splat(step_ms), V::splat(1.0 / step_ms), V::splat(implicit_ms)];
            for (slot, value) in slots.iter_mut().zip(&*stepped) {
                slot[number] = *value;
            }
            for (slot, value) in slots[stepped.len()..].iter_mut().zip(&of_step) {
                slot[number] = value.octet();
            }
        }
        let slots = span.slots.as_chunks_mut::<N>().0;
        if octets.len() < N {
            // What was left in the unused part could turn into denormal numbers, which are slow.
            slots[..given].iter_mut().for_each(|slot| (octets.len()..N).for_each(|unused| slot[unused] = slot[0]));
        }
        V::apart(Run { program, slots });

        let mut singular = ArrayVec::<Waiting, N>::new();
        let (of_states, of_step) = program.results.split_at(if pass == Pass::Whole { length - gates } else { 0 });
        for (number, &own) in octets.iter().enumerate().take(N) {
            let (at, slots) = (own.at, span.slots.as_chunks::<N>().0);
            let current = V::load(&slots[of_step[0] as usize][number]);
            let correction =
                if pass == Pass::Whole { V::load(&slots[of_step[1] as usize][number]) } else { V::splat(0.0) };
            if (current.abs() + correction).less_than(V::splat(f32::MAX)) != u32::from(u8::MAX) && !is_nudged {
                singular.push(own);
                continue;
            }
            for (value, &slot) in span.states[at * length + gates..].iter_mut().zip(of_states) {
                *value = slots[slot as usize][number];
            }
            let (course, clock) = (span.history.course::<V>(at, span.voltage_mv(at)), &mut span.clocks[at]);
            clock.lag += course.skipped_steps + 1;
            let unrest_mv = if pass == Pass::Whole {
                let (stride, last_stride) = (f32::from(clock.lag), f32::from(clock.last_stride));
                *clock = SlowClock { last_stride: clock.lag, lag: 0 };
                correction.largest() * (2.0 * RANGE_AS_MV) / (stride * (stride + last_stride))
            } else {
                span.history.unrest_mv(at)
            };
            let at_mid_step = span.history.record(at, course, current, unrest_mv, savings.tolerance_scale, span.tick);
            span.write(own, at_mid_step);
        }
        for own in singular {
            V::apart(Evaluate::<1> { span, octets: &[own], pass, is_nudged: true });
        }
    }
}
