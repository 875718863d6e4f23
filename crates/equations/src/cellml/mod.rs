//! Reads CellML 1.0, 1.1 and 2.0.
//!
//! Declarations that are connected become one variable, in the unit of the declaration that gives it its value. Each use of it
//! is converted to the unit of the component that uses it.

mod components;
mod document;
pub mod imports;
mod mathml;
mod units;

use std::collections::{BTreeMap, HashMap};

use roxmltree::Node;

use self::components::{Component, Components};
use self::document::{Document, attribute};
use self::mathml::{Reader, Target};
use crate::Result;
use crate::expression::{Expression, Term};
use crate::model::{Definition, Equations, TermCount, Variable};

const OXFORD_METADATA: &str = "oxford-metadata#";

/// Reads a model. `imports` holds the text of each file that [`imports::imported_paths`] leads to, by that path.
pub fn read(text: &str, imports: &BTreeMap<String, String>) -> Result<Equations> {
    let imported = imports.iter().map(|(path, text)| Document::parse(path, text));
    let documents = [Document::parse("", text)].into_iter().chain(imported).collect::<Result<Vec<_>>>()?;
    let all = Components::of(&documents)?;
    let equations = equations_of(&all)?;
    let flat = Flattening::new(&all, &equations)?;
    let mut variables = flat.declared_variables(&documents)?;
    let mut terms = TermCount::default();
    for equation in &equations {
        flat.define(equation, &mut variables, &mut terms)?;
    }
    Equations::new(variables, flat.unit_doubts())
}

/// An equation with its variables as indices of declarations.
struct Equation<'a, 'text> {
    component: &'a Component<'a, 'text>,
    defined: usize,
    /// The time, if the equation gives a derivative.
    with_respect_to: Option<usize>,
    value: Node<'a, 'text>,
}

fn declaration_of(component: &Component, identifier: Node) -> Result<usize> {
    let name = mathml::texts(identifier).swap_remove(0);
    let fault = || format!("names {name}, which {} does not declare. Declare it, or correct the name", component.name);
    component.variables.get(name.as_str()).copied().ok_or_else(|| component.document.refusal(identifier, &fault()))
}

fn equations_of<'a, 'text>(all: &'a Components<'a, 'text>) -> Result<Vec<Equation<'a, 'text>>> {
    let mut equations = Vec::new();
    for component in &all.components {
        for math in component.element.children().filter(|child| child.tag_name().name() == "math") {
            for (target, value) in mathml::equations(component.document, math)? {
                let defined = declaration_of(component, target.variable)?;
                let with_respect_to = target.with_respect_to.map(|time| declaration_of(component, time)).transpose()?;
                equations.push(Equation { component, defined, with_respect_to, value });
            }
        }
    }
    Ok(equations)
}

/// The one variable that each group of connected declarations becomes.
struct Flattening<'a, 'text> {
    all: &'a Components<'a, 'text>,
    /// The variable of each declaration.
    variable_of: Vec<usize>,
    /// For each variable, the declaration that gives it its name and its unit.
    sources: Vec<usize>,
    time: Option<usize>,
}

impl<'a, 'text> Flattening<'a, 'text> {
    fn new(all: &'a Components<'a, 'text>, equations: &[Equation]) -> Result<Self> {
        let (mut variable_of, mut sources) = (Vec::new(), Vec::new());
        for (declaration, own) in all.declarations.iter().enumerate() {
            let first = all.group_of(declaration);
            variable_of.push(if first == declaration { sources.len() } else { variable_of[first] });
            sources.extend((first == declaration).then_some(declaration));
            // A dimensionless declaration of a quantity that has a unit elsewhere says nothing of its size.
            let source = &mut sources[variable_of[declaration]];
            if all.declarations[*source].unit.is_dimensionless() && !own.unit.is_dimensionless() {
                *source = declaration;
            }
        }
        let initialised =
            (0..variable_of.len()).filter(|&own| attribute(all.declarations[own].element, "initial_value").is_some());
        for declaration in initialised.chain(equations.iter().map(|equation| equation.defined)) {
            sources[variable_of[declaration]] = declaration;
        }
        let mut time = None;
        for equation in equations {
            let Some(own) = equation.with_respect_to.map(|own| variable_of[own]) else { continue };
            if *time.get_or_insert(own) != own {
                let fault = "is a rate with respect to a second variable. Connect every component to the same time";
                return Err(equation.component.document.refusal(equation.value, fault));
            }
        }
        Ok(Self { all, variable_of, sources, time })
    }

    /// The factor from a variable's own unit to that of one of its declarations. Units of unlike dimension are not converted.
    fn factor_to(&self, declaration: usize) -> f64 {
        let [from, to] =
            [self.sources[self.variable_of[declaration]], declaration].map(|own| &self.all.declarations[own].unit);
        if from.has_dimension_of(to) { from.size / to.size } else { 1.0 }
    }

    fn value_of(&self, declaration: usize) -> Expression {
        Expression(vec![Term::Variable(self.variable_of[declaration])]).times(self.factor_to(declaration))
    }

    /// The variables with their annotations, and with their initial values for definitions.
    fn declared_variables(&self, documents: &[Document]) -> Result<Vec<Variable>> {
        let declared = |&source: &usize| {
            let source = &self.all.declarations[source];
            let component = &self.all.components[source.component];
            Variable {
                name: format!("{}.{}", component.name, source.name),
                unit: source.unit.named(source.unit_name),
                definition: Definition::Missing,
                annotations: Vec::new(),
                place: component.document.place(source.element),
            }
        };
        let mut variables: Vec<_> = self.sources.iter().map(declared).collect();
        let annotations = annotations(documents);
        for (declaration, own) in self.all.declarations.iter().enumerate() {
            let (component, variable) =
                (&self.all.components[own.component], &mut variables[self.variable_of[declaration]]);
            if let Some(id) = attribute(own.element, "id") {
                let terms = annotations.get(&(component.document.path, id)).into_iter().flatten();
                variable.annotations.extend(terms.chain([&id]).map(|&term| term.to_owned()));
            }
            let Some(text) = attribute(own.element, "initial_value") else { continue };
            if !matches!(variable.definition, Definition::Missing) {
                let fault = format!("gives {} a second initial value. Remove one", variable.name);
                return Err(component.document.refusal(own.element, &fault));
            }
            let value = match component.variables.get(text) {
                Some(&other) => self.value_of(other),
                None => component.document.number(own.element, text)?.into(),
            };
            variable.definition = Definition::Value(value.over(self.factor_to(declaration)));
        }
        self.time.inspect(|&time| variables[time].definition = Definition::Time);
        Ok(variables)
    }

    fn define(&self, equation: &Equation, variables: &mut [Variable], terms: &mut TermCount) -> Result<()> {
        let Equation { component, defined, with_respect_to, value } = *equation;
        let look_up = |target: Target| {
            let own = declaration_of(component, target.variable)?;
            let Some(time) = target.with_respect_to else { return Ok(self.value_of(own)) };
            let factor = self.factor_to(own) / self.factor_to(declaration_of(component, time)?);
            Ok(Expression(vec![Term::Rate(self.variable_of[own])]).times(factor))
        };
        let expression = Reader { document: component.document, look_up: &look_up, terms }.expression(value)?;
        terms.add(&expression);
        let variable = &mut variables[self.variable_of[defined]];
        let fault =
            |fault: &str| Err(component.document.refusal(value, &format!("defines {}, which {fault}", variable.name)));
        variable.definition = match (&variable.definition, with_respect_to) {
            (Definition::Missing, None) => Definition::Value(expression),
            (Definition::Value(start), Some(time)) => {
                Definition::State { start: start.clone(), rate: expression.times(self.factor_to(time)) }
            }
            (Definition::Missing, Some(_)) => return fault("has no initial value. Give it one"),
            _ => return fault("already has a value. Remove one of the two"),
        };
        variable.place = component.document.place(value);
        Ok(())
    }

    fn unit_doubts(&self) -> Vec<String> {
        let doubt = |(own, &variable): (&components::Declaration, &usize)| {
            let source = &self.all.declarations[self.sources[variable]];
            let is_unlike = !own.unit.has_dimension_of(&source.unit)
                && !own.unit.is_dimensionless()
                && !source.unit.is_dimensionless();
            is_unlike.then(|| {
                let place = self.all.components[own.component].document.place(own.element);
                format!(
                    "On {place}, {} is in {} and is connected to a variable in {}. Its value is passed on unconverted.",
                    own.name, own.unit_name, source.unit_name
                )
            })
        };
        self.all.declarations.iter().zip(&self.variable_of).filter_map(doubt).take(3).collect()
    }
}

/// The terms of the Oxford metadata that describe each identifier, by its document's path and the identifier.
fn annotations<'a>(documents: &'a [Document]) -> HashMap<(&'a str, &'a str), Vec<&'a str>> {
    let mut annotations = HashMap::<_, Vec<_>>::new();
    for document in documents {
        for statement in document.model().descendants().filter(|element| element.tag_name().name() == "is") {
            let about = statement.parent().and_then(|description| attribute(description, "about")?.strip_prefix('#'));
            let term = attribute(statement, "resource").and_then(|resource| resource.split_once(OXFORD_METADATA));
            if let Some((id, (_, term))) = about.zip(term) {
                annotations.entry((document.path, id)).or_default().push(term);
            }
        }
    }
    annotations
}
