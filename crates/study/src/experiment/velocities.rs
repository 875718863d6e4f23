//! Which of a wave's velocities can be believed.

use fibrolens_engine::homogenise::correction::{Correction, quick_cable_cm_per_s};
use fibrolens_engine::measure::observer::Beat;
use fibrolens_engine::measure::timing::Timing;
use fibrolens_engine::measure::track::Track;

use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;
use crate::scenario::tissue::{Refine, Tissue};

/// The shortest path over which a wave settles to its own speed.
pub const SHORTEST_TRACK_MM: f64 = 1.5;
/// The paper's velocity is rejected past this multiple of the front's velocity.
const WELL_ABOVE: f64 = 1.25;
/// The paper's velocity is also rejected past this multiple of both the front's velocity and healthy muscle's.
const ABOVE: f64 = 1.05;
/// A front speeds up as it nears a scar or another wave. Past this multiple of healthy muscle's velocity, that is assumed.
pub const HURRIED: f64 = 1.08;
/// Replaces [`HURRIED`] for a homogenised model without the matched correction, whose excess speed is an error worth showing,
/// and for a mesh, whose wave is timed by distances that are less sure.
const HURRIED_ON_A_COARSE_GRID: f64 = 1.3;

/// Judges one model's measured velocities against that of a plane wave in clean muscle.
pub struct Velocities<'a> {
    pub scenario: &'a Checked,
    pub kind: ModelKind,
}

impl Velocities<'_> {
    pub fn front_cm_per_s(&self, timing: &Timing, track: &Track) -> Option<f64> {
        timing.front_cm_per_s.filter(|&cm_per_s| !self.is_hurried(cm_per_s, track))
    }

    /// How much faster than a plane wave in clean muscle a front seems, if that is why it has no velocity.
    pub fn excess_percent(&self, timing: &Timing, track: &Track) -> Option<f64> {
        let cm_per_s = timing.front_cm_per_s.filter(|&cm_per_s| self.is_hurried(cm_per_s, track))?;
        Some(100.0 * (cm_per_s / self.plane_cm_per_s(heading(track)) - 1.0))
    }

    /// The paper's velocity of a beat that propagated, or why there is none. That velocity assumes one nearly straight front.
    pub fn paper_cm_per_s(&self, beat: &Beat) -> Result<f64, &'static str> {
        let (timing, track) = (beat.result.timing, &beat.lead.track);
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
            && track.length_px() * self.scenario.tissue.grid().pixel_mm < SHORTEST_TRACK_MM;
        if !is_short && self.is_hurried(cm_per_s, track) {
            return Err("it would be above that of healthy muscle");
        }
        Ok(cm_per_s)
    }

    /// The highest velocity that is believed in any direction. Muscle that seems faster has fired all at once.
    pub fn fastest_cm_per_s(&self) -> f64 {
        self.hurried_multiple() * self.plane_cm_per_s(None)
    }

    fn hurried_multiple(&self) -> f64 {
        let is_matched = self.scenario.homogenisation.applied_correction() == Correction::Matched;
        if (self.kind == ModelKind::Fine || is_matched) && self.scenario.tissue.mesh.is_none() {
            HURRIED
        } else {
            HURRIED_ON_A_COARSE_GRID
        }
    }

    /// Whether a velocity is too high to be believed along `heading`, which is a unit vector with y down.
    pub fn is_too_fast(&self, cm_per_s: f64, heading: [f64; 2]) -> bool {
        cm_per_s > self.hurried_multiple() * self.plane_cm_per_s(Some(heading))
    }

    fn is_hurried(&self, cm_per_s: f64, track: &Track) -> bool {
        self.outruns_healthy(cm_per_s, track, self.hurried_multiple())
    }

    /// Whether a velocity exceeds a multiple of that of a plane wave in clean muscle along the track.
    fn outruns_healthy(&self, cm_per_s: f64, track: &Track, multiple: f64) -> bool {
        cm_per_s > multiple * self.plane_cm_per_s(heading(track))
    }

    /// The velocity of a plane wave in clean muscle, on a heading or else along the fibres. It takes the fastest case where
    /// a field of fibres may run any way, an event may wash out a drug, or there are regions. It is infinite if the cell carries no wave.
    fn plane_cm_per_s(&self, heading: Option<[f64; 2]>) -> f64 {
        let Scenario { tissue, homogenisation, events, .. } = &**self.scenario;
        let diffusivity = tissue.diffusivity();
        let is_in_plane = !tissue.has_fibre_vectors()
            && tissue.volume.as_ref().is_none_or(|volume| volume.fibre_tilt_deg == 0.0 && volume.turn_deg() == 0.0);
        let along_heading = diffusivity
            .as_uniform()
            .filter(|_| is_in_plane)
            .zip(heading)
            .map(|(tensor, [x, down])| tensor.along([x, -down]));
        let usual_mm2_per_ms = along_heading.unwrap_or(diffusivity.typical.axes().major);
        // A model that chooses its own spacing, or is matched to a resolved one, has the speed of that.
        let is_matched =
            self.kind == ModelKind::Homogenised && homogenisation.applied_correction() == Correction::Matched;
        let spacing_mm = match tissue.refine {
            Refine::Times(times) if !is_matched && tissue.mesh.is_none() => tissue.grid().pixel_mm / times as f64,
            _ => 0.0,
        };
        let may_wash_out = events.iter().any(|event| !event.drug.is_empty());
        let washed_out = may_wash_out.then(|| {
            let mut washed_out = Tissue { dt_ms: None, ..tissue.clone() };
            washed_out.physiology.drug.clear();
            washed_out.regions.iter_mut().for_each(|region| region.physiology.drug.clear());
            washed_out
        });
        let usual = [tissue.along_mm2_per_ms, tissue.across_mm2_per_ms];
        let cells = washed_out
            .iter()
            .chain([tissue])
            .flat_map(|tissue| tissue.cell_specs().into_iter().zip(tissue.diffusivities_mm2_per_ms()));
        let speeds = cells.filter_map(|(cell, own)| {
            let mm2_per_ms = usual_mm2_per_ms * (own[0] / usual[0]).max(own[1] / usual[1]);
            quick_cable_cm_per_s(&cell, tissue.corners, mm2_per_ms, spacing_mm)
        });
        speeds.reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

/// A track's direction as a unit vector. None for a path between two points, which a wave may cross in any direction, and for
/// one through the slices or over a mesh.
fn heading(track: &Track) -> Option<[f64; 2]> {
    (track.lies_in_plan() && !matches!(track, Track::Between(..))).then(|| track.ruler().direction)
}
