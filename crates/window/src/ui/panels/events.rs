//! The lesions and the doses that come during the run.

use egui::Ui;
use fibrolens_study::scenario::event::Intervention;
use fibrolens_study::scenario::{limits, settings};

use crate::ui::action::Actions;
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::tools::ToolSettings;

pub fn show(ui: &mut Ui, before: &[Intervention], tools: ToolSettings) -> Actions {
    let (mut actions, mut events, mut settings) = (Actions::default(), Vec::new(), tools);
    for (mut event, number) in before.iter().cloned().zip(1..) {
        if !ui.push_id(number, |ui| row(ui, number, &mut event)).inner {
            events.push(event);
        }
    }
    if events != before {
        actions.push(Edit::Events(events));
    }
    widgets::row(ui, "Drug", "What to give while the wave goes on", |ui| {
        widgets::combo(ui, "Drug to give", &mut settings.drug)
    });
    let tooltip = "As a multiple of its therapeutic concentration. Zero washes it out";
    let is_given = widgets::row(ui, "Dose", tooltip, |ui| {
        widgets::number(ui, "Dose to give", tooltip, &mut settings.dose_times, settings::DRUG.bounds(), "×");
        ui.button("Give now").on_hover_text("To all the tissue, at this moment").clicked()
    });
    widgets::note(ui, "For a lesion, use the Ablate tool.");
    if settings != tools {
        actions.push(Edit::Tools(settings));
    }
    if is_given {
        actions.push(Edit::GiveDrug);
    }
    actions
}

/// Shows one event's row, and returns whether the event is to be removed.
fn row(ui: &mut Ui, number: usize, event: &mut Intervention) -> bool {
    let row = ui.horizontal(|ui| {
        widgets::number(
            ui,
            &format!("Time of event {number}"),
            "When it comes",
            &mut event.at_ms,
            limits::TIME_MS,
            " ms",
        );
        let from_the_right = ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            let remove = widgets::named(ui.button("Remove"), &format!("Remove event {number}"), "Take this event away");
            ui.add(egui::Label::new(event.describe()).truncate());
            remove.clicked()
        });
        from_the_right.inner
    });
    row.inner
}
