//! A slide's line in the table of a folder.

use serde::Serialize;

use crate::experiment::conduction::Study;
use crate::experiment::conduction::reach::Coverage;
use crate::experiment::conduction::trust::Errors;

/// A slide's row in the folder's table. For a file that failed, only the name and the error are filled in.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub file: String,
    /// The path of the slide's report, relative to the index.
    pub page: String,
    pub width_mm: Option<f64>,
    pub height_mm: Option<f64>,
    pub pixel_um: Option<f64>,
    pub collagen_percent: Option<f64>,
    pub strand_length_mm: Option<f64>,
    pub strand_angle_deg: Option<f64>,
    pub fibre_angle_deg: Option<f64>,
    pub along_cm_per_s: Option<f64>,
    pub across_cm_per_s: Option<f64>,
    pub clean_along_cm_per_s: Option<f64>,
    pub clean_across_cm_per_s: Option<f64>,
    pub along_slowing_percent: Option<f64>,
    pub across_slowing_percent: Option<f64>,
    pub anisotropy: Option<f64>,
    /// How many of the two waves along the fibres failed to cross. `across_blocked` counts those across them.
    pub along_blocked: Option<usize>,
    pub across_blocked: Option<usize>,
    pub one_way_percent: Option<f64>,
    pub never_reached_percent: Option<f64>,
    pub tensor_activation_error_percent: Option<f64>,
    pub connected_activation_error_percent: Option<f64>,
    pub tensor_amplitude_error_percent: Option<f64>,
    pub connected_amplitude_error_percent: Option<f64>,
    pub caveats: String,
    pub error: String,
}

/// A value rounded to four decimals, so that the table is easy to read.
fn rounded(value: impl Into<Option<f64>>) -> Option<f64> {
    value.into().map(|value| (value * 1e4).round() / 1e4 + 0.0)
}

impl Summary {
    pub fn of(study: &Study, caveats: &[String]) -> Self {
        let [along, across] = study.directions();
        let [width_mm, height_mm] = study.scenario.tissue.grid().size_mm();
        let error = |model: usize, which: fn(&Errors) -> Option<f64>| {
            rounded(study.trust[model].errors.as_ref().ok().and_then(which))
        };
        Self {
            width_mm: rounded(width_mm),
            height_mm: rounded(height_mm),
            pixel_um: rounded(study.scenario.tissue.pixel_um),
            collagen_percent: rounded(100.0 * study.survey.fibrosis()),
            strand_length_mm: rounded(study.strand_length_mm),
            strand_angle_deg: rounded(study.strand_angle_deg),
            fibre_angle_deg: rounded(study.fibre_angle_deg),
            along_cm_per_s: rounded(along.cm_per_s()),
            across_cm_per_s: rounded(across.cm_per_s()),
            clean_along_cm_per_s: rounded(along.clean_cm_per_s()),
            clean_across_cm_per_s: rounded(across.clean_cm_per_s()),
            along_slowing_percent: rounded(along.slowing_percent()),
            across_slowing_percent: rounded(across.slowing_percent()),
            anisotropy: rounded(study.anisotropy()[0]),
            along_blocked: Some(2 - along.crossings()),
            across_blocked: Some(2 - across.crossings()),
            one_way_percent: rounded(study.reach.percent(Coverage::OneWay)),
            never_reached_percent: rounded(study.reach.percent(Coverage::Never)),
            tensor_activation_error_percent: error(0, |errors| errors.activation_percent),
            connected_activation_error_percent: error(1, |errors| errors.activation_percent),
            tensor_amplitude_error_percent: error(0, |errors| errors.amplitude_percent),
            connected_amplitude_error_percent: error(1, |errors| errors.amplitude_percent),
            caveats: caveats.join(" "),
            ..Self::default()
        }
    }

    /// Along the fibres and then across them: the slowing in percent, if a wave was timed, and how many waves were blocked.
    pub fn directions(&self) -> [(Option<f64>, Option<usize>); 2] {
        [(self.along_slowing_percent, self.along_blocked), (self.across_slowing_percent, self.across_blocked)]
    }
}
