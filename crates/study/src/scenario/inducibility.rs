//! The `[run.inducibility]` table: how the tissue is paced, to find whether it can be driven into lasting re-entry.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct InducibilitySettings {
    /// How many sites are spread over the tissue, unless `sites_mm` gives them.
    pub sites: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sites_mm: Vec<[f64; 2]>,
    /// The number of paced beats before the premature ones.
    pub paced_beats: usize,
    /// The interval of those beats. If absent, it is twice the longest beat of any region's cell.
    pub paced_interval_ms: Option<f64>,
    /// The most premature beats that are added.
    pub premature_beats: usize,
}

impl Default for InducibilitySettings {
    fn default() -> Self {
        Self { sites: 12, sites_mm: Vec::new(), paced_beats: 2, paced_interval_ms: None, premature_beats: 3 }
    }
}

impl InducibilitySettings {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}
