//! Turns expressions into instructions for a machine with one accumulator.
//!
//! The machine works on many cells at once. Its accumulator fits in the processor's vector registers, so that an instruction
//! costs about what compiled code would, and only values that are used twice go through memory.

use std::collections::HashMap;

use crate::expression::{Function, Operator};
use crate::graph::{Graph, Id, Node};

/// The number of a place in the machine's memory.
pub type Slot = u32;

/// Values nested deeper than this are stored, which bounds the recursion that emits them.
const DEEPEST_UNSTORED: usize = 48;

/// One operation on the accumulator, which is called a below. `[s]` is the value in slot s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    Load(Slot),
    Store(Slot),
    /// `[s]`·factor + addend.
    LoadScaled(Slot, f32, f32),
    /// `[s]·[t]`.
    LoadProduct(Slot, Slot),
    Constant(f32),
    /// a·factor + addend.
    Scale(f32, f32),
    Add(Slot),
    /// a + `[s]`·factor.
    AddScaled(Slot, f32),
    /// a·factor + `[s]`.
    ScaleAndAdd(f32, Slot),
    /// a + `[s]·[t]`.
    AddProduct(Slot, Slot),
    /// a − `[s]·[t]`.
    SubtractProduct(Slot, Slot),
    Multiply(Slot),
    /// a/`[s]`.
    Divide(Slot),
    /// `[s]`/a.
    DivideInto(Slot),
    /// A constant over a.
    DivideIntoConstant(f32),
    Min(Slot),
    Max(Slot),
    MaxConstant(f32),
    /// 1 where a < `[s]`, and else 0.
    Less(Slot),
    /// `[s]` where a is true, and else `[t]`.
    Choose(Slot, Slot),
    Apply(Function),
}

#[derive(Debug)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    /// How many slots the machine needs.
    pub slots: usize,
    /// The slot that holds each result at the end.
    pub results: Vec<Slot>,
}

impl Program {
    /// A program for `roots`, which starts with node `given[n]` in slot n. It may overwrite those slots.
    pub(super) fn new(graph: &Graph, given: &[Option<Id>], roots: &[Id]) -> Self {
        let slots: HashMap<_, _> = given.iter().zip(0..).filter_map(|(id, slot)| Some(((*id)?, slot))).collect();
        let needed = graph.needed_by(roots, |id| slots.contains_key(&id));
        let mut emitter = Emitter {
            graph,
            uses_left: vec![0; graph.nodes.len()],
            free: Vec::new(),
            program: Self { instructions: Vec::new(), slots: given.len(), results: Vec::new() },
            slots,
        };
        let is_computed = |id: &Id| !emitter.slots.contains_key(id) && graph.nodes[*id].operands().count() > 0;
        let computed: Vec<_> = needed.into_iter().filter(is_computed).collect();
        let operations: Vec<_> = computed.into_iter().filter(|&id| emitter.unsealed(id) == id).collect();
        for used in
            operations.iter().flat_map(|&id| graph.nodes[id].operands()).chain(roots.iter().chain(roots).copied())
        {
            let used = emitter.unsealed(used);
            emitter.uses_left[used] += 1;
        }
        let mut depths = vec![0; graph.nodes.len()];
        for id in operations {
            depths[id] = 1 + graph.nodes[id].operands().map(|own| depths[emitter.unsealed(own)]).max().unwrap_or(0);
            if emitter.uses_left[id] > 1 || depths[id] > DEEPEST_UNSTORED {
                emitter.slot_of(id);
                depths[id] = 0;
            }
        }
        emitter.program.results = roots.iter().map(|&root| emitter.slot_of(root)).collect();
        emitter.program
    }
}

struct Emitter<'a> {
    graph: &'a Graph,
    /// The slot of each node that is in memory.
    slots: HashMap<Id, Slot>,
    /// How many uses of each node are still to be emitted. At none, its slot is free.
    uses_left: Vec<usize>,
    free: Vec<Slot>,
    program: Program,
}

impl Emitter<'_> {
    fn unsealed(&self, id: Id) -> Id {
        if let Node::Sealed(inner) = self.graph.nodes[id] { self.unsealed(inner) } else { id }
    }

    /// A node's operation, unless its value is in memory already.
    fn pending(&self, id: Id) -> Option<Node> {
        let id = self.unsealed(id);
        (!self.slots.contains_key(&id)).then(|| self.graph.nodes[id].with_operands(|own| self.unsealed(own)))
    }

    fn is_stored(&self, id: Id) -> bool {
        self.pending(id).is_none()
    }

    fn constant(&self, id: Id) -> Option<f32> {
        self.graph.as_number(id).map(|number| number.clamp(f32::MIN.into(), f32::MAX.into()) as f32)
    }

    /// A node as a constant factor, which may be 1, times another.
    fn factored(&self, id: Id) -> (f32, Id) {
        match self.pending(id) {
            Some(Node::Operator(Operator::Multiply, a, b)) => self.constant(a).map_or((1.0, id), |factor| (factor, b)),
            _ => (1.0, id),
        }
    }

    /// The two stored factors of a product that is still to be worked out.
    fn stored_factors(&self, id: Id) -> Option<[Id; 2]> {
        let Some(Node::Operator(Operator::Multiply, a, b)) = self.pending(id) else { return None };
        (self.is_stored(a) && self.is_stored(b)).then_some([a, b])
    }

    fn divisor(&self, id: Id) -> Option<Id> {
        if let Some(Node::Function(Function::Reciprocal, divisor)) = self.pending(id) { Some(divisor) } else { None }
    }

    /// The slot that holds a node. The node is worked out and stored now, if it has not been.
    fn slot_of(&mut self, id: Id) -> Slot {
        let id = self.unsealed(id);
        if let Some(&slot) = self.slots.get(&id) {
            return slot;
        }
        self.accumulate(id);
        let slot = self.free.pop().unwrap_or(self.program.slots as Slot);
        self.program.slots = self.program.slots.max(slot as usize + 1);
        self.program.instructions.push(Instruction::Store(slot));
        self.slots.insert(id, slot);
        slot
    }

    /// Puts `first`, if any, in the accumulator, and then emits an instruction on the slots of `operands`.
    fn emit<const N: usize>(
        &mut self,
        first: Option<Id>,
        operands: [Id; N],
        make: impl FnOnce([Slot; N]) -> Instruction,
    ) {
        let slots = operands.map(|operand| self.slot_of(operand));
        first.inspect(|&first| self.accumulate(first));
        let is_held = |slot| self.program.instructions.last() == Some(&Instruction::Store(slot));
        let instruction = match make(slots) {
            Instruction::Load(slot) if is_held(slot) => None,
            Instruction::LoadScaled(slot, factor, addend) if is_held(slot) => Some(Instruction::Scale(factor, addend)),
            Instruction::LoadProduct(held, other) | Instruction::LoadProduct(other, held) if is_held(held) => {
                Some(Instruction::Multiply(other))
            }
            instruction => Some(instruction),
        };
        self.program.instructions.extend(instruction);
        for (operand, slot) in operands.into_iter().zip(slots) {
            let operand = self.unsealed(operand);
            // A constant keeps its slot, since its uses inside instructions are not counted off.
            if self.constant(operand).is_none() {
                self.uses_left[operand] -= 1;
                self.free.extend((self.uses_left[operand] == 0).then_some(slot));
            }
        }
    }

    /// Emits the instructions that leave a node's value in the accumulator.
    fn accumulate(&mut self, id: Id) {
        use Instruction::*;
        let Some(node) = self.pending(id) else { return self.emit(None, [id], |[s]| Load(s)) };
        match node {
            Node::Number(_) => {
                let number = self.constant(self.unsealed(id)).unwrap_or_default();
                self.emit(None, [], |[]| Constant(number));
            }
            Node::Function(Function::Reciprocal, a) => self.emit(Some(a), [], |[]| DivideIntoConstant(1.0)),
            Node::Function(function, a) => self.emit(Some(a), [], |[]| Apply(function)),
            Node::Choice(condition, a, b) => self.emit(Some(condition), [a, b], |[s, t]| Choose(s, t)),
            Node::Operator(Operator::Add, a, b) => self.add(a, b),
            Node::Operator(Operator::Multiply, a, b) => self.multiply(a, b),
            Node::Operator(Operator::Less, a, b) => self.emit(Some(a), [b], |[s]| Less(s)),
            Node::Operator(Operator::Min, a, b) => self.emit(Some(a), [b], |[s]| Min(s)),
            Node::Operator(Operator::Max, a, b) => match self.constant(b) {
                Some(floor) => self.emit(Some(a), [], |[]| MaxConstant(floor)),
                None if self.is_stored(a) => self.emit(Some(b), [a], |[s]| Max(s)),
                None => self.emit(Some(a), [b], |[s]| Max(s)),
            },
            Node::Operator(Operator::Power, ..) | Node::Voltage | Node::Input(_) | Node::Sealed(_) => {
                unreachable!("powers are rewritten, the inputs are given, and seals are looked through")
            }
        }
    }

    fn scale(&mut self, id: Id, factor: f32, addend: f32) {
        match self.divisor(id) {
            _ if self.is_stored(id) => self.emit(None, [id], |[s]| Instruction::LoadScaled(s, factor, addend)),
            Some(divisor) if addend == 0.0 => {
                self.emit(Some(divisor), [], |[]| Instruction::DivideIntoConstant(factor))
            }
            _ => self.emit(Some(id), [], |[]| Instruction::Scale(factor, addend)),
        }
    }

    fn add(&mut self, a: Id, b: Id) {
        use Instruction::*;
        if let Some(addend) = self.constant(a) {
            let (factor, rest) = self.factored(b);
            return self.scale(rest, factor, addend);
        }
        // The term that one instruction can take from memory comes second.
        let ease = |term: Id| {
            let (factor, rest) = self.factored(term);
            let is_product = factor.abs() == 1.0 && self.stored_factors(rest).is_some();
            if is_product { 2 } else { u8::from(self.is_stored(rest)) }
        };
        let (first, second) = if ease(a) > ease(b) { (b, a) } else { (a, b) };
        let ((first_factor, first_rest), (factor, rest)) = (self.factored(first), self.factored(second));
        match (factor, self.stored_factors(rest)) {
            (1.0, Some(factors)) => self.emit(Some(first), factors, |[s, t]| AddProduct(s, t)),
            (-1.0, Some(factors)) => self.emit(Some(first), factors, |[s, t]| SubtractProduct(s, t)),
            (1.0, None) if first_factor != 1.0 && self.divisor(first_rest).is_none() => {
                self.emit(Some(first_rest), [rest], |[s]| ScaleAndAdd(first_factor, s));
            }
            (1.0, None) => self.emit(Some(first), [rest], |[s]| Add(s)),
            _ => self.emit(Some(first), [rest], |[s]| AddScaled(s, factor)),
        }
    }

    fn multiply(&mut self, a: Id, b: Id) {
        use Instruction::*;
        if let Some(factor) = self.constant(a) {
            return self.scale(b, factor, 0.0);
        }
        let (first, second) = if self.is_stored(a) { (b, a) } else { (a, b) };
        match (self.divisor(first), self.divisor(second)) {
            _ if self.is_stored(first) => self.emit(None, [first, second], |[s, t]| LoadProduct(s, t)),
            (_, Some(divisor)) => self.emit(Some(first), [divisor], |[s]| Divide(s)),
            (Some(divisor), None) => self.emit(Some(divisor), [second], |[s]| DivideInto(s)),
            (None, None) => self.emit(Some(first), [second], |[s]| Multiply(s)),
        }
    }
}
