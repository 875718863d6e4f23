//! CellML's units, reduced to a size and the powers of base units.

use std::collections::{BTreeMap, HashMap};

use roxmltree::Node;

use super::document::{Document, attribute, children};
use super::imports::import_named;
use crate::model::Unit;
use crate::{DEEPEST_NESTING, Result};

const BASE_UNITS: [&str; 7] = ["kilogram", "metre", "second", "ampere", "kelvin", "mole", "candela"];
/// CellML's standard units, each with its size and its powers of the [`BASE_UNITS`].
const STANDARD_UNITS: [(&[&str], f64, [i8; 7]); 25] = [
    (&["dimensionless", "radian", "steradian"], 1.0, [0, 0, 0, 0, 0, 0, 0]),
    (&["gram"], 1e-3, [1, 0, 0, 0, 0, 0, 0]),
    (&["meter"], 1.0, [0, 1, 0, 0, 0, 0, 0]),
    (&["litre", "liter"], 1e-3, [0, 3, 0, 0, 0, 0, 0]),
    (&["hertz", "becquerel"], 1.0, [0, 0, -1, 0, 0, 0, 0]),
    (&["newton"], 1.0, [1, 1, -2, 0, 0, 0, 0]),
    (&["pascal"], 1.0, [1, -1, -2, 0, 0, 0, 0]),
    (&["joule"], 1.0, [1, 2, -2, 0, 0, 0, 0]),
    (&["watt"], 1.0, [1, 2, -3, 0, 0, 0, 0]),
    (&["coulomb"], 1.0, [0, 0, 1, 1, 0, 0, 0]),
    (&["volt"], 1.0, [1, 2, -3, -1, 0, 0, 0]),
    (&["farad"], 1.0, [-1, -2, 4, 2, 0, 0, 0]),
    (&["ohm"], 1.0, [1, 2, -3, -2, 0, 0, 0]),
    (&["siemens"], 1.0, [-1, -2, 3, 2, 0, 0, 0]),
    (&["weber"], 1.0, [1, 2, -2, -1, 0, 0, 0]),
    (&["tesla"], 1.0, [1, 0, -2, -1, 0, 0, 0]),
    (&["henry"], 1.0, [1, 2, -2, -2, 0, 0, 0]),
    (&["lumen"], 1.0, [0, 0, 0, 0, 0, 0, 1]),
    (&["lux"], 1.0, [0, -2, 0, 0, 0, 0, 1]),
    (&["gray", "sievert"], 1.0, [0, 2, -2, 0, 0, 0, 0]),
    (&["katal"], 1.0, [0, 0, -1, 0, 0, 1, 0]),
    (&["kilogram"], 1.0, [1, 0, 0, 0, 0, 0, 0]),
    (&["metre"], 1.0, [0, 1, 0, 0, 0, 0, 0]),
    (&["second"], 1.0, [0, 0, 1, 0, 0, 0, 0]),
    (&["ampere"], 1.0, [0, 0, 0, 1, 0, 0, 0]),
];
#[rustfmt::skip]
const PREFIXES: [(&str, i8); 21] = [
    ("yotta", 24), ("zetta", 21), ("exa", 18), ("peta", 15), ("tera", 12), ("giga", 9), ("mega", 6), ("kilo", 3), ("hecto", 2),
    ("deka", 1), ("deca", 1), ("deci", -1), ("centi", -2), ("milli", -3), ("micro", -6), ("nano", -9), ("pico", -12),
    ("femto", -15), ("atto", -18), ("zepto", -21), ("yocto", -24),
];

/// A unit as a multiple of a product of powers of base units.
#[derive(Clone, Debug)]
pub struct Reduced {
    pub size: f64,
    /// The power of each base unit, in thousandths, so that dimensions compare exactly. None is zero.
    powers: BTreeMap<String, i64>,
}

impl Reduced {
    fn base(name: &str) -> Self {
        Self { size: 1.0, powers: [(name.into(), 1000)].into() }
    }

    fn standard(name: &str) -> Option<Self> {
        let Some((_, size, powers)) = STANDARD_UNITS.iter().find(|(names, ..)| names.contains(&name)) else {
            // Celsius has an offset, so it converts to nothing else.
            return (BASE_UNITS.contains(&name) || name == "celsius").then(|| Self::base(name));
        };
        let powers = BASE_UNITS.iter().zip(powers).filter(|&(_, &power)| power != 0);
        Some(Self {
            size: *size,
            powers: powers.map(|(&base, &power)| (base.into(), 1000 * i64::from(power))).collect(),
        })
    }

    pub fn has_dimension_of(&self, other: &Self) -> bool {
        self.powers == other.powers
    }

    pub fn is_dimensionless(&self) -> bool {
        self.powers.is_empty()
    }

    pub fn named(&self, name: &str) -> Unit {
        let size_in = |standard| Self::standard(standard).filter(|unit| self.has_dimension_of(unit)).map(|_| self.size);
        let name = if self.is_dimensionless() { "" } else { name };
        Unit { name: name.into(), seconds: size_in("second"), volts: size_in("volt") }
    }
}

/// Reduces the units of some documents, each once.
pub struct Units<'a, 'text> {
    documents: &'a [Document<'text>],
    /// The units that have been reduced, by their document's path and the offset of their definition in it.
    known: HashMap<(&'text str, usize), Reduced>,
}

impl<'a, 'text> Units<'a, 'text> {
    pub fn new(documents: &'a [Document<'text>]) -> Self {
        Self { documents, known: HashMap::new() }
    }

    /// The unit that the element `user` means by a name. A component's own units come before the model's.
    pub fn reduce(&mut self, document: &'a Document<'text>, user: Node, name: &str, depth: usize) -> Result<Reduced> {
        if depth > DEEPEST_NESTING {
            return Err(
                document.refusal(user, &format!("needs the unit {name}, which is defined by itself. Correct it"))
            );
        }
        let mut definitions = user.ancestors().flat_map(|scope| children(scope, "units"));
        if let Some(definition) = definitions.find(|&units| attribute(units, "name") == Some(name)) {
            let key = (document.path, definition.range().start);
            if !self.known.contains_key(&key) {
                let reduced = self.define(document, definition, name, depth)?;
                self.known.insert(key, reduced);
            }
            return Ok(self.known[&key].clone());
        }
        if let Some(import) = import_named(self.documents, document, "units", name)? {
            return self.reduce(import.from, import.from.model(), import.name_there, depth + 1);
        }
        Reduced::standard(name).ok_or_else(|| document.refusal(user, &format!("needs the unit {name}. Define it")))
    }

    fn define(&mut self, document: &'a Document<'text>, definition: Node, name: &str, depth: usize) -> Result<Reduced> {
        if children(definition, "unit").next().is_none() {
            return Ok(Reduced::base(name));
        }
        let mut product = Reduced { size: 1.0, powers: BTreeMap::new() };
        for factor in children(definition, "unit") {
            let number = |name, usual| attribute(factor, name).map_or(Ok(usual), |text| document.number(factor, text));
            if number("offset", 0.0)? != 0.0 {
                return Ok(Reduced::base(name));
            }
            let prefix = match PREFIXES.iter().find(|(word, _)| attribute(factor, "prefix") == Some(word)) {
                Some(&(_, power)) => power.into(),
                None => number("prefix", 0.0)?,
            };
            let inner = self.reduce(document, factor, document.required(factor, "units")?, depth + 1)?;
            let exponent = number("exponent", 1.0)?;
            product.size *= number("multiplier", 1.0)? * (10_f64.powf(prefix) * inner.size).powf(exponent);
            for (base, power) in inner.powers {
                let sum = product.powers.entry(base).or_default();
                *sum = sum.saturating_add((power as f64 * exponent).round() as i64);
            }
        }
        product.powers.retain(|_, power| *power != 0);
        Ok(product)
    }
}
