//! The state of the cells, where it differs from their model's own.

use std::collections::BTreeMap;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::cell::treatment::{Current, Drug, Treatment};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::{FromText, choice_named, name};
use serde::{Deserialize, Deserializer, Serialize};
use strum::VariantArray;

/// The factors on the atrial cell's currents in lasting fibrillation.
const REMODELLED: [(Current, f64); 4] =
    [(Current::Cal, 0.3), (Current::To, 0.5), (Current::Kur, 0.5), (Current::K1, 2.0)];

/// For each drug, a multiple of its therapeutic concentration.
pub type Doses = BTreeMap<Drug, f64>;

/// What a number can be given for: one of the usual currents, or a constant of the cell's model by its name there.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(untagged)]
pub enum Quantity {
    Current(Current),
    Constant(String),
}

impl Quantity {
    fn named(name: &str) -> Self {
        choice_named(name).map_or_else(|| Self::Constant(name.trim().into()), Self::Current)
    }

    pub fn name(&self) -> String {
        match self {
            Self::Current(current) => name(current),
            Self::Constant(name) => name.clone(),
        }
    }
}

/// A number for each of some quantities.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Numbers(pub BTreeMap<Quantity, f64>);

impl Numbers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn of_constants(&self) -> BTreeMap<String, f64> {
        let constants = self.0.iter().filter(|(quantity, _)| matches!(quantity, Quantity::Constant(_)));
        constants.map(|(quantity, &number)| (quantity.name(), number)).collect()
    }

    /// TOML reads a name with dots as tables within tables, unless it is quoted. Those come last, so that a sweep's key
    /// replaces the scenario's number.
    fn add_table(&mut self, prefix: &str, table: &toml::Table) -> Result<(), String> {
        for (key, value) in table.iter().filter(|(_, value)| !value.is_table()) {
            let number = value.as_float().or(value.as_integer().map(|number| number as f64));
            self.0.insert(
                Quantity::named(&format!("{prefix}{key}")),
                number.ok_or(format!("{prefix}{key} must be a number"))?,
            );
        }
        let mut tables = table.iter().filter_map(|(key, value)| Some((key, value.as_table()?)));
        tables.try_for_each(|(key, inner)| self.add_table(&format!("{prefix}{key}."), inner))
    }
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut numbers = Self::default();
        numbers.add_table("", &toml::Table::deserialize(deserializer)?).map_err(serde::de::Error::custom)?;
        Ok(numbers)
    }
}

impl FromText for Numbers {
    fn from_text(text: &str) -> Result<Self, String> {
        let entry = |part: &str| {
            part.split_once('=').and_then(|(name, number)| Some((Quantity::named(name), number.trim().parse().ok()?)))
        };
        text.split(',')
            .map(entry)
            .collect::<Option<_>>()
            .map(Self)
            .ok_or_else(|| "give NAME=NUMBER, with commas between them".into())
    }
}

/// Remodelling, hypoxia, potassium, fibroblasts, pacing, changed constants and drugs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Physiology {
    /// The atrial cell's remodelling, from 0 for none to 1 for that of lasting fibrillation.
    pub remodelling: Option<f64>,
    pub atp_mmol_per_l: Option<f64>,
    /// The extracellular potassium concentration.
    pub potassium_mmol_per_l: Option<f64>,
    /// The number of passive fibroblasts on each myocyte.
    pub fibroblasts: Option<f64>,
    /// If present, the cells start from their steady state under pacing at this interval.
    pub paced_ms: Option<f64>,
    /// Factors on currents and on constants.
    #[serde(skip_serializing_if = "Numbers::is_empty")]
    pub scale: Numbers,
    /// Values for constants, in the units of the cell's file.
    #[serde(skip_serializing_if = "Numbers::is_empty")]
    pub set: Numbers,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub drug: Doses,
}

impl Physiology {
    pub fn is_healthy(&self) -> bool {
        *self == Self::default()
    }

    pub fn cell(&self, model: CellModel) -> CellSpec {
        let mut treatment = Treatment {
            atp_mmol_per_l: self.atp_mmol_per_l,
            given_potassium_mmol_per_l: self.potassium_mmol_per_l,
            ..Treatment::NONE
        };
        for (current, factor) in REMODELLED {
            treatment.scales[current as usize] = 1.0 + self.remodelling.unwrap_or(0.0) * (factor - 1.0);
        }
        for &current in Current::VARIANTS {
            let spared: f64 = self.drug.iter().map(|(drug, &times)| drug.spares(current, times)).product();
            treatment.scales[current as usize] *= self.scale_of(current) * spared;
        }
        CellSpec {
            values: self.set.of_constants(),
            factors: self.scale.of_constants(),
            fibroblasts: self.fibroblasts.unwrap_or(0.0),
            paced_ms: self.paced_ms,
            ..CellSpec::new(model, treatment, self.scale_of(Current::Na))
        }
    }

    pub fn scale_of(&self, current: Current) -> f64 {
        self.scale.0.get(&Quantity::Current(current)).copied().unwrap_or(1.0)
    }

    /// Drops the settings that a cell model has no use for.
    pub fn fit_to(&mut self, model: CellModel) {
        let equations = model.file().and_then(|file| file.cell().ok());
        let is_known = |quantity: &Quantity, _: &mut f64| match quantity {
            Quantity::Current(current) => model.has(*current),
            Quantity::Constant(name) => equations.is_some_and(|equations| equations.constant_named(name).is_ok()),
        };
        self.scale.0.retain(is_known);
        self.set.0.retain(is_known);
        self.drug.retain(|&drug, _| model.responds_to(drug));
        self.remodelling.take_if(|_| model != CellModel::Atrial);
        self.atp_mmol_per_l.take_if(|_| !model.has_atp());
        self.potassium_mmol_per_l.take_if(|_| !model.has_potassium());
    }

    /// This state with `other` laid over it. Factors multiply, and all else that `other` gives replaces this one's.
    pub fn under(mut self, other: &Self) -> Self {
        other
            .scale
            .0
            .iter()
            .for_each(|(quantity, factor)| *self.scale.0.entry(quantity.clone()).or_insert(1.0) *= factor);
        self.set.0.extend(other.set.0.clone());
        self.drug.extend(&other.drug);
        Self {
            remodelling: other.remodelling.or(self.remodelling),
            atp_mmol_per_l: other.atp_mmol_per_l.or(self.atp_mmol_per_l),
            potassium_mmol_per_l: other.potassium_mmol_per_l.or(self.potassium_mmol_per_l),
            fibroblasts: other.fibroblasts.or(self.fibroblasts),
            paced_ms: other.paced_ms.or(self.paced_ms),
            ..self
        }
    }

    /// A phrase for each setting.
    pub fn phrases(&self) -> Vec<String> {
        let Self { remodelling, atp_mmol_per_l, potassium_mmol_per_l, fibroblasts, paced_ms, scale, set, drug } = self;
        let mut parts = Vec::new();
        parts.extend(
            remodelling.map(|share| format!("{}% of the remodelling in fibrillation", figures(100.0 * share, 3))),
        );
        parts.extend(atp_mmol_per_l.map(|level| format!("ATP at {level} mmol/L")));
        parts.extend(potassium_mmol_per_l.map(|level| format!("extracellular potassium at {level} mmol/L")));
        parts.extend(fibroblasts.map(|count| format!("{count} passive fibroblasts on each myocyte")));
        parts.extend(paced_ms.map(|ms| format!("paced to a steady state every {ms} ms")));
        parts.extend(set.0.iter().map(|(constant, value)| format!("{} set to {value}", constant.name())));
        parts.extend(scale.0.iter().map(|(quantity, factor)| match quantity {
            Quantity::Current(current) => format!("the {} current scaled by {factor}", name(current)),
            Quantity::Constant(constant) => format!("{constant} scaled by {factor}"),
        }));
        parts.extend(drug.iter().map(|(drug, times)| format!("{} at {times} times its therapeutic level", name(drug))));
        parts
    }
}
