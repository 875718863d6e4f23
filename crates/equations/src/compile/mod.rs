//! Compiles a cell for the engine's vectors.
//!
//! Gates are stepped exponentially from a table. Whatever else depends on the voltage alone is a column of that table. The
//! other states take an [`implicit`] step, in a [`Program`] that also gives the ionic current.

mod gates;
mod implicit;
pub mod program;
pub mod reference;
mod stiffness;

use std::collections::BTreeMap;

use self::gates::gates;
use self::implicit::{Change, Held, Lengths, blocks, predicted_change, step};
use self::program::Program;
use self::reference::ReferenceBeat;
use self::stiffness::keep_what_is_stiff;
use crate::Result;
use crate::expression::{Function, Operator};
use crate::graph::{Dependence, Graph, Id, Node};
use crate::system::System;
use crate::tape::Tape;

/// A state that stays within this share of its start is held as its gain since then. A step's change of such a state, such as
/// the potassium inside the cell, would else be lost in the rounding of an `f32`.
const NEARLY_CONSTANT_SHARE: f64 = 0.1;
/// Adding this share of a state's range to a change, and taking it off again, rounds a vanishing change to zero. Left to decay,
/// it would become a denormal number, which is slow.
const FLUSHING_SHARE: f64 = 1e-9;

/// A state that the program steps.
#[derive(Clone, Copy, Debug)]
pub struct Stepped {
    /// Its index among the system's states.
    pub state: usize,
    /// The state is held as its value less this.
    pub offset: f64,
}

/// A compiled cell.
///
/// The program starts with these in its slots: the gates, padded to whole groups; the table's columns, padded likewise; the
/// value and then the slope of each stepped state; and the [`STEP_INPUTS`]. Its results are each stepped state's new value and
/// slope, the ionic current, and the greatest correction of a state as a share of its range.
pub struct Compiled {
    /// The index of each gate among the system's states.
    pub gates: Vec<usize>,
    pub stepped: Vec<Stepped>,
    pub columns: usize,
    /// Gives each gate's drive and rate per ms in turn, and then the columns, at a voltage.
    pub of_voltage: Tape,
    pub program: Program,
    /// Gives the ionic current alone, from the same slots, with the stepped states carried on along their slopes for h.
    pub current_program: Program,
    /// How many of the columns, counted from the first, `current_program` reads.
    pub current_columns: usize,
    pub beat: ReferenceBeat,
}

/// How many inputs describe the step: the voltage at its end, its length h, 1/h, and its implicit part β·h.
pub const STEP_INPUTS: usize = 4;

impl Compiled {
    /// `group` is how many gates or columns the engine reads from its table at once.
    pub fn new(system: &System, group: usize) -> Result<Self> {
        let beat = ReferenceBeat::of(system)?;
        let (mut system, count) = (system.clone(), system.states.len());
        let gates = gates(&mut system);
        let others: Vec<_> = (0..count).filter(|&state| !gates.iter().any(|gate| gate.state == state)).collect();
        let mut blocks = blocks(&mut system, &others);
        let chains = blocks.len() - 1;
        for (number, block) in blocks.iter_mut().enumerate() {
            keep_what_is_stiff(&mut system, block, number < chains, &beat);
        }

        let (graph, mut stepped) = (&mut system.graph, Vec::new());
        let held = |state| Held { value: graph.input(state), slope: graph.input(count + state), is_positive: false };
        let mut held: Vec<_> = (0..count).map(held).collect();
        for &state in &others {
            let ([low, high], start) = (beat.range_of(state), system.states[state].start);
            let offset = if high - low < NEARLY_CONSTANT_SHARE * start.abs() { start } else { 0.0 };
            // A state that the rates only multiply may pass zero for a moment, and do no harm.
            let is_linear = blocks[..chains].iter().any(|chain| chain.states.contains(&state));
            held[state].is_positive = low > 0.0 && offset == 0.0 && !is_linear;
            held[state].value = graph.shifted(held[state].value, offset);
            stepped.push(Stepped { state, offset });
        }
        let [step_ms, per_ms, implicit_ms] = [0, 1, 2].map(|at| graph.input(2 * count + at));
        let (current, mut changes) = step(&mut system, &blocks, &held, Lengths { step_ms, implicit_ms });
        for chain in &blocks[..chains] {
            beat.constant_sum(&chain.states)
                .inspect(|&sum| keep_sum(&mut system.graph, &chain.states, sum, &held, &mut changes));
        }

        let graph = &mut system.graph;
        let (mut results, mut most_correction) = (Vec::new(), None);
        for &Stepped { state, offset } in &stepped {
            let [low, high] = beat.range_of(state);
            let range = (high - low).max(NEARLY_CONSTANT_SHARE * offset.abs()).max(f32::MIN_POSITIVE.sqrt().into());
            let raised = graph.shifted(changes[&state].total, FLUSHING_SHARE * range);
            let raised = graph.sealed(raised);
            let change = graph.shifted(raised, -FLUSHING_SHARE * range);
            let (change, value) = (graph.sealed(change), graph.input(state));
            results.extend([graph.add(value, change), graph.multiply(change, per_ms)]);
            if offset == 0.0 {
                let size = graph.function(Function::Abs, changes[&state].correction);
                let share = graph.scaled(size, 1.0 / range);
                most_correction = Some(most_correction.map_or(share, |most| graph.join(Operator::Max, most, share)));
            }
        }
        results.extend([current, most_correction.unwrap_or_else(|| graph.number(0.0))]);

        let mut carried: Vec<_> = held.iter().map(|own| own.value).collect();
        for &state in &others {
            let [_, change] = predicted_change(graph, held[state], step_ms);
            let value = graph.add(held[state].value, change);
            carried[state] = graph.sealed(value);
        }
        let carried_current = graph.substituted(&[system.current], &carried);

        let columns_of = |roots: &[Id]| {
            graph.needed_by(roots, |id| is_column(graph, id)).into_iter().filter(|&id| is_column(graph, id))
        };
        let mut columns: Vec<_> = columns_of(&carried_current).collect();
        let current_columns = columns.len();
        let other_columns: Vec<_> = columns_of(&results).filter(|id| !columns.contains(id)).collect();
        columns.extend(other_columns);
        let mut given: Vec<_> = gates.iter().map(|gate| Some(graph.input(gate.state))).collect();
        given.resize(given.len().next_multiple_of(group), None);
        given.extend(columns.iter().copied().map(Some));
        given.resize(given.len().next_multiple_of(group), None);
        given.extend(others.iter().flat_map(|&state| [state, count + state]).map(|input| Some(graph.input(input))));
        given.extend([graph.node(Node::Voltage), step_ms, per_ms, implicit_ms].map(Some));
        let tabulated: Vec<_> =
            gates.iter().flat_map(|gate| [gate.drive, gate.rate]).chain(columns.iter().copied()).collect();
        Ok(Self {
            gates: gates.iter().map(|gate| gate.state).collect(),
            stepped,
            columns: columns.len(),
            of_voltage: Tape::new(graph, &tabulated),
            program: Program::new(graph, &given, &results),
            current_program: Program::new(graph, &given, &carried_current),
            current_columns,
            beat,
        })
    }
}

/// Takes from each state of a chain its share of what rounding has added to their sum, which would else drift from beat to beat.
fn keep_sum(graph: &mut Graph, states: &[usize], sum: f64, held: &[Held], changes: &mut BTreeMap<usize, Change>) {
    let mut excess = graph.number(0.0);
    for &state in states {
        let value = graph.add(held[state].value, changes[&state].total);
        let value = graph.sealed(value);
        excess = graph.add(excess, value);
    }
    let excess = graph.shifted(excess, -sum);
    let excess = graph.scaled(excess, 1.0 / sum);
    let excess = graph.sealed(excess);
    for (&state, change) in changes.iter_mut().filter(|(state, _)| states.contains(state)) {
        let own = graph.multiply(excess, held[state].value);
        change.total = graph.subtract(change.total, own);
    }
}

/// Whether a node is a function of voltage that is worth a column. A straight line is not, nor a multiple of a column.
fn is_column(graph: &Graph, id: Id) -> bool {
    let is_line = |mut id: Id| loop {
        match graph.nodes[id] {
            Node::Operator(Operator::Add | Operator::Multiply, a, b) if graph.as_number(a).is_some() => id = b,
            node => break node == Node::Voltage,
        }
    };
    let is_multiple =
        matches!(graph.nodes[id], Node::Operator(Operator::Multiply, a, _) if graph.as_number(a).is_some());
    graph.dependence(id) == Dependence::VoltageAlone && !is_multiple && !is_line(id)
}
