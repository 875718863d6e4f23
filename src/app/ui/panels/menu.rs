//! The menu bar, and the line of news under it.

use egui::{Button, Color32, Panel, RichText, ThemePreference, Ui};

use crate::app::ui::action::{Action, Actions};
use crate::app::ui::command::Command;
use crate::app::ui::commands::Commands;
use crate::app::ui::window::App;
use crate::app::ui::{theme, widgets};
use crate::app::workbench::task::Intent;
use crate::files::disk::file_name;
use crate::input::presets::PRESETS;
use crate::scenario::Scenario;

impl App {
    fn items(&mut self, ui: &mut Ui, commands: &[Command]) {
        for &command in commands {
            let (label, tooltip, shortcut) = command.describe();
            let button = Button::new(label)
                .shortcut_text(shortcut.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default());
            if widgets::named(ui.add_enabled(Commands::of(&self.workbench).allow(command), button), label, tooltip)
                .clicked()
            {
                self.act(ui.ctx(), Actions::of(Action::Command(command)));
            }
        }
    }

    /// A button for a command, outside the menus.
    pub(super) fn button(&mut self, ui: &mut Ui, text: &str, command: Command) {
        let (label, tooltip, shortcut) = command.describe();
        let keys = shortcut.map(|keys| format!(" ({})", ui.ctx().format_shortcut(&keys))).unwrap_or_default();
        if widgets::named(
            ui.add_enabled(Commands::of(&self.workbench).allow(command), Button::new(text)),
            label,
            &format!("{tooltip}{keys}"),
        )
        .clicked()
        {
            self.act(ui.ctx(), Actions::of(Action::Command(command)));
        }
    }

    pub(in crate::app) fn menu_bar(&mut self, ui: &mut Ui) {
        egui::MenuBar::new().ui(ui, |ui| {
            ui.spacing_mut().button_padding.x = 7.0;
            ui.menu_button("File", |ui| {
                self.items(ui, &[Command::New, Command::Open]);
                ui.add_enabled_ui(!self.workbench.files.recent.is_empty(), |ui| {
                    ui.menu_button("Open recent", |ui| self.recent_files(ui))
                });
                ui.separator();
                self.items(ui, &[Command::Save, Command::SaveAs, Command::Export]);
                ui.separator();
                self.items(ui, &[Command::Quit]);
            });
            ui.menu_button("Edit", |ui| {
                self.items(ui, &[Command::Undo, Command::Redo]);
                ui.separator();
                self.items(ui, &[Command::Invert, Command::Clear]);
            });
            ui.menu_button("View", |ui| {
                self.items(ui, &[Command::ZoomToFit, Command::Present]);
                ui.separator();
                for (theme, label) in [
                    (ThemePreference::Dark, "Dark theme"),
                    (ThemePreference::Light, "Light theme"),
                    (ThemePreference::System, "The system's theme"),
                ] {
                    ui.radio_value(&mut self.preferences.theme, theme, label);
                }
                ui.separator();
                self.items(ui, &[Command::Larger, Command::Smaller, Command::NormalSize]);
            });
            ui.menu_button("Run", |ui| {
                self.items(ui, &[Command::PlayPause, Command::StepBack, Command::StepForward, Command::Reset]);
                ui.separator();
                self.items(ui, &[Command::Pin, Command::Compare, Command::Sweep]);
            });
            ui.menu_button("Lessons", |ui| {
                self.items(ui, &[Command::Lessons]);
                ui.separator();
                for scenario in PRESETS.iter().flat_map(|(name, _)| Scenario::preset(name)) {
                    if ui.button(&scenario.title).clicked() {
                        self.act(ui.ctx(), Actions::of(Intent::Adopt(Box::new(scenario))));
                    }
                }
            });
            ui.menu_button("Help", |ui| self.items(ui, &[Command::Shortcuts, Command::About]));
            if let Some(task) = &self.workbench.files.task {
                ui.add_space(20.0);
                widgets::progress(ui, &task.progress);
            }
        });
    }

    fn recent_files(&mut self, ui: &mut Ui) {
        for path in self.workbench.files.recent.clone() {
            if ui.button(file_name(&path)).on_hover_text(path.display().to_string()).clicked() {
                self.act(ui.ctx(), Actions::of(Intent::Open(path)));
            }
        }
    }

    pub(in crate::app) fn notice_bar(&mut self, ui: &mut Ui) {
        let Some(notice) = &self.workbench.files.notice else { return };
        let frame = egui::Frame::side_top_panel(ui.style())
            .fill(if notice.is_error { theme::ALARM } else { theme::ACCENT })
            .inner_margin(6);
        let dismissed = Panel::top("notice").frame(frame).show(ui, |ui| {
            let line = ui.horizontal(|ui| {
                let dismissed = ui.button("Dismiss").clicked();
                ui.add(egui::Label::new(RichText::new(&notice.text).color(Color32::WHITE)).wrap().selectable(true));
                dismissed
            });
            line.inner
        });
        if dismissed.inner {
            self.workbench.files.notice = None;
        }
    }
}
