//! The components of a CellML model with all that it imports, and which of their variables are connected.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use roxmltree::Node;

use super::document::{Document, attribute, children, is_cellml};
use super::imports::import_named;
use super::units::{Reduced, Units};
use crate::{MOST_VARIABLES, Result};

const DEEPEST_IMPORT: usize = 16;

/// One use of a component. A file that is imported twice gives two.
pub struct Component<'a, 'text> {
    pub name: String,
    pub document: &'a Document<'text>,
    pub element: Node<'a, 'text>,
    /// The index of each of its variables among all the declarations, by name.
    pub variables: HashMap<&'a str, usize>,
}

/// A `<variable>` of one component.
pub struct Declaration<'a, 'text> {
    pub component: usize,
    pub name: &'a str,
    pub element: Node<'a, 'text>,
    pub unit_name: &'a str,
    pub unit: Reduced,
    /// A declaration that this one is connected to, or itself. All that are connected lead to the same one.
    connected_to: usize,
}

pub struct Components<'a, 'text> {
    documents: &'a [Document<'text>],
    units: Units<'a, 'text>,
    names: BTreeSet<String>,
    pub components: Vec<Component<'a, 'text>>,
    pub declarations: Vec<Declaration<'a, 'text>>,
}

impl<'a, 'text> Components<'a, 'text> {
    /// The components of the first document, with those that it imports from the others.
    pub fn of(documents: &'a [Document<'text>]) -> Result<Self> {
        let (units, main) = (Units::new(documents), &documents[0]);
        let mut all =
            Self { documents, units, names: BTreeSet::new(), components: Vec::new(), declarations: Vec::new() };
        let imported = children(main.model(), "import").flat_map(|import| children(import, "component"));
        let mut added = BTreeMap::new();
        for element in children(main.model(), "component").chain(imported) {
            let name = main.required(element, "name")?;
            if added.insert(name, all.add(main, element, name, name, 0)?).is_some() {
                return Err(main.refusal(element, &format!("is a second one named {name}. Rename one")));
            }
        }
        all.connect(main, &added, true)?;
        Ok(all)
    }

    /// Adds the component that `document` calls `name`, under the name `alias`. `user` is the element that asks for it.
    fn add(
        &mut self,
        document: &'a Document<'text>,
        user: Node,
        name: &str,
        alias: &str,
        depth: usize,
    ) -> Result<usize> {
        if self.components.len() + self.declarations.len() > MOST_VARIABLES {
            let fault = format!("takes the model past the limit of {MOST_VARIABLES} variables. Use a smaller model");
            return Err(document.refusal(user, &fault));
        }
        if let Some(element) = children(document.model(), "component").find(|&own| attribute(own, "name") == Some(name))
        {
            return self.declare(document, element, alias);
        }
        let Some(import) = import_named(self.documents, document, "component", name)? else {
            let file = if document.path.is_empty() { "The model" } else { document.path };
            return Err(format!(
                "{file} has no <component> named {name}, which is imported or encapsulated. Correct the name."
            ));
        };
        if depth == DEEPEST_IMPORT {
            let fault =
                format!("is imported in a circle, or through more than {DEEPEST_IMPORT} files. Import it directly");
            return Err(document.refusal(import.element, &fault));
        }
        let from = import.from;
        let top = self.add(from, from.model(), import.name_there, alias, depth + 1)?;
        let mut added = BTreeMap::from([(import.name_there, top)]);
        for inner in encapsulated(from, import.name_there) {
            added.insert(inner, self.add(from, from.model(), inner, inner, depth + 1)?);
        }
        self.connect(from, &added, false)?;
        Ok(top)
    }

    fn declare(&mut self, document: &'a Document<'text>, element: Node<'a, 'text>, alias: &str) -> Result<usize> {
        if let Some(other) = element.children().find(|&child| is_cellml(child, "reaction") || is_cellml(child, "reset"))
        {
            return Err(document.refusal(other, "is not supported. Write the model with differential equations alone"));
        }
        let (component, mut variables) = (self.components.len(), HashMap::new());
        for element in children(element, "variable") {
            let (name, unit_name) = (document.required(element, "name")?, document.required(element, "units")?);
            let connected_to = self.declarations.len();
            if variables.insert(name, connected_to).is_some() {
                return Err(document.refusal(element, &format!("is a second one named {name}. Rename one")));
            }
            if connected_to > MOST_VARIABLES {
                return Err(
                    document.refusal(element, &format!("is past the limit of {MOST_VARIABLES}. Use a smaller model"))
                );
            }
            let unit = self.units.reduce(document, element, unit_name, 0)?;
            self.declarations.push(Declaration { component, name, element, unit_name, unit, connected_to });
        }
        let name = if self.names.insert(alias.into()) { alias.into() } else { format!("{alias}_{component}") };
        self.components.push(Component { name, document, element, variables });
        Ok(component)
    }

    /// Makes a document's connections among the components that were added from it, which may be only some of them.
    fn connect(&mut self, document: &Document, added: &BTreeMap<&str, usize>, are_all_added: bool) -> Result<()> {
        for connection in children(document.model(), "connection") {
            // CellML 2.0 names the components on the connection itself.
            let ends = children(connection, "map_components").next().unwrap_or(connection);
            let names = [document.required(ends, "component_1")?, document.required(ends, "component_2")?];
            let [Some(&first), Some(&second)] = names.map(|name| added.get(name)) else {
                if are_all_added {
                    return Err(document.refusal(ends, "names a component that the model lacks. Correct the name"));
                }
                continue;
            };
            for mapping in children(connection, "map_variables") {
                let end = |component: usize, attribute| {
                    let (name, component) = (document.required(mapping, attribute)?, &self.components[component]);
                    let fault = || format!("names {name}, which {} does not declare. Correct the name", component.name);
                    component
                        .variables
                        .get(name)
                        .map(|&own| self.group_of(own))
                        .ok_or_else(|| document.refusal(mapping, &fault()))
                };
                let groups = [end(first, "variable_1")?, end(second, "variable_2")?];
                self.declarations[groups[0].max(groups[1])].connected_to = groups[0].min(groups[1]);
            }
        }
        Ok(())
    }

    /// The first of all the declarations that are connected to this one.
    pub fn group_of(&self, mut declaration: usize) -> usize {
        while self.declarations[declaration].connected_to != declaration {
            declaration = self.declarations[declaration].connected_to;
        }
        declaration
    }
}

/// The names of all the components that one encapsulates, at any depth.
fn encapsulated<'a>(document: &'a Document, outermost: &'a str) -> Vec<&'a str> {
    let is_encapsulation = |group: &Node| {
        children(*group, "relationship_ref").any(|own| attribute(own, "relationship") == Some("encapsulation"))
    };
    let model = document.model();
    let hierarchies = children(model, "group").filter(is_encapsulation).chain(children(model, "encapsulation"));
    let mut inside = BTreeMap::<_, Vec<_>>::new();
    for inner in
        hierarchies.flat_map(|hierarchy| hierarchy.descendants()).filter(|&own| is_cellml(own, "component_ref"))
    {
        let outer = inner.parent().and_then(|outer| attribute(outer, "component"));
        inside.entry(outer).or_default().extend(attribute(inner, "component"));
    }
    let (mut found, mut waiting) = (BTreeSet::new(), vec![outermost]);
    while let Some(outer) = waiting.pop() {
        let inner = inside.remove(&Some(outer)).unwrap_or_default();
        waiting.extend(inner.into_iter().filter(|&inner| inner != outermost && found.insert(inner)));
    }
    found.into_iter().collect()
}
