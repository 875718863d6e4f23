//! Writes the plots of one cell to a folder.

use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_host::disk::{self, Draft, Finished};

use crate::files::{arrays, svg};
use crate::render::cell_charts::CellCharts;
use crate::render::chart::Chart;

/// Writes each plot as SVG and as CSV, or none of them. Returns the number of files.
pub fn write_cell_charts(
    charts: &CellCharts,
    restitution: &Chart,
    caption: &str,
    folder: &Path,
    overwrite: bool,
) -> Result<usize> {
    disk::ensure_folder(folder)?;
    let mut files = Vec::new();
    for (name, chart) in
        charts.named().chain([("restitution", restitution)]).filter(|(_, chart)| !chart.series.is_empty())
    {
        let [picture, table] = ["svg", "csv"].map(|ending| folder.join(format!("cell-{name}.{ending}")));
        for path in [&picture, &table] {
            disk::require_no_input(path)?;
            if !overwrite && path.exists() {
                return Err(disk::already_exists(path));
            }
        }
        files.push(Draft::with(&picture, |out| svg::write(std::slice::from_ref(chart), caption, out))?);
        files.push(Draft::with(&table, |out| arrays::chart_csv(chart, out))?);
    }
    let count = files.len();
    files.into_iter().try_for_each(Finished::publish).map(|()| count)
}
