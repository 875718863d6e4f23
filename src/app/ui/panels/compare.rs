//! Every method on the current tissue, ranked against the fine model.

use egui::{RichText, Ui};

use crate::app::ui::action::Actions;
use crate::app::ui::batch_status::batch_status;
use crate::app::ui::command::Command;
use crate::app::ui::commands::Commands;
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::numbers::grouped;

impl App {
    pub(super) fn comparison_status(&mut self, ui: &mut Ui) {
        let Some(batch) = &self.workbench.dock.comparison else { return };
        let scenario = &self.workbench.document.scenario;
        let is_stale = batch.sweep().is_some_and(|sweep| {
            (&sweep.bases[0].1.tissue, &sweep.bases[0].1.stimuli) != (&scenario.tissue, &scenario.stimuli)
        });
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
            ui.add_space(12.0);

            batch_status(ui, batch);
            if is_stale {
                widgets::warning(ui, "The tissue has changed since.");
            }
        });
    }

    pub(super) fn comparison(&mut self, ui: &mut Ui) {
        let Some(batch) = &self.workbench.dock.comparison else {
            ui.add_space(ui.available_height() / 3.0);
            ui.vertical_centered(|ui| {
                ui.weak("Run the three conditions, both corrections and the connected method at three sizes of block.");
                let mut actions = Actions::default();
                Commands::of(&self.workbench).button(ui, "Rank them", Command::Compare, &mut actions);
                self.act(ui.ctx(), actions);
            });
            return;
        };
        let Some(sweep) = batch.sweep() else { return };
        let ranking = sweep.ranking(&batch.results());
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            egui::Grid::new("ranking").striped(true).min_col_width(70.0).spacing([24.0, 1.0]).show(ui, |ui| {
                [
                    "Method (click to use)",
                    "From",
                    "Result",
                    "Error",
                    "Unknowns",
                    "Set-up and run",
                    "Collagen",
                    "Warnings",
                ]
                .into_iter()
                .for_each(|heading| drop(ui.weak(heading)));
                ui.end_row();
                for rank in ranking {
                    let current = &mut self.workbench.document.scenario.homogenisation;
                    match sweep.setting_of(rank.run) {
                        Some(settings)
                            if ui.selectable_label(settings.label() == current.label(), &rank.label).clicked() =>
                        {
                            (*current, self.workbench.live.playback.playing) = (settings, true)
                        }
                        Some(_) => {}
                        None => drop(ui.strong("  fine (the reference)")),
                    }
                    ui.label(rank.origin);
                    ui.label(rank.result);
                    ui.label(RichText::new(rank.error).color(if rank.wrong_verdict {
                        ui.visuals().error_fg_color
                    } else {
                        ui.visuals().text_color()
                    }));
                    ui.label(grouped(rank.unknowns));
                    ui.label(format!("{:.3} s", rank.seconds));
                    ui.label(rank.collagen);
                    widgets::warning_count(ui, &rank.warnings);
                    ui.end_row();
                }
            });
        });
    }
}
