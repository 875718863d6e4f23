//! The export dialog's form for a conduction report.

use std::path::{Path, PathBuf};

use egui::Ui;
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::placement;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::folder::Slides;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::s2::S2Protocol;
use fibrolens_study::scenario::tissue::Tissue;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::modal::{Flow, Overwrite};
use super::path::{PathField, Pick};
use crate::ui::widgets;
use crate::workbench::document::Document;
use crate::workbench::edit::Edit;

#[derive(Clone, Copy, PartialEq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
enum Subject {
    /// One page, on the tissue that is open.
    ThisTissue,
    /// A page for each image in a folder, with an index, a table and a plot.
    FolderOfSlides,
}

pub struct ReportForm {
    subject: Subject,
    slides: PathField,
    /// Whether `pixel_um` takes the place of each file's own pixel size.
    sets_pixel_size: bool,
    pixel_um: f64,
    follows_strands: bool,
    tries_inducibility: bool,
    folder: PathField,
    overwrite: Overwrite,
}

impl ReportForm {
    pub fn new(document: &Document) -> Self {
        let tissue = &document.scenario.tissue;
        let images = tissue.source.as_ref().and_then(|source| Path::new(&source.file).parent());
        let beside = document.path.as_deref().and_then(Path::parent).map(PathBuf::from);
        let folder = beside.or(std::env::current_dir().ok()).unwrap_or_default().join("fibrolens-report");
        Self {
            subject: Subject::ThisTissue,
            slides: PathField::new(images.unwrap_or(Path::new(""))),
            sets_pixel_size: false,
            follows_strands: true,
            tries_inducibility: document.scenario.run.protocol == Some(S2Protocol::Inducibility),
            pixel_um: tissue.source.as_ref().and_then(|source| source.choices.pixel_um).unwrap_or(tissue.pixel_um),
            folder: PathField::new(&folder),
            overwrite: Overwrite::default(),
        }
    }

    pub fn show(&mut self, ui: &mut Ui, scenario: &Scenario) -> Flow {
        if !IN_BROWSER {
            widgets::row(ui, "Report on", "What the waves are sent through", |ui| {
                widgets::segments(ui, &mut self.subject)
            });
        }
        if self.subject == Subject::FolderOfSlides {
            self.ask_for_slides(ui, &scenario.tissue);
        }
        let is_of_images = self.subject == Subject::FolderOfSlides || scenario.tissue.source.is_some();
        if is_of_images && scenario.tissue.has_usual_fibres() {
            widgets::row(ui, "Fibres", "None are set in the window. Untick this to keep them horizontal", |ui| {
                ui.checkbox(&mut self.follows_strands, "Along the strands of collagen")
            });
        }
        widgets::row(ui, "Inducibility", "This takes far longer than the rest of the report", |ui| {
            ui.checkbox(&mut self.tries_inducibility, "Try to induce re-entry from many sites")
        });
        let protocol = self.tries_inducibility.then_some(S2Protocol::Inducibility);
        let keeps_fibre_angle = !self.follows_strands;
        if !IN_BROWSER {
            widgets::row(ui, "Write to", "The folder is created if need be", |ui| {
                self.folder.show(ui, "Report folder", "Type or paste a path", Pick::Folder)
            });
        }
        let folder = self.folder.path();
        let (has_folder, folder) = (folder.is_some(), folder.unwrap_or_default());
        if self.subject == Subject::ThisTissue {
            let request = Request { keeps_fibre_angle, ..Request::new(folder, &[Export::Report]) };
            let edit = |overwrite| Edit::Report(Request { overwrite, ..request.clone() }, protocol);
            let label = if IN_BROWSER { "Download the report" } else { "Write the report" };
            return self.overwrite.footer(ui, label, has_folder, || request.clashes(), edit);
        }
        let slides = Slides {
            folder: self.slides.path().unwrap_or_default(),
            choices: ReadingOptions {
                pixel_um: self.sets_pixel_size.then_some(self.pixel_um),
                ..ReadingOptions::default()
            },
            base: scenario.with_protocol(protocol),
            overrides: Change::default(),
        };
        let request = FolderRequest { slides, folder, keeps_fibre_angle, overwrite: false };
        let edit = |overwrite| Edit::ReportOnFolder(Box::new(FolderRequest { overwrite, ..request.clone() }));
        let is_ready = has_folder && self.slides.path().is_some();
        self.overwrite.footer(ui, "Write the reports", is_ready, || request.clashes(), edit)
    }

    fn ask_for_slides(&mut self, ui: &mut Ui, tissue: &Tissue) {
        widgets::row(ui, "Slides", "The folder that holds the images", |ui| {
            self.slides.show(ui, "Folder of slides to read", "Type or paste a path", Pick::Folder)
        });
        widgets::row(ui, "Pixel size", "Unless you set one, each file's own is used", |ui| {
            ui.checkbox(&mut self.sets_pixel_size, "The same for all");
            ui.add_enabled_ui(self.sets_pixel_size, |ui| {
                widgets::number(
                    ui,
                    "Slides' pixel size",
                    "Of the images",
                    &mut self.pixel_um,
                    placement::PIXEL_UM,
                    " µm",
                )
            });
        });
        let treated = if tissue.physiology.is_healthy() { "" } else { "treated " };
        let cell = tissue.cell;
        widgets::note(
            ui,
            format!(
                "Each slide gets this window's settings, with its {treated}{cell} cells, and any examples that you taught it."
            ),
        );
    }
}
