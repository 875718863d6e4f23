//! What a reader of a run's numbers should know.

use std::collections::BTreeMap;
use std::sync::Arc;

use fibrolens_engine::measure::beat::Pacing;
use fibrolens_engine::measure::probe::{PROBE_REACH_PX, nearest_muscle};
use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::point::{PointMm, PointPx};

use super::cell_warnings::{cell_warning, cell_warnings, region_warnings};
use super::mesh::warnings::{fibrosis_warnings, model_warnings};
use super::model_report::ModelReport;
use super::model_run::Findings;
use super::resolution::Resolution;
use super::setup::{BuiltModel, Setup};
use super::stage::Stage;
use super::velocities::SHORTEST_TRACK_MM;
use crate::scenario::checked::Checked;
use crate::scenario::run::{ModelKind, PerModel};

/// The opening words of every warning that the models disagree.
pub const DISAGREEMENT: &str = "The models disagree about";

/// All the warnings of a run, starting with those about how the image was read. `pacing` is that of the first model.
pub fn warnings(
    scenario: &Checked,
    setup: &Setup,
    stages: &[Stage],
    pacing: &Pacing,
    findings: &PerModel<Option<Arc<Findings>>>,
) -> Vec<String> {
    let tissue = &scenario.tissue;
    let mut warnings = tissue.reading_warnings();
    warnings.extend_from_slice(tissue.fibre_notes());
    let of_mask = setup.survey.warnings(tissue.corners);
    if !of_mask.is_empty() && !scenario.has_preset_tissue() {
        warnings.extend(of_mask);
    }
    warnings.extend(setup.resolution.warning(scenario));
    warnings.extend(model_warnings(scenario, setup));
    warnings.extend(fibrosis_warnings(scenario));
    warnings.extend(setup.models.iter().filter_map(|built| pieces_warning(scenario, &setup.resolution, built)));
    warnings.extend(cell_warnings(scenario));
    warnings.extend(region_warnings(tissue, setup.resolution.regions(), &setup.mask));
    let later_cells = stages.iter().flat_map(|stage| &stage.setup.cells).filter(|cell| !setup.cells.contains(cell));
    warnings.extend(
        later_cells.filter_map(cell_warning).find(|warning| !warnings.iter().any(|known| known.ends_with(warning))),
    );
    warnings.extend(idle_event_warnings(scenario, setup, stages));
    warnings.extend(short_track_warning(scenario, pacing));
    for (number, _) in (1..).zip(&pacing.sites).filter(|(_, site)| site.shares.is_empty()) {
        warnings.push(format!("Stimulus {number} lies wholly outside the muscle. Move it or make it larger."));
    }
    warnings.extend(island_warnings(pacing));
    for (probe, &at_mm) in scenario.run.probes_mm.iter().enumerate() {
        let silent = findings.present().find(|(_, findings)| findings.seen.traces[probe].0.is_empty());
        if let Some((kind, _)) = silent {
            warnings.push(format!(
                "Probe {} {}",
                probe + 1,
                if !tissue.is_sheet() {
                    format!("is not on the muscle of the {} model, and records nothing. Move it.", tissue.name_of(kind))
                } else {
                    why_silent(&setup.mask, &tissue.grid(), at_mm.into(), kind)
                }
            ));
        }
    }
    let advice = PerModel::from_fn(|kind| outcome_advice(&findings[kind].as_ref()?.report));
    if advice.fine == advice.homogenised {
        warnings.extend(advice.fine.map(|advice| format!("Both models: {advice}.")));
    } else {
        warnings.extend(advice.present().map(|(kind, advice)| format!("{} model: {advice}.", tissue.title_of(kind))));
    }
    warnings.extend(findings.values().next().and_then(|findings| idle_pulse_warning(findings)));
    warnings.extend(disagreement(findings).filter(|_| !tissue.has_clean_twin()));
    warnings
}

fn idle_event_warnings(scenario: &Checked, first: &Setup, stages: &[Stage]) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut muscle_px = first.survey.muscle_px;
    for Stage { event, setup, .. } in stages {
        let at_ms = event.at_ms;
        let muscle_before_px = std::mem::replace(&mut muscle_px, setup.survey.muscle_px);
        if scenario.run.duration_ms.is_some_and(|end_ms| at_ms >= end_ms) {
            warnings.push(format!("The event at {at_ms} ms comes after the run's end. Make the run longer."));
        } else if event.ablate.is_some() && muscle_px == muscle_before_px {
            warnings.push(format!("The lesion at {at_ms} ms touches no muscle. Move it, or make it wider."));
        }
    }
    warnings
}

/// A warning, if the connected model does not have the block size or the accuracy that was asked for.
fn pieces_warning(scenario: &Checked, resolution: &Resolution, built: &BuiltModel) -> Option<String> {
    let (asked_px, block_px) = (resolution.asked_block_px(scenario), built.model.piece_size()?.0);
    let [asked_um, block_um] = [asked_px, block_px].map(|px| figures(px as f64 * resolution.spacing_um(), 4));
    let is_given = scenario.homogenisation.given_block_um(scenario.tissue.pixel_um).is_some();
    match &built.refinement {
        Some(_) if block_px == 1 => Some(
            "The accuracy needs pieces of single pixels, so its estimate is not to be trusted. Run the fine model, which \
             costs no more."
                .into(),
        ),
        Some(refinement) if refinement.estimated_error_percent.is_none() => {
            Some("The accuracy could not be judged, since the first beat starts no wave. Check the stimulus.".into())
        }
        Some(refinement) if refinement.lacks_memory && !refinement.is_met => Some(format!(
            "The accuracy was not reached: pieces under {block_um} µm would not fit in memory. Crop the mask, or check it with \
             the fine model."
        )),
        Some(refinement) => (!refinement.is_met).then(|| {
            format!(
                "The accuracy was not reached: the two finest levels, down to {block_um} µm, still disagree. The wave is \
                 probably at the edge of conduction block somewhere. Check it with the fine model."
            )
        }),
        None => (is_given && block_px != asked_px).then(|| {
            let limit = if block_px < asked_px { "largest" } else { "smallest" };
            format!("The connected model uses {block_um} µm in place of {asked_um}, which is its {limit} size for this tissue.")
        }),
    }
}

fn short_track_warning(scenario: &Checked, pacing: &Pacing) -> Option<String> {
    let mm = pacing.launches.last()?.track.length_px() * scenario.tissue.grid().pixel_mm;
    (mm < SHORTEST_TRACK_MM && scenario.run.between_mm.is_none()).then(|| {
        format!(
            "The wave has only {mm:.2} mm to travel, so the stimulus and the far edge affect its velocity. Check the \
             pixel size, or use longer tissue."
        )
    })
}

fn island_warnings(pacing: &Pacing) -> impl Iterator<Item = String> {
    let islands = pacing.launches.iter().filter_map(|launch| Some((launch.stimulus + 1, launch.island_share?)));
    islands.collect::<BTreeMap<_, _>>().into_iter().map(|(number, share)| {
        format!(
            "Stimulus {number} lies in an island: only {}% of the muscle is joined to it. Move it, or make it larger.",
            figures(100.0 * share, 2)
        )
    })
}

fn outcome_advice(report: &ModelReport) -> Option<String> {
    match (report.outcome, &report.no_cv_reason) {
        _ if report.rotation.is_some() => None,
        (Outcome::NoCapture, _) => {
            Some("the stimulus did not capture. Make it wider or stronger, or give the tissue longer to recover".into())
        }
        (Outcome::Propagated, Some(reason)) if report.front_cm_per_s.is_some() => {
            Some(format!("the paper's velocity is left out: {reason}. The front velocity holds"))
        }
        (Outcome::Propagated, Some(reason)) if report.has_collided() => {
            Some(format!("there is no velocity: {reason}. Give one stimulus at a time, or read the local velocity"))
        }
        (Outcome::Propagated, _) if report.front_cm_per_s.is_none() => Some(
            "the front could not be timed: its way is too short, or a scar or another wave hurries it. Use longer \
             tissue, a narrower stimulus or smaller averaging volumes"
                .into(),
        ),
        _ => None,
    }
}

/// A warning, if a pulse started no wave in a beat that another pulse did start. The verdict tells only of that other pulse.
fn idle_pulse_warning(findings: &Findings) -> Option<String> {
    let beat = findings.seen.beat.as_ref().filter(|beat| beat.result.outcome != Outcome::NoCapture)?;
    let mut of_beat = findings.seen.waves.iter().filter(|(launch, _)| launch.beat_ms == beat.lead.beat_ms);
    let (idle, _) = of_beat
        .rfind(|(launch, result)| result.outcome == Outcome::NoCapture && !launch.pulse.site.shares.is_empty())?;
    Some(format!(
        "Stimulus {} started no wave at {} ms. Muscle that has just fired does not answer: stimulate ahead of the wave, or later.",
        idle.stimulus + 1,
        figures(idle.pulse.start_ms, 4)
    ))
}

fn disagreement(findings: &PerModel<Option<Arc<Findings>>>) -> Option<String> {
    let (fine, coarse) = (&findings.fine.as_ref()?.report, &findings.homogenised.as_ref()?.report);
    let [crosses, fails] =
        if fine.outcome == Outcome::Propagated { ["fine", "homogenised"] } else { ["homogenised", "fine"] };
    coarse.contradicts(fine).then(|| {
        format!("{DISAGREEMENT} conduction block: the {crosses} wave gets through, and the {fails} one does not.")
    })
}

pub fn reentry_disagreement(fine: &ModelReport, homogenised: &ModelReport) -> String {
    let [fine, homogenised] = [fine, homogenised].map(|model| match model.reentry {
        Some(Reentry::Sustained) => "re-enters and goes on",
        Some(Reentry::Transient) => "re-enters and stops",
        _ => "does not re-enter",
    });
    format!("{DISAGREEMENT} re-entry: the fine wave {fine}, and the homogenised one {homogenised}.")
}

/// Why a probe records nothing in a model, and what to do.
fn why_silent(mask: &Mask, grid: &Grid, probe: PointMm, kind: ModelKind) -> String {
    let at = grid.px_of(probe);
    // The search always ends: a set-up has some muscle, and the last radius spans the largest mask.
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
