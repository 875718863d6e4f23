//! The 3 × 3 tensor of one averaging volume of voxels, under all three conditions.

use egui::{Button, Grid, RichText, Ui};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::help;
use fibrolens_engine::volume::blocks::VolumeBlock;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};

use crate::ui::widgets;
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
    let mut clicked = None;
    ui.columns(cases.len(), |columns| {
        for (ui, VolumeCase { conditions, block }) in columns.iter_mut().zip(cases) {
            let heading = Button::new(widgets::title(conditions)).selected(in_use == Some(*conditions));
            let name = format!("Use {} conditions", widgets::title(conditions).to_lowercase());
            clicked =
                clicked.or(widgets::named(ui.add(heading), &name, &help(conditions)).clicked().then_some(*conditions));
            Grid::new(name).min_row_height(0.0).show(ui, |ui| {
                for (row, values) in block.merged.tensor.0.iter().enumerate() {
                    for (col, &value) in values.iter().enumerate() {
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
