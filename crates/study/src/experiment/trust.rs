//! Where tensors mislead: the trust view, and whether exported tensors would let a blocked wave through.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::{Averaging, Blocks, Parts};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Calibration;
use fibrolens_engine::homogenise::trust::{Doubts, doubts};
use fibrolens_engine::measure::block::BlockCause;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::Region;
use fibrolens_engine::tissue::runs::label;
use fibrolens_engine::tissue::survey::Survey;

use super::placement::placements;
use super::report::Report;
use super::resolution::Resolution;
use super::run::Run;
use super::setup::{Groundwork, Setup, homogenise};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::{ModelKind, RunSettings};

/// For each block, why its tensor might mislead.
pub fn block_doubts(scenario: &Checked, mask: &Arc<Mask>, progress: &Progress) -> Result<Vec<Doubts>> {
    let settings = &scenario.homogenisation;
    let solve = |conditions| {
        homogenise(
            mask.clone(),
            Averaging { conditions, parts: Parts::Merged, ..scenario.averaging_on(mask) },
            None,
            progress,
        )
    };
    let other_conditions = Conditions::ALL.into_iter().filter(|&bc| bc != settings.bc);
    let others = other_conditions.map(solve).collect::<Result<Vec<_>>>()?;
    let curve = Calibration::of(&scenario.tissue.cell_spec());
    let spacing_px = if settings.is_retained() { 1 } else { scenario.block_grid().step_px };
    let spacing_mm = spacing_px as f64 * scenario.tissue.grid().pixel_mm;
    // A cell that carries no wave loses nothing to the grid.
    let grid_error = |mm2_per_ms| match curve.cm_per_s(mm2_per_ms, 0.0) {
        0.0 => 0.0,
        resolved_cm_per_s => curve.cm_per_s(mm2_per_ms, spacing_mm) / resolved_cm_per_s - 1.0,
    };
    let mut doubts = doubts(&solve(settings.bc)?, &others, &grid_error);
    if settings.applied_parts() == Parts::Split {
        doubts.iter_mut().for_each(|doubts| doubts.false_join = false);
    }
    Ok(doubts)
}

/// Whether the tissue itself is known to block the first beat, either from the run in `report` or for want of a path.
pub fn is_blocked(scenario: &Checked, mask: &Mask, report: Option<&Report>) -> bool {
    let trusted = report.and_then(|report| report.fine.as_ref().or(report.homogenised.as_ref()));
    let is_first_beat = scenario.events.is_empty() && scenario.first_beat().len() == scenario.stimuli.len();
    let stopped = trusted.and_then(|model| model.block.as_ref()).filter(|_| is_first_beat);
    stopped.is_some_and(|block| !matches!(block.cause, BlockCause::Refractory | BlockCause::Collision))
        || lacks_a_path(scenario, mask)
}

/// Whether no muscle joins the one stimulus, at an edge, to the opposite edge.
fn lacks_a_path(scenario: &Checked, mask: &Mask) -> bool {
    let ([stimulus], None) = (&scenario.stimuli[..], scenario.run.between_mm) else { return false };
    let Region::Edge { side, .. } = stimulus.region else { return false };
    let extent = Survey::of(mask, scenario.tissue.corners).extent;
    let area = placements(scenario, &Resolution::chosen(scenario), mask, &extent)[0].area;
    let contact = scenario.tissue.corners.contact();
    let (runs, count) = label(mask.width_px(), mask.height_px(), contact, |col, row| mask.conducts(col, row));
    let mut is_stimulated = vec![false; count];
    for run in &runs {
        let ends = [run.cols.start, run.cols.end - 1].map(|col| PointPx::corner_of(col, run.row));
        is_stimulated[run.piece] |= ends.into_iter().any(|corner| area.coverage(corner, 1.0) > 0.0);
    }
    let far = side.opposite();
    !runs.iter().any(|run| is_stimulated[run.piece] && far.of(&run.rect()) == far.of(&extent))
}

/// Whether the first beat crosses the model made of these blocks' tensors, split or merged.
pub fn lets_through(scenario: &Checked, blocks: &Blocks, parts: Parts, progress: &Progress) -> Result<bool> {
    let run = RunSettings {
        models: vec![ModelKind::Homogenised],
        between_mm: scenario.run.between_mm,
        ..RunSettings::default()
    };
    let homogenisation = Homogenisation { method: Method::Tensor, parts, ..scenario.homogenisation };
    let trial =
        Scenario { run, homogenisation, stimuli: scenario.first_beat(), events: Vec::new(), ..scenario.to_scenario() };
    let trial = trial.checked()?;
    let groundwork = Groundwork::new(&trial, blocks.mask.clone(), Some(&blocks.with_parts(parts)), progress)?;
    let run = Run::new(Arc::new(Setup::new(&trial, groundwork, progress)?), &trial, progress)?;
    Ok(run.into_report(progress)?.into_only_model().outcome == Outcome::Propagated)
}
