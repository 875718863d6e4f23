//! Which of a wave's velocities can be believed.

use crate::homogenise::correction::quick_cable_cm_per_s;
use crate::measure::observer::Beat;
use crate::measure::timing::Timing;
use crate::measure::track::Track;
use crate::scenario::refine::Refine;
use crate::scenario::settings::{ModelKind, Tissue};

/// Over less than this, a wave never settles to its own speed.
pub const SHORTEST_TRACK_MM: f64 = 1.5;
/// The paper's velocity is wrong past this multiple of the front's,
const WELL_ABOVE: f64 = 1.25;
/// or past this multiple of both the front's and healthy muscle's.
const ABOVE: f64 = 1.05;
/// A front hurries as it nears a scar or another wave. Past this multiple of healthy muscle's, that is what was timed.
const HURRIED: f64 = 1.08;

pub struct Velocities<'a> {
    pub tissue: &'a Tissue,
    pub kind: ModelKind,
}

impl Velocities<'_> {
    pub fn front_cm_per_s(&self, timing: &Timing, track: &Track) -> Option<f64> {
        timing.front_cm_per_s.filter(|&cm_per_s| !self.is_hurried(cm_per_s, track))
    }

    /// Of a beat that propagated: the paper's velocity, which assumes one nearly straight front, or why there is none.
    pub fn paper_cm_per_s(&self, beat: &Beat) -> Result<f64, &'static str> {
        let (timing, track) = (beat.fate.timing, &beat.lead.track);
        if beat.is_mixed {
            return Err("it would be timed on two different waves");
        }
        let cm_per_s = timing.cv_cm_per_s.ok_or("its marks activated together or out of order")?;
        let is_above_front = |multiple: f64| timing.front_cm_per_s.is_some_and(|front| cm_per_s > multiple * front);
        if is_above_front(WELL_ABOVE) || is_above_front(ABOVE) && self.outruns_healthy(cm_per_s, track, ABOVE) {
            return Err(match track {
                Track::Between(..) => {
                    "it would be well above the front's, since the wave does not run straight along the path"
                }
                _ => "it would be well above the front's, since the front is not straight, or the stimulus is wide",
            });
        }
        // Short tissue has a warning of its own.
        let is_short = matches!(track, Track::Across { .. })
            && track.length_px() * self.tissue.grid().pixel_mm < SHORTEST_TRACK_MM;
        if !is_short && self.is_hurried(cm_per_s, track) {
            return Err("it would be above that of healthy muscle");
        }
        Ok(cm_per_s)
    }

    /// A homogenised wave that is too fast is an error worth showing.
    fn is_hurried(&self, cm_per_s: f64, track: &Track) -> bool {
        self.kind == ModelKind::Fine && self.outruns_healthy(cm_per_s, track, HURRIED)
    }

    /// Whether it is past a multiple of a plane wave's along the track. A path may be crossed in any direction, and a field may run in any.
    fn outruns_healthy(&self, cm_per_s: f64, track: &Track, multiple: f64) -> bool {
        let diffusivity = self.tissue.diffusivity();
        let healthy = diffusivity.typical;
        let may_be_along_fibres = matches!(track, Track::Between(..)) || diffusivity.as_uniform().is_none();
        let [x, down] = track.ruler().direction;
        let mm2_per_ms = if may_be_along_fibres { healthy.axes().major } else { healthy.along([x, -down]) };
        // A fine model that chooses its own spacing has the speed of a resolved one.
        let times = if let Refine::Times(times) = self.tissue.refine { times as f64 } else { f64::INFINITY };
        let plane_cm_per_s = quick_cable_cm_per_s(
            self.tissue.cell_spec(),
            self.tissue.corners,
            mm2_per_ms,
            self.tissue.grid().pixel_mm / times,
        );
        plane_cm_per_s.is_some_and(|plane_cm_per_s| cm_per_s > multiple * plane_cm_per_s)
    }
}
