//! Symbolic differentiation.

use crate::expression::{Function, Operator};
use crate::graph::{Graph, Id, Node};

/// Whether the first term of a sum can be left out beside the second.
pub type IsNegligible<'a> = dyn FnMut(&Graph, Id, Id) -> bool + 'a;

/// The derivative of each root with respect to a node, which is an input or the voltage. Jumps count as flat.
pub fn derivatives(graph: &mut Graph, roots: &[Id], with_respect_to: Id, is_negligible: &mut IsNegligible) -> Vec<Id> {
    let (zero, one) = (graph.number(0.0), graph.number(1.0));
    let mut slopes = vec![zero; graph.nodes.len()];
    let mut sum = |graph: &mut Graph, a: Id, b: Id| match () {
        () if a == zero || b != zero && is_negligible(graph, a, b) => b,
        () if b == zero || is_negligible(graph, b, a) => a,
        () => graph.add(a, b),
    };
    for id in graph.needed_by(roots, |_| false) {
        slopes[id] = match graph.nodes[id] {
            _ if id == with_respect_to => one,
            node if node.operands().all(|operand| slopes[operand] == zero) => zero,
            Node::Function(function, a) => through(graph, function, a, id, slopes[a]),
            Node::Operator(Operator::Add, a, b) => sum(graph, slopes[a], slopes[b]),
            Node::Operator(Operator::Multiply, a, b) => {
                let terms = [graph.multiply(slopes[a], b), graph.multiply(slopes[b], a)];
                if a == b { graph.scaled(terms[0], 2.0) } else { sum(graph, terms[0], terms[1]) }
            }
            Node::Operator(operator @ (Operator::Min | Operator::Max), a, b) => {
                let is_less = graph.join(Operator::Less, a, b);
                let [if_less, if_not] = if operator == Operator::Min { [a, b] } else { [b, a] };
                graph.node(Node::Choice(is_less, slopes[if_less], slopes[if_not]))
            }
            Node::Choice(condition, a, b) => graph.node(Node::Choice(condition, slopes[a], slopes[b])),
            Node::Sealed(a) => slopes[a],
            // The graph holds no powers, since it rewrites them all, and a comparison is flat.
            Node::Operator(Operator::Power | Operator::Less, ..) | Node::Number(_) | Node::Voltage | Node::Input(_) => {
                zero
            }
        };
    }
    roots.iter().map(|&root| slopes[root]).collect()
}

pub fn exact_derivatives(graph: &mut Graph, roots: &[Id], with_respect_to: Id) -> Vec<Id> {
    derivatives(graph, roots, with_respect_to, &mut |_, _, _| false)
}

/// The chain rule for `value` = `function`(`a`), where `slope` is the derivative of `a`.
fn through(graph: &mut Graph, function: Function, a: Id, value: Id, slope: Id) -> Id {
    let one_plus_square = |graph: &mut Graph, sign: f64| {
        let square = graph.multiply(a, a);
        let signed = graph.scaled(square, sign);
        graph.shifted(signed, 1.0)
    };
    let (outer, factor) = match function {
        // The slope is multiplied by the value twice in turn. The value's square could underflow while the slope is huge.
        Function::Reciprocal => (graph.multiply(slope, value), value),
        Function::Exp => (slope, value),
        Function::Ln => (slope, graph.function(Function::Reciprocal, a)),
        Function::Sqrt => (graph.scaled(slope, 0.5), graph.function(Function::Reciprocal, value)),
        Function::Abs => {
            let is_negative = graph.with_number(Operator::Less, a, 0.0);
            let doubled = graph.scaled(is_negative, -2.0);
            (slope, graph.shifted(doubled, 1.0))
        }
        Function::Floor => (slope, graph.number(0.0)),
        Function::Sin => (slope, graph.function(Function::Cos, a)),
        Function::Cos => (graph.scaled(slope, -1.0), graph.function(Function::Sin, a)),
        Function::Arcsin => {
            let inner = one_plus_square(graph, -1.0);
            (slope, graph.with_number(Operator::Power, inner, -0.5))
        }
        Function::Arctan => {
            let inner = one_plus_square(graph, 1.0);
            (slope, graph.function(Function::Reciprocal, inner))
        }
    };
    let product = graph.multiply(outer, factor);
    if function == Function::Reciprocal { graph.scaled(product, -1.0) } else { product }
}
