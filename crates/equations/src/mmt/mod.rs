//! Reads the model in a Myokit `.mmt` file. As in Myokit, units are only declared, and nothing is converted between variables.

mod parser;
mod statements;

use std::collections::HashMap;

use self::parser::{Parser, UserFunctions};
use self::statements::Token::{self, Bracketed, Name, Symbol};
use self::statements::{Statement, statements};
use crate::expression::Expression;
use crate::model::{Definition, Equations, TermCount, Unit, Variable};
use crate::{DEEPEST_NESTING, MOST_VARIABLES, Result};

pub fn read(text: &str) -> Result<Equations> {
    let statements = statements(text)?;
    let mut outline = Outline::default();
    statements.iter().try_for_each(|statement| outline.take(statement))?;
    outline.into_equations()
}

/// The tokens of an expression, with their line.
#[derive(Clone, Copy)]
struct Unparsed<'a> {
    tokens: &'a [Token<'a>],
    line: usize,
}

struct Declared<'a> {
    variable: Variable,
    is_state: bool,
    expression: Unparsed<'a>,
}

/// A file's names and where they stand. Expressions are parsed only once all are known, since they may look ahead.
#[derive(Default)]
struct Outline<'a> {
    component: Option<&'a str>,
    /// The variables that a more indented statement would belong to, outermost first, each with its indent.
    open: Vec<(usize, usize)>,
    declared: Vec<Declared<'a>>,
    /// The index of each variable, by its full name.
    indices: HashMap<String, usize>,
    /// The full name that each alias stands for, by the alias's own full name.
    aliases: HashMap<String, &'a str>,
    starts: HashMap<&'a str, Unparsed<'a>>,
    functions: UserFunctions<'a>,
    terms: TermCount,
}

impl<'a> Outline<'a> {
    fn take(&mut self, statement: &'a Statement<'a>) -> Result<()> {
        let Statement { line, indent, ref tokens, remark } = *statement;
        self.open.retain(|&(_, outer)| outer < indent);
        let owner = self.open.last().map(|&(variable, _)| variable);
        let unknown = || format!("On line {line}, the statement is not one of Myokit's. Correct it.");
        match (self.component, &tokens[..]) {
            (_, &[Bracketed(component)]) => (self.component, self.open) = (Some(component), Vec::new()),
            (_, &[Name(key)]) if remark.is_some() => {
                if let Some((owner, term)) = owner.zip(remark).filter(|_| key == "oxmeta") {
                    self.declared[owner].variable.annotations.push(term.into());
                }
            }
            (None, [Name(state), Symbol("="), tokens @ ..]) => {
                self.starts.insert(state, Unparsed { tokens, line });
            }
            (None, [Name(function), Symbol("("), rest @ ..]) => {
                let equals = rest.iter().position(|&token| token == Symbol("=")).ok_or_else(unknown)?;
                let arguments: Vec<_> = rest[..equals].iter().filter(|token| matches!(token, Name(_))).collect();
                let look_up = |name: &str| arguments.iter().position(|&&argument| argument == Name(name));
                let body = self.parse(Unparsed { tokens: &rest[equals + 1..], line }, &look_up)?;
                self.terms.add(&body);
                self.functions.insert((function, arguments.len()), body);
            }
            (Some(_), [Name(name), Symbol("="), rest @ ..]) => self.declare(name, false, rest, statement)?,
            (Some(_), [Name("dot"), Symbol("("), Name(name), Symbol(")"), Symbol("="), rest @ ..]) => {
                self.declare(name, true, rest, statement)?;
            }
            (Some(component), [Name("use"), uses @ ..]) => {
                for one in uses.split(|&token| token == Symbol(",")) {
                    let (full, alias) = match *one {
                        [Name(full)] => (full, full.rsplit('.').next().unwrap_or(full)),
                        [Name(full), Name("as"), Name(alias)] => (full, alias),
                        _ => return Err(unknown()),
                    };
                    self.aliases.insert(format!("{component}.{alias}"), full);
                }
            }
            (_, clauses) => owner.and_then(|owner| self.qualify(owner, clauses)).ok_or_else(unknown)?,
        }
        Ok(())
    }

    fn declare(&mut self, name: &str, is_state: bool, rest: &'a [Token<'a>], statement: &Statement) -> Result<()> {
        let (line, index) = (statement.line, self.declared.len());
        if index == MOST_VARIABLES || self.open.len() == DEEPEST_NESTING {
            return Err(format!(
                "On line {line}, the variables pass the limit of {MOST_VARIABLES}, or of {DEEPEST_NESTING} levels. Use a smaller model."
            ));
        }
        let scope = self.open.last().map(|&(owner, _)| self.declared[owner].variable.name.as_str());
        let name = format!("{}.{name}", scope.or(self.component).unwrap_or_default());
        if self.indices.insert(name.clone(), index).is_some() {
            return Err(format!("On line {line}, {name} is defined a second time. Remove one of the two."));
        }
        let is_clause = |token: &Token| matches!(token, Name("in" | "bind" | "label"));
        let (tokens, clauses) = rest.split_at(rest.iter().position(is_clause).unwrap_or(rest.len()));
        let unit =
            if let [Token::Number(_), Bracketed(unit)] | [Symbol("-"), Token::Number(_), Bracketed(unit)] = tokens {
                unit_named(unit)
            } else {
                Unit::default()
            };
        let place = format!("line {line}");
        let variable = Variable { name, unit, definition: Definition::Missing, annotations: Vec::new(), place };
        self.declared.push(Declared { variable, is_state, expression: Unparsed { tokens, line } });
        self.open.push((index, statement.indent));
        let fault = || format!("On line {line}, a unit, a label or a binding is incomplete. Correct it.");
        self.qualify(index, clauses).ok_or_else(fault)
    }

    /// Gives a variable the unit, the label and the binding that some clauses state. None if they are no such clauses.
    fn qualify(&mut self, variable: usize, clauses: &[Token]) -> Option<()> {
        let variable = &mut self.declared[variable].variable;
        for clause in clauses.chunks(2) {
            match *clause {
                [Name("in"), Bracketed(unit)] => variable.unit = unit_named(unit),
                [Name("bind"), Name("time")] => variable.definition = Definition::Time,
                [Name("bind" | "label"), Name(term)] => variable.annotations.push(term.into()),
                _ => return None,
            }
        }
        Some(())
    }

    fn parse(
        &self,
        Unparsed { tokens, line }: Unparsed,
        look_up: &dyn Fn(&str) -> Option<usize>,
    ) -> Result<Expression> {
        Parser { tokens, line, look_up, functions: &self.functions, terms: &self.terms }.whole()
    }

    /// The variable that a name means within another: a full name, or else one in the nearest scope around it.
    fn look_up(&self, name: &str, mut scope: &str) -> Option<usize> {
        if name.contains('.') {
            return self.indices.get(name).copied();
        }
        loop {
            let full = format!("{scope}.{name}");
            if let Some(&index) = self.indices.get(self.aliases.get(&full).copied().unwrap_or(&full)) {
                return Some(index);
            }
            scope = scope.rsplit_once('.')?.0;
        }
    }

    fn into_equations(mut self) -> Result<Equations> {
        for index in 0..self.declared.len() {
            let Declared { variable, is_state, expression } = &self.declared[index];
            let value = self.parse(*expression, &|name| self.look_up(name, &variable.name))?;
            self.terms.add(&value);
            let definition = match self.starts.remove(variable.name.as_str()) {
                _ if matches!(variable.definition, Definition::Time) => continue,
                Some(start) if *is_state => {
                    Definition::State { start: self.parse(start, &|name| self.look_up(name, ""))?, rate: value }
                }
                None if !is_state => Definition::Value(value),
                _ => {
                    let Variable { name, place, .. } = variable;
                    return Err(format!(
                        "On {place}, {name} needs both an initial value and a dot() equation, or neither."
                    ));
                }
            };
            self.declared[index].variable.definition = definition;
        }
        if let Some((name, start)) = self.starts.iter().min_by_key(|(_, start)| start.line) {
            return Err(format!(
                "On line {}, {name} has an initial value but no equation. If the file was cut short, download it again.",
                start.line
            ));
        }
        Equations::new(self.declared.into_iter().map(|declared| declared.variable).collect(), Vec::new())
    }
}

/// A unit by Myokit's name for it, which may end in a multiplier, as in `s (0.001)`.
fn unit_named(name: &str) -> Unit {
    let (symbol, multiplier) = name.split_once('(').unwrap_or((name, "1"));
    let size_in = |base: &str| {
        let prefix = match symbol.trim().strip_suffix(base)? {
            "" => 1.0,
            "m" => 1e-3,
            "u" => 1e-6,
            _ => return None,
        };
        Some(prefix * multiplier.trim_end_matches(')').trim().parse::<f64>().ok()?)
    };
    Unit { name: if name == "1" { "" } else { name }.into(), seconds: size_in("s"), volts: size_in("V") }
}
