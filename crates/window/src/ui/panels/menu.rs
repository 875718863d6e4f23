//! The menu bar.

use egui::{ThemePreference, Ui};
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_host::disk::file_name;
use lucide_icons::Icon;

use crate::ui::action::{Action, Actions};
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::theme::BAR_HEIGHT;
use crate::ui::{course, widgets};
use crate::workbench::Workbench;
use crate::workbench::files::Files;
use crate::workbench::task::Intent;

pub const THEMES: [(ThemePreference, &str); 3] = [
    (ThemePreference::Dark, "Dark theme"),
    (ThemePreference::Light, "Light theme"),
    (ThemePreference::System, "The system's theme"),
];

pub fn show(ui: &mut Ui, bench: &Workbench, theme: ThemePreference, commands: Commands) -> Actions {
    let (files, mut actions) = (&bench.files, Actions::default());
    egui::MenuBar::new().ui(ui, |ui| {
        ui.spacing_mut().button_padding.x = 7.0;
        ui.set_height(BAR_HEIGHT);
        ui.menu_button("File", |ui| {
            commands.menu_items(ui, &[MenuCommand::New, MenuCommand::Open, MenuCommand::Paste], &mut actions);
            if !IN_BROWSER {
                ui.add_enabled_ui(!files.recent.is_empty(), |ui| {
                    ui.menu_button("Open recent", |ui| recent_files(ui, files, &mut actions))
                });
            }
            ui.separator();
            commands.menu_items(
                ui,
                &[
                    MenuCommand::Save,
                    MenuCommand::SaveAs,
                    MenuCommand::CopyLink,
                    MenuCommand::Export,
                    MenuCommand::Report,
                ],
                &mut actions,
            );
            if MenuCommand::Quit.exists() {
                ui.separator();
                commands.menu_items(ui, &[MenuCommand::Quit], &mut actions);
            }
        });
        ui.menu_button("Edit", |ui| {
            commands.menu_item(ui, MenuCommand::Undo, bench.document.undo_name(), &mut actions);
            commands.menu_item(ui, MenuCommand::Redo, bench.document.redo_name(), &mut actions);
            ui.separator();
            commands.menu_items(ui, &[MenuCommand::Invert, MenuCommand::Clear], &mut actions);
        });
        ui.menu_button("View", |ui| {
            commands.menu_items(
                ui,
                &[
                    MenuCommand::ZoomToFit,
                    MenuCommand::Wipe,
                    MenuCommand::ToggleSettings,
                    MenuCommand::ToggleDock,
                    MenuCommand::Present,
                ],
                &mut actions,
            );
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
            commands.menu_items(ui, &[MenuCommand::Repeat, MenuCommand::SkipLulls], &mut actions);
            ui.separator();
            commands.menu_items(ui, &[MenuCommand::Pin, MenuCommand::Compare, MenuCommand::Sweep], &mut actions);
        });
        ui.menu_button("Lessons", |ui| {
            commands.menu_items(
                ui,
                &[MenuCommand::Lessons, MenuCommand::NextStep, MenuCommand::PreviousStep],
                &mut actions,
            );
            ui.separator();
            for (heading, places) in course::groups() {
                ui.menu_button(heading, |ui| {
                    for lesson in &course::LESSONS[places] {
                        if ui.button(&lesson.title).clicked() {
                            actions.push(course::open(lesson));
                        }
                    }
                });
            }
        });
        ui.menu_button("Help", |ui| {
            commands.menu_items(ui, &[MenuCommand::Search, MenuCommand::Shortcuts, MenuCommand::About], &mut actions)
        });
        if let Some(task) = &files.task {
            ui.add_space(20.0);
            widgets::progress(ui, &task.job.progress);
        }
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for command in
                [MenuCommand::ToggleDock, MenuCommand::ToggleSettings, MenuCommand::Present, MenuCommand::Lessons]
            {
                commands.icon(ui, command, &mut actions);
            }
            commands.button(ui, &format!("{} Search", Icon::Search.unicode()), MenuCommand::Search, &mut actions);
        });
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
    for (theme, label) in THEMES {
        if ui.radio(theme == in_use, label).clicked() {
            actions.push(Action::Theme(theme));
        }
    }
}
