//! What drugs, hypoxia and potassium do to a cell. The drugs are from the CiPA tables of Li and others (2017).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::spelled_by_name;
use crate::spelling::{FromText, numbers_by_name};

pub const HEALTHY_ATP_MMOL_PER_L: f64 = 6.8;
pub const HEALTHY_POTASSIUM_MMOL_PER_L: f64 = 5.4;

/// A current that can be scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Current {
    /// The fast sodium current. It makes the upstroke, and so the wave's speed.
    Na,
    /// The L-type calcium current, which holds up the plateau.
    Cal,
    /// The transient outward current, which cuts the notch after the upstroke.
    To,
    /// The rapid delayed rectifier, a potassium current that ends the plateau.
    Kr,
    /// The slow delayed rectifier, a potassium current that ends the plateau.
    Ks,
    /// The inward rectifier, a potassium current that holds the cell at rest.
    K1,
    /// The ultrarapid delayed rectifier, a potassium current of the atria.
    Kur,
}
spelled_by_name!(Current);

pub const CURRENTS: usize = 7;

/// The conditions that a cell is under: scaled currents, and the levels of ATP and potassium.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Treatment {
    /// The factor on each [`Current`].
    pub scales: [f64; CURRENTS],
    /// The intracellular ATP concentration. If None, the cell has no ATP-sensitive current at all.
    pub atp_mmol_per_l: Option<f64>,
    /// The extracellular potassium concentration. If None, it is the model's own.
    pub given_potassium_mmol_per_l: Option<f64>,
}

impl Treatment {
    pub const NONE: Self = Self { scales: [1.0; CURRENTS], atp_mmol_per_l: None, given_potassium_mmol_per_l: None };

    /// The extracellular potassium concentration of a built-in model.
    pub fn potassium_mmol_per_l(&self) -> f64 {
        self.given_potassium_mmol_per_l.unwrap_or(HEALTHY_POTASSIUM_MMOL_PER_L)
    }

    /// The factor on a current, with the effect of ATP on the calcium current after Sachetto, Alonso and dos Santos (2018).
    pub fn scale(&self, current: Current) -> f64 {
        let atp = self.atp_mmol_per_l.filter(|_| current == Current::Cal);
        self.scales[current as usize] / atp.map_or(1.0, |atp| 1.0 + (1.4 / atp).powf(2.6))
    }

    /// The conductance of the ATP-sensitive potassium current, after Sachetto, Alonso and dos Santos (2018).
    pub fn katp_ns_per_pf(&self) -> f64 {
        self.atp_mmol_per_l.map_or(0.0, |atp| {
            let half_open = 0.683142857 - 0.0942857143 * atp;
            3.9 * (self.potassium_mmol_per_l() / HEALTHY_POTASSIUM_MMOL_PER_L).powf(0.24)
                / (1.0 + (atp / half_open).powi(2))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Drug {
    /// Blocks the rapid delayed rectifier, and so lengthens the action potential.
    Dofetilide,
    /// Blocks both delayed rectifiers and the transient outward current, and in higher doses the sodium current, which slows the wave.
    Quinidine,
    /// Blocks the calcium current, and the rapid delayed rectifier with it.
    Verapamil,
}
spelled_by_name!(Drug);

impl FromText for BTreeMap<Drug, f64> {
    fn from_text(text: &str) -> Result<Self, String> {
        numbers_by_name(text, Some(1.0))
    }
}

impl Drug {
    fn therapeutic_nmol_per_l(self) -> f64 {
        match self {
            Self::Dofetilide => 2.0,
            Self::Quinidine => 3237.0,
            Self::Verapamil => 81.0,
        }
    }

    /// The drug's IC50 in nM and Hill coefficient for a current. None if it does not block that current.
    fn block(self, current: Current) -> Option<(f64, f64)> {
        Some(match (self, current) {
            (Self::Dofetilide, Current::Kr) => (4.87, 0.93),
            (Self::Dofetilide, Current::Cal) => (260.3, 1.16),
            (Self::Dofetilide, Current::Na) => (380.5, 0.89),
            (Self::Dofetilide, Current::To) => (18.82, 0.77),
            (Self::Dofetilide, Current::K1) => (394.0, 0.77),
            (Self::Quinidine, Current::Kr) => (992.0, 0.82),
            (Self::Quinidine, Current::Cal) => (51_592.0, 0.59),
            (Self::Quinidine, Current::Na) => (12_329.0, 1.49),
            (Self::Quinidine, Current::To) => (3487.0, 1.28),
            (Self::Quinidine, Current::Ks) => (4899.0, 1.36),
            (Self::Verapamil, Current::Kr) => (288.0, 0.96),
            (Self::Verapamil, Current::Cal) => (201.8, 1.10),
            _ => return None,
        })
    }

    /// The share of a current that is left at a multiple of the therapeutic concentration.
    pub fn spares(self, current: Current, times: f64) -> f64 {
        let nmol_per_l = times * self.therapeutic_nmol_per_l();
        self.block(current).map_or(1.0, |(ic50, hill)| 1.0 / (1.0 + (nmol_per_l / ic50).powf(hill)))
    }
}
