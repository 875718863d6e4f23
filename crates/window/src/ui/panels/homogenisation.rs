//! How the tissue is homogenised.

use egui::{Button, Ui};
use fibrolens_engine::numbers::figures;
use fibrolens_study::experiment::comparison::USUAL_ACCURACY_PERCENT;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};
use fibrolens_study::scenario::{Scenario, limits, settings};

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::widgets;
use crate::workbench::edit::Edit;

/// `built_um` is the averaging volume of the connected model that is on screen, if one is.
pub fn show(ui: &mut Ui, scenario: &Scenario, built_um: Option<f64>, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    let mut settings = scenario.homogenisation;
    controls(ui, &mut settings, scenario.tissue.pixel_um, built_um);
    if settings != scenario.homogenisation {
        actions.push(Edit::Homogenisation(settings));
    }
    ui.horizontal(|ui| {
        let tooltip = "The connected model, closed corners, and pixels cut as finely as the wave needs";
        if ui.add(Button::new("Recommended").selected(scenario.has_default_choices())).on_hover_text(tooltip).clicked() {
            actions.push(Edit::DefaultChoices);
        }
        let tooltip = "Merged tensors under linear conditions for 10 pixels, the uniform correction, open corners, uncut \
                       pixels and the paper's stimulus";
        if ui.add(Button::new("As in the paper").selected(scenario.has_paper_choices())).on_hover_text(tooltip).clicked() {
            actions.push(Edit::PaperChoices);
        }
    });
    ui.horizontal(|ui| {
        commands.button(ui, "Compare methods", MenuCommand::Compare, &mut actions);
        commands.button(ui, "Sweep…", MenuCommand::Sweep, &mut actions);
    });
    actions
}

fn controls(ui: &mut Ui, settings: &mut Homogenisation, pixel_um: f64, built_um: Option<f64>) {
    widgets::row(ui, "Method", "What stands in for the fine structure of an averaging volume", |ui| {
        widgets::segments(ui, &mut settings.method)
    });
    volume(ui, settings, pixel_um, built_um);
    let tooltip = "What is assumed at the edge of an averaging volume. Choosing one switches to tensors";
    ui.label("Boundary conditions").on_hover_text(tooltip);
    if let Some(bc) = widgets::pick_segment(ui, Some(settings.bc).filter(|_| settings.method == Method::Tensor)) {
        (settings.bc, settings.method) = (bc, Method::Tensor);
    }
    match settings.method {
        Method::Connected => accuracy(ui, &mut settings.accuracy_percent),
        Method::Tensor => tensor_controls(ui, settings, pixel_um),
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
    let whose = match settings.method {
        _ if settings.is_in_the_paper() => "These are the paper's methods.",
        Method::Connected => "The connected method is ours, not the paper's.",
        Method::Tensor if settings.is_merged() => "The matched correction is ours, not the paper's.",
        Method::Tensor => "Split tensors are ours, not the paper's.",
    };
    widgets::note(ui, whose);
}

fn volume(ui: &mut Ui, settings: &mut Homogenisation, pixel_um: f64, built_um: Option<f64>) {
    let given_um = settings.given_block_um(pixel_um).filter(|_| settings.applied_accuracy_percent().is_none());
    let of_tensors_um = settings.tensor_block_px(pixel_um) as f64 * pixel_um;
    let (tooltip, block_um) = match settings.method {
        Method::Tensor => {
            ("The side of the square that is averaged, to the nearest pixel", given_um.unwrap_or(of_tensors_um))
        }
        Method::Connected => (
            "No piece evens out more slowly than a clean square with this side",
            given_um.or(built_um).unwrap_or(of_tensors_um),
        ),
    };
    let tooltip = format!("{tooltip}. This is {} px", figures(block_um / pixel_um, 3));
    ui.horizontal(|ui| {
        ui.label("Averaging volume").on_hover_text(&tooltip);
        let range = *settings::PIXEL_SIZE.bounds().start()..=limits::LARGEST_BLOCK_PX * pixel_um;
        let name = "Size of an averaging volume";
        let typed_um = widgets::number_or_auto(ui, name, &tooltip, given_um, block_um, range, " µm");
        if typed_um != given_um {
            (settings.block_px, settings.block_um, settings.accuracy_percent) = (0, typed_um, None);
        }
    });
}

fn tensor_controls(ui: &mut Ui, settings: &mut Homogenisation, pixel_um: f64) {
    if !settings.is_retained() {
        let tooltip = "Whether muscle that collagen parts within an averaging volume stays apart";
        widgets::row(ui, "Parts", tooltip, |ui| widgets::segments(ui, &mut settings.parts));
    }
    let tooltip =
        "A margin that is solved with each averaging volume but not averaged, to keep the artificial edge away from it";
    widgets::row(ui, "Skin", tooltip, |ui| {
        let (mut skin_px, mut automatic) = (settings.skin(pixel_um), settings.skin_px.is_none());
        if widgets::number(ui, "Skin width", tooltip, &mut skin_px, settings::SKIN.bounds(), " px").changed() {
            settings.skin_px = Some(skin_px);
        }
        let rule = "Let the skin follow the averaging volume's size";
        if ui.checkbox(&mut automatic, "Half a volume").on_hover_text(rule).changed() {
            settings.skin_px = (!automatic).then_some(skin_px);
        }
    });
    widgets::row(ui, "Grid", "Where the homogenised model is solved", |ui| widgets::segments(ui, &mut settings.grid));
}

fn accuracy(ui: &mut Ui, accuracy_percent: &mut Option<f64>) {
    let tooltip = "Make the pieces smaller until two sizes agree to this activation error. It needs no fine run";
    ui.horizontal(|ui| {
        let mut is_on = accuracy_percent.is_some();
        if ui.checkbox(&mut is_on, "Refine to an accuracy").on_hover_text(tooltip).changed() {
            *accuracy_percent = is_on.then_some(USUAL_ACCURACY_PERCENT);
        }
        if let Some(percent) = accuracy_percent {
            widgets::setting(ui, &settings::ACCURACY, percent);
        }
    });
}
