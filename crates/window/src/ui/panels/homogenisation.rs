//! How the tissue is homogenised.

use egui::{Button, Ui};
use fibrolens_engine::numbers::figures;
use fibrolens_study::experiment::comparison::USUAL_ACCURACY_PERCENT;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::{Scenario, limits, settings};

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::{rows, theme, widgets};
use crate::workbench::edit::Edit;

/// The slider of the averaging volume spans these sides in pixels, and these lengths too. Any other size can be typed.
const SLIDER_PX: [f64; 2] = [2.0, 50.0];
const SLIDER_UM: [f64; 2] = [40.0, 500.0];

fn edit(settings: Homogenisation, scenario: &Scenario) -> Actions {
    if settings == scenario.homogenisation { Actions::default() } else { Actions::of(Edit::Homogenisation(settings)) }
}

/// Shows the method, the averaging volume and the boundary conditions. `built_um` is the averaging volume of the connected
/// model that is on screen, if one is.
pub fn basics(ui: &mut Ui, scenario: &Scenario, built_um: Option<f64>) -> Actions {
    let (mut settings, usual) = (scenario.homogenisation, Homogenisation::default());
    if scenario.tissue.mesh.is_some() {
        if rows::heading(ui, settings::CONDITIONS.title, settings::CONDITIONS.help, settings.bc != usual.bc) {
            settings.bc = usual.bc;
        }
        widgets::segments(ui, &mut settings.bc);
        return edit(settings, scenario);
    }
    volume(ui, &mut settings, scenario.tissue.pixel_um, built_um);
    let tooltip = "What is assumed at the edge of an averaging volume. Choosing one switches to tensors";
    if rows::heading(ui, settings::CONDITIONS.title, tooltip, settings.bc != usual.bc) {
        settings.bc = usual.bc;
    }
    if let Some(bc) = widgets::pick_segment(ui, Some(settings.bc).filter(|_| settings.method == Method::Tensor)) {
        (settings.bc, settings.method) = (bc, Method::Tensor);
    }
    rows::choice(ui, &settings::METHOD, &mut settings.method, usual.method);
    edit(settings, scenario)
}

fn volume(ui: &mut Ui, settings: &mut Homogenisation, pixel_um: f64, built_um: Option<f64>) {
    let given_um = settings.given_block_um(pixel_um).filter(|_| settings.applied_accuracy_percent().is_none());
    let of_tensors_um = settings.tensor_block_px(pixel_um) as f64 * pixel_um;
    let (tooltip, mut block_um) = match settings.method {
        Method::Tensor => {
            ("The side of the square that is averaged, to the nearest pixel", given_um.unwrap_or(of_tensors_um))
        }
        Method::Connected => (
            "No piece evens out more slowly than a clean square with this side",
            given_um.or(built_um).unwrap_or(of_tensors_um),
        ),
    };
    let tooltip = format!("{tooltip}. This is {} px", figures(block_um / pixel_um, 3));
    // More figures would widen the field, and the sidebar with it.
    block_um = figures(block_um, 3).parse().unwrap_or(block_um);
    let is_reset = rows::heading(ui, settings::BLOCK_UM.title, &tooltip, given_um.is_some());
    let row = ui.horizontal(|ui| {
        let name = "Size of an averaging volume";
        let span_um = (SLIDER_PX[0] * pixel_um).min(SLIDER_UM[0])..=(SLIDER_PX[1] * pixel_um).max(SLIDER_UM[1]);
        ui.spacing_mut().slider_width = ui.available_width() - theme::NUMBER_WIDTH;
        let is_slid = widgets::slider(
            ui,
            name,
            &tooltip,
            |slider| slider.logarithmic(true).show_value(false),
            &mut block_um,
            span_um,
        )
        .changed();
        if is_slid && settings.method == Method::Tensor {
            block_um = (block_um / pixel_um).round().max(1.0) * pixel_um;
        }
        let range = *settings::PIXEL_SIZE.bounds().start()..=limits::LARGEST_BLOCK_PX * pixel_um;
        widgets::number(ui, name, &tooltip, &mut block_um, range, " µm").changed() || is_slid
    });
    if is_reset || row.inner {
        (settings.block_px, settings.block_um, settings.accuracy_percent) = (0, row.inner.then_some(block_um), None);
    }
}

/// Shows the rest of the method's settings, and the ways to set or to try them all at once.
pub fn details(ui: &mut Ui, scenario: &Scenario, commands: Commands) -> Actions {
    let mut settings = scenario.homogenisation;
    match settings.method {
        _ if scenario.tissue.mesh.is_some() => tensor_controls(ui, &mut settings, &scenario.tissue),
        Method::Connected => accuracy(ui, &mut settings.accuracy_percent),
        Method::Tensor => tensor_controls(ui, &mut settings, &scenario.tissue),
    }
    if !settings.is_retained() {
        correction(ui, &mut settings);
    }
    let whose = match settings.method {
        _ if scenario.tissue.mesh.is_some() => {
            "Each element is an averaging volume, as the paper proposes. Only an image splits it."
        }
        _ if settings.is_in_the_paper() => "These are the paper's methods.",
        Method::Connected => {
            "The connected method is ours, not the paper's. Choose tensors to set their parts, skin and grid."
        }
        Method::Tensor if settings.is_merged() => "The matched correction is ours, not the paper's.",
        Method::Tensor => "Split tensors are ours, not the paper's.",
    };
    widgets::note(ui, whose);
    let mut actions = edit(settings, scenario);
    ui.horizontal(|ui| {
        let choices = [
            (MenuCommand::Recommended, scenario.has_default_choices()),
            (MenuCommand::AsInThePaper, scenario.has_paper_choices()),
        ];
        for (command, is_in_use) in choices {
            let (label, tooltip, _) = command.describe();
            if ui
                .add_enabled(commands.allow(command), Button::new(label).selected(is_in_use))
                .on_hover_text(tooltip)
                .clicked()
            {
                actions.push(command);
            }
        }
    });
    ui.horizontal(|ui| {
        commands.button(ui, "Compare methods", MenuCommand::Compare, &mut actions);
        commands.button(ui, "Sweep…", MenuCommand::Sweep, &mut actions);
    });
    actions
}

fn correction(ui: &mut Ui, settings: &mut Homogenisation) {
    let usual = Homogenisation::default();
    let mut correction = settings.applied_correction();
    let setting = &settings::CORRECTION;
    if rows::heading(ui, setting.title, setting.help, correction != usual.applied_correction()) {
        (settings.correction, settings.tensor_correction) = (usual.correction, usual.tensor_correction);
        correction = settings.applied_correction();
    }
    widgets::segments(ui, &mut correction);
    if correction != settings.applied_correction() {
        settings.correction = Some(correction);
    }
}

fn tensor_controls(ui: &mut Ui, settings: &mut Homogenisation, tissue: &Tissue) {
    let usual = Homogenisation::default();
    if !settings.is_retained() {
        rows::choice(ui, &settings::PARTS, &mut settings.parts, usual.parts);
    }
    let (setting, automatic_px) =
        (&settings::SKIN, tissue.usual_mesh_skin_px().unwrap_or(settings.skin(tissue.pixel_um)));
    rows::setting(ui, setting, &mut settings.skin_px, None, |ui, skin_px| {
        *skin_px =
            widgets::number_or_auto(ui, "Skin width", setting.help, *skin_px, automatic_px, setting.bounds(), " px");
    });
    if tissue.is_sheet() || settings.is_retained() {
        rows::choice(ui, &settings::GRID, &mut settings.grid, usual.grid);
    }
}

fn accuracy(ui: &mut Ui, accuracy_percent: &mut Option<f64>) {
    rows::setting(ui, &settings::ACCURACY, accuracy_percent, None, |ui, accuracy_percent| {
        let mut is_on = accuracy_percent.is_some();
        if widgets::named(ui.checkbox(&mut is_on, "Refine"), "Refine to an accuracy", settings::ACCURACY.help).changed()
        {
            *accuracy_percent = is_on.then_some(USUAL_ACCURACY_PERCENT);
        }
        if let Some(percent) = accuracy_percent {
            widgets::setting(ui, &settings::ACCURACY, percent);
        }
    });
}
