//! Choosing a file. Some desktops have no file dialog and fail silently, so there is always a field to type in.

use std::path::{Path, PathBuf};
use std::time::Duration;

use egui::Ui;
use fibrolens_study::scenario::fibres::{FibreSource, Fibres};

use super::modal::{Flow, footer};
use crate::ui::desktop::Desktop;
use crate::ui::paste::pasted_file;
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::fibres::FibreEdit;
use crate::workbench::files::FileEdit;
use crate::workbench::job::{Job, finished};
use crate::workbench::mesh::MeshFile;
use crate::workbench::task::Intent;

/// A desktop file dialog that comes back empty sooner than this is taken never to have opened.
const LEAST_HUMAN_TIME: Duration = Duration::from_millis(600);

/// What the desktop's file dialog is to choose: an existing file, a file to save to, or a folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    File,
    NewFile,
    Folder,
}

/// What the desktop's dialog came back with.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Chosen,
    Declined,
    Unavailable,
}

/// A text field for a path, with a Browse button that opens the desktop's file dialog.
#[derive(Default)]
pub struct PathField {
    pub text: String,
    browsing: Option<Job<(Option<PathBuf>, Duration)>>,
    unavailable: bool,
}

impl PathField {
    pub fn new(path: &Path) -> Self {
        Self { text: path.display().to_string(), ..Self::default() }
    }

    /// The path in the field, without any quotes round it and with a leading `~/` expanded. None if the field is blank.
    pub fn path(&self) -> Option<PathBuf> {
        if let Some(file) = pasted_file(&self.text) {
            return Some(file);
        }
        let text = self.text.trim();
        let text =
            ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text);
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        (!text.is_empty()).then(|| in_home.unwrap_or(text.into()))
    }

    #[cfg(not(target_family = "wasm"))]
    fn browse(&mut self, ctx: &egui::Context, pick: Pick) {
        self.browsing = Some(crate::ui::native::browse(ctx, &self.path().unwrap_or_default(), pick));
    }

    /// A browser's dialog gives no paths.
    #[cfg(target_family = "wasm")]
    fn browse(&mut self, _: &egui::Context, _: Pick) {
        self.unavailable = true;
    }

    /// Shows the field and its button. Returns the field's response, and the desktop dialog's answer when it comes.
    pub fn show(&mut self, ui: &mut Ui, name: &str, hint: &str, pick: Pick) -> (egui::Response, Option<Answer>) {
        let line = ui.horizontal(|ui| {
            let field = widgets::text_field(ui, name, hint, &mut self.text, ui.available_width() - 86.0);
            let button = ui.add_enabled(self.browsing.is_none() && !self.unavailable, egui::Button::new("Browse…"));
            if button.on_disabled_hover_text("This desktop offers no file dialog. Type the path").clicked() {
                self.browse(ui.ctx(), pick);
            }
            field
        });
        let answer = finished(&mut self.browsing).map(|answer| match answer {
            Ok((Some(path), _)) => {
                self.text = path.display().to_string();
                Answer::Chosen
            }
            Ok((None, took)) if took > LEAST_HUMAN_TIME => Answer::Declined,
            _ => Answer::Unavailable,
        });
        self.unavailable |= answer == Some(Answer::Unavailable);
        (line.inner, answer)
    }
}

pub enum PathPurpose {
    Open,
    /// Opening a file of fibre angles.
    Fibres,
    Cell,
    Labels,
    /// Opening a file for a mesh: an image of its fibrosis, its texture or its fibres.
    MeshImage,
    MeshTexture,
    MeshFibres,
    /// Saving the scenario, and then carrying out the intent if there is one.
    Save(Option<Intent>),
}

pub struct PathDialog {
    purpose: PathPurpose,
    field: PathField,
    /// The file that the user has been told exists.
    warned_of: Option<PathBuf>,
    fresh: bool,
}

impl PathDialog {
    /// `document` is the path of the open scenario, if it has one.
    pub fn new(purpose: PathPurpose, document: Option<&Path>) -> Self {
        let unnamed = || std::env::current_dir().unwrap_or_default().join("scenario.toml");
        let field = match purpose {
            PathPurpose::Save(_) => PathField::new(&document.map_or_else(unnamed, Into::into)),
            _ => PathField::default(),
        };
        Self { purpose, field, warned_of: None, fresh: true }
    }

    /// Opens the desktop's own dialog.
    pub fn browse(&mut self, ctx: &egui::Context) {
        self.field.browse(ctx, self.pick());
    }

    fn pick(&self) -> Pick {
        match self.purpose {
            PathPurpose::Save(_) => Pick::NewFile,
            _ => Pick::File,
        }
    }

    pub fn show(&mut self, ui: &mut Ui, document: Option<&Path>, desktop: Desktop) -> Flow {
        let opening = self.pick() == Pick::File;
        let (heading, hint) = match self.purpose {
            PathPurpose::Open => (
                "Open an image, a volume, a mesh or a scenario",
                "A picture, a whole slide, a stack or a folder of slices, an array (MATLAB, NumPy, HDF5, NIfTI, NRRD), CSV, a mesh (CARP, VTK, Gmsh, TetGen), .toml, or a cell model.",
            ),
            PathPurpose::Fibres => (
                "Open the fibres' angles",
                "A picture, an array or CSV, with degrees anticlockwise from pointing right for each pixel, and rows from the top. For a volume, an array with x, y and z for each voxel.",
            ),
            PathPurpose::Cell => (
                "Open a cell model",
                "A CellML file (.cellml or .xml), or a Myokit file (.mmt). The scenario will hold a copy.",
            ),
            PathPurpose::Labels => (
                "Open a label image",
                "A picture or an array of the mask's size, with one value or colour for each region, and 0 or black elsewhere.",
            ),
            PathPurpose::MeshImage => (
                "Open an image of the fibrosis",
                "A mask, a micrograph or a volume. It is laid where its file says, and can then be moved.",
            ),
            PathPurpose::MeshTexture => {
                ("Open a texture", "A mask or a micrograph of fibrosis. Its strands are laid along the mesh's fibres.")
            }
            PathPurpose::MeshFibres => (
                "Open the mesh's fibres",
                "CARP's .lon, or Chaste's .axi or .ortho: a vector for each element or node.",
            ),
            PathPurpose::Save(_) => {
                ("Save the scenario", "One text file holds the mask, the settings, the stimuli and the probes.")
            }
        };
        ui.set_width(520.0);
        ui.heading(heading);
        let (field, answer) = self.field.show(ui, "Path", "Type or paste a path", self.pick());
        if std::mem::take(&mut self.fresh) {
            field.request_focus();
        }
        widgets::note(ui, hint);
        if matches!(self.purpose, PathPurpose::Open) {
            widgets::note(ui, desktop.file_hint());
        }
        let typed = self.field.path();
        let path = typed
            .clone()
            .map(|path| if opening || path.extension().is_some() { path } else { path.with_extension("toml") });
        let warned = path.is_some() && self.warned_of == path;
        if warned {
            widgets::warning(ui, "That file exists. Replace it?");
        }
        let label = match (opening, warned) {
            (true, _) => "Open file",
            (false, true) => "Replace",
            (false, false) => "Save file",
        };
        footer(ui, "Cancel", |ui| {
            let confirmed = widgets::primary(ui, path.is_some(), label) || answer == Some(Answer::Chosen);
            let Some(path) = path.filter(|_| confirmed) else {
                let is_given_up = answer == Some(Answer::Declined) && !self.field.unavailable && typed.is_none();
                return if is_given_up { Flow::Close } else { Flow::Stay };
            };
            // The desktop's dialog has already asked about replacing the file, if the name is the one that it gave.
            let was_asked = warned || (answer.is_some() && typed.as_ref() == Some(&path));
            let may_replace = was_asked || document == Some(&path);
            match &mut self.purpose {
                PathPurpose::Open | PathPurpose::Cell => Flow::confirm(Intent::Open(path)),
                PathPurpose::Labels => Flow::confirm(Edit::OpenLabels(path)),
                PathPurpose::MeshImage => Flow::confirm(Edit::OpenMeshFile(MeshFile::Fibrosis(path))),
                PathPurpose::MeshTexture => Flow::confirm(Edit::OpenMeshFile(MeshFile::Texture(path))),
                PathPurpose::MeshFibres => {
                    Flow::confirm(Edit::OpenMeshFile(MeshFile::WithFibres(path.display().to_string())))
                }
                PathPurpose::Fibres => {
                    let from = FibreSource::File(path.display().to_string()).in_folder("".as_ref());
                    Flow::confirm(Edit::Fibres(FibreEdit::Find(Fibres::wanted(from, None))))
                }
                PathPurpose::Save(then) if may_replace || !path.exists() => {
                    Flow::confirm(FileEdit::Save { path, then: then.take() })
                }
                PathPurpose::Save(_) => {
                    self.warned_of = Some(path);
                    Flow::Stay
                }
            }
        })
    }
}
