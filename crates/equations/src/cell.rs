//! Equations that are known to be a cell's: which variable is the voltage, which the stimulus, and what their units are.

use crate::Result;
use crate::derivative::exact_derivatives;
use crate::graph::Node;
use crate::model::{Definition, Equations, Variable};
use crate::roles::Roles;
use crate::system::{Adjustments, System};
use crate::tape::Tape;

/// The scale and the offset that turn a voltage from 0 to about 1 into mV, after Bueno-Orovio, Cherry and Fenton (2008).
const USUAL_NORMALISED_MV: [f64; 2] = [85.7, -84.0];
/// The voltages at which a cardiac cell may start.
const PLAUSIBLE_START_MV: std::ops::RangeInclusive<f64> = -130.0..=-20.0;
/// No membrane at rest relaxes faster than this. One that seems to is timed in seconds.
const FASTEST_REST_PER_MS: f64 = 5.0;

pub struct CellEquations {
    pub equations: Equations,
    pub voltage: usize,
    /// The file's own stimulus, which is held at zero.
    pub stimulus: Option<usize>,
    /// The scale and the offset that turn the voltage into mV.
    pub mv: [f64; 2],
    /// The length of the model's unit of time.
    pub time_unit_ms: f64,
    /// What had to be guessed.
    pub doubts: Vec<String>,
    /// The value of each variable that is a constant.
    constants: Vec<Option<f64>>,
}

impl CellEquations {
    pub fn new(equations: Equations, roles: &Roles) -> Result<Self> {
        let (voltage, stimulus) = equations.find_roles(roles)?;
        let name = |variable: usize| &equations.variables[variable].name;
        if !equations.variables[voltage].is_state() {
            let states = equations.listed(&equations.all(Variable::is_state));
            return Err(format!(
                "{} has no differential equation, so it cannot be the voltage. Name {states}.",
                name(voltage)
            ));
        }
        if let Some(state) = stimulus.filter(|&own| equations.variables[own].is_state()) {
            return Err(format!(
                "{} has a differential equation, so it cannot be the stimulus. Name a current.",
                name(state)
            ));
        }
        let doubts = equations.doubts.clone();
        let mut cell =
            Self { equations, voltage, stimulus, mv: [1.0, 0.0], time_unit_ms: 1.0, doubts, constants: Vec::new() };
        let mut in_own_units = System::new(&cell, &Adjustments::default())?;
        cell.constants = in_own_units.constants();
        cell.stimulus.inspect(|&stimulus| cell.constants[stimulus] = None);
        cell.mv = match roles.mv {
            Some([0.0, _]) => return Err("The voltage's scale is zero. Give another (--cell-mv).".into()),
            Some(mv) => mv,
            None => cell.voltage_unit(in_own_units.start_mv)?,
        };
        cell.time_unit_ms = cell.time_unit(&mut in_own_units);
        Ok(cell)
    }

    /// The scale and offset to mV. The declared unit stands if it gives a cell's voltage at the start.
    fn voltage_unit(&mut self, start: f64) -> Result<[f64; 2]> {
        let Variable { name, unit, place, .. } = &self.equations.variables[self.voltage];
        let declared = unit.volts.map(|volts| 1000.0 * volts);
        let mut scales = declared.into_iter().chain([1.0, 1000.0]);
        if let Some(scale) = scales.find(|scale| PLAUSIBLE_START_MV.contains(&(scale * start))) {
            if declared != Some(scale) && (declared.is_some() || scale != 1.0) {
                let taken = if scale == 1.0 { "mV" } else { "volts" };
                self.doubts.push(format!(
                    "{name} starts at {start}, so it is taken to be in {taken}, which the file does not say. If it is not, give its scale (--cell-mv)."
                ));
            }
            return Ok([scale, 0.0]);
        }
        if !(-0.02..=0.3).contains(&start) {
            return Err(format!(
                "On {place}, {name} starts at {start}, which is no resting voltage, so the file may not be a cell. If it is, \
                 name its voltage (--cell-voltage), or say how that gives mV (--cell-mv)."
            ));
        }
        let [scale, offset] = USUAL_NORMALISED_MV;
        self.doubts.push(format!(
            "{name} starts at {start}, so it is taken to run from 0 to about 1, and mV = {scale} × {name} − {}. If the model has another scale, give it (--cell-mv).",
            -offset
        ));
        Ok(USUAL_NORMALISED_MV)
    }

    /// The unit of time in ms. The declared one stands unless it would make the membrane impossibly fast.
    fn time_unit(&mut self, in_own_units: &mut System) -> f64 {
        let time = self.equations.variables.iter().find(|variable| matches!(variable.definition, Definition::Time));
        let declared_ms = time.and_then(|time| time.unit.seconds).map_or(1.0, |seconds| 1000.0 * seconds);
        let System { graph, current, start_mv, .. } = in_own_units;
        let voltage = graph.node(Node::Voltage);
        let conductance = exact_derivatives(graph, &[*current], voltage);
        let (mut tape, start_mv) = (Tape::new(graph, &conductance), *start_mv);
        let rate = tape.evaluate(start_mv, &in_own_units.starts()).sum::<f64>();
        if declared_ms == 1.0 && rate > FASTEST_REST_PER_MS {
            self.doubts.push("The model would be far too fast in ms, so its time is taken to be in seconds.".into());
            return 1000.0;
        }
        declared_ms
    }

    /// Each constant with its value, in the file's order. A constant may be worked out from others.
    pub fn constants(&self) -> impl Iterator<Item = (&Variable, f64)> {
        self.equations.variables.iter().zip(&self.constants).filter_map(|(variable, value)| Some((variable, (*value)?)))
    }

    /// The constant that a user means by a name.
    pub fn constant_named(&self, name: &str) -> Result<usize> {
        let variable = self.equations.named(name)?;
        let name = &self.equations.variables[variable].name;
        let fault =
            || format!("{name} changes during a beat, so it is not a constant. Name one of those that it depends on.");
        self.constants[variable].map(|_| variable).ok_or_else(fault)
    }

    /// The variables that change during a beat, apart from the voltage.
    pub fn varying(&self) -> Vec<usize> {
        let of_states = self.equations.influenced_by(|own| self.equations.variables[own].is_state());
        let varies = |&own: &usize| own != self.voltage && (of_states[own] || self.equations.variables[own].is_state());
        (0..of_states.len()).filter(varies).collect()
    }

    /// The membrane currents.
    pub fn currents(&self) -> Vec<usize> {
        self.equations.currents_of(self.voltage)
    }

    /// The concentration of free calcium in the cytosol, if the file annotates it or gives it a usual name.
    pub fn calcium(&self) -> Option<usize> {
        let by_name = |wanted: &&str| {
            let is_named =
                |&own: &usize| self.equations.variables[own].short_name().replace('_', "").eq_ignore_ascii_case(wanted);
            self.varying().into_iter().find(is_named)
        };
        let annotated = self.equations.annotated(&["cytosolic_calcium_concentration", "Ca_i"]);
        annotated.or_else(|| ["cai", "cacyt", "camyo", "ca"].iter().find_map(by_name))
    }
}
