//! The 3 × 3 tensor of one averaging volume of voxels, or of one element of a mesh, under all three conditions.

use egui::{Button, Grid, RichText, Ui};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::help;
use fibrolens_engine::volume::blocks::VolumeBlock;
use fibrolens_engine::volume::tensor::Tensor3;
use fibrolens_study::render::close_up::ElementCloseUp;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};

use crate::ui::{bridge, theme, widgets};
use crate::workbench::inspector::{Inspector, VolumeCase};

/// Shows the inspected averaging volume, and returns the boundary conditions whose heading was clicked.
pub fn show(ui: &mut Ui, inspector: &Inspector, settings: &Homogenisation) -> Option<Conditions> {
    let in_use = Some(settings.bc).filter(|_| settings.method == Method::Tensor);
    match (&inspector.of_volume.result, &inspector.of_volume.job) {
        (Some(Ok(cases)), _) => return show_cases(ui, cases, in_use),
        (_, Some(job)) => widgets::progress(ui, &job.progress),
        (Some(Err(error)), None) => widgets::error(ui, error),
        (None, None) => {
            _ = ui.centered_and_justified(|ui| ui.weak("Choose the Inspect tool, and click the tissue in either pane."))
        }
    }
    None
}

fn show_cases(ui: &mut Ui, cases: &[VolumeCase], in_use: Option<Conditions>) -> Option<Conditions> {
    let VolumeBlock { voxels, merged, parts } = &cases.first()?.block;
    let [cols, rows, slices] = voxels.each_ref().map(|range| range.len());
    let parts = if parts.len() > 1 { format!(", in {} parts", parts.len()) } else { String::new() };
    ui.label(format!(
        "An averaging volume of {cols} × {rows} × {slices} voxels. Muscle is {:.0}% of it{parts}.",
        100.0 * merged.phi
    ));
    tensors(ui, &Vec::from_iter(cases.iter().map(|case| (case.conditions, case.block.merged.tensor))), in_use, 3)
}

/// Shows the inspected element of a mesh, and returns the boundary conditions whose heading was clicked.
pub fn show_element(ui: &mut Ui, inspector: &Inspector, settings: &Homogenisation) -> Option<Conditions> {
    match (&inspector.of_mesh.result, &inspector.of_mesh.job) {
        (Some(Ok(Some(close_up))), _) => return ui.horizontal_top(|ui| element(ui, close_up, settings.bc)).inner,
        (_, Some(job)) => widgets::progress(ui, &job.progress),
        (Some(Err(error)), None) => widgets::error(ui, error),
        _ => {
            _ = ui.centered_and_justified(|ui| ui.weak("Choose the Inspect tool, and click an element in either pane."))
        }
    }
    None
}

fn element(ui: &mut Ui, close_up: &ElementCloseUp, in_use: Conditions) -> Option<Conditions> {
    let ElementCloseUp { element, picture, width_mm, is_imaged, parts, materials } = close_up;
    let size = egui::vec2(picture.width() as f32, picture.height() as f32);
    let room = egui::vec2(ui.available_width() / 4.0, ui.available_height() - theme::GAP);
    let (rect, response) = ui.allocate_exact_size(size * (room / size).min_elem().max(0.0), egui::Sense::hover());
    bridge::draw(ui.painter(), picture, rect);
    widgets::named(
        response,
        "Microstructure",
        "Muscle is red and collagen pale. The skin, which is solved but not averaged, is darker",
    );
    let column = ui.vertical(|ui| {
        let parts = if *parts > 1 { format!(", in {parts} parts") } else { String::new() };
        ui.label(format!("Element {element} is {:.0}% muscle{parts}.", 100.0 * materials[0].phi));
        let source = if *is_imaged { "The image around it" } else { "A sample of its texture" };
        widgets::note(
            ui,
            format!("{source}, {} µm across. The tensor's first axis is the fibre.", figures(1000.0 * width_mm, 2)),
        );
        let is_flat = materials.iter().all(|material| material.tensor.0[2][2].abs() < 1e-9);
        let cases: Vec<_> = Conditions::ALL.into_iter().zip(materials.iter().map(|material| material.tensor)).collect();
        tensors(ui, &cases, Some(in_use), if is_flat { 2 } else { 3 })
    });
    column.inner
}

/// Shows so many rows and columns of the tensor under each of the conditions, and returns those whose heading was clicked.
fn tensors(
    ui: &mut Ui,
    cases: &[(Conditions, Tensor3)],
    in_use: Option<Conditions>,
    axes: usize,
) -> Option<Conditions> {
    let mut clicked = None;
    ui.columns(cases.len(), |columns| {
        for (ui, (conditions, tensor)) in columns.iter_mut().zip(cases) {
            let heading = Button::new(widgets::title(conditions)).selected(in_use == Some(*conditions));
            let name = format!("Use {} conditions", widgets::title(conditions).to_lowercase());
            clicked =
                clicked.or(widgets::named(ui.add(heading), &name, &help(conditions)).clicked().then_some(*conditions));
            Grid::new(name).min_row_height(0.0).show(ui, |ui| {
                for (row, values) in tensor.0[..axes].iter().enumerate() {
                    for (col, &value) in values[..axes].iter().enumerate() {
                        let text = RichText::new(figures(if value.abs() < 1e-6 { 0.0 } else { value }, 2));
                        ui.label(if row == col { text.strong() } else { text.weak() });
                    }
                    ui.end_row();
                }
            });
        }
    });
    clicked
}
