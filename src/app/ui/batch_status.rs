//! The line that says how far a sweep or a comparison has come.

use egui::Ui;

use super::widgets;
use crate::app::workbench::batch::Batch;
use crate::export::table::TABLE;

/// Progress and time left, or how it ended.
pub fn batch_status(ui: &mut Ui, batch: &Batch) {
    let count = batch.sweep().map(|sweep| format!("{} of {} runs", batch.done(), sweep.runs())).unwrap_or_default();
    if let Some(job) = &batch.job {
        widgets::progress(ui, &job.progress);
        let share = f64::from(job.progress.fraction());
        let left_s = batch.started.elapsed().as_secs_f64() * (1.0 - share) / share;
        let left = if left_s > 90.0 { format!("{:.0} min", left_s / 60.0) } else { format!("{:.0} s", left_s.ceil()) };
        ui.weak(if left_s.is_finite() { format!("{count}, about {left} left") } else { count });
    } else if let Some(error) = &batch.error {
        widgets::error(ui, error);
    } else if let Some(folder) = &batch.folder {
        ui.weak(format!("{count}, in {}", folder.join(TABLE).display()));
    } else {
        ui.weak(count);
    }
}
