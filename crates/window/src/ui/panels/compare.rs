//! Every method on the current tissue, ranked against the fine model.

use egui::{RichText, Ui};
use fibrolens_engine::numbers::grouped;
use fibrolens_study::experiment::sweep::ranking::Rank;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Homogenisation;

use crate::ui::action::Actions;
use crate::ui::batch_status::batch_status;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::glossary::{ACTIVATION_ERROR, FRONT_VELOCITY, REACHED_BY_ONE};
use crate::ui::widgets;
use crate::workbench::batch::Batch;
use crate::workbench::edit::Edit;

const HEADINGS: [(&str, &str); 10] = [
    ("Method (click to use)", "Right verdicts come first, in order of the sum of the next two errors"),
    ("Activation error", ACTIVATION_ERROR),
    ("Reached by one", REACHED_BY_ONE),
    ("Front", FRONT_VELOCITY),
    ("Against fine", "The difference in front velocity, or in the verdict"),
    ("Unknowns", "The size of the model"),
    ("Time", "Of set-up and run together"),
    ("From", "Whose method it is"),
    ("Collagen", "Its share of the tissue"),
    ("", ""),
];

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
            ui.weak("Run the three conditions, both corrections and the connected method at three sizes of averaging volume.");
            commands.button(ui, "Rank them", MenuCommand::Compare, &mut actions);
        });
        return actions;
    };
    let Some(sweep) = batch.sweep() else { return actions };
    let ranking = sweep.ranking(batch.results());
    egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        egui::Grid::new("ranking").striped(true).spacing([16.0, 1.0]).show(ui, |ui| {
            for (heading, tooltip) in HEADINGS {
                ui.weak(heading).on_hover_text(tooltip);
            }
            ui.end_row();
            for rank in ranking {
                if let Some(settings) = rank.settings {
                    if ui.selectable_label(settings.label() == in_use.label(), settings.screen_label()).clicked() {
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
    let origin = rank.origin();
    ui.label(rank.activation_error);
    ui.label(rank.reached_by_one);
    ui.label(rank.result);
    ui.label(RichText::new(rank.error).color(ink));
    ui.label(grouped(rank.unknowns));
    ui.label(format!("{:.3} s", rank.seconds));
    ui.label(origin);
    ui.label(rank.collagen);
    widgets::warning_count(ui, &rank.warnings);
}
