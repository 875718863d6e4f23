//! Whether a run fits in memory.

use crate::error::Result;
use crate::free_memory::require;
use crate::homogenise::connected::design::{Design, EXCHANGE_MS};
use crate::scenario::checked::Checked;
use crate::scenario::settings::{Method, ModelKind};

/// The solver's arrays, a wave's arrivals, and the maps that are read from them.
const BYTES_PER_NODE: usize = 140;
/// The connected model's graph, pieces and basis, and the maps that are read from them.
const BYTES_PER_BASIS_NODE: usize = 100;
/// Its links, as they are found and as they are stepped, for pieces whose τ is the time of exchange or more.
const LINK_BYTES_PER_BLOCK: f64 = 2500.0;

/// The closure problems are freed before the models are built, so the greater of the two counts.
pub fn needed_bytes(scenario: &Checked) -> usize {
    let closure_bytes = if scenario.has_tensors() { scenario.averaging().peak_bytes() } else { 0 };
    closure_bytes.max(model_bytes(scenario))
}

/// The closure problems are checked when they are solved.
pub fn check(scenario: &Checked) -> Result<()> {
    let remedy = "Crop or resample the mask, or run the homogenised model alone (--models homogenised).";
    require(model_bytes(scenario), "This run", remedy)
}

/// An accuracy may come to a smaller block than the scenario's.
pub fn check_pieces(design: &Design) -> Result<()> {
    let remedy = "Choose a larger averaging volume (--block) or error (--accuracy), or crop or resample the mask.";
    require(connected_bytes(design), "The connected model", remedy)
}

fn model_bytes(scenario: &Checked) -> usize {
    let fine = scenario.tissue.grid().nodes();
    let coarse = scenario.block_grid().nodes();
    let bytes = |kind| match (kind, scenario.homogenisation.method) {
        (ModelKind::Fine, _) => fine * BYTES_PER_NODE,
        (_, Method::Connected) => connected_bytes(&scenario.design(scenario.homogenisation.block_px)),
        _ if scenario.homogenisation.is_retained() => (fine + coarse) * BYTES_PER_NODE,
        _ => coarse * 3 * BYTES_PER_NODE,
    };
    // Each event keeps a mask, and the homogenised model of that mask.
    let has_coarse = scenario.run.models.contains(&ModelKind::Homogenised) && !scenario.homogenisation.is_retained();
    let stage_bytes = fine + if has_coarse { bytes(ModelKind::Homogenised) } else { 0 };
    scenario.run.kinds().map(bytes).sum::<usize>() + scenario.events.len() * stage_bytes
}

fn connected_bytes(design: &Design) -> usize {
    // Faster pieces have more links.
    let links = (EXCHANGE_MS / design.relaxation_ms()).max(1.0);
    let link_bytes = design.blocks.nodes() as f64 * links * LINK_BYTES_PER_BLOCK;
    design.blocks.with_step(1).nodes() * BYTES_PER_BASIS_NODE + link_bytes as usize
}
