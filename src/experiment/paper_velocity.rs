//! The paper's velocity, which assumes one nearly straight front, and is withheld where it is plainly wrong.

use crate::homogenise::correction::Calibration;
use crate::measure::observer::Beat;
use crate::measure::track::Track;
use crate::progress::Progress;
use crate::scenario::settings::Tissue;

/// Past this multiple of the front's velocity it is wrong in any tissue.
const WELL_ABOVE: f64 = 1.25;
/// Past this multiple of both the front's and healthy muscle's, too.
const ABOVE: f64 = 1.05;

/// Of a beat that propagated: the velocity in cm/s, or why there is none.
pub fn paper_velocity(beat: &Beat, tissue: &Tissue) -> Result<f64, String> {
    let timing = beat.fate.timing;
    let is_path = matches!(beat.lead.track, Track::Between(..));
    if beat.is_mixed {
        return Err("it would be timed on two different waves".into());
    }
    let Some(cm_per_s) = timing.cv_cm_per_s else {
        return Err("its marks activated together or out of order".into());
    };
    let is_wrong = |front_cm_per_s: f64| {
        let outruns_healthy = || healthy_cm_per_s(tissue, &beat.lead.track).is_some_and(|most| cm_per_s > ABOVE * most);
        cm_per_s > WELL_ABOVE * front_cm_per_s || cm_per_s > ABOVE * front_cm_per_s && outruns_healthy()
    };
    if !timing.front_cm_per_s.is_some_and(is_wrong) {
        return Ok(cm_per_s);
    }
    let cause = if is_path {
        "the wave does not run straight along the path"
    } else {
        "the front is not straight there, or the stimulus reaches the first mark"
    };
    Err(format!("it would be well above the front's, since {cause}"))
}

/// Of a plane wave along a track.
fn healthy_cm_per_s(tissue: &Tissue, track: &Track) -> Option<f64> {
    let [x, down] = track.ruler().direction;
    let mm2_per_ms = tissue.diffusivity().typical.along([x, -down]);
    let curve = Calibration::of(tissue.cell, &Progress::default()).ok()?;
    Some(curve.cm_per_s(mm2_per_ms, tissue.grid().pixel_mm))
}
