//! A cell model that is compiled from its equations, and runs on the same vectors as those that are written by hand.

mod cells;
mod machine;
mod table;
mod trial;

use std::sync::{Arc, OnceLock};

use fibrolens_equations::cell::CellEquations;
use fibrolens_equations::compile::Compiled;
use fibrolens_equations::system::System;

use self::cells::{Savings, Stepping};
use self::table::Table;
use super::fibroblasts;
use super::prepared::{Cell, Tolerances};
use super::readout::{CALCIUM, Readout};
use crate::numeric::vector::{LANES, Octet};
use crate::simulate::clock::DT_MS;

/// A model under one treatment, for any time step.
pub struct CompiledModel {
    equations: &'static CellEquations,
    system: Arc<System>,
    compiled: Compiled,
    table: Table,
    /// The state of eight cells at the start. For each group of gates, it has an octet with each cell's gates. Then it has an
    /// octet with the value of each other state, and one with its slope.
    start: Vec<Octet>,
    start_current: f32,
    /// The longest time step at which the model is right, and what work it may be spared there.
    own_step: OnceLock<(f64, Savings)>,
}

impl CompiledModel {
    pub fn new(equations: &'static CellEquations, system: System) -> Result<Arc<Self>, String> {
        let model = Self::untried(equations, system)?;
        let own_step = trial::own_step(&model)?;
        model.own_step.get_or_init(|| own_step);
        Ok(model)
    }

    fn untried(equations: &'static CellEquations, system: System) -> Result<Arc<Self>, String> {
        let (compiled, starts) = (Compiled::new(&system, LANES)?, system.starts());
        let of_group =
            |group: &[usize]| Octet(std::array::from_fn(|at| group.get(at).map_or(0.0, |&state| starts[state] as f32)));
        let gates = compiled.gates.chunks(LANES).flat_map(|group| [of_group(group); LANES]);
        let stepped = compiled
            .stepped
            .iter()
            .flat_map(|own| [Octet::splat((starts[own.state] - own.offset) as f32), Octet::ZERO]);
        Ok(Arc::new(Self {
            equations,
            table: Table::new(&compiled),
            start: gates.chain(stepped).collect(),
            start_current: system.start_current() as f32,
            system: Arc::new(system),
            compiled,
            own_step: OnceLock::new(),
        }))
    }

    pub fn own_dt_ms(&self) -> f64 {
        self.own_step.get().map_or(DT_MS, |&(dt_ms, _)| dt_ms)
    }

    /// The model at a time step. One longer than its own is tried first, and the error says how it would be wrong.
    pub fn cell(self: Arc<Self>, dt_ms: f64) -> Result<Cell, String> {
        let savings = match self.own_step.get() {
            // A shorter step is held to the same tolerances in time, which are set for each step.
            Some(&(own_ms, savings)) if dt_ms <= own_ms => savings,
            _ => trial::try_step(&self, dt_ms).map_err(|cause| {
                format!("At a time step of {dt_ms} ms, {cause}. Give a step of {} ms or less (--dt).", self.own_dt_ms())
            })?,
        };
        let start_mv = self.system.start_mv as f32;
        let tolerances =
            Tolerances { coasts: true, scale: savings.tolerance_scale, iteration_scale: savings.tolerance_scale };
        Ok(Cell::of(Arc::new(Stepping { model: self, dt_ms, savings }), dt_ms, start_mv, tolerances))
    }

    fn gate_octets(&self) -> usize {
        LANES * self.table.gate_groups
    }

    fn states_in_lane(&self, state: &[Octet], lane: usize, out: &mut Vec<f64>) {
        let (first, Compiled { gates, stepped, .. }) = (out.len(), &self.compiled);
        out.resize(first + gates.len() + stepped.len(), 0.0);
        for (gate, &own) in gates.iter().enumerate() {
            out[first + own] = state[gate / LANES * LANES + lane].0[gate % LANES].into();
        }
        for (own, value) in stepped.iter().zip(state[self.gate_octets()..].iter().step_by(2)) {
            out[first + own.state] = f64::from(value.0[lane]) + own.offset;
        }
    }

    /// Copies one cell's state from the same model under another treatment, which may hold its states with other offsets.
    fn copy_lane(&self, to: &mut [Octet], lane: usize, source: &Self, from: &[Octet], from_lane: usize) {
        for group in (0..self.gate_octets()).step_by(LANES) {
            to[group + lane] = from[group + from_lane];
        }
        for (number, (own, other)) in self.compiled.stepped.iter().zip(&source.compiled.stepped).enumerate() {
            let at = self.gate_octets() + 2 * number;
            to[at].0[lane] = from[at].0[from_lane] + (other.offset - own.offset) as f32;
            to[at + 1].0[lane] = from[at + 1].0[from_lane];
        }
    }

    /// Calcium first, then the currents, and then every other variable that changes.
    fn readouts(&self) -> Vec<Readout> {
        let (variables, currents) = (&self.equations.equations.variables, self.equations.currents());
        let readout = |variable: usize, factor: f64| {
            let system = self.system.clone();
            Readout {
                name: variables[variable].name.clone(),
                unit: variables[variable].unit.symbol(),
                is_current: currents.contains(&variable),
                make_reader: Arc::new(move || {
                    let mut tape = system.reader(variable);
                    Box::new(move |voltage_mv, states| factor * tape.evaluate(voltage_mv, states).sum::<f64>())
                }),
            }
        };
        let calcium = self.equations.calcium().map(|variable| {
            // Files misstate units, but calcium at rest is always about 0.1 µM. So its value tells whether it is in M, mM or µM.
            let start: f64 = self.system.reader(variable).evaluate(self.system.start_mv, &self.system.starts()).sum();
            let factor = if start > 0.0 { 1000_f64.powf((0.1 / start).log(1000.0).round()) } else { 1000.0 };
            Readout { name: CALCIUM.into(), unit: "µM".into(), ..readout(variable, factor) }
        });
        let mut varying = self.equations.varying();
        varying.sort_by_key(|variable| !currents.contains(variable));
        let of_load = self.system.has_load().then(fibroblasts::readout);
        calcium.into_iter().chain(varying.into_iter().map(|variable| readout(variable, 1.0))).chain(of_load).collect()
    }
}
