//! The plots of a single cell, worked out in the background.

use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::cell_warnings::cell_warning;
use fibrolens_study::render::cell_charts::{CellCharts, restitution_chart};
use fibrolens_study::render::chart::Chart;
use serde::{Deserialize, Serialize};

use super::job::Derived;
use super::platform::Platform;

/// A cell, and the name of the variable to plot.
type Subject = (CellSpec, Option<String>);

#[derive(Default)]
pub struct CellPlot {
    pub beat: Derived<Subject, SingleCell>,
    pub restitution: Derived<CellSpec, Chart>,
}

/// One beat of the cell that is being edited.
#[derive(Serialize, Deserialize)]
pub struct SingleCell {
    pub charts: CellCharts,
    pub warning: Option<String>,
    /// About how long the cell takes to answer a wave in full again, to the nearest 10 ms.
    pub recovery_ms: f64,
}

impl CellPlot {
    pub fn follow(&mut self, platform: &Platform, subject: Subject, wants_restitution: bool) {
        if wants_restitution {
            self.restitution
                .update(platform, subject.0.clone(), (), |(cell, ()), progress| restitution_chart(&cell, progress));
        } else {
            self.restitution = Derived::default();
        }
        // Pacing to a steady state takes too long to wait for a result that is already stale.
        if subject.0.paced_ms.is_some() {
            self.beat.update(platform, subject, (), record_beat);
        } else {
            self.beat.follow(platform, subject, (), record_beat);
        }
    }

    pub fn shown(&self) -> Option<&SingleCell> {
        self.beat.value()
    }

    /// The names of the variables that can be plotted and mapped.
    pub fn variables(&self) -> &[String] {
        self.shown().map_or(&[], |single| &single.charts.variables)
    }
}

fn record_beat(((cell, variable), ()): (Subject, ()), progress: &Progress) -> Result<SingleCell> {
    let charts = CellCharts::of(&cell, variable.as_deref(), progress)?;
    let recovery_ms = 10.0 * (cell.prepare(progress)?.recovery_ms() / 10.0).round();
    Ok(SingleCell { charts, warning: cell_warning(&cell), recovery_ms })
}
