//! Sets any setting of a scenario by its dotted key.

use fibrolens_engine::error::{Error, Result, refuse};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::Scenario;

/// A value to give the setting with a dotted key, such as `stimulus.2.start_ms`. Numbers in the key count tables from 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    pub key: String,
    pub value: Value,
}

impl Assignment {
    pub fn number(&self) -> Option<f64> {
        self.value.as_float().or(self.value.as_integer().map(|number| number as f64))
    }

    /// The value as text, with no quotes round a string.
    pub fn text(&self) -> String {
        self.value.as_str().map_or(self.value.to_string(), String::from)
    }
}

/// Finds every list in `table` and its nested tables, and makes an assignment of each value. Keys start with `prefix`.
pub fn lists_in(table: &Table, prefix: &str) -> Result<Vec<Vec<Assignment>>> {
    let mut lists = Vec::new();
    for (name, value) in table {
        let key = format!("{prefix}.{name}");
        match value {
            Value::Table(inner) => lists.extend(lists_in(inner, &key)?),
            Value::Array(values) if values.is_empty() => {}
            Value::Array(values) => {
                lists.push(values.iter().map(|value| Assignment { key: key.clone(), value: value.clone() }).collect());
            }
            _ => refuse!("Cannot vary {key}: its values must be a list, as in [{value}]."),
        }
    }
    Ok(lists)
}

/// The keys that cannot be assigned, since they are not read from a value alone, each with advice on what to do instead.
const FIXED: [(&str, &str); 8] = [
    ("tissue.mesh.elements", "give the sweep another input"),
    ("tissue.labels", "give the input its own label image"),
    ("tissue.mask", "give a folder of masks"),
    ("tissue.source", "give the sweep its own [choices]"),
    ("tissue.fibres.from", "give the sweep its own fibres"),
    ("tissue.fibres.smoothing_um", "give the sweep its own fibre_smoothing_um"),
    ("tissue.fibres.angles", "give the sweep its own fibres"),
    ("run.models", "give the sweep its own models"),
];

impl Scenario {
    pub(crate) fn assigned(&self, Assignment { key, value }: &Assignment) -> Result<Self> {
        let refusal = |cause: &str| {
            Error::Input(format!("Cannot set {key} to {value}: {}.", cause.trim_end_matches(['.', '\n'])))
        };
        if let Some((_, remedy)) = FIXED.iter().find(|(fixed, _)| key.starts_with(fixed)) {
            return Err(refusal(&format!("it cannot be varied; {remedy}")));
        }
        // The mask, the labels, the fibre angles and a mesh are large, so they are kept out of the round trip through TOML.
        let mut bare = self.clone();
        let (mask, labels) = (bare.tissue.mask.take(), bare.tissue.labels.take());
        let angles = bare.tissue.fibres.as_mut().and_then(|fibres| fibres.angles.take());
        let elements = bare.tissue.mesh.as_mut().and_then(|mesh| mesh.elements.take());
        let mut root = Value::try_from(&bare).map_err(|error| refusal(&error.to_string()))?;
        let place = key.split('.').try_fold(&mut root, inner);
        *place
            .ok_or_else(|| refusal("the scenario has no such setting; numbers in a key count its tables from 1"))? =
            value.clone();
        let mut assigned: Self = root.try_into().map_err(|error: toml::de::Error| refusal(error.message()))?;
        (assigned.tissue.mask, assigned.tissue.labels) = (mask, labels);
        if let Some(fibres) = &mut assigned.tissue.fibres {
            fibres.angles = angles;
        }
        if let Some(mesh) = &mut assigned.tissue.mesh {
            mesh.elements = elements;
        }
        Ok(assigned)
    }
}

/// The child of `value` that one part of a key names. Defaults are not serialised, so a table is given any name it lacks.
fn inner<'a>(value: &'a mut Value, part: &str) -> Option<&'a mut Value> {
    match (value, part.parse::<usize>()) {
        (Value::Array(items), Ok(number)) => items.get_mut(number.checked_sub(1)?),
        (Value::Table(table), Err(_)) => Some(table.entry(part).or_insert(Table::new().into())),
        _ => None,
    }
}
