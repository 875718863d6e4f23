//! What a run found.

use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::corners::Corners;
use serde::{Deserialize, Serialize};

use super::comparison::Comparison;
use super::model_report::ModelReport;
use super::setup::Setup;
use super::warnings::DISAGREEMENT;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::Method;
use crate::scenario::run::ModelKind;
use crate::scenario::tissue::Tissue;

/// The results of each model that ran. It serialises to what `fibrolens run --json` prints.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The settings that the run really had, with its defaults resolved.
    pub settings: SettingsReport,
    /// The fine model's results, if it ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fine: Option<ModelReport>,
    /// The results of a mesh without its fibrosis, if that ran in place of the fine model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clean: Option<ModelReport>,
    /// The homogenised model's results, if it ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub homogenised: Option<ModelReport>,
    /// The homogenised model against the fine one, if both ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comparison: Option<Comparison>,
    /// What a reader of these numbers should know.
    pub warnings: Vec<String>,
}

/// The settings that a run really had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SettingsReport {
    /// The method of the homogenised model.
    pub method: Method,
    /// Whether the tensors were split or merged. It is absent for the connected method.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parts: Option<Parts>,
    /// The side of an averaging volume, or the mean edge of a mesh's elements.
    pub block_um: f64,
    /// Whether muscle that touches only at a corner conducted.
    pub corners: Corners,
    /// The fine model cut each pixel into this many parts along each side.
    pub refine: usize,
    /// The cell's time step. The connected model takes none longer than 0.05 ms.
    pub dt_ms: f64,
}

impl SettingsReport {
    #[doc(hidden)]
    pub fn new(scenario: &Checked, setup: &Setup) -> Self {
        let (tissue, settings, resolution) = (&scenario.tissue, &scenario.homogenisation, &setup.resolution);
        let built_px = setup.model(ModelKind::Homogenised).and_then(|model| Some(model.piece_size()?.0));
        let method = if tissue.mesh.is_some() { Method::Tensor } else { settings.method };
        Self {
            method,
            parts: (method == Method::Tensor).then_some(settings.applied_parts()),
            block_um: resolution.block_um(scenario, built_px),
            corners: tissue.corners,
            refine: setup
                .model(ModelKind::Fine)
                .filter(|_| tissue.mesh.is_some())
                .map_or(resolution.refine, |model| model.refinement()),
            dt_ms: setup.dt_ms(),
        }
    }

    /// The homogenised model in a few words.
    #[doc(hidden)]
    pub fn model_name(&self) -> String {
        self.parts.map_or("the connected model".into(), |parts| format!("{} tensors", name(&parts)))
    }
}

impl Report {
    #[doc(hidden)]
    pub fn get(&self, kind: ModelKind) -> Option<&ModelReport> {
        match kind {
            ModelKind::Fine => self.fine.as_ref().or(self.clean.as_ref()),
            ModelKind::Homogenised => self.homogenised.as_ref(),
        }
    }

    /// The models that ran, with their results, the fine one first.
    #[doc(hidden)]
    pub fn models(&self) -> impl Iterator<Item = (ModelKind, &ModelReport)> {
        ModelKind::BOTH.into_iter().filter_map(|kind| Some((kind, self.get(kind)?)))
    }

    #[doc(hidden)]
    pub fn title_of(&self, kind: ModelKind) -> &'static str {
        kind.title_beside(self.clean.is_some())
    }

    #[doc(hidden)]
    pub fn name_of(&self, kind: ModelKind) -> String {
        kind.name_beside(self.clean.is_some())
    }

    /// The results of the only model, for a run of one model.
    #[doc(hidden)]
    pub fn into_only_model(self) -> ModelReport {
        self.fine.or(self.clean).or(self.homogenised).expect("a run has a model")
    }

    /// The run's own warnings, without the leading ones about how the tissue's image was read.
    #[doc(hidden)]
    pub fn warnings_of_run(&self, tissue: &Tissue) -> &[String] {
        self.warnings.get(tissue.reading_warnings().len()..).unwrap_or_default()
    }

    /// The warnings, except those that the models disagree, which the window shows in its verdict.
    #[doc(hidden)]
    pub fn caveats(&self) -> Vec<String> {
        self.warnings.iter().filter(|warning| !warning.starts_with(DISAGREEMENT)).cloned().collect()
    }

    /// Whether a wave has re-entered in either model.
    #[doc(hidden)]
    pub fn has_reentry(&self) -> bool {
        self.models().any(|(_, model)| model.cycle_length_ms.is_some())
    }

    pub(crate) fn models_disagree(&self) -> bool {
        self.disagreement().is_some()
    }

    /// What the models disagree about, as a sentence with no full stop.
    #[doc(hidden)]
    pub fn disagreement(&self) -> Option<String> {
        let (fine, coarse) = self.fine.as_ref().zip(self.homogenised.as_ref())?;
        let subject = match (coarse.contradicts(fine), self.comparison?.differs_on_reentry) {
            (true, true) => "conduction block and re-entry",
            (true, false) => "conduction block",
            (false, true) => "re-entry",
            (false, false) => return None,
        };
        Some(format!("{DISAGREEMENT} {subject}"))
    }

    /// How far the homogenised model is from the fine, in phrases.
    #[doc(hidden)]
    pub fn errors(&self) -> Vec<String> {
        let Some(comparison) = self.comparison else { return Vec::new() };
        let activation = comparison.activation_error_percent.map(|percent| format!("activation error {percent:.1}%"));
        let by_one = Some(comparison.reached_by_one_percent).filter(|_| comparison.is_complete);
        let by_one = by_one.map(|percent| format!("{percent:.1}% reached by one model only"));
        activation.into_iter().chain(by_one).collect()
    }

    /// What refining to an accuracy came to, as a phrase.
    #[doc(hidden)]
    pub fn estimate(&self) -> Option<String> {
        let pieces = self.homogenised.as_ref()?.pieces?;
        Some(format!(
            "estimated error {:.1}% at {} µm",
            pieces.estimated_error_percent?,
            figures(self.settings.block_um, 3)
        ))
    }

    /// What the homogenised model saves, in phrases.
    #[doc(hidden)]
    pub fn savings(&self) -> Vec<String> {
        let (Some(fine), Some(coarse), Some(comparison)) = (&self.fine, &self.homogenised, self.comparison) else {
            return Vec::new();
        };
        let size = times(fine.unknowns as f64 / coarse.unknowns as f64, ["fewer unknowns", "more unknowns"]);
        let speed = |ratio: f64| times(ratio, ["faster", "slower"]).unwrap_or("as fast".into());
        let ratios =
            comparison.speed_up.zip(comparison.speed_up_without_setup).filter(|_| fine.outcome != Outcome::Unfinished);
        let speeds = ratios.map(|(with, without)| format!("{} with set-up, {} without", speed(with), speed(without)));
        size.into_iter().chain(speeds).collect()
    }
}

/// A ratio as a phrase such as "3.2× faster", with the word for more or for less. None if the ratio is about 1.
fn times(ratio: f64, [more, less]: [&str; 2]) -> Option<String> {
    let (ratio, word) = if ratio >= 1.0 { (ratio, more) } else { (1.0 / ratio, less) };
    (ratio.is_finite() && ratio >= 1.05).then(|| format!("{ratio:.*}× {word}", usize::from(ratio < 9.95)))
}
