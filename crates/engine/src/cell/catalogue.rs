//! The cell models that a user can choose.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::courtemanche::{Courtemanche, equations};
use super::light::Light;
use super::prepared::Cell;
use super::ten_tusscher::TenTusscher;
use super::ten_tusscher::equations::{EPICARDIAL, STEEP};
use super::treatment::{Current, Treatment};
use crate::memo::Memo;
use crate::spelled_by_name;

/// A model of the muscle's cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum CellModel {
    /// Healthy ventricular epicardium: the reduced ten Tusscher–Panfilov model.
    #[default]
    Epicardial,
    /// The same with steep restitution, in which spiral waves break up.
    Steep,
    /// Human atrium: the Courtemanche–Ramirez–Nattel model.
    Atrial,
    /// Two variables, for teaching at full speed: the Mitchell–Schaeffer model in Corrado's form.
    Light,
}
spelled_by_name!(CellModel);

impl CellModel {
    #[doc(hidden)]
    pub fn has(self, current: Current) -> bool {
        match self {
            Self::Epicardial | Self::Steep => current != Current::Kur,
            Self::Atrial => true,
            Self::Light => matches!(current, Current::Na | Current::Kr),
        }
    }

    /// Whether the model responds to the levels of ATP and potassium.
    #[doc(hidden)]
    pub fn has_ions(self) -> bool {
        self != Self::Light
    }
}

/// All that decides how a cell behaves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellSpec {
    pub model: CellModel,
    pub treatment: Treatment,
    /// The time step: the longest that the model can take, unless the user asks for less.
    pub dt_ms: f64,
}

impl CellSpec {
    /// `sodium_scale` is the largest factor on the sodium current at any time in the run, since a run keeps its time step.
    pub fn new(model: CellModel, treatment: Treatment, sodium_scale: f64) -> Self {
        let dt_ms = match (model, sodium_scale) {
            (CellModel::Light, ..=1.0) => 0.25,
            (CellModel::Light, ..=2.5) => 0.1,
            _ => 0.05,
        };
        Self { model, treatment, dt_ms }
    }

    pub fn untreated(model: CellModel) -> Self {
        Self::new(model, Treatment::NONE, 1.0)
    }

    /// The cell with its tables built for time steps of `dt_ms`. Recent ones are cached.
    pub fn prepared(self, dt_ms: f64) -> Arc<Cell> {
        static PREPARED: Memo<(CellSpec, f64), Cell> = Memo::new();
        let Self { model, treatment, .. } = self;
        let prepare = || match model {
            CellModel::Epicardial => Cell::new(TenTusscher::new(EPICARDIAL.treated(treatment), dt_ms)),
            CellModel::Steep => Cell::new(TenTusscher::new(STEEP.treated(treatment), dt_ms)),
            CellModel::Atrial => {
                let parameters = equations::AtrialParameters::new(treatment);
                Cell::new(Courtemanche::new(parameters, parameters.start(), dt_ms))
            }
            CellModel::Light => Cell::new(Light::new(treatment, dt_ms)),
        };
        PREPARED.get(&(self, dt_ms)).unwrap_or_else(|| PREPARED.insert((self, dt_ms), Arc::new(prepare())))
    }
}
