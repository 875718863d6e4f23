//! The trust view of a scenario.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::{Averaging, Parts};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Calibration;
use fibrolens_engine::homogenise::trust::{Doubts, doubts};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;

use super::setup::homogenise;
use crate::scenario::checked::Checked;

/// For each block, why its tensor might mislead.
pub fn block_doubts(scenario: &Checked, mask: &Arc<Mask>, progress: &Progress) -> Result<Vec<Doubts>> {
    let settings = &scenario.homogenisation;
    let solve = |conditions| {
        homogenise(mask.clone(), Averaging { conditions, parts: Parts::Merged, ..scenario.averaging() }, None, progress)
    };
    let other_conditions = Conditions::ALL.into_iter().filter(|&bc| bc != settings.bc);
    let others = other_conditions.map(solve).collect::<Result<Vec<_>>>()?;
    let curve = Calibration::of(scenario.tissue.cell_spec());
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
