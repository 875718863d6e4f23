//! What the runs of a sweep found.

use serde::{Deserialize, Serialize};

use crate::experiment::report::ModelReport;

/// The result of one run of a sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    pub report: ModelReport,
    /// For a nozzle: how much later the wave reaches the far edge than in the same model without it.
    pub delay_ms: Option<f64>,
    /// Of the tissue. Journals of format 1 lack it, and the warnings.
    #[serde(default)]
    pub collagen_fraction: Option<f64>,
    /// The run's own. Those of the reading are left out, since the same mask may later be read with no doubt.
    #[serde(default)]
    pub warnings: Vec<String>,
}
