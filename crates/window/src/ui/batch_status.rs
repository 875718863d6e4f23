//! The line that says how far a sweep or a comparison has come.

use egui::Ui;
use fibrolens_study::export::table::TABLE;

use super::widgets;
use crate::workbench::batch::Batch;

/// The most causes of failed runs that are listed, since a tooltip has room for no more.
const MOST_CAUSES: usize = 6;

/// Shows a batch's progress and the time left, or how it ended.
pub fn batch_status(ui: &mut Ui, batch: &Batch) {
    let count =
        batch.sweep().map(|sweep| format!("{} of {} runs", batch.results().tried(), sweep.runs())).unwrap_or_default();
    if let Some(job) = &batch.job {
        ui.scope(|ui| {
            ui.set_max_width(ui.available_width() / 2.0);
            widgets::progress(ui, &job.progress);
        });
        let share = f64::from(job.progress.fraction());
        let left_s = batch.elapsed().as_secs_f64() * (1.0 - share) / share;
        let left = if left_s > 90.0 { format!("{:.0} min", left_s / 60.0) } else { format!("{:.0} s", left_s.ceil()) };
        let text = if left_s.is_finite() { format!("{count}, about {left} left") } else { count };
        ui.add(egui::Label::new(egui::RichText::new(text).weak()).truncate());
    } else if batch.would_overwrite() {
        widgets::warning(
            ui,
            "That folder holds results that are not from this sweep. Choose another, or replace them.",
        );
    } else if let Some(Err(error)) = &batch.ending {
        widgets::error(ui, error);
    } else if let Some(folder) = &batch.folder {
        ui.weak(format!("{count}, in {}", folder.join(TABLE).display()));
    } else {
        ui.weak(count);
    }
    let Some(sweep) = batch.sweep() else { return };
    let results = batch.results();
    let failed = results.failures().count();
    if failed > 0 {
        let causes: Vec<_> = sweep.failures(results).take(MOST_CAUSES).map(|error| error.to_string()).collect();
        ui.colored_label(ui.visuals().error_fg_color, format!("{failed} failed")).on_hover_text(causes.join("\n\n"));
    }
}
