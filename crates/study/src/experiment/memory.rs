//! Whether a run fits in memory, and what would.

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::connected::design::Design;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_host::free_memory::{free_bytes, require};

use super::mesh::setup::MODEL_BYTES_PER_ELEMENT;
use super::resolution::Resolution;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::Method;
use crate::scenario::run::ModelKind;
use crate::scenario::tissue::Refine;

/// Pixels are not cut into more than this many unless the user asks. So many take about 5 GB with both models.
const MOST_REFINED_PIXELS: f64 = 16e6;
/// The memory for each node: the solver's arrays, a wave's arrivals, and the maps that are read from them.
const BYTES_PER_NODE: usize = 160;
/// The part of that which is allowed for a node's cell. The light and the reduced cells take less.
const USUAL_CELL_BYTES: usize = 64;
/// The memory for each pixel of a tissue with regions: its map, and the distances that grade an edge.
const REGION_BYTES_PER_PIXEL: usize = 16;
/// The connected model's memory for each fine node: its graph, pieces and basis, and the maps that are read from them.
const BYTES_PER_BASIS_NODE: usize = 100;
/// The memory for the connected model's links, as found and as stepped, where τ is at least the links' exchange time.
const LINK_BYTES_PER_BLOCK: f64 = 2500.0;
/// Split tensors' memory for each pixel: the part that it belongs to, and the maps that lie on the pixels.
const SPLIT_BYTES_PER_PIXEL: usize = 30;
/// Split tensors' memory for each block of speckled tissue: its parts, with their nodes and matrices.
const SPLIT_BYTES_PER_BLOCK: usize = 2000;

/// A run's peak memory. The closure problems are freed before the models are built, so the greater of the two counts.
pub fn needed_bytes(scenario: &Checked) -> usize {
    /// A volume's memory for each of its cut voxels, with both models, if all are muscle.
    const BYTES_PER_VOXEL: usize = 350;
    if let Some(mesh) = scenario.tissue.simplices() {
        return mesh.element_count().saturating_mul(MODEL_BYTES_PER_ELEMENT);
    }
    if let Some(grid) = scenario.tissue.voxel_grid() {
        let Resolution { refine, slice_refine, .. } = Resolution::chosen(scenario);
        return grid.count().saturating_mul(BYTES_PER_VOXEL * refine * refine * slice_refine);
    }
    let closure_bytes = if scenario.has_tensors() { scenario.averaging().peak_bytes() } else { 0 };
    closure_bytes.max(model_bytes(scenario, &Resolution::chosen(scenario)))
}

impl Resolution {
    /// The resolution for a scenario, or a refusal if its run would not fit in memory.
    pub fn of(scenario: &Checked) -> Result<Self> {
        let resolution = Self::chosen(scenario);
        // What a volume or a mesh needs depends on its muscle, and is checked as each model is built.
        if scenario.tissue.is_sheet() {
            check(scenario, &resolution)?;
        }
        Ok(resolution)
    }

    /// The resolution for a scenario, whether or not the run fits. Automatic cutting of pixels stops at what memory allows.
    pub fn chosen(scenario: &Checked) -> Self {
        let tissue = &scenario.tissue;
        if let Some(grid) = tissue.voxel_grid() {
            return Self::of_volume(tissue, grid);
        }
        let uncut = Self::uncut(tissue);
        if tissue.mesh.is_some() {
            return uncut;
        }
        if let Refine::Times(times) = tissue.refine {
            return uncut.with_refine(tissue, times);
        }
        let wanted = uncut.resolving_refine(tissue);
        let within_budget = (MOST_REFINED_PIXELS / (tissue.width_px * tissue.height_px) as f64).sqrt() as usize;
        let most = wanted.min(within_budget).min(Mask::most_refinement(tissue.size_px()));
        let free_bytes = (most > 1).then(free_bytes).flatten().unwrap_or(usize::MAX);
        let fits = |cut: &Self| model_bytes(scenario, cut) <= free_bytes;
        let cut = (2..=most).rev().map(|times| uncut.with_refine(tissue, times)).find(fits).unwrap_or(uncut);
        if cut.refine == wanted { cut } else { cut.calibrated(tissue, wanted) }
    }
}

/// Refuses models that would not fit in memory, and says what would. The closure problems are checked when they are solved.
fn check(scenario: &Checked, resolution: &Resolution) -> Result<()> {
    let (tissue, bytes) = (&scenario.tissue, model_bytes(scenario, resolution));
    require(bytes, "This run", |free_bytes| {
        let fits = |&times: &usize| model_bytes(scenario, &resolution.with_refine(tissue, times)) <= free_bytes;
        if let Some(times) = (1..resolution.refine).rev().find(fits) {
            return format!("Cutting each pixel into {times} × {times} would fit (--refine {times}).");
        }
        let design = resolution.design(tissue, resolution.asked_block_px(scenario));
        let has_pieces = runs_connected(scenario);
        let others_bytes = bytes - if has_pieces { connected_bytes(&design) } else { 0 };
        let larger = larger_block(&design, free_bytes.saturating_sub(others_bytes)).filter(|_| has_pieces);
        larger.unwrap_or_else(|| {
            let millions = (tissue.width_px * tissue.height_px) as f64 * free_bytes as f64 / bytes as f64 / 1e6;
            format!(
                "About {} million pixels would fit: crop or resample the mask, or run one model alone (--models).",
                figures(millions, 2)
            )
        })
    })
}

/// Whether the run would fit in memory with this design of connected model in place of the scenario's own.
pub fn fits_with(scenario: &Checked, resolution: &Resolution, design: &Design) -> bool {
    let own_bytes = connected_bytes(&resolution.design(&scenario.tissue, resolution.asked_block_px(scenario)));
    let bytes = model_bytes(scenario, resolution).saturating_sub(own_bytes) + connected_bytes(design);
    free_bytes().is_none_or(|free_bytes| bytes <= free_bytes)
}

/// Refuses a connected model too large for memory. Refining to an accuracy may give a smaller block than the scenario's.
pub fn check_pieces(design: &Design) -> Result<()> {
    require(connected_bytes(design), "The connected model", |free_bytes| {
        let remedy = "Choose a larger error (--accuracy), or crop or resample the mask.";
        larger_block(design, free_bytes).unwrap_or(remedy.into())
    })
}

/// A sentence that names the smallest block, larger than the design's, that would fit in memory, if any would.
fn larger_block(design: &Design, free_bytes: usize) -> Option<String> {
    let with_block = |block_px| Design { blocks: design.blocks.with_step(block_px), ..design.clone() };
    let larger = design.blocks.step_px + 1..=design.largest_block_px();
    let block_px = larger.into_iter().find(|&block_px| connected_bytes(&with_block(block_px)) <= free_bytes)?;
    let block_um = figures(1000.0 * block_px as f64 * design.blocks.pixel_mm, 4);
    Some(format!("An averaging volume of {block_um} µm would fit (--block-um {block_um})."))
}

fn runs_connected(scenario: &Checked) -> bool {
    scenario.homogenisation.method == Method::Connected && scenario.run.models.contains(&ModelKind::Homogenised)
}

fn model_bytes(scenario: &Checked, resolution: &Resolution) -> usize {
    let settings = &scenario.homogenisation;
    let fine = resolution.grid.nodes();
    let tensor_pixels = scenario.block_grid().refined(resolution.tensor_refine(scenario));
    let coarse = tensor_pixels.with_step(scenario.block_grid().step_px).nodes();
    let cells = scenario.tissue.cell_specs();
    let largest_cell_bytes =
        cells.iter().filter_map(|cell| Some(cell.prepared().ok()?.bytes_per_node())).max().unwrap_or(0);
    let bytes_per_node = BYTES_PER_NODE + largest_cell_bytes.saturating_sub(USUAL_CELL_BYTES);
    let region_bytes =
        if cells.len() > 1 { (REGION_BYTES_PER_PIXEL + cells.len()) * scenario.tissue.grid().nodes() } else { 0 };
    let bytes = |kind| match (kind, settings.method) {
        (ModelKind::Fine, _) => fine * bytes_per_node,
        (_, Method::Connected) => {
            connected_bytes(&resolution.design(&scenario.tissue, resolution.asked_block_px(scenario)))
        }
        _ if settings.is_retained() => (fine + coarse) * bytes_per_node,
        _ if settings.is_merged() => coarse * 3 * bytes_per_node,
        _ => tensor_pixels.with_step(1).nodes() * SPLIT_BYTES_PER_PIXEL + coarse * SPLIT_BYTES_PER_BLOCK,
    };
    // Each event keeps a mask, and the homogenised model of that mask.
    let has_coarse = scenario.run.models.contains(&ModelKind::Homogenised) && !settings.is_retained();
    let stage_bytes = fine.saturating_add(if has_coarse { bytes(ModelKind::Homogenised) } else { 0 });
    scenario
        .run
        .kinds()
        .map(bytes)
        .fold(stage_bytes.saturating_mul(scenario.events.len()).saturating_add(region_bytes), usize::saturating_add)
}

fn connected_bytes(design: &Design) -> usize {
    // Pieces with a shorter τ have more links. The powers are fitted to measured peaks, down to blocks of 2 pixels.
    let power = if design.corners.is_open() { 1.3 } else { 1.1 };
    let links = (design.exchange_ms() / design.relaxation_ms()).max(1.0).powf(power);
    let link_bytes = design.blocks.nodes() as f64 * links * LINK_BYTES_PER_BLOCK;
    (design.blocks.with_step(1).nodes() * BYTES_PER_BASIS_NODE).saturating_add(link_bytes as usize)
}
