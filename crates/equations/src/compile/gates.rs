//! Finds the gates among a cell's states: those that relax towards a steady state, at a rate, which the voltage alone sets.

use crate::derivative::exact_derivatives;
use crate::expression::{Function, Operator};
use crate::graph::{Dependence, Id, Node};
use crate::system::System;
use crate::tape::Tape;

/// A state g that follows dg/dt = drive − rate·g.
#[derive(Clone, Copy)]
pub struct Gate {
    pub state: usize,
    pub drive: Id,
    pub rate: Id,
}

pub fn gates(system: &mut System) -> Vec<Gate> {
    (0..system.states.len()).filter_map(|state| as_gate(system, state)).collect()
}

fn as_gate(system: &mut System, state: usize) -> Option<Gate> {
    let (graph, change) = (&mut system.graph, system.states[state].rate);
    // A switch on the gate's own value has no slope, and would pass for linear.
    let is_switch = |id: Id| {
        matches!(graph.nodes[id], Node::Operator(Operator::Less, ..) | Node::Function(Function::Floor, _))
            && graph.dependence(id) == Dependence::Inputs
    };
    if graph.inputs_of(change) != [state] || graph.needed_by(&[change], |_| false).into_iter().any(is_switch) {
        return None;
    }
    let (own, zero) = (graph.input(state), graph.number(0.0));
    let slope = exact_derivatives(graph, &[change], own)[0];
    if graph.dependence(slope) == Dependence::Inputs {
        return None;
    }
    let (drive, rate) = (graph.substituted(&[change], &vec![zero; state + 1])[0], graph.scaled(slope, -1.0));
    let mut kinetics = Tape::new(graph, &[drive, rate]);
    let relaxes = |voltage_mv: i32| {
        let values: Vec<_> = kinetics.evaluate(f64::from(voltage_mv) + 0.01, &[]).collect();
        values[1] > 0.0 || values == [0.0, 0.0]
    };
    (-100..=60).all(relaxes).then_some(Gate { state, drive, rate })
}
