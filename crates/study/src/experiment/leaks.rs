//! Whether tensors that are exported would let through a wave that the tissue blocks.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::{Blocks, Parts};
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
use super::setup::{Groundwork, Setup};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::{ModelKind, RunSettings};

/// Whether the tissue itself is known to block the first beat: by the run that `report` is of, or else for want of a path.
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
