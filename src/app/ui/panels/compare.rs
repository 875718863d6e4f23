//! Every method on the current tissue, ranked against the fine model.

use egui::{RichText, Ui};

use crate::app::ui::action::Actions;
use crate::app::ui::batch_status::batch_status;
use crate::app::ui::command::Command;
use crate::app::ui::commands::Commands;
use crate::app::ui::widgets;
use crate::app::workbench::batch::Batch;
use crate::app::workbench::edit::Edit;
use crate::experiment::sweep::ranking::Rank;
use crate::numbers::grouped;
use crate::scenario::Scenario;
use crate::scenario::settings::Homogenisation;

const HEADINGS: [&str; 8] =
    ["Method (click to use)", "From", "Result", "Error", "Unknowns", "Set-up and run", "Collagen", "Warnings"];

pub fn status(ui: &mut Ui, batch: &Batch, scenario: &Scenario) {
    let is_stale = batch.sweep().is_some_and(|sweep| {
        let compared = sweep.scenario(0);
        compared.tissue != scenario.tissue || compared.stimuli != scenario.stimuli
    });
    ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
        ui.add_space(12.0);
        batch_status(ui, batch);
        if is_stale {
            widgets::warning(ui, "The tissue has changed since.");
        }
    });
}

pub fn show(ui: &mut Ui, batch: Option<&Batch>, in_use: &Homogenisation, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    let Some(batch) = batch else {
        ui.add_space(ui.available_height() / 3.0);
        ui.vertical_centered(|ui| {
            ui.weak("Run the three conditions, both corrections and the connected method at three sizes of block.");
            commands.button(ui, "Rank them", Command::Compare, &mut actions);
        });
        return actions;
    };
    let Some(sweep) = batch.sweep() else { return actions };
    let ranking = sweep.ranking(&batch.tally());
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        egui::Grid::new("ranking").striped(true).min_col_width(70.0).spacing([24.0, 1.0]).show(ui, |ui| {
            for heading in HEADINGS {
                ui.weak(heading);
            }
            ui.end_row();
            for rank in ranking {
                if let Some(settings) = sweep.setting_of(rank.run) {
                    if ui.selectable_label(settings.label() == in_use.label(), &rank.label).clicked() {
                        actions.push(Edit::UseMethod(settings));
                    }
                } else {
                    ui.strong("  fine (the reference)");
                }
                cells(ui, rank);
                ui.end_row();
            }
        });
    });
    actions
}

fn cells(ui: &mut Ui, rank: Rank) {
    let ink = if rank.wrong_verdict { ui.visuals().error_fg_color } else { ui.visuals().text_color() };
    ui.label(rank.origin);
    ui.label(rank.result);
    ui.label(RichText::new(rank.error).color(ink));
    ui.label(grouped(rank.unknowns));
    ui.label(format!("{:.3} s", rank.seconds));
    ui.label(rank.collagen);
    widgets::warning_count(ui, &rank.warnings);
}
