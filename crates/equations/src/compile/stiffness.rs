//! Cuts a Jacobian down to what is stiff during a beat, which is most often a few terms of its diagonal.

use std::collections::BTreeSet;

use super::implicit::Block;
use super::reference::{Moment, ReferenceBeat};
use crate::derivative::derivatives;
use crate::graph::{Graph, Id, Node};
use crate::system::System;

/// The number of moments of the beat at which entries are weighed.
const SAMPLES: usize = 96;
/// The longest step that a solver gives a cell.
const LONGEST_STEP_MS: f64 = 3.2;
/// A rate is stiff if it passes this. The step without it is stable up to 4/3 over its length.
const STIFF_PER_MS: f64 = 0.6 / LONGEST_STEP_MS;
/// A term of a derivative is left out if it stays under this share of the term beside it.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// An entry that is cut down stays within this share of the exact one. The step is stable up to a third.
const MOST_ERROR_SHARE: f64 = 0.2;
/// On the diagonal, both need only hold at this share of the moments, as long as the entry never damps too little. That drops
/// the slope of a buffer, which counts only in the burst of a release, and would then make the step overshoot.
const USUAL_MOMENTS_SHARE: f64 = 0.75;

/// The value of every node at some moments of a beat. It follows the graph as that grows.
struct Samples<'a> {
    moments: Vec<&'a Moment>,
    values: Vec<[f64; SAMPLES]>,
}

impl Samples<'_> {
    fn of(&mut self, graph: &Graph, id: Id) -> [f64; SAMPLES] {
        for node in graph.nodes.iter().take(id + 1).skip(self.values.len()) {
            let value = |at: usize| {
                let Moment { voltage_mv, states, .. } = self.moments[at];
                match *node {
                    Node::Input(input) => states.get(input).copied().unwrap_or(0.0),
                    _ => node.value(*voltage_mv, &[], |operand| self.values[operand][at]),
                }
            };
            self.values.push(std::array::from_fn(value));
        }
        self.values[id]
    }
}

/// Drops a block's entries that are not stiff. A chain keeps all its entries or none, so that its states keep their sum.
pub fn keep_what_is_stiff(system: &mut System, block: &mut Block, is_chain: bool, beat: &ReferenceBeat) {
    // The reference's steps are short where much happens, so moments that are even in number cover all of the beat.
    let moments = (0..SAMPLES).map(|at| &beat.0[1 + at * (beat.0.len() - 2) / (SAMPLES - 1)]).collect();
    let (mut samples, graph) = (Samples { moments, values: Vec::new() }, &mut system.graph);
    let is_stiff = |&(row, col): &(usize, usize)| {
        let Some(&mirrored) = block.jacobian.get(&(col, row)) else { return false };
        let (own, mirrored) = (samples.of(graph, block.jacobian[&(row, col)]), samples.of(graph, mirrored));
        own.iter().zip(mirrored).any(|(own, mirrored)| (own * mirrored).abs() > STIFF_PER_MS.powi(2))
    };
    let stiff: BTreeSet<_> = block.jacobian.keys().copied().filter(is_stiff).collect();
    if is_chain && block.states.len() > 1 {
        block.jacobian.retain(|_, _| !stiff.is_empty());
        return;
    }
    block.jacobian.retain(|place, _| stiff.contains(place));
    for (&(row, col), exact) in &mut block.jacobian {
        let (input, exact_values) = (graph.input(col), samples.of(graph, *exact));
        // An entry off the diagonal has a unit of its own, so no floor applies to it.
        let floor_per_ms = if row == col { 1.0 / LONGEST_STEP_MS } else { 0.0 };
        let shares = if row == col { &[USUAL_MOMENTS_SHARE, 1.0][..] } else { &[1.0] };
        let cut_down = shares.iter().find_map(|share| {
            let mostly = |holds: &dyn Fn(usize) -> bool| {
                (0..SAMPLES).filter(|&at| holds(at)).count() as f64 >= share * SAMPLES as f64
            };
            let mut is_negligible = |graph: &Graph, term: Id, beside: Id| {
                let (term, beside) = (samples.of(graph, term), samples.of(graph, beside));
                mostly(&|at| term[at].abs() <= NEGLIGIBLE_SHARE * beside[at].abs())
            };
            let rough = derivatives(graph, &[system.states[row].rate], input, &mut is_negligible)[0];
            let values = samples.of(graph, rough);
            let excess = |at: usize| {
                (values[at] - exact_values[at])
                    / (MOST_ERROR_SHARE * (exact_values[at].abs() + floor_per_ms)).max(f64::MIN_POSITIVE)
            };
            (mostly(&|at| excess(at).abs() <= 1.0) && (0..SAMPLES).all(|at| excess(at) <= 1.0)).then_some(rough)
        });
        *exact = cut_down.unwrap_or(*exact);
    }
}
