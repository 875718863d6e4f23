//! What a run found.

use serde::{Deserialize, Serialize};

use crate::measure::observer::Observations;
use crate::measure::trace::Trace;
use crate::measure::verdict::Outcome;
use crate::scenario::settings::{ModelKind, Tissue};

/// What a probe recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProbeReport {
    /// Where it is.
    pub at_mm: [f64; 2],
    /// Each upward crossing of −30 mV.
    pub activations_ms: Vec<f64>,
    /// Of the last beat that repolarised.
    pub apd90_ms: Option<f64>,
}

/// The results of one model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelReport {
    /// What became of the last beat.
    pub outcome: Outcome,
    /// Its conduction velocity, if it propagated.
    pub cv_cm_per_s: Option<f64>,
    /// The mean activation time of the activated nodes on the far edge.
    pub far_edge_ms: Option<f64>,
    /// The size of the model.
    pub unknowns: usize,
    /// The time steps taken.
    pub steps: usize,
    /// The wall-clock time spent building the model, homogenising included.
    pub setup_s: f64,
    /// The wall-clock time spent stepping.
    pub solve_s: f64,
    /// One for each probe.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<ProbeReport>,
    /// Present if rotation was tracked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotation: Option<RotationReport>,
}

/// What the spiral waves were doing at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RotationReport {
    /// Over the last two seconds; none if the tissue has stopped beating.
    pub frequency_hz: Option<f64>,
    /// The number of tips.
    pub tips: usize,
}

/// The results of each model that ran. It serialises to what `fibrolens run --json` prints.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The fine model's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fine: Option<ModelReport>,
    /// The homogenised model's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub homogenised: Option<ModelReport>,
    /// What a reader of these numbers should know.
    pub warnings: Vec<String>,
}

/// What one model's run has taken.
pub struct Cost {
    pub unknowns: usize,
    pub steps: usize,
    pub setup_s: f64,
    pub solve_s: f64,
}

impl ModelReport {
    pub(crate) fn new(seen: &Observations, probes_mm: &[[f64; 2]], cost: Cost) -> Self {
        let probe = |(trace, &at_mm): (&Trace, _)| ProbeReport {
            at_mm,
            activations_ms: trace.activations_ms(),
            apd90_ms: trace.apd90_ms(),
        };
        let rotation = seen
            .spirals
            .as_ref()
            .map(|spirals| RotationReport { frequency_hz: spirals.frequency_hz, tips: spirals.tip_count });
        // Once a wave has come round again, the last activations are no single passage.
        let is_one_passage = rotation.is_none_or(|rotation| rotation.frequency_hz.is_none());
        Self {
            outcome: seen.outcome,
            cv_cm_per_s: seen.timing.cv_cm_per_s.filter(|_| is_one_passage),
            far_edge_ms: seen.timing.far_edge_ms,
            unknowns: cost.unknowns,
            steps: cost.steps,
            setup_s: cost.setup_s,
            solve_s: cost.solve_s,
            probes: seen.traces.iter().zip(probes_mm).map(probe).collect(),
            rotation,
        }
    }

    /// The velocity or the outcome, in a few words.
    pub(crate) fn headline(&self) -> String {
        let rotation = self.rotation.map(|rotation| match rotation.frequency_hz {
            Some(hz) => format!("{hz:.2} Hz"),
            None => "no steady rotation".into(),
        });
        rotation.unwrap_or_else(|| match (self.cv_cm_per_s, self.outcome) {
            (Some(cm_per_s), _) => format!("{cm_per_s:.1} cm/s"),
            (None, Outcome::Propagated) => "crossed, but could not be timed".into(),
            (None, Outcome::Blocked) => "blocked".into(),
            (None, Outcome::NoCapture) => "stimulus did not capture".into(),
            (None, Outcome::Unfinished) => "on its way".into(),
        })
    }

    /// How much faster its wave is than another's, in percent.
    pub(crate) fn error_percent(&self, fine: &Self) -> Option<f64> {
        Some(100.0 * (self.cv_cm_per_s? / fine.cv_cm_per_s? - 1.0))
    }

    /// Whether one wave crossed and the other is known not to have.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        let settled = self.outcome != Outcome::Unfinished && other.outcome != Outcome::Unfinished;
        settled
            && self.rotation.is_none()
            && (self.outcome == Outcome::Propagated) != (other.outcome == Outcome::Propagated)
    }
}

impl Report {
    pub(crate) fn get(&self, kind: ModelKind) -> Option<&ModelReport> {
        match kind {
            ModelKind::Fine => self.fine.as_ref(),
            ModelKind::Homogenised => self.homogenised.as_ref(),
        }
    }

    /// The warnings that follow those about the reading of the tissue's image.
    pub(crate) fn warnings_of_run(&self, tissue: &Tissue) -> &[String] {
        self.warnings.get(tissue.reading_warnings().len()..).unwrap_or_default()
    }

    pub(crate) fn models_disagree(&self) -> bool {
        self.fine.as_ref().zip(self.homogenised.as_ref()).is_some_and(|(fine, coarse)| coarse.contradicts(fine))
    }

    /// The homogenised model against the fine: the difference in velocity, in size and in the time that a step takes.
    pub(crate) fn comparison(&self) -> Vec<String> {
        let Some((fine, coarse)) = self.fine.as_ref().zip(self.homogenised.as_ref()) else { return Vec::new() };
        let times = |ratio: f64, more: &str, less: &str| {
            let (ratio, word) = if ratio >= 1.0 { (ratio, more) } else { (1.0 / ratio, less) };
            (ratio.is_finite() && ratio >= 1.05).then(|| format!("{ratio:.*}× {word}", usize::from(ratio < 9.95)))
        };
        let step_s = |model: &ModelReport| model.solve_s / model.steps as f64;
        [
            coarse.error_percent(fine).filter(|_| fine.rotation.is_none()).map(|percent| format!("{percent:+.1}%")),
            times(fine.unknowns as f64 / coarse.unknowns as f64, "fewer unknowns", "more unknowns"),
            times(step_s(fine) / step_s(coarse), "faster", "slower"),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
