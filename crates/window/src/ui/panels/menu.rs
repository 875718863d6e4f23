//! The menu bar.

use egui::{ThemePreference, Ui};
use fibrolens_host::disk::file_name;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::presets::PRESETS;

use crate::ui::action::{Action, Actions};
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::widgets;
use crate::workbench::files::Files;
use crate::workbench::task::Intent;

pub fn show(ui: &mut Ui, files: &Files, theme: ThemePreference, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    egui::MenuBar::new().ui(ui, |ui| {
        ui.spacing_mut().button_padding.x = 7.0;
        ui.menu_button("File", |ui| {
            commands.menu_items(ui, &[MenuCommand::New, MenuCommand::Open], &mut actions);
            ui.add_enabled_ui(!files.recent.is_empty(), |ui| {
                ui.menu_button("Open recent", |ui| recent_files(ui, files, &mut actions))
            });
            ui.separator();
            commands.menu_items(
                ui,
                &[MenuCommand::Save, MenuCommand::SaveAs, MenuCommand::Export, MenuCommand::Report],
                &mut actions,
            );
            ui.separator();
            commands.menu_items(ui, &[MenuCommand::Quit], &mut actions);
        });
        ui.menu_button("Edit", |ui| {
            commands.menu_items(ui, &[MenuCommand::Undo, MenuCommand::Redo], &mut actions);
            ui.separator();
            commands.menu_items(ui, &[MenuCommand::Invert, MenuCommand::Clear], &mut actions);
        });
        ui.menu_button("View", |ui| {
            commands.menu_items(ui, &[MenuCommand::ZoomToFit, MenuCommand::Present], &mut actions);
            ui.separator();
            themes(ui, theme, &mut actions);
            ui.separator();
            commands.menu_items(
                ui,
                &[MenuCommand::Larger, MenuCommand::Smaller, MenuCommand::NormalSize],
                &mut actions,
            );
        });
        ui.menu_button("Run", |ui| {
            let clock = [MenuCommand::PlayPause, MenuCommand::StepBack, MenuCommand::StepForward, MenuCommand::Reset];
            commands.menu_items(ui, &clock, &mut actions);
            ui.separator();
            commands.menu_items(ui, &[MenuCommand::Pin, MenuCommand::Compare, MenuCommand::Sweep], &mut actions);
        });
        ui.menu_button("Lessons", |ui| {
            commands.menu_items(ui, &[MenuCommand::Lessons], &mut actions);
            ui.separator();
            for scenario in PRESETS.iter().flat_map(|(name, _)| Scenario::preset(name)) {
                if ui.button(&scenario.title).clicked() {
                    actions.push(Intent::Adopt(Box::new(scenario)));
                }
            }
        });
        ui.menu_button("Help", |ui| {
            commands.menu_items(ui, &[MenuCommand::Shortcuts, MenuCommand::About], &mut actions)
        });
        if let Some(task) = &files.task {
            ui.add_space(20.0);
            widgets::progress(ui, &task.job.progress);
        }
    });
    actions
}

fn recent_files(ui: &mut Ui, files: &Files, actions: &mut Actions) {
    for path in &files.recent {
        if ui.button(file_name(path)).on_hover_text(path.display().to_string()).clicked() {
            actions.push(Intent::Open(path.clone()));
        }
    }
}

fn themes(ui: &mut Ui, in_use: ThemePreference, actions: &mut Actions) {
    for (theme, label) in [
        (ThemePreference::Dark, "Dark theme"),
        (ThemePreference::Light, "Light theme"),
        (ThemePreference::System, "The system's theme"),
    ] {
        if ui.radio(theme == in_use, label).clicked() {
            actions.push(Action::Theme(theme));
        }
    }
}
