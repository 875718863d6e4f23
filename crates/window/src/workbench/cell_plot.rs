//! A single cell's action potential beside the untreated one, worked out in the background.

use fibrolens_engine::cell::catalogue::CellSpec;
use fibrolens_engine::simulate::clock::DT_MS;
use fibrolens_study::experiment::warnings::cell_warning;
use fibrolens_study::render::chart::{Chart, cell_chart};
use serde::{Deserialize, Serialize};

use super::job::Derived;
use super::platform::Platform;

#[derive(Default)]
pub struct CellPlot(Derived<CellSpec, SingleCell>);

/// What the sidebar shows of a single cell under the tissue's treatment: its action potential and any warning.
#[derive(Serialize, Deserialize)]
pub struct SingleCell {
    pub chart: Chart,
    pub warning: Option<String>,
    /// About how long the cell takes to answer a wave in full again, to the nearest 10 ms.
    pub recovery_ms: f64,
}

impl CellPlot {
    pub fn follow(&mut self, platform: &Platform, cell: CellSpec) {
        self.0.follow(platform, cell, (), |(cell, ()), _| {
            let recovery_ms = 10.0 * (cell.prepared(DT_MS).recovery_ms() / 10.0).round();
            Ok(SingleCell { chart: cell_chart(cell), warning: cell_warning(cell), recovery_ms })
        });
    }

    pub fn shown(&self) -> Option<&SingleCell> {
        self.0.value()
    }
}
