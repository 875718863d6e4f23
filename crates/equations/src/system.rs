//! A cell's right-hand side in mV and ms, with its constants adjusted and its own stimulus removed.

use crate::Result;
use crate::cell::CellEquations;
use crate::expression::{Expression, Operator, Term};
use crate::graph::{Graph, Id, Node};
use crate::model::{Definition, Variable};
use crate::tape::Tape;

/// Changes to a model's variables, which are given by their indices.
#[derive(Clone, Debug, Default)]
pub struct Adjustments {
    pub values: Vec<(usize, f64)>,
    /// Factors on variables. They apply after `values`.
    pub factors: Vec<(usize, f64)>,
    pub load: Option<PassiveLoad>,
}

/// A passive cell that is coupled to the membrane. Its voltage U follows dU/dt = coupling·(V − U) − leak·(U − its rest).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PassiveLoad {
    pub coupling_per_ms: f64,
    pub leak_per_ms: f64,
    pub rest_mv: f64,
    /// The current that the membrane loses for each mV by which V exceeds U.
    pub drain_per_ms: f64,
}

impl PassiveLoad {
    /// The voltage that the load settles at while the membrane is held.
    pub fn steady_mv(&self, membrane_mv: f64) -> f64 {
        (self.coupling_per_ms * membrane_mv + self.leak_per_ms * self.rest_mv)
            / (self.coupling_per_ms + self.leak_per_ms)
    }
}

/// A state variable other than the voltage.
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub start: f64,
    /// Its rate of change per ms.
    pub rate: Id,
}

/// The expressions of a cell. State n is input n of the graph.
#[derive(Clone)]
pub struct System {
    pub(crate) graph: Graph,
    pub start_mv: f64,
    pub(crate) states: Vec<State>,
    /// The ionic current in mV/ms, which is −dV/dt.
    pub(crate) current: Id,
    /// The value of each of the model's variables, in its own unit.
    values: Vec<Id>,
    has_load: bool,
}

impl System {
    pub fn new(cell: &CellEquations, adjustments: &Adjustments) -> Result<Self> {
        let variables = &cell.equations.variables;
        let mut lowering = Lowering::new(cell, adjustments, &vec![None; variables.len()]);
        // A state that never changes, such as a drug's concentration, is a constant. So a logarithm of zero folds away.
        let fixed_value = |own: usize| {
            let is_fixed = variables[own].is_state()
                && own != cell.voltage
                && lowering.graph.as_number(lowering.rates[own]) == Some(0.0);
            is_fixed.then(|| lowering.start_of(&variables[own])).transpose()
        };
        let fixed = (0..variables.len()).map(fixed_value).collect::<Result<Vec<_>>>()?;
        if fixed.iter().any(Option::is_some) {
            lowering = Lowering::new(cell, adjustments, &fixed);
        }
        let mut states = Vec::new();
        for own in lowering.states.clone() {
            let rate = lowering.graph.scaled(lowering.rates[own], 1.0 / cell.time_unit_ms);
            states.push(State { start: lowering.start_of(&variables[own])?, rate });
        }
        let [scale, offset] = cell.mv;
        let start_mv = scale * lowering.start_of(&variables[cell.voltage])? + offset;
        lowering.refuse_use_of_time(cell)?;
        let Lowering { mut graph, values, rates, .. } = lowering;
        let current = graph.scaled(rates[cell.voltage], -scale / cell.time_unit_ms);
        let mut system = Self { graph, start_mv, states, current, values, has_load: adjustments.load.is_some() };
        adjustments.load.inspect(|load| system.couple(load));
        Ok(system)
    }

    fn couple(&mut self, load: &PassiveLoad) {
        let graph = &mut self.graph;
        let (membrane, own) = (graph.node(Node::Voltage), graph.input(self.states.len()));
        let (gap, above_rest) = (graph.subtract(membrane, own), graph.shifted(own, -load.rest_mv));
        let [inflow, leak, drain] =
            [(gap, load.coupling_per_ms), (above_rest, load.leak_per_ms), (gap, load.drain_per_ms)]
                .map(|(voltage, rate)| graph.scaled(voltage, rate));
        self.states.push(State { start: load.steady_mv(self.start_mv), rate: graph.subtract(inflow, leak) });
        self.current = graph.add(self.current, drain);
    }

    /// The states' values at the start.
    pub fn starts(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.start).collect()
    }

    pub fn start_current(&self) -> f64 {
        Tape::new(&self.graph, &[self.current]).evaluate(self.start_mv, &self.starts()).sum()
    }

    /// Whether the last state is the voltage of a [`PassiveLoad`].
    pub fn has_load(&self) -> bool {
        self.has_load
    }

    pub(crate) fn constants(&self) -> Vec<Option<f64>> {
        self.values.iter().map(|&value| self.graph.as_number(value).filter(|value| value.is_finite())).collect()
    }

    /// Works out one of the model's variables from the voltage and the states.
    pub fn reader(&self, variable: usize) -> Tape {
        Tape::new(&self.graph, &[self.values[variable]])
    }
}

/// A model's equations as nodes of a graph, in the model's own units.
struct Lowering {
    graph: Graph,
    /// The variables that are the graph's inputs, in order.
    states: Vec<usize>,
    values: Vec<Id>,
    /// The rate of each variable that is a state.
    rates: Vec<Id>,
}

impl Lowering {
    /// `fixed` has a value for each state that is to be a constant.
    fn new(cell: &CellEquations, adjustments: &Adjustments, fixed: &[Option<f64>]) -> Self {
        let (equations, mut graph) = (&cell.equations, Graph::default());
        let mut values = vec![graph.number(f64::NAN); equations.variables.len()];
        let mut states = Vec::new();
        for own in equations.all(Variable::is_state) {
            values[own] = if own == cell.voltage {
                let voltage_mv = graph.node(Node::Voltage);
                let from_offset = graph.shifted(voltage_mv, -cell.mv[1]);
                graph.scaled(from_offset, 1.0 / cell.mv[0])
            } else if let Some(value) = fixed[own] {
                graph.number(value)
            } else {
                states.push(own);
                graph.input(states.len() - 1)
            };
        }
        let mut lowering = Self { graph, states, rates: values.clone(), values };
        let held_at_zero = [cell.stimulus, equations.annotated(&["pace"]), equations.annotated(&["diffusion_current"])];
        for &own in &equations.order {
            match &equations.variables[own].definition {
                Definition::Missing => {}
                Definition::Time => lowering.values[own] = lowering.graph.input(TIME),
                Definition::State { rate, .. } => lowering.rates[own] = lowering.lower(rate),
                Definition::Value(expression) => {
                    let given =
                        adjustments.values.iter().rfind(|&&(variable, _)| variable == own).map(|&(_, value)| value);
                    let value = match held_at_zero.contains(&Some(own)).then_some(0.0).or(given) {
                        Some(value) => lowering.graph.number(value),
                        None => lowering.lower(expression),
                    };
                    let factors = adjustments.factors.iter().filter(|&&(variable, _)| variable == own);
                    lowering.values[own] = lowering.graph.scaled(value, factors.map(|&(_, factor)| factor).product());
                }
            }
        }
        lowering
    }

    fn lower(&mut self, expression: &Expression) -> Id {
        let (graph, mut stack) = (&mut self.graph, Vec::new());
        for &term in &expression.0 {
            let mut pop = || stack.pop().expect("an expression has an operand for each operator");
            let value = match term {
                Term::Number(number) => graph.number(number),
                Term::Variable(variable) => self.values[variable],
                Term::Rate(state) => self.rates[state],
                Term::Function(function) => graph.function(function, pop()),
                Term::Operator(operator) => {
                    let [right, left] = [pop(), pop()];
                    graph.join(operator, left, right)
                }
                Term::Equal => {
                    let [a, b] = [pop(), pop()];
                    let [below, above] = [(a, b), (b, a)].map(|(a, b)| graph.join(Operator::Less, a, b));
                    let (differs, one) = (graph.add(below, above), graph.number(1.0));
                    graph.subtract(one, differs)
                }
                Term::Choice => {
                    let [otherwise, value, condition] = [pop(), pop(), pop()];
                    graph.node(Node::Choice(condition, value, otherwise))
                }
            };
            stack.push(value);
        }
        stack[0]
    }

    fn start_of(&mut self, state: &Variable) -> Result<f64> {
        let start =
            if let Definition::State { start, .. } = &state.definition { Some(self.lower(start)) } else { None };
        let start = start.and_then(|start| self.graph.as_number(start)).filter(|start| start.is_finite());
        start.ok_or_else(|| {
            format!("On {}, the initial value of {} is not a constant. Give a number.", state.place, state.name)
        })
    }

    /// Refuses rates that still depend on the time once the stimulus is removed. Any other use of the time reads as zero.
    fn refuse_use_of_time(&mut self, cell: &CellEquations) -> Result<()> {
        let variables = &cell.equations.variables;
        let rates: Vec<_> = self.states.iter().chain([&cell.voltage]).map(|&own| self.rates[own]).collect();
        let (time, needed) = (self.graph.input(TIME), self.graph.needed_by(&rates, |_| false));
        if !needed.contains(&time) {
            let mut inputs: Vec<_> = (0..=TIME).map(|input| self.graph.input(input)).collect();
            inputs[TIME] = self.graph.number(0.0);
            self.values = self.graph.substituted(&self.values, &inputs);
            return Ok(());
        }
        let is_user = |&&own: &&usize| {
            let node = if variables[own].is_state() { self.rates[own] } else { self.values[own] };
            let uses_time = |expression: &Expression| expression.variables().any(|used| self.values[used] == time);
            needed.contains(&node) && variables[own].expression().is_some_and(uses_time)
        };
        let user = cell.equations.order.iter().find(is_user).copied().unwrap_or(cell.voltage);
        let Variable { name, place, .. } = &variables[user];
        Err(format!(
            "On {place}, {name} depends on the time, which only the stimulus may. If it is the stimulus, name it \
             (--cell-stimulus). If not, give it a constant value in the file."
        ))
    }
}

/// The input that stands for the time while equations are lowered. It comes after every state, and after a load's.
const TIME: usize = crate::MOST_STATES + 1;
