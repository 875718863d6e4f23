//! Values for the settings of a scenario, under their dotted keys.

use fibrolens_engine::error::{Result, refuse};
use toml::{Table, Value};

/// A value for a key. Numbers in the key count tables from 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub key: String,
    pub value: Value,
}

impl Assignment {
    pub fn number(&self) -> Option<f64> {
        self.value.as_float().or(self.value.as_integer().map(|number| number as f64))
    }

    /// The value, with no quotes round a word.
    pub fn text(&self) -> String {
        self.value.as_str().map_or(self.value.to_string(), String::from)
    }
}

/// For each list in some nested tables, an assignment of each of its values.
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
