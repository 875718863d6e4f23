//! The export dialog, which asks what the export is for and shows what it would give.

use egui::{RichText, Ui, vec2};
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::spelling::help;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::render::figure::WIDTH_PX;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::view::View;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::modal::{Flow, Overwrite, footer};
use super::path::{PathField, Pick};
use super::report::ReportForm;
use crate::ui::{bridge, theme, widgets};
use crate::workbench::Workbench;
use crate::workbench::edit::Edit;
use crate::workbench::export_preview::{ExportPreview, MOST_PREVIEWED_PX};
use crate::workbench::job::Derived;

/// The files of a mesh's element take about as long to write as those of this many pixels.
const PIXELS_PER_ELEMENT: usize = 25;
const FORM_WIDTH: f32 = 400.0;
const PREVIEW_SIZE: egui::Vec2 = vec2(460.0, 290.0);

#[derive(Clone, Copy, PartialEq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Purpose {
    /// A picture of this moment, and the plots, for a paper or a talk.
    Figure,
    /// The run as a film, from its start up to this moment.
    Film,
    /// Tables and arrays, to analyse elsewhere.
    Data,
    /// The tissue as a mesh that another simulator can run.
    Simulator,
    /// A page that says what this tissue does to a wave, to read or print.
    Report,
}

impl Purpose {
    /// The kinds of export that serve this purpose, and how many of the first are ticked at the start.
    fn exports(self) -> (&'static [Export], usize) {
        match self {
            Self::Figure => (&[Export::Pictures, Export::Plots], 1),
            Self::Film => (&[Export::Gif, Export::Apng, Export::Frames, Export::VtkSeries], 1),
            Self::Data => (&[Export::Tensors, Export::Activation, Export::Mask, Export::Electrograms, Export::Vtk], 2),
            Self::Simulator => (&[Export::Carp, Export::Monoalg3d, Export::Vtk], 1),
            Self::Report => (&[Export::Report], 1),
        }
    }

    fn usual_exports(self) -> Vec<Export> {
        let (exports, ticked) = self.exports();
        exports[..ticked].into()
    }
}

pub struct ExportDialog {
    purpose: Purpose,
    folder: PathField,
    request: Request,
    overwrite: Overwrite,
    report: ReportForm,
    /// The preview of a request at a moment of the run, in ms.
    preview: Derived<(Request, f64), ExportPreview>,
}

impl ExportDialog {
    pub fn new(purpose: Purpose, Workbench { document, display, .. }: &Workbench) -> Self {
        let beside =
            document.path.as_ref().and_then(|path| path.parent()).map(Into::into).or(std::env::current_dir().ok());
        let request = Request {
            views: vec![display.view],
            panes: document.scenario.run.models.clone(),
            width_px: 1600,
            ..Request::new(beside.unwrap_or_default().join("fibrolens-export"), &purpose.usual_exports())
        };
        let (folder, report) = (PathField::new(&request.folder), ReportForm::new(document));
        Self { purpose, folder, request, overwrite: Overwrite::default(), report, preview: Derived::default() }
    }

    pub fn show(&mut self, ui: &mut Ui, bench: &Workbench) -> Flow {
        ui.set_width(FORM_WIDTH + PREVIEW_SIZE.x + 3.0 * theme::GAP);
        ui.heading("What is the export for?");
        if let Some(purpose) = widgets::pick_segment(ui, Some(self.purpose)) {
            (self.purpose, self.request.exports, self.preview) = (purpose, purpose.usual_exports(), Derived::default());
        }
        ui.add_space(theme::GAP);
        let scene = bench.results().and(bench.display.painted()).map(|painted| &painted.scene);
        let columns = ui.horizontal_top(|ui| {
            let form = ui.vertical(|ui| {
                ui.set_width(FORM_WIDTH);
                ui.label(help(&self.purpose) + ".");
                match scene {
                    _ if self.purpose == Purpose::Report && !bench.document.scenario.tissue.is_sheet() => {
                        widgets::warning(
                            ui,
                            "The report is on a section. Of a volume or a mesh, export a figure or the data.",
                        );
                        footer(ui, "Cancel", |_| Flow::Stay)
                    }
                    _ if self.purpose == Purpose::Report => self.report.show(ui, &bench.document.scenario),
                    Some(scene) => self.form(ui, scene),
                    None => {
                        widgets::warning(ui, "There is no result to export yet.");
                        footer(ui, "Cancel", |_| Flow::Stay)
                    }
                }
            });
            ui.add_space(theme::GAP);
            let (_, room) = ui.allocate_space(PREVIEW_SIZE);
            ui.painter().rect_filled(room, theme::ROUNDING, ui.visuals().faint_bg_color);
            if let Some(scene) =
                scene.filter(|scene| self.purpose != Purpose::Report || scene.scenario.tissue.is_sheet())
            {
                let layout = egui::UiBuilder::new().max_rect(room.shrink(theme::GAP)).layout(egui::Layout::default());
                self.preview(&mut ui.new_child(layout), bench, scene);
            }
            form.inner
        });
        columns.inner
    }

    fn form(&mut self, ui: &mut Ui, scene: &Scene) -> Flow {
        let request = &mut self.request;
        ui.horizontal_wrapped(|ui| {
            self.purpose
                .exports()
                .0
                .iter()
                .filter(|export| export.suits(&scene.scenario.tissue))
                .for_each(|&export| widgets::toggle(ui, &mut request.exports, export))
        });
        if request.exports.iter().any(|export| export.draws()) {
            widgets::row(ui, "View", "What the pictures and films show", |ui| {
                widgets::combo_among(ui, "View to export", &mut request.views[0], |view| {
                    view.suits(&scene.scenario.tissue)
                })
            });
            widgets::row(ui, "Panes", "The models that are drawn", |ui| {
                for kind in scene.scenario.run.kinds() {
                    ui.add_enabled_ui(request.panes != [kind], |ui| widgets::toggle(ui, &mut request.panes, kind));
                }
            });
            widgets::row(ui, "Width", "The height follows from the tissue's shape", |ui| {
                let range = *WIDTH_PX.start() as f64..=*WIDTH_PX.end() as f64;
                widgets::number(ui, "Picture width", "In pixels", &mut request.width_px, range, " px");
                ui.checkbox(&mut request.dark, "Dark background");
            });
        }
        if !IN_BROWSER {
            widgets::row(ui, "Folder", "It is created if need be", |ui| {
                self.folder.show(ui, "Export folder", "Type or paste a path", Pick::Folder)
            });
        }
        request.folder = self.folder.path().unwrap_or_default();
        widgets::note(ui, format!("This moment is {:.2} ms. The scenario is written beside the files.", scene.time_ms));
        let is_ready = !request.exports.is_empty() && self.folder.path().is_some();
        let edit = |overwrite| Edit::Export(Request { overwrite, ..request.clone() });
        self.overwrite.footer(
            ui,
            if IN_BROWSER { "Download a zip" } else { "Export files" },
            is_ready,
            || request.clashes(),
            edit,
        )
    }

    fn preview(&mut self, ui: &mut Ui, bench: &Workbench, scene: &Scene) {
        let Some(results) = bench.results().cloned() else { return };
        let lists_files = matches!(self.purpose, Purpose::Data | Purpose::Simulator);
        if lists_files
            && scene
                .scenario
                .tissue
                .simplices()
                .map_or(scene.mask.classes().len(), |mesh| PIXELS_PER_ELEMENT * mesh.element_count())
                > MOST_PREVIEWED_PX
        {
            self.request.exports.iter().for_each(|export| _ = ui.label(help(export) + "."));
            widgets::note(ui, "This tissue is too large for its files to be previewed.");
            return;
        }
        let mut request = Request { folder: Default::default(), ..self.request.clone() };
        if self.purpose == Purpose::Report {
            request.views = vec![View::Isochrones];
            widgets::note(
                ui,
                "The report has maps like these for four waves, with their velocities, slow zones and electrograms.",
            );
        }
        let (time_ms, scene) =
            (scene.time_ms, if self.purpose == Purpose::Report { &results.scene } else { scene }.clone());
        self.preview.update(
            &bench.platform,
            (request, time_ms),
            (scene, ByIdentity(results), lists_files),
            |((request, _), (scene, ByIdentity(results), lists_files)), progress| {
                if lists_files {
                    ExportPreview::files(&request, &scene, &results, progress)
                } else {
                    Ok(ExportPreview::picture(&request, &scene))
                }
            },
        );
        match (&self.preview.result, &self.preview.job) {
            (Some(Ok(preview)), _) => show_preview(ui, preview),
            (_, Some(job)) => widgets::progress_bar(ui, &job.progress, ui.available_width()),
            (Some(Err(error)), None) => widgets::error(ui, error),
            (None, None) => {}
        }
    }
}

fn show_preview(ui: &mut Ui, preview: &ExportPreview) {
    match preview {
        ExportPreview::Picture(picture) => {
            let size = vec2(picture.width() as f32, picture.height() as f32);
            let texture = bridge::texture(ui.ctx(), picture, egui::TextureOptions::LINEAR);
            let image = egui::Image::new((texture, size * (ui.available_size() / size).min_elem()));
            ui.centered_and_justified(|ui| ui.add(image).accessible_name("Preview"));
        }
        ExportPreview::Files { files, excerpt, notes } => {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                notes.iter().for_each(|note| widgets::warning(ui, note));
                ui.columns(2, |columns| {
                    for (place, (name, bytes)) in files.iter().enumerate() {
                        columns[2 * place / files.len()].small(format!("{name}, {} kB", bytes.div_ceil(1000)));
                    }
                });
                if let Some((name, lines)) = excerpt {
                    ui.add_space(theme::GAP);
                    ui.strong(format!("{name} begins"));
                    lines.lines().for_each(|line| {
                        _ = ui.add(egui::Label::new(RichText::new(line).monospace().size(theme::SMALL_TEXT)).truncate())
                    });
                }
            });
        }
    }
}
