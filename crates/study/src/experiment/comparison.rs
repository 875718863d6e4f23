//! The homogenised model against the fine one, and what to try when it has done badly.

use std::sync::Arc;

use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::transfer::is_for_users;
use serde::{Deserialize, Serialize};

use super::model_run::Findings;
use super::report::Report;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::PerModel;

/// The homogenised model against the fine, in the last beat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The mean difference in activation time where both models reached, over the fine model's mean time there.
    pub activation_error_percent: Option<f64>,
    /// The share of the muscle that only one model reached.
    pub reached_by_one_percent: f64,
    /// How much faster the homogenised front is than the fine one. It is negative if the homogenised front is slower.
    pub front_error_percent: Option<f64>,
    /// The fine model's wall-clock time over the homogenised one's, with set-up counted.
    pub speed_up: Option<f64>,
    /// The fine model's wall-clock time over the homogenised one's, for stepping alone.
    pub speed_up_without_setup: Option<f64>,
    /// Whether both waves have finished. Until then, the muscle between the two fronts is only reached late, and not missed.
    #[serde(default, skip_serializing_if = "is_for_users")]
    pub(crate) is_complete: bool,
    /// One model has re-entered or goes on doing so, and the other is known not to.
    #[serde(default, skip_serializing_if = "is_for_users")]
    #[doc(hidden)]
    pub differs_on_reentry: bool,
}

impl Comparison {
    #[doc(hidden)]
    pub fn of(findings: &PerModel<Option<Arc<Findings>>>, mask: &Mask) -> Option<Self> {
        let (fine, coarse) = findings.fine.as_deref().zip(findings.homogenised.as_deref())?;
        let beats = fine.seen.beat.as_ref().zip(coarse.seen.beat.as_ref());
        let agreement = beats.map(|(fine, coarse)| Agreement::of(fine, coarse, mask));
        let ratio = |seconds: fn(&Findings) -> f64| {
            let has_stepped = fine.report.steps > 0 && coarse.report.steps > 0;
            Some(seconds(fine) / seconds(coarse)).filter(|ratio| has_stepped && ratio.is_finite())
        };
        let lesser = if fine.report.reentry < coarse.report.reentry { fine } else { coarse };
        Some(Self {
            differs_on_reentry: fine.report.reentry != coarse.report.reentry && lesser.has_ended,
            activation_error_percent: agreement.and_then(|agreement| agreement.activation_error_percent),
            reached_by_one_percent: agreement.map_or(0.0, |agreement| agreement.reached_by_one_percent),
            front_error_percent: coarse.report.front_error_percent(&fine.report),
            speed_up: ratio(|model| model.report.setup_s + model.needed_s),
            speed_up_without_setup: ratio(|model| model.needed_s),
            is_complete: [fine, coarse]
                .iter()
                .all(|model| model.is_still && model.report.outcome != Outcome::Unfinished),
        })
    }
}

/// The largest block at which the connected method is accurate. See `docs/validation.md`.
const BEST_BLOCK_PX: usize = 10;
pub const USUAL_ACCURACY_PERCENT: f64 = 2.0;
/// A model is far off past this in activation error or in the share reached by one model, or past twice this in velocity.
pub const FAR_OFF_PERCENT: f64 = 5.0;

/// Whether the homogenised model can stand in for the fine one, by the same rule as in the conduction report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concord {
    /// A wave is still on its way.
    Pending,
    Agree,
    /// The verdicts are the same, but the times, the velocities or the muscle that is reached are not.
    FarOff,
    /// One model has conduction block or re-entry, and the other has not.
    Disagree,
}

impl Concord {
    /// None unless both models ran.
    pub fn of(report: &Report) -> Option<Self> {
        let (comparison, (fine, coarse)) =
            report.comparison.zip(report.fine.as_ref().zip(report.homogenised.as_ref()))?;
        let Comparison { activation_error_percent, reached_by_one_percent, front_error_percent, .. } = comparison;
        let is_far_off = match [fine, coarse].map(|model| model.cycle_length_ms) {
            _ if report.models_disagree() => return Some(Self::Disagree),
            // Two turning waves drift out of step, so only their periods can be compared.
            [Some(fine_ms), Some(coarse_ms)] => 100.0 * (coarse_ms / fine_ms - 1.0).abs() > 2.0 * FAR_OFF_PERCENT,
            [None, None] if comparison.is_complete => {
                is_far_off(activation_error_percent, reached_by_one_percent, front_error_percent)
            }
            _ => return Some(Self::Pending),
        };
        Some(if is_far_off { Self::FarOff } else { Self::Agree })
    }
}

pub fn is_far_off(activation_percent: Option<f64>, reached_by_one_percent: f64, velocity_percent: Option<f64>) -> bool {
    let errors_percent =
        [activation_percent, Some(reached_by_one_percent), velocity_percent.map(|percent| percent.abs() / 2.0)];
    errors_percent.into_iter().flatten().any(|percent| percent > FAR_OFF_PERCENT)
}

/// The settings of the connected method to use in place of these settings of the tensor method.
pub fn connected_for(tensor: Homogenisation) -> Homogenisation {
    Homogenisation {
        method: Method::Connected,
        block_px: tensor.block_px.min(BEST_BLOCK_PX),
        block_um: None,
        correction: None,
        ..tensor
    }
}
