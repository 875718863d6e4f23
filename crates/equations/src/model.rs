//! A model's variables and equations, whatever format they came from.

use crate::expression::{Expression, Term};
use crate::{MOST_STATES, MOST_TERMS, Result};

/// What is known of a variable's unit.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    /// The unit as the file names it.
    pub name: String,
    /// Its size in seconds, if it is a unit of time.
    pub seconds: Option<f64>,
    /// Its size in volts, if it is a unit of voltage.
    pub volts: Option<f64>,
}

/// The words in the names of CellML's units, with their symbols.
const SYMBOLS: [(&str, &str); 10] = [
    ("_per_", "/"),
    ("per_", "1/"),
    ("milli", "m"),
    ("micro", "µ"),
    ("nano", "n"),
    ("pico", "p"),
    ("molar", "M"),
    ("volt", "V"),
    ("second", "s"),
    ("dimensionless", ""),
];

impl Unit {
    /// The name, short enough for an axis: `microA_per_microF` is µA/µF.
    pub fn symbol(&self) -> String {
        SYMBOLS.iter().fold(self.name.clone(), |name, (word, symbol)| name.replace(word, symbol))
    }
}

/// What gives a variable its value.
#[derive(Clone, Debug)]
pub enum Definition {
    /// The variable is declared and never given a value, which is a fault only if it is used.
    Missing,
    Time,
    Value(Expression),
    State {
        start: Expression,
        rate: Expression,
    },
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The name with its component's, as in `membrane.V`.
    pub name: String,
    pub unit: Unit,
    pub definition: Definition,
    /// What the file says that the variable is: terms of the Oxford metadata, and Myokit's labels and bindings.
    pub annotations: Vec<String>,
    /// Where it is defined, for messages, as in "line 12".
    pub place: String,
}

impl Variable {
    pub fn is_state(&self) -> bool {
        matches!(self.definition, Definition::State { .. })
    }

    /// The name without its component's.
    pub fn short_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// The expression for its value, or for its rate if it is a state.
    pub fn expression(&self) -> Option<&Expression> {
        match &self.definition {
            Definition::Value(expression) | Definition::State { rate: expression, .. } => Some(expression),
            Definition::Missing | Definition::Time => None,
        }
    }
}

/// A system of ordinary differential equations.
#[derive(Clone, Debug)]
pub struct Equations {
    pub variables: Vec<Variable>,
    /// The variables in an order in which each one's expression needs only those before it, and the states.
    pub order: Vec<usize>,
    /// What the reader had to guess.
    pub doubts: Vec<String>,
}

impl Equations {
    /// Orders the variables, and refuses equations that cannot be solved by evaluating them in order.
    pub(crate) fn new(variables: Vec<Variable>, doubts: Vec<String>) -> Result<Self> {
        let states = variables.iter().filter(|variable| variable.is_state()).count();
        if states == 0 {
            return Err("It has no differential equation, so it is not a cell model.".into());
        }
        if states > MOST_STATES {
            return Err(format!(
                "It has {states} state variables, past the limit of {MOST_STATES}. Use a smaller model."
            ));
        }
        let mut users = vec![Vec::new(); variables.len()];
        let mut waiting_for = vec![0; variables.len()];
        for (user, variable) in variables.iter().enumerate() {
            for needed in needed_by(variable, &variables)? {
                users[needed].push(user);
                waiting_for[user] += 1;
            }
        }
        let mut order: Vec<_> = (0..variables.len()).filter(|&variable| waiting_for[variable] == 0).collect();
        let mut next = 0;
        while let Some(&done) = order.get(next) {
            for &user in &users[done] {
                waiting_for[user] -= 1;
                order.extend((waiting_for[user] == 0).then_some(user));
            }
            next += 1;
        }
        if let Some(mut looped) = waiting_for.iter().position(|&count| count > 0) {
            // Following what is still waited for must end in the loop itself.
            for _ in 0..variables.len() {
                looped = needed_by(&variables[looped], &variables)?
                    .into_iter()
                    .find(|&v| waiting_for[v] > 0)
                    .unwrap_or(looped);
            }
            let Variable { name, place, .. } = &variables[looped];
            return Err(format!(
                "On {place}, {name} depends on itself. Algebraic loops are not supported: solve the equation for {name}."
            ));
        }
        Ok(Self { variables, order, doubts })
    }

    /// The first variable that carries the first of these annotations that any does.
    pub fn annotated(&self, annotations: &[&str]) -> Option<usize> {
        let carrying =
            |wanted: &&str| self.variables.iter().position(|own| own.annotations.iter().any(|own| own == wanted));
        annotations.iter().find_map(carrying)
    }

    /// The variable with this full name, or else the only one with this short name, or else the only one in any letter case.
    pub fn named(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        let tests: [&dyn Fn(&Variable) -> bool; 3] =
            [&|variable| variable.name == name, &|variable| variable.short_name() == name, &|variable| {
                [&variable.name, variable.short_name()].iter().any(|own| own.eq_ignore_ascii_case(name))
            }];
        for test in tests {
            match self.all(test)[..] {
                [] => {}
                [only] => return Ok(only),
                ref several => return Err(format!("{name} could be {}. Give its full name.", self.listed(several))),
            }
        }
        let part = name.rsplit('.').next().unwrap_or_default().to_lowercase().replace('_', "");
        let alike = self.all(|variable| variable.short_name().to_lowercase().replace('_', "").contains(&part));
        let hint =
            if alike.is_empty() { "Check the name.".into() } else { format!("Did you mean {}?", self.listed(&alike)) };
        Err(format!("The model has no variable {name}. {hint}"))
    }

    pub fn all(&self, test: impl Fn(&Variable) -> bool) -> Vec<usize> {
        (0..self.variables.len()).filter(|&variable| test(&self.variables[variable])).collect()
    }

    /// The names of some variables as alternatives, for a message.
    pub(crate) fn listed(&self, variables: &[usize]) -> String {
        const MOST_LISTED: usize = 12;
        let names: Vec<_> = variables.iter().take(MOST_LISTED).map(|&at| self.variables[at].name.as_str()).collect();
        names.join(" or ") + if variables.len() > MOST_LISTED { " or others" } else { "" }
    }

    /// For each variable, whether its expression uses any of the `sources`, directly or through other expressions. For a
    /// state, that expression is its rate.
    pub(crate) fn influenced_by(&self, is_source: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut is_influenced = vec![false; self.variables.len()];
        for &variable in &self.order {
            let passes_on = |term: &Term| match *term {
                Term::Variable(used) => is_source(used) || is_influenced[used] && !self.variables[used].is_state(),
                Term::Rate(used) => is_influenced[used],
                _ => false,
            };
            is_influenced[variable] =
                self.variables[variable].expression().is_some_and(|own| own.0.iter().any(passes_on));
        }
        is_influenced
    }
}

/// The variables whose expressions must be evaluated before this one's.
fn needed_by(user: &Variable, variables: &[Variable]) -> Result<Vec<usize>> {
    let mut needed = Vec::new();
    for term in user.expression().iter().flat_map(|expression| &expression.0) {
        let fault = |used: usize, fault: &str| {
            Err(format!("On {}, {} uses {}, which {fault}.", user.place, user.name, variables[used].name))
        };
        match *term {
            Term::Variable(used) if matches!(variables[used].definition, Definition::Missing) => {
                return fault(used, "has no value. Give it an equation or an initial value");
            }
            Term::Rate(used) if !variables[used].is_state() => {
                return fault(used, "has no differential equation, so its rate is not known. Give it one");
            }
            Term::Variable(used) if !variables[used].is_state() => needed.push(used),
            Term::Rate(used) => needed.push(used),
            _ => {}
        }
    }
    Ok(needed)
}

/// Counts the terms that a reader has made, and refuses too many.
#[derive(Default)]
pub(crate) struct TermCount(usize);

impl TermCount {
    /// Checks a part of an equation as it grows. Functions that use an argument twice could double its size at each level.
    pub fn check(&self, part: Expression, place: impl FnOnce() -> String) -> Result<Expression> {
        self.check_length(part.0.len(), place).map(|()| part)
    }

    pub fn check_length(&self, terms: usize, place: impl FnOnce() -> String) -> Result<()> {
        if self.0 + terms > MOST_TERMS {
            return Err(format!(
                "On {}, the equations pass the limit of {MOST_TERMS} terms. Use a smaller model.",
                place()
            ));
        }
        Ok(())
    }

    pub fn add(&mut self, whole: &Expression) {
        self.0 += whole.0.len();
    }
}
