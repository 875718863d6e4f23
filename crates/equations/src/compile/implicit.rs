//! The step of all the states that are not gates, as expressions.
//!
//! It is the second-order backward differentiation formula for steps of any length, solved by one Newton iteration. With k the
//! mean slope of the last step and h the length of this one, the states are first predicted as p = y + h·k. Then
//! (I − β·h·J)·δ = β·h·(f(p) − k) corrects them, where β = (h′ + h)/(h′ + 2h) for a last step of h′. That takes one evaluation of
//! the model, is stable however stiff J is, and stays of second order if J is only rough. So J keeps only what is stiff.
//!
//! Markov chains are solved first, each with its exact J, and the currents and fluxes use their new values. So a chain keeps its
//! sum even while calcium release feeds back on it.

use std::collections::BTreeMap;

use crate::derivative::exact_derivatives;
use crate::expression::{Function, Operator};
use crate::graph::{Dependence, Graph, Id, Node};
use crate::system::System;

/// A predicted concentration falls to no less than this share of what it was, so that its logarithm exists.
const LEAST_PREDICTED_SHARE: f64 = 0.25;

/// The entries of a Jacobian that count, by row and column. Both are indices of states.
pub type Jacobian = BTreeMap<(usize, usize), Id>;

/// States that are solved for together.
pub struct Block {
    pub states: Vec<usize>,
    pub jacobian: Jacobian,
}

/// Divides some states into the chains and, last, all the others. Each block gets its exact Jacobian.
pub fn blocks(system: &mut System, states: &[usize]) -> Vec<Block> {
    let (graph, mut jacobian) = (&mut system.graph, Jacobian::new());
    let rates: Vec<_> = states.iter().map(|&state| system.states[state].rate).collect();
    for &col in states {
        let input = graph.input(col);
        let entries = states.iter().zip(exact_derivatives(graph, &rates, input));
        jacobian.extend(
            entries.filter(|&(_, entry)| graph.as_number(entry) != Some(0.0)).map(|(&row, entry)| ((row, col), entry)),
        );
    }
    let is_linear =
        |state: &usize| jacobian.get(&(*state, *state)).is_some_and(|&own| !graph.inputs_of(own).contains(state));
    let mut linear: Vec<_> = states.iter().copied().filter(is_linear).collect();
    let mut groups = Vec::new();
    while let Some(first) = linear.pop() {
        let (mut chain, mut next) = (vec![first], 0);
        while let Some(&own) = chain.get(next) {
            let is_linked =
                |other: &mut usize| jacobian.contains_key(&(own, *other)) && jacobian.contains_key(&(*other, own));
            chain.extend(linear.extract_if(.., is_linked));
            next += 1;
        }
        let diagonal: Vec<_> = chain.iter().map(|&own| jacobian[&(own, own)]).collect();
        let is_driven = graph
            .needed_by(&diagonal, |_| false)
            .into_iter()
            .any(|id| graph.dependence(id) == Dependence::VoltageAlone);
        // One or two linear states that a concentration drives are mostly a buffer of it, which must be solved with it.
        if is_driven || chain.len() > 2 {
            groups.push(chain);
        }
    }
    groups.push(states.iter().copied().filter(|state| !groups.iter().flatten().any(|other| other == state)).collect());
    let block = |states: Vec<usize>| {
        let own = jacobian.iter().filter(|((row, col), _)| states.contains(row) && states.contains(col));
        Block { jacobian: own.map(|(&place, &entry)| (place, entry)).collect(), states }
    };
    groups.into_iter().map(block).collect()
}

/// How one state is held between steps.
#[derive(Clone, Copy)]
pub struct Held {
    pub value: Id,
    /// Its mean slope in the last step, per ms.
    pub slope: Id,
    /// Whether the prediction must stay above zero.
    pub is_positive: bool,
}

/// What a step does to one state.
#[derive(Clone, Copy)]
pub struct Change {
    pub total: Id,
    /// The part of the change that the prediction missed, δ, which measures the state's curvature.
    pub correction: Id,
}

/// The lengths that a step is given.
#[derive(Clone, Copy)]
pub struct Lengths {
    /// The step's length, h.
    pub step_ms: Id,
    /// β·h.
    pub implicit_ms: Id,
}

/// Steps the blocks in turn. `held` has an entry for every state. Those in no block are taken as already at the step's end.
///
/// Returns the ionic current at the end of the step, and the change of each state in a block.
pub fn step(system: &mut System, blocks: &[Block], held: &[Held], lengths: Lengths) -> (Id, BTreeMap<usize, Change>) {
    let graph = &mut system.graph;
    let mut values: Vec<_> = held.iter().map(|own| own.value).collect();
    let mut predictions = BTreeMap::new();
    for &state in blocks.iter().flat_map(|block| &block.states) {
        let [straight, predicted] = predicted_change(graph, held[state], lengths.step_ms);
        let sum = graph.add(held[state].value, predicted);
        values[state] = graph.sealed(sum);
        predictions.insert(state, [straight, predicted]);
    }
    let (mut current, mut changes) = (system.current, BTreeMap::new());
    for block in blocks {
        let rates = block.states.iter().map(|&state| system.states[state].rate);
        let roots: Vec<_> = rates.chain(block.jacobian.values().copied()).chain([system.current]).collect();
        let evaluated = graph.substituted(&roots, &values);
        current = evaluated[evaluated.len() - 1];
        let mut residuals = BTreeMap::new();
        for (&state, &rate) in block.states.iter().zip(&evaluated) {
            let ([straight, predicted], rate) = (predictions[&state], sealed_factor(graph, rate));
            let excess = graph.subtract(rate, held[state].slope);
            let mut residual = graph.multiply(lengths.implicit_ms, excess);
            if straight != predicted {
                let withheld = graph.subtract(straight, predicted);
                residual = graph.add(residual, withheld);
            }
            residuals.insert(state, residual);
        }
        let entries = block.jacobian.keys().zip(&evaluated[block.states.len()..]);
        let matrix = entries.map(|(&place, &entry)| (place, newton_entry(graph, place, entry, lengths))).collect();
        for (state, correction) in solve(graph, matrix, residuals) {
            changes.insert(state, Change { total: graph.add(predictions[&state][1], correction), correction });
            let corrected = graph.add(values[state], correction);
            values[state] = graph.sealed(corrected);
        }
    }
    (current, changes)
}

/// A state's change along its slope, and the same change cut short where the state must stay above zero.
pub fn predicted_change(graph: &mut Graph, Held { value, slope, is_positive }: Held, step_ms: Id) -> [Id; 2] {
    let straight = graph.multiply(step_ms, slope);
    let floor = graph.scaled(value, LEAST_PREDICTED_SHARE - 1.0);
    [straight, if is_positive { graph.join(Operator::Max, straight, floor) } else { straight }]
}

/// Seals a node, but for any constant factor. Else the products in a solve would each need a column of the table.
fn sealed_factor(graph: &mut Graph, id: Id) -> Id {
    match graph.nodes[id] {
        Node::Operator(Operator::Multiply, factor, rest) if graph.as_number(factor).is_some() => {
            let rest = graph.sealed(rest);
            graph.multiply(factor, rest)
        }
        _ => graph.sealed(id),
    }
}

/// An entry of I − β·h·J.
fn newton_entry(graph: &mut Graph, (row, col): (usize, usize), entry: Id, lengths: Lengths) -> Id {
    let entry = sealed_factor(graph, entry);
    let (product, identity) = (graph.multiply(lengths.implicit_ms, entry), graph.number(f64::from(row == col)));
    graph.subtract(identity, product)
}

/// Solves a sparse system by Gaussian elimination, in the order that fills it least. A diagonal entry that is absent is 1.
///
/// No pivot is let under 1. Decay and exchange never put one there, and positive feedback could make it zero.
fn solve(graph: &mut Graph, mut matrix: Jacobian, mut right: BTreeMap<usize, Id>) -> BTreeMap<usize, Id> {
    let (zero, mut eliminated) = (graph.number(0.0), Vec::new());
    let links = |matrix: &Jacobian, own: usize| matrix.range((own, 0)..(own + 1, 0)).count();
    while let Some(pivot) = right.keys().copied().min_by_key(|&own| links(&matrix, own)) {
        let diagonal = matrix.remove(&(pivot, pivot)).unwrap_or_else(|| graph.number(1.0));
        let diagonal = graph.with_number(Operator::Max, diagonal, 1.0);
        let inverse = graph.function(Function::Reciprocal, diagonal);
        let own_right = right.remove(&pivot).map_or(zero, |own| graph.multiply(own, inverse));
        let row: Vec<_> = matrix.extract_if(.., |&(row, _), _| row == pivot).collect();
        let row: Vec<_> = row.into_iter().map(|((_, col), entry)| (col, graph.multiply(entry, inverse))).collect();
        let below: Vec<_> = matrix.extract_if(.., |&(_, col), _| col == pivot).collect();
        for ((other, _), factor) in below {
            for &(col, entry) in &row {
                let before =
                    matrix.get(&(other, col)).copied().unwrap_or_else(|| graph.number(f64::from(other == col)));
                let product = graph.multiply(factor, entry);
                matrix.insert((other, col), graph.subtract(before, product));
            }
            let product = graph.multiply(factor, own_right);
            right.insert(other, graph.subtract(right[&other], product));
        }
        eliminated.push((pivot, own_right, row));
    }
    let mut solution = BTreeMap::new();
    for (pivot, mut value, row) in eliminated.into_iter().rev() {
        for (col, entry) in row {
            let product = graph.multiply(entry, solution[&col]);
            value = graph.subtract(value, product);
        }
        solution.insert(pivot, value);
    }
    solution
}
