//! Drugs that block currents, from the CiPA tables of Li and others (2017).

use std::collections::BTreeMap;

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::treatment::Current;
use crate::spelled_by_name;
use crate::spelling::{FromText, numbers_by_name};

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

    /// The IC50 in nM, and Hill's coefficient.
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
