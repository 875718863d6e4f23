//! What to try when the homogenised model has done badly.

use super::report::Report;
use crate::scenario::homogenisation::{Homogenisation, Method};

/// The connected method is accurate up to this size. See `docs/validation.md`.
const BEST_BLOCK_PX: usize = 10;
pub const USUAL_ACCURACY_PERCENT: f64 = 2.0;
/// Far off is past this in activation error or in the share that only one model reached, or twice this in velocity.
pub const FAR_OFF_PERCENT: f64 = 5.0;

/// None if the model has done well enough, or there is nothing better.
pub fn better_method(report: &Report, in_use: Homogenisation) -> Option<Homogenisation> {
    let has_rotation = report.fine.as_ref()?.rotation.is_some();
    let comparison = report.comparison.filter(|comparison| !has_rotation || comparison.differs_on_reentry)?;
    let is_far_off = comparison.is_complete
        && is_far_off(
            comparison.activation_error_percent,
            comparison.reached_by_one_percent,
            comparison.front_error_percent,
        );
    let better = match in_use.method {
        Method::Tensor => connected_for(in_use),
        Method::Connected => {
            Homogenisation { accuracy_percent: in_use.accuracy_percent.or(Some(USUAL_ACCURACY_PERCENT)), ..in_use }
        }
    };
    (better != in_use && (is_far_off || report.models_disagree())).then_some(better)
}

pub fn is_far_off(activation_percent: Option<f64>, reached_by_one_percent: f64, velocity_percent: Option<f64>) -> bool {
    let errors_percent =
        [activation_percent, Some(reached_by_one_percent), velocity_percent.map(|percent| percent.abs() / 2.0)];
    errors_percent.into_iter().flatten().any(|percent| percent > FAR_OFF_PERCENT)
}

/// The connected method, in place of the tensor one.
pub fn connected_for(tensor: Homogenisation) -> Homogenisation {
    Homogenisation {
        method: Method::Connected,
        block_px: tensor.block_px.min(BEST_BLOCK_PX),
        block_um: None,
        correction: None,
        ..tensor
    }
}
