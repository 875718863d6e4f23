//! Expressions as a graph in which equal parts are shared, constants are folded, and what depends on voltage alone is gathered.
//!
//! Every sum and product is kept as constant ∘ (voltage part ∘ mixed part). So the V·…/(exp(V) − 1) of a Goldman–Hodgkin–Katz
//! current becomes one function of voltage, which a table holds with no 0/0, wherever the file puts its two halves.

use std::collections::HashMap;

use crate::expression::{Function, Operator};

/// A node's place in its graph. A node comes after its operands.
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A constant, as the bits of an `f64`.
    Number(u64),
    /// The membrane voltage in mV.
    Voltage,
    Input(usize),
    Function(Function, Id),
    Operator(Operator, Id, Id),
    /// A condition, the value if it holds, and the value if not.
    Choice(Id, Id, Id),
    /// Its operand's value, which no later simplification looks into.
    Sealed(Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (operands, count) = match self {
            Self::Number(_) | Self::Voltage | Self::Input(_) => ([0; 3], 0),
            Self::Function(_, a) | Self::Sealed(a) => ([a, 0, 0], 1),
            Self::Operator(_, a, b) => ([a, b, 0], 2),
            Self::Choice(a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }

    /// The same node on other operands.
    pub fn with_operands(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Number(_) | Self::Voltage | Self::Input(_) => self,
            Self::Function(function, a) => Self::Function(function, new(a)),
            Self::Operator(operator, a, b) => Self::Operator(operator, new(a), new(b)),
            Self::Choice(a, b, c) => Self::Choice(new(a), new(b), new(c)),
            Self::Sealed(a) => Self::Sealed(new(a)),
        }
    }

    #[inline]
    pub fn value(self, voltage_mv: f64, inputs: &[f64], of: impl Fn(Id) -> f64) -> f64 {
        match self {
            Self::Number(bits) => f64::from_bits(bits),
            Self::Voltage => voltage_mv,
            Self::Input(input) => inputs[input],
            Self::Function(function, a) => function.apply(of(a)),
            Self::Operator(operator, a, b) => operator.apply(of(a), of(b)),
            Self::Choice(condition, a, b) => of(if of(condition) > 0.5 { a } else { b }),
            Self::Sealed(a) => of(a),
        }
    }
}

/// What a node's value depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    Nothing,
    VoltageAlone,
    Inputs,
}

/// Whole powers up to this are multiplied out.
const HIGHEST_MULTIPLIED_POWER: f64 = 16.0;

#[derive(Clone, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    dependences: Vec<Dependence>,
    ids: HashMap<Node, Id>,
}

impl Graph {
    pub fn dependence(&self, id: Id) -> Dependence {
        self.dependences[id]
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    /// Adds a node just as it is.
    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.dependences.push(match node {
                Node::Voltage => Dependence::VoltageAlone,
                Node::Input(_) | Node::Sealed(_) => Dependence::Inputs,
                _ => node.operands().map(|id| self.dependences[id]).max().unwrap_or(Dependence::Nothing),
            });
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    /// Adds a node, simplified.
    pub fn node(&mut self, node: Node) -> Id {
        let is_constant = node.operands().count() > 0 && node.operands().all(|id| self.as_number(id).is_some());
        match node {
            _ if is_constant => self.number(node.value(0.0, &[], |id| self.as_number(id).unwrap_or_default())),
            Node::Operator(operator @ (Operator::Add | Operator::Multiply), a, b) => self.gathered(operator, a, b),
            Node::Operator(Operator::Power, base, exponent) => self.power(base, exponent),
            Node::Function(Function::Reciprocal, a) => self.reciprocal(a),
            Node::Choice(_, a, b) if a == b => a,
            Node::Choice(condition, a, b) => match self.as_number(condition) {
                Some(truth) if truth > 0.5 => a,
                Some(_) => b,
                None => self.intern(node),
            },
            _ => self.intern(node),
        }
    }

    pub fn number(&mut self, number: f64) -> Id {
        // Adding zero turns a negative zero into the usual one.
        self.intern(Node::Number((number + 0.0).to_bits()))
    }

    pub fn input(&mut self, input: usize) -> Id {
        self.intern(Node::Input(input))
    }

    pub fn function(&mut self, function: Function, a: Id) -> Id {
        self.node(Node::Function(function, a))
    }

    pub fn join(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        self.node(Node::Operator(operator, a, b))
    }

    pub fn with_number(&mut self, operator: Operator, a: Id, number: f64) -> Id {
        let number = self.number(number);
        self.join(operator, a, number)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.join(Operator::Add, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.join(Operator::Multiply, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        let negated = self.scaled(b, -1.0);
        self.add(a, negated)
    }

    pub fn scaled(&mut self, a: Id, factor: f64) -> Id {
        self.with_number(Operator::Multiply, a, factor)
    }

    pub fn shifted(&mut self, a: Id, addend: f64) -> Id {
        self.with_number(Operator::Add, a, addend)
    }

    pub fn sealed(&mut self, a: Id) -> Id {
        self.node(Node::Sealed(a))
    }

    /// A sum's or a product's constant, and its parts that depend on voltage alone and on more.
    fn parts(&self, operator: Operator, id: Id) -> (f64, [Option<Id>; 2]) {
        let identity = f64::from(operator == Operator::Multiply);
        match self.nodes[id] {
            Node::Number(bits) => (f64::from_bits(bits), [None, None]),
            Node::Operator(own, a, b) if own == operator && self.dependence(a) < self.dependence(b) => {
                match self.as_number(a) {
                    Some(number) => (number, self.parts(operator, b).1),
                    None => (identity, [Some(a), Some(b)]),
                }
            }
            _ if self.dependence(id) == Dependence::VoltageAlone => (identity, [Some(id), None]),
            _ => (identity, [None, Some(id)]),
        }
    }

    fn assembled(&mut self, operator: Operator, constant: f64, [of_voltage, mixed]: [Option<Id>; 2]) -> Id {
        let varying = self.both(operator, of_voltage, mixed).filter(|_| operator == Operator::Add || constant != 0.0);
        match varying {
            Some(varying) if constant == f64::from(operator == Operator::Multiply) => varying,
            _ => {
                let constant = self.number(constant);
                self.both(operator, Some(constant), varying).unwrap_or(constant)
            }
        }
    }

    /// The sum or the product of those of two parts that are there, with the one that depends on less first.
    fn both(&mut self, operator: Operator, a: Option<Id>, b: Option<Id>) -> Option<Id> {
        let Some((a, b)) = a.zip(b) else { return a.or(b) };
        let (a, b) = if (self.dependence(a), a) <= (self.dependence(b), b) { (a, b) } else { (b, a) };
        Some(self.intern(Node::Operator(operator, a, b)))
    }

    fn gathered(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        let ((a_constant, a), (b_constant, b)) = (self.parts(operator, a), self.parts(operator, b));
        let parts = [0, 1].map(|part| self.both(operator, a[part], b[part]));
        self.assembled(operator, operator.apply(a_constant, b_constant), parts)
    }

    fn reciprocal(&mut self, a: Id) -> Id {
        let (constant, parts) = self.parts(Operator::Multiply, a);
        let mut inverted = |part: Id| match self.nodes[part] {
            Node::Function(Function::Reciprocal, inner)
                if self.parts(Operator::Multiply, inner).1.contains(&Some(inner)) =>
            {
                inner
            }
            _ => self.intern(Node::Function(Function::Reciprocal, part)),
        };
        let parts = parts.map(|part| part.map(&mut inverted));
        self.assembled(Operator::Multiply, 1.0 / constant, parts)
    }

    fn power(&mut self, base: Id, exponent: Id) -> Id {
        let is_multiplied = |power: &f64| (2.0 * power).fract() == 0.0 && power.abs() <= HIGHEST_MULTIPLIED_POWER;
        match self.as_number(exponent).filter(is_multiplied) {
            None => {
                let logarithm = self.function(Function::Ln, base);
                let product = self.multiply(exponent, logarithm);
                self.function(Function::Exp, product)
            }
            Some(0.0) => self.number(1.0),
            Some(0.5) => self.function(Function::Sqrt, base),
            Some(1.0) => base,
            Some(power) if power < 0.0 => {
                let inverse = self.with_number(Operator::Power, base, -power);
                self.function(Function::Reciprocal, inverse)
            }
            Some(power) => {
                let first = if power.fract() == 0.0 { (power / 2.0).floor() } else { 0.5 };
                let [first, second] = [first, power - first].map(|own| self.with_number(Operator::Power, base, own));
                self.multiply(first, second)
            }
        }
    }

    /// The nodes that some roots need, in order. Those for which `is_leaf` holds are listed, but not looked into.
    pub fn needed_by(&self, roots: &[Id], is_leaf: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut is_needed = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        roots.iter().for_each(|&root| is_needed[root] = true);
        for id in (0..is_needed.len()).rev() {
            if is_needed[id] && !is_leaf(id) {
                self.nodes[id].operands().for_each(|operand| is_needed[operand] = true);
            }
        }
        (0..is_needed.len()).filter(|&id| is_needed[id]).collect()
    }

    /// The inputs that a node depends on, in the order of their nodes.
    pub fn inputs_of(&self, root: Id) -> Vec<usize> {
        let input = |id: Id| if let Node::Input(input) = self.nodes[id] { Some(input) } else { None };
        self.needed_by(&[root], |_| false).into_iter().filter_map(input).collect()
    }

    /// Some expressions with input n replaced by `replacements[n]`.
    pub fn substituted(&mut self, roots: &[Id], replacements: &[Id]) -> Vec<Id> {
        let mut new: Vec<_> = (0..self.nodes.len()).collect();
        for id in self.needed_by(roots, |id| self.dependence(id) < Dependence::Inputs) {
            new[id] = match self.nodes[id] {
                _ if self.dependence(id) < Dependence::Inputs => id,
                Node::Input(input) => replacements[input],
                node => self.node(node.with_operands(|operand| new[operand])),
            };
        }
        roots.iter().map(|&root| new[root]).collect()
    }
}
