//! What a reader of a run's numbers should know.

use std::sync::Arc;

use super::model_run::Findings;
use super::report::ModelReport;
use super::setup::Setup;
use crate::measure::beat::Pacing;
use crate::measure::electrode::nearest_muscle;
use crate::measure::probe::PROBE_REACH_PX;
use crate::measure::verdict::Outcome;
use crate::numbers::figures;
use crate::scenario::checked::Checked;
use crate::scenario::per_model::PerModel;
use crate::scenario::settings::{ModelKind, name};
use crate::tissue::grid::Grid;
use crate::tissue::mask::Mask;
use crate::tissue::point::{PointMm, PointPx};

/// Over less than this, a wave never settles to its own speed.
const SHORTEST_TRACK_MM: f64 = 1.5;

/// Those of the image's reading come first. `pacing` is that of the first model.
pub fn warnings(
    scenario: &Checked,
    setup: &Setup,
    pacing: &Pacing,
    findings: &PerModel<Option<Arc<Findings>>>,
) -> Vec<String> {
    let tissue = &scenario.tissue;
    let mut warnings = tissue.reading_warnings();
    warnings.extend(setup.survey.warnings());
    warnings.extend(coarse_pixel_warning(tissue.pixel_um, tissue.along_mm2_per_ms.min(tissue.across_mm2_per_ms)));
    warnings.extend(short_track_warning(scenario, pacing));
    for (number, _) in (1..).zip(&pacing.sites).filter(|(_, site)| site.shares.is_empty()) {
        warnings.push(format!("Stimulus {number} lies wholly outside the muscle. Move it or make it larger."));
    }
    for (probe, &at_mm) in scenario.run.probes_mm.iter().enumerate() {
        let silent = findings.present().find(|(_, findings)| findings.seen.traces[probe].0.is_empty());
        if let Some((kind, _)) = silent {
            warnings.push(format!(
                "Probe {} {}",
                probe + 1,
                why_silent(&setup.mask, &tissue.grid(), at_mm.into(), kind)
            ));
        }
    }
    for (kind, findings) in findings.present() {
        warnings.extend(outcome_advice(&findings.report).map(|advice| format!("{} model: {advice}.", kind.title())));
    }
    warnings
}

/// Warns where a pixel is so wide that the fine model is no reference.
pub fn coarse_pixel_warning(pixel_um: f64, mm2_per_ms: f64) -> Option<String> {
    // Up to this spacing a cable is within 5% of a resolved one.
    let most_um = 1000.0 * 1.1 * mm2_per_ms.sqrt();
    (pixel_um > most_um).then(|| {
        format!(
            "Pixels of {pixel_um} µm are too coarse for the wave's front, which needs {most_um:.0} µm or less at this \
             diffusivity: even the fine model will be too slow, or fail. Check the pixel size, or resample."
        )
    })
}

fn short_track_warning(scenario: &Checked, pacing: &Pacing) -> Option<String> {
    let mm = pacing.beats.last()?.track.length_px() * scenario.tissue.pixel_um / 1000.0;
    (mm < SHORTEST_TRACK_MM && scenario.run.between_mm.is_none()).then(|| {
        format!(
            "The wave has only {mm:.2} mm to travel, so the stimulus and the far edge affect its velocity. Check the \
             pixel size, or use longer tissue."
        )
    })
}

fn outcome_advice(report: &ModelReport) -> Option<&'static str> {
    match report.outcome {
        _ if report.rotation.is_some() => None,
        Outcome::NoCapture => {
            Some("the stimulus did not capture. Make it wider or stronger, or give the tissue longer to recover")
        }
        Outcome::Propagated if report.cv_cm_per_s.is_none() => Some(
            "the wave could not be timed: its marks activated together or out of order. Use longer tissue, a narrower \
             stimulus or smaller blocks",
        ),
        _ => None,
    }
}

/// Why a probe records nothing in a model, and what to do.
fn why_silent(mask: &Mask, grid: &Grid, probe: PointMm, kind: ModelKind) -> String {
    let at = grid.px_of(probe);
    // A set-up has some muscle, and the last reach spans the largest mask.
    let mut reaches_px = (0..16).map(|doublings| PROBE_REACH_PX * f64::from(1 << doublings));
    let nearest = reaches_px.find_map(|reach_px| nearest_muscle(mask, at, reach_px));
    let nearest = nearest.map_or(at, |(col, row)| PointPx::centre_of(col, row));
    if at.distance_to(nearest) <= PROBE_REACH_PX {
        return format!(
            "records nothing in the {} model, which leaves out the small island that it is on. Move it.",
            name(&kind)
        );
    }
    let PointMm { x, y } = grid.mm_of(nearest);
    let [distance, x, y] = [at.distance_to(nearest) * grid.pixel_mm, x, y].map(|mm| figures(mm, 3));
    format!("is not on muscle, and records nothing. Move it: the nearest muscle is {distance} mm away, at {x}, {y}.")
}
