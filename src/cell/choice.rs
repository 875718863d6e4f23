//! The cell models that a user can choose.

use std::sync::Arc;

use serde::Serialize;

use super::population::Cell;
use super::ten_tusscher::TenTusscher;
use super::ten_tusscher::equations::{EPICARDIAL, STEEP};
use crate::any_case::deserialize_in_any_case;
use crate::memo::Memo;

/// A parameter set of the reduced ten Tusscher–Panfilov model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CellModel {
    /// Healthy epicardium.
    #[default]
    Epicardial,
    /// Steep restitution, in which spiral waves break up.
    Steep,
}
deserialize_in_any_case!(CellModel);

impl CellModel {
    /// The model, ready to take steps of this length.
    pub(crate) fn prepared(self, dt_ms: f64) -> Arc<dyn Cell> {
        static PREPARED: Memo<(CellModel, f64), dyn Cell> = Memo::new();
        let prepare = || -> Arc<dyn Cell> {
            match self {
                Self::Epicardial => Arc::new(TenTusscher::new(EPICARDIAL, dt_ms)),
                Self::Steep => Arc::new(TenTusscher::new(STEEP, dt_ms)),
            }
        };
        PREPARED.get(&(self, dt_ms)).unwrap_or_else(|| PREPARED.insert((self, dt_ms), prepare()))
    }
}
