//! The settings that a sweep varies, and their combinations.

use std::fmt;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Correction;
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use strum::VariantArray;
use toml::{Table, Value};

use super::assign::{Assignment, lists_in};
use super::change::{Change, CheckedValue, SettingName};
use super::homogenisation::{GridKind, Method};
use super::setting::{Group, Setting};
use super::settings::{self, ALL};

pub const MAX_RUNS: usize = 100_000;
/// The tables of a scenario whose settings can be varied by their keys.
pub const KEYED_TABLES: [&str; 4] = ["tissue", "stimulus", "event", "run"];

/// The values that each setting takes. A setting with none keeps the scenario's.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vary {
    /// For each varied setting that has a short name, keyed by its index in [`ALL`]: a change for each of its values.
    named: std::collections::BTreeMap<usize, Vec<Change>>,
    /// The lists of values for all other settings, nested under the keys that those have in a scenario file.
    pub by_key: Table,
}

fn place_of(setting: &Setting) -> usize {
    ALL.iter().take_while(|known| **known != setting).count()
}

impl Vary {
    /// Replaces the values of one setting.
    pub fn set(&mut self, setting: &'static Setting, values: &[impl Serialize]) {
        self.named.insert(place_of(setting), values.iter().map(|value| Change::of(setting, value)).collect());
        self.named.retain(|_, changes| !changes.is_empty());
    }

    pub fn get<V: DeserializeOwned>(&self, setting: &Setting) -> Vec<V> {
        self.named.get(&place_of(setting)).into_iter().flatten().filter_map(|change| change.get(setting)).collect()
    }

    /// The varied settings that have a short name.
    pub fn settings(&self) -> impl Iterator<Item = &'static Setting> + Clone {
        self.named.keys().map(|&place| ALL[place])
    }

    pub fn has(&self, setting: &Setting) -> bool {
        self.settings().any(|varied| varied == setting)
    }

    /// Varies over every method at three sizes of averaging volume: 10, 25 and 50 pixels, or else 100, 250 and 500 µm.
    pub fn all_methods(in_pixels: bool) -> Self {
        let mut vary = Self::default();
        vary.set(&settings::METHOD, Method::VARIANTS);
        if in_pixels {
            vary.set(&settings::BLOCK_PX, &[10, 25, 50]);
        } else {
            vary.set(&settings::BLOCK_UM, &[100.0, 250.0, 500.0]);
        }
        vary.set(&settings::PARTS, &[Parts::Split, Parts::Merged]);
        vary.set(&settings::CONDITIONS, Conditions::VARIANTS);
        vary.set(&settings::CORRECTION, &[Correction::Uniform, Correction::Matched]);
        vary.set(&settings::GRID, &[GridKind::Coarse]);
        vary
    }

    /// Every combination of the settings that are varied by their keys.
    pub fn variants(&self) -> Result<Vec<Vec<Assignment>>> {
        let mut variants = vec![Vec::new()];
        for name in KEYED_TABLES {
            let Some(Value::Table(table)) = self.by_key.get(name) else { continue };
            for list in lists_in(table, name)? {
                variants = crossed(variants, &list, |variant, last| variant.iter().chain([last]).cloned().collect());
            }
        }
        Ok(variants)
    }

    /// Every combination of the named settings that both models share.
    pub fn tissues(&self) -> Vec<Change> {
        self.combinations(|setting| setting.group != Group::Homogenisation)
    }

    /// Every combination of the ways to homogenise. Those that share their tensors come together.
    pub fn homogenisations(&self) -> Vec<Change> {
        self.combinations(|setting| setting.group == Group::Homogenisation)
    }

    fn combinations(&self, is_wanted: fn(&Setting) -> bool) -> Vec<Change> {
        self.settings().filter(|setting| is_wanted(setting)).fold(vec![Change::default()], |changes, setting| {
            crossed(changes, &self.get::<Value>(setting), |change, value| change.clone().and(setting, value))
        })
    }
}

/// Joins each combination to each value of one more setting. It stops just past [`MAX_RUNS`], as such a sweep is refused.
fn crossed<C, V>(combinations: Vec<C>, values: &[V], join: impl Fn(&C, &V) -> C) -> Vec<C> {
    let pairs = combinations.iter().flat_map(|combination| values.iter().map(move |value| (combination, value)));
    pairs.take(MAX_RUNS + 1).map(|(combination, value)| join(combination, value)).collect()
}

impl Serialize for Vary {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let named = self.settings().filter_map(|setting| Some((setting.name?.into(), Value::Array(self.get(setting)))));
        serializer.collect_map(named.chain(self.by_key.clone()))
    }
}

impl<'de> Deserialize<'de> for Vary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Vary {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table of lists")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> std::result::Result<Self, M::Error> {
        while let Some(key) = map.next_key_seed(SettingName(&KEYED_TABLES))? {
            match key {
                Ok(setting) => {
                    let list = |value| match value {
                        _ if setting.key.is_none() => Err(format!("{setting:?} cannot be varied; set it in the input")),
                        Value::Array(values) => values.into_iter().map(setting.normalised).collect(),
                        value => Err(format!("its values must be a list, as in [{value}]")),
                    };
                    let values: Vec<_> = map.next_value_seed(CheckedValue(list))?;
                    self.set(setting, &values);
                }
                Err(table_name) => drop(self.by_key.insert(table_name, map.next_value::<Table>()?.into())),
            }
        }
        Ok(self)
    }
}
