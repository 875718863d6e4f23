//! How the tissue is homogenised.

use egui::Ui;

use crate::app::ui::action::Actions;
use crate::app::ui::command::Command;
use crate::app::ui::commands::Commands;
use crate::app::ui::widgets;
use crate::app::workbench::edit::Edit;
use crate::experiment::advice::USUAL_ACCURACY_PERCENT;
use crate::homogenise::correction::Correction;
use crate::numbers::figures;
use crate::scenario::limits;
use crate::scenario::settings::{Homogenisation, Method};

pub fn show(ui: &mut Ui, before: Homogenisation, pixel_um: f64, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    let mut settings = before;
    controls(ui, &mut settings, pixel_um);
    if settings != before {
        actions.push(Edit::Homogenisation(settings));
    }
    ui.horizontal(|ui| {
        commands.button(ui, "Compare methods", Command::Compare, &mut actions);
        commands.button(ui, "Sweep…", Command::Sweep, &mut actions);
    });
    actions
}

fn controls(ui: &mut Ui, settings: &mut Homogenisation, pixel_um: f64) {
    widgets::row(ui, "Method", "What stands in for the fine structure of an averaging volume", |ui| {
        widgets::segments(ui, &mut settings.method)
    });
    if settings.method == Method::Connected {
        accuracy(ui, &mut settings.accuracy_percent);
    }
    if settings.applied_accuracy_percent().is_none() {
        let tooltip = match settings.method {
            Method::Tensor => "The side of the square that is averaged into one element",
            Method::Connected => "No piece evens out more slowly than a clean square with this side",
        };
        ui.horizontal(|ui| {
            ui.label("Averaging volume").on_hover_text(tooltip);
            widgets::number(
                ui,
                "Size of an averaging volume",
                tooltip,
                &mut settings.block_px,
                limits::BLOCK_PX,
                " px",
            );
            ui.weak(format!("{} µm", figures(settings.block_px as f64 * pixel_um, 4)));
        });
    }
    if settings.method == Method::Tensor {
        let tooltip = "A margin that is solved with each averaging volume but not averaged, to keep the artificial edge away from it";
        widgets::row(ui, "Skin", tooltip, |ui| {
            let (mut skin_px, mut automatic) = (settings.skin(), settings.skin_px.is_none());
            if widgets::number(ui, "Skin width", tooltip, &mut skin_px, limits::SKIN_PX, " px").changed() {
                settings.skin_px = Some(skin_px);
            }
            if ui
                .checkbox(&mut automatic, "Half a volume")
                .on_hover_text("Let the skin follow the averaging volume's size")
                .changed()
            {
                settings.skin_px = (!automatic).then_some(skin_px);
            }
        });
        widgets::row(ui, "Grid", "Where the homogenised model is solved", |ui| {
            widgets::segments(ui, &mut settings.grid)
        });
        ui.label("Boundary conditions").on_hover_text("What is assumed at the edge of an averaging volume");
        widgets::segments(ui, &mut settings.bc);
    }
    if !settings.is_retained() {
        ui.label("Grid correction").on_hover_text(match settings.method {
            Method::Tensor => {
                "A coarse grid changes the wave's speed. A correction scales the tensors to make up for that"
            }
            Method::Connected => {
                "One cell for each piece changes the wave's speed by a few percent. A correction makes up for that"
            }
        });
        let mut correction = settings.applied_correction();
        widgets::segments(ui, &mut correction);
        if correction != settings.applied_correction() {
            settings.correction = Some(correction);
        }
    }
    let whose = match (settings.method, settings.applied_correction()) {
        (Method::Connected, _) => "The connected method is ours, not the paper's.",
        (_, Correction::Matched) => "The matched correction is ours, not the paper's.",
        _ => "These are the paper's methods.",
    };
    widgets::note(ui, whose);
}

fn accuracy(ui: &mut Ui, accuracy_percent: &mut Option<f64>) {
    let tooltip = "Make the pieces smaller until two sizes agree to this activation error. It needs no fine run";
    ui.horizontal(|ui| {
        let mut is_on = accuracy_percent.is_some();
        if ui.checkbox(&mut is_on, "Refine to an accuracy").on_hover_text(tooltip).changed() {
            *accuracy_percent = is_on.then_some(USUAL_ACCURACY_PERCENT);
        }
        if let Some(percent) = accuracy_percent {
            widgets::number(ui, "Accuracy", tooltip, percent, limits::ACCURACY_PERCENT, "%");
        }
    });
}
