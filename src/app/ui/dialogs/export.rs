//! Choosing what to export.

use clap::ValueEnum;
use egui::Ui;

use super::path::{PathField, Pick};
use super::{Flow, footer};
use crate::app::App;
use crate::app::ui::widgets;
use crate::app::workbench::actions::Task;
use crate::export::{Export, Request, export};
use crate::render::figure::WIDTH_PX;

pub struct ExportDialog {
    folder: PathField,
    request: Request,
    /// The files that the user has been told would be replaced.
    warned_of: Vec<String>,
}

impl ExportDialog {
    pub fn new(app: &App) -> Self {
        let beside = app
            .document
            .path
            .as_deref()
            .and_then(|path| path.parent())
            .map(Into::into)
            .or(std::env::current_dir().ok());
        let request = Request {
            folder: beside.unwrap_or_default().join("fibrolens-export"),
            exports: vec![Export::Pictures],
            views: vec![app.view],
            panes: app.document.scenario.run.models.clone(),
            width_px: 1600,
            dark: false,
            frame_ms: None,
            overwrite: false,
        };
        Self { folder: PathField::new(&request.folder), request, warned_of: Vec::new() }
    }

    pub fn show(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        let Some((scene, results)) =
            app.painter.painted.as_ref().map(|painted| painted.scene.clone()).zip(app.results().cloned())
        else {
            return Flow::Close;
        };
        let request = &mut self.request;
        ui.set_width(560.0);
        ui.heading("Export");
        widgets::note(
            ui,
            format!(
                "Pictures show this moment, {:.2} ms, and films run up to it. The scenario is written beside them.",
                scene.time_ms
            ),
        );
        ui.columns(3, |columns| {
            let groups: [(&str, &[Export]); 3] = [
                ("To look at", &[Export::Pictures, Export::Plots, Export::Gif, Export::Apng, Export::Frames]),
                ("Data", &[Export::Mask, Export::Tensors, Export::Activation]),
                ("For other programs", &[Export::Vtk, Export::VtkSeries, Export::Carp]),
            ];
            for (ui, (heading, exports)) in columns.iter_mut().zip(groups) {
                ui.strong(heading);
                exports.iter().for_each(|&export| widgets::toggle(ui, &mut request.exports, export));
            }
        });
        ui.separator();
        ui.add_enabled_ui(
            request
                .exports
                .iter()
                .any(|export| matches!(export, Export::Pictures | Export::Gif | Export::Apng | Export::Frames)),
            |ui| {
                widgets::row(ui, "View", "What the pictures and films show", |ui| {
                    widgets::combo(ui, "View to export", &mut request.views[0]);
                    let models = crate::ModelKind::value_variants()
                        .iter()
                        .filter(|kind| scene.scenario.run.models.contains(kind));
                    models.for_each(|&kind| widgets::toggle(ui, &mut request.panes, kind));
                });
                widgets::row(ui, "Width", "The height follows from the tissue's shape", |ui| {
                    widgets::number(
                        ui,
                        "Picture width",
                        "In pixels",
                        &mut request.width_px,
                        *WIDTH_PX.start() as f64..=*WIDTH_PX.end() as f64,
                        " px",
                    );
                    ui.checkbox(&mut request.dark, "Dark background");
                });
            },
        );
        widgets::row(ui, "Folder", "It is created if need be", |ui| {
            self.folder.show(ui, "Export folder", "Type or paste a path", Pick::Folder)
        });
        request.folder = self.folder.path().unwrap_or_default();
        let warned = !self.warned_of.is_empty() && self.warned_of == request.clashes();
        if warned {
            widgets::warning(
                ui,
                &format!(
                    "This would replace {} files in that folder, such as {}.",
                    self.warned_of.len(),
                    self.warned_of[0]
                ),
            );
        }
        footer(ui, "Cancel", |ui| {
            if !widgets::primary(
                ui,
                !request.exports.is_empty() && self.folder.path().is_some(),
                if warned { "Replace them" } else { "Export files" },
            ) {
                return Flow::Stay;
            }
            self.warned_of = request.clashes();
            if !warned && !self.warned_of.is_empty() {
                return Flow::Stay;
            }
            let request = Request { overwrite: warned, ..request.clone() };
            app.spawn(move |progress| {
                let (count, notes) =
                    export(&request, &scene, Some(&results.report), results.setup.blocks.as_deref(), progress)?;
                Ok(Task::Exported(format!("Wrote {count} files to {}. {}", request.folder.display(), notes.join(" "))))
            });
            Flow::Close
        })
    }
}
