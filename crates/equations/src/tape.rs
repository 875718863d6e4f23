//! Evaluates some expressions exactly, for one cell at a time.

use crate::graph::{Graph, Id, Node};

/// A shift of the voltage that steps off a removable singularity, and changes nothing else that matters.
const NUDGE_MV: f64 = 1e-5;

/// The operations that some expressions need, in order.
#[derive(Clone)]
pub struct Tape {
    nodes: Vec<Node>,
    /// Where each expression's value lies among those of the nodes.
    roots: Vec<usize>,
    values: Vec<f64>,
}

impl Tape {
    pub(crate) fn new(graph: &Graph, roots: &[Id]) -> Self {
        let needed = graph.needed_by(roots, |_| false);
        let place = |id: Id| needed.partition_point(|&other| other < id);
        let nodes: Vec<_> = needed.iter().map(|&id| graph.nodes[id].with_operands(place)).collect();
        Self { values: vec![0.0; nodes.len()], nodes, roots: roots.iter().map(|&root| place(root)).collect() }
    }

    /// The value of each expression. At a voltage that makes one of them 0/0, all are taken just beside it.
    pub fn evaluate(&mut self, voltage_mv: f64, inputs: &[f64]) -> impl Iterator<Item = f64> {
        for voltage_mv in [voltage_mv, voltage_mv + NUDGE_MV] {
            for (at, node) in self.nodes.iter().enumerate() {
                self.values[at] = node.value(voltage_mv, inputs, |operand| self.values[operand]);
            }
            if self.roots.iter().all(|&root| self.values[root].is_finite()) {
                break;
            }
        }
        self.roots.iter().map(|&root| self.values[root])
    }
}
