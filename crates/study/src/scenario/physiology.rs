//! The state of the muscle's cells, as a user gives it.

use std::collections::BTreeMap;

use fibrolens_engine::cell::choice::{CellModel, CellSpec};
use fibrolens_engine::cell::drug::Drug;
use fibrolens_engine::cell::treatment::{Current, HEALTHY_POTASSIUM_MMOL_PER_L, Treatment};
use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// The factors on the atrial cell's currents in lasting fibrillation.
const REMODELLED: [(Current, f64); 4] =
    [(Current::Cal, 0.3), (Current::To, 0.5), (Current::Kur, 0.5), (Current::K1, 2.0)];

/// For each drug, a multiple of its therapeutic concentration.
pub type Doses = BTreeMap<Drug, f64>;
/// For each current, a factor on its conductance.
pub type Scales = BTreeMap<Current, f64>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Physiology {
    /// Of the atrial cell, from 0 for none to 1 for that of lasting fibrillation.
    pub remodelling: Option<f64>,
    pub atp_mmol_per_l: Option<f64>,
    /// Outside the cells.
    pub potassium_mmol_per_l: Option<f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub scale: Scales,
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
            potassium_mmol_per_l: self.potassium_mmol_per_l.unwrap_or(HEALTHY_POTASSIUM_MMOL_PER_L),
            ..Treatment::NONE
        };
        for (current, factor) in REMODELLED {
            treatment.scales[current as usize] = 1.0 + self.remodelling.unwrap_or(0.0) * (factor - 1.0);
        }
        for &current in Current::VARIANTS {
            let spared: f64 = self.drug.iter().map(|(drug, &times)| drug.spares(current, times)).product();
            treatment.scales[current as usize] *= self.scale_of(current) * spared;
        }
        CellSpec::new(model, treatment, self.scale_of(Current::Na))
    }

    pub fn scale_of(&self, current: Current) -> f64 {
        self.scale.get(&current).copied().unwrap_or(1.0)
    }

    /// Forgets what a model has no use for.
    pub fn fit_to(&mut self, model: CellModel) {
        self.scale.retain(|&current, _| model.has(current));
        self.remodelling.take_if(|_| model != CellModel::Atrial);
        self.atp_mmol_per_l.take_if(|_| !model.has_ions());
        self.potassium_mmol_per_l.take_if(|_| !model.has_ions());
    }
}
