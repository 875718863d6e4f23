//! Finds the stimulus and the voltage among a model's variables: by annotation, and else by the structure of the equations.

use crate::Result;
use crate::expression::Term;
use crate::model::{Definition, Equations};

/// A state is taken for the voltage if at least this many times as many rates depend on it as on any other.
const CLEAR_LEAD: f64 = 1.3;

/// A part that a variable plays in a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Voltage,
    Stimulus,
}

/// What a user says of a file, where it does not say so itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Roles {
    pub voltage: Option<String>,
    pub stimulus: Option<String>,
    /// The scale and the offset that turn the voltage into mV.
    pub mv: Option<[f64; 2]>,
}

impl Equations {
    /// Whether each variable's expression depends on the time or on Myokit's pacing.
    pub(crate) fn is_timed(&self) -> Vec<bool> {
        let pace = self.annotated(&["pace"]);
        self.influenced_by(|own| matches!(self.variables[own].definition, Definition::Time) || pace == Some(own))
    }

    /// The variables that could be the stimulus: those that follow the clock alone, and act on something that does not.
    pub fn possible_stimuli(&self) -> Vec<usize> {
        let (is_timed, of_states) = (self.is_timed(), self.influenced_by(|own| self.variables[own].is_state()));
        let is_protocol = |own: usize| is_timed[own] && !of_states[own] && !self.variables[own].is_state();
        let users = (0..self.variables.len()).filter(|&user| !is_protocol(user));
        let used = users.filter_map(|user| self.variables[user].expression()).flat_map(|own| own.variables());
        let mut found: Vec<_> = used.filter(|&used| is_protocol(used)).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The variable that holds the file's own stimulus, or none if it has none, or several if that is in doubt.
    fn stimulus_candidates(&self) -> Vec<usize> {
        let annotated = self.annotated(&["membrane_stimulus_current", "stimulus_current", "pace"]);
        annotated.map_or_else(|| self.possible_stimuli(), |only| vec![only])
    }

    /// The voltage, and the stimulus if there is one. `roles` holds what the user has said of them.
    pub(crate) fn find_roles(&self, roles: &Roles) -> Result<(usize, Option<usize>)> {
        let [stimuli, voltages] = self.candidates(roles)?;
        match (&stimuli[..], &voltages[..]) {
            ([_, _, ..], _) => Err(format!(
                "The file does not say which variable is the stimulus. It could be {}. Name it (--cell-stimulus).",
                self.listed(&stimuli)
            )),
            (_, &[only]) => Ok((only, stimuli.first().copied())),
            _ => Err(format!(
                "The file does not say which variable is the membrane voltage. It could be {}. Name it (--cell-voltage).",
                self.listed(&voltages)
            )),
        }
    }

    /// The first role that several variables could have, with their names.
    pub fn open_role(&self, roles: &Roles) -> Option<(Role, Vec<String>)> {
        let mut candidates = [Role::Stimulus, Role::Voltage].into_iter().zip(self.candidates(roles).ok()?);
        let (role, several) = candidates.find(|(_, candidates)| candidates.len() > 1)?;
        Some((role, several.into_iter().map(|own| self.variables[own].name.clone()).collect()))
    }

    /// The variables that could be the stimulus, and then those that could be the voltage.
    fn candidates(&self, roles: &Roles) -> Result<[Vec<usize>; 2]> {
        let given =
            |name: &Option<String>| name.as_ref().map(|name| self.named(name).map(|only| vec![only])).transpose();
        let stimuli = given(&roles.stimulus)?.unwrap_or_else(|| self.stimulus_candidates());
        let voltages = given(&roles.voltage)?.unwrap_or_else(|| self.voltage_candidates(stimuli.first().copied()));
        Ok([stimuli, voltages])
    }

    /// The states that could be the membrane voltage. The stimulus acts on it, and it drives more of the other states than any.
    fn voltage_candidates(&self, stimulus: Option<usize>) -> Vec<usize> {
        let annotated = self.annotated(&["membrane_voltage", "membrane_potential"]);
        if let Some(state) = annotated.filter(|&own| self.variables[own].is_state()) {
            return vec![state];
        }
        let states = self.all(|variable| variable.is_state());
        let is_stimulated = self.influenced_by(|own| Some(own) == stimulus);
        let stimulated: Vec<_> = states.iter().copied().filter(|&state| is_stimulated[state]).collect();
        let driven = |&state: &usize| {
            let is_driven = self.influenced_by(|own| own == state);
            (states.iter().filter(|&&other| is_driven[other]).count() as f64, state)
        };
        let mut candidates: Vec<_> =
            if stimulated.is_empty() { &states } else { &stimulated }.iter().map(driven).collect();
        let most = candidates.iter().map(|&(count, _)| count).fold(0.0, f64::max);
        candidates.retain(|&(count, _)| CLEAR_LEAD * count >= most);
        let candidates: Vec<_> = candidates.into_iter().map(|(_, state)| state).collect();
        let in_volts: Vec<_> =
            candidates.iter().copied().filter(|&own| self.variables[own].unit.volts.is_some()).collect();
        if in_volts.len() == 1 { in_volts } else { candidates }
    }

    /// The currents whose sum drives a voltage. A variable that only adds others up is replaced by them.
    pub(crate) fn currents_of(&self, voltage: usize) -> Vec<usize> {
        let of_states = self.influenced_by(|own| self.variables[own].is_state());
        let mut currents = vec![voltage];
        while let [total] = currents[..] {
            let terms = self.variables[total].expression().into_iter().flat_map(|expression| &expression.0);
            let mut parts = Vec::new();
            for &term in terms {
                if let Term::Variable(used) = term
                    && of_states[used]
                    && !self.variables[used].is_state()
                    && !parts.contains(&used)
                {
                    parts.push(used);
                }
            }
            if parts.is_empty() {
                break;
            }
            currents = parts;
        }
        currents.retain(|&current| current != voltage);
        currents
    }
}
