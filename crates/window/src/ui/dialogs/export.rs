//! Choosing what to export.

use std::path::Path;

use egui::Ui;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::render::figure::WIDTH_PX;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;

use super::modal::{Flow, Overwrite};
use super::path::{PathField, Pick};
use crate::ui::widgets;
use crate::workbench::edit::Edit;

pub struct ExportDialog {
    folder: PathField,
    request: Request,
    overwrite: Overwrite,
}

impl ExportDialog {
    /// `document` is the path of the open scenario, if it has one.
    pub fn new(document: Option<&Path>, view: View, models: &[ModelKind]) -> Self {
        let beside = document.and_then(Path::parent).map(Into::into).or(std::env::current_dir().ok());
        let request = Request {
            views: vec![view],
            panes: models.into(),
            width_px: 1600,
            ..Request::new(beside.unwrap_or_default().join("fibrolens-export"), &[Export::Pictures])
        };
        Self { folder: PathField::new(&request.folder), request, overwrite: Overwrite::default() }
    }

    pub fn show(&mut self, ui: &mut Ui, scene: &Scene) -> Flow {
        ui.set_width(560.0);
        ui.heading("Export");
        let time_ms = scene.time_ms;
        widgets::note(
            ui,
            format!(
                "Pictures show this moment, {time_ms:.2} ms, and films run up to it. The scenario is written beside them."
            ),
        );
        self.kinds(ui);
        ui.separator();
        let draws = self.request.exports.iter().any(|export| export.draws());
        ui.add_enabled_ui(draws, |ui| self.picture_settings(ui, scene));
        widgets::row(ui, "Folder", "It is created if need be", |ui| {
            self.folder.show(ui, "Export folder", "Type or paste a path", Pick::Folder)
        });
        self.request.folder = self.folder.path().unwrap_or_default();

        let is_ready = !self.request.exports.is_empty() && self.folder.path().is_some();
        let edit = |overwrite| Edit::Export(Request { overwrite, ..self.request.clone() });
        self.overwrite.footer(ui, "Export files", is_ready, || self.request.clashes(), edit)
    }

    fn kinds(&mut self, ui: &mut Ui) {
        let groups: [(&str, &[Export]); 3] = [
            (
                "To look at",
                &[Export::Pictures, Export::Plots, Export::Gif, Export::Apng, Export::Frames, Export::Report],
            ),
            ("Data", &[Export::Mask, Export::Tensors, Export::Activation, Export::Electrograms]),
            ("For other programs", &[Export::Vtk, Export::VtkSeries, Export::Carp, Export::Monoalg3d]),
        ];
        ui.columns(3, |columns| {
            for (ui, (heading, exports)) in columns.iter_mut().zip(groups) {
                ui.strong(heading);
                exports.iter().for_each(|&export| widgets::toggle(ui, &mut self.request.exports, export));
            }
        });
    }

    fn picture_settings(&mut self, ui: &mut Ui, scene: &Scene) {
        let request = &mut self.request;
        widgets::row(ui, "View", "What the pictures and films show", |ui| {
            widgets::combo(ui, "View to export", &mut request.views[0]);
            scene.scenario.run.kinds().for_each(|kind| widgets::toggle(ui, &mut request.panes, kind));
        });
        widgets::row(ui, "Width", "The height follows from the tissue's shape", |ui| {
            let range = *WIDTH_PX.start() as f64..=*WIDTH_PX.end() as f64;
            widgets::number(ui, "Picture width", "In pixels", &mut request.width_px, range, " px");
            ui.checkbox(&mut request.dark, "Dark background");
        });
    }
}
