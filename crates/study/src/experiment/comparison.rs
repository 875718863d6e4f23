//! The homogenised model against the fine.

use std::sync::Arc;

use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::mask::Mask;
use serde::Serialize;

use super::model_run::Findings;
use crate::scenario::per_model::PerModel;

/// The homogenised model against the fine, in the last beat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The mean difference in activation time where both models reached, over the fine model's mean time there.
    pub activation_error_percent: Option<f64>,
    /// The share of the muscle that only one model reached.
    pub reached_by_one_percent: f64,
    /// How much faster the homogenised front is.
    pub front_error_percent: Option<f64>,
    /// The fine model's wall-clock time over the homogenised one's, with set-up counted.
    pub speed_up: Option<f64>,
    /// The same for stepping alone.
    pub speed_up_without_setup: Option<f64>,
    /// While a front is on its way, the muscle between the two fronts is only reached late.
    #[serde(skip)]
    pub(crate) is_complete: bool,
    /// One model has re-entered or goes on doing so, and the other is known not to.
    #[serde(skip)]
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
