//! What is done to a cell, as its equations see it.

use std::collections::BTreeMap;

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

impl FromText for BTreeMap<Current, f64> {
    fn from_text(text: &str) -> Result<Self, String> {
        numbers_by_name(text, None)
    }
}

pub const CURRENTS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Treatment {
    /// The factor on each [`Current`].
    pub scales: [f64; CURRENTS],
    /// Without it, a cell has no ATP-sensitive current at all.
    pub atp_mmol_per_l: Option<f64>,
    /// Outside the cell.
    pub potassium_mmol_per_l: f64,
}

impl Treatment {
    pub const NONE: Self =
        Self { scales: [1.0; CURRENTS], atp_mmol_per_l: None, potassium_mmol_per_l: HEALTHY_POTASSIUM_MMOL_PER_L };

    /// With the effect of ATP on the calcium current, after Sachetto, Alonso and dos Santos (2018).
    pub fn scale(&self, current: Current) -> f64 {
        let atp = self.atp_mmol_per_l.filter(|_| current == Current::Cal);
        self.scales[current as usize] / atp.map_or(1.0, |atp| 1.0 + (1.4 / atp).powf(2.6))
    }

    /// The conductance of the ATP-sensitive potassium current, from the same paper.
    pub fn katp_ns_per_pf(&self) -> f64 {
        self.atp_mmol_per_l.map_or(0.0, |atp| {
            let half_open = 0.683142857 - 0.0942857143 * atp;
            3.9 * (self.potassium_mmol_per_l / HEALTHY_POTASSIUM_MMOL_PER_L).powf(0.24)
                / (1.0 + (atp / half_open).powi(2))
        })
    }
}
