//! What the runs of a sweep found.

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::measure::agreement::Agreement;
use serde::{Deserialize, Serialize};

use crate::experiment::model_report::ModelReport;

/// The revision of the numerics, which is raised by each release in which the same scenario may give other numbers.
pub const NUMERICS_REVISION: u32 = 1;

/// The result of one run of a sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunResult {
    pub report: ModelReport,
    /// For a nozzle: how much later the wave reaches the far edge than in the same model without it.
    pub delay_ms: Option<f64>,
    /// The collagen's share of the tissue. Journals of format 1 lack this field and `warnings`.
    #[serde(default)]
    pub collagen_fraction: Option<f64>,
    /// The run's own warnings. Those about reading the image are left out, as the same mask may later be read with no doubt.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// How well the run agrees with the fine model, if the sweep has one. Older journals lack this field.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agreement: Option<Agreement>,
    /// The [`NUMERICS_REVISION`] of the release that did the run. It is zero in the journals of 0.1.0.
    #[serde(default)]
    pub numerics_revision: u32,
}

impl RunResult {
    /// Whether the result is from older numerics, so that this release might find another.
    pub fn is_older(&self) -> bool {
        self.numerics_revision < NUMERICS_REVISION
    }
}

/// For each run of a sweep: what it found or why it failed, if it has been tried.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SweepResults(Vec<Option<Result<RunResult>>>);

impl SweepResults {
    pub fn new(runs: usize) -> Self {
        Self(vec![None; runs])
    }

    pub fn set(&mut self, run: usize, result: Result<RunResult>) {
        self.0[run] = Some(result);
    }

    pub fn get(&self, run: usize) -> Option<&Result<RunResult>> {
        self.0.get(run)?.as_ref()
    }

    pub fn measured(&self, run: usize) -> Option<&RunResult> {
        self.get(run)?.as_ref().ok()
    }

    /// The runs that have a result, in order.
    pub fn results(&self) -> impl Iterator<Item = (usize, &RunResult)> {
        (0..self.0.len()).filter_map(|run| Some((run, self.measured(run)?)))
    }

    pub fn failures(&self) -> impl Iterator<Item = (usize, &Error)> {
        (0..self.0.len()).filter_map(|run| Some((run, self.get(run)?.as_ref().err()?)))
    }

    /// A sentence on the results that are of older numerics, if any are.
    pub fn older_results(&self) -> Option<String> {
        let (older, all) = (self.results().filter(|(_, measured)| measured.is_older()).count(), self.results().count());
        (older > 0).then(|| {
            format!(
                "An earlier release found {older} of the {all} results, and this one may find others. In the table their \
                 numerics_revision is under {NUMERICS_REVISION}."
            )
        })
    }

    /// How many runs have been tried.
    pub fn tried(&self) -> usize {
        self.0.iter().flatten().count()
    }
}
