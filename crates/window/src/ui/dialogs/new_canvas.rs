//! The New canvas dialog, for starting from clean muscle of a chosen size.

use egui::Ui;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_imaging::slide::placement;
use fibrolens_study::experiment::memory::needed_bytes;
use fibrolens_study::scenario::Scenario;

use super::modal::{Flow, footer};
use crate::ui::widgets;
use crate::workbench::task::Intent;

pub struct NewCanvas {
    width_mm: f64,
    height_mm: f64,
    pixel_um: f64,
}

impl Default for NewCanvas {
    fn default() -> Self {
        Self { width_mm: 4.0, height_mm: 3.0, pixel_um: 10.0 }
    }
}

impl NewCanvas {
    pub fn show(&mut self, ui: &mut Ui) -> Flow {
        ui.set_width(300.0);
        ui.heading("New canvas");
        widgets::number_row(ui, "Width", "From left to right", &mut self.width_mm, 0.001..=1e4, " mm");
        widgets::number_row(ui, "Height", "From bottom to top", &mut self.height_mm, 0.001..=1e4, " mm");
        let tooltip = "The smallest obstacle. Fibrosis is usually drawn at 10 µm";
        widgets::number_row(ui, "Pixel", tooltip, &mut self.pixel_um, placement::PIXEL_UM, " µm");
        let [width_px, height_px] =
            [self.width_mm, self.height_mm].map(|mm| (mm * 1000.0 / self.pixel_um).round() as usize);
        let mut scenario = Scenario::blank(width_px, height_px);
        scenario.tissue.pixel_um = self.pixel_um;
        let checked = Mask::check_size(width_px, height_px).and_then(|()| scenario.checked());
        match &checked {
            Ok(checked) => {
                let megabytes = needed_bytes(checked).div_ceil(1_000_000);
                widgets::note(ui, format!("{width_px} × {height_px} pixels; a run needs about {megabytes} MB."));
            }
            Err(error) => widgets::error(ui, error),
        }
        footer(ui, "Cancel", |ui| {
            if !widgets::primary(ui, checked.is_ok(), "Create") {
                return Flow::Stay;
            }
            Flow::confirm(Intent::Adopt(Box::new(scenario)))
        })
    }
}
