//! The cells of a run: one of each kind that its regions have, at one time step.

use std::sync::Arc;

use fibrolens_engine::cell::prepared::Cell;
use fibrolens_engine::cell::spec::{CellSpec, TimeStep};
use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::region_map::RegionMap;
use rayon::prelude::*;

use super::setup::Setup;
use crate::scenario::tissue::Tissue;

/// The tissue's cell of each kind, numbered as the map numbers them.
pub fn kinds(tissue: &Tissue, regions: Option<&RegionMap>) -> Vec<CellSpec> {
    let specs = tissue.cell_specs();
    let first_region =
        |kind: usize| regions.and_then(|map| map.traits.iter().position(|traits| traits.cell == kind)).unwrap_or(0);
    (0..regions.map_or(1, RegionMap::cell_kinds)).map(|kind| specs[first_region(kind)].clone()).collect()
}

/// Prepares the cells at the longest step that all can take, which is returned.
pub fn prepare(cells: &[CellSpec], progress: &Progress) -> Result<f64> {
    if cells.iter().any(|cell| cell.model.file().is_some()) {
        progress.begin("Compiling the cells");
    }
    let dt_ms = cells.par_iter().map(CellSpec::dt_ms).collect::<Result<Vec<_>>>()?.into_iter().fold(f64::MAX, f64::min);
    cells.par_iter().try_for_each(|cell| cell.with_step(TimeStep::Exactly(dt_ms)).prepare(progress).map(drop))?;
    Ok(dt_ms)
}

impl Setup {
    /// The cells, ready for one of the models.
    pub fn cells_for(&self, model: &Model) -> Result<Vec<Arc<Cell>>> {
        self.cells.iter().map(|cell| model.prepare(cell)).collect()
    }
}
